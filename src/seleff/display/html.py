"""What a notebook shows, and the page. The templates escape whatever they are given."""

from __future__ import annotations

import base64
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import jinja2

from seleff._version import __version__
from seleff.core.report import Report
from seleff.core.scenario import Result
from seleff.display import report_lines
from seleff.display.document import Document
from seleff.display.review import Review
from seleff.display.text import MOST_SHOWN, closing_lines


@dataclass(frozen=True)
class Section:
    """One input on the page: its document and its pictures, or else its error."""

    name: str
    title: str
    source: str
    document: Document | None
    error: str | None = None
    #: The pictures of each kind, such as "efficiency" or "trace".
    pictures: Mapping[str, Sequence[Path]] = field(default_factory=dict)
    #: Whether the three answers are in view even where they agree.
    compares: bool = False

    @property
    def is_bad(self) -> bool:
        return self.document is None or bool(self.document.failures)


def of_result(result: Result) -> str:
    """A fit, or a scenario with an exact answer, for a notebook."""
    document = Document(result, is_glance=True)
    tables, lines = document.tables(MOST_SHOWN), closing_lines(document)
    return _rendered("result.html", document=document, tables=tables, lines=lines)


def of_report(report: Report) -> str:
    """A fit's report, for a notebook."""
    headline, lines = report_lines.headline(report), report_lines.all_lines(report)
    return _rendered("report.html", headline=headline, lines=lines)


def page(sections: Sequence[Section]) -> str:
    """One page that needs no other file."""
    return _rendered("page.html", sections=sections, version=__version__)


def of_review(review: Review) -> str:
    """The page of a scale factor, which needs no other file either."""
    return _rendered("review.html", review=review, version=__version__)


def _rendered(template: str, **values: object) -> str:
    return _environment().get_template(template).render(values)


def _base64(picture: Path | bytes) -> str:
    return base64.b64encode(picture.read_bytes() if isinstance(picture, Path) else picture).decode()


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("seleff.display"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["base64"] = _base64
    environment.filters["sampler"] = report_lines.sampler
    return environment
