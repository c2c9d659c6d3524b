"""Results as graphs and maps in a ROOT file."""

from __future__ import annotations

import re
import shutil
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from seleff._axes import Axis, bin_text, is_numbered
from seleff._errors import InputError, warn
from seleff._files import replacing
from seleff._lazy import pd, uproot
from seleff._typing import Array
from seleff._validate import ONE_SIGMA, as_numbers
from seleff.intervals.methods import Method
from seleff.read.sources import split_key
from seleff.results.points import Point, Quote, Result, points
from seleff.write.maps import ENDINGS, histograms


def to_root(
    result: Result,
    path: str | PathLike[str],
    level: float = ONE_SIGMA,
    interval: Method = "central",
    *,
    name: str | None = None,
    point: Point | None = None,
    fill: float | None = None,
) -> None:
    """Write a `TGraphAsymmErrors` along the first axis, without the bins that hold no measurement.

    With more axes there is a graph for each of their bins, called ``name_0``, ``name_1_2`` and so
    on. Bins lie at their labels if those are numbers, and else at 0, 1, 2, ...

    A map over two axes is also the `TH2D` ``name``, whose errors are half the interval's width, and
    ``name_down`` and ``name_up`` hold the interval's ends. Its bins without a measurement are
    empty, as ROOT has it, unless `fill` gives them a value.

    Any cautions stand beside them, as the `TObjString` ``name_cautions``. `point` is as for
    `to_correctionlib`.

    A file of such results keeps those of other names. Any other existing file is refused.
    """
    found, path = points(result, Quote(level, interval, point)), Path(path)
    if np.isnan(found.value).all():
        raise InputError("no bin holds a measurement, so there is no graph to write")
    axes, quantity = found.scenario.axes or (Axis("bin", labels=[0]),), found.scenario.quantity
    held, fill = _graphs_in(path), None if fill is None else float(as_numbers("fill", fill))
    x, half = _positions(axes[0])
    value, low, high = (v.reshape(axes[0].size, -1) for v in (found.value, found.low, found.high))
    graphs = {}
    for i, index in enumerate(np.ndindex(*(axis.size for axis in axes[1:]))):
        columns = {"x": x, "y": value[:, i], "x_errors_low": half, "x_errors_high": half}
        columns |= {"y_errors_low": (value - low)[:, i], "y_errors_high": (high - value)[:, i]}
        graphs["_".join([name or quantity, *map(str, index)])] = pd.DataFrame(columns).dropna()
    if not any(map(len, graphs.values())):
        raise InputError("only flow bins hold a measurement, so there is no graph to write")
    maps = histograms(found, name or quantity, fill) if len(axes) == 2 else {}
    margin = 0.05 * (np.nanmax(high) - np.nanmin(low))
    limits = {"minY": np.nanmin(low) - margin, "maxY": np.nanmax(high) + margin}

    with replacing(path) as scratch:
        # An earlier result of this name may have had more slices.
        own = re.escape(name or quantity) + "(_cautions|" + r"_\d+" * (len(axes) - 1) + ")"
        others = {key for key in held if not re.fullmatch(own, key)} - set(maps)
        others -= {key for end in ENDINGS if held.get(key := (name or quantity) + end) == "TH2D"}
        if others:
            shutil.copyfile(path, scratch)
        with (
            scratch.open("r+b") as stream,
            (uproot.update if others else uproot.recreate)(stream) as file,
        ):
            for key in set(held) - others if others else ():
                del file[key]
            if cautions := found.scenario.cautions:
                file[f"{name or quantity}_cautions"] = "\n".join(cautions)
            for key, histogram in maps.items():
                file[key] = histogram
            for i, (key, graph) in enumerate(graphs.items()):
                if len(graph):
                    texts = bin_text(axes[1:], i), axes[0].title, quantity
                    title, across, up = (t.replace(";", ",") for t in texts)  # ROOT's separator
                    titles = {"title": title, "xAxisLabel": across, "yAxisLabel": up}
                    file[key] = _writable(uproot.as_TGraph(graph, **titles, **limits))


def _positions(axis: Axis) -> tuple[Array, Array]:
    """Each bin's centre and half width; NaN for one that has no place."""
    if axis.edges is not None:
        if not np.isfinite(axis.edges).all():
            warn("a graph has no place for flow bins, so they are left out")
        edges = np.where(np.isfinite(axis.edges), axis.edges, np.nan)
        return edges[:-1] + np.diff(edges) / 2, np.diff(edges) / 2
    with suppress(ValueError):
        if np.isfinite(x := axis.values.astype(float)).all():
            return x, np.full(axis.size, 0.5 * is_numbered(axis))
    warn(
        f"a graph holds no labels, so the bins of {axis.name!r} lie at 0, 1, 2, ... in their order"
    )
    return np.arange(axis.size, dtype=float), np.full(axis.size, 0.5)


def _graphs_in(path: Path) -> dict[str, str]:
    """The classes in an existing file, which may be the user's only copy of something else."""
    if split_key(path)[1]:
        raise InputError(f"cannot write {path}: give the file alone, and the key as name=")
    if not path.is_file() or not path.stat().st_size:
        return {}
    opened, classes = uproot.open, {}  # a missing uproot is not to be called a damaged file
    with suppress(Exception), path.open("rb") as stream, opened(stream) as file:
        classes = file.classnames(cycle=False)
    maps = [key for key in classes if all(classes.get(key + end) == "TH2D" for end in ENDINGS)]
    beside = {key + end for key in maps for end in ENDINGS}
    beside |= {key for key, c in classes.items() if c == "TObjString" and key.endswith("_cautions")}
    kinds = {kind for key, kind in classes.items() if key not in beside}
    if kinds - {"TDirectory"} != {"TGraphAsymmErrors"}:
        raise InputError(
            f"cannot write {path}: it exists and is no file of our graphs and maps alone, so it is "
            "left as it is; choose a new file"
        )
    return {key: kind for key, kind in classes.items() if kind != "TDirectory"}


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
