"""The small language in which users name a column or a cut: ``pt > 30 & abs(eta) < 2.4 & !veto``.

It is parsed, never evaluated as Python, so a model file cannot run code.
"""

from __future__ import annotations

import operator
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from seleff._errors import InputError
from seleff.io.tally import require_flags

_COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    "<=": operator.le,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    ">": operator.gt,
}


class Columns(Protocol):
    """A chunk of events."""

    def numbers(self, name: str) -> Any: ...

    def texts(self, name: str) -> Any: ...


@dataclass(frozen=True)
class _Term:
    name: str
    absolute: bool = False
    negated: bool = False
    comparison: str | None = None
    value: float | str = 0.0

    def values(self, columns: Columns) -> Any:
        if isinstance(self.value, str):
            found = columns.texts(self.name)
        else:
            found = columns.numbers(self.name)
            found = abs(found) if self.absolute else found
        if self.comparison:
            verdict = _COMPARISONS[self.comparison](found, self.value) * 1.0
            # A comparison with NaN is neither true nor false: it stays NaN, and gets counted.
            found = verdict if isinstance(self.value, str) else verdict + 0 * np.sign(found)
        if self.negated:
            require_flags(self.name, found)
        return 1 - found if self.negated else found


class Expression:
    """A column, or conditions joined by ``&``. `exists` tells whether a text is a column."""

    def __init__(self, text: str, exists: Callable[[str], bool]) -> None:
        self.text = text
        parts = [text] if exists(text) else re.split(r"&&?|\band\b", text)
        self._terms = [_Term(text) if exists(text) else _parse(part, exists) for part in parts]

    @property
    def names(self) -> list[str]:
        return [term.name for term in self._terms]

    def values(self, columns: Columns) -> Any:
        first, *others = (term.values(columns) for term in self._terms)
        if others:
            for term, flags in zip(self._terms, (first, *others), strict=True):
                require_flags(term.name, flags)
        for flags in others:
            first = first * flags
        return first


def _parse(text: str, exists: Callable[[str], bool]) -> _Term:
    text = text.strip()
    text = text[1:-1].strip() if text.startswith("(") and text.endswith(")") else text
    match = re.fullmatch(
        r"([!~]|not\s)?\s*([^<>=!|]+?)\s*(?:(<=|>=|==|!=|<|>)\s*([^<>=|]+))?", text
    )
    unreadable = InputError(
        f"cannot read {text!r}; write a name, or names compared with numbers, such as "
        "'pt > 30 & abs(eta) < 2.4 & !veto'. There is no arithmetic"
    )
    if match is None:
        raise unreadable
    negated, name, comparison, value = match.groups()
    inner = re.fullmatch(r"abs\(\s*(.+?)\s*\)", name)
    term = _Term(inner[1] if inner else name, bool(inner), bool(negated), comparison)
    if not exists(term.name) and re.search(r"[-+*/^()]", term.name):
        raise unreadable
    if comparison is None:
        return term
    try:
        compared: float | str = float(value)
    except ValueError:
        if comparison not in ("==", "!=") or exists(value):
            raise unreadable from None
        compared = value.strip("'\"")
    return _Term(term.name, term.absolute, term.negated, comparison, compared)
