"""Results as graphs in a ROOT file."""

from __future__ import annotations

from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from seleff._axes import Axis, bin_text
from seleff._errors import InputError, warn
from seleff._files import replacing
from seleff._lazy import pd, uproot
from seleff._validate import ONE_SIGMA
from seleff.intervals.methods import Method
from seleff.io.points import Result, points


def to_root(
    result: Result,
    path: str | PathLike[str],
    level: float = ONE_SIGMA,
    interval: Method = "central",
    *,
    name: str | None = None,
) -> None:
    """Write a `TGraphAsymmErrors` along the first axis, without the bins that hold no measurement.

    With more axes there is a graph for each of their bins, called ``name_0``, ``name_1_2`` and so
    on. Bins with labels lie at 0, 1, 2, ...
    """
    found = points(result, level, interval)
    axes = found.scenario.axes or (Axis("bin", labels=[0]),)
    edges = np.arange(axes[0].size + 1) - 0.5 if axes[0].edges is None else axes[0].edges
    finite = np.isfinite(edges[:-1]) & np.isfinite(edges[1:])
    if not finite.all():
        warn("a graph has no place for flow bins, so they are left out")
    value, low, high = (
        v.reshape(axes[0].size, -1)[finite] for v in (found.value, found.low, found.high)
    )
    if np.isnan(value).all():
        raise InputError("no bin holds a measurement, so there is no graph to write")
    start, half = edges[:-1][finite], np.diff(edges)[finite] / 2
    with replacing(Path(path)) as scratch, uproot.recreate(scratch.open("w+b")) as file:
        for i, index in enumerate(np.ndindex(*(axis.size for axis in axes[1:]))):
            columns = {
                "x": start + half,
                "y": value[:, i],
                "x_errors_low": half,
                "x_errors_high": half,
            }
            columns |= {"y_errors_low": (value - low)[:, i], "y_errors_high": (high - value)[:, i]}
            graph = pd.DataFrame(columns).dropna()
            if len(graph):
                key = "_".join([name or found.scenario.quantity, *map(str, index)])
                texts = bin_text(axes[1:], i), axes[0].title, found.scenario.quantity
                title, across, up = (text.replace(";", ",") for text in texts)  # ROOT's separator
                margin = 0.05 * (np.nanmax(high) - np.nanmin(low))
                limits = {"minY": np.nanmin(low) - margin, "maxY": np.nanmax(high) + margin}
                file[key] = _writable(
                    uproot.as_TGraph(graph, title=title, xAxisLabel=across, yAxisLabel=up, **limits)
                )


def _writable(graph: Any) -> Any:
    """uproot builds a TGraphAsymmErrors and knows its streamer, but cannot yet write its errors."""

    def serialize(out: list[bytes], header: bool, name: str, flags: Any) -> None:
        start = len(out)
        graph.bases[0]._serialize(out, True, name, flags)
        for member in ("fEXlow", "fEXhigh", "fEYlow", "fEYhigh"):
            out += [b"\x01", graph.member(member).astype(">f8").tobytes()]  # 1: the array exists
        size = sum(map(len, out[start:]))
        out.insert(start, uproot.serialization.numbytes_version(size, graph.class_version))

    graph = graph.to_writable()
    graph._serialize, graph._deeply_writable = serialize, True  # so that no plain copy is made
    return graph
