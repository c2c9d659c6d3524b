"""Tables for a paper or a wiki: Markdown, LaTeX and CSV."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Literal

from seleff._errors import InputError, choose
from seleff._files import replacing
from seleff._lazy import pd
from seleff._validate import ONE_SIGMA
from seleff.core.quotes import Point, Quote, scenario_in
from seleff.core.scenario import Result
from seleff.core.steps import TITLES, Steps
from seleff.display.bin_tables import listings
from seleff.display.tables import Cell, Table
from seleff.intervals.methods import Method
from seleff.scenarios import Cutflow
from seleff.write.summaries import measured_table, write_csv

_LATEX = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    **{sign: f"{{{sign}}}" for sign in "[]*`"},  # these mean something after \\ or !
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", '"': "''", "\u2212": "$-$"},
    **{"\u2265": r"$\geq$", "\u2264": r"$\leq$", "\u2260": r"$\neq$", "\u2113": r"$\ell$"},
}
_GREEK = re.compile(
    r"GREEK (?:SMALL LETTER (?!OMICRON)(\w+)|CAPITAL LETTER "
    r"(GAMMA|DELTA|THETA|LAMDA|XI|PI|SIGMA|UPSILON|PHI|PSI|OMEGA))"
)


def to_table(
    result: Result,
    path: str | PathLike[str],
    level: float = ONE_SIGMA,
    interval: Method = "central",
    *,
    point: Point | None = None,
    only: Literal["yield", "step", "cumulative"] | None = None,
) -> None:
    """Write a result as a table to be read. `path` ends in ``.md``, ``.tex`` or ``.csv``.

    A `Cutflow` has a row for each step. With several samples it has a column for each, and its
    yields, step efficiencies and cumulative efficiencies follow each other, unless you ask for
    `only` one of them. Any other result has a row for each bin. `point` is as for
    `to_correctionlib`.

    Markdown and LaTeX are rounded to two digits of the errors, and CSV is not. The LaTeX is a plain
    ``tabular`` that needs no package. Names are escaped, so that they appear as they were given.
    """
    path, quote, scenario = Path(path), Quote(level, interval, point), scenario_in(result)
    ending = choose("ending of a table", path.suffix.lower(), (".md", ".tex", ".csv"))
    notes = [f"Each {scenario.quantity.replace('_', ' ')} is {quote}."]
    if isinstance(scenario, Cutflow):
        steps = scenario._table(quote)
        chosen = list(TITLES) if only is None else [choose("quantity", only, TITLES)]
        if ending == ".csv":
            return write_csv(_numbers(steps, chosen), path)
        each = steps.by_quantity()
        tables = [each[name] for name in chosen] if scenario.axes or only else steps.by_sample()
        notes += _doubts(steps)
    elif only is not None:
        raise InputError("only= chooses among the tables of a Cutflow")
    elif ending == ".csv":
        return write_csv(measured_table(result, quote), path)
    else:
        tables = listings(result, quote)
        notes += [f"Caution: {text}." for text in scenario.cautions]
    with replacing(path) as scratch:
        text = _markdown(tables, notes) if ending == ".md" else _latex(tables, notes)
        scratch.write_text(text, encoding="utf-8", errors="replace")
    return None


def _numbers(steps: Steps, chosen: Sequence[str]) -> pd.DataFrame:
    kinds = (*chosen, *["error"] * ("yield" in chosen), "caution")
    names = [name for name in steps.columns if name.startswith(kinds)]
    if not steps.axes:
        return steps.frame()[names].reset_index()
    blocks = [pd.DataFrame(1 * steps.columns[n], steps.names, steps.samples) for n in names]
    return pd.concat(blocks, keys=names, names=["quantity", "step"]).reset_index(
        allow_duplicates=True
    )


def _doubts(steps: Steps) -> list[str]:
    places = [
        " ".join(filter(None, [sample, f"from {steps.names[flags.argmax()]}"]))
        for sample, flags in zip(steps.samples, steps.columns["caution"].T, strict=True)
        if flags.any()
    ]
    text = (
        f"Caution: the errors are doubtful, mostly for few effective events: {'; '.join(places)}."
    )
    return [text] * bool(places)


def _markdown(tables: Sequence[Table], notes: Sequence[str]) -> str:
    def cell(value: Cell) -> str:
        if not isinstance(value, str):
            return str(value).replace(" -", " \u2212")
        value = re.sub(r"[\\`*_\[\]|$~]", r"\\\g<0>", " ".join(value.split()))
        return value.replace("&", "&amp;").replace("<", "&lt;")

    parts = []
    for table in tables:
        rule = ["--:" if i in table.counts else "---" for i in range(len(table.head))]
        rows = [map(cell, table.head), rule, *(map(cell, row) for row in table.rows)]
        parts += [f"**{cell(table.title)}**"] * bool(table.title)
        parts.append("\n".join(f"| {' | '.join(row)} |" for row in rows))
    return "\n\n".join([*parts, *map(cell, notes)]) + "\n"


def _latex(tables: Sequence[Table], notes: Sequence[str]) -> str:
    """Tables with one head share a tabular."""
    lines = [f"% {' '.join(note.split())}" for note in notes]
    for i, table in enumerate(tables):
        width = len(table.head)
        if not i or table.head != tables[i - 1].head:
            lines += [r"\end{tabular}", ""] * bool(i)
            lines += [r"{\renewcommand{\arraystretch}{1.25}"] * (not i)
            lines += [rf"\begin{{tabular}}{{l{'r' * (width - 1)}}}", r"\hline"]
            lines += [_latex_row(table.head), r"\hline"]
        if table.title:
            lines.append(rf"\multicolumn{{{width}}}{{l}}{{\emph{{{_escaped(table.title)}}}}} \\")
        lines += [*map(_latex_row, table.rows), r"\hline"]
    return "\n".join([*lines, r"\end{tabular}}", ""])


def _latex_row(row: Sequence[Cell]) -> str:
    return " & ".join(_escaped(c) if isinstance(c, str) else c.latex() for c in row) + r" \\"


def _escaped(text: str) -> str:
    def letter(sign: str) -> str:
        if greek := _GREEK.fullmatch(unicodedata.name(sign, "")):
            name = greek[1].lower() if greek[1] else greek[2].capitalize()
            return f"$\\{name.replace('amda', 'ambda')}$"
        return _LATEX.get(sign, sign if sign.isprintable() else "?")

    return "".join(map(letter, " ".join(text.split()))).replace("--", "-{}-")
