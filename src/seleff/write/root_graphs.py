"""Results as graphs and maps in a ROOT file."""

from __future__ import annotations

import re
import shutil
from collections.abc import Mapping
from contextlib import nullcontext, suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from seleff._errors import InputError, silenced, warn
from seleff._files import replacing
from seleff._lazy import pd, uproot
from seleff._typing import Array
from seleff._validate import ONE_SIGMA, as_numbers
from seleff.core.axes import Axis, bin_text, is_numbered
from seleff.core.notices import Notice
from seleff.core.quotes import Point, Points, Quote
from seleff.core.scenario import Result
from seleff.core.summary import unconstrained
from seleff.display.document import Document
from seleff.intervals.methods import Method
from seleff.readers.sources import split_key

#: Of the names of a map's three histograms.
_ENDINGS = ("", "_down", "_up")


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
    empty, as ROOT has it, unless `fill` gives them a value. With `fill`, the bins of a ratio that
    only the priors set count as such too. A `systematic` is written in the same way as
    ``name_shapes``, with that as its error.

    Any cautions and failed checks stand beside them, as the `TObjString` ``name_cautions``.

    Parameters
    ----------
    result
        A fit, or a scenario that has an exact answer.
    path
        A file of such results keeps those of other names. Any other existing file is refused.
    level, interval, point
        As for `to_correctionlib`.
    name
        The objects' name; by default "efficiency" or "scale_factor".
    fill
        The value of a map's bins that hold no measurement.
    """
    document = Document(result, Quote(level, interval, point))
    found, path = document.values, Path(path)
    if np.isnan(found.value).all():
        raise InputError("no bin holds a measurement, so there is no graph to write")
    held, fill = _results_in(path), None if fill is None else float(as_numbers("fill", fill))
    document.warn_of_failures()
    name, shapes = name or found.scenario.quantity, found.scenario.systematic
    if fill is not None:
        vague = unconstrained(found.scenario)
        found = Points(
            found.scenario, *np.where(vague, np.nan, [found.value, found.low, found.high])
        )
    results = {name: found}
    if shapes is not None:
        results[f"{name}_shapes"] = replace(
            found, low=found.value - shapes, high=found.value + shapes
        )
    objects: dict[str, Any] = {}
    for key, one in results.items():
        with nullcontext() if key == name else silenced():
            objects |= _graphs(one, key) | _maps(one, key, fill, held)
    remarks = [f"{label}: " * (label != "caution") + text for label, text in document.remarks]
    if remarks := remarks + document.all_failed_bins:
        objects[f"{name}_cautions"] = "\n".join(remarks)

    # An earlier result of this name may have had more slices.
    depth = max(len(found.scenario.axes) - 1, held.get(name) == "TH2D")
    own = re.escape(name) + "(_cautions|(_shapes)?" + r"_\d+" * depth + ")"
    others = {key for key in held if not re.fullmatch(own, key)} - set(objects)
    ends = [name + middle + end for middle in ("", "_shapes") for end in _ENDINGS]
    others -= {key for key in ends if held.get(key) == "TH2D"}
    with replacing(path) as scratch:
        if others:
            shutil.copyfile(path, scratch)
        with (
            scratch.open("r+b") as stream,
            (uproot.update if others else uproot.recreate)(stream) as file,
        ):
            for key in set(held) - others if others else ():
                del file[key]
            for key, content in objects.items():
                file[key] = content


def _graphs(found: Points, name: str) -> dict[str, Any]:
    axes, quantity = found.scenario.axes or (Axis("bin", labels=[0]),), found.scenario.quantity
    x, half = _positions(axes[0])
    value, low, high = (v.reshape(axes[0].size, -1) for v in (found.value, found.low, found.high))
    least, most = np.fmin.reduce(low.ravel()), np.fmax.reduce(high.ravel())
    limits = {"minY": least - 0.05 * (most - least), "maxY": most + 0.05 * (most - least)}
    graphs = {}
    for i, index in enumerate(np.ndindex(*(axis.size for axis in axes[1:]))):
        columns = {"x": x, "y": value[:, i], "x_errors_low": half, "x_errors_high": half}
        columns |= {"y_errors_low": (value - low)[:, i], "y_errors_high": (high - value)[:, i]}
        if len(table := pd.DataFrame(columns).dropna()):
            texts = bin_text(axes[1:], i), axes[0].title, quantity
            title, across, up = (t.replace(";", ",") for t in texts)  # ROOT's separator
            graph = uproot.as_TGraph(table, title=title, xAxisLabel=across, yAxisLabel=up, **limits)
            graphs["_".join([name, *map(str, index)])] = _writable(graph)
    if not graphs:
        raise InputError(
            "no bin with finite edges holds a measurement, so there is no graph to write"
        )
    return graphs


def _maps(found: Points, name: str, fill: float | None, held: Mapping[str, str]) -> dict[str, Any]:
    maps = _histograms(found, name, fill) if len(found.scenario.axes) == 2 else {}
    for key in [key for key in maps if key != name and held.get(key, "TH2D") != "TH2D"]:
        warn(f"the file has a graph called {key!r}, so the TH2D of that name is not written")
        del maps[key]
    return maps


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


def _results_in(path: Path) -> dict[str, str]:
    """The classes in an existing file, which may be the user's only copy of something else."""
    if split_key(path)[1]:
        raise InputError(f"cannot write {path}: give the file alone, and the key as name=")
    if not path.is_file() or not path.stat().st_size:
        return {}
    opened, classes = uproot.open, {}  # a missing uproot is not to be called a damaged file
    with suppress(Exception), path.open("rb") as stream, opened(stream) as file:
        classes = file.classnames(cycle=False)
    kinds = {
        c for key, c in classes.items() if not (c == "TObjString" and key.endswith("_cautions"))
    }
    if kinds - {"TDirectory", "TH2D"} != {"TGraphAsymmErrors"}:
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


def _histograms(found: Points, name: str, fill: float | None) -> dict[str, Any]:
    """The value, with half the interval's width as its error; and the two ends."""
    axes = found.scenario.axes
    if any(a.edges is not None and np.isfinite(a.edges).sum() < 2 for a in axes):
        return {}
    if fill is None and (missing := np.isnan(found.value)).any():
        text = f"there is no measurement, so the TH2D {name!r} is left at 0 +- 0"
        warn(*Notice("warning", missing, text, "fill= gives another value", axes).sentences())
    (x, across), (y, up) = _axis("xaxis", axes[0]), _axis("yaxis", axes[1])
    error, written = np.nan_to_num(found.high - found.low) / 2, {}
    for ending, values in zip(_ENDINGS, (found.value, found.low, found.high), strict=True):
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
