"""What the commands print."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

from rich.console import Console
from rich.text import Text

from seleff._format import printable
from seleff.cli import cells
from seleff.cli.case import Case
from seleff.core.notices import counted
from seleff.core.quotes import Quote
from seleff.display.tables import Table

#: Bins shown of one case, unless all are asked for.
MOST_BINS = 25
#: Bins shown, unasked, in which the answers differ.
MOST_DIFFERING = 5
#: Rows shown of a study.
MOST_ROWS = 100

_MARK = re.compile(r"(?<= )(!|caution|poor|unconstrained|undefined)$")
_STYLES = {"PROBLEM": "bold red", "warning": "yellow", "caution": "yellow"}


def console() -> Console:
    """Standard output. Lines that go to a file or a pipe are never folded."""
    screen = Console(highlight=False, markup=False, emoji=False)
    if not screen.is_terminal:
        screen.width = 10_000
    return screen


def print_table(table: Any) -> None:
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


def print_cases(cases: Sequence[Case], quote: Quote, most: int | None, compare: bool) -> None:
    """Each case's measurement, and after it how the three answers compare."""
    screen, done = console(), [case for case in cases if case.listings and not case.error]
    for case in done:
        about = case.title if case.title not in ("", case.name) else type(case.scenario).__name__
        screen.print(Text.assemble((printable(case.name), "bold"), f": {printable(about)}"))
        for i, listing in enumerate(case.listings):
            screen.print(end="\n" * bool(i))
            _print(screen, listing, "--all-bins")
        _print_remarks(screen, cells.doubts(case))
        screen.print(cells.verdict(case), style="bold red" * case.has_failed)
        if case.table is not None and (compare or case.is_model_file):
            if len(set((full := cells.comparison(case, most)).head) & set(cells.ANSWERS)) > 1:
                _print(screen, full, "--all-bins")
            if case.report is not None:
                _print_remarks(screen, [("sampler", case.report._sampler())])
        elif len(chosen := cells.differing(case)):
            _print(screen, cells.comparison(case, MOST_DIFFERING, chosen), "--compare")
        _print_remarks(screen, cells.details(case) + cells.read(case))
        screen.print()
    if done:
        screen.print(f"Each result is {quote}.")
    if len(cases) > 1 and any(case.report is not None for case in done):
        screen.print(_closing(cases))


def _print(screen: Console, listing: Table, flag: str) -> None:
    """A row keeps to one line if it can, at the cost of its counts."""
    ways = listing.lines(), listing.lines(tight=True), listing.without(listing.counts).lines(True)
    lines = next((way for way in ways if max(map(len, way)) <= screen.width), ways[1])
    if listing.title:
        screen.print(printable(listing.title), style="bold")
    for i, line in enumerate(lines):
        text = Text(printable(line), "" if i else "dim")
        text.highlight_regex(_MARK, "yellow")
        screen.print(text, soft_wrap=True)
    if listing.more:
        screen.print(f"and {listing.more:,} more rows, which {flag} shows")


def _print_remarks(screen: Console, remarks: Sequence[tuple[str, str]]) -> None:
    for label, text in remarks:
        screen.print(
            Text.assemble((printable(label), _STYLES.get(label, "dim")), f": {printable(text)}")
        )


def _closing(cases: Sequence[Case]) -> str:
    reports = [case.report for case in cases if case.report is not None]
    passed, bad = sum(map(bool, reports)), sum(bool(case.error) for case in cases)
    untested = sum(report._verdict() == "Sampler converged" for report in reports)
    cautions = counted(sum(len(report.cautions) for report in reports))
    unread = f"; {bad} more ended in an error" if bad else ""
    only = f" For {untested} without an exact answer, that says only that the sampler converged."
    return f"{passed} of {len(reports)} checks passed{cautions}{unread}.{only * bool(untested)}"
