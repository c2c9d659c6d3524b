"""A sample, reduced to what a sum over it needs for any values of the map.

Events with one object come to a weight in each bin of the map. Those with several do not, and there
may be millions of kinds of them. Around the map's central value, their sum is kept exactly to first
order. What remains is small, and is taken from a random choice of the events, or from all if they
are few.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from seleff._typing import Array

#: About so many events with several objects are kept; in a histogram, at least so many in a bin.
_KEPT, _KEPT_IN_A_BIN = 10_000, 1_000
_TINY = 1e-100


@dataclass(frozen=True)
class Rule:
    """How an event's value follows from each factor's efficiencies, shaped (factor, bin, ...).

    `objects` is a sparse matrix of how many each event has in each bin.
    """

    powers: tuple[int, ...]
    is_any: bool

    def of_one(self, e: Array) -> Array:
        """The value of an event with one object, in each bin."""
        return np.asarray(np.prod(self._raised(e), axis=0))

    def of_several(self, objects: Any, e: Array) -> Array:
        """Each event's value."""
        if not self.is_any:
            return np.asarray(np.exp(objects @ np.log(np.maximum(self.of_one(e), _TINY))))
        return self.of_one(np.array([-np.expm1(self._log_none(objects, one)) for one in e]))

    def coordinates(self, e: Array) -> Array:
        """What an event's value is most nearly linear in."""
        return e if self.is_any else self._raised(e)

    def elasticities(self, objects: Any, e: Array) -> list[tuple[Array, Array]]:
        """For each factor, d log(value) / d log(coordinate): a part by event, and one by bin."""
        if not self.is_any:
            return [(np.ones(objects.shape[0]), np.ones(len(one))) for one in e]
        each = zip(self.powers, np.clip(e, _TINY, 1 - 1e-16), strict=True)
        with np.errstate(over="ignore"):
            return [(p / np.expm1(-self._log_none(objects, v)), v / (1 - v)) for p, v in each]

    def _raised(self, e: Array) -> Array:
        each = zip(self.powers, e, strict=True)
        return np.array([v if power > 0 else 1 / np.maximum(v, _TINY) for power, v in each])

    @staticmethod
    def _log_none(objects: Any, e: Array) -> Array:
        return np.asarray(objects @ np.log1p(-np.clip(e, _TINY, 1 - 1e-16)))


@dataclass(frozen=True, eq=False)
class Terms:
    """The sum in each row of a histogram, as a function of the map. Rows are the last axis."""

    #: The events, and their sum of weights.
    events: Array
    sumw: Array
    #: Shaped (bin, row): the weight of all objects without its sign, and of those that are alone.
    objects: Array
    alone: Array
    #: What the events that are not kept add: a number, and slopes shaped (factor, bin, row).
    constant: Array
    slopes: Array
    #: The events that are kept: each one's row and weight, and where its objects' bins begin.
    rows: Array
    weights: Array
    starts: Array
    bins: Array

    @cached_property
    def kept(self) -> Any:
        return _matrix(self.starts, self.bins, len(self.alone))

    def __call__(self, rule: Rule, e: Array) -> Array:
        """The sums shaped (row, draw), for efficiencies shaped (factor, bin, draw)."""
        sums = self.constant[:, None] + self.alone.T @ rule.of_one(e)
        if self.slopes.any():
            sums += np.tensordot(self.slopes, rule.coordinates(e), ((0, 1), (0, 1)))
        if len(self.rows):
            sums += _by_row(self.rows, self.weights, len(sums)) @ rule.of_several(self.kept, e)
        return np.asarray(sums)

    def moved(self, onto: Array) -> Terms:
        """The terms over other rows. `onto` is 1 where an old row goes into a new one."""
        sums = ("events", "sumw", "objects", "alone", "constant", "slopes")
        stays = np.asarray(onto.any(axis=1))[self.rows]
        kept = self.kept[stays]
        return replace(
            self,
            **{name: getattr(self, name) @ onto for name in sums},
            rows=onto.argmax(axis=1)[self.rows[stays]],
            weights=self.weights[stays],
            starts=kept.indptr,
            bins=kept.indices,
        )


