"""The Beta distribution as a function of t = logit x, for flat arrays.

Limits are found in t. There the upper limit is minus the lower limit of the failures, so a
mirrored count gives an exactly mirrored interval, and 3 of 10^12 keeps all its digits.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from seleff._typing import Array


def cdf(a: Array, b: Array, t: Array) -> Array:
    """The probability that the log odds of Beta(a, b) lie below `t`."""
    below: Array = special.betainc(a, b, special.expit(t))
    near_one = t > 7
    if near_one.any():
        a, b = (np.broadcast_to(v, t.shape)[near_one] for v in (a, b))
        below[near_one] = special.betaincc(b, a, special.expit(-t[near_one]))
    return below


def log_kernel(a: Array, b: Array, t: Array) -> Array:
    """log(x^a (1 - x)^b)."""
    rest = np.log1p(np.exp(-np.abs(t)))
    return np.asarray(a * np.minimum(t, 0) - b * np.maximum(t, 0) - (a + b) * rest)


def rough_quantile(a: Array, b: Array, z: ArrayLike) -> Array:
    """The quantile at `z` Gaussian sigmas, after Abramowitz and Stegun, eq. 26.5.22."""
    z = np.asarray(z)
    p, q = 1 / np.maximum(2 * a - 1, 0.3), 1 / np.maximum(2 * b - 1, 0.3)
    h, bend = 2 / (p + q), (z * z - 3) / 6
    w = -z * np.sqrt(np.maximum(h + bend, 0.1)) / h - (q - p) * (bend + 5 / 6 - 2 / (3 * h))
    return np.asarray(np.log(a / b) - 2 * w)


def quantile(a: Array, b: Array, below: ArrayLike) -> Array:
    """The log odds with probability `below` under them.

    SciPy's inverse spends about ten evaluations of the CDF. The density's derivatives are
    elementary, so from a good guess one fourth-order step reaches rounding level. Whatever does
    not converge that way is left to SciPy.
    """
    t = rough_quantile(a, b, special.ndtri(below))
    wanted, log_norm = np.broadcast_to(below, t.shape), special.betaln(a, b)
    left = np.arange(len(t))
    for _ in range(3):
        p, q, at = a[left], b[left], t[left]
        newton = (wanted[left] - cdf(p, q, at)) * np.exp(log_norm[left] - log_kernel(p, q, at))
        x, y = special.expit(at), special.expit(-at)
        # The log density's first three derivatives, each times a power of Newton's step.
        first, second = (p * y - q * x) * newton, -(p + q) * x * y * newton**2
        third = second * (y - x) * newton
        cubic, quartic = 2 * first**2 - second, first * (7 * second - 6 * first**2) - third
        t[left] = at + newton * (1 - first / 2 + cubic / 6 + quartic / 24)
        left = left[~(first**2 - second + newton**2 * x * y < 1e-5)]
        if not len(left):
            return t
    p, q, rest = a[left], b[left], wanted[left]
    t[left] = np.log(special.betaincinv(p, q, rest)) - np.log(special.betainccinv(q, p, rest))
    return t
