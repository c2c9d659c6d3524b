"""Numbers as spreadsheets in any country write them."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

import numpy as np

from seleff._errors import InputError
from seleff._typing import Array

_WORDS = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}
_MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-"}
_SPACES = re.compile(r"(?<=\d)[ '\u2019\u00a0\u202f\u2009](?=\d{3}(?!\d))")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
_PLAIN = {mark: re.compile(rf"[+-]?\d*\{mark}\d+([eE][+-]?\d+)?") for mark in ".,"}


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark that some cell proves; None if none does, or if they disagree."""
    proven = set()
    for text in map(_clean, cells):
        if not _EITHER.fullmatch(text):
            proven |= {m for m in ".," if _PLAIN[m].fullmatch(text) or _GROUPED[m].fullmatch(text)}
    return proven.pop() if len(proven) == 1 else None


def parse(
    cells: Sequence[str], lines: Sequence[int], name: str, mark: str | None, point_is_safe: bool
) -> Array:
    """A column's numbers, with NaN for missing ones.

    With `mark` unknown, 1,234 is refused as ambiguous; so is 1.234, unless `point_is_safe`.
    """
    if mark == "." or (mark is None and point_is_safe) or not any("." in cell for cell in cells):
        try:
            return np.array(cells, dtype=float)
        except ValueError:
            pass
    numbers = np.empty(len(cells))
    for i, cell in enumerate(cells):
        try:
            numbers[i] = _number(_clean(cell), mark, point_is_safe)
        except InputError as error:
            raise InputError(f"line {lines[i]}: {name} is {cell.strip()!r}, {error}") from None
    return numbers


def is_number(cell: str) -> bool:
    return bool(re.fullmatch(r"[+-]?([\d.,]*\d[\d.,]*([eE][+-]?\d+)?|inf)", _clean(cell)))


def is_value(cell: str) -> bool:
    return is_number(cell) or cell.lower() in _WORDS


def _clean(cell: str) -> str:
    text = cell.partition(" #")[0].strip().replace("\u2212", "-").removeprefix("'")
    return _SPACES.sub("", text)


def _number(text: str, mark: str | None, point_is_safe: bool) -> float:
    if text.lower() in _WORDS or text.lower() in _MISSING:
        return _WORDS.get(text.lower(), np.nan)
    if mark is None:
        either = _EITHER.fullmatch(text)
        if either and (either[1] == "," or not point_is_safe):
            raise InputError(
                f"which is ambiguous: {text.replace(either[1], '')} or "
                f"{float(text.replace(',', '.')):g}? Name the decimal mark with decimal='.' or ','"
            )
        mark = decimal_mark([text]) or "."
    other = "," if mark == "." else "."
    if _GROUPED[mark].fullmatch(text):
        text = text.replace(other, "")
    try:
        if other in text:
            raise ValueError
        return float(text.replace(",", "."))
    except ValueError:
        reason = f" with the decimal mark {mark!r}" if is_number(text) else ""
        raise InputError(f"which is not a number{reason}") from None
