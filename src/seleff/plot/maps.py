"""An efficiency, or a scale factor, against two variables."""

from __future__ import annotations

from typing import Any, cast

import numpy as np
from matplotlib.axes import Axes

from seleff._errors import InputError
from seleff._format import with_errors
from seleff._typing import Array
from seleff._validate import ONE_SIGMA
from seleff.core.axes import Axis
from seleff.core.quotes import Point, Points, Quote, points
from seleff.core.scenario import Result
from seleff.core.summary import unconstrained
from seleff.intervals.methods import Method
from seleff.plot import failures, panels, style


def efficiency_map(
    result: Result,
    *,
    ax: Any = None,
    annotate: bool = False,
    level: float = ONE_SIGMA,
    interval: Method = "central",
    point: Point | None = None,
    even: bool | None = None,
    **options: Any,
) -> Axes:
    """The result over two axes of bins. Bins without a measurement are hatched.

    Parameters
    ----------
    result
        A fit or a scenario with two axes.
    annotate
        Whether each cell shows its value and errors.
    even
        Whether to draw all bins equally wide, with their edges as the ticks. By default that is
        done for an annotated axis whose narrowest bin has under half of an even share.
    ax, level, interval, point
        As for `efficiency`.
    **options
        Go to Matplotlib's ``pcolormesh``, as ``vmin`` and ``cmap`` do.

    Returns
    -------
    matplotlib.axes.Axes
        Those that were drawn on.
    """
    found = points(result, Quote(level, interval, point))
    axes = found.scenario.axes
    if len(axes) != 2:
        raise InputError(f"a map needs two axes of bins, not {len(axes)}; project() or slice")
    ax = panels.current(ax)
    are_even = [_is_drawn_evenly(axis, annotate, even) for axis in axes]
    x, y = (
        np.arange(a.size + 1.0) if e else style.edges_of(a)
        for a, e in zip(axes, are_even, strict=True)
    )
    ax.fill_between(
        x[[0, -1]], y[0], y[-1], facecolor="white", edgecolor="0.6", hatch="///", linewidth=0
    )
    values = np.where(unconstrained(found.scenario), np.nan, found.value)
    mesh = ax.pcolormesh(
        x, y, np.ma.masked_invalid(values.T), **{"cmap": style.COLOUR_MAP} | options
    )
    hatched = " (hatched: no measurement)" * bool(np.isnan(values).any())
    shapes = "\n(in brackets: the shapes' error)" * (
        annotate and found.scenario.systematic is not None
    )
    beyond = np.any(values < mesh.norm.vmin) + 2 * np.any(values > mesh.norm.vmax)
    ax.figure.colorbar(
        mesh,
        ax=ax,
        label=style.words(found.scenario.quantity) + hatched + shapes,
        pad=0.02,
        extend=("neither", "min", "max", "both")[beyond],
    )
    for drawn, axis, is_even in zip((ax.xaxis, ax.yaxis), axes, are_even, strict=True):
        (style.name_even_axis if is_even else style.name_axis)(drawn, axis)
    i, j = np.nonzero(failures.flag(ax, result, is_above=annotate))
    if annotate:
        failures.frame(ax, x[i], y[j], np.diff(x)[i], np.diff(y)[j])
        _annotate(ax, mesh, found, x, y, np.argwhere(~np.isnan(values)))
    else:
        failures.circle(ax, (x[i] + x[i + 1]) / 2, (y[j] + y[j + 1]) / 2)
    return cast("Axes", ax)


def _is_drawn_evenly(axis: Axis, annotate: bool, even: bool | None) -> bool:
    widths = np.diff(style.edges_of(axis))
    is_uneven = bool(widths.min() < widths.mean() / 2)
    return axis.edges is not None and (annotate and is_uneven if even is None else even)


def _annotate(ax: Any, mesh: Any, found: Points, x: Array, y: Array, cells: Array) -> None:
    figure = ax.get_figure(root=True)
    if (layout := figure.get_layout_engine()) is not None:
        layout.execute(figure)  # which gives the cells their final size
    box, largest = ax.bbox.size * 72 / ax.figure.dpi, 0.8 * ax.xaxis.label.get_size()
    for i, j in cells:
        value, up, down = with_errors(found.value[i, j], found.low[i, j], found.high[i, j])
        lines = [value, f"\u00b1{up}"] if up == down else [value, f"+{up}", f"\u2212{down}"]
        if (shapes := found.scenario.systematic) is not None:
            lines.append(f"({shapes[i, j]:.{len(up.partition('.')[2])}f})")
        room = box * [(x[i + 1] - x[i]) / np.ptp(x), (y[j + 1] - y[j]) / np.ptp(y)]
        size = min(largest, room[0] / (0.72 * max(map(len, lines))), room[1] / (1.4 * len(lines)))
        is_light = np.dot(mesh.to_rgba(found.value[i, j])[:3], [0.3, 0.59, 0.11]) > 0.5
        look = {"color": "black" if is_light else "white", "size": size, "clip_on": True}
        centre = x[i : i + 2].mean(), y[j : j + 2].mean()
        ax.text(*centre, "\n".join(lines), ha="center", va="center", **look)
