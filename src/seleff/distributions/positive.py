"""Variables on (0, inf), tabulated in their logarithm: ratios, and sums of Gamma variables."""

from __future__ import annotations

from functools import reduce
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from seleff._typing import Array, Shape, Values
from seleff.distributions.base import Distribution
from seleff.distributions.beta import any_beta
from seleff.distributions.lines import Factor, along_line
from seleff.distributions.numerical import Density

_TOLERANCE = 1e-8


class Positive(Density):
    """A density on (0, inf). Where the base class says odds, read the value itself."""

    _stated: tuple[Array, Array]  # each row's mean and variance, which a table's tails would miss

    def logpdf(self, x: ArrayLike) -> Values:
        x = np.asarray(x, dtype=float)
        return self._defined(np.where(x < 0, -np.inf, self._log_density(np.clip(x, 1e-300, 1e300))))

    @staticmethod
    def _value(t: Array) -> Array:
        return np.asarray(np.exp(t))

    @staticmethod
    def _position(x: Array) -> Array:
        return np.asarray(np.log(np.clip(x, 1e-300, None)))

    @property
    def _moments(self) -> tuple[Array, Array]:
        return self._stated

    def _stating(self, mean: Array, variance: Array) -> Self:
        self._stated = mean, variance
        return self

    def _log_density(self, odds: Array) -> Array:
        return np.asarray(self._log_density_at(np.log(odds)) - np.log(odds))


def ratio(top: Distribution, bottom: Distribution) -> Positive:
    """The distribution of the ratio of two independent efficiencies over the same bins."""
    shape, kept = top.shape, np.asarray(top.kept * bottom.kept)
    # An undefined bin borrows a defined one's numbers on the way, and is NaN at the end.
    usable = ~np.isnan(kept.ravel())
    stand_in = np.where(usable, np.arange(usable.size), np.argmax(usable))
    top, bottom = top.take(stand_in), bottom.take(stand_in)
    x, y = Factor.of(top), Factor.of(bottom)
    times_y = y.times(lambda odds: -np.log1p(1 / odds))

    def log_f(rows: Array, t: Array) -> Array:
        row, at = np.broadcast_to(rows, t.shape).ravel(), t.ravel()
        # Both run up from zero until the larger reaches one.
        ends = [(np.exp(u), -np.expm1(u)) for u in (np.minimum(at, 0), np.minimum(-at, 0))]
        legs = [(x.take(row), (0.0, 1.0), ends[0]), (times_y.take(row), (0.0, 1.0), ends[1])]
        return np.asarray((along_line(legs, _TOLERANCE) + np.minimum(at, 0)).reshape(t.shape))

    marks = landmarks_of_difference(*(special.log_expit(np.log(f.landmarks)) for f in (x, y)))
    (least, most), (floor, ceiling) = top.support(), bottom.support()
    with np.errstate(divide="ignore", invalid="ignore"):
        bounds = np.log(least / ceiling), np.log(most / floor)
        inverse, spread = bottom.inverse_moments()
        variance = top.var() * inverse**2 + spread * (top.var() + top.mean() ** 2)
    marks = np.c_[marks, np.zeros(len(marks))]  # the density has a cusp at a ratio of one
    density = Positive._tabulate(log_f, marks, shape, x.noise + y.noise, bounds=bounds)
    return density._stating(top.mean() * inverse, variance).keeping(kept)


def gamma_share(shapes: Array, scales: Array) -> Density:
    """The last of several independent scaled Gamma variables, as a share of their sum."""
    count = len(shapes)
    a, s = shapes.reshape(count, -1), scales.reshape(count, -1)
    order = np.argsort(np.sqrt(a[:-1]) * s[:-1], axis=0)  # narrowest first
    others = zip(*(np.take_along_axis(v[:-1], order, axis=0) for v in (a, s)), strict=True)
    x, y = gamma_factor(a[-1], s[-1]), reduce(_sum, (gamma_factor(*pair) for pair in others))
    return share_of(x, y, shapes.shape[1:])


def share_of(x: Factor, y: Factor, bins: Shape) -> Density:
    """x / (x + y), for two independent positive variables."""
    # With y = s / (1 - s) along the line, dy = (1 + y)^2 ds.
    times_y = y.times(lambda value: np.log(value) + 2 * np.log1p(value))

    def log_f(rows: Array, t: Array) -> Array:
        row = np.broadcast_to(rows, t.shape).ravel()
        legs = [
            (x.take(row), (0.0, 1.0), (np.exp(t.ravel()), 0.0)),
            (times_y.take(row), (0.0, 1.0), (1.0, 0.0)),
        ]
        return np.asarray(along_line(legs, _TOLERANCE).reshape(t.shape) + t)

    marks = landmarks_of_difference(np.log(x.landmarks), np.log(y.landmarks))
    return Density._tabulate(log_f, marks, bins, x.noise + y.noise).keeping(1.0)


def gamma_factor(shape: Array, scale: Array) -> Factor:
    # The odds of Beta(a, b) tend to Gamma(a) / b as b grows.
    marks = np.exp(any_beta(shape, 1e18)._landmarks()) * 1e18 * scale[:, None]
    log_norm = special.gammaln(shape) + np.log(scale)

    def log_density(rows: Array, value: Array) -> Array:
        u = value / scale[rows]
        return np.asarray((shape[rows] - 1) * np.log(u) - u - log_norm[rows])

    return Factor(log_density, marks, 2e-15 * shape * np.log(2 + shape), True)


def _sum(x: Factor, y: Factor) -> Factor:
    def log_f(rows: Array, t: Array) -> Array:
        row, z = np.broadcast_to(rows, t.shape).ravel(), np.exp(t.ravel())
        legs = [(x.take(row), (0.0, 1.0), (z, 1.0)), (y.take(row), (z, 1.0), (0.0, 1.0))]
        return np.asarray(along_line(legs, _TOLERANCE).reshape(t.shape) + 2 * t)

    xs, ys = np.sort(x.landmarks, axis=1), np.sort(y.landmarks, axis=1)
    outermost = xs[:, [0, -1]] + ys[:, [0, -1]]
    middles = xs + np.median(ys, axis=1, keepdims=True), ys + np.median(xs, axis=1, keepdims=True)
    marks = np.log(np.concatenate([*middles, outermost, outermost * [1e-9, 3]], axis=1))
    noise = x.noise + y.noise
    both = Positive._tabulate(log_f, marks, noise.shape, noise).keeping(1.0)
    return Factor.of(both)


def landmarks_of_difference(xs: Array, ys: Array) -> Array:
    """Landmarks of x - y, from those of x and y."""
    low, high = xs.min(axis=1) - ys.max(axis=1), xs.max(axis=1) - ys.min(axis=1)
    middles = xs - np.median(ys, axis=1, keepdims=True), np.median(xs, axis=1, keepdims=True) - ys
    return np.column_stack([*middles, low, high, low - 20, high + 20])
