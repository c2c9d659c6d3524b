"""What every display leads with: each bin's counts, its value with errors, and any caution."""

from __future__ import annotations

import html
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from seleff.core import summary
from seleff.core.axes import bin_places
from seleff.core.fit import Fit
from seleff.core.notices import flagged
from seleff.core.provenance import what_was_read
from seleff.core.quotes import Quote, leading_parameters, points, scenario_in
from seleff.core.scenario import Result, Scenario
from seleff.display.tables import Cell, Number, Table, count_text

#: Rows that a notebook or `print` shows.
MOST_SHOWN = 30


def listings(result: Result, quote: Quote, most: int | None = None) -> list[Table]:
    """The tables of a result, with the first `most` rows of each."""
    problem = scenario_in(result)
    if problem.extras.steps:
        steps = problem.extras.steps(quote)
        own = steps.by_sample(most)
        return [
            *own[:-1],
            replace(own[-1], more=(len(steps.samples) - len(own)) * len(steps.names)),
        ]
    found = [_bins(result, problem, quote, most)]
    if isinstance(result, Fit) and (leading := leading_parameters(result, quote)):
        rows = [[name, Number.of(*values)] for name, values in leading.items()]
        listing = Table(["parameter", "median"], rows[:most], more=len(rows) - len(rows[:most]))
        found.insert(problem.extras.each_bin_alone is None, listing)  # those of a curve come first
    return found


def _bins(result: Result, problem: Scenario, quote: Quote, most: int | None) -> Table:
    fitted = points(result, quote)
    answers = {problem.quantity.replace("_", " "): fitted}
    if (alone := problem.extras.each_bin_alone) is not None:
        answers = {"efficiency": points(alone(), quote), "fitted curve": fitted}
    status, size = summary.status(problem).ravel(), int(np.prod(problem.bin_shape))
    status = np.where(
        flagged(problem.notices, problem.bin_shape).ravel() & (status == "measured"),
        "caution",
        status,
    )
    is_short = most is None or size <= most  # else the room goes to the bins that have events
    shown = range(size) if is_short else np.flatnonzero(status != "empty")[:most].tolist()
    counts = _counts(problem, shown)
    columns: dict[str, Sequence[Cell]] = dict(counts)
    for name, found in answers.items():
        ends = np.reshape([found.value, found.low, found.high], (3, -1))
        columns[name] = [Number.of(*ends[:, i]) for i in shown]
    if alone is not None:  # the foot of a curve is known to no digit
        feet = zip(np.ravel(fitted.high)[list(shown)], columns["fitted curve"], strict=False)
        columns["fitted curve"] = ["< 0.001" if high < 1e-3 else cell for high, cell in feet]
    if (shapes := getattr(problem, "systematic", None)) is not None:
        columns["shapes"] = [f"\u00b1 {np.ravel(shapes)[i]:.2g}" for i in shown]
    columns[""] = [str(status[i]).replace("measured", "") for i in shown]
    rows = [
        [*bin_places(problem.axes, i), *cells]
        for i, *cells in zip(shown, *columns.values(), strict=True)
    ]
    head, first = [*(axis.name for axis in problem.axes), *columns], len(problem.axes)
    listing = Table(head, rows, counts=range(first, first + len(counts)), more=size - len(rows))
    return listing if any(columns[""]) else listing.without([len(head) - 1])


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


def remarks(problem: Scenario) -> list[str]:
    """The cautions, and what was read."""
    cautions = [f"Caution: {text}" for text in problem.cautions]
    return cautions + [f"{label}: {text}" for label, text in what_was_read(problem)]


def as_text(result: Result, closing: Sequence[str]) -> str:
    title, tables = _title(result), map(str, listings(result, Quote(), MOST_SHOWN))
    return "\n".join([title, "\n\n".join(tables), *remarks(scenario_in(result)), *closing])


def as_html(result: Result, closing: Sequence[str]) -> str:
    tables = "".join(listing.html() for listing in listings(result, Quote(), MOST_SHOWN))
    lines = "<br>".join(map(html.escape, [*remarks(scenario_in(result)), *closing]))
    return f"<p><strong>{html.escape(_title(result))}</strong></p>{tables}<p>{lines}</p>"


def _title(result: Result) -> str:
    return f"{type(scenario_in(result)).__name__}: {Quote()}"
