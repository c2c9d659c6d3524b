"""From a table as people write it to one with a single value in every cell."""

from __future__ import annotations

import re
from collections.abc import Collection

import numpy as np

from seleff._errors import InputError, doubt, warn
from seleff._wording import argument
from seleff.readers.tables.column_names import columns
from seleff.readers.tables.local_numbers import PLUS_MINUS, is_value
from seleff.readers.tables.row_bins import edge_columns, text_columns
from seleff.readers.tables.sheet import Rows

_PAIR = re.compile(rf"\$?\(?\s*([^%]*?)\s*%?\s*\$?(?:{PLUS_MINUS})\$?\s*([^%]*?)\s*\)?\$?\s*(%?)")


def with_errors_apart(rows: Rows) -> Rows:
    """Cells such as ``1000.5 ± 12.1`` keep the value, and the error moves to ``NAME error``."""
    for place, name in enumerate(rows.sheet.header):
        cells = rows.texts_at(place)
        pairs = {cell: m for cell in set(cells) if is_value(cell) and (m := _PAIR.fullmatch(cell))}
        for cell, pair in pairs.items():
            if problem := _ambiguity(cell, pair, name in columns(rows.sheet, "fraction")):
                rows.refuse(cells == cell, f"{name} is {cell!r}, where {problem}")
        if pairs:
            values = [pairs[c][1] + pairs[c][3] if c in pairs else c for c in cells]
            errors = [pairs[c][2] + pairs[c][3] if c in pairs else "0" * (c == "0") for c in cells]
            rows = rows.with_column(place, values).with_column(f"{name} error", errors)
    return rows


def _ambiguity(cell: str, pair: re.Match[str], is_fraction: bool) -> str | None:
    """Whether what follows the error may belong to the value too."""
    if re.search("[eE]", pair[2]) and not re.search("[eE]", pair[1]) and "-" not in pair[2]:
        return "the exponent may be the value's too; write it for each"
    is_shared = cell.count("%") == 2 or "(" in cell
    is_percentage = is_fraction and re.match(r"[1-9]\d|[2-9]", pair[1])
    if pair[3] and not (is_shared or is_percentage):
        return "the error may be relative; give both in one unit"
    return None


def with_labels_repeated(rows: Rows, counted: Collection[str]) -> Rows:
    """A merged label is saved in its first row alone.

    Its blanks are told from real ones by the labels beside it, which begin again under each.
    """
    header = rows.sheet.header
    first = next((i for i, name in enumerate(header) if name in counted), len(header))
    cells = [rows.texts_at(place) for place in range(first)]
    for place, own in enumerate(cells):
        inner = next((i for i in range(place + 1, first) if all(cells[i])), None)
        if all(own) or not own[0] or inner is None or len({*cells[inner]}) == len(own):
            continue
        names = header[place], header[inner]
        if not ({*names} & {*edge_columns(rows)} or text_columns(rows, names)):
            continue
        blank = own == ""
        warn(
            f"{names[0]!r} is blank from {rows.at(int(np.argmax(blank)))}; such cells are taken to "
            "repeat the one above, as merged cells do. If they are not, write - into them"
        )
        above = np.maximum.accumulate(np.where(blank, 0, np.arange(len(own))))
        rows = rows.with_column(place, own[above])
    return rows


def with_one_total(rows: Rows, total: str | None) -> Rows:
    """A `total` that is a number, and names no column, becomes a column of that name."""
    if total is None or rows.sheet.has(total) or not is_value(total):
        return rows
    if not (total.isdecimal() and int(total) > 0):
        raise InputError(f"{argument('total')} ({total}) is no column, and no count above zero")
    if total == str(len(rows.sheet.header)) and rows.sheet.has("0"):
        raise InputError(f"there is no column {total}: the columns are counted from 0")
    for name in columns(rows.sheet, "total"):
        doubt(f"every row's total is taken to be {total}, and the column {name!r} is not used")
    return rows.with_column(total, [total] * len(rows.lines))
