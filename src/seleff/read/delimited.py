"""Delimited text as rows under a header, wherever the header is and whatever divides the cells."""

from __future__ import annotations

import csv
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any

import numpy as np

from seleff._errors import InputError, unknown, warn
from seleff._typing import Array
from seleff.read import numbers

CHUNK = 50_000
_DELIMITERS = ("\t", ";", ",", "|", " ")
_COMMENTS = ("#", "//", "%")
#: The header must come within this many lines.
_SEARCHED = 500


def key(name: str) -> str:
    """A header without its case, spacing and punctuation."""
    plain = unicodedata.normalize("NFKC", name).casefold()
    return re.sub(r"[\W_]+", "", plain)


class Sheet:
    """A table that is read once, from top to bottom."""

    def __init__(
        self, lines: Iterator[str], is_header: Callable[[list[str]], bool], decimal: str | None
    ):
        start = list(islice(lines, _SEARCHED))
        self.header_line, self.delimiter, self.header = _find_header(start, is_header)
        self._lines = chain(start[self.header_line :], lines)
        self.decimal = decimal
        self._keys = [key(name) for name in self.header]

    def has(self, name: str) -> bool:
        return bool(self._places(name))

    def _places(self, name: str) -> list[int]:
        # Punctuation is ignored in headers, but "pt/2" must not pass for a column "pt_2".
        loose = key(name) if re.fullmatch(r"[\w\s]+", name) else None
        exact = [i for i, own in enumerate(self.header) if own == name]
        return exact or [i for i, own in enumerate(self._keys) if own == loose]

    def place(self, name: str) -> int:
        """The position of a column."""
        found = self._places(name)
        if not found:
            raise unknown("column", name, filter(None, self.header))
        if len(found) > 1:
            raise InputError(f"line {self.header_line}: the column {name!r} stands twice")
        return found[0]

    def chunks(self, size: int = CHUNK) -> Iterator[Rows]:
        rows = self._rows()
        while chunk := list(islice(rows, size)):
            lines, cells = zip(*chunk, strict=True)
            if self.decimal is None:
                self.decimal = numbers.decimal_mark(chain.from_iterable(cells[:5000]))
            yield Rows(self, np.array(lines), list(zip(*cells, strict=True)))

    def _repeats_header(self, row: list[str]) -> bool:
        """As where several jobs' tables were joined end to end."""
        return row[0].strip() == self.header[0] and [cell.strip() for cell in row] == self.header

    def _without_comments(self, width: int) -> Iterator[str]:
        """A comment is blanked before it is split, as it may hold a stray quote."""
        warned = False
        for number, line in enumerate(self._lines, start=self.header_line + 1):
            line = "" if _is_comment(line, self.delimiter, width) else line
            if not warned and line.lstrip().startswith("#"):
                warned = True
                warn(
                    f"line {number} is read as a row, {line.strip()[:40]!r}; if it is a comment "
                    "put a space after the #, and if not put its label in quotes"
                )
            yield line

    def _rows(self) -> Iterator[tuple[int, list[str]]]:
        width, named = len(self.header), max(i for i, name in enumerate(self.header) if name) + 1
        reader = _reader(self._without_comments(named), self.delimiter)
        try:
            for row in reader:
                line = reader.line_num + self.header_line
                if not "".join(row).strip() or self._repeats_header(row):
                    continue
                if len(row) != width:
                    extra = "".join(row[width:]).strip()
                    if len(row) < named or (extra and not extra.startswith("#")):
                        raise InputError(
                            f"line {line} has {len(row)} cells, but the header on line "
                            f"{self.header_line} has {named}: {self.delimiter.join(row)[:60]!r}"
                        )
                    row = (row + [""] * width)[:width]
                yield line, row
        except csv.Error as error:
            line = reader.line_num + self.header_line
            raise InputError(f"line {line}: {error}; look for an unclosed quote") from None


@dataclass(frozen=True, eq=False)
class Rows:
    sheet: Sheet
    lines: Array
    columns: list[Any]

    def texts(self, name: str) -> Array:
        cells = self.columns[self.sheet.place(name)]
        return np.array([unicodedata.normalize("NFC", cell.strip()) for cell in cells])

    def numbers(self, name: str, whole: bool = False) -> Array:
        """A column's numbers. In a `whole` one, 1.000 beside 950 is probably a thousand."""
        cells = self.columns[self.sheet.place(name)]
        bare = whole and any(cell.strip().isdigit() for column in self.columns for cell in column)
        safe = self.sheet.delimiter != ";" and not bare
        return numbers.parse(cells, self.lines.tolist(), name, self.sheet.decimal, safe)

    def where(self, mask: Array) -> Rows:
        columns = [[cell for cell, kept in zip(c, mask, strict=True) if kept] for c in self.columns]
        return Rows(self.sheet, self.lines[mask], columns)


def _reader(lines: Iterable[str], delimiter: str) -> Any:
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=False)


def _is_comment(line: str, delimiter: str, width: int) -> bool:
    """A row whose label starts with #, as in "#jets > 2,30,50", is no comment."""
    if not line.lstrip(' "').startswith(_COMMENTS):
        return False
    cells = _cells(line, delimiter)
    label = cells[0].removeprefix("#") if cells else ""
    is_row = len(cells) == width > 1 and label[:1].isalpha() and numbers.is_number(cells[-1])
    return not is_row


def _find_header(
    lines: list[str], is_header: Callable[[list[str]], bool]
) -> tuple[int, str, list[str]]:
    """The header's line number, the delimiter and the names. NumPy puts its header in a comment."""
    candidates = []
    for number, line in enumerate(lines, start=1):
        commented = line.lstrip().startswith(_COMMENTS)
        for delimiter in _DELIMITERS:
            names = _cells(line.lstrip("#/% ") if commented else line, delimiter)
            if not re.search(r"[^\W\d]", "".join(names)) or any(map(numbers.is_number, names)):
                continue
            # A title may use the same words; only a header has a row of data below it.
            first = _first_row(lines[number:], delimiter, len(names))
            has_data = any(map(numbers.is_value, first))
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
    rows = (
        row for row in lines if row.strip(' \n\t;,"') and not _is_comment(row, delimiter, width)
    )
    return _cells(next(rows, ""), delimiter)


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        return [cell.strip() for row in _reader([line], delimiter) for cell in row]
    except csv.Error:
        return []
