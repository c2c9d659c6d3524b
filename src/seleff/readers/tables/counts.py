"""Tables with a row for each bin, which holds its counts, its sums of weights or its efficiency."""

from __future__ import annotations

import numpy as np

from seleff._errors import InputError
from seleff._typing import Array
from seleff._validate import is_whole
from seleff._wording import option
from seleff.core.weight_sums import Sums
from seleff.readers.equal_weights import sums_of
from seleff.readers.file_counts import Part
from seleff.readers.options import Options, listed
from seleff.readers.pair_names import doubt_total
from seleff.readers.tables import fractions, table_warnings
from seleff.readers.tables.column_names import NAMES, column, columns
from seleff.readers.tables.row_bins import Grid, without_sum_row
from seleff.readers.tables.sheet import Rows, Sheet, key

_OF_ROWS = ("x", "selection", "define", "prior", "decimal")


def is_fraction(sheet: Sheet, name: str | None) -> bool:
    """Whether `name` is a column of efficiencies."""
    if not name or not sheet.has(name):
        return False
    own = sheet.header[sheet.place(name)]
    return own in columns(sheet, "fraction") or "%" in own + sheet.unit_of(name)


def of_efficiencies(rows: Rows, name: str, options: Options) -> Part:
    """Efficiencies with their errors, and no counts."""
    options.allow("efficiencies with their errors", "passed", "errors", *_OF_ROWS)
    named = listed(options.errors) or listed(fractions.error_column(rows.sheet, name))
    if len(named) != 1:
        raise InputError(
            f"the efficiencies in {name!r} need a column of totals, or one of their symmetric "
            f"errors; name it with {option('total')} or {option('errors')}. {rows.sheet.listed()}"
        )
    passed, total = fractions.effective_counts(rows, name, named[0])
    grid = Grid.of(rows, [name, *named], options.variables, passed / np.where(total, total, np.nan))
    cells = np.stack([grid.arranged(passed), grid.arranged(total - passed)])[None]
    remark = "; they stand for the counts whose binomial error is the table's"
    return Part(Sums(cells, cells), grid.axes, remark=remark).noting(passed=name, errors=named[0])


def of_counts(rows: Rows, passed: str | None, options: Options) -> Part:
    """Without `passed`, the counts come from a column of fractions."""
    sheet = rows.sheet
    what = f"a table with totals (if its rows are events, say {option('passed', f'{passed} == 1')})"
    options.allow(what, "passed", "total", "failed", *_OF_ROWS)
    fraction = None if passed else column(sheet, "fraction")
    if is_fraction(sheet, passed):
        fraction, passed = passed, None
    names = {"passed": passed, "total": options.total or column(sheet, "total")}
    names |= {role: column(sheet, role) for role in NAMES if role == "failed" or "_sumw2" in role}
    names["failed"] = options.failed or names["failed"]
    doubt_total(passed or "", options.total or "")
    weighted = any(name for role, name in names.items() if "_sumw2" in role)
    summed = any("sumw" in key(name) for name in names.values() if name) or column(sheet, "sumw2")
    complete = passed and names["passed_sumw2"] and (names["total_sumw2"] or names["failed_sumw2"])
    if (summed or weighted) and not complete:
        raise InputError("sums of weights are no counts: they need passed_sumw2 and total_sumw2")
    used = [name for name in names.values() if name]
    rows = without_sum_row(rows, used)
    rows.refuse_merged(passed or fraction or "")
    v = {role: _values(rows, name, not weighted) for role, name in names.items() if name}
    if fraction:
        if "total" not in v:
            raise InputError(
                f"the fractions in {fraction!r} need a column of totals; name it with "
                f"{option('total')}"
            )
        v["passed"] = fractions.passed_of(rows, fraction, v["total"])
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


def _values(rows: Rows, name: str, counts: bool) -> Array:
    rows.sheet.require_unit(name)
    values = np.asarray(rows.numbers(name, whole=counts), dtype=float)
    rows.refuse(~np.isfinite(values), f"{name} is missing; for no events write 0")
    if counts:
        advice = "sums of weights need the sums of their squares too, in columns named *sumw2"
        rows.refuse(
            ~is_whole(values) | (values < 0), f"{name} ({{:g}}) is no count; {advice}", values
        )
    return values
