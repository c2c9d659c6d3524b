"""Adaptive Gauss-Legendre quadrature of many positive integrands at once, in logarithms.

SciPy's vectorised rules subdivide all integrands alike. Here each bin peaks at its own place with
its own width, and may be as small as 1e-300, so each *row* gets its own panels.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from seleff._threads import in_threads
from seleff._typing import Array

#: ``log_f(rows, t)``: the log integrand of `rows`, shape (n, 1), at points `t`, shape (n, m).
LogIntegrand = Callable[[Array, Array], Array]

ORDER = 16
NODES, WEIGHTS = legendre.leggauss(ORDER)
#: Values at the nodes, times this, are the coefficients of their Legendre series.
TO_SERIES = legendre.legvander(NODES, ORDER - 1) * WEIGHTS[:, None] * (np.arange(ORDER) + 0.5)

#: Log odds stay within this, so that a product of two odds is still a float.
REACH = 300.0
#: Stands for log 0, so that differences of logarithms are never NaN.
LOG_ZERO = -1e290

_CHUNK = 16_384  # points evaluated at once: small enough to stay in the processor's cache
_SHARE = 768  # points that one thread takes at a time
_MAX_OPEN = 512  # unresolved panels of one row; more means noise, which splitting cannot cure


class Panels(NamedTuple):
    """Intervals, each of one row."""

    rows: Array
    low: Array
    high: Array

    def where(self, mask: Array) -> Panels:
        return Panels(self.rows[mask], self.low[mask], self.high[mask])

    def nodes(self) -> Array:
        return np.asarray(self.low[:, None] + (self.high - self.low)[:, None] * (NODES + 1) / 2)

    def halved(self) -> Panels:
        middle = (self.low + self.high) / 2
        return Panels(np.tile(self.rows, 2), np.r_[self.low, middle], np.r_[middle, self.high])


class Round(NamedTuple):
    """Panels with the integrand at their nodes."""

    panels: Panels
    log_values: Array
    scaled: Array  # the integrand, over its largest value on the panel
    log_mass: Array
    log_total: Array  # of the panel's whole row

    @property
    def share(self) -> Array:
        return np.asarray(np.exp(self.log_mass - self.log_total))


def evaluate(log_f: LogIntegrand, rows: Array, points: Array) -> Array:
    """The log integrand at `points`, finite everywhere."""
    values = np.empty(points.shape)
    step = max(1, _CHUNK // points.shape[1])
    with np.errstate(all="ignore"):
        for start in range(0, len(rows), step):
            part = slice(start, start + step)
            values[part] = log_f(rows[part, None], points[part])
    values[~np.isfinite(values)] = LOG_ZERO
    return values


def on_all_cores(log_f: LogIntegrand) -> LogIntegrand:
    """`log_f`, sharing large requests between threads: for one that is itself an integral."""

    def shared(rows: Array, t: Array) -> Array:
        starts = range(0, len(rows), step := max(1, _SHARE // t.shape[1]))
        parts = in_threads(
            lambda i: evaluate(log_f, rows[i : i + step, 0], t[i : i + step]), starts
        )
        return np.concatenate(parts)

    return shared


def roughness(values: Array) -> Array:
    """How far each panel's values are from a polynomial: its last two Legendre coefficients."""
    last = np.abs(values @ TO_SERIES[:, -2:])
    return np.asarray(last[:, 0] + last[:, 1])


def between(edges: Array) -> Panels:
    """The panels between each row's sorted `edges`, without the empty ones."""
    rows = np.repeat(np.arange(len(edges)), edges.shape[1] - 1)
    panels = Panels(rows, edges[:, :-1].ravel(), edges[:, 1:].ravel())
    return panels.where(panels.high > panels.low)


def locate(log_f: LogIntegrand, landmarks: Array, depth: float, single_peaked: bool) -> Panels:
    """First panels, between the landmarks where the integrand is within e^-depth of its peak."""
    points = np.sort(landmarks, axis=1)
    rows, last = np.arange(len(points)), points.shape[1] - 1
    values = evaluate(log_f, rows, points)
    best = np.argmax(values, axis=1)
    alive = values >= values[rows, best, None] - depth
    start = points[rows, np.maximum(np.argmax(alive, axis=1) - 1, 0)]
    stop = points[rows, np.minimum(last - np.argmax(alive[:, ::-1], axis=1) + 1, last)]
    if single_peaked:
        return between(np.stack([start, points[rows, best], stop], axis=1))
    return between(np.clip(points, start[:, None], stop[:, None]))


def log_sum(log_terms: Array, rows: Array, count: int) -> Array:
    """The logarithm of each row's sum of terms."""
    peak = np.full(count, LOG_ZERO)
    np.maximum.at(peak, rows, log_terms)
    total = np.bincount(rows, np.exp(log_terms - peak[rows]), minlength=count)
    return np.asarray(peak + np.log(np.maximum(total, 1e-300)))


def refine(
    log_f: LogIntegrand, panels: Panels, count: int, unresolved: Callable[[Round], Array]
) -> Iterator[tuple[Round, Array]]:
    """Halve panels until none is `unresolved`. Yields each round, and which panels are final."""
    settled = np.full(count, LOG_ZERO)
    while len(panels.rows):
        rows, width = panels.rows, panels.high - panels.low
        log_values = evaluate(log_f, rows, panels.nodes())
        peak = log_values.max(axis=1)
        scaled = np.exp(np.maximum(log_values - peak[:, None], -700))
        log_mass = peak + np.log(scaled @ WEIGHTS * width / 2)
        total = np.logaddexp(settled, log_sum(log_mass, rows, count))
        current = Round(panels, log_values, scaled, log_mass, total[rows])

        split = unresolved(current) & (width > 1e-13 * (1 + np.abs(panels.low)))
        split &= np.bincount(rows[split], minlength=count)[rows] <= _MAX_OPEN
        yield current, ~split
        settled = np.logaddexp(settled, log_sum(log_mass[~split], rows[~split], count))
        panels = panels.where(split).halved()


def log_integral(
    log_f: LogIntegrand,
    landmarks: Array,
    noise: Array,
    tolerance: float,
    single_peaked: bool,
    negligible: float,
) -> Array:
    """The log of each row's integral over the span of its `landmarks`, to a relative tolerance.

    A panel whose log mass is below `negligible` is not refined.
    """
    # On a smooth integrand Gauss's rule errs by less than the square of the roughness.
    allowed = np.sqrt(tolerance) if single_peaked else 30 * tolerance

    def unresolved(current: Round) -> Array:
        rough = roughness(current.scaled) / (current.scaled @ WEIGHTS / 2)
        error = rough * (np.sqrt(current.share) if single_peaked else current.share)
        rounding = noise[current.panels.rows] + 1e-14 * np.abs(current.log_mass)
        return np.asarray((error > allowed) & (rough > rounding) & (current.log_mass > negligible))

    count = len(landmarks)
    total = np.full(count, LOG_ZERO)
    panels = locate(log_f, landmarks, 2 - np.log(tolerance), single_peaked)
    for current, final in refine(log_f, panels, count, unresolved):
        part = log_sum(current.log_mass[final], current.panels.rows[final], count)
        total = np.logaddexp(total, part)
    return total
