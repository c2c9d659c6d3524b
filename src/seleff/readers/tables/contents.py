"""What a table holds: counts, events or a cutflow. Its columns say which."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import IO, Any

import numpy as np

from seleff._errors import InputError, doubt
from seleff._wording import option
from seleff.readers.events.columns import TRUE, UNDECIDED, NoConditionError
from seleff.readers.events.counting import from_chunks
from seleff.readers.events.pairs import Pairing
from seleff.readers.expressions.evaluation import Expressions
from seleff.readers.file_counts import Part
from seleff.readers.options import OF_COLUMNS, OF_EVENTS, Options, listed
from seleff.readers.tables import table_warnings
from seleff.readers.tables.column_names import NAMES, column, columns
from seleff.readers.tables.counts import is_fraction, of_counts, of_efficiencies
from seleff.readers.tables.cutflows import is_cutflow, of_cutflow
from seleff.readers.tables.delimited import Delimited, first_lines
from seleff.readers.tables.fractions import error_column
from seleff.readers.tables.header import cells_of, find_header, names_above, numbered_header
from seleff.readers.tables.sheet import Cells, Rows, Sheet, key
from seleff.readers.tables.tidying import with_errors_apart, with_labels_repeated, with_one_total
from seleff.readers.tables.unread_layouts import foreign_format, second_table

_NO_ROWS = "there are no rows below the header"


def header_test(options: Options) -> Callable[[list[str]], bool]:
    """Whether a line's cells name a column that these options look for."""
    asked = [*listed(options.passed), *listed(options.steps), *listed(options.counts)]
    wanted = {*NAMES["passed"], *NAMES["step"], *NAMES["sample"], *NAMES["fraction"]}
    if asked:
        asked += (options.define or {}).values()
        wanted = {key(word) for text in asked for word in (text, *re.findall(r"\w+", text))}
    return lambda names: bool(wanted & set(map(key, names)))


def of_text(text: IO[str], options: Options, cells: Cells | None = None) -> Part:
    """What delimited text holds. `cells` come with the text of a workbook's sheet."""
    start = first_lines(text)
    sheet, is_header = None, header_test(options)
    try:
        decimal = options.decimal or ("." if cells else None)
        header = numbered_header(start, _numbers_in(options)) or find_header(start, is_header)
        if named := names_above(start, header):
            header, options = named, _with_names(options, named.names)
        return of_table(sheet := Delimited(start, text, header, decimal, cells), options)
    except InputError as error:
        cause = None if cells else foreign_format(start)
        if cause is None and sheet is not None and header.line:
            rows = [cells_of(line, header.delimiter) for line in start]
            cause = second_table(rows, header.line, is_header, sheet.unit)
        raise InputError(cause or str(error)) from None


def _numbers_in(options: Options) -> list[str]:
    """The numbers that stand where the name of a column must."""
    asked = [*listed(options.passed), *listed(options.steps), *listed(options.counts)]
    return [n for text in asked for n in re.findall(r"^\d+$|(?<=`)\d+(?=`)", text)]


def _with_names(options: Options, names: list[str]) -> Options:
    """The options, with the names of the columns in place of their numbers."""

    def named(text: Any) -> Any:
        if isinstance(text, list):
            return list(map(named, text))
        for number, name in enumerate(names if text else ()):
            text = name if text == str(number) else text.replace(f"`{number}`", f"`{name}`")
        return text

    if options.total == str(len(names)):
        raise InputError(f"there is no column {options.total}: the columns are counted from 0")
    return replace(options, **{name: named(getattr(options, name)) for name in OF_COLUMNS})


def of_table(sheet: Sheet, options: Options) -> Part:
    kind, passed = _kind(sheet, options)
    if kind == "events":
        return _events(sheet, str(passed), options)
    if (rows := sheet.whole()) is None:
        return Part(None, remark=_NO_ROWS)
    counted = [passed or "", *listed(options.counts), *columns(sheet, "fraction")]
    rows = with_labels_repeated(with_errors_apart(rows), counted)
    rows, words = _selected(with_one_total(rows, options.total), options)
    if kind == "cutflow":
        part = of_cutflow(rows, options)
    elif kind == "efficiencies":
        part = of_efficiencies(rows, str(passed), options)
    else:
        part = of_counts(rows, passed, options)
    return replace(part, words=words).noting(selection=" & ".join(options.cuts))


