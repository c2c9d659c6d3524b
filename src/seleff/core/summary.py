"""The table of a fit or a scenario: a row per bin, with the answers side by side."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from seleff._errors import InputError, NoExactAnswerError, choose
from seleff._lazy import pd
from seleff._typing import Array
from seleff._wording import library
from seleff.core.axes import bin_columns
from seleff.core.notices import Notice, by_bin, flagged, raised_by
from seleff.distributions.base import Distribution
from seleff.intervals import methods

if TYPE_CHECKING:
    from seleff.core.scenario import Result, Scenario

PARTS = ("mean", "std", "low", "high")
CREDIBLE = ("central", "shortest")


def check_credible(interval: str) -> None:
    """Refuse any interval but a credible one, and say where the others are."""
    if interval in methods.METHODS and interval not in CREDIBLE:
        raise InputError(
            f"a summary describes the posterior, so its interval is central or shortest; for "
            f"{interval} use {library('interval')}, or a plot or an export"
        )
    choose("interval", interval, CREDIBLE)


def of_draws(draws: Array, level: float, interval: str) -> dict[str, Array]:
    """Mean, spread and credible interval of draws shaped (draw, bin)."""
    ordered = np.sort(np.ascontiguousarray(draws.T), axis=1)
    count, rows = len(draws), np.arange(len(ordered))
    if interval == "central":
        position = np.array([1 - level, 1 + level]) / 2 * (count - 1)
        below, above = (ordered[:, f(position).astype(int)] for f in (np.floor, np.ceil))
        low, high = (below + (above - below) * (position % 1)).T
    else:
        inside = min(int(level * count), count - 1)
        first = np.argmin(ordered[:, inside:] - ordered[:, : count - inside], axis=1)
        low, high = ordered[rows, first], ordered[rows, first + inside]
    values = ordered.mean(axis=1), ordered.std(axis=1, ddof=1), low, high
    return dict(zip(PARTS, values, strict=True))


def of_answer(answer: Callable[[], Distribution], level: float, interval: Any) -> dict[str, Any]:
    """`of_distribution` of `exact` or `approx`; NaN if the scenario has no such answer."""
    try:
        return of_distribution(answer(), level, interval)
    except NoExactAnswerError:
        return dict.fromkeys(PARTS, np.nan)


def of_distribution(d: Distribution, level: float, interval: Any) -> dict[str, Any]:
    """Mean, spread and credible interval of a distribution."""
    return dict(zip(PARTS, (d.mean(), d.std(), *d.interval(level, interval)), strict=True))


def of_answers(result: Result, level: float, interval: str) -> dict[str, Any]:
    """The columns ``exact_mean``, ..., ``approx_high``."""
    columns = {
        f"{prefix}_{name}": values
        for prefix, answer in (("exact", result.exact), ("approx", result.approx))
        for name, values in of_answer(answer, level, interval).items()
    }
    if closed := getattr(result, "scenario", result).extras.moments():  # type: ignore[union-attr]
        columns |= {"exact_mean": closed.mean, "exact_std": closed.std}
    return columns


def unconstrained(scenario: Scenario) -> Array:
    """Per bin: whether the events are there, but only the priors set the quantity."""
    vague = (notice for notice in raised_by(scenario) if notice.kind == "unconstrained")
    return flagged(vague, scenario.bin_shape)


def bins_are_correlated(scenario: Scenario) -> bool:
    """Whether a parameter is shared between bins, which drawing each alone would lose."""
    return not scenario.spec.independent_bins and math.prod(scenario.bin_shape) > 1


def status(scenario: Scenario) -> Array:
    """Per bin: "measured", "interpolated", "unconstrained", "empty" or "undefined"."""
    flags = [np.asarray(scenario.undefined), np.asarray(scenario.empty), unconstrained(scenario)]
    flags.append(np.asarray(scenario.extras.interpolated))
    return np.select(flags, ["undefined", "empty", "unconstrained", "interpolated"], "measured")


def has_value(scenario: Scenario) -> Array:
    """Per bin: whether there is a result to show."""
    return ~np.asarray(scenario.undefined | scenario.empty)


def table(scenario: Scenario, results: Mapping[str, Any]) -> pd.DataFrame:
    """A data frame with each bin's place, its counts, `results` and its status."""
    size = int(np.prod(scenario.bin_shape, dtype=int))
    own = {} if scenario.extras.settings is None else {"settings": scenario.extras.settings}
    columns = {**scenario.tally.columns, **results, **own, "status": status(scenario)}
    flat = {name: np.broadcast_to(np.ravel(values), size) for name, values in columns.items()}
    return pd.DataFrame(bin_columns(scenario.axes, flat) | flat)


def with_cautions(
    scenario: Scenario, cautions: Iterable[Notice], results: Mapping[str, Any]
) -> pd.DataFrame:
    """`table`, with a last column that holds each bin's cautions."""
    texts = by_bin(cautions, scenario.bin_shape).ravel()
    frame = table(scenario, results)
    frame.insert(frame.shape[1], "caution" + "_" * ("caution" in frame), texts)
    return frame
