"""Matplotlib plots. Each takes an `ax`, by default the current one, and returns it.

They leave fonts and frames to the style in use, such as one of mplhep's. Series differ in marker
and dash as well as in colour, so they survive grey print.
"""

from seleff.plot.binned import efficiency, efficiency_map
from seleff.plot.curves import coverage, loss, posterior
from seleff.plot.fits import correlation, cutflow, parameters, turn_on
from seleff.plot.studies import study

__all__ = [
    "correlation",
    "coverage",
    "cutflow",
    "efficiency",
    "efficiency_map",
    "loss",
    "parameters",
    "posterior",
    "study",
    "turn_on",
]
