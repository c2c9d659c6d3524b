"""A result as a table or as JSON."""

from __future__ import annotations

import json
from os import PathLike
from pathlib import Path
from typing import Any, Literal

from seleff._errors import InputError, choose
from seleff._files import replacing
from seleff._lazy import pd
from seleff._validate import ONE_SIGMA
from seleff.core.notices import sentences
from seleff.core.quotes import (
    Point,
    Quote,
    check_interval,
    scenario_in,
)
from seleff.core.scenario import Result
from seleff.display import paper, records
from seleff.display.document import Document
from seleff.display.step_tables import TITLES, as_numbers
from seleff.intervals.methods import Method


def to_csv(
    result: Result,
    path: str | PathLike[str],
    level: float = ONE_SIGMA,
    interval: Method = "central",
    *,
    point: Point | None = None,
) -> None:
    """Write the summary as CSV. Empty and undefined bins have blank results.

    Its last columns, ``estimate``, ``interval_low`` and ``interval_high``, are what plots show. For
    a fit, ``problem`` holds each bin's failed checks.

    Parameters
    ----------
    result
        A fit, or a scenario that has an exact answer.
    path
        Where to write. An existing file is replaced only once the new one is complete.
    level, interval, point
        As for `to_correctionlib`.
    """
    write_csv(_of_bins(result, Quote(level, interval, point)).summary, Path(path))


def write_csv(table: pd.DataFrame, path: Path) -> None:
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
    """Write the summary, with a fit's report and parameters. Unmeasured bins have null results.

    Parameters
    ----------
    result
        A fit, or a scenario that has an exact answer.
    path
        Where to write. An existing file is replaced only once the new one is complete.
    level, interval, point
        As for `to_correctionlib`.
    """
    document = _of_bins(result, Quote(level, interval, point))
    content = records.head(document.quote) | records.record(document)
    _write_text(json.dumps(content, indent=1, allow_nan=False), Path(path))


def to_table(
    result: Result,
    path: str | PathLike[str],
    level: float = ONE_SIGMA,
    interval: Method = "central",
    *,
    point: Point | None = None,
    only: Literal["yield", "step", "cumulative"] | None = None,
) -> None:
    """Write a result as a table to be read, in Markdown, LaTeX or CSV.

    A `Cutflow` has a row for each step, and with several samples a column for each. Any other
    result has a row for each bin. Markdown and LaTeX are rounded to two digits of the errors, and
    CSV is not. The LaTeX is a plain ``tabular`` that needs no package. Names are escaped, so that
    they appear as they were given.

    Parameters
    ----------
    result
        A fit, or a scenario that has an exact answer.
    path
        Ends in ``.md``, ``.tex`` or ``.csv``.
        An existing file is replaced only once the new one is complete.
    level, interval, point
        As for `to_correctionlib`.
    only
        One of a cutflow's yields, step efficiencies and cumulative efficiencies. By default the
        three follow each other.
    """
    document = Document(result, Quote(level, interval, point))
    document.warn_of_failures()
    write_table(document, Path(path), only)


def write_table(document: Document, path: Path, only: str | None = None) -> None:
    """`to_table` of a document."""
    ending = choose("ending of a table", path.suffix.lower(), (".md", ".tex", ".csv"))
    if only is not None and document.steps is None:
        raise InputError("only= chooses among the tables of a Cutflow")
    if ending != ".csv":
        _write_text((paper.markdown if ending == ".md" else paper.latex)(document, only), path)
    elif document.steps is None:
        write_csv(document.summary, path)
    else:
        chosen = list(TITLES) if only is None else [choose("quantity", only, TITLES)]
        problems = {"problem": ". ".join(sentences(document.failures))} if document.failures else {}
        write_csv(as_numbers(document.steps, chosen).assign(**problems), path)


def _of_bins(result: Result, quote: Quote) -> Document:
    """The document, if its bins have the interval. A cutflow's steps have more than its bins."""
    check_interval(scenario_in(result), quote.interval)
    document = Document(result, quote)
    document.warn_of_failures()
    return document


def _write_text(text: str, path: Path) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", errors="replace")
