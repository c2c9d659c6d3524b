"""What `print` shows."""

from __future__ import annotations

from collections.abc import Sequence

from seleff.core.axes import Axis, bin_places, has_ambiguous_labels
from seleff.core.report import Report
from seleff.core.scenario import Result
from seleff.display import report_lines
from seleff.display.document import Document

#: Rows that `print` or a notebook shows.
MOST_SHOWN = 30


def of_result(result: Result) -> str:
    """The title, the tables, and the lines under them."""
    document = Document(result, is_glance=True)
    tables = "\n\n".join(map(str, document.tables(MOST_SHOWN)))
    head = f"{document.title}: {document.method}"
    return "\n".join(
        [head, tables, *_how_to_select(document.scenario.axes), *closing_lines(document)]
    )


def _how_to_select(axes: Sequence[Axis]) -> list[str]:
    """A line for labels that look like the numbers of other bins."""
    if not any(map(has_ambiguous_labels, axes)):
        return []
    first = ", ".join(f'"{place}"' for place in bin_places(axes, 0))
    return [f"To select a bin by these labels, quote them: [{first}]. Plain numbers count from 0."]


def closing_lines(document: Document) -> list[str]:
    """The remarks, what was read, and the verdict."""
    read = [f"{label}: {text}" for label, text in document.provenance]
    how = f" ({document.sampling})" * bool(document.sampling)
    return [*document.captions, *read, document.verdict + how]


def of_report(report: Report) -> str:
    """The headline, and the report's labelled lines."""
    lines = [f"  {label:<15}{text}" for label, text in report_lines.all_lines(report)]
    return "\n".join([report_lines.headline(report), *lines])
