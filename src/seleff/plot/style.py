"""What the plots share: colours, markers, and keeping users' text as text."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from seleff._axes import Axis
from seleff._lazy import plt
from seleff._typing import Array

#: From Okabe and Ito's palette for colour-blind readers, alternating dark and light.
COLOURS = ("#0072B2", "#E69F00", "#000000", "#56B4E9", "#D55E00", "#009E73", "#CC79A7")
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
DASHES = ("-", "--", ":", "-.", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 3)), (0, (1, 3)))
#: Even in lightness, and the same to colour-blind readers.
COLOUR_MAP = "cividis"
GREY = "0.85"


def current(ax: Any) -> Any:
    return plt.gca() if ax is None else ax


def marker(i: int) -> dict[str, Any]:
    filled = {"markerfacecolor": "white"} if i % 2 else {}
    return {"color": COLOURS[i % 7], "marker": MARKERS[i % 7], "linestyle": "none", **filled}


def line(i: int) -> dict[str, Any]:
    return {"color": COLOURS[i % 7], "linestyle": DASHES[i % 7]}


def literal(text: object) -> str:
    """`text` as Matplotlib will show it letter for letter, not as a formula."""
    return str(text).replace("$", r"\$")


def words(name: str) -> str:
    return literal(name.replace("_", " ").capitalize())


def edges_of(axis: Axis) -> Array:
    """Where to draw the bins: labelled ones at 0, 1, ..., and flow bins one bin wide."""
    if axis.edges is None:
        return np.arange(axis.size + 1) - 0.5
    finite = axis.edges[np.isfinite(axis.edges)]
    if len(finite) < 2:
        return np.nan_to_num(axis.edges, neginf=finite.sum() - 1, posinf=finite.sum() + 1)
    under, over = 2 * finite[0] - finite[1], 2 * finite[-1] - finite[-2]
    return np.nan_to_num(axis.edges, neginf=under, posinf=over)


def name_axis(drawn: Any, axis: Axis) -> None:
    """Give Matplotlib's x or y axis our title, and our labels if there are any."""
    flow = axis.edges is not None and not np.isfinite(axis.edges).all()
    drawn.set_label_text(literal(axis.title) + " (outer bins reach infinity)" * flow)
    if axis.labels is not None:
        name_ticks(drawn, axis.labels)


def name_ticks(drawn: Any, labels: Sequence[object]) -> None:
    is_long = drawn.axis_name == "x" and max(len(str(label)) for label in labels) > 15
    shown = range(0, len(labels), -(-len(labels) // (12 if is_long else 25)))
    texts = [literal(labels[i]) for i in shown]
    crowded = drawn.axis_name == "x" and max(map(len, texts)) * len(texts) > 45
    slanted = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"} if crowded else {}
    drawn.set_ticks(list(shown), texts, **slanted)
    drawn.set_ticks([], minor=True)


def bars(ax: Any, x: Any, value: Array, low: Array, high: Array, i: int, **options: Any) -> Any:
    """Points with asymmetric vertical bars."""
    return ax.errorbar(x, value, np.abs([value - low, high - value]), **marker(i) | options)


def legend(ax: Any, handles: Iterable[Any], labels: Iterable[object], **options: Any) -> None:
    """A legend that keeps what the axes had in theirs."""
    pairs = dict(zip(*ax.get_legend_handles_labels(), strict=True))
    for handle, label in zip(handles, labels, strict=True):
        # Matplotlib hides a label that starts with an underscore.
        pairs[handle] = (" " if str(label).startswith("_") else "") + literal(label)
        handle.set_label(pairs[handle])
    ax.legend(pairs.keys(), pairs.values(), **options)
