"""How an interval behaves over repeated experiments, by summing the binomial distribution."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from seleff._errors import InputError
from seleff._typing import Array, Values
from seleff._validate import ONE_SIGMA, as_count, as_probability, common_shape, refuse
from seleff.distributions.priors import PriorLike, as_prior
from seleff.intervals.methods import Method, Side, interval

#: These sums need the interval of up to total + 1 outcomes. Each limit is about half a minute.
MAX_TOTAL = {"l1": 3_000, "intrinsic": 100_000, "feldman-cousins": 300_000}
MAX_TOTAL_OTHERWISE = 1_000_000

Intervals = Callable[[Array, float], tuple[Array, Array]]


def coverage(
    total: ArrayLike,
    efficiency: ArrayLike,
    method: Method = "central",
    level: float = ONE_SIGMA,
    prior: PriorLike = "jeffreys",
    *,
    side: Side = "both",
) -> Values:
    """The probability that the interval contains the true efficiency.

    Parameters
    ----------
    total, efficiency
        The number of events and the true efficiency; they broadcast against each other.
    method, level, prior, side
        As for `interval`.

    Returns
    -------
    numpy.ndarray
        The exact sum over all outcomes, for each total and efficiency.

    Examples
    --------
    >>> print(f"{coverage(1, 0.5, 'wald'):.0f}")
    0
    """
    totals, intervals = _prepare(total, method, level, prior, side)
    return _expectation(
        totals, efficiency, intervals, lambda low, high, x: (low <= x) & (x <= high)
    )


def expected_width(
    total: ArrayLike,
    efficiency: ArrayLike,
    method: Method = "central",
    level: float = ONE_SIGMA,
    prior: PriorLike = "jeffreys",
    *,
    side: Side = "both",
) -> Values:
    """The interval's mean width at a true efficiency.

    Parameters
    ----------
    total, efficiency
        The number of events and the true efficiency; they broadcast against each other.
    method, level, prior, side
        As for `interval`.

    Returns
    -------
    numpy.ndarray
        The mean over all outcomes, for each total and efficiency.
    """
    totals, intervals = _prepare(total, method, level, prior, side)
    return _expectation(totals, efficiency, intervals, lambda low, high, x: high - low)


def mean_coverage(
    total: ArrayLike,
    method: Method = "central",
    level: float = ONE_SIGMA,
    prior: PriorLike = "jeffreys",
    *,
    side: Side = "both",
) -> Values:
    """The coverage averaged over true efficiencies spread evenly on [0, 1], in closed form.

    Parameters
    ----------
    total
        The number of events, or an array of them.
    method, level, prior, side
        As for `interval`.

    Returns
    -------
    numpy.ndarray
        A probability for each total.

    Examples
    --------
    >>> print(f"{mean_coverage(10, 'central', 0.9, prior='uniform'):.6f}")
    0.900000
    """
    totals, intervals = _prepare(total, method, level, prior, side)
    result = np.empty(totals.shape)
    for n in np.unique(totals):
        k = np.arange(n + 1)
        low, high = special.betainc(k + 1, n - k + 1, intervals(k, n))
        result[totals == n] = np.mean(high - low)
    return result[()]


def _prepare(
    total: ArrayLike, method: Method, level: float, prior: PriorLike, side: Side
) -> tuple[Array, Intervals]:
    resolved = as_prior(prior)
    if resolved.shape:
        raise InputError(f"coverage needs a single prior, got one of shape {resolved.shape}")
    intervals = partial(interval, method=method, level=level, prior=resolved, side=side)
    intervals(0, 0)  # refuses a bad method or level even if there is nothing to sum
    totals, limit = as_count("total", total), MAX_TOTAL.get(method, MAX_TOTAL_OTHERWISE)
    refuse(
        totals > limit,
        lambda i: (
            f"total ({totals[i]:.0f}) is above {limit:,}, the limit for the exact coverage of "
            f"{method}; near 0 or 1, use a smaller total with the same expected count"
        ),
    )
    return totals, intervals


def _expectation(
    totals: Array,
    efficiency: ArrayLike,
    intervals: Intervals,
    score: Callable[[Array, Array, Array], Array],
) -> Values:
    from scipy import stats

    truth = as_probability("efficiency", efficiency)
    shape = common_shape(total=totals.shape, efficiency=truth.shape)
    totals, truth = np.broadcast_to(totals, shape), np.broadcast_to(truth, shape)
    result = np.empty(shape)
    for n in np.unique(totals).astype(int):
        x = truth[totals == n]
        # Outcomes beyond this window have a probability under 1e-18 together.
        size = min(n + 1, 2 * int(9 * np.sqrt(n * x * (1 - x)).max() + 35))
        first = np.clip(np.rint(n * x).astype(int) - size // 2, 0, n + 1 - size)
        opened = np.bincount(first, minlength=n + 2) - np.bincount(first + size, minlength=n + 2)
        needed = np.flatnonzero(np.cumsum(opened)[:-1])
        ends = np.zeros((2, n + 1))
        ends[:, needed] = intervals(needed, n)

        sums = []
        for part in np.array_split(np.arange(len(x)), 1 + len(x) * size // 1_000_000):
            k, at = first[part, None] + np.arange(size), x[part, None]
            mass = stats.binom.pmf(k, n, np.where(at < 1e-200, 0, at))  # Boost overflows below
            sums.append(np.sum(mass * score(ends[0, k], ends[1, k], at), axis=1))
        result[totals == n] = np.minimum(np.concatenate(sums), 1)
    return result[()]
