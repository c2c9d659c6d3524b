"""One value and one interval per bin: what tables, plots and exports show of a result."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, cast, get_args

import numpy as np

from seleff._errors import InputError, NoExactAnswerError, choose, warn
from seleff._format import percent
from seleff._memo import remembered
from seleff._typing import Array
from seleff._validate import ONE_SIGMA, as_level
from seleff._wording import either
from seleff.core import summary
from seleff.core.arviz_container import element_names
from seleff.core.axes import bin_columns
from seleff.core.notices import Notice, sentences
from seleff.core.summary import CREDIBLE
from seleff.intervals import methods

if TYPE_CHECKING:
    from seleff.core.fit import Fit
    from seleff.core.scenario import Result, Scenario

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

    scenario: Scenario
    value: Array
    low: Array
    high: Array


def scenario_in(result: Result) -> Scenario:
    """The scenario of a fit, or the scenario itself."""
    scenario: Any = getattr(result, "scenario", result)
    if not hasattr(scenario, "own_cautions") or isinstance(scenario, type):
        raise InputError(f"give a fit or a scenario, got {result!r:.60}")
    return cast("Scenario", scenario)


def fit_in(result: Result) -> Fit | None:
    """The result if it is a fit. A scenario has one only if some part of it came as a fit."""
    if (scenario := scenario_in(result)) is not result:
        return cast("Fit", result)
    fits = [part.fitted for part in scenario.parts.values() if part.fitted is not None]
    if not fits:
        return None
    how: Any = {"seed": fits[0].seed or 0, "method": "auto" if fits[0].method == "auto" else "nuts"}
    return remembered(scenario, "fit of its parts", lambda: scenario.sample(**how))


def check_interval(scenario: Scenario, interval: str) -> None:
    """Refuse an interval that the scenario does not have."""
    if choose("interval", interval, methods.METHODS) in CREDIBLE:
        return
    waits = scenario.tally.fixed == "passed"
    if scenario.tally.fixed is None or (waits and interval != "intrinsic"):
        raise InputError(
            f"the {interval} interval is defined for a Binomial or pooled Runs of unweighted "
            f"events, not for this {type(scenario).__name__}; use central{', intrinsic' * waits} "
            "or shortest"
        )


def bounded_ratio(scenario: Scenario) -> Array | None:
    """The plain ratio of the counts. Negative weights can take it where no efficiency lies."""
    ratio = scenario.tally.ratio
    if ratio is None or scenario.quantity != "efficiency":
        return ratio
    return np.asarray(np.clip(ratio, 0, 1))


def ratio_cautions(scenario: Scenario) -> list[Notice]:
    """The reasons to doubt the plain ratio, in the bins that have a measurement."""
    found = (notice.over(scenario.axes) for notice in scenario.tally.ratio_cautions)
    found = (replace(n, bins=n.flags & summary.has_value(scenario)) for n in found)
    return [notice for notice in found if notice.applies]


def _plain_ratio(scenario: Scenario, parts: tuple[str, ...] = ()) -> Array | None:
    """`bounded_ratio`, with a warning wherever a bound was needed."""
    for name, part in scenario.parts.items():
        _plain_ratio(part, (*parts, name))
    for sentence in sentences(ratio_cautions(scenario)):
        warn(sentence)
    if (bounded := bounded_ratio(scenario)) is not None:
        ratio = np.asarray(scenario.tally.ratio)
        outside = ~np.isclose(ratio, bounded, 0, 1e-9, True) & summary.has_value(scenario)
        text = "the plain ratio is {:.3g}, so the nearer of 0 and 1 is given"
        if outside.any():
            found = Notice("warning", outside, lambda i: text.format(ratio[i]), axes=scenario.axes)
            warn(*replace(found, parts=parts).sentences())
    return bounded


def points(result: Result, quote: Quote) -> Points:
    """From the exact posterior where the scenario has one, and else from the draws."""
    scenario, name = scenario_in(result), quote.estimator
    check_interval(scenario, quote.interval)
    value = _plain_ratio(scenario) if name == "ratio" else None
    if name == "ratio" and value is None:
        warn(_NO_RATIO)
        name, quote = "mode", replace(quote, point="mode")
    if quote.interval not in CREDIBLE:
        counts: Any = dict(zip(("passed", "total"), scenario.tally.pair or (), strict=True))
        if (dispersion := scenario.tally.dispersion) is not None:  # these take whole counts
            counts = {name: np.rint(values / dispersion) for name, values in counts.items()}
        counts |= {"prior": scenario.arguments().get("prior", "jeffreys")}
        counts |= {"fixed": scenario.tally.fixed, "method": quote.interval}
        low, high = methods.interval(**counts, level=quote.level)
        value = methods.estimate(**counts | {"method": name}) if value is None else value
    else:
        try:
            exact = result.exact()
            low, high = exact.interval(quote.level, quote.credible)
            value = getattr(exact, name)() if value is None else value
        except NoExactAnswerError as reason:
            if (fit := fit_in(result)) is None:
                remedy = either("call sample(), and give the fit", "leave out --method exact")
                raise InputError(f"{reason}; {remedy}") from None
            sampled, low, high = of_draws(fit.trace.flat(fit.quantity), quote)
            value = sampled if value is None else value

    measured = summary.has_value(scenario)
    value, low, high = (np.reshape(v, measured.shape) for v in (value, low, high))
    if quote.interval == "central" and (reach := scenario.tally.reach(quote.level)) is not None:
        low, high = np.fmin(low, reach[0]), np.fmax(high, reach[1])
    if (lacking := measured & ~np.isfinite(value)).any():
        text = f"there is no finite {name}, so no value is given; the median always exists"
        warn(*Notice("warning", lacking, text, axes=scenario.axes).sentences())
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


def of_variable(fit: Fit, name: str, quote: Quote) -> Array:
    """The value and the interval's ends of each element of one of the model's variables."""
    if (own := fit.scenario.extras.measured(name)) is not None or name == fit.quantity:
        found = points(fit if own is None else own, quote)
        return np.array([found.value, found.low, found.high]).reshape(3, -1)
    if quote.point == "ratio":
        warn(_NO_RATIO)
        quote = replace(quote, point="mode")
    return stretched(*of_draws(fit.trace.flat(name), quote))


def leading_parameters(fit: Fit, quote: Quote) -> dict[str, Array]:
    """Where a model's other variables are what the user came for: each one's median and ends."""
    found: dict[str, Array] = {}
    quote = Quote(quote.level, quote.credible)
    for name in fit.scenario.extras.leading if fit.method != "direct" else ():
        values = of_variable(fit, name, quote).T
        places = element_names(fit, name) if len(values) > 1 else [""]
        found |= {f"{name}[{at}]" if at else name: v for at, v in zip(places, values, strict=True)}
    first = dict(list(found.items())[:3])
    return first | fit.derived(quote.level) | found


def of_draws(draws: Array, quote: Quote) -> tuple[Array, Array, Array]:
    """Value and ends from draws shaped (draw, bin). The mode is the middle of the densest 30%."""
    found = summary.of_draws(draws, quote.level, quote.credible)
    if quote.point == "mode":
        densest = summary.of_draws(draws, 0.3, "shortest")
        value = (densest["low"] + densest["high"]) / 2
    else:
        value = found["mean"] if quote.point == "mean" else np.median(draws, axis=0)
    return value, found["low"], found["high"]
