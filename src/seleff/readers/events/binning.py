"""The axes that events are binned along."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from seleff._errors import InputError
from seleff._lazy import ak
from seleff._wording import argument, library
from seleff.core.axes import Axis, check_bin_count
from seleff.readers.events.columns import as_column, is_jagged

MAX_VARIABLES = 3


def axes_for(names: Sequence[str], bins: Any, flow: bool, values: Sequence[Any] = ()) -> list[Axis]:
    """The axes that `bins` describes. A plain number of bins takes its range from `values`."""
    if not names:
        if bins is not None:
            raise InputError(f"{argument('bins')} needs {argument('x')}, the variable to bin in")
        return []
    if len(names) > MAX_VARIABLES:
        raise InputError(f"x holds {len(names)} variables; bin in at most {MAX_VARIABLES}")
    if bins is None:
        raise InputError(f"{argument('x')} needs {argument('bins')}: the edges for each variable")
    listed = isinstance(bins, list | tuple) and len(bins) == len(names)
    each = list(bins) if listed and (len(names) > 1 or not np.isscalar(bins[0])) else [bins]
    each = each * len(names) if isinstance(bins, int | np.integer) else each
    if len(each) != len(names):
        raise InputError(f"bins must hold the edges of each of the {len(names)} variables")
    own = [getattr(one, "name", None) for one in each]
    if own != list(names) and set(own) == set(names):
        raise InputError(f"x is in the order {list(names)}, but bins is in the order {own}")
    axes = [_axis(n, each[i], values[i] if values else None) for i, n in enumerate(names)]
    axes = [with_flow(axis, flow, flow) for axis in axes]
    check_bin_count(tuple(axis.size for axis in axes))
    return axes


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
                f"and use {library('from_hists')}"
            )
        title = getattr(bins, "title", None) or getattr(bins, "label", None)
        return Axis(getattr(bins, "name", "") or name, bins.edges, title=title)
    if isinstance(bins, int | np.integer):
        if values is None:
            raise InputError(
                f"a file is read in chunks, so give the edges of {name}, not a number of bins"
            )
        check_bin_count((max(int(bins), 0),))
        column = as_column(name, values)
        flat = np.asarray(ak.flatten(column, axis=None) if is_jagged(column) else column, float)
        edges = np.histogram_bin_edges(flat[np.isfinite(flat)], bins)
        return Axis(name, np.r_[edges[:-1], np.nextafter(edges[-1], np.inf)])
    return Axis(name, bins)
