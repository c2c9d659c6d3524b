"""What the plots share: colours, markers, axes and legends."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from seleff._errors import InputError
from seleff._typing import Array
from seleff.core.axes import Axis
from seleff.display.formulae import typeset

#: From Okabe and Ito's palette for colour-blind readers, alternating dark and light.
COLOURS = ("#0072B2", "#E69F00", "#000000", "#56B4E9", "#D55E00", "#009E73", "#CC79A7")
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
DASHES = ("-", "--", ":", "-.", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 3)), (0, (1, 3)))
#: Even in lightness, and the same to colour-blind readers.
COLOUR_MAP = "cividis"
GREY = "0.85"


def marker(i: int) -> dict[str, Any]:
    filled = {"markerfacecolor": "white"} if i % 2 else {}
    return {"color": COLOURS[i % 7], "marker": MARKERS[i % 7], "linestyle": "none", **filled}


def line(i: int) -> dict[str, Any]:
    return {"color": COLOURS[i % 7], "linestyle": DASHES[i % 7]}


def words(name: str) -> str:
    return typeset(name.replace("_", " ").capitalize())


def edges_of(axis: Axis) -> Array:
    """Where to draw the bins: labelled ones at 0, 1, ..., and flow bins one bin wide."""
    if _is_spaced(axis):
        x = axis.values.astype(float)
        return np.convolve(np.r_[2 * x[0] - x[1], x, 2 * x[-1] - x[-2]], [0.5, 0.5], "valid")
    if axis.edges is None:
        return np.arange(axis.size + 1) - 0.5
    finite = axis.edges[np.isfinite(axis.edges)]
    if len(finite) < 2:
        return np.nan_to_num(axis.edges, neginf=finite.sum() - 1, posinf=finite.sum() + 1)
    under, over = 2 * finite[0] - finite[1], 2 * finite[-1] - finite[-2]
    return np.nan_to_num(axis.edges, neginf=under, posinf=over)


def _is_spaced(axis: Axis) -> bool:
    """Whether it has points that are in order, so that cells can be drawn around them."""
    return axis.points is not None and len(set(np.sign(np.diff(axis.points)))) == 1


def name_axis(drawn: Any, axis: Axis) -> None:
    """Give Matplotlib's x or y axis our title, and our labels if there are any."""
    flow = axis.edges is not None and not np.isfinite(axis.edges).all()
    drawn.set_label_text(typeset(axis.title) + " (outer bins reach infinity)" * flow)
    if axis.labels is not None and not _is_spaced(axis):
        name_ticks(drawn, axis.labels)


def name_even_axis(drawn: Any, axis: Axis) -> None:
    """Title an axis whose bins are drawn at 0, 1, 2, ..., and give it their edges as its ticks."""
    drawn.set_label_text(typeset(axis.title))
    edges = np.asarray(axis.edges)
    most = max(
        2, int(drawn.axes.bbox.size["xy".index(drawn.axis_name)] / drawn.axes.figure.dpi / 0.35)
    )
    shown = range(0, len(edges), -(-len(edges) // most))
    drawn.set_ticks(list(shown), [f"{edges[i]:.4g}".replace("inf", "\u221e") for i in shown])
    drawn.set_ticks([], minor=True)


def name_ticks(drawn: Any, labels: Sequence[object]) -> None:
    is_long = drawn.axis_name == "x" and max(len(str(label)) for label in labels) > 15
    shown = range(0, len(labels), -(-len(labels) // (12 if is_long else 25)))
    texts = [typeset(labels[i]) for i in shown]
    crowded = drawn.axis_name == "x" and max(map(len, texts)) * len(texts) > 45
    slanted = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"} if crowded else {}
    drawn.set_ticks(list(shown), texts, **slanted)
    drawn.set_ticks([], minor=True)


def bars(ax: Any, x: Any, value: Array, low: Array, high: Array, i: int, **options: Any) -> Any:
    """Points with asymmetric vertical bars. `options` go to ``errorbar``."""
    from matplotlib.cbook import normalize_kwargs
    from matplotlib.lines import Line2D

    options = normalize_kwargs(options, Line2D)
    own = {} if "fmt" in options else marker(i)
    if "marker" in options:
        own.pop("markerfacecolor", None)
    return ax.errorbar(x, value, np.abs([value - low, high - value]), **own | options)


def each_own(options: Mapping[str, Any], names: Sequence[Any]) -> list[dict[str, Any]]:
    """The options of each overlaid result. A list has a value for each, and a dict one by name."""
    found: list[dict[str, Any]] = [{} for _ in names]
    for option, value in options.items():
        is_rgb = isinstance(value, list) and "color" in option and isinstance(value[0], float)
        if isinstance(value, Mapping):
            values = [value.get(name) for name in names]
        else:
            values = value if isinstance(value, list) and not is_rgb else [value] * len(names)
        if len(values) != len(names) or (isinstance(value, Mapping) and set(value) - set(names)):
            raise InputError(f"{option} needs one value, or one for each of {list(names)}")
        for own, one in zip(found, values, strict=True):
            own |= {} if one is None else {option: one}
    return found


def reveal_bars(ax: Any) -> None:
    """Matplotlib's own choice of a legend's place does not see error bars, so show it them."""
    from matplotlib.lines import Line2D

    bars = [part for drawn in ax.containers for part in getattr(drawn, "lines", [()] * 3)[2]]
    ends = [np.r_[s, [[np.nan] * 2]] for part in bars for s in part.get_segments() if len(s)]
    if ends:
        ax.add_artist(Line2D(*np.concatenate(ends).T, visible=False))


def legend(ax: Any, handles: Iterable[Any], labels: Iterable[object], **options: Any) -> None:
    """A legend that keeps what the axes had in theirs."""
    pairs = dict(zip(*ax.get_legend_handles_labels(), strict=True))
    for handle, label in zip(handles, labels, strict=True):
        # Matplotlib hides a label that starts with an underscore.
        pairs[handle] = (" " if str(label).startswith("_") else "") + typeset(label)
        handle.set_label(pairs[handle])
    reveal_bars(ax)
    ax.legend(pairs.keys(), pairs.values(), **options)
