"""Excel's sheets: what their cells show, where that differs from what they store."""

from __future__ import annotations

import csv
import io
import re
import warnings
import zipfile
from decimal import Decimal
from typing import IO, Any

from seleff._errors import InputError, choose
from seleff._lazy import openpyxl
from seleff.readers.tables.column_names import NAMES
from seleff.readers.tables.sheet import Cells, key

_Rows = list[list[Any]]


def of_workbook(stream: IO[bytes], name: str | None) -> tuple[IO[str], Cells]:
    """A sheet as text, a line for each row, so that its header is found as in any table."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # about styles
        book = openpyxl.load_workbook(stream)
        filled = [s.title for s in book.worksheets if any(any(row) for row in s.values)]
        if name is None and len(filled) > 1:
            raise InputError(
                f"say which sheet to read, as file.xlsx:sheet. There are: {', '.join(filled)}"
            )
        if not filled:
            raise InputError("the workbook is empty")
        sheet = book[choose("sheet", name or filled[0], filled)]
        rows = [list(row) for row in sheet.values]
        _put_results(rows, sheet, stream)
    cells = Cells(_percentages(rows, sheet), _unmerge(rows, sheet.merged_cells.ranges))
    csv.writer(text := io.StringIO(), delimiter="\t", lineterminator="\n").writerows(
        ["" if cell is None else " ".join(str(cell).split()) for cell in row] for row in rows
    )
    text.seek(0)
    return text, cells


def _put_results(rows: _Rows, sheet: Any, stream: IO[bytes]) -> None:
    """Each formula gives way to its stored result. One without stays, and is refused if needed."""
    places = [(c.row - 1, c.column - 1) for row in sheet.rows for c in row if c.data_type == "f"]
    if not places:
        return
    stored = list(openpyxl.load_workbook(stream, data_only=True)[sheet.title].rows)
    with zipfile.ZipFile(stream) as archive:
        is_stale = b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml")
    # XlsxWriter stores 0 for every formula, and asks the program that opens it to work them out.
    is_stale &= not any(stored[i][j].value for i, j in places)
    for i, j in places:
        cell = stored[i][j]
        if not is_stale and (cell.value is not None or cell.data_type != "n"):
            rows[i][j] = cell.value
        else:
            rows[i][j] = getattr(rows[i][j], "text", rows[i][j])  # an array formula has its text


def _percentages(rows: _Rows, sheet: Any) -> dict[tuple[int, int], str]:
    """The cells that store 0.75 and show 75%, with all the digits that they store or show."""
    shown = {}
    for cell in (cell for row in sheet.rows for cell in row if cell.value is not None):
        value = rows[cell.row - 1][cell.column - 1]
        if type(value) in (int, float) and "%" in (style := cell.number_format):
            number = Decimal(f"{value:.15g}").scaleb(2)
            if "%" in re.sub(r'"[^"]*"|\\.', "", style):  # a % in quotes multiplies nothing
                zeros = re.search(r"\.(0*)", style)
                digits = max(len(zeros[1]) if zeros else 0, -int(number.as_tuple().exponent))
                shown[cell.row, cell.column - 1] = f"{number:.{digits}f}%"
            else:
                shown[cell.row, cell.column - 1] = f"{value}%"
    return shown


def _unmerge(rows: _Rows, ranges: Any) -> set[tuple[int, int]]:
    """Repeat each merged cell in the rows that it spans. Returns where that was done."""
    first = next((i for i, row in enumerate(rows) if any(map(_is_number, row))), 0)
    repeated = set()
    for span in ranges:
        top, left = span.min_row - 1, span.min_col - 1
        for below in range(top + 1, min(span.max_row, len(rows))) if top >= first else ():
            rows[below][left] = rows[top][left]
            repeated.add((below + 1, left))
    if first >= 2:
        _join_header(
            rows[first - 2], rows[first - 1], [r for r in ranges if r.min_row == first - 1]
        )
    return repeated


def _join_header(upper: list[Any], lower: list[Any], ranges: list[Any]) -> None:
    """Under ``ttbar``, the columns ``yield`` and ``error`` become ``ttbar`` and ``ttbar error``."""
    names = [name for name in lower if name is not None]
    wide = [span for span in ranges if span.max_col > span.min_col]
    if not wide or not names:
        return
    for span in wide if len(set(names)) < len(names) else ():
        for j in range(span.min_col - 1, min(span.max_col, len(lower))):
            is_plain = key(str(lower[j])) in (*NAMES["yield"], *NAMES["count"])
            lower[j] = f"{upper[span.min_col - 1]} {'' if is_plain else lower[j]}"
    for span in ranges:
        if span.max_row > span.min_row:
            lower[span.min_col - 1] = upper[span.min_col - 1]


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) or bool(
        re.fullmatch(r"=.*|[\d.,]+ ?\u00b1.*", str(value))
    )
