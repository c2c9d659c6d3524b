"""Applying a map to the events of files, a chunk at a time."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from operator import add
from pathlib import Path
from typing import Any

import numpy as np

from seleff import _progress
from seleff._errors import Doubt, InputError, collected, doubt, warn
from seleff._lazy import ak
from seleff._wording import argument
from seleff.analysis.application import Application
from seleff.core.fit import Fit
from seleff.readers.events.columns import TRUE, UNDECIDED, is_jagged
from seleff.readers.expressions.evaluation import Chunk
from seleff.readers.options import Options
from seleff.readers.sources import expanded, name_of, part_of


def applied_to_files(
    application: Application, paths: Sequence[str], options: Options, by: str | None
) -> Fit:
    """`options.x` has an expression for each axis of the map, and `by` one for the histogram."""
    seen, count = Counter[str](), len(options.variables)

    def take(chunk: Chunk, own: Options) -> None:
        texts = [[text] for text in own.variables] + [own.factors] * bool(own.factors)
        values = [chunk.numbers(each) for each in texts]
        length = max(len(v) for v in values if v.ndim)
        values = [v if v.ndim else np.full(length, v) for v in values]
        is_selected, values[:count] = _selected(chunk, own.cuts, values[:count], seen)
        values = [v[is_selected] for v in values]
        weights = values.pop() if own.factors else None
        application.fill(values[:count], weights, values[count] if by else None)
        seen.update(read=length, unselected=length - int(is_selected.sum()))

    x, sources = [*options.variables, *[by] * bool(by)], expanded(paths)
    reading = replace(options, passed=x[0], x=x, sink=take)
    with collected() as said:
        part = reduce(
            add,
            (
                part_of(one, reading)
                for one in _progress.track(sources, "Reading", len(sources), None)
            ),
        )
        part.doubt_words()
        if len({Path(name_of(one)).resolve() for one in sources}) < len(sources):
            doubt("a file is named twice, so its events count twice")
        if seen["undecided"]:
            doubt(
                f"the selection meets a missing value {seen['undecided']:,} times, which fails it"
            )
    for message in dict.fromkeys(said):
        warn(message)
    record = {name: value for name, value in part.record.items() if name != "passed"}
    record |= {
        "x": ", ".join(options.variables),
        "read": seen["read"],
        "unselected": seen["unselected"],
    }
    return application.fit(record, *(str(m) for m in dict.fromkeys(said) if isinstance(m, Doubt)))


def _selected(
    chunk: Chunk, cuts: Sequence[str], columns: list[Any], seen: Counter[str]
) -> tuple[Any, list[Any]]:
    """Which events are selected, and the columns with only the selected objects.

    A condition on objects chooses those, and the events that are left with one.
    """
    if not cuts:
        return np.ones(len(columns[0]), bool), columns
    truth = chunk.condition(list(cuts))
    if not is_jagged(truth):
        seen["undecided"] += int(np.sum(truth == UNDECIDED))
        return np.broadcast_to(truth == TRUE, len(columns[0])), columns
    seen["undecided"] += int(ak.sum(truth == UNDECIDED))
    lists = [v for v in columns if is_jagged(v)]
    if not lists or not all(ak.all(ak.num(v) == ak.num(truth)) for v in lists):
        raise InputError(
            f"{argument('selection')} chooses other objects than those that the map is applied to; "
            "to choose events by them, put the condition into any(...)"
        )
    chosen = truth == TRUE
    return ak.to_numpy(ak.any(chosen, axis=1)), [v[chosen] if is_jagged(v) else v for v in columns]
