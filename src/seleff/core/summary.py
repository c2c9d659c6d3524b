"""The table of a fit or a scenario: a row per bin, with the answers side by side."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from seleff._errors import InputError, NoExactAnswerError, choose
from seleff._lazy import pd
from seleff._typing import Array
from seleff._wording import library
from seleff.core.axes import bin_columns
from seleff.core.notices import by_bin
from seleff.core.problem import Problem
from seleff.distributions.base import Distribution
from seleff.intervals import methods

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
    """The same of `exact` or `approx`; NaN if the scenario has no such answer."""
    try:
        return of_distribution(answer(), level, interval)
    except NoExactAnswerError:
        return dict.fromkeys(PARTS, np.nan)


def of_distribution(d: Distribution, level: float, interval: Any) -> dict[str, Any]:
    return dict(zip(PARTS, (d.mean(), d.std(), *d.interval(level, interval)), strict=True))


def of_answers(problem: Problem, level: float, interval: str) -> dict[str, Any]:
    """The columns ``exact_mean``, ..., ``approx_high``."""
    return {
        f"{prefix}_{name}": values
        for prefix, answer in (("exact", problem.exact), ("approx", problem.approx))
        for name, values in of_answer(answer, level, interval).items()
    }


def status(problem: Problem) -> Array:
    """Per bin: "measured", "unconstrained", "empty" or "undefined"."""
    flags = [np.asarray(problem.undefined), np.asarray(problem.empty), problem._unconstrained]
    return np.select(flags, ["undefined", "empty", "unconstrained"], "measured")


def has_value(problem: Problem) -> Array:
    """Per bin: whether there is a result to show."""
    return ~np.asarray(problem.undefined | problem.empty)


def table(problem: Problem, results: Mapping[str, Any]) -> Any:
    """A data frame with each bin's place, its counts, `results` and its status."""
    size = int(np.prod(problem.bin_shape, dtype=int))
    columns = {**problem._columns(), **results, "status": status(problem)}
    flat = {name: np.broadcast_to(np.ravel(values), size) for name, values in columns.items()}
    return pd.DataFrame(bin_columns(problem.axes, flat) | flat)


def with_cautions(problem: Problem, results: Mapping[str, Any]) -> Any:
    """`table`, with a last column that holds each bin's cautions."""
    texts = by_bin(problem._cautions, problem.bin_shape).ravel()
    frame = table(problem, results)
    frame.insert(frame.shape[1], "caution" + "_" * ("caution" in frame), texts)
    return frame
