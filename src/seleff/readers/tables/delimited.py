"""Delimited text. pyarrow parses it, a block of lines at a time."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice, pairwise
from typing import IO

import numpy as np

from seleff._errors import InputError, doubt
from seleff._lazy import pa, pa_csv
from seleff._typing import Array
from seleff.readers.tables import local_numbers
from seleff.readers.tables.annotations import is_marked_note, is_note, is_table, is_units
from seleff.readers.tables.header import (
    SEARCHED,
    Header,
    cells_of,
    csv_rows,
    first_row,
    is_comment,
)
from seleff.readers.tables.sheet import Cells, Rows, Sheet
from seleff.readers.text_files import without_marks

#: Characters in a block.
BLOCK = 1 << 21
#: Lines at the start of a block that may prove the decimal mark.
_PROOF = 5000
#: Lines under a table that may be notes.
_MOST_NOTES = 50


def first_lines(text: IO[str]) -> list[str]:
    """Take the lines among which the header must be."""
    return [without_marks(line) for line in islice(iter(text.readline, ""), SEARCHED)]


class Delimited(Sheet):
    unit = "line"

    def __init__(
        self,
        start: list[str],
        text: IO[str],
        found: Header,
        decimal: str | None,
        cells: Cells | None,
    ) -> None:
        """`start` holds the lines that have been taken from `text` already."""
        self.header_line, self._delimiter, header = found
        super().__init__(header)
        below, self.cells = start[self.header_line :], cells
        self._first = first_row(below, self._delimiter, len(header))
        units = cells_of("".join(below[:1]), self._delimiter)
        if is_units(units, self._first) and any(map(local_numbers.is_value, self._first)):
            below[0] = "\n"
            self.units = dict(zip(header, units, strict=True)) if len(units) == len(header) else {}
        self._text, self._start = text, "".join(below)
        self.decimal, self.point_is_safe = decimal, self._delimiter != ";"
        self._named = max(i for i, name in enumerate(header) if name) + 1
        self._has_warned = False
        blank, first = re.escape(f'{self._delimiter} \t"'), next(filter(None, header))
        self._is_named = header != list(map(str, range(len(header))))
        again = re.escape(first) if self._is_named else "#"
        #: Where a line starts that is empty, a comment, or the header again.
        self._odd_line = re.compile(rf"\n[{blank}]*(?:[\n#%]|//|{again})")

    def chunks(self, places: Sequence[int]) -> Iterator[Rows]:
        line = self.header_line + 1
        for block, following in pairwise(chain(self._blocks(), [None])):
            assert block is not None
            block = block if following else self._without_notes(block, line)
            if self.decimal is None and re.search(
                r'[."]' if self._delimiter == "," else "[.,]", block
            ):
                some = self._sifted(block.split("\n", _PROOF)[:_PROOF], line, cut_short=True)
                self.decimal = local_numbers.decimal_mark(
                    set(chain.from_iterable(r for _, r in some))
                )
            count = int(np.count_nonzero(np.frombuffer(block.encode(), np.uint8) == ord("\n")))
            rows = self._plain(block, np.arange(line, line + count), places)
            if rows is None and (found := list(self._sifted(block.split("\n"), line))):
                lines, cells = zip(*found, strict=True)
                columns = {i: pa.array([row[i] for row in cells], pa.string()) for i in places}
                rows = Rows(self, np.array(lines), columns)
            if rows is not None:
                yield rows
            line += count

    def _blocks(self) -> Iterator[str]:
        start = self._start
        while block := start + self._text.read(BLOCK) + self._text.readline():
            start, quotes = "", block.count('"') if '"' in block else 0  # the search is quicker
            for _ in range(100):  # a cell in quotes may run over several lines
                if quotes % 2 == 0:
                    break
                block, quotes = block + (more := self._text.readline()), quotes + more.count('"')
            yield without_marks(block).removesuffix("\n") + "\n"

    def _without_notes(self, block: str, first: int) -> str:
        """The last block, less the prose under its last row."""
        lines, notes = block.removesuffix("\n").rsplit("\n", _MOST_NOTES), list[str]()
        rows = [cells_of(line, self._delimiter) for line in lines[1:]]
        gaps = [i for i, row in enumerate(rows[:-1], start=1) if not any(row) and any(rows[i])]
        apart = gaps[-1] if gaps and not is_table(rows[gaps[-1] :]) else len(lines)
        while len(lines) > 1:
            cells = rows.pop()
            is_blank = not any(cells) or is_comment(lines[-1], self._delimiter, self._named)
            if not is_blank and not is_note(lines[-1], cells, self._first, len(lines) > apart):
                break
            notes.insert(0, "" if is_blank else lines[-1].strip(self._delimiter + ' "'))
            lines.pop()
        if not any(notes):
            return block
        kept = "\n".join(lines) + "\n"
        if notes[0] and not is_marked_note(notes[0]):
            number = first + kept.count("\n")
            doubt(
                f"line {number}, {notes[0][:40]!r}, is taken as a note and not as a row; if that "
                "is right, put an empty line above it"
            )
        return kept

    def _plain(self, block: str, lines: Array, places: Sequence[int]) -> Rows | None:
        """The block's columns, if each of its lines is a full row of data and nothing else."""
        if self._odd_line.search("\n" + block) or ('"' in block and ' "' in block):
            return None
        if self._delimiter == " ":
            block = (
                re.sub(r"(?m)^ | $", "", re.sub(r"[ \t]{2,}|\t", " ", block))
                if '"' not in block
                else ""
            )
        names = [str(i) for i in range(len(self.header))]
        with suppress(pa.ArrowInvalid):
            table = pa_csv.read_csv(
                pa.py_buffer(block.encode()),
                pa_csv.ReadOptions(column_names=names, use_threads=False, block_size=8 * BLOCK),
                pa_csv.ParseOptions(delimiter=self._delimiter),
                pa_csv.ConvertOptions(
                    column_types=dict.fromkeys(names, pa.string()),
                    include_columns=[names[i] for i in places],
                    check_utf8=False,
                ),
            )
            if len(table) == len(lines):
                return Rows(self, lines, {i: table[names[i]].combine_chunks() for i in places})
        return None

    def _sifted(
        self, lines: list[str], first: int, cut_short: bool = False
    ) -> Iterator[tuple[int, list[str]]]:
        """Each row's line and cells, where pyarrow's strict rules do not hold."""
        width = len(self.header)
        others = f"the header on line {self.header_line} has" if self._is_named else "most have"
        reader = csv_rows(self._without_comments(lines, first), self._delimiter)
        try:
            for row in reader:
                line = reader.line_num + first - 1
                if not "".join(row).strip() or (
                    self._is_named and [cell.strip() for cell in row] == self.header
                ):
                    continue
                extra = "".join(row[width:]).strip()
                if not cut_short and (len(row) < self._named or (extra and extra[0] != "#")):
                    raise InputError(
                        f"line {line} has {len(row)} cells, but {others} {self._named}: "
                        f"{self._delimiter.join(row)[:60]!r}"
                    )
                yield line, (row + [""] * width)[:width]
        except csv.Error as error:
            line = reader.line_num + first - 1
            raise InputError(f"line {line}: {error}; look for an unclosed quote") from None

    def _without_comments(self, lines: list[str], first: int) -> Iterator[str]:
        """A comment is blanked before it is split, as it may hold a stray quote."""
        for number, line in enumerate(lines, start=first):
            line = "" if is_comment(line, self._delimiter, self._named) else line
            if not self._has_warned and line.lstrip().startswith("#"):
                self._has_warned = True
                doubt(
                    f"line {number} is read as a row, {line.strip()[:40]!r}; if it is a comment "
                    "put a space after the #, and if not put its label in quotes"
                )
            yield line + "\n"
