"""When the approximations can be trusted, and whether the models are calibrated.

Each study returns a `Study`, which `seleff.plot.study` draws.
"""

from seleff.studies.approximation import intrinsic_approximations, validity
from seleff.studies.priors import sensitivity
from seleff.studies.pseudo_experiments import coverage
from seleff.studies.ranks import calibration
from seleff.studies.study import Study

__all__ = [
    "Study",
    "calibration",
    "coverage",
    "intrinsic_approximations",
    "sensitivity",
    "validity",
]
