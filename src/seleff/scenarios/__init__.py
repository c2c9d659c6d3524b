"""One file per scenario: its inputs, its PyMC model, and its exact and approximate answers."""

from seleff.scenarios.base import Scenario
from seleff.scenarios.binomial import Binomial
from seleff.scenarios.cutflow import Cutflow
from seleff.scenarios.mixture import Mixture
from seleff.scenarios.negative_binomial import NegativeBinomial
from seleff.scenarios.runs.scenario import Runs
from seleff.scenarios.scale_factor import ScaleFactor
from seleff.scenarios.trigger.scenario import Trigger
from seleff.scenarios.turn_on.scenario import TurnOn
from seleff.scenarios.unknown_classes.scenario import UnknownClasses
from seleff.scenarios.weights.signed_weights import SignedWeights
from seleff.scenarios.weights.weighted import Weighted

__all__ = [
    "Binomial",
    "Cutflow",
    "Mixture",
    "NegativeBinomial",
    "Runs",
    "ScaleFactor",
    "Scenario",
    "SignedWeights",
    "Trigger",
    "TurnOn",
    "UnknownClasses",
    "Weighted",
]

#: The scenarios that model files and saved fits can name.
BY_NAME: dict[str, type[Scenario]] = {n: globals()[n] for n in __all__ if n != "Scenario"}
