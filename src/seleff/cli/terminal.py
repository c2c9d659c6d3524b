"""The table that `seleff run` prints."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from seleff._format import percent, printable
from seleff.cli import cells
from seleff.cli.case import Case
from seleff.distributions.algebra import beta_like
from seleff.results.access import details_of, verdict_of, what_was_read
from seleff.results.cautions import counted
from seleff.results.points import Quote

#: Bins shown of one case; --json has them all.
MOST_BINS = 12
#: Rows shown of a study.
MOST_ROWS = 100

_STYLES = {
    "agrees": "green",
    "good": "green",
    "converged": "green",
    "unconstrained": "yellow",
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


def print_table(table: Any) -> None:
    """The first rows of a pandas table, with four digits."""
    rows = (
        [f"{v:.4g}".replace("nan", "-") if isinstance(v, float) else str(v) for v in row]
        for row in table.head(MOST_ROWS).itertuples(index=False)
    )
    numeric = [i for i, kind in enumerate(table.dtypes) if kind.kind in "if"]
    console().print(grid([printable(name).replace("_", "\n") for name in table], rows, numeric))
    if len(table) > MOST_ROWS:
        print(f"and {len(table) - MOST_ROWS:,} more rows, which --json and --out hold")


def print_cases(cases: Sequence[Case], level: float, interval: str) -> None:
    screen = console()
    done = [case for case in cases if case.report is not None]
    if done:
        head = cells.head(interval)
        rows = [
            row
            for case in done
            for part in (cells.rows, cells.parameter_rows)
            for row in part(case, MOST_BINS, interval)
        ]
        flat = [[cell.replace("\n", " ") for cell in row] for row in rows]
        needed = sum(max(map(cell_len, column)) + 2 for column in zip(head, *flat, strict=True))
        screen.print(
            grid(head, flat, (4, 5, 6)) if needed <= screen.width else _stacked(head, rows)
        )
        credible = Quote(level, interval).credible
        other = (
            "" if interval == credible else f", or under {interval} its own estimate and interval"
        )
        screen.print(
            f"\nMean [{percent(level)} {credible} interval]{other}. check: the draws against the "
            "exact posterior. Beta: the moment-matched approximation."
        )
    remarks = [(case.name, label, text) for case in done for label, text in _remarks(case)]
    if remarks:
        screen.print()
    for name, label, text in remarks:
        style = {"PROBLEM": "bold red", "warning": "yellow", "caution": "yellow"}.get(label, "")
        screen.print(Text.assemble(printable(name), ": ", (label, style), f": {printable(text)}"))
    if done:
        screen.print(f"\n{_closing(cases)}")


def _closing(cases: Sequence[Case]) -> str:
    reports = [case.report for case in cases if case.report is not None]
    passed, bad = sum(map(bool, reports)), sum(bool(case.error) for case in cases)
    untested = sum(verdict_of(report) == "Sampler converged" for report in reports)
    cautions = counted(sum(len(report.cautions) for report in reports))
    unread = f"; {bad} more ended in an error" if bad else ""
    if untested == len(reports):
        return f"The sampler converged{cautions}; there is no exact answer to check it by{unread}."
    only = f" For {untested} without an exact answer, that says only that the sampler converged."
    return f"{passed} of {len(reports)} checks passed{cautions}{unread}.{only * bool(untested)}"


def _styled(cell: str) -> Text:
    lines = printable(cell).split("\n")
    return Text("\n").join(Text(line, _STYLES.get(line, "")) for line in lines)


def _stacked(head: list[str], rows: list[list[str]]) -> Text:
    """For a narrow terminal: each name on a line of its own, over two lines of numbers."""

    def two_lines(row: list[str]) -> list[list[str]]:
        answers = [cell.partition("\n")[::2] for cell in row[1:4]]
        r_hat, ess, divergences, check, beta = row[4:]
        columns = [*answers, (r_hat, f"{ess}/{divergences}".rstrip("/")), (check, beta)]
        return [list(line) for line in zip(*columns, strict=True) if any(line)]

    blocks = [("", two_lines(head)), *((row[0], two_lines(row)) for row in rows)]
    widths = [max(len(line[i]) for _, lines in blocks for line in lines) for i in range(5)]
    text = Text()
    for name, lines in blocks:
        if name:
            text.append(f"{printable(name)}\n", "" if name.startswith(" ") else "bold")
        for *numbers, verdict in lines:
            text.append(
                "   " + "".join(c.ljust(w + 1) for c, w in zip(numbers, widths, strict=False))
            )
            text.append(f"{verdict}\n", _STYLES.get(verdict, ""))
    text.rstrip()
    return text


def _remarks(case: Case) -> list[tuple[str, str]]:
    assert case.report is not None
    assert case.scenario is not None
    warned = [("read", case.scenario.origin)] if case.scenario.origin else []
    warned += [line for line in what_was_read(case.scenario) if line[0] != "model file"]
    warned += [("warning", text) for text in case.other_warnings]
    if case.report.distance.ndim == 0 and case.report.distance > 0:
        beta = beta_like(case.scenario.approx())
        warned.append(("approximation", f"Beta({beta.a:.2f}, {beta.b:.2f})"))
    if not math.isnan(case.report.p_value):
        warned.append(("predictions", f"p = {case.report.p_value:.3f} for the observed counts"))
    return warned + [line for line in details_of(case.report) if line[1] not in case.other_warnings]
