"""Results for other programs: CSV, JSON, correctionlib and ROOT."""

from __future__ import annotations

import gzip
import json
from os import PathLike
from pathlib import Path
from typing import Any, Literal

import numpy as np

from seleff._axes import Axis, bin_text, distinct_names
from seleff._errors import InputError, choose, warn
from seleff._files import replacing
from seleff._format import percent
from seleff._lazy import pd, schemav2, uproot
from seleff._typing import Array
from seleff._validate import ONE_SIGMA, as_numbers
from seleff._version import __version__
from seleff.inference.fit import Fit
from seleff.inference.summary import PARTS
from seleff.intervals.methods import Method
from seleff.io.points import CREDIBLE, Result, check_interval, points, scenario_in
from seleff.io.records import FORMAT, plain, report_record, table_records

_RESULTS = [prefix + part for prefix in ("", "exact_", "approx_") for part in PARTS]


def measured_table(result: Result, level: float, interval: Any) -> Any:
    """The summary, blank where a bin holds no measurement.

    An interval other than the credible ones comes as three further columns.
    """
    check_interval(scenario_in(result), interval)
    table = result.summary(level, interval if interval in CREDIBLE else "central")
    table.loc[table["status"] != "measured", table.columns.intersection(_RESULTS)] = np.nan
    if interval not in CREDIBLE:
        found = points(result, level, interval)
        for name, values in (
            ("estimate", found.value),
            ("interval_low", found.low),
            ("interval_high", found.high),
        ):
            table[name] = values.ravel()
    return table


def to_csv(
    result: Result,
    path: str | PathLike[str],
    level: float = ONE_SIGMA,
    interval: Method = "central",
) -> None:
    """Write the summary of a fit or a scenario. Empty and undefined bins have blank results."""
    write_csv(measured_table(result, level, interval), Path(path))


def write_csv(table: Any, path: Path) -> None:
    """Write a pandas table so that its text stays text."""

    def inert(cell: Any) -> Any:  # a spreadsheet would run text that looks like a formula
        return (
            f"'{cell}"
            if isinstance(cell, str) and cell.lstrip(" ").startswith(tuple("=+-@\t\r"))
            else cell
        )

    table = table.copy()
    for name in table.select_dtypes(exclude="number"):
        table[name] = table[name].map(inert)
    with replacing(path) as scratch:
        table.rename(columns=inert).to_csv(scratch, index=False)


def to_json(
    result: Result,
    path: str | PathLike[str],
    level: float = ONE_SIGMA,
    interval: Method = "central",
) -> None:
    """Write the summary, with a fit's report. Empty and undefined bins have null results."""
    bins = table_records(measured_table(result, level, interval))
    record = {"format": FORMAT, "seleff": __version__, "level": level, "interval": interval}
    record["scenario"] = type(scenario_in(result)).__name__
    if isinstance(result, Fit):
        record |= {"seed": result.seed, **report_record(result.check())}
    with replacing(Path(path)) as scratch:
        scratch.write_text(json.dumps(plain(record) | {"bins": bins}, indent=1, allow_nan=False))


def to_correctionlib(
    result: Result,
    path: str | PathLike[str],
    level: float = ONE_SIGMA,
    interval: Method = "central",
    *,
    name: str | None = None,
    outside: Literal["error", "clamp"] = "error",
    fill: float | None = None,
) -> None:
    """Write a correctionlib file (schema 2). Evaluate it as ``evaluate(*axes, "nominal")``.

    "nominal" is the median, and "down" and "up" are the ends of the interval.

    Parameters
    ----------
    name
        The correction's; by default "efficiency" or "scale_factor".
    outside
        What a value beyond the edges gives: an error, or the nearest bin.
    fill
        The value for empty and undefined bins. By default, evaluating one is an error.
    """
    found, flow = points(result, level, interval), choose("outside", outside, ("error", "clamp"))
    axes, quantity = found.scenario.axes, found.scenario.quantity
    inputs = distinct_names(axes, {"systematic"})
    # A category that has no entry for any variation makes correctionlib raise.
    missing: Any = _category("systematic", {"(this bin holds no measurement)": 0.0})
    missing = missing if fill is None else float(as_numbers("fill", fill))

    def node(values: Array) -> Any:
        if not values.ndim:
            return missing if np.isnan(values) else float(values)
        axis, variable = axes[-values.ndim], inputs[-values.ndim]
        content = [node(np.asarray(inner)) for inner in values]
        if axis.edges is None:
            return _category(variable, dict(zip(axis.labels or (), content, strict=True)))
        binning = {"edges": plain(axis.edges), "content": content, "flow": flow}
        return {"nodetype": "binning", "input": variable, **binning}

    variations = {"nominal": found.value, "up": found.high, "down": found.low}
    correction = {
        "name": name or quantity,
        "version": FORMAT,
        "description": f"{percent(level)} {interval} interval, from seleff {__version__}",
        "inputs": [
            *(
                {"name": n, "type": _type(a), "description": a.title}
                for n, a in zip(inputs, axes, strict=True)
            ),
            {"name": "systematic", "type": "string", "description": "nominal, up or down"},
        ],
        "output": {"name": quantity, "type": "real"},
        "data": _category("systematic", {key: node(values) for key, values in variations.items()}),
    }
    content = {"schema_version": 2, "corrections": [correction]}
    schemav2.CorrectionSet.model_validate(content)
    text = json.dumps(content, allow_nan=False).encode()
    with replacing(Path(path)) as scratch:
        scratch.write_bytes(gzip.compress(text) if scratch.suffix == ".gz" else text)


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
                file[key] = uproot.as_TGraph(
                    graph, title=title, xAxisLabel=across, yAxisLabel=up, **limits
                )


def _category(variable: str, content: dict[Any, Any]) -> dict[str, Any]:
    items = [{"key": key, "value": value} for key, value in content.items()]
    return {"nodetype": "category", "input": variable, "content": items}


def _type(axis: Axis) -> str:
    return "real" if axis.labels is None else "int" if isinstance(axis.labels[0], int) else "string"
