"""What every display leads with: each bin's counts, its value with errors, and any caution."""

from __future__ import annotations

import html
from collections.abc import Sequence

import numpy as np

from seleff.core import summary
from seleff.core.access import cautioned
from seleff.core.axes import bin_places
from seleff.core.chains import Trace
from seleff.core.listing import Cell, Listing, Number, count_text
from seleff.core.problem import ALONE, Problem
from seleff.core.quotes import Quote, Result, leading_parameters, points, scenario_in

#: Rows that a notebook or `print` shows.
MOST_SHOWN = 30


def listings(result: Result, quote: Quote, most: int | None = None) -> list[Listing]:
    """The tables of a result, with the first `most` rows of each."""
    problem: Problem = scenario_in(result)
    if own := problem._listings(quote, most):
        return own
    found = [_bins(result, problem, quote, most)]
    if isinstance(result, Trace) and (leading := leading_parameters(result, quote)):
        rows = [[name, Number.of(*values)] for name, values in leading.items()]
        listing = Listing(["parameter", "median"], rows[:most], more=len(rows) - len(rows[:most]))
        found.insert(problem._quoted(ALONE) is None, listing)  # those of a curve come first
    return found


def _bins(result: Result, problem: Problem, quote: Quote, most: int | None) -> Listing:
    fitted = points(result, quote)
    answers = {problem.quantity.replace("_", " "): fitted}
    if (alone := problem._quoted(ALONE)) is not None:
        answers = {"efficiency": points(alone, quote), "fitted curve": fitted}
    status, size = summary.status(problem).ravel(), int(np.prod(problem.bin_shape))
    status = np.where(cautioned(problem).ravel() & (status == "measured"), "caution", status)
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
    listing = Listing(head, rows, counts=range(first, first + len(counts)), more=size - len(rows))
    return listing if any(columns[""]) else listing.without([len(head) - 1])


def _counts(problem: Problem, shown: Sequence[int]) -> dict[str, list[str]]:
    """Those of a part, as ``data passed`` and ``data total``, share a column."""
    columns: dict[str, list[str]] = {}
    for name, counts in problem._tally.items():
        flat = np.broadcast_to(counts, problem.bin_shape).ravel()
        texts, (part, _, kind) = [count_text(flat[i]) for i in shown], name.rpartition(" ")
        if part and kind == "total":
            columns[part] = [f"{k}/{n}" for k, n in zip(columns[part], texts, strict=True)]
        else:
            own = f"{problem._tally_tag} {name}".strip()
            columns[part if part and kind == "passed" else own] = texts
    return columns


def remarks(problem: Problem) -> list[str]:
    """The cautions, and what was read."""
    cautions = [f"Caution: {text}" for text in problem.cautions]
    return cautions + [f"{label}: {text}" for label, text in problem._read()]


def as_text(result: Result, closing: Sequence[str]) -> str:
    title, tables = _title(result), map(str, listings(result, Quote(), MOST_SHOWN))
    return "\n".join([title, "\n\n".join(tables), *remarks(scenario_in(result)), *closing])


def as_html(result: Result, closing: Sequence[str]) -> str:
    tables = "".join(listing.html() for listing in listings(result, Quote(), MOST_SHOWN))
    lines = "<br>".join(map(html.escape, [*remarks(scenario_in(result)), *closing]))
    return f"<p><strong>{html.escape(_title(result))}</strong></p>{tables}<p>{lines}</p>"


def _title(result: Result) -> str:
    return f"{type(scenario_in(result)).__name__}: {Quote()}"
