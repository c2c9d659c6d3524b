"""What `print` shows."""

from __future__ import annotations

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
    return "\n".join([f"{document.title}: {document.method}", tables, *closing_lines(document)])


def closing_lines(document: Document) -> list[str]:
    """The remarks, what was read, and the verdict."""
    read = [f"{label}: {text}" for label, text in document.provenance]
    how = f" ({document.sampling})" * bool(document.sampling)
    return [*document.captions, *read, document.verdict + how]


def of_report(report: Report) -> str:
    """The headline, and the report's labelled lines."""
    lines = [f"  {label:<15}{text}" for label, text in report_lines.all_lines(report)]
    return "\n".join([report_lines.headline(report), *lines])
