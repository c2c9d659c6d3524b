"""Tables for a paper or a wiki: Markdown and LaTeX."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence

from seleff.display.document import Document
from seleff.display.formulae import split_formulae
from seleff.display.step_tables import doubtful_steps
from seleff.display.tables import Cell

_LATEX = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    **{sign: f"{{{sign}}}" for sign in "[]*`"},  # these mean something after \\ or !
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", '"': "''", "\u2212": "$-$"},
    **{"\u2265": r"$\geq$", "\u2264": r"$\leq$", "\u2260": r"$\neq$", "\u2113": r"$\ell$"},
}
#: Matplotlib's commands that LaTeX has by another name.
_IN_LATEX = {r"\mathdefault": r"\mathrm", r"\mathregular": r"\mathrm", r"\degree": r"^\circ"}
_IN_LATEX |= {r"\mathscr": r"\mathcal", r"\mathbfit": r"\boldsymbol"}
_GREEK = re.compile(
    r"GREEK (?:SMALL LETTER (?!OMICRON)(\w+)|CAPITAL LETTER "
    r"(GAMMA|DELTA|THETA|LAMDA|XI|PI|SIGMA|UPSILON|PHI|PSI|OMEGA))"
)


def _notes(document: Document) -> list[str]:
    quantity = document.scenario.quantity.replace("_", " ")
    doubts = (
        [f"Caution: {text}" for text in doubtful_steps(document.steps)] if document.steps else []
    )
    return [
        f"{text}."
        for text in (f"Each {quantity} is {document.method}", *doubts, *document.captions)
    ]


def markdown(document: Document, only: str | None = None) -> str:
    """The document's tables, with its notes under them."""
    tables, notes = document.paper_tables(only), _notes(document)

    def cell(value: Cell) -> str:
        if not isinstance(value, str):
            return value.typeset()
        value = re.sub(r"[\\`*_\[\]|$~]", r"\\\g<0>", " ".join(value.split()))
        return value.replace("&", "&amp;").replace("<", "&lt;")

    parts = []
    for table in tables:
        rule = ["--:" if i in table.counts else "---" for i in range(len(table.head))]
        rows = [map(cell, table.head), rule, *(map(cell, row) for row in table.rows)]
        parts += [f"**{cell(table.title)}**"] * bool(table.title)
        parts.append("\n".join(f"| {' | '.join(row)} |" for row in rows))
    return "\n\n".join([*parts, *map(cell, notes)]) + "\n"


def latex(document: Document, only: str | None = None) -> str:
    """The document's tables, with its notes as comments. Tables with one head share a tabular."""
    tables, notes = document.paper_tables(only), _notes(document)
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
    """What a plot draws as mathematics stays so, and all else becomes text."""
    parts = split_formulae(" ".join(text.split()))
    return "".join(_formula(part) if i % 2 else _text(part) for i, part in enumerate(parts))


def _text(text: str) -> str:
    return "".join(map(_letter, text)).replace("--", "-{}-")


def _formula(formula: str) -> str:
    """Matplotlib knows no command that reads or defines anything, but LaTeX has more signs."""
    formula = re.sub(r"\\[a-z]+", lambda word: _IN_LATEX.get(word[0], word[0]), formula)
    formula = re.sub(r"(?<=\\text\{)[^{}\\]*", lambda words: _text(words[0]), formula)
    formula = re.sub(r"(\\.)|[%#&]", lambda sign: sign[1] or f"\\{sign[0]}", formula)

    def sign(found: re.Match[str]) -> str:
        letter = _letter(found[0])
        return f"{letter[1:-1]} " if letter[0] == "$" else rf"\mbox{{{letter}}}"

    return "$" + re.sub(r"[^ -~]", sign, formula).replace("^^", "^{}^") + "$"


def _letter(sign: str) -> str:
    if greek := _GREEK.fullmatch(unicodedata.name(sign, "")):
        name = greek[1].lower() if greek[1] else greek[2].capitalize()
        return f"$\\{name.replace('amda', 'ambda')}$"
    return _LATEX.get(sign, sign if sign.isprintable() else "?")
