"""What people write around a table's numbers: a row of units above them, and notes below."""

from __future__ import annotations

import re
from collections.abc import Sequence

from seleff.readers.tables.local_numbers import is_value

_BASE = r"eV|V|A|m|s|rad|b|Hz|T|g|Pa|bar|K|Gy|Jy|pc"
_UNIT = (
    rf"[fpn\u00b5\u03bcumckMGT]?(?:{_BASE})(?:/c(?:\^?2|\u00b2)?|\^?-1)?|%|#|\u00b0C?|a\.u\."
    r"|(?i:[kmgt]ev|deg|mag|percent|events?|counts?|entries|units?:?)"
)
#: A unit such as [10^3] changes what the numbers mean, so its row cannot be passed over.
_SCALED = re.compile(r"(?i)10|\de\d|thousand|million|^\W*[km]\W*(?:events?|counts?)\W*$|^\W[kM]\W$")
_NOTE_MARK = re.compile(r"(?i)[*\u2020\u2021]|[(\[]?\w[)\]]\s|(?:notes?|sources?|n\.?b\.?)\s*:")


def is_units(cells: Sequence[str]) -> bool:
    """Whether a row holds nothing but units, such as ``GeV`` or anything in brackets."""
    filled = [cell for cell in cells if cell.strip("-\u2013\u2014 ")]
    return bool(filled) and all(
        re.fullmatch(rf"{_UNIT}|\[.*\]|\(\D.*\)", cell)
        and (cell.strip("[]()") == "m" or not _SCALED.search(cell))
        for cell in filled
    )


def is_marked_note(line: str) -> bool:
    return bool(_NOTE_MARK.match(line.lstrip(' \t",;')))


def is_note(line: str, cells: Sequence[str], data: Sequence[str]) -> bool:
    """Whether a line is prose, without any number where the row `data` has one."""
    words = len(re.findall(r"[^\W\d]{2,}", line))
    if is_marked_note(line) and len(cells) != len(data):
        return words > 0
    numbers = [cell for cell, other in zip(cells, data, strict=False) if is_value(other)]
    least = 1 if is_marked_note(line) else 2 if sum(map(bool, cells)) == 1 else 4
    return any(map(is_value, data)) and not any(map(is_value, numbers)) and words >= least
