"""The tables of a result that has a row for each step."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from seleff._lazy import pd
from seleff.core.steps import Steps
from seleff.display.tables import Cell, Number, Table, count_text

TITLES = {"yield": "events", "step": "step efficiency", "cumulative": "cumulative efficiency"}


def by_sample(steps: Steps, most: int | None = None) -> list[Table]:
    """A table for each sample, with a column for each quantity."""
    found = []
    for i, sample in enumerate(steps.samples[:most]):
        columns = [_cells(steps, name, i) for name in TITLES]
        marks = ["caution" * bool(flag) for flag in steps.columns["caution"][:, i]]
        rows = list(zip(steps.names, *columns, marks, strict=True))
        counts = [1] * isinstance(columns[0][0], str)
        listing = Table(["step", *TITLES.values(), ""], rows, sample, counts)
        found.append(listing if any(marks) else listing.without([4]))
    return found


def by_quantity(steps: Steps) -> dict[str, Table]:
    """A table for each quantity, with a column for each sample."""
    found, head = {}, ["step", *(sample or "events" for sample in steps.samples)]
    for name, title in TITLES.items():
        columns = [_cells(steps, name, i) for i in range(len(steps.samples))]
        rows = list(zip(steps.names, *columns, strict=True))[name != "yield" :]
        found[name] = Table(head, rows, title.capitalize())
    return found


def _cells(steps: Steps, name: str, i: int) -> list[Cell]:
    column = {key: values[:, i] for key, values in steps.columns.items()}
    if name != "yield":
        ends = (column[f"{name}_{end}"] for end in ("efficiency", "low", "high"))
        return [Number.of(*three) for three in zip(*ends, strict=True)]
    sumw, error = column["yield"], column["error"]
    if np.allclose(error**2, sumw, rtol=1e-9, atol=0):
        return [count_text(count) for count in sumw]
    return [Number.of(v, v - e, v + e) if e else "0" for v, e in zip(sumw, error, strict=True)]


def as_numbers(steps: Steps, chosen: Sequence[str]) -> pd.DataFrame:
    """The `chosen` quantities without rounding, for a spreadsheet."""
    kinds = (*chosen, *["error"] * ("yield" in chosen), "caution")
    names = [name for name in steps.columns if name.startswith(kinds)]
    if not steps.axes:
        return steps.frame()[names].reset_index()
    blocks = [pd.DataFrame(1 * steps.columns[n], steps.names, steps.samples) for n in names]
    return pd.concat(blocks, keys=names, names=["quantity", "step"]).reset_index(
        allow_duplicates=True
    )


def doubtful_steps(steps: Steps) -> list[str]:
    """A sentence that stands for the marks, in tables that have no room for those."""
    places = [
        " ".join(filter(None, [sample, f"from {steps.names[flags.argmax()]}"]))
        for sample, flags in zip(steps.samples, steps.columns["caution"].T, strict=True)
        if flags.any()
    ]
    text = f"the errors are doubtful, mostly for few effective events: {'; '.join(places)}"
    return [text] * bool(places)