def _kind(sheet: Sheet, options: Options) -> tuple[str, str | None]:
    """One of "events", "counts", "efficiencies" and "cutflow"; and what says how many passed."""
    if options.sink or (options.pairs is not None and options.passed):
        return "events", options.passed
    if options.steps or options.counts or (options.errors and columns(sheet, "step")):
        return "cutflow", None
    if passed := options.passed or column(sheet, "passed"):
        totals = (options.total or options.failed) or (
            sheet.has(passed) and (column(sheet, "total") or column(sheet, "failed"))
        )
        has_errors = options.errors or (is_fraction(sheet, passed) and error_column(sheet, passed))
        return "counts" if totals else "efficiencies" if has_errors else "events", passed
    if columns(sheet, "fraction") and not columns(sheet, "step"):
        if options.total or columns(sheet, "total"):
            return "counts", None
        name = columns(sheet, "fraction")[0]
        if not is_cutflow(sheet) or error_column(sheet, name):
            return "efficiencies", column(sheet, "fraction")
    if is_cutflow(sheet) or options.errors:
        return "cutflow", None
    raise InputError(
        f"no column says what passed; call it 'passed', or name it with {option('passed')} (for a "
        f"cutflow, {option('steps')}; without a header, by its number). {sheet.listed()}"
    )


def _events(sheet: Sheet, passed: str, options: Options) -> Part:
    options.allow("a table of events", *OF_EVENTS, "decimal")
    asked, weights = options, _weights(sheet, passed, options)
    options = replace(options, passed=passed, weights=weights)

    def chunks(names: list[str]) -> Iterator[Rows]:
        return sheet.chunks(sorted({sheet.place(name) for name in names}))

    try:
        part = from_chunks(options, sheet.has, chunks, sheet.header if sheet.nested else ())
    except NoConditionError as error:
        if asked.passed or error.name != passed:
            raise
        raise InputError(
            f"no column holds the total; call it 'total', or name it with {option('total')}. "
            f"{sheet.listed()}"
        ) from None
    if not part.record.get("read"):
        return replace(part, content=None, remark=_NO_ROWS)
    if asked.passed is None and options.bins is None:
        doubt(
            "no column holds a total, so each row is taken as one event; if that is right say "
            f"{option('passed', passed)}, and if not, name the column with {option('total')}"
        )
    used = f" (column {options.factors[0]!r})" if len(options.factors) == 1 else ""
    return replace(part, remark=f"{used}; each row is an event")


def _weights(sheet: Sheet, passed: str, options: Options) -> Any:
    """What the user named; or else the column whose name says so, and that has no other job."""
    if options.weights is not None or sheet.nested:  # lists of objects make it a tree
        return options.weights
    exists = sheet.has if options.pairs is None else Pairing(options.pairs, sheet.has).has
    expressions = Expressions(exists, options.define)
    for text in (passed, *options.variables, *options.cuts):
        expressions.add(text)
    busy = [
        sheet.header[sheet.place(name)]
        for name in expressions.names
        if sheet.has(name) or not exists(name)
    ]
    # A capital W is more often an invariant mass, or a boson.
    found = [name for name in columns(sheet, "weights") if name not in busy and name != "W"]
    if len(found) > 1:
        raise InputError(
            f"the columns {found} could each be weights; choose one with {option('weights')}"
        )
    used = found[0] if found else None
    binned = [sheet.header[sheet.place(text)] for text in options.variables if sheet.has(text)]
    for name in {"w", "W"}.intersection(sheet.header).difference(busy):
        if name == used or used is None:
            doubt(
                f"the column {name!r} is {'not ' * (name != used)}taken as the events' weights; to "
                f"settle that give {option('weights', name)}, or {option('weights', '')} if it is "
                "a variable"
            )
    table_warnings.of_weights(sheet, used, binned)
    return used


def _selected(rows: Rows, options: Options) -> tuple[Rows, dict[tuple[str, str], bool]]:
    if not options.cuts:
        return rows, {}
    expressions = Expressions(rows.sheet.has, options.define)
    for text in options.cuts:
        expressions.add(text)
    holds = expressions.on(rows).condition(options.cuts)
    if np.any(undecided := holds == UNDECIDED):
        doubt(
            f"{rows.at(int(np.argmax(undecided)))} lacks a value of the selection, so is left out"
        )
    if not np.any(holds == TRUE):
        raise InputError(f"no row meets the selection {' & '.join(options.cuts)!r}")
    return rows.where(holds == TRUE), expressions.words
