"""Lower limits from binomial tail probabilities, as log odds."""

from __future__ import annotations

import numpy as np
from scipy import special

from seleff._typing import Array
from seleff.intervals.log_odds import cdf, log_kernel, quantile, rough_quantile


def clopper_pearson(k: Array, n: Array, tail: float) -> Array:
    """Where P(X >= k) = tail."""
    return np.where(k > 0, quantile(np.maximum(k, 1), n - k + 1, tail), -np.inf)


def mid_p(k: Array, n: Array, tail: float) -> Array:
    """Where P(X > k) + P(X = k) / 2 = tail."""
    t = np.full(len(k), -np.inf)
    every = (k == n) & (k > 0)
    log_x = min(np.log(2 * tail), 0) / n[every]
    t[every] = log_x - np.log(-np.expm1(log_x))

    left = np.flatnonzero((k > 0) & (k < n))
    t[left] = rough_quantile(k[left] + 0.5, n[left] - k[left] + 0.5, special.ndtri(tail))
    for _ in range(60):
        passed, failed, at = k[left], n[left] - k[left], t[left]
        ways = -np.log1p(n[left]) - special.betaln(passed + 1, failed + 1)
        mass = np.exp(ways + log_kernel(passed, failed, at))
        above = cdf(passed + 1, failed, at)
        found = above + mass / 2
        huge = np.minimum(passed, failed) > 1e3  # `mass` has lost digits: good for a slope only
        found[huge] = (above[huge] + cdf(passed[huge], failed[huge] + 1, at[huge])) / 2
        slope = mass / 2 * (passed * special.expit(-at) + failed * special.expit(at))
        # The logarithm of a tail is nearly straight in t, so Newton's method cannot stray.
        step = np.clip(np.log(tail / found) * found / slope, -8, 8)
        t[left] = at + step
        left = left[np.abs(step) * np.sqrt(passed * failed / n[left]) > 1e-6]
        if not len(left):
            break
    return t
