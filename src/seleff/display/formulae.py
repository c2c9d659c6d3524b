"""Users' text for plots and LaTeX: formulae as mathematics, and all else as it stands."""

from __future__ import annotations

import re
from functools import cache, lru_cache
from typing import Any

_GROUP = r"\{(?:[^{}$]|\{(?:[^{}$]|\{[^{}$]*\})*\})*\}"
#: A run of ROOT's TLatex, such as p_{T}^{miss} or #sqrt{s}.
_TLATEX = re.compile(rf"[A-Za-z0-9]*(?:#[A-Za-z]+(?:{_GROUP})*|[_^]{_GROUP})+")
_RENAMED = {"it": "mathit", "bf": "mathbf", "LT": "langle", "GT": "rangle"}


def typeset(text: object) -> str:
    """``$p_T$`` and ROOT's ``p_{T}`` become mathematics, if they are valid as such."""
    return "\n".join(map(_line, str(text).split("\n")))


def split_formulae(text: str) -> list[str]:
    """A line as plain text and the formulae that a plot would draw, by turns."""
    if not re.search(r"\$.*\$", text) and not _TLATEX.search(text):
        return [text]
    parts = re.split(r"(?<!\\)\$(.+?)(?<!\\)\$", _line(text))
    if len(parts) == 1:
        return [text]
    return [part if i % 2 else part.replace(r"\$", "$") for i, part in enumerate(parts)]


def _line(text: str) -> str:
    if "$" in text:
        if not _is_mathematics(text):
            return text.replace("$", r"\$")
        parts = re.split(r"((?<!\\)\$.*?(?<!\\)\$)", text)
        both = "".join(p if i % 2 else _TLATEX.sub(_converted, p) for i, p in enumerate(parts))
        return both if _is_mathematics(both) else text
    converted = _TLATEX.sub(_converted, text).replace("$$", "")
    return converted if converted == text or _is_mathematics(converted) else text


def _converted(run: re.Match[str]) -> str:
    formula = re.sub(r"#([A-Za-z]+)", _command, run[0].replace(" ", r"\ "))
    formula = rf"$\mathdefault{{{formula}}}$"
    return formula if _is_mathematics(formula) else run[0]


def _command(word: re.Match[str]) -> str:
    """ROOT needs no space after a symbol, as in #DeltaR."""
    symbol, rest = re.split(r"(?<=[a-z])(?=[A-Z])|$", word[1], maxsplit=1)
    return f"\\{_RENAMED.get(symbol, symbol)} {rest}"


@lru_cache(1024)
def _is_mathematics(text: str) -> bool:
    if (text.count("$") - text.count(r"\$")) % 2:
        return False
    try:
        _parser().parse(text)
    except Exception:  # mostly a ValueError, but the parser can also recurse too deeply
        return False
    return True


@cache
def _parser() -> Any:
    from matplotlib.mathtext import MathTextParser

    return MathTextParser("path")
