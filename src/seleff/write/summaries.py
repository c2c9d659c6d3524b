"""The summary as CSV and JSON."""

from __future__ import annotations

import json
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from seleff._files import replacing
from seleff._validate import ONE_SIGMA
from seleff._version import __version__
from seleff.core.fit import Fit
from seleff.core.quotes import (
    Point,
    Quote,
    check_interval,
    points,
    scenario_in,
    with_quoted,
)
from seleff.core.scenario import Result
from seleff.core.summary import PARTS, has_value
from seleff.display.records import (
    FORMAT,
    plain,
    provenance_record,
    report_record,
    step_records,
    table_records,
)
from seleff.intervals.methods import Method
from seleff.scenarios import Cutflow

_RESULTS = [prefix + part for prefix in ("", "exact_", "approx_") for part in PARTS]


def measured_table(result: Result, quote: Quote) -> Any:
    """The summary, blank where a bin holds no measurement, and ending in the quoted result."""
    check_interval(scenario_in(result), quote.interval)
    table = result.summary(quote.level, quote.credible)
    measured = has_value(scenario_in(result)).ravel()
    table.loc[~measured, table.columns.intersection(_RESULTS)] = np.nan
    table["approximation"] = table["approximation"].where(measured)
    is_quoted = "estimate" in table and quote == Quote(quote.level, quote.credible)
    return table if is_quoted else with_quoted(table, points(result, quote))


def parameter_table(fit: Fit, quote: Quote) -> Any:
    """`Fit.parameters` with the names as a column, and a central interval for want of another."""
    return fit.parameters(quote.level, quote.credible).reset_index(names="name")


def to_csv(
    result: Result,
    path: str | PathLike[str],
    level: float = ONE_SIGMA,
    interval: Method = "central",
    *,
    point: Point | None = None,
) -> None:
    """Write the summary of a fit or a scenario. Empty and undefined bins have blank results.

    Its last columns, ``estimate``, ``interval_low`` and ``interval_high``, are what plots show.
    `point` is as for `to_correctionlib`.
    """
    write_csv(measured_table(result, Quote(level, interval, point)), Path(path))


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
    *,
    point: Point | None = None,
) -> None:
    """Write the summary, with a fit's report and parameters. Unmeasured bins have null results."""
    quote, scenario = Quote(level, interval, point), scenario_in(result)
    bins = table_records(measured_table(result, quote))
    record = {"format": FORMAT, "seleff": __version__, "level": level, "interval": interval}
    record["point"] = quote.estimator
    record["scenario"] = type(scenario).__name__
    record["cautions"] = scenario.cautions
    record["provenance"] = provenance_record(scenario)
    if isinstance(scenario, Cutflow):
        record["steps"] = step_records(scenario, quote)
    if isinstance(result, Fit):
        record |= {"seed": result.seed, **report_record(result.check())}
        record["parameters"] = table_records(parameter_table(result, quote))
    with replacing(Path(path)) as scratch:
        scratch.write_text(json.dumps(plain(record) | {"bins": bins}, indent=1, allow_nan=False))
