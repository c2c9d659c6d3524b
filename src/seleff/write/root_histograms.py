"""A result as ROOT histograms, in which frameworks look up a value."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np

from seleff._errors import warn
from seleff._lazy import uproot
from seleff._typing import Array
from seleff._wording import option
from seleff.core.axes import Axis
from seleff.core.notices import Notice
from seleff.core.quotes import Points

#: Of the names of a result's three histograms.
ENDINGS = ("", "_down", "_up")
#: By the number of axes: the class, and how many sums of weights and of moments it keeps.
CLASSES = {1: ("TH1D", 4), 2: ("TH2D", 7), 3: ("TH3D", 11)}


def histograms(found: Points, name: str, fill: float | None) -> dict[str, Any]:
    """The value, with half the interval's width as its error; and the two ends."""
    axes = found.scenario.axes
    if len(axes) not in CLASSES:
        return {}
    kind, moments = CLASSES[len(axes)]
    if fill is None and (missing := np.isnan(found.value)).any():
        text = f"there is no measurement, so the {kind} {name!r} is left at 0 +- 0"
        warn(
            *Notice(
                "warning", missing, text, f"{option('fill')} gives another value", axes
            ).sentences()
        )
    theirs = [
        _axis(f"{letter}axis", axis, len(axes) == 1)
        for letter, axis in zip("xyz", axes, strict=False)
    ]
    build = getattr(uproot.writing.identify, f"to_{kind[:3]}x")
    error, written = np.nan_to_num(found.high - found.low) / 2, {}
    for ending, values in zip(ENDINGS, (found.value, found.low, found.high), strict=True):
        content, variances = (
            _with_flow(cells, axes).T.ravel()
            for cells in (np.nan_to_num(values, nan=fill or 0), error**2 * (not ending))
        )
        written[name + ending] = build(
            None, name + ending, content, error.size, *[0.0] * moments, variances, *theirs
        )
    return written


def _with_flow(cells: Array, axes: tuple[Axis, ...]) -> Array:
    """A bin that reaches infinity is repeated in the flow bin beyond it."""
    for at, axis in enumerate(axes):
        is_open = [0, 0] if axis.edges is None else np.isinf(axis.edges[[0, -1]])
        under, over = (cells.take([end], at) * is_open[end] for end in (0, -1))
        cells = np.concatenate([under, cells, over], axis=at)
    return cells


def _axis(name: str, axis: Axis, is_alone: bool) -> Any:
    """A `TAxis`. It cannot draw an infinite bin, so that one gets its neighbour's width."""
    root, labels = uproot.writing.identify, None
    edges = np.arange(axis.size + 1.0) if axis.edges is None else axis.edges
    if axis.labels is not None:
        labels = root.to_THashList([root.to_TObjString(str(label)) for label in axis.labels])
        for number, label in enumerate(labels, start=1):
            label.bases[0].members["@fUniqueID"] = number  # which is how ROOT finds its bin
        with suppress(ValueError):  # such as voltages, at which the graph has its points too
            if (
                is_alone
                and len(steps := np.diff(x := axis.values.astype(float)))
                and min(steps) > 0
            ):
                edges = np.r_[x[0] - steps[0] / 2, x[:-1] + steps / 2, x[-1] + steps[-1] / 2]
    finite = edges[np.isfinite(edges)] if np.isfinite(edges).any() else np.zeros(1)
    widths = np.diff(finite) if len(finite) > 1 else np.maximum(np.abs(finite), 1)
    edges = np.clip(edges, finite[0] - widths[0], finite[-1] + widths[-1])
    return root.to_TAxis(name, axis.title, axis.size, *edges[[0, -1]], edges, fLabels=labels)
