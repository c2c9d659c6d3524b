"""What `seleff run --out` writes: each case's files, and one self-contained page for them all."""

from __future__ import annotations

import base64
from collections.abc import Sequence
from html import escape
from pathlib import Path

from seleff._files import replacing
from seleff._version import __version__
from seleff.cli import cells
from seleff.cli.case import Case
from seleff.cli.figures import drawing, figures_of, write_figure
from seleff.core.quotes import Quote
from seleff.display.bin_tables import listings
from seleff.display.paper import to_table
from seleff.scenarios import Cutflow
from seleff.write.fits import save
from seleff.write.summaries import write_csv

_MOST_BINS = 200
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; margin: 2em auto; max-width: 62em; padding: 0 1em; }
table { border-collapse: collapse; margin: 1em 0; font-variant-numeric: tabular-nums; }
th, td { padding: .2em .7em; text-align: left; border-bottom: 1px solid #ddd; }
caption { text-align: left; font-weight: bold; padding: 0 .7em; } div { overflow-x: auto; }
section + section, details + section { border-top: 2px solid #888; margin-top: 2.5em; }
img { max-width: 100%; } ul { padding-left: 1.2em; } summary { cursor: pointer; padding: .2em 0; }
.bad, .PROBLEM { color: #a40000; font-weight: bold; } .caution, .warning { color: #7a4b00; }
"""
_THREE = (
    "These are the intervals from sampling the model, from the exact calculation, and from the "
    "quick approximation by a Beta distribution. The first two should agree. Where the third does "
    "not, only it is wrong, and the result above does not use it."
)
_SAMPLER = (
    "R-hat compares independent chains of draws, and should be below 1.01. ESS is how many "
    "independent draws they are worth, and should be above 400. Divergences are steps that the "
    "sampler could not take accurately, and should be next to none. BFMI says how well it reaches "
    "the tails, and should be above 0.3."
)
#: The pictures that fold away, each with its heading and how to read it.
_FOLDED = {
    "spectra": (
        "The fitted mass spectra, doubtful bins first",
        "The curve should follow the points. The pulls below them should scatter within about 2, "
        "with no trend.",
    ),
    "posterior": (
        "The posterior of the bin where the quick Beta does worst",
        "The histogram of draws should follow the exact curve, where there is one.",
    ),
    "correlation": (
        "The correlation between bins",
        "Bins with a correlation near 1 move together, so their errors do not average out.",
    ),
    "trace": (
        "The draws in their order",
        "Each chain should look like the same band of noise, without drifts or flat stretches.",
    ),
    "rank": (
        "The chains' ranks",
        "This compares each chain with the others. None should stand out or lean to one side.",
    ),
}


def write_case(case: Case, folder: Path, quote: Quote) -> None:
    """The fit, the tables and the plots."""
    if case.fit is not None:
        save(case.fit, folder / f"{case.name}.nc")
    write_csv(case.table, folder / f"{case.name}.summary.csv")
    if case.parameters is not None and len(case.parameters):
        write_csv(case.parameters, folder / f"{case.name}.parameters.csv")
    how = {"level": quote.level, "interval": quote.interval, "point": quote.point}
    for ending in ("md", "tex", "csv")[: 2 + isinstance(case.scenario, Cutflow)]:
        to_table(case.result, folder / f"{case.name}.table.{ending}", **how)  # type: ignore[arg-type]
    with drawing():
        for name, figure in figures_of(case.result, quote):
            write_figure(figure, path := folder / f"{case.name}.{name}.png")
            case.pictures[name] = path


def write_page(cases: Sequence[Case], folder: Path, quote: Quote) -> Path:
    overview = "".join(
        f"<tr><td><a href='#case{i}'>{escape(case.name)}</a></td><td>{escape(case.title)}</td>"
        f"<td>{_verdict(case)}</td></tr>"
        for i, case in enumerate(cases)
    )
    is_open = any(case.error or case.has_failed for case in cases)
    overview = _folded(f"{len(cases)} results", "", f"<table>{overview}</table>", is_open)
    sections = "".join(_section(i, case, quote) for i, case in enumerate(cases))
    with replacing(path := folder / "index.html") as scratch:
        scratch.write_text(
            f"<!doctype html><html lang='en'><meta charset='utf-8'><title>seleff report</title>"
            f"<meta name='viewport' content='width=device-width'><style>{_STYLE}</style>"
            f"{overview * (len(cases) > 1)}{sections}<p>Made by seleff {__version__}.</p></html>",
            encoding="utf-8",
            errors="replace",
        )
    return path


def _verdict(case: Case) -> str:
    text = case.error or cells.verdict(case)
    return f"<span class='{'bad' * bool(case.error or case.has_failed)}'>{escape(text)}</span>"


def _section(number: int, case: Case, quote: Quote) -> str:
    parts = [f"<h2>{escape(case.title or case.name)}</h2>"]
    if case.error:
        parts.append(f"<p>{_verdict(case)}</p>")
    else:
        parts += [_image(name, case.pictures[name]) for name in _leading(case)]
        parts.append(_lines(cells.read(case) or [("model file", case.source)]))
        parts += [f"<div>{one.html()}</div>" for one in listings(case.result, quote, _MOST_BINS)]
        parts += [f"<p>Each result is {quote}.</p>", _lines(cells.doubts(case))]
        parts += [f"<p>{_verdict(case)}</p>", *_diagnostics(case)]
    return f"<section id='case{number}'>{''.join(parts)}</section>"


def _diagnostics(case: Case) -> list[str]:
    three = f"<div>{cells.comparison(case, _MOST_BINS).html()}</div>"
    in_view = case.is_model_file or bool(len(cells.differing(case)))
    parts = [_folded("The three answers", _THREE, three + _lines(cells.details(case)), in_view)]
    if case.report is not None and case.fit is not None and case.fit.method == "nuts":
        lines = [("sampler", case.report._sampler()), ("seed", str(case.fit.seed))]
        parts.append(_folded("The sampler", _SAMPLER, _lines(lines), case.has_failed))
    for kind, (heading, help_) in _FOLDED.items():
        names = [
            name for name in case.pictures if _kind(name) == kind and name not in _leading(case)
        ]
        if images := [_image(name, case.pictures[name]) for name in names]:
            parts.append(_folded(heading, help_, "".join(images), kind == "spectra"))
    return parts


def _leading(case: Case) -> list[str]:
    """The pictures of the measurement. A single number has only its spectra or its posterior."""
    return [name for name in case.pictures if _kind(name) not in _FOLDED] or list(case.pictures)[:1]


def _kind(picture: str) -> str:
    return picture.rstrip("0123456789_")


def _folded(heading: str, explanation: str, content: str, is_open: bool) -> str:
    opening = f"<details{' open' * is_open}><summary>{heading}</summary>"
    return f"{opening}<p>{explanation}</p>{content}</details>"


def _lines(lines: Sequence[tuple[str, str]]) -> str:
    items = (
        f"<li class='{escape(name)}'>{escape(name)}: {escape(text)}</li>" for name, text in lines
    )
    return f"<ul>{''.join(items)}</ul>" if lines else ""


def _image(name: str, path: Path) -> str:
    data = base64.b64encode(path.read_bytes()).decode()
    return f"<img alt='{name} plot' src='data:image/png;base64,{data}'>"
