"""Cutflows in tables: a row for each step, or a column for each."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from seleff._errors import InputError, doubt
from seleff._typing import Array
from seleff._validate import is_whole
from seleff._wording import option
from seleff.core.axes import Axis
from seleff.readers.file_counts import Part, Steps
from seleff.readers.options import Options, listed
from seleff.readers.tables.column_names import ERROR, VARIANCE, column, columns
from seleff.readers.tables.local_numbers import is_number, last_digits
from seleff.readers.tables.row_bins import Grid, text_columns, without_sum_row
from seleff.readers.tables.sheet import Rows, Sheet, key

#: Words in the names of columns that are worked out from the counts, or only number the rows.
_DERIVED = re.compile(r"eff|effs|efficienc\w+|frac|fraction|percent\w*|pct|%|ratio")
_SPARE = re.compile(
    r"rel(ative)?|abs(olute)?|cum(ulative)?|acc(eptance)?|i|id|no|nr|index|unnamed\d*|"
)
#: The terms of a ratio such as S/B or Data/MC, as against a sample such as Z/gamma.
_TERM = re.compile(r"s|b|sig|signal|bkg|bkgd|bg|background|data|mc|sm|pred|exp|obs|total|sqrt")
_FLAGS = {"0", "1", "0.0", "1.0", "true", "false", "yes", "no"}
_MERIT = re.compile(r"significance|signif|purity|sover(sqrt)?b|fom|zbi|asimov")


def is_cutflow(sheet: Sheet) -> bool:
    """Whether the header names the steps' column, or else the samples' before the steps."""
    return bool(columns(sheet, "step") or (columns(sheet, "sample") and len(sheet.header) > 2))


def of_cutflow(rows: Rows, options: Options) -> Part:
    options.allow(
        "a cutflow", "steps", "counts", "errors", "x", "selection", "define", "prior", "decimal"
    )
    sheet, steps = rows.sheet, [_named(rows, name) for name in listed(options.steps)]
    texts = text_columns(
        rows, [name for name in sheet.header if name and not _is_derived(name, rows)]
    )
    by_column = len(steps) > 1 or not (steps or _has_rows_of_steps(rows, texts))
    if not (steps or options.counts):
        _refuse_events(rows, by_column, options.variables)
    labels = {
        *texts,
        *columns(sheet, "step") * (not by_column),
        *(_named(rows, name) for name in options.variables),
    }
    numeric = [name for name in sheet.header if name not in (*labels, *steps[: len(steps) == 1])]
    numeric = [name for name in numeric if not _is_derived(name, rows, by_column)]
    asked = steps if by_column else [_named(rows, name) for name in listed(options.counts)]
    counts = asked or _count_columns(sheet, numeric, by_column)
    errors = [_named(rows, name) for name in listed(options.errors)]
    if errors and len(errors) != len(counts):
        raise InputError(f"errors must name a column for each of {counts}")
    # A bare column of errors belongs to the sums of weights, and not to raw counts beside them.
    is_alone = len(counts) == 1 and (
        counts[0] not in columns(sheet, "count") or not columns(sheet, "yield")
    )
    spreads: list[str | None] = [*errors] or [
        _spread_column(name, numeric, is_alone) for name in counts
    ]
    if not asked:
        _warn_of_unused(numeric, counts, spreads, sheet)

    if len(rows.lines) > 2:
        rows = without_sum_row(rows, counts)
    if by_column:
        used = [name for name in sheet.header if name not in labels]
        grid, names = Grid.of(rows, used, options.variables), tuple(counts)
        axes = grid.axes
    else:
        step = steps[0] if steps else _step_column(sheet, texts)
        grid = Grid.of_steps(
            rows, step, options.variables, [t for t in texts if t not in columns(sheet, "step")]
        )
        assert grid.axes is not None
        names, axes = tuple(map(str, grid.axes[0].labels or ())), grid.axes[1:]

    for name in texts if not asked else ():
        is_axis = any(axis.name == name for axis in grid.axes or ())
        if not is_axis and 2 * sum(cell[:1].isdigit() for cell in rows.texts(name)) > len(
            rows.lines
        ):
            odd = next(cell for cell in rows.texts(name) if cell and not is_number(cell))
            doubt(f"the column {name!r} is not used, as {odd!r} is no number")
    sums = [
        _sums(rows, name, spread, bool(errors))
        for name, spread in zip(counts, spreads, strict=True)
    ]
    sumw, sumw2, slack = np.array([[grid.arranged(v) for v in three] for three in sums]).swapaxes(
        0, 1
    )
    if not by_column:  # the columns are the samples, which come last
        last = (np.moveaxis(v, 0, -1) if len(counts) > 1 else v[0] for v in (sumw, sumw2, slack))
        sumw, sumw2, slack = last
        if axes is not None and len(counts) > 1:
            taken = any(axis.name == "sample" for axis in axes)
            axes = (*axes, Axis("column" if taken else "sample", labels=counts))
    part = Part(Steps(names, sumw, _within_rounding(sumw, sumw2, slack)), axes)
    return part.noting(
        steps=", ".join(counts) if by_column else step,
        counts="" if by_column else ", ".join(counts),
        errors=", ".join(filter(None, spreads)),
    )


def _named(rows: Rows, name: str) -> str:
    return rows.sheet.header[rows.sheet.place(name)]


def _refuse_events(rows: Rows, by_column: bool, variables: Sequence[str]) -> None:
    """A table of events may have a column of samples, or one called ``selection``, too."""
    sheet = rows.sheet
    (label, *_) = columns(sheet, "sample" if by_column else "step") or [""]
    cells = {name: {*rows.texts_at(i)} - {""} for i, name in enumerate(sheet.header) if name}
    flags = [name for name, own in cells.items() if own and {*map(str.lower, own)} <= _FLAGS]
    words = [name for name in text_columns(rows, list(cells)) if name not in flags]
    keys = {*zip(*(rows.texts(name) for name in (label, *words, *variables) if name), strict=True)}
    repeats = len(keys) < len(rows.lines)
    request = (
        f"if the rows are events, say which passed with {option('passed', *flags[-1:])}; if they "
        f"are a cutflow's, name its steps with {option('steps')}"
    )
    if flags and (repeats or (by_column and text_columns(rows, flags))):
        raise InputError(f"no column says what passed: {request}. {sheet.listed()}")
    if by_column and (flags or repeats):
        doubt(f"the columns are taken as the steps of a cutflow; {request}")


def _has_rows_of_steps(rows: Rows, texts: Sequence[str]) -> bool:
    """A column of numbers called ``selection``, with a row for each sample, is itself a step."""
    steps, samples = (columns(rows.sheet, role) for role in ("step", "sample"))
    each_once = any(len(set(rows.texts(name))) == len(rows.lines) for name in samples)
    return bool(steps) and (not each_once or any(name in texts for name in steps))


def _is_derived(name: str, rows: Rows, may_be_step: bool = False) -> bool:
    terms = re.findall(r"[^\W_]+", name.lower())
    others = {term for term in terms if not _TERM.fullmatch(term)}
    is_ratio = "/" in name and others <= {*map(key, rows.sheet.header)}
    if is_ratio and others:  # beside W and Z, W/Z may be their ratio or their sum
        is_ratio = not all(re.fullmatch(r"\d+", text) for text in rows.texts(name))
    is_error = re.search(ERROR, key(name))
    if (
        is_ratio
        or ("%" in rows.sheet.units.get(name, "") and not is_error)
        or (not may_be_step and _MERIT.search(key(name)))
    ):
        return True
    if may_be_step:  # which may well be called "acceptance" or "id"
        return bool(re.search(r"%|^eff(?:iciency)?\b|^unnamed|^$", name.lower()))
    words = re.findall(r"[a-z]+|%", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())
    return any(map(_DERIVED.fullmatch, words)) or bool(_SPARE.fullmatch(key(name)))


def _step_column(sheet: Sheet, texts: Sequence[str]) -> str:
    """Of ``step`` and ``cut``, one numbers the steps and the other names them."""
    found = columns(sheet, "step")
    worded = [name for name in found if name in texts] or found
    if len(worded) > 1:
        raise InputError(
            f"the columns {worded} could each name the steps; choose one with {option('steps')}"
        )
    return worded[0]


def _count_columns(sheet: Sheet, numeric: list[str], by_column: bool) -> list[str]:
    if not by_column:
        weighted, raw = column(sheet, "yield"), column(sheet, "count")
        if weighted and (
            not raw or key(weighted) == "sumw" or _spread_column(weighted, numeric, True)
        ):
            return [weighted]
        if raw:
            return [raw]
    found = [name for name in numeric if not any(_spread_column(n, [name], True) for n in numeric)]
    if len(found) < 1 + by_column:
        raise InputError(
            f"no column holds the cutflow's counts; name it with {option('counts')}, or each "
            f"step's with {option('steps')}. {sheet.listed()}"
        )
    return found


def _spread_column(count: str, names: Sequence[str], is_alone: bool) -> str | None:
    """The column of this one's variances, or else of its errors."""
    own = f"(?:{re.escape(key(count))}){'?' * is_alone}"
    for kind in (VARIANCE, ERROR):
        for name in names:
            if name != count and re.fullmatch(f"{own}{kind}|{kind}{own}", key(name)):
                return name
    return None


