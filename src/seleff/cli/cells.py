"""What follows a case's measurement, on the terminal and the page alike."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from seleff._format import with_interval
from seleff.cli.case import Case
from seleff.core.axes import bin_places
from seleff.core.provenance import what_was_read
from seleff.display.tables import Table
from seleff.distributions.beta import beta_like

ANSWERS = {"sampled": "", "exact": "exact_", "quick Beta": "approx_"}


def verdict(case: Case) -> str:
    if case.report is None:
        return "This is the exact posterior, which needs no sampling."
    return case.report._sentence()


def differing(case: Case) -> Any:
    """The rows of the summary in which the three answers are not the same."""
    if case.report is None:
        return np.array([], dtype=int)
    off = np.ravel(case.report.pull) > case.report.pull_limit
    return np.flatnonzero(off | (case.table["approximation"] == "poor"))


def comparison(case: Case, most: int | None, chosen: Any = None) -> Table:
    """The three answers' intervals, in the `chosen` rows of the summary or in all measured ones."""
    assert case.scenario is not None
    table, axes = case.table, case.scenario.axes
    if chosen is None:
        chosen = np.flatnonzero(table["status"].isin(["measured", "unconstrained"]))
    rows = []
    for i in chosen[:most]:
        row = table.iloc[i]
        ends = [(row.get(f"{p}low", np.nan), row.get(f"{p}high", np.nan)) for p in ANSWERS.values()]
        width = next((high - low for low, high in ends if high > low), 0)
        intervals = [with_interval(low, high, width) for low, high in ends]
        judged = str(row["approximation"]).replace("not tested", "")
        rows.append([*bin_places(axes, i), *intervals, judged])
    return Table(
        [*(axis.name for axis in axes), *ANSWERS, ""], rows, more=len(chosen) - len(rows)
    ).trimmed()


def read(case: Case) -> list[tuple[str, str]]:
    """What was read, in labelled lines."""
    assert case.scenario is not None
    lines = [line for line in what_was_read(case.scenario) if line[0] != "model file"]
    return lines + [("read", case.scenario.origin or "")] * bool(case.scenario.origin)


def doubts(case: Case) -> list[tuple[str, str]]:
    """Whatever nobody should miss."""
    assert case.scenario is not None
    lines = [("caution", text) for text in case.scenario.cautions]
    lines += [("warning", "no bin holds any event")] * bool(np.all(case.scenario.empty))
    lines += [("warning", text) for text in case.other_warnings]
    lines += [
        ("PROBLEM", text) for text in (case.report.problems if case.report is not None else ())
    ]
    return lines


def details(case: Case) -> list[tuple[str, str]]:
    """The rest of the report."""
    if (report := case.report) is None or case.scenario is None:
        return []
    lines = []
    if report.distance.ndim == 0 and report.distance > 0:
        beta = beta_like(case.scenario.approx())
        lines.append(("approximation", f"Beta({beta.a:.2f}, {beta.b:.2f})"))
    if not math.isnan(report.p_value):
        lines.append(("goodness of fit", f"p = {report.p_value:.3f}"))
    shown = [*case.other_warnings, *(note for note in report.notes if "the check rests" in note)]
    lines += [
        (n, t) for n, t in report._details() if n not in ("caution", "PROBLEM") and t not in shown
    ]
    return lines
