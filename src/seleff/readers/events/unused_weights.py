"""Noticing that a tree's events have weights which nobody asked for."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from contextlib import suppress

import numpy as np

from seleff._errors import InputError, doubt
from seleff._wording import option
from seleff.readers.events.columns import as_column
from seleff.readers.expressions.evaluation import Columns

_USUAL = re.compile(r"(?i)(?:gen|mc|event|evt|mcevent|tot|total)?[_.]?weights?(?:_?mc)?")
#: Collision data have the weights of prefiring and of pileup removal too. nPSWeight is a length.
_POSSIBLE = re.compile(r"(?!n[A-Z])(?i:(?!.*(?:prefir|puppi|sumw|sumof)).*(?:weight|wgt).*)")
_MOST_TRIED = 5


def doubt_unweighted(
    names: Iterable[str], chunks: Callable[[list[str]], Iterable[Columns]]
) -> None:
    """Warn of a column that is named as a weight, if it varies in the first chunk of events."""
    names = sorted(filter(_POSSIBLE.fullmatch, names), key=len)
    for name in (list(filter(_USUAL.fullmatch, names)) or names)[:_MOST_TRIED]:
        # A branch that holds no numbers, or that uproot cannot read, is no weight.
        with suppress(InputError, NotImplementedError, ValueError):
            chunk = next(iter(chunks([name])), None)
            values = np.ones(0) if chunk is None else as_column(name, chunk.numbers(name))
            if values.ndim == 1 and len(np.unique(values)) > 1:
                break
    else:
        return
    doubt(
        f"the events are counted without their weight {name!r}; to use it give "
        f"{option('weights', name)}, or {option('weights', '')} if none is wanted"
    )
