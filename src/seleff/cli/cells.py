"""A checked case as rows of text, for the terminal and the page alike."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from seleff._axes import bin_text
from seleff._format import with_interval
from seleff.cli.case import Case
from seleff.results.access import verdict_of
from seleff.results.summary import CREDIBLE

_VERDICTS = {"Check FAILED": "FAILED", "Check passed": "agrees", "Sampler converged": "converged"}


def head(interval: str) -> list[str]:
    answers = ["sampled", "exact", "approximate" if interval in CREDIBLE else interval]
    return ["case", *answers, "R-hat", "ESS", "div", "check", "Beta"]


def rows(case: Case, most: int, interval: str) -> list[list[str]]:
    """A row for the case, and one for each of its first bins. Cells may hold a line break."""
    report, scenario, table = case.report, case.scenario, case.table
    assert report is not None
    assert scenario is not None
    verdict = _VERDICTS.get(verdict_of(report), "-")
    whole = [str(report.divergences), verdict]
    if not scenario.bin_shape:
        cells = _cells(table.iloc[0], interval)
        return [[case.name, *cells[:5], *whole, cells[5]]]
    least_ess = table[["ess_bulk", "ess_tail"]].min(axis=None)
    verdicts = set(table.approximation[table.status == "measured"])
    overall = next((v for v in ("poor", "undefined", "good") if v in verdicts), "")
    worst = _diagnostics(np.fmax.reduce(table.r_hat.to_numpy()), least_ess)
    lines = [[case.name, "", "", "", *worst, *whole, "-" if "not tested" in verdicts else overall]]
    for i in range(min(len(table), most)):
        cells = _cells(table.iloc[i], interval)
        lines.append([f"  {bin_text(scenario.axes, i)}", *cells[:5], "", "", cells[5]])
    return lines + _more(len(table) - most, "bins")


def parameter_rows(case: Case, most: int, interval: str) -> list[list[str]]:
    """The model's other variables, where they are what the user came for."""
    lines = []
    for _, row in case.parameters.head(most).iterrows() if case.shows_parameters else ():
        name = row["name"]
        diagnostics = _diagnostics(row.r_hat, min(row.ess_bulk, row.ess_tail))
        lines.append(
            [f"  {name}", _answer(row, "", row.high - row.low), "", "", *diagnostics, "", "", ""]
        )
    return lines + _more(len(case.parameters) - most if lines else 0, "parameters")


def _more(count: int, what: str) -> list[list[str]]:
    return [[f"  and {count} more {what}", *[""] * 8]] * (count > 0)


def _answer(row: Any, prefix: str, width: float, centre: str | None = None) -> str:
    value, low, high = (
        row[name] for name in (centre or f"{prefix}mean", f"{prefix}low", f"{prefix}high")
    )
    return "\n".join(with_interval(value, low, high, width)).strip()


def _cells(row: Any, interval: str) -> list[str]:
    if row["status"] in ("empty", "undefined"):
        return [row["status"], "", "", "", "", ""]
    width = row["high"] - row["low"]
    third = (
        _answer(row, "approx_", width)
        if interval in CREDIBLE
        else _answer(row, "interval_", width, "estimate")
    )
    answers = [_answer(row, "", width), _answer(row, "exact_", width), third]
    verdict = row["approximation"].replace("not tested", "-")
    verdict = verdict if row["status"] == "measured" else row["status"]
    return [*answers, *_diagnostics(row["r_hat"], min(row["ess_bulk"], row["ess_tail"])), verdict]


def _diagnostics(r_hat: float, ess: float) -> list[str]:
    return ["-" if math.isnan(r_hat) else f"{r_hat:.3f}", "-" if math.isnan(ess) else f"{ess:.0f}"]
