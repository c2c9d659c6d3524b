"""From a table as people write it to one with a single value in every cell."""

from __future__ import annotations

import re
from collections.abc import Collection

import numpy as np

from seleff._errors import InputError, warn
from seleff._wording import argument
from seleff.readers.tables.local_numbers import PLUS_MINUS, is_value
from seleff.readers.tables.row_bins import edge_columns, text_columns
from seleff.readers.tables.sheet import Rows

_PAIR = re.compile(rf"\$?\(?\s*([^%]*?)\s*%?\s*\$?(?:{PLUS_MINUS})\$?\s*([^%]*?)\s*\)?\$?\s*(%?)")


def with_errors_apart(rows: Rows) -> Rows:
    """Cells such as ``1000.5 ± 12.1`` keep the value, and the error moves to ``NAME error``."""
    for place, name in enumerate(rows.sheet.header):
        cells = rows.texts_at(place)
        pairs = {cell: m for cell in set(cells) if is_value(cell) and (m := _PAIR.fullmatch(cell))}
        if pairs:
            values = [pairs[c][1] + pairs[c][3] if c in pairs else c for c in cells]
            errors = [pairs[c][2] + pairs[c][3] if c in pairs else "0" * (c == "0") for c in cells]
            rows = rows.with_column(place, values).with_column(f"{name} error", errors)
    return rows


def with_labels_repeated(rows: Rows, counted: Collection[str]) -> Rows:
    """A merged label is saved in its first row alone. It stands left of all full columns."""
    for place, name in enumerate(rows.sheet.header):
        cells = rows.texts_at(place)
        if not any(cells):
            continue
        if all(cells) or not cells[0] or name in counted or rows.sheet.header.count(name) > 1:
            break
        if name not in edge_columns(rows) and not text_columns(rows, [name]):
            break
        blank = cells == ""
        warn(
            f"{name!r} is blank from {rows.at(int(np.argmax(blank)))}; such cells are taken to "
            "repeat the one above, as merged cells do"
        )
        above = np.maximum.accumulate(np.where(blank, 0, np.arange(len(cells))))
        rows = rows.with_column(place, cells[above])
    return rows


def with_one_total(rows: Rows, total: str | None) -> Rows:
    """A `total` that is a number, and names no column, becomes a column of that name."""
    if total is None or rows.sheet.has(total) or not is_value(total):
        return rows
    if not (total.isdecimal() and int(total) > 0):
        raise InputError(f"{argument('total')} ({total}) is no column, and no count above zero")
    if total == str(len(rows.sheet.header)) and rows.sheet.has("0"):
        raise InputError(f"there is no column {total}: the columns are counted from 0")
    return rows.with_column(total, [total] * len(rows.lines))
