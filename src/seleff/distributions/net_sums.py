"""The efficiency of signed events whose four sums, by sign and outcome, are independent Gammas."""

from __future__ import annotations

import numpy as np
from scipy import special

from seleff._typing import Array
from seleff.distributions.numerical import Density
from seleff.distributions.positive import Positive, landmarks_of_difference
from seleff.distributions.quadrature import REACH, log_integral

_TOLERANCE = 1e-6
_SIGMAS = np.array([-9.0, -3.0, 0.0, 3.0, 9.0])


def net_share(shapes: Array, scales: Array) -> Density:
    """P / (P + F), where each net sum is its positive less its negative part and is above zero.

    `shapes` and `scales` have the axes (sign, outcome, *bins), and the outcome is (P, F).
    """
    bins = shapes.shape[2:]
    a, scale = shapes.reshape(2, -1), (scales / scales[0].max(axis=0)).reshape(2, -1)
    net = _difference(a[0], scale[0], a[1], scale[1])
    table, count = net._table, a.shape[1] // 2
    marks = table.ppf(np.arange(2 * count)[:, None], special.ndtr([-6.5, -3, 0, 3, 6.5]))
    passing, failing = marks[:count], marks[count:]

    def log_f(rows: Array, t: Array) -> Array:
        row, odds = np.broadcast_to(rows, t.shape).ravel(), t.ravel()

        def integrand(at: Array, u: Array) -> Array:  # over u = log F, with log P = u + log odds
            both = table.log_density(row[at], u + odds[at]) + table.log_density(row[at] + count, u)
            return np.asarray(both)

        around = np.c_[passing[row, ::2] - odds[:, None], failing[row, ::2]]
        around = np.c_[around, around.min(axis=1) - 30, around.max(axis=1) + 3]
        inner = log_integral(integrand, around, np.zeros(len(row)), _TOLERANCE, True, -np.inf)
        return inner.reshape(t.shape)

    marks = landmarks_of_difference(passing, failing)
    share = Density._tabulate(
        log_f, marks, bins, np.zeros(count), tolerance=_TOLERANCE, single_peaked=True
    )
    return share.keeping(positive_share(shapes, scales))


def positive_share(shapes: Array, scales: Array) -> Array:
    """The chance that both net sums are above zero."""
    each = special.betainc(shapes[1], shapes[0], scales[0] / scales.sum(axis=0))
    return np.asarray(each.prod(axis=0))


def _difference(a: Array, s: Array, b: Array, r: Array) -> Positive:
    """d = s Gamma(a) - r Gamma(b) given that it is positive."""
    noise = 2e-15 * (a * np.log(2 + a) + b * np.log(2 + b))
    log_norm = special.gammaln(a) + special.gammaln(b) + np.log(s)

    def log_f(rows: Array, t: Array) -> Array:
        row = np.broadcast_to(rows, t.shape).ravel()
        # The two Gamma variables are y and d / s + c y, and the integral runs over log y.
        d, c, power, own = np.exp(t.ravel()) / s[row], (r / s)[row], a[row] - 1, b[row]

        def integrand(at: Array, u: Array) -> Array:
            y = np.exp(u)
            x = d[at] + c[at] * y
            return np.asarray(power[at] * np.log(x) - x + own[at] * u - y)

        marks = _around_peak(d / c, 1 + c, power, own)
        inner = log_integral(integrand, marks, noise[row], _TOLERANCE, True, -np.inf)
        return np.asarray((inner - log_norm[row]).reshape(t.shape) + t)

    mean, spread = a * s - b * r, np.sqrt(a * s**2 + b * r**2)
    bulk = np.maximum(mean, 0)[:, None] + spread[:, None] * np.r_[_SIGMAS, 40]
    lowest = np.log(spread)[:, None] - np.array([1.0, 3, 7, 15, 35, 75])
    with np.errstate(all="ignore"):
        marks = np.c_[np.log(bulk), lowest]
    marks = np.where(np.isnan(marks), lowest[:, :1], marks)
    return Positive._tabulate(
        log_f, marks, a.shape, noise, tolerance=_TOLERANCE, single_peaked=True
    )


def _around_peak(d: Array, rate: Array, power: Array, b: Array) -> Array:
    """Landmarks in log y of (d + y)^power y^b exp(-rate y), whose peak solves a quadratic."""
    half = (power + b - rate * d) / 2
    root = np.sqrt(half**2 + rate * b * d)
    y = np.where(half > 0, (half + root) / rate, b * d / (root - half))
    width = np.minimum(1 / np.sqrt(np.abs(b + power * (y / (d + y)) ** 2)), 1.5)
    peak = np.log(y)[:, None]
    # To the left the integrand ends as y^b, and to the right it falls off a cliff.
    left = peak - 6.5 * width[:, None] - np.array([0, 22, 40]) / np.c_[b, b, np.minimum(b, 1)]
    right = np.log(y[:, None] * (1 + 6.5 * width[:, None]) + np.array([0, 18, 60]) / rate[:, None])
    return np.asarray(np.clip(np.c_[left, peak, right], -REACH, REACH))
