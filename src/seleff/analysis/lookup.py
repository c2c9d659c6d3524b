"""Finding the bin of a map that each object of a sample lies in."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from seleff._errors import InputError, choose
from seleff._lazy import ak, pd
from seleff._typing import Array
from seleff._wording import option
from seleff.core.axes import Axis, bin_name, is_numbered
from seleff.core.beyond_the_edges import flows_of, is_absolute
from seleff.readers.events.columns import as_column, is_jagged

_CHOICES = ("error", "clamp", "drop")


def columns_for(axes: Sequence[Axis], sample: Any) -> list[Any]:
    """The sample's values along each axis. Without axes, any that tell its events and objects."""
    names = _names_in(sample)
    if names is None:
        is_nested = len(axes) == 1 and isinstance(sample, list) and list in map(type, sample[:1])
        is_list = not is_nested and (
            isinstance(sample, list | tuple)
            and len(sample) == len(axes)
            and np.iterable(sample[0] if sample else 0)
        )
        if len(axes) > 1 and not is_list:
            raise InputError(f"give the sample as a dict with the keys {[a.name for a in axes]}")
        given = list(sample) if is_list and not isinstance(sample[0], str) else [sample]
    elif not axes:
        given = [sample[name] for name in names[:1]]
    else:
        given = [sample[_name_for(axis, names, len(axes))] for axis in axes]
    if any("subentry" in getattr(getattr(v, "index", 0), "names", ()) for v in given):
        raise InputError(
            "these rows are objects, not events; give a jagged array, or reset the index"
        )
    labelled = {i for i, axis in enumerate(axes) if axis.values.dtype.kind == "U"}
    return [
        _as_labels(axes[i].name, values)
        if i in labelled
        else as_events(axes[i].name if axes else "the sample", values)
        for i, values in enumerate(given)
    ]


def as_events(name: str, values: Any) -> Any:
    """Numbers with an entry for each event, or a list for each."""
    is_nested = isinstance(values, list | tuple) and any(map(np.iterable, values[:1]))
    is_square = isinstance(values, np.ndarray) and values.ndim == 2
    values = ak.Array(values) if is_nested or is_square else values
    if is_jagged(values) and values.ndim > 1 and (missing := ak.sum(ak.is_none(values))):
        raise InputError(f"{name} is None for {missing:,} of the events; select those away")
    if (column := as_column(name, values)).ndim not in (1, 2):
        raise InputError(f"{name} needs an entry for each event, got {values!r:.60}")
    return column


def column_named(sample: Any, name: str) -> Any:
    """One of the sample's columns."""
    return sample[choose("column", name, map(str, _names_in(sample) or ()))]


def _as_labels(name: str, values: Any) -> Array:
    with suppress(ValueError):
        if (labels := np.asarray(values, dtype=str)).ndim == 1:
            return labels
    raise InputError(f"{name} needs one label for each event")


def _names_in(sample: Any) -> list[Any] | None:
    if isinstance(sample, Mapping) or hasattr(sample, "columns"):
        return list(getattr(sample, "column_names", sample))
    fields = (
        ak.fields(sample)
        if is_jagged(sample)
        else getattr(getattr(sample, "dtype", None), "names", None)
    )
    return list(fields) if fields else None


def _name_for(axis: Axis, names: Sequence[Any], count: int) -> Any:
    """The axis's own name; for ``abs_eta`` also ``eta``, and for an unnamed axis the only one."""
    signed = re.sub(r"(?i)^f?abs[_(]?|_?abs$|\)$", "", axis.name) if is_absolute(axis) else None
    for name in (axis.name, signed):
        if name in names:
            return name
    if len(names) == count == 1 and (is_numbered(axis) or axis.name == "x"):
        return names[0]
    raise InputError(
        f"the map has an axis {axis.name!r}, but the sample has only {list(names)!r:.200}"
    )


