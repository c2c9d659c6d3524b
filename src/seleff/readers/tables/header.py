"""Finding a text table's header, wherever it is and whatever divides the cells."""

from __future__ import annotations

import csv
import re
import statistics
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any, NamedTuple

from seleff._errors import InputError
from seleff._wording import option
from seleff.readers.tables import local_numbers
from seleff.readers.tables.annotations import is_units
from seleff.readers.tables.column_names import NAMES
from seleff.readers.tables.sheet import key

_DELIMITERS = ("\t", ";", ",", "|", " ")
_COMMENTS = ("#", "//", "%")
_SPACED_ERROR = re.compile(rf"(?<=\d) +(\$?(?:{local_numbers.PLUS_MINUS})\$?) +")
#: The header must come within this many lines.
SEARCHED = 500


class Header(NamedTuple):
    #: The last line above the rows; 0 if there is none.
    line: int
    delimiter: str
    names: list[str]


def csv_rows(lines: Iterable[str], delimiter: str) -> Any:
    if delimiter == " ":
        lines = (_SPACED_ERROR.sub(r"\1", line.replace("\t", " ").strip()) for line in lines)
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


def find_header(lines: list[str], is_header: Callable[[list[str]], bool]) -> Header:
    """The line that names the columns. NumPy puts it in a comment."""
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
            if (
                numbered
                or (candidates and is_units(names) and not is_header(names))
                or not re.search(r"[^\W\d]", "".join(names))
            ):
                continue
            # A title may use the same words; only a header has a row of data below it.
            first = first_row(lines[number:], delimiter, len(names))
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
        numbers = f", or their numbers from 0, as in {option('passed', 1)}" * ("header" in cause)
        raise InputError(f"the table {cause}; it needs columns such as passed and total{numbers}")
    _, number, _, delimiter, names = max(candidates)
    return Header(number, delimiter, names)


def numbered_header(lines: list[str], numbers: list[str]) -> Header | None:
    """Columns called 0, 1, 2, ..., if some are asked for by `numbers` that are not their names."""
    if not numbers:
        return None
    with suppress(InputError):
        if {*numbers} <= {*find_header(lines, lambda names: {*numbers} <= {*names}).names}:
            return None
    found = []
    for delimiter in _DELIMITERS:
        rows = {
            number: cells
            for number, line in enumerate(lines)
            if not line.lstrip().startswith(_COMMENTS)
            and any(map(local_numbers.is_value, cells := cells_of(line, delimiter)))
        }
        if rows:
            width = statistics.mode(map(len, rows.values()))
            first = next(n for n, c in rows.items() if len(c) > 1 or width == 1)
            found.append((width > 1, Header(first, delimiter, list(map(str, range(width))))))
    return max(found, key=lambda pair: pair[0])[1] if found else None


def names_above(lines: list[str], header: Header) -> Header | None:
    """The line just above numbered columns, if it names each of them."""
    if not header.line or header.names != list(map(str, range(len(header.names)))):
        return None
    names = cells_of(lines[header.line - 1], header.delimiter)
    is_comment = lines[header.line - 1].lstrip().startswith(_COMMENTS)
    fits = len({*names} - {""}) == len(names) == len(header.names)
    return header._replace(names=names) if fits and not is_comment else None


def first_row(lines: list[str], delimiter: str, width: int) -> list[str]:
    """The cells of the first row of data."""
    rows = (row for row in lines if row.strip(' \n\t;,"') and not is_comment(row, delimiter, width))
    first = cells_of(next(rows, ""), delimiter)
    return cells_of(next(rows, ""), delimiter) if is_units(first) else first


def cells_of(line: str, delimiter: str) -> list[str]:
    try:
        return [cell.strip() for row in csv_rows([line], delimiter) for cell in row]
    except csv.Error:
        return []
