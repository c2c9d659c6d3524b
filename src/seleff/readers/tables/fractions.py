"""Counts from a column of efficiencies, with their totals or with their errors."""

from __future__ import annotations

import re

import numpy as np

from seleff._errors import InputError, doubt
from seleff._typing import Array
from seleff._validate import is_whole
from seleff._wording import option
from seleff.readers.tables.column_names import ERROR, NAMES, PERCENT
from seleff.readers.tables.local_numbers import last_digits
from seleff.readers.tables.sheet import Rows, Sheet, key


def passed_of(rows: Rows, name: str, total: Array) -> Array:
    """The one whole count that rounds to each row's fraction, or percentage."""
    values, unit = rows.percentages(name), _unit(rows, name)
    reach = last_digits(rows.shown(name), rows.sheet.decimal) / 2 + 1e-13 * unit
    least, most = (np.clip((values + side * reach) / unit, 0, 1) * total for side in (-1, 1))
    least, most = (np.where(total > 0, v, 0) for v in (np.ceil(least), np.floor(most)))
    remedy = "give the count that passed"
    impossible = ~(least <= most) | (values < 0) | (values > unit)
    rows.refuse(impossible, f"no whole count of the total gives {name} = {{:g}}; {remedy}", values)
    # A spreadsheet stores no zeros at a number's end, so its few digits may well be exact.
    count = values / unit * total
    is_exact = (least < most) & is_whole(count, 1e-7) & (rows.sheet.cells is not None)
    problem = f"{name} ({{:g}}) has too few digits to fix the count; {remedy}"
    rows.refuse((least < most) & ~is_exact, problem, values)
    if np.any(vague := is_exact & (most - least > np.sqrt(count * (1 - values / unit)))):
        doubt(
            f"{rows.at(int(np.argmax(vague)))}: {name} is taken as exact; if it was rounded, that "
            f"matters beside its error, so {remedy}"
        )
    return np.asarray(np.where(is_exact, np.rint(count), least))


def error_column(sheet: Sheet, name: str) -> str | None:
    """The column of the errors of the fractions in `name`."""
    own = f"(?:{'|'.join([re.escape(key(name)), *NAMES['fraction']])})?"
    pattern = f"{own}{ERROR}{own}|(?:d|delta)(?:eff|efficiency)"
    found = [other for other in sheet.header if re.fullmatch(pattern, key(other))]
    if len(found) > 1:
        raise InputError(
            f"the columns {found} could each be the error; choose with {option('errors')}"
        )
    return next(iter(found), None)


def effective_counts(rows: Rows, name: str, errors: str) -> tuple[Array, Array]:
    """The passed and total events whose binomial error, sqrt(e (1 - e) / n), is the one given."""
    unit = _unit(rows, name)
    if unit == 1 and _says_percent(rows, errors):
        raise InputError(
            f"{errors!r} is in percent, but {name!r} is not, so it may be absolute or relative; "
            "give both in one unit"
        )
    if "rel" in key(rows.sheet.unit_of(errors)):
        raise InputError(f"{errors!r} is relative; give the absolute error")
    if "%" in "".join(rows.shown(name)) and not _says_percent(rows, errors):
        raise InputError(
            f"the cells of {name!r} are percentages, but those of {errors!r} are not; give both "
            "in one unit"
        )
    value, error = (rows.percentages(column) / unit for column in (name, errors))
    rows.refuse((value < 0) | (value > 1), f"{name} ({{:g}}) is no efficiency", value * unit)
    rows.refuse(error < 0, f"{errors} is negative")
    rows.refuse(error > 0.5, f"{errors} ({{:g}}) is too large for an efficiency", error * unit)
    usable = (value > 0) & (value < 1) & (error > 0)
    if not usable.all():
        problem = (
            f"{rows.at(int(np.argmin(usable)))}: no number of events follows from an efficiency of "
            "0 or 1, an error of 0 or a blank"
        )
        if not usable.any():
            raise InputError(f"{problem}; give the counts")
        doubt(f"{problem}, so such bins are left empty; give the counts")
    total = np.where(usable, value * (1 - value) / np.where(usable, error, 1) ** 2, 0)
    return np.where(usable, value * total, 0), total


def _says_percent(rows: Rows, name: str) -> bool:
    texts = name + rows.sheet.units.get(name, "") + "".join(rows.shown(name))
    return "%" in texts or any(word in key(texts) for word in PERCENT)


def _unit(rows: Rows, name: str) -> int:
    """100 for percentages, and else 1."""
    values = rows.percentages(name)
    signed = np.array(["%" in text for text in rows.shown(name)])
    most = np.nanmax(values, initial=0, where=~signed)
    if signed.any():
        problem = f"{name} ({{:g}}) may be a fraction or a percentage, as only other rows have a %"
        rows.refuse(~signed & (values > 0) & (values <= 1), problem, values)
    elif _says_percent(rows, name) and 0 < most <= 1:
        doubt(
            f"{name!r} is taken in percent, but no value is above 1; if they are fractions rename "
            "the column, and if not write % after each"
        )
    return 100 if _says_percent(rows, name) or most > 2 else 1
