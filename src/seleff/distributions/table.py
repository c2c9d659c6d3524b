"""Densities on the real line, one per row, stored as polynomials on adaptive panels."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre

from seleff._typing import Array
from seleff.distributions.quadrature import (
    NODES,
    ORDER,
    TO_SERIES,
    WEIGHTS,
    LogIntegrand,
    Panels,
    Round,
    evaluate,
    log_sum,
    refine,
    roughness,
)

#: Legendre coefficients, times this, are the coefficients of rising powers.
_TO_POWERS = np.array([np.pad(legendre.leg2poly(row), (0, ORDER))[:ORDER] for row in np.eye(ORDER)])
#: Below this a float underflows, so the density counts as zero.
LOG_FLOOR = -800.0


def _horner(coefficients: Array, panel: Array, s: Array) -> Array:
    value = coefficients[-1].take(panel) * s
    for row in coefficients[-2:0:-1]:
        value += row.take(panel)
        value *= s
    return np.asarray(value + coefficients[0].take(panel))


def _hides_mass(log_f: LogIntegrand, current: Round, among: Array, least_share: float) -> Array:
    """Whether a steep tail lies between an end of the panel and its nearest node.

    Beside a narrow peak, every node of a wide panel can miss it.
    """
    rows, low, high = current.panels.where(among)
    if not len(rows):
        return np.zeros(0, dtype=bool)
    inset = 1e-9 * (high - low)  # a jump right at the end belongs to the neighbour
    ends = evaluate(log_f, rows, np.column_stack([low + inset, high - inset]))
    log_gap = np.log((high - low) * (1 - NODES[-1]) / 2)
    matters = ends + (log_gap - current.log_total[among])[:, None] > np.log(least_share)
    return np.asarray((matters & (ends > current.log_values[among][:, [0, -1]] + 1)).any(axis=1))


@dataclass(frozen=True, eq=False)
class Table:
    """Normalised log densities at the Gauss nodes of panels, sorted by row and position."""

    panels: Panels
    log_values: Array

    @classmethod
    def build(
        cls,
        log_f: LogIntegrand,
        panels: Panels,
        noise: Array,
        tolerance: float,
        tail_tolerance: float = 0.01,
    ) -> tuple[Table, Array]:
        """Tabulate `log_f`. Also returns the log of each row's integral.

        `tolerance` bounds a panel's error as a share of the whole mass; `tail_tolerance` bounds
        the error of the log density where there is little mass.
        """
        least_share = 1e-13 if tail_tolerance >= 0.01 else -1.0

        def log_is_rough(current: Round) -> Array:
            peak = current.log_values.max(axis=1, keepdims=True)
            rough = roughness(np.maximum(current.log_values - peak, -1e6))
            in_tail = (rough > tail_tolerance) & (current.share > least_share)
            too_rough = (rough * current.share > tolerance) | in_tail
            split = np.asarray(too_rough & (rough > noise[current.panels.rows]))
            split[~split] = _hides_mass(log_f, current, ~split, tolerance / 1e4)
            return split

        def density_is_rough(current: Round) -> Array:
            rough = roughness(current.scaled)
            return np.asarray((rough > 1e-10) & (rough * current.share > 1e-19))

        # The logarithm is close to a parabola, so few costly evaluations pin it. Its exponential
        # needs finer panels, which are filled from that first, coarse table.
        count = len(noise)
        coarse, first = cls._collect(refine(log_f, panels, count, log_is_rough), count)
        rounds = refine(coarse.log_density, coarse.panels, count, density_is_rough)
        fine, second = cls._collect(rounds, count)
        return fine, first + second

    @classmethod
    def _collect(cls, rounds: Iterable[tuple[Round, Array]], count: int) -> tuple[Table, Array]:
        parts = [(*r.panels.where(ok), r.log_values[ok], r.log_mass[ok]) for r, ok in rounds]
        rows, low, high, log_values, log_mass = map(np.concatenate, zip(*parts, strict=True))
        log_total = log_sum(log_mass, rows, count)
        order = np.lexsort((low, rows))
        normalised = np.maximum(log_values - log_total[rows, None], -1e6)
        return cls(Panels(rows, low, high).where(order), normalised[order]), log_total

    @cached_property
    def first(self) -> Array:
        """Each row's first panel."""
        return np.flatnonzero(np.diff(self.panels.rows, prepend=-1))

    @cached_property
    def last(self) -> Array:
        """Each row's last panel."""
        return np.asarray(np.append(self.first[1:], len(self.panels.rows)) - 1)

    @cached_property
    def span(self) -> tuple[Array, Array]:
        """Where each row's table starts and stops."""
        return self.panels.low[self.first], self.panels.high[self.last]

    @cached_property
    def slopes(self) -> tuple[Array, Array]:
        """How fast the log density falls beyond the start and the stop of each row."""
        rise = (self.log_values[:, -1] - self.log_values[:, 0]) / (2 * NODES[-1] * self._half)
        return np.maximum(rise[self.first], 1e-3), np.maximum(-rise[self.last], 1e-3)

    def edges(self) -> Array:
        """Each row's panel edges, padded with its last."""
        panel = self.first[:, None] + np.arange(np.max(self.last - self.first) + 1)
        highs = self.panels.high[np.minimum(panel, self.last[:, None])]
        return np.column_stack([self.span[0], highs])

    def log_density(self, rows: Array, t: Array) -> Array:
        """The log density, continued along straight lines beyond the table."""
        panel, s = self._find(rows, t)
        powers, ceiling = self._log_polynomials
        inside = np.minimum(_horner(powers, panel, s), ceiling.take(panel))
        (start, stop), (left, right) = self.span, self.slopes
        beyond = np.maximum(left[rows] * (start[rows] - t), right[rows] * (t - stop[rows]))
        return np.asarray(inside - np.maximum(beyond, 0))

    def resolves(self, rows: Array, t: Array) -> Array:
        """Whether `log_density` rests on the function itself there, and is no mere extension."""
        inside = (t >= self.span[0][rows]) & (t <= self.span[1][rows])
        return np.asarray(inside & (roughness(self.log_values[self._find(rows, t)[0]]) < 0.1))

    def cdf(self, rows: Array, t: Array) -> Array:
        panel, s = self._find(rows, t)
        within = np.clip(_horner(self._integrals, panel, s), 0, self._mass[panel])
        return np.where(t >= self.span[1][rows], 1.0, np.minimum(self._below[panel] + within, 1))

    def ppf(self, rows: Array, q: Array) -> Array:
        # Complex numbers sort by real part first, which finds the row and the panel at once.
        panel = np.searchsorted(self._cumulative_keys, rows + 1j * q, side="right") - 1
        panel = np.clip(panel, self.first[rows], self.last[rows])
        wanted = np.clip(q - self._below[panel], 0, self._mass[panel])
        low, high = np.full(panel.shape, -1.0), np.full(panel.shape, 1.0)
        s = 2 * wanted / np.maximum(self._mass[panel], 1e-300) - 1
        # Newton's method on the panel's polynomial, kept inside a shrinking bracket.
        for _ in range(50):
            excess = _horner(self._integrals, panel, s) - wanted
            low, high = np.where(excess < 0, s, low), np.where(excess < 0, high, s)
            step = excess / np.maximum(_horner(self._densities, panel, s), 1e-300)
            guess = s - step
            s = np.where((guess >= low) & (guess <= high), guess, (low + high) / 2)
            if not np.any((np.abs(step) > 1e-7) & (high - low > 1e-10)):
                break
        return np.asarray(self.panels.low[panel] + (s + 1) * self._half[panel])

    def expect(self, function: Callable[[Array, Array], Array]) -> Array:
        """Each row's mean of ``function(rows, t)``."""
        values = function(self.panels.rows[:, None], self.panels.nodes()) * np.exp(self.log_values)
        return np.bincount(self.panels.rows, values @ WEIGHTS * self._half)

    def _find(self, rows: Array, t: Array) -> tuple[Array, Array]:
        """The panel of each point, and its place there on a scale from -1 to 1."""
        panel = np.searchsorted(self._keys, self._key(rows, t), side="right") - 1
        s = (t - self.panels.low.take(panel)) / self._half.take(panel) - 1
        return panel, np.clip(s, -1, 1)

    def _key(self, rows: Array, t: Array) -> Array:
        start, stop = self.span[0][rows], self.span[1][rows]
        return np.asarray(2 * rows + np.clip((t - start) / (stop - start), 0, 1))

    @cached_property
    def _keys(self) -> Array:
        return self._key(self.panels.rows, self.panels.low)

    @cached_property
    def _half(self) -> Array:
        return np.asarray((self.panels.high - self.panels.low) / 2)

    @cached_property
    def _log_polynomials(self) -> tuple[Array, Array]:
        """Powers of the log density, and a ceiling that stops them overshooting at a jump."""
        peak = self.log_values.max(axis=1)
        values = self.log_values - peak[:, None]
        rough = roughness(values) > 1
        values[rough] = values[rough].mean(axis=1, keepdims=True)
        powers = (values @ TO_SERIES) @ _TO_POWERS
        powers[:, 0] += peak
        return np.ascontiguousarray(powers.T), peak + 1 - 0.02 * values.min(axis=1)

    @cached_property
    def _densities(self) -> Array:
        series = (np.exp(self.log_values) * self._half[:, None]) @ TO_SERIES
        return np.ascontiguousarray((series @ _TO_POWERS).T)

    @cached_property
    def _integrals(self) -> Array:
        return np.asarray(np.polynomial.polynomial.polyint(self._densities, lbnd=-1))

    @cached_property
    def _mass(self) -> Array:
        return np.asarray(np.exp(self.log_values) @ WEIGHTS * self._half)

    @cached_property
    def _below(self) -> Array:
        """The mass below each panel, summed row by row so that small tails keep their digits."""
        below = np.zeros(len(self._mass))
        for offset in range(1, int(np.max(self.last - self.first)) + 1):
            panel = (self.first + offset)[self.first + offset <= self.last]
            below[panel] = below[panel - 1] + self._mass[panel - 1]
        return below

    @cached_property
    def _cumulative_keys(self) -> Array:
        return np.asarray(self.panels.rows + 1j * self._below)
