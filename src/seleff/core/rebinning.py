"""Slicing, merging and projecting a scenario's bins."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from seleff._errors import InputError, choose, warn
from seleff._typing import Array, Shape
from seleff._validate import as_integer
from seleff.core.axes import Axis, as_edges, bin_place, has_ambiguous_labels, is_numbered
from seleff.core.notices import unannounced
from seleff.core.stored_notices import moved
from seleff.distributions.base import Distribution, numbering

if TYPE_CHECKING:
    from seleff.core.scenario import Scenario

S = TypeVar("S", bound="Scenario")


@dataclass(frozen=True)
class Change:
    """From bins of shape `before` to those of `axes`; None numbers them afresh."""

    before: Shape
    axes: tuple[Axis, ...] | None
    #: Maps an array whose last axes are the old bins to one over the new bins.
    counts: Callable[[Array], Array]
    merges: bool
    #: What selects the bins, unless they are merged.
    index: Any = None

    def applied(self, scenario: S) -> S:
        """The scenario over the new bins. Its cautions are not given as warnings again."""
        with unannounced():
            changed = scenario.with_bins(self)
        found = (n for n in changed.carried if not any(n is old for old in scenario.carried))
        vars(changed)["carried"] = (*moved(scenario.carried, self), *found)
        if scenario.fitted is not None and not self.merges and scenario.spec.independent_bins:
            vars(changed)["fitted"] = scenario.fitted[self.index]
        return changed

    def announced(self, scenario: S) -> S:
        """`applied`, with a warning for each kind of caution that only the new bins have."""
        changed, known = self.applied(scenario), {notice.topic for notice in scenario.notices}
        for notice in changed.notices:
            if notice.topic not in known and not notice.is_failure:
                warn(notice.sentences()[0])
        return changed

    def of_arguments(self, scenario: Scenario) -> dict[str, Any]:
        """A scenario's counts, parts, prior and axes over the new bins."""
        if not scenario.additive and not scenario.parts:
            raise InputError("the bins of this model cannot be changed; take rows of its summary()")
        given, changed = scenario.arguments(), dict[str, Any]()
        changed |= {n: self.counts(given[n]) for n in scenario.additive if given[n] is not None}
        changed |= {n: self.applied(part) for n, part in scenario.parts.items() if part.axes}
        changed |= {"prior": self.prior(given["prior"])} if "prior" in given else {}
        return changed | ({"axes": self.axes} if "axes" in given else {})

    def may_run_over_bins(self, value: Any) -> bool:
        """Whether any of an argument's last axes is as long as that of the old bins."""
        is_list = isinstance(value, list | tuple) and all(map(np.isscalar, value))
        shape = (len(value),) if is_list else getattr(value, "shape", ())
        return any(n == m > 1 for n, m in zip(shape[::-1], self.before[::-1], strict=False))

    def selected(self, values: Any) -> Any:
        """Values per bin, or their distribution, in the bins that a slice keeps."""
        shape = np.broadcast_shapes(values.shape, self.before)
        if isinstance(values, Distribution):
            return values.take(self.counts(np.broadcast_to(numbering(values), shape)))
        return self.counts(np.broadcast_to(values, shape))

    def prior(self, prior: Any) -> Any:
        """A prior over the new bins. Bins that are merged must share theirs."""
        if not isinstance(prior, Distribution) or not prior.shape:
            return prior
        if not self.merges:
            return self.selected(prior)
        own = max(len(prior.shape) - len(self.before), 0)
        bins = prior.shape[own:]
        first = prior[(..., *[0] * len(bins))]
        for q in (0.1, 0.5, 0.9):
            if np.any(prior.ppf(q) != np.reshape(first.ppf(q), first.shape + (1,) * len(bins))):
                raise InputError("bins with different priors cannot be merged; give one prior")
        after = len(self.counts(np.zeros(self.before)).shape)
        return first[(..., *[None] * after)] if own else first


def selecting(old: Sequence[Axis], index: Any) -> Change:
    """Keep the bins that whole numbers, labels, lists of labels and slices select."""
    keys = list(index) if isinstance(index, tuple) else _as_printed(old, index)
    if len(keys) > len(old):
        raise InputError(f"{len(keys)} indices for a scenario with {len(old)} axes of bins")
    keys += [slice(None)] * (len(old) - len(keys))
    axes, chosen = [], {}
    for i, (axis, key) in enumerate(zip(old, keys, strict=True)):
        if isinstance(key, float) and axis.points is not None and key in axis.points:
            keys[i] = axis.points.tolist().index(key)
        elif isinstance(key, str) or (
            _whole(key)
            and key in (axis.labels or ())
            and key >= axis.size
            and not has_ambiguous_labels(axis)
        ):
            keys[i] = _place(axis, str(key))
        elif (
            axis.labels
            and isinstance(key, list)
            and key
            and all(isinstance(label, str) for label in key)
        ):
            keys[i], chosen[i] = slice(None), [_place(axis, label) for label in key]
            points = None if axis.points is None else axis.points[chosen[i]]
            axes.append(Axis(axis.name, labels=key, title=axis.title, points=points))
        elif isinstance(key, slice) and key.step in (None, 1) and _whole(key.start, key.stop):
            start, stop, _ = key.indices(axis.size)
            if stop <= start:
                raise InputError(f"the slice leaves no bins of {axis.name}, which has {axis.size}")
            axes.append(_grouped(axis, np.arange(start, stop + 1)))
        elif key is None or not _whole(key):
            raise InputError(
                f"select bins by their numbers, as in [2] or [1:4], not with {key!r}; rebin() "
                "merges them"
            )
        elif not -axis.size <= key < axis.size:
            raise IndexError(f"bin {key} of {axis.name}, which has {axis.size}, counted from 0")

    def select(values: Array) -> Array:
        for i, places in chosen.items():
            values = values.take(places, i - len(keys))
        return np.asarray(values[..., *keys])

    return replace(_change(old, axes, select, merges=False), index=index)


