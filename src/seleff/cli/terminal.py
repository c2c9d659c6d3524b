"""The table that `seleff run` prints."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from seleff._axes import bin_text
from seleff._format import percent, printable, with_interval
from seleff.cli.case import Case

#: Bins shown of one case; --json has them all.
MOST_BINS = 12

_HEAD = ["case", "sampled", "exact", "approximate", "R-hat", "ESS", "div", "check", "Beta"]
_STYLES = {
    "agrees": "green",
    "good": "green",
    "ok": "green",
    "poor": "yellow",
    "FAILED": "bold red",
}


def console() -> Console:
    """Standard output. Lines that go to a file or a pipe are never folded."""
    screen = Console(highlight=False, markup=False, emoji=False)
    if not screen.is_terminal:
        screen.width = 10_000
    return screen


def grid(head: Sequence[str], rows: Iterable[Sequence[str]], right: Iterable[int] = ()) -> Table:
    """A plain table whose cells are text, never markup."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    numeric = set(right)
    for i, name in enumerate(head):
        table.add_column(Text(name), justify="right" if i in numeric else "left", overflow="fold")
    for row in rows:
        table.add_row(*(_styled(cell) for cell in row))
    return table


def print_cases(cases: Sequence[Case], level: float, interval: str) -> None:
    screen = console()
    done = [case for case in cases if case.report is not None]
    if done:
        rows = [row for case in done for row in _rows(case)]
        flat = [[cell.replace("\n", " ") for cell in row] for row in rows]
        needed = sum(max(map(cell_len, column)) + 2 for column in zip(_HEAD, *flat, strict=True))
        screen.print(grid(_HEAD, flat, (4, 5, 6)) if needed <= screen.width else _stacked(rows))
        screen.print(
            f"\nMean [{percent(level)} {interval} interval]. check: the draws against the exact "
            "posterior. Beta: the moment-matched approximation."
        )
    remarks = [(case.name, label, text) for case in done for label, text in _remarks(case)]
    if remarks:
        screen.print()
    for name, label, text in remarks:
        style = {"PROBLEM": "bold red", "warning": "yellow"}.get(label, "")
        screen.print(Text.assemble(printable(name), ": ", (label, style), f": {printable(text)}"))
    passed, bad = sum(bool(case.report) for case in done), sum(bool(case.error) for case in cases)
    unread = f"; {bad} more ended in an error" if bad else ""
    if done:
        screen.print(f"\n{passed} of {len(done)} checks passed{unread}.")


def _styled(cell: str) -> Text:
    lines = printable(cell).split("\n")
    return Text("\n").join(Text(line, _STYLES.get(line, "")) for line in lines)


def _stacked(rows: list[list[str]]) -> Table:
    """Two lines for each bin, for a narrow terminal."""
    head = [*_HEAD[:4], "R-hat\nESS/div", "check\nBeta"]
    table = grid(
        head,
        (
            [
                *row[:4],
                f"{row[4]}\n{row[5]}{'/' * bool(row[6])}{row[6]}".strip(),
                "\n".join(row[7:]).strip(),
            ]
            for row in rows
        ),
    )
    table.padding = (0, 0)
    for column in table.columns[1:]:
        column.no_wrap = True
    return table


def _rows(case: Case) -> list[list[str]]:
    report, scenario = case.report, case.scenario
    assert report is not None
    assert scenario is not None
    verdict = "FAILED" if not report.ok else "agrees" if report.agreement == "agrees" else "ok"
    whole = [str(report.divergences), verdict]
    if not scenario.shape:
        cells = _cells(case.table.iloc[0])
        return [[case.name, *cells[:5], *whole, cells[5]]]
    worst = _diagnostics(
        np.fmax.reduce(case.table.r_hat.to_numpy()),
        case.table[["ess_bulk", "ess_tail"]].min(axis=None),
    )
    verdicts = set(case.table.approximation[case.table.status == "measured"])
    overall = next((v for v in ("poor", "undefined", "good") if v in verdicts), "")
    rows = [[case.name, "", "", "", *worst, *whole, overall]]
    for i in range(min(len(case.table), MOST_BINS)):
        cells = _cells(case.table.iloc[i])
        rows.append([f"  {bin_text(scenario.axes, i)}", *cells[:5], "", "", cells[5]])
    if len(case.table) > MOST_BINS:
        rows.append([f"  and {len(case.table) - MOST_BINS} more bins", *[""] * 8])
    return rows


def _cells(row: Any) -> list[str]:
    if row["status"] != "measured":
        return [row["status"], "", "", "", "", ""]
    width = row["high"] - row["low"]
    answers = [
        "\n".join(with_interval(row[f"{p}mean"], row[f"{p}low"], row[f"{p}high"], width)).strip()
        for p in ("", "exact_", "approx_")
    ]
    ess = min(row["ess_bulk"], row["ess_tail"])
    return [*answers, *_diagnostics(row["r_hat"], ess), row["approximation"]]


def _diagnostics(r_hat: float, ess: float) -> list[str]:
    return ["-" if math.isnan(r_hat) else f"{r_hat:.3f}", "-" if math.isnan(ess) else f"{ess:.0f}"]


def _remarks(case: Case) -> list[tuple[str, str]]:
    assert case.report is not None
    warned = [("warning", text) for text in case.warnings]
    return warned + [line for line in case.report._details() if line[1] not in case.warnings]
