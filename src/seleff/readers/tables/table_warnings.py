"""Warnings about tables that can be read, but perhaps not as their writer meant."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from seleff._errors import doubt, silenced
from seleff._typing import Array
from seleff._wording import library, option
from seleff.core.weight_sums import Sums
from seleff.readers.tables.column_names import ERROR, VARIANCE
from seleff.readers.tables.local_numbers import is_number
from seleff.readers.tables.row_bins import Grid
from seleff.readers.tables.sheet import Rows, Sheet, key
from seleff.scenarios.weights.choice import scenario_of

_WEIGHT = "weight|wgt"


def of_weights(sheet: Sheet, used: str | None, variables: Sequence[str]) -> None:
    """A table of events has a column of weights that nobody asked for."""
    unused = [name for name in sheet.header if re.search(_WEIGHT, key(name)) and name != used]
    unused = [name for name in unused if name not in variables]
    if unused:
        remedy = f"give {option('weights', unused[0])}, or {option('weights', '')}"
        if used:
            alone, both = option("weights", used), option("weights", [used, unused[0]])
            remedy = f"only {used!r} is. Give {alone}, or {both}"
        doubt(f"the column {unused[0]!r} is not used; {remedy}")


def of_counts(rows: Rows, counted: Sequence[str]) -> None:
    """Another column says that the whole numbers in these are sums of weights, or need one."""
    for name in rows.sheet.header:
        if name in counted or not all(map(is_number, rows.texts(name))):
            continue
        if re.search(f"(?:{_WEIGHT})s?$|xsec|crosssection", key(name)):
            doubt(
                f"the column {name!r} is not used, and each row is a bin of unweighted counts; to "
                f"combine samples by weight use {library('Mixture')}"
            )
        for count in counted:
            for pattern, power in ((ERROR, 2), (VARIANCE, 1)):
                if not re.fullmatch(f"{key(count)}{pattern}|{pattern}{key(count)}", key(name)):
                    continue
                # Above any Poisson error, even the upper one of a small count.
                most = (np.sqrt(rows.numbers(count) + 1) * 1.1 + 1) ** 2
                if np.any(rows.numbers(name) ** power > most):
                    doubt(
                        f"{count!r} is taken as a count, but {name!r} says it is a sum of weights; "
                        "give the variances as passed_sumw2 and total_sumw2"
                    )
                    return


def of_rows(passed: Array, total: Array, grid: Grid, name: str) -> None:
    """The rows look like events, with some other number mistaken for the total."""
    if len(total) <= 20 or not np.isin(passed, (0, 1)).all():
        return
    if np.isin(total, (0, 1)).all():
        remedy = f"give their denominator as {option('selection')}"
        doubt(f"no total is above 1; if the rows are events, {remedy}")
    elif np.median(total) < 50 and all(axis.edges is None for axis in grid.axes or ()):
        remedy = option("passed", f"{name} == 1")
        doubt(f"no count of {name!r} is above 1; if the rows are events, say {remedy}")


def of_summary(rows: Rows, grid: Grid, sums: Sums) -> None:
    """The table is our own summary, of a scenario that its counts alone do not give back."""
    if not (rows.sheet.has("exact_mean") and rows.sheet.has("approximation")):
        return
    with silenced():
        scenario = scenario_of(sums, "jeffreys", grid.axes, True)
    stated = grid.arranged(rows.numbers("exact_mean"))
    if np.any((stated > 0) & (np.abs(scenario.exact().mean() - stated) > 1e-4 * stated)):
        doubt(
            "these counts do not give the table's exact_mean, so it is the summary of another "
            "scenario or prior; seleff.save and seleff.load keep a fit whole"
        )
