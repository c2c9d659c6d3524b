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
from seleff._validate import ONE_SIGMA, as_integer, as_numbers
from seleff.core.axes import Axis, bin_text, is_numbered
from seleff.core.quotes import Point, Points, Quote
from seleff.core.scenario import Result
from seleff.core.summary import unconstrained
from seleff.display.document import Document
from seleff.intervals.methods import Method
from seleff.readers.sources import split_key
from seleff.write.root_histograms import CLASSES, ENDINGS, histograms
from seleff.write.variations import eigenmodes, replicated

_GRAPH = "TGraphAsymmErrors"
_VARIATIONS = r"_interpolated|_(mode_up|mode_down|replica)_\d+"
_HISTOGRAMS = {kind for kind, _ in CLASSES.values()}


def to_root(
    result: Result,
    path: str | PathLike[str],
    level: float = ONE_SIGMA,
    interval: Method = "central",
    *,
    name: str | None = None,
    point: Point | None = None,
    fill: float | None = None,
    modes: int = 0,
    replicas: int = 0,
) -> None:
    """Write a `TGraphAsymmErrors` along the first axis, without the bins that hold no measurement.

    With more axes there is a graph for each of their bins, called ``name_0``, ``name_1_2`` and so
    on. Bins lie at their labels if those are numbers, and else at 0, 1, 2, ...

    A map is also the `TH2D` or `TH3D` ``name``, whose errors are half the interval's width, and
    ``name_down`` and ``name_up`` hold the interval's ends. With one axis the graph has that name,
    and the `TH1D` are ``name_hist``, ``name_hist_down`` and ``name_hist_up``. Their bins without a
    measurement are empty, as ROOT has it, unless `fill` gives them a value. With `fill`, the bins
    of a ratio that only the priors set count as such too. A `systematic` is written in the same way
    as ``name_shapes``, with that as its error.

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
        The value of a histogram's bins that hold no measurement.
    modes, replicas
        As for `to_correctionlib`. They are histograms such as ``name_mode_up_0`` and
        ``name_replica_0``. A map with interpolated bins has 1 there in ``name_interpolated``.
    """
    document = Document(result, Quote(level, interval, point))
    found, path = document.values, Path(path)
    if np.isnan(found.value).all():
        raise InputError("no bin holds a measurement, so there is no graph to write")
    held, fill = results_in(path), None if fill is None else float(as_numbers("fill", fill))
    document.warn_of_failures()
    is_named, name, shapes = bool(name), name or found.scenario.quantity, found.scenario.systematic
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
            stem = key + "_hist" * (len(found.scenario.axes) == 1)
            objects |= _graphs(one, key) | histograms(one, stem, fill)
    more = {"interpolated": 1.0 * document.interpolated} if document.interpolated.any() else {}
    shifts, about = eigenmodes(result, found, modes) if as_integer("modes", modes, 0) else ({}, "")
    more |= (
        replicated(result, found, replicas, 0, name) if as_integer("replicas", replicas, 0) else {}
    )
    for ending, values in (more | shifts).items():
        with silenced():
            plain, key = Points(found.scenario, values, values, values), f"{name}_{ending}"
            objects |= {k: v for k, v in histograms(plain, key, fill).items() if k == key}
    for key in [key for key in objects if held.get(key) == _GRAPH and key not in results]:
        if objects[key].classname in _HISTOGRAMS:
            kind = objects.pop(key).classname
            warn(f"the file has a graph called {key!r}, so the {kind} of that name is not written")
    if not any(one.classname == _GRAPH for one in objects.values()):
        raise InputError(
            "no bin with finite edges holds a measurement, so there is no graph to write"
        )
    remarks = [f"{label}: " * (label != "caution") + text for label, text in document.remarks]
    if remarks := remarks + document.marked_bins + [about] * bool(about):
        objects[f"{name}_cautions"] = "\n".join(remarks)

    is_held = held.get(name) in (_GRAPH, "TH2D", "TH3D")
    earlier = _keys_of(name, held, len(found.scenario.axes))
    if taken := sorted(held.keys() & objects.keys() - (earlier if is_held else set())):
        warn(f"{path} held another {taken[0]!r}, which is now replaced; choose another name=")
    elif name in held and not is_named and not _is_the_same(path, name, objects.get(name)):
        warn(f"{path} held another {name!r}, which is now replaced; name= keeps several apart")
    others = set(held) - earlier - set(objects)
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


def _keys_of(name: str, held: Mapping[str, str], axes: int) -> set[str]:
    """Those of an earlier result of this name, which may have had other axes and more slices."""
    depth = next((n for n, (kind, _) in CLASSES.items() if held.get(name) == kind), axes) - 1
    stem = re.escape(name) + "(_shapes)?"
    patterns = {
        "TObjString": f"{stem}_cautions",
        _GRAPH: stem + r"_\d+" * depth if held.get(name) != _GRAPH else stem,
        **dict.fromkeys(_HISTOGRAMS, f"{stem}((_hist)?({'|'.join(ENDINGS)})|{_VARIATIONS})"),
    }
    return {key for key, kind in held.items() if re.fullmatch(patterns[kind], key)}


def _is_the_same(path: Path, name: str, new: Any) -> bool:
    """Whether the file's object of this name holds the values of the new one."""
    with path.open("rb") as stream, uproot.open(stream) as file:
        old = file[name]
        if old.classname != getattr(new, "classname", None):
            return False
        values = (v.member("fY") if old.classname == _GRAPH else v.values() for v in (old, new))
        return np.array_equal(*values)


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
    return graphs


def _positions(axis: Axis) -> tuple[Array, Array]:
    """Each bin's centre and half width; NaN for one that has no place."""
    if axis.edges is not None:
        if not np.isfinite(axis.edges).all():
            warn("a graph has no place for open or flow bins, so only the histograms hold them")
        edges = np.where(np.isfinite(axis.edges), axis.edges, np.nan)
        return edges[:-1] + np.diff(edges) / 2, np.diff(edges) / 2
    with suppress(ValueError):
        if np.isfinite(x := axis.values.astype(float)).all():
            return x, np.full(axis.size, 0.5 * is_numbered(axis))
    warn(
        f"a graph holds no labels, so the bins of {axis.name!r} lie at 0, 1, 2, ... in their order"
    )
    return np.arange(axis.size, dtype=float), np.full(axis.size, 0.5)


def results_in(path: Path) -> dict[str, str]:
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
    if kinds - {"TDirectory", *_HISTOGRAMS} != {_GRAPH}:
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