class Collector:
    """Reduces events to `Terms`, a chunk at a time, in memory that does not grow."""

    def __init__(self, rule: Rule, centre: Array, rows: int, rng: np.random.Generator) -> None:
        self._rule, self._centre, self._rng, self._rows = rule, centre, rng, rows
        self._events, self._sumw, self._constant, self._count, self._size = np.zeros((5, rows))
        self._objects, self._alone = np.zeros((2, centre.shape[1], rows))
        self._slopes = np.zeros((*centre.shape, rows))
        #: By factor and bin, the sums of the objects' elasticities and of their squares.
        self._elasticities = np.zeros((2, *centre.shape))
        self._kept = _matrix(np.zeros(1, int), np.zeros(0, int), centre.shape[1])
        #: The row, the weight and the random number of each kept event.
        self._about = [np.zeros(0, int), np.zeros(0), np.zeros(0)]

    def add(self, bins: Array, counts: Array | None, rows: Array, weights: Array) -> None:
        """Add events. `bins` are those of their objects, of which each has `counts`, or one."""
        self._events += np.bincount(rows, minlength=self._rows)
        self._sumw += np.bincount(rows, weights, self._rows)
        if counts is None:
            return self._add_alone(bins, rows, weights)
        starts = np.r_[0, np.cumsum(counts)]
        none, one, several = counts == 0, counts == 1, (counts > 1) & (weights != 0)
        if not self._rule.is_any or sum(self._rule.powers) == 0:  # else such an event fails
            self._constant += np.bincount(rows[none], weights[none], self._rows)
        self._add_alone(bins[starts[:-1][one]], rows[one], weights[one])
        objects = _matrix(starts, bins, len(self._alone))[several]
        return self._add_several(objects, rows[several], weights[several])

    @property
    def curvature(self) -> Array:
        """By factor and bin, as `matched_prior` takes it."""
        first, second = self._elasticities
        of_inverse = np.where(first > 0, second / np.where(first > 0, first, 1), 1)
        return np.asarray(of_inverse * np.less(self._rule.powers, 0)[:, None])

    def terms(self) -> Terms:
        """All that has been added. Each kept event stands for those like it that were not."""
        rows, weights, _ = self._about
        scaled = weights / self._chances(rows, weights)
        constant, slopes = self._first_order(self._kept, rows, weights - scaled)
        sums = self._events, self._sumw, self._objects, self._alone
        kept = rows, scaled, self._kept.indptr, self._kept.indices
        return Terms(*sums, self._constant + constant, self._slopes + slopes, *kept)

    def _add_alone(self, bins: Array, rows: Array, weights: Array) -> None:
        cells, shape = bins * self._rows + rows, self._alone.shape
        sizes = np.bincount(cells, np.abs(weights), self._alone.size).reshape(shape)
        self._alone += np.bincount(cells, weights, self._alone.size).reshape(shape)
        self._objects += sizes
        self._elasticities += sizes.sum(axis=1) * self._rule.of_one(self._centre)

    def _add_several(self, objects: Any, rows: Array, weights: Array) -> None:
        sizes = np.abs(weights)
        self._objects += (_by_row(rows, sizes, self._rows) @ objects).toarray().T
        self._count += np.bincount(rows, minlength=self._rows)
        self._size += np.bincount(rows, sizes, self._rows)
        values = sizes * self._rule.of_several(objects, self._centre)
        for i, (of_event, of_bin) in enumerate(self._rule.elasticities(objects, self._centre)):
            for n in (1, 2):
                self._elasticities[n - 1, i] += (values * abs(of_event) ** n) @ objects * of_bin**n

        # The chances only fall as more events come, so one that is let go is never needed again.
        new = rows, weights, self._rng.random(len(rows))
        rows, weights, lots = map(np.concatenate, zip(self._about, new, strict=True))
        objects = sparse.vstack([self._kept, objects], "csr")
        stays = lots < self._chances(rows, weights)
        constant, slopes = self._first_order(objects, rows, np.where(stays, 0, weights))
        self._constant += constant
        self._slopes += slopes
        self._kept, self._about = objects[stays], [rows[stays], weights[stays], lots[stays]]

    def _chances(self, rows: Array, weights: Array) -> Array:
        most = max(_KEPT / self._rows, _KEPT_IN_A_BIN)
        share = np.maximum(np.abs(weights) / self._size[rows], 1 / self._count[rows])
        return np.asarray(np.minimum(most * share, 1))

    def _first_order(self, objects: Any, rows: Array, weights: Array) -> tuple[Array, Array]:
        """The constant and the slopes of these events' sum, near the centre."""
        values = weights * self._rule.of_several(objects, self._centre)
        each: Sequence[Array] = [
            ((_by_row(rows, values * of_event, self._rows) @ objects).toarray() * of_bin).T
            for of_event, of_bin in self._rule.elasticities(objects, self._centre)
        ]
        constant = np.bincount(rows, values, self._rows) - np.sum(each, axis=(0, 1))
        return constant, each / np.maximum(self._rule.coordinates(self._centre), _TINY)[..., None]


def _matrix(starts: Array, bins: Array, size: int) -> Any:
    return sparse.csr_array(
        (np.ones(len(bins)), np.array(bins), np.array(starts)), (len(starts) - 1, size)
    )


def _by_row(rows: Array, weights: Array, size: int) -> Any:
    """The sparse matrix that adds the weighted events of each row."""
    return sparse.csc_array((weights, rows, np.arange(len(rows) + 1)), (size, len(rows))).tocsr()
