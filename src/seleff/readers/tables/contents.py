"""What a table holds: counts, events or a cutflow. Its columns say which."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from seleff._errors import InputError, doubt
from seleff._typing import Array
from seleff._validate import is_whole
from seleff._wording import option
from seleff.core.weight_sums import Sums
from seleff.readers.equal_weights import sums_of
from seleff.readers.events.columns import TRUE, UNDECIDED, NoConditionError
from seleff.readers.events.counting import from_chunks
from seleff.readers.expressions.evaluation import Expressions
from seleff.readers.file_counts import Part
from seleff.readers.options import OF_EVENTS, Options, listed
from seleff.readers.tables import table_warnings
from seleff.readers.tables.column_names import NAMES, PERCENT, column, columns
from seleff.readers.tables.cutflows import is_cutflow, of_cutflow
from seleff.readers.tables.local_numbers import last_digits
from seleff.readers.tables.row_bins import Grid, without_sum_row
from seleff.readers.tables.sheet import Rows, Sheet, key

_NO_ROWS = "there are no rows below the header"


def header_test(options: Options) -> Callable[[list[str]], bool]:
    """Whether a line's cells name a column that these options look for."""
    asked = [*listed(options.passed), *listed(options.steps), *listed(options.counts)]
    wanted = {*NAMES["passed"], *NAMES["step"], *NAMES["sample"], *NAMES["fraction"]}
    if asked:
        asked += (options.define or {}).values()
        wanted = {key(word) for text in asked for word in (text, *re.findall(r"\w+", text))}
    return lambda names: bool(wanted & set(map(key, names)))


def of_table(sheet: Sheet, options: Options) -> Part:
    kind, passed = _kind(sheet, options)
    if kind == "events":
        return _events(sheet, str(passed), options)
    if (rows := sheet.whole()) is None:
        return Part(None, remark=_NO_ROWS)
    rows, words = _selected(rows, options)
    part = of_cutflow(rows, options) if kind == "cutflow" else _counts(rows, passed, options)
    return replace(part, words=words).noting(selection=" & ".join(options.cuts))


def _kind(sheet: Sheet, options: Options) -> tuple[str, str | None]:
    """One of "events", "counts" and "cutflow"; and what says which events passed."""
    if options.steps or options.counts or options.errors:
        return "cutflow", None
    if passed := options.passed or column(sheet, "passed"):
        totals = options.total or (
            sheet.has(passed) and (column(sheet, "total") or column(sheet, "failed"))
        )
        return "counts" if totals else "events", passed
    fractions = columns(sheet, "fraction") and (options.total or columns(sheet, "total"))
    if fractions and not columns(sheet, "step"):
        return "counts", None
    if is_cutflow(sheet):
        return "cutflow", None
    raise InputError(
        f"no column says what passed; call it 'passed', or name it with {option('passed')} (for a "
        f"cutflow, {option('steps')}). {sheet.listed()}"
    )


def _events(sheet: Sheet, passed: str, options: Options) -> Part:
    options.allow("a table of events", *OF_EVENTS, "decimal")
    asked, weights = options, _weights(sheet, passed, options)
    options = replace(options, passed=passed, weights=weights)

    def chunks(names: list[str]) -> Iterator[Rows]:
        return sheet.chunks(sorted({sheet.place(name) for name in names}))

    try:
        part = from_chunks(options, sheet.has, chunks)
    except NoConditionError as error:
        if asked.passed or error.name != passed:
            raise
        raise InputError(
            f"no column holds the total; call it 'total', or name it with {option('total')}. "
            f"{sheet.listed()}"
        ) from None
    if not part.record["read"]:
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
    expressions = Expressions(sheet.has, options.define)
    for text in (passed, *options.variables, *options.cuts):
        expressions.add(text)
    busy = [sheet.header[sheet.place(name)] for name in expressions.names]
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


def _values(rows: Rows, name: str, counts: bool) -> Array:
    values = np.asarray(rows.numbers(name, whole=counts), dtype=float)
    rows.refuse(~np.isfinite(values), f"{name} is missing; for no events write 0")
    if counts:
        advice = "sums of weights need the sums of their squares too, in columns named *sumw2"
        rows.refuse(
            ~is_whole(values) | (values < 0), f"{name} ({{:g}}) is no count; {advice}", values
        )
    return values


