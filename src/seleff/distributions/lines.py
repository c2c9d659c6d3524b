"""Integrals of a product of densities along a line: the one step that every combination needs.

With the result z of a combination held fixed, its inputs can only move along a line. The density
of z is the integral of their densities over that line.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from seleff._typing import Array
from seleff.distributions.base import Distribution
from seleff.distributions.quadrature import REACH, log_integral

#: A probability as (p, 1 - p), or a multiple of that pair: each end keeps its own digits.
Point = tuple[Any, Any]

_ALWAYS = np.array([-REACH, -45.0, -18.0, -4.0, 4.0, 18.0, 45.0, REACH])
_SIGMAS = np.array([-16.0, -8.5, -3.0, 0.0, 3.0, 8.5, 16.0])


@dataclass(frozen=True)
class Factor:
    """One density of the product, for each row."""

    log_density: Callable[[Array, Array], Array]  # of (rows, odds)
    landmarks: Array  # odds
    noise: Array
    single_peaked: bool

    @classmethod
    def of(cls, flat: Distribution) -> Factor:
        """The factor for a distribution with one bin per row."""
        return cls(
            lambda rows, odds: flat.take(rows)._log_density(odds),
            np.exp(flat._landmarks()),
            flat._noise(),
            flat.has_one_peak,
        )

    def times(self, log_weight: Callable[[Array], Array]) -> Factor:
        """This density times a function of its argument's odds."""
        return replace(
            self, log_density=lambda rows, odds: self.log_density(rows, odds) + log_weight(odds)
        )

    def take(self, chosen: Array) -> Factor:
        return Factor(
            lambda rows, odds: self.log_density(chosen[rows], odds),
            self.landmarks[chosen],
            self.noise[chosen],
            self.single_peaked,
        )


def along_line(
    legs: Sequence[tuple[Factor, Point, Point]], tolerance: float, negligible: float = -np.inf
) -> Array:
    """log of the integral over s in [0, 1] of the product of the factors, for each row.

    In each leg ``(factor, start, stop)`` the factor's argument moves from `start` at s = 0 to
    `stop` at s = 1. The variable of integration is t = logit s, in which a density that diverges
    at an end of the line becomes a harmless exponential tail.
    """
    factors = [leg[0] for leg in legs]
    count = len(factors[0].noise)
    ends = [
        np.stack([np.broadcast_to(value, count) for value in (*start, *stop)])
        for _, start, stop in legs
    ]

    def log_f(rows: Array, t: Array) -> Array:
        u = np.exp(t)
        total = t - 2 * np.log(1 + u)
        for factor, end in zip(factors, ends, strict=True):
            p0, q0, p1, q1 = end[:, rows]
            total += factor.log_density(rows, (p0 + p1 * u) / (q0 + q1 * u))
        return np.asarray(total)

    marks = [np.broadcast_to(_ALWAYS, (count, len(_ALWAYS)))]
    for factor, end in zip(factors, ends, strict=True):
        p0, q0, p1, q1 = end[..., None]
        with np.errstate(all="ignore"):
            t = np.log((q0 * factor.landmarks - p0) / (p1 - q1 * factor.landmarks))
        marks.append(np.where(np.abs(t) < REACH, t, REACH))  # off the line: no landmark
    noise = np.sum([factor.noise for factor in factors], axis=0)
    single_peaked = all(factor.single_peaked for factor in factors)
    landmarks = np.concatenate(marks, axis=1)
    return log_integral(log_f, landmarks, noise, tolerance, single_peaked, negligible)


def landmarks_around(mean: Array, std: Array) -> Array:
    """Log odds at which to look for a density with about these moments before truncation."""
    with np.errstate(all="ignore"):
        x = mean[:, None] + std[:, None] * _SIGMAS
        near = np.log(x) - np.log1p(-x)
    far = np.array([1.0, 3, 6, 10, 15, 22, 30, 45, 70, 110])
    return np.concatenate([near, np.broadcast_to(np.r_[-far, far], (len(mean), 20))], axis=1)
