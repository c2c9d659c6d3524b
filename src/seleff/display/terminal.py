"""What the commands print, in colour and within the width of the terminal."""

from __future__ import annotations

import re
from collections.abc import Sequence

from rich.console import Console
from rich.text import Text

from seleff._format import printable
from seleff._lazy import pd
from seleff.core.report import Report
from seleff.display import report_lines
from seleff.display.bin_tables import ANSWERS
from seleff.display.document import Document
from seleff.display.tables import Table

#: Bins shown of one case, unless all are asked for.
MOST_BINS = 25
#: Bins shown, unasked, in which the answers differ.
MOST_DIFFERING = 5
#: Rows shown of a study.
MOST_ROWS = 100

_MARK = re.compile(r"(?<= )(!|FAILED|caution|poor|unconstrained|undefined)$")
_STYLES = {"PROBLEM": "bold red", "warning": "yellow", "caution": "yellow"}


def console() -> Console:
    """Standard output. Lines that go to a file or a pipe are never folded."""
    screen = Console(highlight=False, markup=False, emoji=False)
    if not screen.is_terminal:
        screen.width = 10_000
    return screen


def print_table(table: pd.DataFrame) -> None:
    """The first rows of a pandas table, with four digits."""
    rows = [
        [f"{v:.4g}".replace("nan", "-") if isinstance(v, float) else str(v) for v in row]
        for row in table.head(MOST_ROWS).itertuples(index=False)
    ]
    numeric = [i for i, kind in enumerate(table.dtypes) if kind.kind in "if"]
    words = [str(name).rpartition("_")[::2] for name in table]  # a head of two lines saves room
    first, second = ([part.replace("_", " ") for part in line] for line in zip(*words, strict=True))
    for line in filter(None, Table(first, [second, *rows], counts=numeric).lines()):
        print(printable(line))
    if len(table) > MOST_ROWS:
        print(f"and {len(table) - MOST_ROWS:,} more rows, which --json and --out hold")


def print_document(
    screen: Console, name: str, document: Document, most: int | None, compare: bool
) -> None:
    """The measurement, and after it how the three answers compare; in full if `compare`."""
    screen.print(Text.assemble((printable(name), "bold"), f": {printable(document.title)}"))
    for i, table in enumerate(document.tables(most)):
        screen.print(end="\n" * bool(i))
        _print(screen, table, "--all-bins")
    _print_remarks(screen, document.remarks)
    screen.print(document.verdict, style="bold red" * bool(document.failures))
    if compare:
        if len(set((full := document.answers(most)).head) & set(ANSWERS)) > 1:
            _print(screen, full, "--all-bins")
        if document.report is not None:
            _print_remarks(screen, [("sampler", report_lines.sampler(document.report))])
    elif len(rows := document.differing):
        _print(screen, document.answers(MOST_DIFFERING, rows), "--compare")
    _print_remarks(screen, document.details + document.reading)
    screen.print()


def _print(screen: Console, table: Table, flag: str) -> None:
    """A row keeps to one line if it can, at the cost of its counts."""
    ways = table.lines(), table.lines(tight=True), table.without(table.counts).lines(True)
    lines = next((way for way in ways if max(map(len, way)) <= screen.width), ways[1])
    if table.title:
        screen.print(printable(table.title), style="bold")
    for i, line in enumerate(lines):
        text = Text(printable(line), "" if i else "dim")
        text.highlight_regex(_MARK, "yellow")
        screen.print(text, soft_wrap=True)
    if table.more:
        screen.print(f"and {table.more:,} more rows, which {flag} shows")


def _print_remarks(screen: Console, remarks: Sequence[tuple[str, str]]) -> None:
    for label, text in remarks:
        screen.print(
            Text.assemble((printable(label), _STYLES.get(label, "dim")), f": {printable(text)}")
        )


def closing(reports: Sequence[Report], errors: int) -> str:
    """How many of several checks passed. So many `errors` left an input without any."""
    passed, untested = sum(map(bool, reports)), sum(map(report_lines.has_only_converged, reports))
    cautions = report_lines.with_cautions(sum(len(report.cautions) for report in reports))
    unread = f"; {errors} more ended in an error" if errors else ""
    only = f" For {untested} without an exact answer, that says only that the sampler converged."
    return f"{passed} of {len(reports)} checks passed{cautions}{unread}.{only * bool(untested)}"
