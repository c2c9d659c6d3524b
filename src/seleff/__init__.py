"""Selection efficiencies as PyMC models: sampled, and checked against the exact posterior."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from seleff._errors import InputError, NoExactAnswerError, SeleffWarning
from seleff._version import __version__

if TYPE_CHECKING:
    from seleff._axes import Axis
    from seleff.distributions.base import Distribution
    from seleff.distributions.beta import Beta
    from seleff.distributions.beta_mixture import BetaMixture
    from seleff.distributions.numerical import Density
    from seleff.inference.fit import Fit
    from seleff.inference.report import Report
    from seleff.intervals.frequency import coverage, expected_width, mean_coverage
    from seleff.intervals.methods import estimate, expected_loss, interval
    from seleff.scenarios.base import Scenario
    from seleff.scenarios.binomial import Binomial
    from seleff.scenarios.mixture import Mixture
    from seleff.scenarios.negative_binomial import NegativeBinomial
    from seleff.scenarios.runs import Runs
    from seleff.scenarios.signed_weights import SignedWeights
    from seleff.scenarios.trigger import Trigger

# Each name loads on first use, so that `import seleff` costs next to nothing.
_HOMES = {
    "Axis": "_axes",
    "Beta": "distributions.beta",
    "BetaMixture": "distributions.beta_mixture",
    "Binomial": "scenarios.binomial",
    "Density": "distributions.numerical",
    "Distribution": "distributions.base",
    "Fit": "inference.fit",
    "Mixture": "scenarios.mixture",
    "NegativeBinomial": "scenarios.negative_binomial",
    "Report": "inference.report",
    "Runs": "scenarios.runs",
    "Scenario": "scenarios.base",
    "SignedWeights": "scenarios.signed_weights",
    "Trigger": "scenarios.trigger",
    "coverage": "intervals.frequency",
    "estimate": "intervals.methods",
    "expected_loss": "intervals.methods",
    "expected_width": "intervals.frequency",
    "interval": "intervals.methods",
    "mean_coverage": "intervals.frequency",
}

__all__ = [
    "Axis",
    "Beta",
    "BetaMixture",
    "Binomial",
    "Density",
    "Distribution",
    "Fit",
    "InputError",
    "Mixture",
    "NegativeBinomial",
    "NoExactAnswerError",
    "Report",
    "Runs",
    "Scenario",
    "SeleffWarning",
    "SignedWeights",
    "Trigger",
    "__version__",
    "coverage",
    "estimate",
    "expected_loss",
    "expected_width",
    "interval",
    "mean_coverage",
]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'seleff' has no attribute {name!r}")
    module = import_module(f"seleff.{_HOMES.get(name, name)}")
    globals()[name] = getattr(module, name) if name in _HOMES else module
    return globals()[name]


def __dir__() -> list[str]:
    return list(__all__)