def _as_printed(axes: Sequence[Axis], index: Any) -> list[Any]:
    """Each axis's key from a bin as tables and messages give it: "1 1", or "eta 1, pt [20, 30)"."""
    if isinstance(index, str) and axes and index not in _printed(axes[0]):
        each = (f"(?:{re.escape(a.name)} )?({'|'.join(map(re.escape, _printed(a)))})" for a in axes)
        if found := re.fullmatch(r",?\s+".join(each), index.strip()):
            return list(found.groups())
    return [index]


def _printed(axis: Axis) -> list[str]:
    return [bin_place(axis, i) for i in range(axis.size)]


def _place(axis: Axis, label: str) -> int:
    return _printed(axis).index(choose(f"label of {axis.name}", label, _printed(axis)))


def merging(old: Sequence[Axis], bins: Any, axis: int | str) -> Change:
    """Merge `bins` neighbours at a time, or into the given edges."""
    number = _number_of(old, axis)
    along = old[number]
    if np.ndim(bins) == 0:
        step = as_integer("bins", bins, 1)
        cuts = np.r_[np.arange(0, along.size, step), along.size]  # the last group may be smaller
    else:
        have = np.arange(along.size + 1.0) if along.edges is None else along.edges
        cuts = np.array(
            [_edge_number(have, edge, along.name) for edge in as_edges(along.name, bins)]
        )
    place = number - len(old)

    def merge(values: Array) -> Array:
        return np.asarray(
            np.add.reduceat(values.take(np.arange(cuts[-1]), place), cuts[:-1], place)
        )

    axes = [_grouped(a, cuts) if a is along else a for a in old]
    return _change(old, axes, merge, merges=True)


def projecting(old: Sequence[Axis], keep: Sequence[int | str]) -> Change:
    """Add up the bins along all axes but these."""
    count = len(old)
    kept = [_number_of(old, axis) for axis in keep]
    if len(set(kept)) < len(kept):
        raise InputError(f"an axis is named twice in {tuple(keep)}")

    def add_up(values: Array) -> Array:
        moved = np.moveaxis(values, [i - count for i in kept], range(-count, len(kept) - count))
        return np.asarray(moved.sum(axis=tuple(range(len(kept) - count, 0))))

    return _change(old, [old[i] for i in kept], add_up, merges=True)


def _change(
    old: Sequence[Axis], new: Sequence[Axis], counts: Callable[[Array], Array], merges: bool
) -> Change:
    named = None if all(map(is_numbered, old)) else tuple(new)
    return Change(tuple(axis.size for axis in old), named, counts, merges)


def _grouped(axis: Axis, cuts: Array) -> Axis:
    """The axis whose bins run from each cut to the next."""
    if axis.edges is not None:
        return Axis(axis.name, axis.edges[cuts], title=axis.title)
    groups = [(axis.labels or ())[start:stop] for start, stop in pairwise(cuts)]
    labels: Any = [g[0] if len(g) == 1 else "+".join(map(str, g)) for g in groups]
    points = None if axis.points is None or np.any(np.diff(cuts) > 1) else axis.points[cuts[:-1]]
    return Axis(axis.name, labels=labels, title=axis.title, points=points)


def _number_of(axes: Sequence[Axis], axis: int | str) -> int:
    names = [a.name for a in axes]
    if isinstance(axis, str):
        return names.index(choose("axis", axis, names))
    if not _whole(axis) or not -len(axes) <= axis < len(axes):
        raise InputError(f"there is no axis {axis!r}; the bins have {len(axes)}: {names}")
    return axis % len(axes)


def _edge_number(edges: Array, edge: float, name: str) -> int:
    widths = np.diff(edges)
    close = np.isclose(
        edges, edge, rtol=0, atol=1e-6 * np.min(widths[np.isfinite(widths)], initial=1e300)
    )
    if not close.any():
        nearest = edges[np.argmin(np.abs(np.nan_to_num(edges) - np.nan_to_num(edge)))]
        raise InputError(
            f"{edge:g} is no edge of {name}, and bins cannot be split; the nearest is {nearest:g}"
        )
    return int(np.argmax(close))


def _whole(*values: Any) -> bool:
    return all(
        v is None or (isinstance(v, int | np.integer) and not isinstance(v, bool)) for v in values
    )
