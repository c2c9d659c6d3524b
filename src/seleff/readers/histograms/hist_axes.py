"""The axes of other libraries' histograms as ours: their edges or labels, names and titles."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from seleff.core.axes import Axis
from seleff.readers.events.binning import with_flow


def axes_of(sources: list[Any], shape: tuple[int, ...]) -> tuple[Axis, ...]:
    """The axes, with flow bins where contents of this `shape` hold them."""
    axes: list[Axis] = []
    for number, (source, size) in enumerate(zip(sources, shape, strict=True)):
        name, title = _name_and_title(source)
        if not name or name in [axis.name for axis in axes]:
            name = "xyz"[number] if number < 3 else f"x{number}"
        entries = list(source)
        if len(entries) and np.ndim(entries[0]) == 0:
            entries = root_labels(source) or entries
            axis = Axis(name, labels=distinct_labels(entries), title=title)
        else:
            axis = Axis(name, [entries[0][0], *(entry[1] for entry in entries)], title=title)
        extra = size - axis.size
        under = extra == 2 or (extra == 1 and getattr(source.traits, "underflow", False))
        axes.append(with_flow(axis, under, extra - under == 1))
    return tuple(axes)


def root_labels(axis: Any) -> list[str]:
    """Each bin's label, blank if it has none, for an axis of uproot's that has any.

    uproot lists them in the order in which they were set. ROOT keeps each one's bin as its ID.
    """
    labels = hasattr(axis, "member") and axis.member("fLabels")
    if not labels:
        return []
    bins = range(1, axis.member("fNbins") + 1)
    ids = [label.member("@fUniqueID", none_if_missing=True) for label in labels]
    usable = len(set(ids).intersection(bins)) == len(ids)  # other writers may leave them out
    by_bin = dict(zip(ids if usable else bins, map(str, labels), strict=False))
    return [by_bin.get(number, "") for number in bins]


def _name_and_title(axis: Any) -> tuple[str, str]:
    root = getattr(axis, "tAxis", None) or getattr(axis, "tAx", None)
    if not hasattr(axis, "member") and root is None:
        return str(getattr(axis, "name", "") or ""), str(getattr(axis, "label", "") or "")
    # ROOT names every axis "xaxis"; the title is what says something.
    name, title = (
        (root.GetName(), root.GetTitle()) if root else (axis.member("fName"), axis.member("fTitle"))
    )
    return _name_in(title) if name in ("xaxis", "yaxis", "zaxis") else name, title


def _name_in(title: str) -> str:
    """``p_T`` for "p_{T} [GeV]" and ``abs_eta`` for "|#eta|"; nothing for a sentence."""
    bare = re.sub(r"\[.*|\s\(.*|#(?:it|rm|bf)\b", "", title)
    name = "_".join(re.findall(r"[^\W_]+", re.sub(r"\|(.+?)\|", r" abs \1 ", bare)))
    return name if name.isidentifier() and len(name) <= 24 else ""


def distinct_labels(labels: list[Any]) -> list[Any]:
    """ROOT lets labels be blank or repeat; such ones gain their bin's number."""
    return [
        f"{v} ({i})".strip() if v == "" or labels.count(v) > 1 else v for i, v in enumerate(labels)
    ]