class Lookup:
    """Finds bins, and keeps account of the events that have none or an empty one."""

    def __init__(self, axes: Sequence[Axis], measured: Array, outside: Any, empty: str) -> None:
        self._axes, self._measured = tuple(axes), measured.ravel()
        self._outside = flows_of(outside, axes, _CHOICES)
        self._empty = choose("empty", empty, _CHOICES)
        if not measured.any():
            raise InputError("no bin of the map holds a measurement")
        self._nearest = _nearest(axes, measured) if empty == "clamp" and axes else None
        #: By what is done and why: the events, their weight, and words for the first one.
        self._events, self._weights = Counter[tuple[str, str]](), dict[tuple[str, str], float]()
        self._examples: dict[tuple[str, str], str] = {}
        self._weight = 0.0

    def find(
        self, values: Sequence[Array], counts: Array | None, weights: Array
    ) -> tuple[Array, Array]:
        """Each object's flat bin, and whether each event is to be used."""
        bins = np.zeros(len(weights) if counts is None else counts.sum(), np.intp)
        is_placed = np.ones(len(bins), bool)
        found: list[tuple[str, str, Array, str]] = []
        for axis, flow, x in zip(self._axes, self._outside, values, strict=False):
            index = bin_numbers(axis, x)
            if (beyond := (index < 0) | (index >= axis.size)).any():
                missing = beyond & pd.isna(x)
                unclamped = flow.replace("clamp", "error")
                flow = flow if axis.edges is not None else unclamped
                beyond &= ~missing
                where = "lie outside" if axis.edges is not None else "have no value of"
                example = f"such as {axis.name} = {x[beyond.argmax()]}"
                if axis.points is not None:
                    example += " (between the points, a turn-on's fit has band() and curves())"
                found += [(unclamped, f"have no value of {axis.name}", missing, "")]
                found += [(flow, f"{where} the map's {axis.name}", beyond, example)]
                is_placed &= ~missing & (~beyond | (flow == "clamp"))
            bins = bins * axis.size + index.clip(0, axis.size - 1)
        if not self._measured.all() and (lacking := ~self._measured[bins] & is_placed).any():
            first = np.unravel_index(bins[lacking.argmax()], [axis.size for axis in self._axes])
            example = f"such as {bin_name(self._axes, tuple(map(int, first)))}"
            found += [(self._empty, "lie in bins without a measurement", lacking, example)]
            bins = bins if self._nearest is None else self._nearest[bins]
        return bins, self._accounted(found, counts, weights)

    def _accounted(
        self, found: list[tuple[str, str, Array, str]], counts: Array | None, weights: Array
    ) -> Array:
        sizes, is_used = np.abs(weights), np.ones(len(weights), bool)
        self._weight += sizes.sum()
        for flow, cause, flags, example in sorted(found, key=lambda one: one[0] != "drop"):
            if counts is not None:
                flags = (
                    np.bincount(np.repeat(np.arange(len(counts)), counts), flags, len(counts)) > 0
                )
            if (flags := flags & is_used).any():
                self._events[flow, cause] += int(flags.sum())
                self._weights[flow, cause] = self._weights.get((flow, cause), 0) + sizes @ flags
                self._examples.setdefault((flow, cause), example)
            is_used &= ~flags | (flow == "clamp")
        return is_used

    @property
    def share_beyond(self) -> float:
        """The largest share of the weight that one cause has dropped or clamped."""
        return max(self._weights.values(), default=0) / (self._weight or 1)

    @property
    def dropped(self) -> dict[str, int]:
        """How many events were left out, by cause."""
        return {f"that {cause}": n for (flow, cause), n in self._events.items() if flow == "drop"}

    def account(self) -> dict[str, str]:
        """In words, what was dropped and clamped. Raises for the events that are neither."""
        said: dict[str, list[str]] = {}
        for (flow, cause), weight in self._weights.items():
            share, count = 100 * weight / (self._weight or 1), self._events[flow, cause]
            text = f"{count:,} of the events with {share:.3g}% of the weight {cause}"
            if flow == "error" and weight:
                name = "empty" if "measurement" in cause else "outside"
                nearest = f", or {option(name, 'clamp')} for the nearest bin" * (
                    "no value" not in cause
                )
                text = ", ".join(filter(None, [text, self._examples[flow, cause]]))
                raise InputError(f"{text}; give {option(name, 'drop')} to leave them out{nearest}")
            said.setdefault("clamped" if flow == "clamp" else "dropped", []).append(text)
        return {label: "; ".join(texts) for label, texts in said.items()}


def bin_numbers(axis: Axis, x: Array) -> Array:
    """Each value's bin; below 0 or beyond the last one for a value that has none."""
    if axis.edges is None:
        return np.asarray(pd.Index(axis.values).get_indexer(x))
    x = np.abs(x) if is_absolute(axis) else x
    index = np.searchsorted(axis.edges, x, "right") - 1
    return np.asarray(index - (x == np.inf) if axis.edges[-1] == np.inf else index)


def _nearest(axes: Sequence[Axis], measured: Array) -> Array:
    """The nearest measured bin of each, along the axes with edges if there is one that way."""
    from scipy import ndimage

    steps = [1 if axis.edges is not None else 1e4 for axis in axes]
    index = ndimage.distance_transform_edt(~measured, steps, False, True)
    return np.asarray(np.ravel_multi_index(tuple(index), measured.shape).ravel())
