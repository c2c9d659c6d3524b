"""A result over two axes as ROOT's `TH2D`."""

from __future__ import annotations

from typing import Any

import numpy as np

from seleff._errors import warn
from seleff._lazy import uproot
from seleff.core.axes import Axis
from seleff.core.quotes import Points

ENDINGS = ("", "_down", "_up")


def histograms(found: Points, name: str, fill: float | None) -> dict[str, Any]:
    """The value, with half the interval's width as its error; and the two ends."""
    axes = found.scenario.axes
    if any(a.edges is not None and np.isfinite(a.edges).sum() < 2 for a in axes):
        return {}
    if fill is None and (missing := int(np.isnan(found.value).sum())):
        warn(
            f"{missing} bins of the TH2D {name!r} hold no measurement, and are left at 0 +- 0; "
            "fill= gives them another value"
        )
    (x, across), (y, up) = _axis("xaxis", axes[0]), _axis("yaxis", axes[1])
    error, written = np.nan_to_num(found.high - found.low) / 2, {}
    for ending, values in zip(ENDINGS, (found.value, found.low, found.high), strict=True):
        cells = np.zeros((2, len(x) + 2, len(y) + 2))
        cells[:, across, up] = np.nan_to_num(values, nan=fill or 0), error**2 * (not ending)
        content, variances = (part.T.ravel() for part in cells)
        written[name + ending] = uproot.writing.identify.to_TH2x(
            None, name + ending, content, error.size, *[0.0] * 7, variances, x, y
        )
    return written


def _axis(name: str, axis: Axis) -> tuple[Any, slice]:
    """A `TAxis`, and where our bins lie on it. Those that reach infinity are its flow bins."""
    root, labels = uproot.writing.identify, None
    edges = np.arange(axis.size + 1.0) if axis.edges is None else axis.edges
    if axis.labels is not None:
        labels = root.to_THashList([root.to_TObjString(str(label)) for label in axis.labels])
        for number, label in enumerate(labels, start=1):
            label.bases[0].members["@fUniqueID"] = number  # which is how ROOT finds its bin
    start, edges = int(np.isfinite(edges[0])), edges[np.isfinite(edges)]
    theirs = root.to_TAxis(name, axis.title, len(edges) - 1, *edges[[0, -1]], edges, fLabels=labels)
    return theirs, slice(start, start + axis.size)
