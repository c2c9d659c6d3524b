"""Scenarios from CSV and TSV tables: of counts, of events, or of a cutflow."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from seleff._axes import MAX_BINS
from seleff._errors import InputError, warn
from seleff._typing import Array
from seleff._validate import is_whole
from seleff.read import doubts
from seleff.read.conditions import parse, warn_of_unmet_words
from seleff.read.delimited import Rows, Sheet, key
from seleff.read.events import from_chunks
from seleff.read.grid import Grid, without_sum_row
from seleff.read.options import Options
from seleff.read.text import LEGACY, encoding_of, guessed_text, lines_of
from seleff.read.weights import sums_of
from seleff.scenarios import Cutflow, Scenario
from seleff.scenarios._sums import Sums
from seleff.scenarios.choice import scenario_of

_PASSED = ("passed", "pass", "passing", "k", "num", "numerator", "npass", "npassed", "selected")
_TOTAL = ("total", "tot", "n", "den", "denom", "denominator", "ntotal", "ntot", "all")
_FAILED = ("failed", "fail", "failing", "nfail", "nfailed")


def _with(part: str, names: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(joined for name in names for joined in (name + part, part + name))


#: The usual names of each column, as `key` writes them.
NAMES = {
    "passed": _PASSED + _with("sumw", _PASSED),
    "total": _TOTAL + _with("sumw", _TOTAL),
    "failed": _FAILED + _with("sumw", _FAILED),
    "passed_sumw2": _with("sumw2", _PASSED) + _with("w2", _PASSED),
    "total_sumw2": _with("sumw2", _TOTAL) + _with("w2", _TOTAL),
    "failed_sumw2": _with("sumw2", _FAILED) + _with("w2", _FAILED),
    "weights": ("weight", "weights", "w", "genweight", "eventweight", "mcweight"),
    "step": ("step", "stage", "cut"),
    "count": ("count", "counts", "events", "raw", "entries", "nevents", "n"),
    "sumw": ("sumw",),
    "sumw2": ("sumw2",),
}


def read_table(path: Path, options: Options) -> Scenario:
    """The scenario of a table, whose columns say what kind it is."""

    def is_header(names: list[str]) -> bool:
        keys = set(map(key, names))
        if options.passed is None:
            return bool(keys & {*NAMES["passed"], *NAMES["step"]})
        return bool(keys & set(map(key, [options.passed, *re.findall(r"\w+", options.passed)])))

    encoding = encoding_of(path)
    with lines_of(path, encoding) as lines:
        sheet = Sheet(lines, is_header, options.decimal)
        scenario = _scenario(sheet, options)
    texts = [
        *(a.name for a in scenario.axes),
        *(str(v) for a in (*scenario.axes, *scenario._own_axes) for v in a.labels or ()),
    ]
    foreign = [text for text in texts if not text.isascii()]
    if encoding == LEGACY and foreign:
        warn(guessed_text(path, foreign[0]))
    return scenario


def _column(sheet: Sheet, role: str) -> str | None:
    found = [name for name in sheet.header if key(name) in NAMES[role]]
    if len(found) > 1:
        remedy = (
            f"choose one with {role}=" if role in ("passed", "total", "weights") else "keep one"
        )
        raise InputError(f"the columns {found} could each be {role}; {remedy}")
    return found[0] if found else None


def _scenario(sheet: Sheet, options: Options) -> Scenario:
    passed = options.passed or _column(sheet, "passed")
    if passed is None:
        if _column(sheet, "step") and (_column(sheet, "sumw") or _column(sheet, "count")):
            return _cutflow(sheet, options)
        raise InputError(
            "no column says what passed; call it 'passed', or name it with passed=. The columns "
            f"are: {', '.join(filter(None, sheet.header))}"
        )
    if options.total or (
        sheet.has(passed) and (_column(sheet, "total") or _column(sheet, "failed"))
    ):
        return _counts(sheet, passed, options)
    return _events(sheet, passed, options)


def _events(sheet: Sheet, passed: str, options: Options) -> Scenario:
    weights = _column(sheet, "weights") if options.weights is None else options.weights
    try:
        scenario = from_chunks(
            replace(options, passed=passed, weights=weights), sheet.has, lambda _: _chunks(sheet)
        )
    except InputError as error:
        if options.passed or not str(error).startswith("passed must be true or false"):
            raise
        raise InputError(
            "no column holds the total; call it 'total', or name it with total=. The columns are: "
            f"{', '.join(filter(None, sheet.header))}"
        ) from None
    if options.passed is None and options.bins is None:
        warn(
            "no column holds a total, so each row is taken as one event; if that is right say "
            f"passed={passed!r}, and if not, name the column with total="
        )
    if options.weights is None:
        doubts.of_weights(sheet, weights)
    used = f" (column {weights!r})" if weights else ""
    return scenario._with(origin=f"{scenario.origin}{used}; each row is an event")


def _chunks(sheet: Sheet) -> Iterator[Rows]:
    found = False
    for chunk in sheet.chunks():
        found = True
        yield chunk
    if not found:
        raise InputError(f"there are no rows below the header on line {sheet.header_line}")


def _all_rows(sheet: Sheet, options: Options) -> Rows:
    rows = next(sheet.chunks(MAX_BINS + 1), None)
    if rows is None:
        raise InputError(f"there are no rows below the header on line {sheet.header_line}")
    if options.selection:
        selection = parse(options.selection, sheet.has)
        rows = rows.where(selection.values(rows) == 1)
        if not len(rows.lines):
            raise InputError(f"no row meets the selection {options.selection!r}")
        warn_of_unmet_words(selection)
    return rows


def _values(rows: Rows, name: str, counts: bool) -> Array:
    values = rows.numbers(name, whole=counts)
    _refuse(rows, ~np.isfinite(values), f"{name} is missing; for no events write 0")
    if counts:
        advice = "sums of weights need the sums of their squares too, in columns named *sumw2"
        _refuse(
            rows, ~is_whole(values) | (values < 0), f"{name} ({{:g}}) is no count; {advice}", values
        )
    return values


def _refuse(rows: Rows, bad: Array, problem: str, values: Array | None = None) -> None:
    if bad.any():
        i = int(np.argmax(bad))
        raise InputError(
            f"line {rows.lines[i]}: "
            + (problem if values is None else problem.replace("{:g}", f"{values[i]:.15g}"))
        )


def _counts(sheet: Sheet, passed: str, options: Options) -> Scenario:
    what = f"a table with totals (if its rows are events, say passed='{passed} == 1')"
    options.allow(what, "passed", "total", "x", "selection", "prior", "decimal")
    names = {"passed": passed, "total": options.total or _column(sheet, "total")}
    names |= {role: _column(sheet, role) for role in NAMES if role == "failed" or "_sumw2" in role}
    weighted = any(name for role, name in names.items() if "_sumw2" in role)
    summed = any("sumw" in key(name) for name in names.values() if name) or _column(sheet, "sumw2")
    complete = names["passed_sumw2"] and (names["total_sumw2"] or names["failed_sumw2"])
    if summed and not complete:
        raise InputError("sums of weights are no counts: they need passed_sumw2 and total_sumw2")
    used = [name for name in names.values() if name]
    rows = without_sum_row(_all_rows(sheet, options), used)
    v = {role: _values(rows, name, not weighted) for role, name in names.items() if name}
    for suffix in ("", "_sumw2")[: 1 + weighted]:
        if f"failed{suffix}" in v:
            both = v[f"passed{suffix}"] + v[f"failed{suffix}"]
            off = ~np.isclose(v.setdefault(f"total{suffix}", both), both, rtol=1e-5, atol=1e-9)
            _refuse(
                rows,
                off,
                f"passed{suffix} and failed{suffix} add up to {{:g}}, not to the total",
                both,
            )
    grid = Grid.of(rows, used, options.variables)
    if weighted:
        cell = {role: grid.arranged(values) for role, values in v.items()}
        sums = sums_of(cell["passed"], cell["total"], cell["passed_sumw2"], cell["total_sumw2"])
    else:
        _refuse(rows, v["passed"] > v["total"], "passed ({:g}) is above the total", v["passed"])
        cells = np.stack([grid.arranged(v["passed"]), grid.arranged(v["total"] - v["passed"])])
        sums = Sums.of_counts(np.stack([cells, 0 * cells]), 1.0)
        doubts.of_counts(rows, used)
        doubts.of_rows(v["passed"], v["total"], grid, passed)
    scenario = scenario_of(sums, options.prior_or_default, grid.axes, options.infer_split)
    if options.prior is None:
        doubts.of_summary(rows, grid, scenario)
    return scenario


def _cutflow(sheet: Sheet, options: Options) -> Scenario:
    options.allow("a cutflow", "x", "selection", "prior", "decimal")
    step, sumw, sumw2 = (_column(sheet, role) for role in ("step", "sumw", "sumw2"))
    if sumw and not sumw2:
        raise InputError("sums of weights are no counts: the column sumw needs a column sumw2")
    counts = sumw or _column(sheet, "count")
    assert step is not None
    assert counts is not None
    rows = _all_rows(sheet, options)
    grid = Grid.of_steps(rows, step, options.variables)
    values = [
        grid.arranged(_values(rows, name, not sumw2)) if name else None for name in (counts, sumw2)
    ]
    assert grid.axes is not None
    assert values[0] is not None
    steps = [str(label) for label in grid.axes[0].labels or ()]
    cutflow = Cutflow(
        values[0], values[1], steps=steps, prior=options.prior_or_default, axes=grid.axes[1:]
    )
    return cutflow._with(origin=f"chose Cutflow: steps in {step!r}, counted in {counts!r}")
