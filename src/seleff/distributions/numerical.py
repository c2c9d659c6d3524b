"""Distributions without a closed form: a user's own density, and the results of quadrature."""

from __future__ import annotations

import copy
from collections.abc import Callable
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from seleff._errors import InputError, warn
from seleff._typing import Array, Shape, Values
from seleff._validate import describe
from seleff.distributions.base import Distribution
from seleff.distributions.beta import any_beta, brief
from seleff.distributions.quadrature import (
    REACH,
    LogIntegrand,
    Panels,
    between,
    locate,
    on_all_cores,
)
from seleff.distributions.table import LOG_FLOOR, Table

#: A table leaves out the tails where the density is below e^-DEPTH of its peak.
DEPTH = 30.0
#: A table takes about 20 kB.
MAX_TABLES = 200_000

_LANDMARKS = special.ndtr([-6.5, -3.5, -1.5, 0.0, 1.5, 3.5, 6.5])


class Density(Distribution):
    """Any density on [0, 1], handled numerically.

    Parameters
    ----------
    pdf
        A function of the efficiency. It need not be normalised, may jump, and may be zero in
        places. It is called here and never again, so the result can be saved. A feature
        narrower than about 1e-4 can go unseen.

    Examples
    --------
    >>> Density(lambda x: x > 0.5).mean().round(6)
    np.float64(0.75)
    """

    _table: Table
    _rows: Array  # each bin's row of the table
    _kept: Array  # NaN marks an undefined bin
    _bounds: tuple[Array, Array]  # per row, the hard ends of the support on the table's scale

    def __init__(self, pdf: Callable[[Array], ArrayLike]) -> None:
        log_f = _log_density_of_logit(pdf)
        tails = np.array([6.0, 7, 8, 10, 12, 15, 20, 25, 30, 40, 60, 100, REACH])
        edges = np.r_[-tails[::-1], special.logit(np.linspace(0, 1, 201)[1:-1]), tails]
        table, log_total = Table.build(log_f, between(edges[None]), np.array([1e-8]), 1e-10, 1e-5)
        if log_total[0] < LOG_FLOOR:
            raise InputError("the density is zero everywhere on [0, 1]")
        if table.cdf(np.array(0), np.array([-100.0, 100.0])) @ [1, -1] + 1 > 1e-3:
            raise InputError("the density cannot be normalised: it diverges too fast at 0 or 1")
        least = table.log_values.min(axis=1)
        alive = np.flatnonzero(least > -600)
        part = slice(alive[0], alive[-1] + 1)
        self._table = Table(Panels(*(v[part] for v in table.panels)), table.log_values[part])
        self._rows, self._kept = np.array(0), np.array(1.0)
        # The support ends where the density drops to zero, not where it fades out of the floats.
        start, stop = self._table.span
        is_zero = np.r_[False, least < LOG_FLOOR, False]
        self._bounds = (
            np.where(is_zero[alive[0]] & (start > -40), start, -np.inf),
            np.where(is_zero[alive[-1] + 2] & (stop < 20), stop, np.inf),
        )

    @classmethod
    def _from_table(
        cls, table: Table, rows: Array, kept: Array, bounds: tuple[Array, Array]
    ) -> Self:
        density = cls.__new__(cls)
        density._table, density._rows, density._kept, density._bounds = table, rows, kept, bounds
        return density

    @classmethod
    def _tabulate(
        cls,
        log_f: LogIntegrand,
        landmarks: Array,
        shape: Shape,
        noise: Array,
        *,
        tolerance: float = 1e-8,
        single_peaked: bool = False,
        bounds: tuple[ArrayLike, ArrayLike] = (-np.inf, np.inf),
    ) -> Self:
        """The density of the log odds whose logarithm is `log_f`; `kept` is its integral."""
        count = len(landmarks)
        if count > MAX_TABLES:
            raise InputError(
                f"{count:,} bins are above the limit of {MAX_TABLES:,} for a posterior by "
                "quadrature; work on a slice of the bins at a time"
            )
        lower, upper = (np.broadcast_to(np.asarray(v, dtype=float), count) for v in bounds)
        # With no room between its bounds a density is zero, and its integral will say so.
        lower, upper = (
            np.where(lower < upper, lower, -np.inf),
            np.where(lower < upper, upper, np.inf),
        )
        start, stop = np.maximum(lower, -REACH)[:, None], np.minimum(upper, REACH)[:, None]
        points = np.clip(np.c_[start, np.nan_to_num(landmarks, nan=REACH), stop], start, stop)
        log_f = on_all_cores(log_f)
        panels = locate(log_f, points, DEPTH, single_peaked)
        table, log_total = Table.build(log_f, panels, noise, tolerance)
        kept = np.exp(np.minimum(log_total, 700)).reshape(shape)
        return cls._from_table(table, np.arange(count).reshape(shape), kept, (lower, upper))

    def keeping(self, kept: ArrayLike) -> Self:
        """The same density with another `kept`.

        Parameters
        ----------
        kept
            Per bin, the mass that survived truncation. NaN makes a bin undefined.

        Returns
        -------
        Density
            A copy.
        """
        density = copy.copy(self)
        density._kept = np.broadcast_to(np.asarray(kept, dtype=float), self.shape)
        return density

    @property
    def shape(self) -> Shape:
        return self._rows.shape

    @property
    def kept(self) -> Values:
        return self._kept.copy()[()]

    def support(self) -> tuple[Values, Values]:
        lower, upper = (self._defined(self._value(v[self._rows])) for v in self._bounds)
        return lower, upper

    def mean(self) -> Values:
        return self._defined(self._moments[0][self._rows])

    def var(self) -> Values:
        return self._defined(self._moments[1][self._rows])

    def cdf(self, x: ArrayLike) -> Values:
        t = self._position(np.asarray(x, dtype=float))
        below = np.where(t <= self._table.span[0][self._rows], 0, self._table.cdf(self._rows, t))
        return self._defined(below)

    def ppf(self, q: ArrayLike) -> Values:
        q = np.asarray(q, dtype=float)
        valid = (q >= 0) & (q <= 1)
        inside = self._value(self._table.ppf(self._rows, np.where(valid, q, 0.5)))
        return self._defined(np.select([q == 0, q == 1, valid], [*self.support(), inside], np.nan))

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: mean {brief(self.mean())}, std {brief(self.std())}>"

    @staticmethod
    def _value(t: Array) -> Array:
        return np.asarray(special.expit(t))

    @staticmethod
    def _position(x: Array) -> Array:
        return np.asarray(special.logit(np.clip(x, 0, 1)))

    def _defined(self, values: Array) -> Values:
        return np.where(np.isnan(self._kept), np.nan, values)[()]

    @property
    def _moments(self) -> tuple[Array, Array]:
        return self._integrated_moments

    @cached_property
    def _integrated_moments(self) -> tuple[Array, Array]:
        # Work with the smaller of x and 1 - x, which holds the digits.
        sign = np.where(self._table.expect(lambda _, t: t) > 0, -1.0, 1.0)
        mean = self._table.expect(lambda rows, t: special.expit(sign[rows] * t))
        var = self._table.expect(lambda rows, t: (special.expit(sign[rows] * t) - mean[rows]) ** 2)
        return np.where(sign > 0, mean, 1 - mean), var

    @cached_property
    def _row_landmarks(self) -> Array:
        rows = np.arange(len(self._bounds[0]))[:, None]
        start, stop = self._table.span
        return np.column_stack([start, self._table.ppf(rows, _LANDMARKS), stop])

    def given_counts(self, passed: Array, failed: Array) -> Distribution:
        return posterior(self, passed, failed)

    def take(self, bins: Array) -> Self:
        taken = copy.copy(self)
        taken._rows, taken._kept = self._rows.ravel()[bins], self._kept.ravel()[bins]
        return taken

    def _log_density_at(self, t: Array) -> Array:
        """The log density of the table's own variable."""
        lower, upper = (bound[self._rows] for bound in self._bounds)
        inside = self._table.log_density(self._rows, t)
        return np.asarray(np.where((t < lower) | (t > upper), -np.inf, inside) + 0 * self._kept)

    def _log_density(self, odds: Array) -> Array:
        t = np.log(odds)
        return np.asarray(self._log_density_at(t) - t + 2 * np.log1p(odds))

    def inverse_moments(self) -> tuple[Array, Array]:
        mean = self._table.expect(lambda _, t: np.exp(-t))
        variance = self._table.expect(lambda rows, t: (np.exp(-t) - mean[rows]) ** 2)
        # A density that falls as x^(a-1) towards zero has inverse moments of order below a.
        power = np.where(np.isfinite(self._bounds[0]), np.inf, self._table.slopes[0])
        mean, variance = (
            np.where(power > 1.05, 1 + mean, np.inf),
            np.where(power > 2.05, variance, np.inf),
        )
        return self._defined(mean[self._rows]), self._defined(variance[self._rows])

    def _landmarks(self) -> Array:
        return np.asarray(self._row_landmarks[self._rows])


