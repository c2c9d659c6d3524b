"""What people write around a table's numbers: a row of units above them, and notes below."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import pairwise

from seleff.readers.tables.local_numbers import is_value

_BASE = r"eV|V|A|m|s|rad|b|Hz|T|g|Pa|bar|K|Gy|Jy|pc"
_UNIT = (
    rf"(?:1/)?[fpn\u00b5\u03bcumckMGT]?(?:{_BASE})(?:/c(?:\^?2|\u00b2)?|\^?-1)?|%|#|\u00b0C?|a\.u\."
    r"|(?i:[kmgt]ev|deg|mag|percent|(?:[km] ?)?events?|counts?|entries)"
)
_NOTE_MARK = re.compile(r"(?i)[*\u2020\u2021]|(?:notes?|sources?|n\.?b\.?)\s*:")


def is_units(cells: Sequence[str], data: Sequence[str] = ()) -> bool:
    """Whether a row holds nothing but units. Above a label in `data`, an A is no ampere."""
    filled = {i: cell for i, cell in enumerate(cells) if cell.strip("-\u2013\u2014 ")}
    labels = [i for i, cell in enumerate(data) if cell and not is_value(cell)]
    return bool(filled) and all(
        re.fullmatch(r"\[.*\]|\(\D.*\)|(?i:units?:?)" + f"|{_UNIT}" * (i not in labels), cell)
        for i, cell in filled.items()
    )


def is_marked_note(line: str) -> bool:
    return bool(_NOTE_MARK.match(line.lstrip(' \t",;')))


def is_note(line: str, cells: Sequence[str], data: Sequence[str], is_apart: bool) -> bool:
    """Whether a line is prose, unlike the row `data`. Below an empty line it takes less."""
    words = len(re.findall(r"[^\W\d]{2,}", line))
    numbers = [cell for cell, other in zip(cells, data, strict=False) if is_value(other)]
    if is_marked_note(line) or is_apart:
        has_words = any(re.search(r"[^\W\d]{2}", c) and not is_value(c) for c in numbers)
        if words and (len(cells) != len(data) or (has_words and words > 2)):
            return True
    least = 1 if is_marked_note(line) else 2 if sum(map(bool, cells)) == 1 else 4
    return any(map(is_value, data)) and not any(map(is_value, numbers)) and words >= least


def is_table(rows: Sequence[Sequence[str]]) -> bool:
    """Whether some lines, which one by one might be notes, are a table of their own."""
    return any(
        len(one) == len(other) > 1 and any(map(is_value, other)) for one, other in pairwise(rows)
    )
