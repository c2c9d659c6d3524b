"""Numbers as spreadsheets in any country write them."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from decimal import Decimal, InvalidOperation
from typing import Any

import numpy as np

from seleff._errors import InputError
from seleff._lazy import pa, pc
from seleff._typing import Array
from seleff._wording import option

_WORDS = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}
_MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-"}
_SPACES = re.compile(r"(?<=\d)[ '\u2019\u00a0\u202f\u2009](?=\d{3}(?!\d))")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
PLUS_MINUS = r"\u00b1|\+/?-|\\pm"
_PLAIN = {mark: re.compile(rf"[+-]?\d*\{mark}\d+([eE][+-]?\d+)?") for mark in ".,"}


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark that some cell proves; None if none does, or if they disagree."""
    proven = set()
    for text in (clean(part) for cell in cells for part in re.split(PLUS_MINUS, cell)):
        if not _EITHER.fullmatch(text):
            proven |= {m for m in ".," if _PLAIN[m].fullmatch(text) or _GROUPED[m].fullmatch(text)}
    return proven.pop() if len(proven) == 1 else None


def parse(
    cells: Any, place: Callable[[int], str], name: str, mark: str | None, point_is_safe: bool
) -> Array:
    """The numbers in an Arrow array of texts, with NaN for missing ones. `place` names a row.

    With `mark` unknown, 1,234 is refused as ambiguous; so is 1.234, unless `point_is_safe`.
    """
    is_words = len(cells) > 0 and cells[0].as_py().strip().lower() in _WORDS
    if not is_words and (mark == "." or (mark is None and point_is_safe) or not _hold(cells, ".")):
        plain = pc.replace_substring(cells, ",", ".") if mark == "," else cells
        with suppress(pa.ArrowInvalid):
            return np.asarray(pc.cast(plain, pa.float64()).to_numpy(zero_copy_only=False))
        with suppress(pa.ArrowInvalid):
            plain = pc.utf8_lower(pc.utf8_trim_whitespace(plain))
            plain = pc.if_else(pc.is_in(plain, pa.array(_MISSING)), "nan", plain)
            return np.asarray(pc.cast(plain, pa.float64()).to_numpy(zero_copy_only=False))
    coded = cells.dictionary_encode()
    which, numbers = np.asarray(coded.indices), np.empty(len(coded.dictionary))
    for i, cell in enumerate(coded.dictionary.to_pylist()):
        try:
            numbers[i] = _number(clean(cell), mark, point_is_safe)
        except InputError as error:
            where = place(int(np.argmax(which == i)))
            raise InputError(f"{where}: {name} is {cell.strip()!r}, {error}") from None
    return np.asarray(numbers[which])


def _hold(cells: Any, text: str) -> bool:
    return bool(pc.any(pc.match_substring(cells, text)).as_py())


def last_digits(cells: Iterable[str], mark: str | None) -> Array:
    """The worth of each number's last digit. Zeros that the column's writer dropped count too."""
    written = []
    for cell in map(clean, cells):
        text = cell.rstrip("% ").replace("." if mark == "," else ",", "").replace(",", ".")
        try:
            written.append(Decimal(text))
        except InvalidOperation:
            written.append(Decimal("nan"))
    finite = [number.as_tuple() for number in written if number.is_finite()]
    finest = min((int(parts.exponent) for parts in finite), default=0)
    digits = max((len(parts.digits) for parts in finite), default=1)
    places = [
        max(finest, n.adjusted() - digits + 1) if n and n.is_finite() else finest for n in written
    ]
    return np.asarray(10.0 ** np.array(places))


def is_number(cell: str) -> bool:
    return bool(re.fullmatch(r"[+-]?([\d.,]*\d[\d.,]*([eE][+-]?\d+)?|inf)", clean(cell)))


def is_value(cell: str) -> bool:
    """Whether a cell is true, false, a number or a percentage, with or without its error."""
    parts = re.split(PLUS_MINUS, cell)
    return cell.lower() in _WORDS or (
        len(parts) <= 2 and all(is_number(part.strip("()$% ")) for part in parts)
    )


def clean(cell: str) -> str:
    text = cell.partition(" #")[0].strip().replace("\u2212", "-").removeprefix("'")
    return _SPACES.sub("", text)


def _number(text: str, mark: str | None, point_is_safe: bool) -> float:
    if text.lower() in _WORDS or text.lower() in _MISSING:
        return _WORDS.get(text.lower(), np.nan)
    if text.startswith("="):
        raise InputError(
            "a formula whose result is not stored; open the file in a spreadsheet program, "
            "recalculate it and save it"
        )
    if mark is None:
        either = _EITHER.fullmatch(text)
        if either and (either[1] == "," or not point_is_safe):
            raise InputError(
                f"which is ambiguous: {text.replace(either[1], '')} or "
                f"{float(text.replace(',', '.')):g}? Name the decimal mark with "
                f"{option('decimal', '.')} or ','"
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
