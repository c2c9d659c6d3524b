"""One value and one interval per bin: what tables, plots and exports show of a result."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, Literal, TypeAlias, get_args

import numpy as np

from seleff._errors import InputError, NoExactAnswerError, choose, warn
from seleff._format import percent
from seleff._typing import Array
from seleff._validate import ONE_SIGMA, as_level, describe
from seleff._wording import either
from seleff.core import summary
from seleff.core.axes import bin_columns
from seleff.core.chains import Trace
from seleff.core.problem import Problem
from seleff.core.summary import CREDIBLE
from seleff.intervals import methods

#: A fit or a scenario.
Result: TypeAlias = Trace | Problem
Point: TypeAlias = Literal["median", "mean", "mode", "ratio"]

#: The estimator that goes with an interval; the frequentist ones take the plain ratio.
_ESTIMATORS = {
    **dict.fromkeys((*CREDIBLE, "l1"), "median"),
    **dict.fromkeys(("intrinsic-approx", "arcsine"), "intrinsic-approx"),
    "intrinsic": "intrinsic",
}
_NO_RATIO = "a fitted result is no plain ratio of counts, so its best fit, the mode, is given"
_WORDS = {
    "ratio": "plain ratio",
    "intrinsic": "intrinsic estimate",
    "intrinsic-approx": "approximate intrinsic estimate",
}


@dataclass(frozen=True)
class Quote:
    """How to quote a result. Without a `point`, the interval's own estimator is taken."""

    level: float = ONE_SIGMA
    interval: str = "central"
    point: Point | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "level", as_level(self.level))
        choose("interval", self.interval, methods.METHODS)
        if self.point is not None:
            choose("point", self.point, get_args(Point))

    @property
    def estimator(self) -> str:
        return self.point or _ESTIMATORS.get(self.interval, "ratio")

    @property
    def credible(self) -> Any:
        """The interval that summaries of the posterior show."""
        return self.interval if self.interval in CREDIBLE else "central"

    def __str__(self) -> str:
        value = _WORDS.get(self.estimator, self.estimator)
        return f"the {value}, with the {percent(self.level)} {self.interval} interval"


@dataclass(frozen=True, eq=False)
class Points:
    """Arrays in the shape of the bins. They are NaN where a bin holds no measurement."""

    scenario: Any
    value: Array
    low: Array
    high: Array


def scenario_in(result: Result) -> Any:
    if not isinstance(result, Result):
        raise InputError(f"give a fit or a scenario, got {result!r:.60}")
    return result._problem if isinstance(result, Trace) else result


def check_interval(scenario: Problem, interval: str) -> None:
    """Refuse an interval that the scenario does not have."""
    if choose("interval", interval, methods.METHODS) in CREDIBLE:
        return
    counts = scenario._pair
    waits = counts is not None and counts["fixed"] == "passed"
    if counts is None or (waits and interval != "intrinsic"):
        kind = f"a {type(scenario).__name__}".replace("a Runs", "drifting Runs")
        kind = "weighted events" if "Weight" in kind else kind
        raise InputError(
            f"the {interval} interval is defined for a Binomial or pooled Runs, not for {kind}; "
            f"use central{', intrinsic' * waits} or shortest"
        )


def points(result: Result, quote: Quote) -> Points:
    """From the exact posterior where the scenario has one, and else from the draws."""
    scenario, name = scenario_in(result), quote.estimator
    check_interval(scenario, quote.interval)
    with np.errstate(divide="ignore", invalid="ignore"):
        value = scenario._plain if name == "ratio" else None
    if name == "ratio" and value is None:
        warn(_NO_RATIO)
        name, quote = "mode", replace(quote, point="mode")
    if quote.interval not in CREDIBLE:
        counts: Any = scenario._pair | {"method": quote.interval}
        low, high = methods.interval(**counts, level=quote.level)
        value = methods.estimate(**counts | {"method": name}) if value is None else value
    else:
        try:
            exact = scenario.exact()
            low, high = exact.interval(quote.level, quote.interval)
            value = getattr(exact, name)() if value is None else value
        except NoExactAnswerError as reason:
            if not isinstance(result, Trace):
                remedy = either("call sample(), and give the fit", "leave out --method exact")
                raise InputError(f"{reason}; {remedy}") from None
            sampled, low, high = of_draws(result._flat_draws(), quote)
            value = sampled if value is None else value

    measured = summary.has_value(scenario)
    value, low, high = (np.reshape(v, measured.shape) for v in (value, low, high))
    if (lacking := measured & ~np.isfinite(value)).any():
        text = f"there is no finite {name}, so no value is given; the median always exists"
        warn(describe(lacking, lambda _: text))
    if quote.point is None:
        value = np.clip(value, low, high)
    return Points(
        scenario, *(np.where(measured & ~lacking, v, np.nan) for v in stretched(value, low, high))
    )


def stretched(value: Array, low: Array, high: Array) -> Array:
    """The ratio of 10 in 10 lies above its central interval. Its upper error is then zero."""
    return np.array([value, np.minimum(low, value), np.maximum(high, value)])


def with_quoted(table: Any, found: Points) -> Any:
    """A summary that ends in these values. A name that an axis has taken gains an underscore."""
    quoted = {"estimate": found.value, "interval_low": found.low, "interval_high": found.high}
    taken = bin_columns(found.scenario.axes)
    return table.assign(**{name + "_" * (name in taken): v.ravel() for name, v in quoted.items()})


def of_variable(fit: Trace, name: str, quote: Quote) -> Array:
    """The value and the interval's ends of each element of one of the model's variables."""
    if (own := fit._problem._quoted(name)) is not None or name == fit._problem.quantity:
        found = points(fit if own is None else own, quote)
        return np.array([found.value, found.low, found.high]).reshape(3, -1)
    if quote.point == "ratio":
        warn(_NO_RATIO)
        quote = replace(quote, point="mode")
    return stretched(*of_draws(fit._flat_draws(name), quote))


def leading_parameters(fit: Trace, quote: Quote) -> dict[str, Array]:
    """Where a model's other variables are what the user came for: each one's median and ends."""
    found: dict[str, Array] = {}
    quote = Quote(quote.level, quote.credible)
    for name in fit._problem._leading if fit.method == "nuts" else ():
        values = of_variable(fit, name, quote).T
        places = fit._element_names(name) if len(values) > 1 else [""]
        found |= {f"{name}[{at}]" if at else name: v for at, v in zip(places, values, strict=True)}
    first = dict(list(found.items())[:3])
    return first | fit._derived(quote.level) | found


def of_draws(draws: Array, quote: Quote) -> tuple[Array, Array, Array]:
    """Of draws shaped (draw, bin). Their mode is the middle of the densest three tenths."""
    found = summary.of_draws(draws, quote.level, quote.credible)
    if quote.point == "mode":
        densest = summary.of_draws(draws, 0.3, "shortest")
        value = (densest["low"] + densest["high"]) / 2
    else:
        value = found["mean"] if quote.point == "mean" else np.median(draws, axis=0)
    return value, found["low"], found["high"]