def posterior(prior: Distribution, passed: Array, failed: Array, shift: ArrayLike = 0.0) -> Density:
    """`prior` times the likelihood q^passed (1 - q)^failed, with logit q = logit x - `shift`."""
    shape = np.broadcast_shapes(prior.shape, passed.shape)
    flat = prior._flat(shape)
    likelihood = any_beta(passed + 1, failed + 1)._flat(shape)
    offset = np.broadcast_to(shift, shape).ravel()

    def log_f(rows: Array, t: Array) -> Array:
        log_prior = flat.take(rows)._log_density(np.exp(t)) + log_jacobian(t)
        return np.asarray(log_prior + likelihood.take(rows)._log_density(np.exp(t - offset[rows])))

    # A table's own edges hold its jumps and narrow peaks.
    marks = flat._table.edges()[flat._rows] if isinstance(flat, Density) else flat._landmarks()
    density = Density._tabulate(
        log_f,
        np.c_[marks, likelihood._landmarks() + offset[:, None]],
        shape,
        flat._noise() + likelihood._noise(),
        bounds=tuple(special.logit(flat.support())),
    )
    density = density.keeping(np.where(np.isnan(prior.kept), np.nan, 1.0))
    if isinstance(flat, Density):
        centre = density._table.expect(lambda _, t: t)
        # Near 0 and 1 the table continues as a power law, which is right.
        unknown = ~flat._table.resolves(flat._rows, centre) & (np.abs(centre) < 15)
        unknown &= ~np.isnan(flat._kept)
        if unknown.any():
            text = (
                "the counts contradict the prior so strongly that the posterior lies beyond the "
                "prior's table, and cannot be trusted; use a Beta, or a prior with wider tails"
            )
            warn(describe(unknown.reshape(shape), lambda _: text))
    return density


