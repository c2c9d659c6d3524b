"""P(A) = P(A|B) R, where the ratio R = P(B) / P(B|A) comes whole from simulation.

R may exceed 1. It is held as the odds of a variable u on [0, 1], so that any `Distribution` can
stand for it, and log R is that variable's log odds.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import expit, log_expit, logit

from seleff._typing import Array, Shape
from seleff.distributions.base import Distribution
from seleff.distributions.bayes_rule import Term
from seleff.distributions.beta import any_beta
from seleff.distributions.lines import Factor, along_line
from seleff.distributions.numerical import Density, log_jacobian
from seleff.distributions.positive import Positive, landmarks_of_difference, ratio
from seleff.distributions.quadrature import Panels

_TOLERANCE = 1e-8


def as_odds(positive: Positive) -> Density:
    """The u whose odds have this distribution. Both are tabulated in log R."""
    return Density._from_table(positive._table, positive._rows, positive._kept, positive._bounds)


def of_density(pdf: Callable[[Array], Array], median: float) -> Density:
    """The u whose odds have this density on (0, inf)."""
    # Centred on its median, where the table of a user's function is finest.
    centred = Density(lambda u: pdf(median * u / (1 - u)) / (1 - u) ** 2)
    table, shift = centred._table, np.log(median)
    panels = Panels(table.panels.rows, table.panels.low + shift, table.panels.high + shift)
    bounds = centred._bounds[0] + shift, centred._bounds[1] + shift
    return Density._from_table(
        type(table)(panels, table.log_values), centred._rows, centred._kept, bounds
    )


def positive_of(frozen: Any) -> Positive:
    """A single SciPy distribution on (0, inf) as one of ours."""
    u = of_density(frozen.pdf, frozen.median())
    positive = Positive._from_table(u._table, u._rows, u._kept, u._bounds)
    return positive._stating(*map(np.atleast_1d, odds_moments(u)))


def of_counts(both: Array, only_a: Array, only_b: Array, neither: Array) -> Density:
    """From simulated events in four cells, under their reference prior Dirichlet(1/2, ...).

    P(B) and P(B|A) share those events. But R = P(A) + (1 - P(A)) P(B|not A) / P(B|A), and these
    three are independent Betas.
    """
    a, c, d = (
        any_beta(one, other)._flat(both.shape)
        for one, other in (
            (both + only_a + 1, only_b + neither + 1),
            (both + 0.5, only_a + 0.5),
            (only_b + 0.5, neither + 0.5),
        )
    )
    rho = Factor.of(ratio(d, c))
    p_a = Factor.of(a).times(np.log1p)  # the Jacobian d rho / dR = 1 / (1 - P(A))

    def log_f(rows: Array, t: Array) -> Array:
        row, r = np.broadcast_to(rows, t.shape).ravel(), np.exp(t.ravel())
        # P(A) runs from 0 to min(R, 1), and rho = (R - P(A)) / (1 - P(A)) from R to 0 or infinity.
        top, gap = np.minimum(r, 1), np.expm1(t.ravel())
        end = np.maximum(gap, 0), np.maximum(-gap, 0)
        legs = [(p_a.take(row), (0.0, 1.0), (top, end[1])), (rho.take(row), (r, 1.0), end)]
        return np.asarray((along_line(legs, _TOLERANCE) + np.log(top)).reshape(t.shape) + t)

    shares, values = np.sort(expit(a._landmarks()), axis=1), np.sort(rho.landmarks, axis=1)
    pairs = [(shares[:, 2:3], values), (shares, np.median(values, axis=1, keepdims=True))]
    pairs += [(shares[:, [0, 0, -1, -1]], values[:, [0, -1, 0, -1]])]
    marks = np.log(np.concatenate([x + (1 - x) * y for x, y in pairs], axis=1))
    marks = np.c_[marks, marks.min(axis=1) - 20, marks.max(axis=1) + 20, np.zeros(len(marks))]
    return Density._tabulate(log_f, marks, both.shape, p_a.noise + c._noise()).keeping(1.0)


def odds_moments(u: Term) -> tuple[Array, Array]:
    """The mean and the variance of R."""
    if not isinstance(u, Density):
        fixed = np.asarray(u)
        return np.asarray(fixed / (1 - fixed)), np.zeros(u.shape)
    table = u._table
    mean = table.expect(lambda _, t: np.exp(t))
    variance = table.expect(lambda rows, t: (np.exp(t) - mean[rows]) ** 2)
    power = np.where(np.isfinite(u._bounds[1]), np.inf, table.slopes[1])
    return np.where(power > 1.05, mean, np.inf)[u._rows], np.where(power > 2.05, variance, np.inf)[
        u._rows
    ]


def times_odds(x: Term, u: Term, shape: Shape) -> Density:
    """The distribution of s = x u / (1 - u) within [0, 1]. At least one term is uncertain."""
    terms = [
        term._flat(shape)
        if isinstance(term, Distribution)
        else np.broadcast_to(term, shape).ravel()
        for term in (x, u)
    ]
    first, second = (Factor.of(v) if isinstance(v, Distribution) else v for v in terms)
    if isinstance(second, Factor):  # as a density of R
        second = second.times(lambda odds: -2 * np.log1p(odds))

    def log_f(rows: Array, t: Array) -> Array:
        row, s, rest = np.broadcast_to(rows, t.shape).ravel(), expit(t.ravel()), expit(-t.ravel())
        if not isinstance(second, Factor):
            assert isinstance(first, Factor)
            r = second[row] / (1 - second[row])
            density = first.log_density(row, s / np.where(s < 0.5, r - s, r - 1 + rest)) - np.log(r)
        elif not isinstance(first, Factor):
            density = second.log_density(row, s / first[row]) - np.log(first[row])
        else:  # x runs from 0 to 1, and R = s / x from infinity to s
            over_x = first.times(lambda odds: np.log1p(1 / odds))
            legs = [
                (over_x.take(row), (0.0, 1.0), (1.0, 0.0)),
                (second.take(row), (s, 0.0), (s, 1.0)),
            ]
            density = along_line(legs, _TOLERANCE)
        return np.asarray(density.reshape(t.shape) + log_jacobian(t))

    xs, us = (v._landmarks() if isinstance(v, Distribution) else logit(v)[:, None] for v in terms)
    (x_low, x_high), (u_low, u_high) = (
        v.support() if isinstance(v, Distribution) else (v, v) for v in terms
    )
    with np.errstate(all="ignore"):
        marks = logit(np.exp(landmarks_of_difference(log_expit(xs), -us)))
        ends = np.array([x_low * u_low / (1 - u_low), x_high * u_high / (1 - u_high)])
    marks = np.c_[marks, np.tile([-45.0, -15, 0, 3, 6, 10, 15, 25, 45], (len(marks), 1))]
    noise = np.sum([f.noise for f in (first, second) if isinstance(f, Factor)], axis=0)
    density = Density._tabulate(
        log_f, marks, shape, noise, bounds=tuple(logit(np.clip(ends, 0, 1)))
    )
    return density.keeping(np.where(density.kept < 1e-300, np.nan, np.minimum(density.kept, 1)))
