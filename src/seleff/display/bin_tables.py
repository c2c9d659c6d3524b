"""The tables of a result that has a row for each bin."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from seleff._format import with_interval
from seleff._lazy import pd
from seleff._typing import Array
from seleff.core.axes import Axis, bin_places
from seleff.core.quotes import Points
from seleff.core.scenario import Scenario
from seleff.display.tables import Cell, Number, Table, count_text

#: The three answers, with the prefixes of their columns in the summary.
ANSWERS = {"sampled": "", "exact": "exact_", "quick Beta": "approx_"}


def of_bins(values: Points, alone: Points | None, marks: Array, most: int | None) -> Table:
    """Each bin's counts, its value and its mark. A fitted curve has each bin `alone` beside it."""
    scenario = values.scenario
    fitted = scenario.extras.fitted_as
    answers = {scenario.quantity.replace("_", " "): values}
    if alone is not None:
        answers = {next(iter(answers)): alone, fitted: values}
    marks, size = marks.ravel(), marks.size
    is_short = most is None or size <= most  # else the room goes to the bins that have events
    shown = range(size) if is_short else np.flatnonzero(marks != "empty")[:most].tolist()
    counts = _counts(scenario, shown)
    columns: dict[str, Sequence[Cell]] = dict(counts)
    for name, found in answers.items():
        ends = np.reshape([found.value, found.low, found.high], (3, -1))
        columns[name] = [Number.of(*ends[:, i]) for i in shown]
    if alone is not None:  # the foot of a curve is known to no digit
        feet = zip(np.ravel(values.high)[list(shown)], columns[fitted], strict=False)
        columns[fitted] = ["< 0.001" if high < 1e-3 else cell for high, cell in feet]
    if (shapes := scenario.systematic) is not None:
        columns["shapes"] = [f"\u00b1 {np.ravel(shapes)[i]:.2g}" for i in shown]
    columns[""] = [str(marks[i]) for i in shown]
    rows = [
        [*bin_places(scenario.axes, i), *cells]
        for i, *cells in zip(shown, *columns.values(), strict=True)
    ]
    head, first = [*(axis.name for axis in scenario.axes), *columns], len(scenario.axes)
    table = Table(head, rows, counts=range(first, first + len(counts)), more=size - len(rows))
    return table if any(columns[""]) else table.without([len(head) - 1])


def of_parameters(parameters: Mapping[str, Array], most: int | None) -> Table:
    """Each parameter's median, from that and the ends of its interval."""
    rows = [[name, Number.of(*values)] for name, values in parameters.items()]
    return Table(["parameter", "median"], rows[:most], more=len(rows) - len(rows[:most]))


def of_answers(
    summary: pd.DataFrame, axes: Sequence[Axis], chosen: Array, most: int | None
) -> Table:
    """The three answers' intervals, in the `chosen` rows of the summary."""
    rows = []
    for i in chosen[:most]:
        row = summary.iloc[i]
        ends = [(row.get(f"{p}low", np.nan), row.get(f"{p}high", np.nan)) for p in ANSWERS.values()]
        width = next((high - low for low, high in ends if high > low), 0)
        intervals = [with_interval(low, high, width) for low, high in ends]
        judged = "" if row["approximation"] == "not tested" else str(row["approximation"])
        rows.append([*bin_places(axes, i), *intervals, judged])
    head = [*(axis.name for axis in axes), *ANSWERS, ""]
    return Table(head, rows, more=len(chosen) - len(rows)).trimmed()


def _counts(scenario: Scenario, shown: Sequence[int]) -> dict[str, list[str]]:
    """The columns of counts, by heading. A pair of them is written as ``passed/total``."""
    tally, columns = scenario.tally, {}
    headings = (f"{tally.label} {name}".strip() for name in ("passed", "total"))
    for heading, counts in (
        tally.shown or dict(zip(headings, tally.pair or (), strict=False))
    ).items():
        both = counts if isinstance(counts, tuple) else [counts]
        flat = [np.broadcast_to(v, scenario.bin_shape).ravel() for v in both]
        columns[heading] = ["/".join(count_text(v[i]) for v in flat) for i in shown]
    return columns
