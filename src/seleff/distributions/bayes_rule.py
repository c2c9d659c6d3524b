"""The distribution of P(A) = P(A|B) P(B) / P(B|A), given that P(A or B) <= 1, by quadrature.

In the formulae s = P(A), x = P(A|B), b = P(B) and c = P(B|A). The allowed region is exactly
s c <= b <= 1 - s (1 - c): B holds at least the events in both, and none of those in A alone.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.polynomial import hermite_e
from scipy.special import expit, logit, ndtr

from seleff._typing import Array, Shape
from seleff.distributions.base import Distribution
from seleff.distributions.beta import beta_matching
from seleff.distributions.lines import Factor, along_line, landmarks_around
from seleff.distributions.numerical import Density, log_jacobian

#: An uncertain probability, or a fixed one.
Term = Distribution | Array

#: Of the inner integrals. Their error estimate is cautious: quantiles come out far better.
_TOLERANCE = 1e-4
#: A limit that removes less mass than this is left out of the integrals.
_UNBOUND = 5e-6
#: Three nested integrals cannot afford to resolve log densities below this.
_NEGLIGIBLE = -1000.0


def moments(term: Term) -> tuple[Array, Array]:
    """A term's mean and variance."""
    if isinstance(term, Distribution):
        return np.asarray(term.mean()), np.asarray(term.var())
    return term, np.zeros(term.shape)


def bayes_rule(a_given_b: Term, b: Term, b_given_a: Term, shape: Shape) -> Density:
    """The distribution of P(A). At least one term is uncertain."""
    terms = [
        term._flat(shape)
        if isinstance(term, Distribution)
        else np.broadcast_to(term, shape).ravel()
        for term in (a_given_b, b, b_given_a)
    ]
    problem = _Problem(*terms)
    (x, x_var), (p, p_var), (c, c_var) = map(moments, terms)
    mean = x * p / c
    marks = landmarks_around(mean, mean * np.sqrt(x_var / x**2 + p_var / p**2 + c_var / c**2))
    density = Density._tabulate(
        problem.log_density_of_logit,
        marks,
        shape,
        problem.noise,
        tolerance=1e-6,
        single_peaked=problem.single_peaked,
        bounds=_bounds(*terms),
    )
    impossible = np.asarray(density.kept < 1e-300)
    return density.keeping(np.where(impossible, np.nan, np.minimum(density.kept, 1)))


def _bounds(*terms: Term) -> tuple[Array, Array]:
    """The log odds between which s is confined by terms that are fixed, or of bounded support."""
    (x_low, x), (b_low, b), (c_low, c) = (
        term.support() if isinstance(term, Distribution) else (term, term) for term in terms
    )
    with np.errstate(all="ignore"):
        # The definition of s, and the limit written in each pair of the terms.
        ceilings = (
            x * b / c_low,
            (1 - b_low) / (1 - c),
            x / (x + c_low * (1 - x)),
            1 - b_low * (1 - x),
        )
    return logit(x_low * b_low / c), logit(np.fmin.reduce(ceilings))


def _roughly_removed(x: Distribution, b: Distribution, c: Distribution) -> Array:
    """The mass beyond the limit, to within a small factor, by Gauss-Hermite quadrature."""
    nodes, weights = hermite_e.hermegauss(20)
    q, weights = np.clip(ndtr(nodes), 1e-12, 1 - 1e-12)[:, None], weights / weights.sum()
    xs, bs, removed = x.ppf(q), b.ppf(q), np.zeros(x.shape)
    for weight, one in zip(weights, xs, strict=True):
        removed += weight * weights @ c.cdf(one * bs / np.maximum(1 - bs * (1 - one), 1e-300))
    return removed


