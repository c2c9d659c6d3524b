"""The shortest credible interval of a Beta, quickly."""

from __future__ import annotations

import numpy as np
from scipy import special

from seleff._typing import Array
from seleff.distributions.beta import any_beta
from seleff.intervals.log_odds import cdf, log_kernel, quantile, rough_quantile


def shortest(a: Array, b: Array, level: float) -> tuple[Array, Array]:
    """The ends as log odds."""
    mirror = a > b
    a, b = np.minimum(a, b), np.maximum(a, b)
    low, high = np.full(len(a), -np.inf), np.empty(len(a))
    falls = a <= 1
    high[falls] = -quantile(b[falls], a[falls], 1 - level)
    # A symmetric density without a peak prefers neither end. ROOT gives the central interval.
    even = falls & (a == b)
    low[even] = quantile(a[even], b[even], (1 - level) / 2)
    high[even] = -low[even]
    low[~falls], high[~falls] = _equal_density(a[~falls], b[~falls], level)
    return np.where(mirror, -high, low), np.where(mirror, -low, high)


def _equal_density(a: Array, b: Array, level: float) -> tuple[Array, Array]:
    """Newton's method on both ends at once, for 1 < a <= b."""
    z = special.ndtri((1 - level) / 2)
    # The density of x is that of the log odds of Beta(a - 1, b - 1): start around that peak.
    low, high = (rough_quantile(a - 0.6, b - 0.6, side * z) for side in (1, -1))
    peak, log_norm = np.log((a - 1) / (b - 1)), special.betaln(a, b)
    low, high = np.minimum(low, peak - (high - low) / 4), np.maximum(high, peak + (high - low) / 4)
    left = np.arange(len(a))
    for _ in range(30):
        p, q, ends = a[left], b[left], np.stack([low[left], high[left]])
        x = special.expit(ends)
        width = ends[1] - ends[0]
        # log pdf(high) - log pdf(low), free of the cancellation between two huge logarithms
        tilt = (p - 1) * width - (p + q - 2) * np.log1p(x[0] * np.expm1(width))
        slope = (p - 1) - (p + q - 2) * x
        outside = cdf(p, q, ends[0]) + cdf(q, p, -ends[1])
        excess = outside * np.log(outside / (1 - level))
        density = np.exp(log_kernel(p, q, ends) - log_norm[left])
        determinant = density[1] * slope[0] - density[0] * slope[1]
        step = (excess * slope[::-1] + tilt * density[::-1]) / determinant
        # Neither end may cross the peak.
        low[left] = np.minimum(ends[0] + step[0], (ends[0] + 3 * peak[left]) / 4)
        high[left] = np.maximum(ends[1] + step[1], (ends[1] + 3 * peak[left]) / 4)
        left = left[~(np.abs(step).max(axis=0) < 1e-6 * np.minimum(width, 1))]
        if not len(left):
            return low, high
    general = any_beta(a[left], b[left]).interval(level, "shortest")
    low[left], high[left] = special.logit(general)
    return low, high