def log_jacobian(t: Array) -> Array:
    """log dx/dt at x = expit(t)."""
    return np.asarray(-np.abs(t) - 2 * np.log1p(np.exp(-np.abs(t))))


def _log_density_of_logit(pdf: Callable[[Array], ArrayLike]) -> LogIntegrand:
    """A user's density on [0, 1] as a log density of the log odds."""
    if not callable(pdf):
        raise InputError(f"a density must be a function of the efficiency, got {pdf!r:.80}")

    def inside(t: Array) -> Array:
        x = special.expit(t)
        try:
            values = np.broadcast_to(np.asarray(pdf(x), dtype=float), x.shape)
        except (TypeError, ValueError):  # written for one number at a time
            values = np.vectorize(pdf, otypes=[float])(x)
        bad = ~(values >= 0) | np.isinf(values)
        if bad.any():
            raise InputError(
                f"the density is {values[bad][0]:g} at {x[bad][0]:g}; it must be finite and not "
                "negative inside (0, 1)"
            )
        # Subnormal values have too few digits to tabulate. The Jacobian is taken at the rounded
        # x, which cancels most of the rounding of a density that diverges at 1.
        rounded = special.logit(x)
        return np.asarray(np.log(values * (values > 1e-300)) + log_jacobian(rounded))

    def log_f(rows: Array, t: Array) -> Array:
        # Floats run out near 1, so beyond these ends the density continues as a power law.
        ends = inside(np.array([-40.0, -39.0, 19.0, 20.0]))
        left, right = np.nan_to_num([ends[1] - ends[0], ends[2] - ends[3]], nan=1, posinf=1e3)
        beyond = left * np.maximum(-40 - t, 0) + right * np.maximum(t - 20, 0)
        return np.asarray(inside(np.clip(t, -40, 20)) - beyond)

    return log_f