def _from_fractions(rows: Rows, name: str, total: Array) -> Array:
    """The one whole count that rounds to each row's fraction, or percentage."""
    texts, values = rows.texts(name), rows.percentages(name)
    is_percent = "%" in name + "".join(texts) or any(word in key(name) for word in PERCENT)
    unit = 100 if is_percent or np.nanmax(values, initial=0) > 2 else 1
    reach = last_digits(texts, rows.sheet.decimal) / 2 + 1e-13 * unit
    least, most = (np.clip((values + side * reach) / unit, 0, 1) * total for side in (-1, 1))
    least, most = (np.where(total > 0, v, 0) for v in (np.ceil(least), np.floor(most)))
    remedy = "give the count that passed"
    impossible = ~(least <= most) | (values < 0) | (values > unit)
    rows.refuse(impossible, f"no whole count of the total gives {name} = {{:g}}; {remedy}", values)
    rows.refuse(
        least < most, f"{name} ({{:g}}) has too few digits to fix the count; {remedy}", values
    )
    return np.asarray(least)


def _counts(rows: Rows, passed: str | None, options: Options) -> Part:
    """Without `passed`, the counts come from a column of fractions."""
    sheet = rows.sheet
    what = f"a table with totals (if its rows are events, say {option('passed', f'{passed} == 1')})"
    options.allow(what, "passed", "total", "x", "selection", "define", "prior", "decimal")
    fraction = None if passed else column(sheet, "fraction")
    if (
        passed
        and sheet.has(passed)
        and sheet.header[sheet.place(passed)] in columns(sheet, "fraction")
    ):
        fraction, passed = passed, None
    names = {"passed": passed, "total": options.total or column(sheet, "total")}
    names |= {role: column(sheet, role) for role in NAMES if role == "failed" or "_sumw2" in role}
    weighted = any(name for role, name in names.items() if "_sumw2" in role)
    summed = any("sumw" in key(name) for name in names.values() if name) or column(sheet, "sumw2")
    complete = passed and names["passed_sumw2"] and (names["total_sumw2"] or names["failed_sumw2"])
    if (summed or weighted) and not complete:
        raise InputError("sums of weights are no counts: they need passed_sumw2 and total_sumw2")
    used = [name for name in names.values() if name]
    rows = without_sum_row(rows, used)
    v = {role: _values(rows, name, not weighted) for role, name in names.items() if name}
    if fraction:
        if "total" not in v:
            raise InputError(
                f"the fractions in {fraction!r} need a column of totals; name it with "
                f"{option('total')}"
            )
        v["passed"] = _from_fractions(rows, fraction, v["total"])
        used.append(fraction)
    for suffix in ("", "_sumw2")[: 1 + weighted]:
        if f"failed{suffix}" in v:
            both = v[f"passed{suffix}"] + v[f"failed{suffix}"]
            off = ~np.isclose(v.setdefault(f"total{suffix}", both), both, rtol=1e-5, atol=1e-9)
            problem = f"passed{suffix} and failed{suffix} add up to {{:g}}, not to the total"
            rows.refuse(off, problem, both)
    rates = v["passed"] / np.where(v["total"] != 0, v["total"], np.nan)
    grid = Grid.of(rows, used, options.variables, rates)
    if weighted:
        cell = {role: grid.arranged(values) for role, values in v.items()}
        sums = sums_of(cell["passed"], cell["total"], cell["passed_sumw2"], cell["total_sumw2"])
    else:
        rows.refuse(v["passed"] > v["total"], "passed ({:g}) is above the total", v["passed"])
        cells = np.stack([grid.arranged(v["passed"]), grid.arranged(v["total"] - v["passed"])])
        sums = Sums.of_counts(np.stack([cells, 0 * cells]), 1.0)
        table_warnings.of_counts(rows, [name for name in used if name != fraction])
        if passed:
            table_warnings.of_rows(v["passed"], v["total"], grid, passed)
    if options.prior is None:
        table_warnings.of_summary(rows, grid, sums)
    about = {"passed": passed or f"{fraction} of the total", "total": names["total"]}
    return Part(sums, grid.axes).noting(**about, failed=names["failed"])
