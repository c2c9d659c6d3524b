"""Delimited text. pyarrow parses it, a block of lines at a time."""

from __future__ import annotations

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice
from typing import IO

import numpy as np

from seleff._errors import InputError, doubt
from seleff._lazy import pa, pa_csv
from seleff._typing import Array
from seleff.readers.tables import local_numbers
from seleff.readers.tables.header import SEARCHED, csv_rows, find_header, is_comment
from seleff.readers.tables.sheet import Rows, Sheet
from seleff.readers.text_files import without_marks

#: Characters in a block.
BLOCK = 1 << 21
#: Lines at the start of a block that may prove the decimal mark.
_PROOF = 5000


class Delimited(Sheet):
    unit = "line"

    def __init__(
        self, text: IO[str], is_header: Callable[[list[str]], bool], decimal: str | None
    ) -> None:
        start = [without_marks(line) for line in islice(iter(text.readline, ""), SEARCHED)]
        self.header_line, self._delimiter, header = find_header(start, is_header)
        super().__init__(header)
        self._text, self._start = text, "".join(start[self.header_line :])
        self.decimal, self.point_is_safe = decimal, self._delimiter != ";"
        self._named = max(i for i, name in enumerate(header) if name) + 1
        self._has_warned = False
        blank, first = re.escape(f'{self._delimiter} \t"'), next(filter(None, header))
        #: Where a line starts that is empty, a comment, or the header again.
        self._odd_line = re.compile(rf"\n[{blank}]*(?:[\n#%]|//|{re.escape(first)})")

    def chunks(self, places: Sequence[int]) -> Iterator[Rows]:
        line = self.header_line + 1
        for block in self._blocks():
            if self.decimal is None and re.search(
                r'[."]' if self._delimiter == "," else "[.,]", block
            ):
                some = self._sifted(block.split("\n", _PROOF)[:_PROOF], line, cut_short=True)
                self.decimal = local_numbers.decimal_mark(
                    set(chain.from_iterable(r for _, r in some))
                )
            count = block.count("\n")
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
            start, quotes = "", block.count('"')
            for _ in range(100):  # a cell in quotes may run over several lines
                if quotes % 2 == 0:
                    break
                block, quotes = block + (more := self._text.readline()), quotes + more.count('"')
            yield without_marks(block).removesuffix("\n") + "\n"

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
        reader = csv_rows(self._without_comments(lines, first), self._delimiter)
        try:
            for row in reader:
                line = reader.line_num + first - 1
                if not "".join(row).strip() or [cell.strip() for cell in row] == self.header:
                    continue
                extra = "".join(row[width:]).strip()
                if not cut_short and (len(row) < self._named or (extra and extra[0] != "#")):
                    raise InputError(
                        f"line {line} has {len(row)} cells, but the header on line "
                        f"{self.header_line} has {self._named}: {self._delimiter.join(row)[:60]!r}"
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
