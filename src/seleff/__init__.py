"""Selection efficiencies as PyMC models: sampled, and checked against the exact posterior."""

import sys
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Any

from seleff._errors import InputError, NoExactAnswerError, SeleffWarning
from seleff._version import __version__

if TYPE_CHECKING:
    from seleff import plot, studies
    from seleff._axes import Axis
    from seleff.distributions.base import Distribution
    from seleff.distributions.beta import Beta
    from seleff.distributions.beta_mixture import BetaMixture
    from seleff.distributions.numerical import Density
    from seleff.intervals.frequency import coverage, expected_width, mean_coverage
    from seleff.intervals.methods import estimate, expected_loss, interval
    from seleff.read.events import from_events
    from seleff.read.hists import from_hists
    from seleff.read.reader import read, read_all
    from seleff.results.fit import Fit
    from seleff.results.report import Report
    from seleff.scenarios.base import Scenario
    from seleff.scenarios.binomial import Binomial
    from seleff.scenarios.cutflow import Cutflow
    from seleff.scenarios.mixture import Mixture
    from seleff.scenarios.negative_binomial import NegativeBinomial
    from seleff.scenarios.runs.scenario import Runs
    from seleff.scenarios.scale_factor import ScaleFactor
    from seleff.scenarios.trigger.scenario import Trigger
    from seleff.scenarios.turn_on.fit import TurnOnFit
    from seleff.scenarios.turn_on.scenario import TurnOn
    from seleff.scenarios.unknown_classes.scenario import UnknownClasses
    from seleff.scenarios.weights.signed_weights import SignedWeights
    from seleff.scenarios.weights.weighted import Weighted
    from seleff.write.corrections import to_correctionlib
    from seleff.write.exports import to_csv, to_json
    from seleff.write.fits import load, save
    from seleff.write.graphs import to_root

# Each name loads on first use, so that `import seleff` costs next to nothing.
_HOMES = {
    "Axis": "_axes",
    "Beta": "distributions.beta",
    "BetaMixture": "distributions.beta_mixture",
    "Binomial": "scenarios.binomial",
    "Cutflow": "scenarios.cutflow",
    "Density": "distributions.numerical",
    "Distribution": "distributions.base",
    "Fit": "results.fit",
    "Mixture": "scenarios.mixture",
    "NegativeBinomial": "scenarios.negative_binomial",
    "Report": "results.report",
    "Runs": "scenarios.runs.scenario",
    "ScaleFactor": "scenarios.scale_factor",
    "Scenario": "scenarios.base",
    "SignedWeights": "scenarios.weights.signed_weights",
    "Trigger": "scenarios.trigger.scenario",
    "TurnOn": "scenarios.turn_on.scenario",
    "TurnOnFit": "scenarios.turn_on.fit",
    "UnknownClasses": "scenarios.unknown_classes.scenario",
    "Weighted": "scenarios.weights.weighted",
    "coverage": "intervals.frequency",
    "estimate": "intervals.methods",
    "expected_loss": "intervals.methods",
    "expected_width": "intervals.frequency",
    "from_events": "read.events",
    "from_hists": "read.hists",
    "interval": "intervals.methods",
    "load": "write.fits",
    "mean_coverage": "intervals.frequency",
    "read": "read.reader",
    "read_all": "read.reader",
    "save": "write.fits",
    "to_correctionlib": "write.corrections",
    "to_csv": "write.exports",
    "to_json": "write.exports",
    "to_root": "write.graphs",
}

__all__ = [
    "Axis",
    "Beta",
    "BetaMixture",
    "Binomial",
    "Cutflow",
    "Density",
    "Distribution",
    "Fit",
    "InputError",
    "Mixture",
    "NegativeBinomial",
    "NoExactAnswerError",
    "Report",
    "Runs",
    "ScaleFactor",
    "Scenario",
    "SeleffWarning",
    "SignedWeights",
    "Trigger",
    "TurnOn",
    "TurnOnFit",
    "UnknownClasses",
    "Weighted",
    "__version__",
    "coverage",
    "estimate",
    "expected_loss",
    "expected_width",
    "from_events",
    "from_hists",
    "interval",
    "load",
    "mean_coverage",
    "plot",
    "read",
    "read_all",
    "save",
    "studies",
    "to_correctionlib",
    "to_csv",
    "to_json",
    "to_root",
]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'seleff' has no attribute {name!r}")
    module = import_module(f"seleff.{_HOMES.get(name, name)}")
    globals()[name] = getattr(module, name) if name in _HOMES else module
    return globals()[name]


def __dir__() -> list[str]:
    return list(__all__)


class _Package(ModuleType):
    """Importing the subpackage `read` would put it in the place of the function `read`."""

    def __setattr__(self, name: str, value: Any) -> None:
        if name != "read" or not isinstance(value, ModuleType):
            super().__setattr__(name, value)


sys.modules[__name__].__class__ = _Package
