"""One value and one interval per bin: what plots and exports show of a result."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from seleff._errors import InputError, NoExactAnswerError, choose
from seleff._typing import Array
from seleff._validate import as_level
from seleff.intervals import methods
from seleff.results import summary
from seleff.results.access import flat_draws, input_columns
from seleff.results.fit import Fit
from seleff.results.summary import CREDIBLE
from seleff.scenarios import Binomial, NegativeBinomial, Runs, Scenario
from seleff.scenarios.access import arguments_of

Result = Fit | Scenario

#: The estimator that goes with an interval; the frequentist ones take passed / total.
_ESTIMATORS = {
    "intrinsic": "intrinsic",
    "intrinsic-approx": "intrinsic-approx",
    "arcsine": "intrinsic-approx",
    "l1": "median",
}


@dataclass(frozen=True, eq=False)
class Points:
    """Arrays in the shape of the bins. They are NaN where a bin holds no measurement."""

    scenario: Scenario
    value: Array
    low: Array
    high: Array


def scenario_in(result: Result) -> Scenario:
    scenario = result.scenario if isinstance(result, Fit) else result
    if not isinstance(scenario, Scenario):
        raise InputError(f"give a fit or a scenario, got {result!r:.60}")
    return scenario


def credible_for(interval: str) -> Any:
    """The interval that summaries of the posterior show when `interval` is asked for."""
    return interval if interval in CREDIBLE else "central"


def check_interval(scenario: Scenario, interval: str) -> None:
    """Refuse an interval that the scenario does not have."""
    if choose("interval", interval, methods.METHODS) in CREDIBLE:
        return
    waits = isinstance(scenario, NegativeBinomial)
    if _counts(scenario) is None or (waits and interval != "intrinsic"):
        kind = "drifting Runs" if isinstance(scenario, Runs) else f"a {type(scenario).__name__}"
        raise InputError(
            f"the {interval} interval is defined for a Binomial or pooled Runs, not for "
            f"{kind}; use central"
            f"{', intrinsic' * waits} or shortest"
        )


def _counts(scenario: Scenario) -> dict[str, Any] | None:
    """The arguments of `interval` and `estimate`, for a scenario that is one pair of counts."""
    pooled = isinstance(scenario, Runs) and scenario.pooling == "complete"
    if not (pooled or isinstance(scenario, Binomial | NegativeBinomial)):
        return None
    fixed = "passed" if isinstance(scenario, NegativeBinomial) else "total"
    return input_columns(scenario) | {"prior": arguments_of(scenario)["prior"], "fixed": fixed}


def points(result: Result, level: float, interval: str) -> Points:
    """The median and its interval: exact where the scenario has an exact answer, else sampled."""
    scenario, level = scenario_in(result), as_level(level)
    check_interval(scenario, interval)
    if interval not in CREDIBLE and (counts := _counts(scenario)):
        low, high = methods.interval(**counts, method=interval, level=level)  # type: ignore[arg-type]
        value = methods.estimate(**counts, method=_ESTIMATORS.get(interval, "mle"))  # type: ignore[arg-type]
    else:
        try:
            exact = scenario.exact()
            value, (low, high) = exact.median(), exact.interval(level, interval)  # type: ignore[arg-type]
        except NoExactAnswerError as reason:
            if not isinstance(result, Fit):
                raise InputError(f"{reason}; call sample(), and give the fit") from None
            draws = flat_draws(result)
            found = summary.of_draws(draws, level, interval)
            value, low, high = np.median(draws, axis=0), found["low"], found["high"]
    measured = summary.has_value(scenario)
    shown = (np.reshape(v, measured.shape) for v in (np.clip(value, low, high), low, high))
    return Points(scenario, *(np.where(measured, values, np.nan) for values in shown))
