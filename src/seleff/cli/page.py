"""What `seleff run --out` writes: each case's files, and one self-contained page for them all."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from seleff import _progress
from seleff._files import replacing, replacing_together
from seleff._format import printable
from seleff.cli.case import Case
from seleff.cli.figures import drawing, figures_of, write_figure
from seleff.display import html
from seleff.display.document import Document
from seleff.write.fits import save
from seleff.write.summaries import write_csv, write_table


def write_all(cases: Sequence[Case], folder: Path) -> Path:
    """Write every file, or else none. Returns the page's path."""
    with replacing_together(folder) as scratch:
        for case in cases:
            if (document := case.document) is not None:
                earlier = set(scratch.iterdir())
                with case.attempt(), _progress.spinner(printable(f"Drawing {case.name}"), None):
                    case.pictures = _write_case(document, scratch, case.name)
                for file in set(scratch.iterdir()) - earlier if case.error else ():
                    file.unlink()
        return folder / _write_page(cases, scratch).name


def write_fit_and_tables(document: Document, folder: Path, name: str) -> None:
    if document.fit is not None:
        save(document.fit, folder / f"{name}.nc")
    write_csv(document.summary, folder / f"{name}.summary.csv")
    if document.parameters is not None and len(document.parameters):
        write_csv(document.parameters, folder / f"{name}.parameters.csv")
    for ending in ("md", "tex", *["csv"] * (document.steps is not None)):
        write_table(document, folder / f"{name}.table.{ending}")


def _write_case(document: Document, folder: Path, name: str) -> dict[str, list[Path]]:
    """Write the fit, the tables and the plots. Returns the pictures of each kind."""
    write_fit_and_tables(document, folder, name)
    pictures: dict[str, list[Path]] = {}
    with drawing():
        for kind, suffix, figure in figures_of(document):
            write_figure(figure, path := folder / f"{name}.{kind}{suffix}.png")
            pictures.setdefault(kind, []).append(path)
    return pictures


def _write_page(cases: Sequence[Case], folder: Path) -> Path:
    """Write ``index.html``, and return its path."""
    sections = [
        html.Section(c.name, c.title, c.source, c.document, c.error, c.pictures, c.is_model_file)
        for c in cases
    ]
    with replacing(path := folder / "index.html") as scratch:
        scratch.write_text(html.page(sections), encoding="utf-8", errors="replace")
    return path
