"""The small language in which users name a column or a cut: ``pt > 30 & abs(eta) < 2.4 & !veto``.

It is parsed, never evaluated as Python, so a model file cannot run code.
"""

from __future__ import annotations

import operator
import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np

from seleff._errors import InputError, warn
from seleff.read.tally import require_flags

_COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    "<=": operator.le,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    ">": operator.gt,
}
_MOST_BRACKETS = 100  # keeps the parser within Python's depth of recursion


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
    #: For a comparison with a word: whether each chunk so far has held it.
    met: list[bool] = field(default_factory=list)

    @property
    def terms(self) -> list[_Term]:
        return [self]

    def values(self, columns: Columns) -> Any:
        if isinstance(self.value, str):
            found = columns.texts(self.name)
            self.met.append(bool(np.any(found == self.value)))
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


@dataclass(frozen=True)
class _Joined:
    """Conditions of which all must hold, or with `either` at least one."""

    parts: list[_Term | _Joined]
    either: bool = False
    negated: bool = False

    @property
    def terms(self) -> list[_Term]:
        return [term for part in self.parts for term in part.terms]

    def values(self, columns: Columns) -> Any:
        product = 1.0
        for part in self.parts:
            require_flags(name := part.terms[0].name, flags := part.values(columns))
            try:
                product = product * (1 - flags if self.either else flags)
            except ValueError:
                raise InputError(
                    f"{self.terms[0].name} and {name} belong to different collections, so they "
                    "cannot be joined object by object"
                ) from None
        return 1 - product if self.either != self.negated else product


Expression = _Term | _Joined


def parse(text: str, exists: Callable[[str], bool]) -> Expression:
    """A column, or conditions on columns. `exists` tells whether a text is a column."""
    if exists(text):
        return _Term(text)
    text = text.strip()
    if text.count("(") > _MOST_BRACKETS:
        raise _unreadable(text)
    for pattern, either in ((r"\|\|?|\b(?:or|OR)\b", True), (r"&&?|\b(?:and|AND)\b", False)):
        if len(parts := _split(text, pattern)) > 1:
            if not all(map(str.strip, parts)):
                raise _unreadable(text)
            return _Joined([parse(part.strip(), exists) for part in parts], either)
    match = re.fullmatch(r"([!~]|not\b)?\s*\((.*)\)", text, re.DOTALL)
    if match:
        inner = parse(match[2], exists)
        return _Joined([inner], negated=True) if match[1] else inner
    return _comparison(text, exists)


def warn_of_unmet_words(expression: Expression) -> None:
    """After all events are read: a word that none of them holds is probably misspelt."""
    for term in expression.terms:
        if term.met and not any(term.met):
            warn(f"{term.name} is compared with {term.value!r}, which it never holds")


def _split(text: str, pattern: str) -> list[str]:
    """The parts between those matches that stand outside all brackets and quotes."""
    parts, start, depth = [], 0, 0
    for match in re.finditer(rf"""'[^']*'|"[^"]*"|[()]|(?P<joint>{pattern})""", text):
        depth += {"(": 1, ")": -1}.get(match[0], 0)
        if match["joint"] and depth == 0:
            parts.append(text[start : match.start()])
            start = match.end()
    return [*parts, text[start:]]


def _comparison(text: str, exists: Callable[[str], bool]) -> Expression:
    if between := re.fullmatch(r"([-+.\deE]+)\s*<(=?)([^<>=]+)(<[^<>]+)", text):
        low, equal, name, upper = between.groups()
        return _Joined([_comparison(f"{name}{to}", exists) for to in (f">{equal}{low}", upper)])
    match = re.fullmatch(r"([!~]|not\s)?\s*([^<>=!]+?)\s*(?:(<=|>=|==|!=|<|>)\s*([^<>=]+))?", text)
    if match is None:
        raise _unreadable(text)
    negated, name, comparison, value = match.groups()
    inner = re.fullmatch(r"f?abs\(\s*(.+?)\s*\)", name)
    term = _Term(inner[1] if inner else name, bool(inner), bool(negated), comparison)
    if not exists(term.name) and re.search(r"[-+*/^()]", term.name):
        raise _unreadable(text)
    if comparison is None:
        return term
    try:
        return replace(term, value=float({"true": 1, "false": 0}.get(value.lower(), value)))
    except ValueError:
        if comparison not in ("==", "!=") or exists(value):
            raise _unreadable(text) from None
        return replace(term, value=value.strip("'\""))


def _unreadable(text: str) -> InputError:
    return InputError(
        f"cannot read {text!r:.200}; write a name, or names compared with numbers, such as "
        "'pt > 30 & abs(eta) < 2.4 & (tight | !veto)'. There is no arithmetic"
    )
