"""Do draws follow a distribution, and is one distribution close to another?"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial import hermite_e
from scipy import special

from seleff._typing import Array
from seleff.distributions.base import Distribution

#: The chance, over all bins and statistics, that right draws are said to disagree. It leaves room
#: under 1% for the convergence checks, and for the Gaussian approximation of the errors.
FALSE_ALARMS = 0.0005
#: An approximation is good if its CDF is this close to the exact one everywhere.
GOOD_DISTANCE = 0.02

_PROBABILITIES = np.array([0.025, 0.1585, 0.5, 0.8415, 0.975])
STATISTICS = ("mean", "spread", *(f"{p:.1%} quantile" for p in _PROBABILITIES))


@dataclass(frozen=True)
class Comparison:
    """Per statistic and bin: sampled minus expected, in units of the Monte Carlo error."""

    pulls: Array
    limit: float

    @property
    def worst(self) -> Array:
        """Each bin's largest pull, without its sign."""
        return np.asarray(np.fmax.reduce(np.abs(self.pulls), axis=0))


@dataclass(frozen=True)
class Moments:
    """Each bin's exact mean and standard deviation."""

    mean: Array
    std: Array
    #: Per bin, whether the tails are so light that some thousand draws show the spread.
    is_regular: Array


def compare(draws: Array, ess: Array, expected: Any) -> Comparison:
    """Hold draws shaped (draw, *bins) against `Moments`, or a distribution of ours or SciPy's."""
    with np.errstate(all="ignore"):
        if isinstance(expected, Moments):
            pulls, centre = _moment_pulls(draws, expected.mean, expected.std, 3.0), expected.mean
            pulls[1] = np.where(expected.is_regular, pulls[1], np.nan)
            pulls = np.where(expected.std > 1e-9 * np.abs(centre), pulls, np.nan)
            pulls = np.where(np.isfinite(expected.std), pulls, np.nan)
        else:
            pulls = np.concatenate([_moments(draws, expected), _quantiles(draws, expected)])
            centre = expected.ppf(0.5)
        pulls = pulls.reshape(len(pulls), -1) * np.sqrt(np.nan_to_num(ess, nan=1))
    # Draws where there should be none, or the reverse, are as wrong as can be.
    pulls[0, np.ravel(np.isnan(draws).any(axis=0) != np.isnan(centre))] = np.inf
    tests = max(int(np.sum(~np.isnan(pulls))), 1)
    return Comparison(pulls, float(-special.ndtri(FALSE_ALARMS / tests / 2)))


def _moments(draws: Array, expected: Any) -> Array:
    mean, std = expected.mean(), expected.std()
    nodes, weights = hermite_e.hermegauss(14)
    quantiles = expected.ppf(special.ndtr(nodes).reshape(-1, *[1] * (draws.ndim - 1)))
    fourth = np.tensordot(weights / weights.sum(), ((quantiles - mean) / std) ** 4, axes=1)
    # Moments of a very heavy tail converge too slowly to test; the quantiles still do.
    return np.where(
        (fourth < 30) & np.isfinite(std), _moment_pulls(draws, mean, std, fourth), np.nan
    )


def _moment_pulls(draws: Array, mean: Array, std: Array, fourth: Array | float) -> Array:
    z = (draws - mean) / std
    squares = z * z
    # In a skewed posterior the draws' own spread is too small when they missed the tail, and the
    # expected one when they hit it. The larger of the two keeps false alarms rare in both cases.
    mean_error = np.maximum(z.std(axis=0), 1)
    spread_error = np.fmax(squares.std(axis=0), np.sqrt(fourth - 1))
    return np.array([z.mean(axis=0) / mean_error, (squares.mean(axis=0) - 1) / spread_error])


def _quantiles(draws: Array, expected: Any) -> Array:
    pulls = []
    for p in _PROBABILITIES:
        quantile = expected.ppf(p)
        # Within 1e-15 of 1 many draws round to the quantile itself, and may count for either side.
        rounding = 2 * np.spacing(quantile)
        least = np.count_nonzero(draws < quantile - rounding, axis=0) / len(draws)
        most = np.count_nonzero(draws <= quantile + rounding, axis=0) / len(draws)
        # The arcsine gives a fraction the same error, 1/sqrt(draws), wherever it lies.
        pull = 2 * (np.arcsin(np.sqrt(p)) - np.arcsin(np.sqrt(np.clip(p, least, most))))
        pulls.append(np.where(np.isnan(quantile), np.nan, pull))
    return np.array(pulls)


def cdf_distance(exact: Distribution, approx: Distribution) -> Array:
    """The largest difference between two CDFs, per bin; NaN where either is undefined."""
    if approx is exact:
        return np.asarray(0 * exact.kept)
    q = np.r_[1e-4, 1e-3, np.linspace(0.005, 0.995, 199), 1 - 1e-3, 1 - 1e-4]
    distance = np.zeros(exact.shape)
    for part in np.array_split(q, min(len(q), 1 + len(q) * distance.size // 100_000)):
        x = exact.ppf(part.reshape(-1, *[1] * distance.ndim))
        distance = np.maximum(distance, np.abs(approx.cdf(x) - exact.cdf(x)).max(axis=0))
    return distance


def distance_from_draws(draws: Array, ess: Array, approx: Distribution) -> Array:
    """`cdf_distance` to draws shaped (draw, *bins), less what their Monte Carlo error explains."""
    q = np.linspace(0.01, 0.99, 99)
    gaps = approx.cdf(np.quantile(draws, q, axis=0)) - q.reshape(-1, *[1] * (draws.ndim - 1))
    return np.asarray(np.maximum(np.abs(gaps).max(axis=0) - 1 / np.sqrt(ess), 0))


def verdicts(distance: Array) -> Array:
    """Per bin: "good", "poor" or "undefined", from its `cdf_distance`."""
    return np.select([np.isnan(distance), distance <= GOOD_DISTANCE], ["undefined", "good"], "poor")