def _warn_of_unused(
    numeric: list[str], counts: list[str], spreads: Sequence[str | None], sheet: Sheet
) -> None:
    # Beside sums of weights and of their squares, raw counts and errors say nothing new.
    spare = [name for name in numeric if name not in (*counts, *spreads)]
    if all(spreads):
        spare = [n for n in spare if n not in columns(sheet, "count")]
        spare = [n for n in spare if not any(_spread_column(c, [n], True) for c in counts)]
    if spare:
        doubt(
            f"the cutflow is that of {counts[0]!r}, and the column {spare[0]!r} is not used; to "
            f"use it give {option('counts', spare[0])}, with {option('errors')} if it holds sums "
            "of weights"
        )


def _sums(rows: Rows, name: str, spread: str | None, is_error: bool) -> tuple[Array, Array, Array]:
    """Sums of weights and of their squares, and how far rounding may have moved the latter."""
    if spread is None and key(name) == "sumw":
        raise InputError("sums of weights are no counts: the column sumw needs a column sumw2")
    rows.refuse_merged(name)
    rows.sheet.require_unit(spread or name, rows.sheet.unit_of(name) if spread else "")
    sumw = 1.0 * rows.numbers(name, whole=spread is None)
    rows.refuse(~np.isfinite(sumw), f"{name} is missing; for no events write 0")
    if spread is None:
        advice = "sums of weights need a column of their errors too, or of their sumw2"
        rows.refuse(~is_whole(sumw) | (sumw < 0), f"{name} ({{:g}}) is no count; {advice}", sumw)
        return sumw, sumw, 0 * sumw
    given = 1.0 * rows.numbers(spread)
    rows.refuse(~(given >= 0), f"{spread} is missing or negative")
    digit = last_digits(rows.texts(spread), rows.sheet.decimal)
    if not is_error and not re.search(f"^{ERROR}|{ERROR}$", key(spread)):
        return sumw, given, digit / 2
    if is_whole(sumw).all() and np.all(np.abs(given - np.sqrt(np.abs(sumw))) <= 0.5001 * digit):
        return sumw, sumw, 0 * sumw  # the Poisson errors of counts
    return sumw, given**2, given * digit + digit**2 / 4


def _within_rounding(sumw: Array, sumw2: Array, slack: Array) -> Array:
    """Where rounding hides what a mild cut takes from the variance, it loses typical events."""
    lost, lost2 = (values[:-1] - values[1:] for values in (sumw, sumw2))
    hidden = (np.abs(lost2) < slack[:-1] + slack[1:]) & (lost >= 0) & (sumw[:-1] > 0)
    if not hidden.any():
        return sumw2
    lost2 = np.where(hidden, lost * sumw2[:-1] / np.where(hidden, sumw[:-1], 1), lost2)
    return np.asarray(np.cumsum(np.concatenate([lost2, sumw2[-1:]])[::-1], axis=0)[::-1])
