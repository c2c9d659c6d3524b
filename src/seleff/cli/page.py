"""What `seleff run --out` writes: each case's files, and one self-contained page for them all."""

from __future__ import annotations

import base64
from collections.abc import Sequence
from html import escape
from pathlib import Path
from typing import Any

from seleff._files import replacing
from seleff._format import percent
from seleff._version import __version__
from seleff.cli.case import Case
from seleff.cli.cells import head, parameter_rows, rows
from seleff.cli.figures import drawing, figures_of, write_figure
from seleff.results.access import approximation_of, headline_of, html_of, what_was_read
from seleff.write.exports import write_csv
from seleff.write.fits import save

_MOST_BINS = 200
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; margin: 2em auto; max-width: 72em; padding: 0 1em; }
table { border-collapse: collapse; margin: 1em 0; font-variant-numeric: tabular-nums; }
th, td { padding: .2em .7em; text-align: left; border-bottom: 1px solid #ddd; }
div.table { overflow-x: auto; font-size: 13px; } div.table span { white-space: nowrap; }
section { border-top: 2px solid #888; margin-top: 2.5em; }
img { max-width: 100%; } img.small { width: 35em; } .bad { color: #a40000; font-weight: bold; }
"""


def write_case(case: Case, folder: Path, stem: str, level: float, interval: Any) -> None:
    """The fit, the table and the plots."""
    assert case.fit is not None
    save(case.fit, folder / f"{stem}.nc")
    write_csv(case.table, folder / f"{stem}.summary.csv")
    if len(case.parameters):
        write_csv(case.parameters, folder / f"{stem}.parameters.csv")
    with drawing():
        for name, figure in figures_of(case.fit, level, interval).items():
            write_figure(figure, path := folder / f"{stem}.{name}.png")
            case.pictures[name] = path


def write_page(cases: Sequence[Case], folder: Path, level: float, interval: str) -> Path:
    overview = "".join(
        f"<tr><td><a href='#case{i}'>{escape(case.name)}</a></td><td>{escape(case.title)}</td>"
        f"<td class='{'' if case.report and not case.error else 'bad'}'>{_verdict(case)}</td>"
        f"<td>{escape(approximation_of(case.report)) if case.report is not None else ''}</td></tr>"
        for i, case in enumerate(cases)
    )
    sections = "".join(_section(i, case, interval) for i, case in enumerate(cases))
    with replacing(path := folder / "index.html") as scratch:
        scratch.write_text(
            f"<!doctype html><html lang='en'><meta charset='utf-8'><title>seleff report</title>"
            f"<meta name='viewport' content='width=device-width'><style>{_STYLE}</style>"
            f"<h1>Selection efficiencies</h1><p>seleff {__version__}. Tables give the mean and the "
            f"{percent(level)} interval; plots give the median.</p><table><tr><th>Case</th>"
            f"<th></th><th>Check</th><th>Moment-matched Beta</th></tr>{overview}</table>"
            f"{sections}</html>",
            encoding="utf-8",
            errors="replace",
        )
    return path


def _verdict(case: Case) -> str:
    return "error" if case.error or case.report is None else headline_of(case.report)


def _unbroken(cell: str) -> str:
    """A narrow window may put an interval below its value, and breaks nothing else."""
    return " ".join(f"<span>{escape(line)}</span>" for line in cell.split("\n"))


def _section(number: int, case: Case, interval: str) -> str:
    parts = [f"<h2>{escape(case.title or case.name)}</h2>"]
    if case.error:
        parts.append(f"<p class='bad'>{escape(case.error)}</p>")
    if case.report is not None and case.fit is not None:
        parts.append(f"<p><code>{escape(repr(case.scenario))}</code>, seed {case.fit.seed}</p>")
        read = what_was_read(case.scenario) if case.scenario is not None else []
        parts.append(f"<ul>{''.join(f'<li>{escape(n)}: {escape(t)}</li>' for n, t in read)}</ul>")
        parts += [f"<p>Warning: {escape(text)}</p>" for text in case.other_warnings]
        lines = rows(case, _MOST_BINS, interval) + parameter_rows(case, _MOST_BINS, interval)
        cells = [("th", head(interval)), *(("td", line) for line in lines)]
        table = "".join(
            f"<tr>{''.join(f'<{t}>{_unbroken(c)}</{t}>' for c in row)}</tr>" for t, row in cells
        )
        parts += [html_of(case.report), f"<div class='table'><table>{table}</table></div>"]
    for name, path in case.pictures.items():
        is_arviz = name in ("trace", "rank")
        parts.append(f"<h3>ArviZ {name} plot</h3>" if is_arviz else "")
        data = base64.b64encode(path.read_bytes()).decode()
        size = "" if is_arviz else "small"
        parts.append(f"<img class='{size}' alt='{name} plot' src='data:image/png;base64,{data}'>")
    return f"<section id='case{number}'>{''.join(parts)}</section>"
