"""Finding a text table's header, wherever it is and whatever divides the cells."""

from __future__ import annotations

import csv
import re
from collections.abc import Callable, Iterable
from typing import Any

from seleff._errors import InputError
from seleff.readers.tables import local_numbers
from seleff.readers.tables.column_names import NAMES
from seleff.readers.tables.sheet import key

_DELIMITERS = ("\t", ";", ",", "|", " ")
_COMMENTS = ("#", "//", "%")
#: The header must come within this many lines.
SEARCHED = 500


def csv_rows(lines: Iterable[str], delimiter: str) -> Any:
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=False)


def is_comment(line: str, delimiter: str, width: int) -> bool:
    """A row whose label starts with #, as in "#jets > 2,30,50", is no comment."""
    if not line.lstrip(' "').startswith(_COMMENTS):
        return False
    cells = cells_of(line, delimiter)
    is_label = line.lstrip().startswith('"#') or re.match(r'[ "]*#[^\W\d]', line)
    return not (
        len(cells) == width > 1 and is_label and any(map(local_numbers.is_value, cells[1:]))
    )


def find_header(
    lines: list[str], is_header: Callable[[list[str]], bool]
) -> tuple[int, str, list[str]]:
    """The header's line number, the delimiter and the names. NumPy puts its header in a comment."""
    candidates: list[tuple[tuple[bool, ...], int, float, str, list[str]]] = []
    for number, line in enumerate(lines, start=1):
        commented = line.lstrip().startswith(_COMMENTS)
        for delimiter in _DELIMITERS:
            names = cells_of(line.lstrip("#/% ") if commented else line, delimiter)
            # Only a cutflow's samples may have numbers for names: cut,2016,2017
            numbered = any(map(local_numbers.is_number, names)) and not (
                key(names[0]) in NAMES["step"]
                and not commented
                and delimiter != " "
                and all(earlier[1] == number for earlier in candidates)
            )
            if numbered or not re.search(r"[^\W\d]", "".join(names)):
                continue
            # A title may use the same words; only a header has a row of data below it.
            first = _first_row(lines[number:], delimiter, len(names))
            has_data = any(map(local_numbers.is_value, first))
            merits = (is_header(names), has_data, len(first) == len(names), not commented)
            # Spaces also stand inside names, so they divide cells only if nothing else does.
            width = len(names) if delimiter != " " else min(len(names), 1.5)
            candidates.append((merits, number, width, delimiter, names))
        if candidates and all(max(candidates)[0]):
            break
    if not candidates:
        cause = (
            "has no header line that names its columns" if "".join(lines).strip() else "is empty"
        )
        raise InputError(f"the table {cause}; it needs columns such as passed and total")
    _, number, _, delimiter, names = max(candidates)
    return number, delimiter, names


def _first_row(lines: list[str], delimiter: str, width: int) -> list[str]:
    rows = (row for row in lines if row.strip(' \n\t;,"') and not is_comment(row, delimiter, width))
    return cells_of(next(rows, ""), delimiter)


def cells_of(line: str, delimiter: str) -> list[str]:
    try:
        return [cell.strip() for row in csv_rows([line], delimiter) for cell in row]
    except csv.Error:
        return []
