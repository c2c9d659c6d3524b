"""Layouts that are not read, recognised so that the error can name them."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from itertools import pairwise

from seleff.readers.tables.annotations import is_units
from seleff.readers.tables.local_numbers import is_value

_AS_CSV = "save it as CSV"
_BY_LINE = {
    r"^\s*(?=.*\|)\|?(?:\s*:?-+:?\s*\|)+\s*(?::?-+:?)?\s*$": f"a Markdown table; {_AS_CSV}",
    r"^\|(?:[\s-]*(?:int|long|double|real|float|char|date|[ildrfc])[\s-]*\|){2,}\s*$|^\\\w+\s*=": (
        f"an IPAC table; {_AS_CSV}, which Astropy can do"
    ),
    r":\s*pass=\d+\s+all=\d+\s+--\s*eff=": (
        "the text of an RDataFrame report; write each cut's GetName() and GetPass() as the columns "
        "cut and events, below a first row with GetAll()"
    ),
    r"\\begin\{tabular|&.*\\\\": f"a LaTeX table; {_AS_CSV}",
    r"^\s*\+[-=]+\+[-=+]*\s*$|[\u2500-\u257f]{3}": f"a table with drawn borders; {_AS_CSV}",
    r"^\*\s+Row\s+\*": "the text of a TTree::Scan; read the ROOT file itself",
}


def foreign_format(lines: Sequence[str]) -> str | None:
    """What kind of text this is, if it is one that looks like a table."""
    for pattern, kind in _BY_LINE.items():
        if any(re.search(pattern, line[:2000]) for line in lines):
            return f"this is {kind}"
    return None


def second_table(
    rows: Sequence[list[str]], header_line: int, is_header: Callable[[list[str]], bool], unit: str
) -> str | None:
    """Where another table begins, below the first or beside it."""
    remedy = "keep one table in a sheet or a file, with a column that tells its parts apart"
    header = rows[header_line - 1]
    gaps = [i for i, name in enumerate(header) if not name]
    if any(is_header(header[:i]) and is_header(header[i:]) for i in gaps):
        return f"there are two tables side by side; {remedy}"
    below = list(enumerate(rows, start=1))[header_line:]
    for ((_, before), (number, row)), (_, after) in zip(pairwise(below), below[2:], strict=False):
        is_names = sum(map(bool, row)) > 1 and not any(map(is_value, row)) and not is_units(row)
        is_apart = sum(map(bool, before)) <= 1 or (is_header(row) and row != header)
        if is_names and is_apart and any(map(is_value, after)):
            return f"a second table begins in {unit} {number}; {remedy}"
    return None
