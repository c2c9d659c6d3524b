"""Notices as plain values, which can be pickled, saved, and moved to other bins."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from seleff.core.axes import Axis
from seleff.core.notices import Notice

if TYPE_CHECKING:
    from seleff.core.rebinning import Change

#: The fields of a notice. Its ``words`` are the flat number, the text, the remedy and the severity
#: of each bin that it applies to.
Stored: TypeAlias = Mapping[str, Any]


def stored(notice: Notice) -> Stored:
    """The notice as it reads now."""
    flags, severity = notice.flags, notice.severity
    words = [
        (int(flat), *notice.text_and_remedy(i), 0.0 if severity is None else float(severity[i]))
        for flat, i in zip(np.flatnonzero(flags), map(tuple, np.argwhere(flags)), strict=True)
    ]
    how: dict[str, Any] = {"shape": flags.shape, "listed": notice.listed, "parts": notice.parts}
    how["topic"] = str(notice.topic)
    return {"kind": notice.kind, "words": words, **how}


def restored(notice: Stored, axes: tuple[Axis, ...]) -> Notice:
    """The inverse of `stored`. If the bins are others by now, it concerns the whole result."""
    shape = tuple(axis.size for axis in axes)
    shape = shape if tuple(notice["shape"]) == shape else ()
    texts, remedies, severity = (
        np.full(shape, "", object),
        np.full(shape, "", object),
        np.zeros(shape),
    )
    for flat, *said in notice["words"]:
        for column, value in zip((texts, remedies, severity), said, strict=True):
            column.flat[flat if shape else 0] = value
    words = texts.__getitem__, remedies.__getitem__
    listed, parts = notice["listed"], tuple(notice["parts"])
    return Notice(
        notice["kind"], texts != "", *words, axes, severity, listed, parts, notice["topic"]
    )


def moved(notices: Iterable[Stored], change: Change) -> tuple[Stored, ...]:
    """The notices over the new bins. A merged bin has those of all that went into it."""
    found = []
    for notice in notices:
        if tuple(notice["shape"]) == change.before != ():
            said = {flat: rest for flat, *rest in notice["words"]}
            flags, numbers = np.zeros((2, *change.before))
            flags.flat[list(said)], numbers.flat[list(said)] = 1, list(said)
            flags, numbers, first = change.counts(flags), change.counts(numbers), min(said)
            # The number of a bin that was merged with other flagged ones is lost in the sum.
            sources = np.where(flags == 1, numbers, first).astype(int).ravel()
            words = [(int(flat), *said[sources[flat]]) for flat in np.flatnonzero(flags)]
            notice = {**notice, "shape": flags.shape, "words": words}
        found += [notice] * bool(notice["words"])
    return tuple(found)