class _Problem:
    """Solves s = x b / c for the first uncertain term, and integrates over the others."""

    def __init__(self, x: Term, b: Term, c: Term) -> None:
        self.x, self.b, self.c = (
            Factor.of(term) if isinstance(term, Distribution) else term for term in (x, b, c)
        )
        factors = [term for term in (self.x, self.b, self.c) if isinstance(term, Factor)]
        self.noise = np.sum([factor.noise for factor in factors], axis=0)
        self.single_peaked = all(factor.single_peaked for factor in factors)
        (x_mean, x_var), (b_mean, b_var) = moments(x), moments(b)
        both_var = x_var * b_var + x_var * b_mean**2 + b_var * x_mean**2
        with np.errstate(invalid="ignore"):
            self.both_marks = expit(beta_matching(x_mean * b_mean, both_var)._landmarks())
        self.removed, self.both = np.ones(len(self.noise)), None
        if (
            isinstance(x, Distribution)
            and isinstance(b, Distribution)
            and isinstance(c, Distribution)
        ):
            self.removed = _roughly_removed(x, b, c)
            product = bayes_rule(x, b, np.ones(()), x.shape)
            self.both = replace(Factor.of(product), single_peaked=self.single_peaked)

    def log_density_of_logit(self, rows: Array, t: Array) -> Array:
        row = np.broadcast_to(rows, t.shape).ravel()
        s, not_s = expit(t.ravel()), expit(-t.ravel())
        x, b, c = self.x, self.b, self.c
        if not isinstance(c, Factor):
            density = self._given_c(row, s, not_s, c[row], 1 - c[row])
        elif isinstance(x, Factor) or isinstance(b, Factor):
            density, free = np.empty(len(row)), self.removed[row] < _UNBOUND
            if not free.all():
                density[~free] = self._over_c(c, row[~free], s[~free], not_s[~free])
            if free.any():
                density[free] = self._unbound(c, row[free], s[free], not_s[free])
        else:
            both = x[row] * b[row]
            density = c.log_density(row, both / (s - both)) + np.log(both / s**2)
        return np.asarray(density.reshape(t.shape) + log_jacobian(t))

    def _unbound(self, c: Factor, row: Array, s: Array, not_s: Array) -> Array:
        """Where the limit removes next to nothing, s = (x b) / c takes one integral, not two."""
        assert self.both is not None
        legs = [
            (c.times(lambda odds: -np.log1p(1 / odds)).take(row), (0.0, 1.0), (1.0, 0.0)),
            (self.both.take(row), (0.0, 1.0), (s, not_s)),
        ]
        return np.asarray(along_line(legs, _TOLERANCE, _NEGLIGIBLE) + np.log1p(-self.removed[row]))

    def _over_c(self, c: Factor, row: Array, s: Array, not_s: Array) -> Array:
        low, high = np.zeros(len(row)), np.ones(len(row))
        marks = [self.both_marks[row] / s[:, None]]
        if not isinstance(self.b, Factor):
            low, high = np.maximum(self.b[row] - not_s, 0) / s, np.minimum(self.b[row] / s, 1)
        elif not isinstance(self.x, Factor):
            high = np.minimum(self.x[row] * not_s / (s * (1 - self.x[row])), 1)
        else:
            marks.append(1 - 1 / (1 + self.b.landmarks[row]) / s[:, None])  # b meets its ceiling
        guess = np.concatenate(marks, axis=1)

        def log_density(points: Array, odds: Array) -> Array:
            at, flat = np.broadcast_to(points, odds.shape).ravel(), odds.ravel()
            rest = 1 / (1 + flat)
            return self._given_c(row[at], s[at], not_s[at], flat * rest, rest).reshape(odds.shape)

        others = Factor(log_density, guess / (1 - guess), self.noise[row], self.single_peaked)
        start, stop = (low, 1 - low), (high, 1 - high)
        legs = [(c.take(row), start, stop), (others, start, stop)]
        return np.asarray(along_line(legs, _TOLERANCE, _NEGLIGIBLE) + np.log(high - low))

    def _given_c(self, row: Array, s: Array, not_s: Array, c: Array, not_c: Array) -> Array:
        """The log density of s for a known c."""
        x, b = self.x, self.b
        both, only_a = s * c, s * not_c
        if isinstance(x, Factor) and isinstance(b, Factor):
            density = self._product_below_ceiling(x, b, row, both, only_a, not_s) + np.log(c)
            if (cut := np.isnan(density)).any():
                row, s, not_s, both, only_a = (v[cut] for v in (row, s, not_s, both, only_a))
                # The Jacobian dx/ds = c / b = x / s joins the density of x.
                times_x = x.times(lambda odds: np.log(odds / (1 + odds)))
                legs = [
                    (b.take(row), (both, not_s + only_a), (both + not_s, only_a)),
                    (times_x.take(row), (both, 0.0), (both, not_s)),
                ]
                density[cut] = along_line(legs, _TOLERANCE, _NEGLIGIBLE) + np.log(not_s / s)
            return np.asarray(density)
        solved, fixed = (x, b) if isinstance(x, Factor) else (b, x)
        assert isinstance(solved, Factor)
        assert not isinstance(fixed, Factor)
        gap = np.where(both < 0.5, fixed[row] - both, (fixed[row] - 1) + not_s + only_a)
        density = solved.log_density(row, both / gap) + np.log(c / fixed[row])
        # Within rounding of the edge a diverging density would pose as the peak.
        return np.where(gap > 1e-15 * np.minimum(both, not_s + only_a), density, -np.inf)

    def _product_below_ceiling(
        self, x: Factor, b: Factor, row: Array, both: Array, only_a: Array, not_s: Array
    ) -> Array:
        """The tabulated log density of x b; NaN where the ceiling on b cuts into its integral."""
        if self.both is None or not self.single_peaked:
            return np.full(len(row), np.nan)
        rest = not_s + only_a

        def integrand(u: Array) -> Array:  # over log u, where b = (both + u) / (1 + u)
            log_densities = b.log_density(row, (both + u) / rest)
            log_densities += x.log_density(row, both * (1 + u) / (u * rest))
            return np.asarray(log_densities + np.log(rest * u / (1 + u) / (both + u)))

        # Past its peak the integrand falls at least as fast as along this chord.
        at_ceiling, before = (integrand(not_s / only_a * np.exp(-back)) for back in (0, 1e-3))
        log_beyond = at_ceiling - np.log((before - at_ceiling) / 1e-3)
        whole = self.both.log_density(row, odds := both / rest)
        # Beyond its ends the table overestimates, which matters if the limit keeps only a far tail.
        tabulated = (odds > self.both.landmarks[row, 0]) & (odds < self.both.landmarks[row, -1])
        trusted = tabulated | (self.removed[row] < 0.99)
        return np.where(trusted & (log_beyond - whole < np.log(_UNBOUND)), whole, np.nan)
