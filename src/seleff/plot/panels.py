"""Which of Matplotlib's axes a plot goes into."""

from __future__ import annotations

from typing import Any
from weakref import WeakKeyDictionary

from matplotlib.axes import Axes

from seleff._errors import InputError
from seleff._lazy import plt

#: The kind of plot that each of them holds.
_KINDS: WeakKeyDictionary[Any, str | None] = WeakKeyDictionary()


class AxesWithRatio(Axes):
    """What an editor may expect of axes that can have a ratio panel under them."""

    ratio_panel: Axes


def current(ax: Any, kind: str | None = None, *, overlays: bool = True) -> Any:
    """`ax`; or else the current axes, if they are empty or the plot can be laid over theirs.

    Plots of one `kind` overlay each other. One without a kind overlays nothing, nor does one
    that says so.
    """
    if ax is None:
        ax = plt.gca()
        if _is_taken(ax, kind if overlays else None):
            ax = plt.figure().subplots()
    _KINDS[ax] = kind
    return ax


def _is_taken(ax: Any, kind: str | None) -> bool:
    if not (ax.has_data() or ax.get_label() == "<colorbar>"):
        return False
    if ax in _KINDS:
        return kind is None or _KINDS[ax] != kind or hasattr(ax, "ratio_panel")
    # The user's own drawing. Its lower panels, colour bars and maps are no place for ours.
    is_panel = len(ax.get_shared_x_axes().get_siblings(ax)) > 1
    is_map = ax.images or any(drawn.get_array() is not None for drawn in ax.collections)
    return bool(is_panel or is_map or ax.get_label() == "<colorbar>")


def with_ratio(ax: Any) -> Any:
    """The upper of two panels with one x axis. The lower one is its ``ratio_panel``."""
    if ax is None:
        is_free = not plt.get_fignums() or not plt.gcf().axes
        figure = plt.gcf() if is_free else plt.figure()
        figure.set_layout_engine("constrained")
        ax = figure.subplots()
    if not hasattr(ax, "figure"):
        ax, lower = ax
        if not ax.get_shared_x_axes().joined(ax, lower):
            lower.sharex(ax)
    elif (lower := getattr(ax, "ratio_panel", None)) is None:
        if ax.get_subplotspec() is None:
            raise InputError("these axes cannot be split; give two, as ax=(upper, lower)")
        grid = ax.get_subplotspec().subgridspec(2, 1, height_ratios=(3, 1), hspace=0.06)
        ax.set_subplotspec(grid[0])
        lower = ax.figure.add_subplot(grid[1], sharex=ax)
    ax.ratio_panel, _KINDS[ax], _KINDS[lower] = lower, None, None
    ax.tick_params(labelbottom=False)
    ax.figure.sca(ax)  # so that a label or a title goes on top
    return ax
