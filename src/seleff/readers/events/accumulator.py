"""Binning events, chunk by chunk, in memory that does not grow with their number."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from seleff._errors import InputError
from seleff._lazy import ak, bh
from seleff._typing import Array
from seleff.core.axes import Axis
from seleff.core.groups import dispersion_of, pair_sums
from seleff.core.weight_sums import SAME_WEIGHT, Sums
from seleff.readers.events.columns import FALSE, TRUE, UNDECIDED, is_jagged

_HUGE = 1e300


class Accumulator:
    """Counts and sums of weights, by sign, outcome and bin. Bins are [low, high), as in ROOT.

    Attributes
    ----------
    seen
        How many events were ``read``, ``unselected`` and ``kept``.
    dropped
        How many of the selected ones were left out, by cause.
    of_objects, repeats_events
        Whether objects were counted; and whether an event's outcome was counted for each of them.
    has_undecided
        Whether a selected event was left out because it neither passed nor failed.
    """

    def __init__(self, axes: Sequence[Axis]) -> None:
        self.axes = tuple(axes)
        self._edges = [np.asarray(axis.edges) for axis in axes]
        closed = {"underflow": False, "overflow": False}
        filled = [bh.axis.Integer(0, 4, **closed)]
        filled += [
            bh.axis.Variable(np.clip(e, -2 * _HUGE, 2 * _HUGE), **closed) for e in self._edges
        ]
        self._counts = bh.Histogram(*filled)
        self._sums = bh.Histogram(*filled, storage=bh.storage.Weight())
        self._least, self._most = np.inf, 0.0
        self.seen = Counter(read=0, unselected=0, kept=0)
        self.dropped: Counter[str] = Counter()
        self.of_objects = self.repeats_events = self.has_undecided = False
        #: The `pair_sums` of each bin, and of all bins as one.
        self._pairs: list[Array] = []

    def fill(
        self, passed: Any, x: Sequence[Any], weights: Any, selection: Any, group: Any = None
    ) -> None:
        """Add events, or their objects. `passed` and `selection` are conditions.

        Entries with the same number in `group` are of one event, as the objects of a list are.
        """
        given = {"passed": passed, "weights": weights, "selection": selection, "group": group}
        given |= {f"x ({axis.name})": values for axis, values in zip(self.axes, x, strict=True)}
        columns = self._flat({name: v for name, v in given.items() if v is not None})
        passed, w = columns["passed"], columns.get("weights")
        x = [columns[f"x ({axis.name})"] for axis in self.axes]

        selected = np.ones(len(passed), dtype=bool)
        usable = passed != UNDECIDED
        undecided = ~usable
        if selection is not None:
            selected = columns["selection"] != FALSE
            usable &= columns["selection"] == TRUE
        self.has_undecided |= bool(np.any(undecided & selected))
        if w is not None:
            usable &= np.isfinite(w)
        inside = np.ones(len(passed), dtype=bool)
        for values, edges in zip(x, self._edges, strict=True):
            usable &= ~np.isnan(values)
            inside &= (values >= edges[0]) & ((values < edges[-1]) | (edges[-1] == np.inf))
        inside &= usable
        wanted, whole, kept = (int(np.count_nonzero(v)) for v in (selected, usable, inside))
        self.seen.update(read=len(passed), unselected=len(passed) - wanted, kept=kept)
        self.dropped += Counter(nan=wanted - whole, outside=whole - kept)

        used = np.flatnonzero(inside if w is None else inside & (w != 0))
        if len(used):
            x = [_finite(values.take(used)) for values in x]
            self._add(
                (passed.take(used) == FALSE).view(np.int8), x, None if w is None else w.take(used)
            )
            if "group" in columns:
                weights = np.ones(len(used)) if w is None else w.take(used).astype(float)
                self._add_pairs(columns["group"].take(used), passed.take(used) == FALSE, x, weights)

    def _add_pairs(self, group: Array, failed: Array, x: list[Array], w: Array) -> None:
        if not np.all(group[1:] > group[:-1]):  # else each entry is alone
            shape = tuple(axis.size for axis in self.axes)
            places = zip(self._edges, x, strict=True)
            index = [np.searchsorted(edges[1:-1], values, "right") for edges, values in places]
            cell = np.ravel_multi_index(index, shape) if shape else np.zeros(len(w), int)
            each = pair_sums(group, cell, failed, w, math.prod(shape)).reshape(4, *shape)
            found = [each, pair_sums(group, 0 * cell, failed, w, 1)[:, 0]]
            self._pairs = [a + b for a, b in zip(found, self._pairs or (0, 0), strict=True)]

    @property
    def dispersion_across_bins(self) -> float | None:
        """That of all bins as one, if it is more than the pairs within each bin explain."""
        if not self._pairs or not self.axes:
            return None
        net, within = self.sums().net(), self._pairs[0].reshape(4, -1).sum(axis=1)
        sumw, sumw2 = (values.reshape(2, -1).sum(axis=1) for values in (net.sumw, net.sumw2))
        found = dispersion_of(self._pairs[1] - within, sumw, sumw2)
        return None if found is None else float(found)

    def _add(self, failed: Array, x: list[Array], w: Array | None) -> None:
        size = np.ones(1) if w is None else np.abs(w, dtype=float)
        cell = failed if w is None else failed + 2 * (w < 0).view(np.int8)
        self._least, self._most = min(size.min(), self._least), max(size.max(), self._most)
        if self._has_one_size:
            self._counts.fill(cell, *x)
        if w is not None:
            self._sums.fill(cell, *x, weight=size)

    @property
    def _has_one_size(self) -> bool:
        return bool(self._most <= self._least * (1 + SAME_WEIGHT))

    def sums(self) -> Sums:
        """All that has been filled."""
        return replace(self._plain_sums(), pairs=self._pairs[0] if self._pairs else None)

    def _plain_sums(self) -> Sums:
        shape = (2, 2, *(axis.size for axis in self.axes))
        if self._has_one_size:
            return Sums.of_counts(self._counts.values().reshape(shape), float(self._most) or 1.0)
        return Sums(
            *(v.reshape(shape).copy() for v in (self._sums.values(), self._sums.variances()))
        )

    def _flat(self, columns: dict[str, Any]) -> dict[str, Array]:
        """Flat arrays of one length."""
        lengths = {name: len(v) for name, v in columns.items() if v.ndim}
        if len(set(lengths.values())) > 1 or "passed" not in lengths:
            raise InputError(f"give one entry per event in each array; their lengths are {lengths}")
        if any(map(is_jagged, columns.values())):
            self.of_objects = True
            columns = {"group": np.arange(lengths["passed"]), **columns}
            self.repeats_events |= columns["passed"].ndim < max(v.ndim for v in columns.values())
            try:
                spread = ak.broadcast_arrays(*(v if v.ndim else v.item() for v in columns.values()))
            except ValueError:
                raise InputError(
                    f"the jagged arrays {list(columns)} differ in their lists' lengths"
                ) from None
            flat = (ak.to_numpy(ak.flatten(values, axis=None)) for values in spread)
            return dict(zip(columns, flat, strict=True))
        shapes = {name: values.shape for name, values in columns.items() if values.ndim}
        if len(set(shapes.values())) > 1:
            raise InputError(f"give one entry per event in each array; their shapes are {shapes}")
        return dict(
            zip(columns, map(np.ravel, np.broadcast_arrays(*columns.values())), strict=True)
        )


def _finite(values: Array) -> Array:
    """boost-histogram takes no infinite edges, so huge numbers stand in for them."""
    return np.asarray(np.clip(values, -_HUGE, _HUGE, dtype=float))
