"""Binning events, chunk by chunk, in memory that does not grow with their number."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from seleff._axes import Axis, check_bin_count
from seleff._errors import InputError, warn
from seleff._lazy import ak
from seleff._typing import Array
from seleff._validate import require_aligned
from seleff.distributions.priors import PriorLike
from seleff.scenarios import Scenario
from seleff.scenarios._sums import SAME_WEIGHT, Sums
from seleff.scenarios.choice import scenario_of

MAX_VARIABLES = 3


class Tally:
    """Counts and sums of weights, by sign, outcome and bin. Bins are [low, high), as in ROOT."""

    def __init__(self, axes: Sequence[Axis]) -> None:
        self._axes = tuple(axes)
        self._shape = (2, 2, *(axis.size for axis in axes))
        check_bin_count(self._shape[2:])
        self._sumw, self._sumw2, self._counts = np.zeros((3, math.prod(self._shape)))
        self._least, self._most = np.inf, 0.0
        self._dropped: Counter[str] = Counter()
        self._events = 0

    def fill(
        self, passed: Any, x: Sequence[Any] = (), weights: Any = None, selection: Any = None
    ) -> None:
        """Add events. Each argument has one entry per event, or per object in a jagged array."""
        given = {"passed": passed, "weights": weights, "selection": selection}
        given |= {f"x ({axis.name})": values for axis, values in zip(self._axes, x, strict=True)}
        columns = flat_columns({name: v for name, v in given.items() if v is not None})
        require_flags("passed", columns["passed"])
        if selection is not None:
            require_flags("selection", columns["selection"])
            wanted = columns["selection"] != 0
            columns = {name: values[wanted] for name, values in columns.items()}

        w = columns.get("weights", np.ones(len(columns["passed"])))
        broken = np.any([np.isnan(values) for values in columns.values()], axis=0) | np.isinf(w)
        cell, outside = 2 * (w < 0) + (columns["passed"] == 0), np.zeros(len(w), dtype=bool)
        for axis in self._axes:
            assert axis.edges is not None
            values = np.minimum(columns[f"x ({axis.name})"], np.finfo(float).max)
            number = np.searchsorted(axis.edges, values, side="right") - 1
            outside |= (number < 0) | (number >= axis.size)
            cell = cell * axis.size + number
        self._events += len(w)
        self._dropped += Counter(nan=int(broken.sum()), outside=int((outside & ~broken).sum()))

        used = ~broken & ~outside & (w != 0)
        cell, size = cell[used], np.abs(w[used])
        for total, each in ((self._counts, None), (self._sumw, size), (self._sumw2, size**2)):
            total += np.bincount(cell, each, minlength=len(total))
        self._least, self._most = size.min(initial=self._least), size.max(initial=self._most)

    def scenario(self, prior: PriorLike, infer_split: bool) -> Scenario:
        """The scenario that the weights call for. Warns of events that were left out."""
        if self._dropped:
            causes = {
                "nan": "have a NaN, a missing value or an infinite weight",
                "outside": "lie outside the bins (flow=True keeps those)",
            }
            told = " and ".join(f"{n:,} {causes[cause]}" for cause, n in self._dropped.items())
            warn(f"of {self._events:,} events, {told}; they are left out")
        if self._most <= self._least * (1 + SAME_WEIGHT):
            sums = Sums.of_counts(self._counts.reshape(self._shape), float(self._most) or 1.0)
        else:
            sums = Sums(self._sumw.reshape(self._shape), self._sumw2.reshape(self._shape))
        return scenario_of(sums, prior, self._axes, infer_split)._with(dropped=dict(self._dropped))


def flat_columns(columns: dict[str, Any]) -> dict[str, Array]:
    """Flat float64 arrays of one length, with NaN for what is missing."""
    require_aligned(*columns.values())
    lengths = {
        name: len(v)
        for name, v in columns.items()
        if hasattr(v, "__len__") and getattr(v, "ndim", 1) > 0
    }
    if len(set(lengths.values())) > 1 or ("passed" in columns and "passed" not in lengths):
        raise InputError(f"give one entry per event in each array; their lengths are {lengths}")
    if any(_is_awkward(values) for values in columns.values()):
        if (
            getattr(columns.get("passed"), "ndim", 1)
            < max(getattr(v, "ndim", 1) for v in columns.values())
            and "passed" in columns
        ):
            warn(
                "passed has one entry per event, but another array has several, so each event "
                "counts once per object and the interval is too narrow; reduce that array first"
            )
        try:
            spread = ak.broadcast_arrays(
                *(_filled(v) if _is_awkward(v) else v for v in columns.values())
            )
        except ValueError:
            raise InputError(
                f"the jagged arrays {list(columns)} differ in their lists' lengths"
            ) from None
        columns = {
            n: ak.to_numpy(ak.flatten(v, axis=None)) for n, v in zip(columns, spread, strict=True)
        }
    arrays = {name: _as_floats(name, values) for name, values in columns.items()}
    shapes = {name: values.shape for name, values in arrays.items() if values.ndim}
    if len(set(shapes.values())) > 1:
        raise InputError(f"give one entry per event in each array; their shapes are {shapes}")
    return dict(zip(arrays, map(np.ravel, np.broadcast_arrays(*arrays.values())), strict=True))


def require_flags(name: str, values: Any) -> None:
    """Refuse anything but booleans, zeros and ones, and missing values."""
    flat = flat_columns({name: values})[name]
    odd = (flat != 0) & (flat != 1) & ~np.isnan(flat)
    if odd.any():
        raise InputError(
            f"{name} must be true or false (1 or 0) for each event, but holds "
            f"{flat[np.argmax(odd)]:g}; write a condition such as 'value > 0'"
        )


def axes_for(names: Sequence[str], bins: Any, flow: bool, values: Sequence[Any] = ()) -> list[Axis]:
    """The axes that `bins` describes. A plain number of bins takes its range from `values`."""
    if not names:
        if bins is not None:
            raise InputError("bins needs x, the variable to bin in")
        return []
    if len(names) > MAX_VARIABLES:
        raise InputError(f"x holds {len(names)} variables; bin in at most {MAX_VARIABLES}")
    if bins is None:
        raise InputError("x needs bins: the edges for each variable")
    listed = isinstance(bins, list | tuple) and len(bins) == len(names)
    each = list(bins) if listed and (len(names) > 1 or not np.isscalar(bins[0])) else [bins]
    each = each * len(names) if isinstance(bins, int | np.integer) else each
    if len(each) != len(names):
        raise InputError(f"bins must hold the edges of each of the {len(names)} variables")
    own = [getattr(one, "name", None) for one in each]
    if own != list(names) and set(own) == set(names):
        raise InputError(f"x is in the order {list(names)}, but bins is in the order {own}")
    axes = [_axis(n, each[i], values[i] if values else None) for i, n in enumerate(names)]
    return [with_flow(axis, flow, flow) for axis in axes]


def with_flow(axis: Axis, under: bool, over: bool) -> Axis:
    """The axis with bins added that reach to infinity."""
    if axis.edges is None:
        return (
            Axis(
                axis.name,
                labels=[
                    *["(underflow)"] * under,
                    *map(str, axis.labels or ()),
                    *["(other)"] * over,
                ],
                title=axis.title,
            )
            if under or over
            else axis
        )
    return Axis(
        axis.name,
        np.unique(np.r_[[-np.inf] * under, axis.edges, [np.inf] * over]),
        title=axis.title,
    )


def _axis(name: str, bins: Any, values: Any) -> Axis:
    if hasattr(bins, "edges"):  # ours, or one of hist's
        if bins.edges is None or "Category" in type(bins).__name__:
            raise InputError(
                "events are binned by edges, not by labels; fill two histograms with that axis, "
                "and use seleff.from_hists"
            )
        title = getattr(bins, "title", None) or getattr(bins, "label", None)
        return Axis(getattr(bins, "name", "") or name, bins.edges, title=title)
    if isinstance(bins, int | np.integer):
        if values is None:
            raise InputError(
                f"a file is read in chunks, so give the edges of {name}, not a number of bins"
            )
        check_bin_count((max(int(bins), 0),))
        flat = flat_columns({name: values})[name]
        edges = np.histogram_bin_edges(flat[np.isfinite(flat)], bins)
        return Axis(name, np.r_[edges[:-1], np.nextafter(edges[-1], np.inf)])
    return Axis(name, bins)


def _is_awkward(values: Any) -> bool:
    return type(values).__module__.startswith("awkward")


def _filled(values: Any) -> Any:
    """Missing numbers become NaN; missing lists hold no objects anyway."""
    return ak.fill_none(values * 1.0, np.nan, axis=-1)


def _as_floats(name: str, values: Any) -> Array:
    try:
        if hasattr(values, "iloc"):
            return np.asarray(values.to_numpy(dtype=float, na_value=np.nan))
        if np.asarray(values).dtype.kind not in "biufO":
            raise TypeError
        if np.ma.isMaskedArray(values):
            return np.asarray(np.ma.filled(values.astype(float), np.nan))
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must hold numbers or booleans, got {values!r:.60}") from None
