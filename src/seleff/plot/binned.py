"""An efficiency, or a scale factor, against one or two variables."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from seleff._axes import Axis, is_numbered
from seleff._errors import InputError
from seleff._validate import ONE_SIGMA
from seleff.intervals.methods import Method
from seleff.plot import style
from seleff.results.access import unconstrained
from seleff.write.points import Result, points

_NOTHING = "no bin holds a measurement"
_VAGUE = "set by the priors alone"
#: The bins of what each of Matplotlib's axes already shows.
_DRAWN: WeakKeyDictionary[Any, list[Axis]] = WeakKeyDictionary()


def efficiency(
    results: Result | Sequence[Result] | Mapping[str, Result],
    level: float = ONE_SIGMA,
    interval: Method = "central",
    *,
    ax: Any = None,
) -> Any:
    """Each bin's median with asymmetric bars. Empty and undefined bins are left out.

    A bin of a ratio that only the priors set has a cross at the upper edge in place of a value.

    Give a fit or a scenario; or several to overlay, in a dict by legend label or in a list. A
    `Binomial` takes any `interval` of `seleff.interval`, with the estimator that goes with it.
    """
    several = results if isinstance(results, Mapping | Sequence) else [results]
    labelled = dict(several) if isinstance(several, Mapping) else dict(enumerate(several))
    found = [points(result, level, interval) for result in labelled.values()]
    if not found or any(len(one.scenario.axes) > 1 for one in found):
        raise InputError("this plot needs one axis of bins; project() or slice, or draw a map")
    ax = style.current(ax)
    axes = _overlaid([one.scenario.axes for one in found], ax)
    # Overlaid results meet by label, not by position.
    labels = (label for axis in (*_DRAWN.get(ax, []), *axes) for label in axis.labels or ())
    places = {label: i for i, label in enumerate(dict.fromkeys(map(str, labels)))}
    handles: list[Any] = []
    for i, (one, axis) in enumerate(zip(found, axes, strict=True), start=len(ax.containers)):
        edges, value = style.edges_of(axis), np.atleast_1d(one.value)
        left = (
            edges[:-1]
            if axis.labels is None
            else np.array([places[str(v)] - 0.5 for v in axis.labels])
        )
        # Overlaid markers stand a little apart, so that their bars do not hide each other.
        place = 0.5 + min(0.12, 0.5 / len(found)) * (len(handles) - (len(found) - 1) / 2)
        width = np.diff(edges)
        across = None if axis.edges is None else [place * width, (1 - place) * width]
        x, vague = left + place * width, np.atleast_1d(unconstrained(one.scenario))
        handles.append(
            style.bars(ax, x, np.where(vague, np.nan, value), one.low, one.high, i, xerr=across)
        )
        if vague.any():  # a mark on the upper edge, as their values would set the plot's range
            mark = {"marker": "x", "transform": ax.get_xaxis_transform(), "label": _VAGUE}
            ax.plot(x[vague], np.full(vague.sum(), 0.96), **style.marker(i) | mark, scaley=False)
        _DRAWN.setdefault(ax, []).append(axis)
        ax.update_datalim([(left.min(), 0), ((left + width).max(), 0)], updatey=False)
    shown = Axis(axis.name, labels=list(places), title=axis.title) if places else axis
    style.name_axis(ax.xaxis, shown)
    for text in ax.texts:
        text.set_visible(text.get_visible() and text.get_text() != _NOTHING)
    if len(ax.containers) == len(found) and all(np.isnan(one.value).all() for one in found):
        ax.update_datalim([(0, 0), (0, 1)], updatex=False)
        ax.text(0.5, 0.5, _NOTHING, ha="center", transform=ax.transAxes)
    quantity = found[0].scenario.quantity
    if quantity == "scale_factor":
        ax.axhline(1, color="0.5", linewidth=1, zorder=0)
    ax.set_ylabel(style.words(quantity))
    ax.autoscale_view()
    if isinstance(several, Mapping):
        # Matplotlib's own choice of corner does not see error bars.
        last = np.ravel(found[0].value)[~np.isnan(np.ravel(found[0].value))][-1:]
        is_high = np.all(last > np.mean(ax.get_ylim()))
        style.legend(ax, handles, labelled, loc="lower right" if is_high else "upper right")
    elif any(unconstrained(one.scenario).any() for one in found):
        ax.legend(loc="lower right")
    return ax


def _overlaid(given: Sequence[Sequence[Axis]], ax: Any) -> list[Axis]:
    """Each result's axis. One that is merely numbered takes that of the others, if it fits."""
    if not ax.containers:  # new, or cleared
        _DRAWN.pop(ax, None)
    axes = [own[0] if own else Axis(" ", labels=["all events"]) for own in given]
    earlier = _DRAWN.get(ax, [])
    named = {axis.size: axis for axis in (*axes, *earlier) if not is_numbered(axis)}
    axes = [named.get(axis.size, axis) if is_numbered(axis) else axis for axis in axes]
    if len({axis.edges is None for axis in (*axes, *earlier)}) > 1:
        raise InputError("bins with edges and bins with labels cannot share a plot")
    return axes


def efficiency_map(result: Result, *, ax: Any = None, **options: Any) -> Any:
    """The median over two axes of bins. Bins without a measurement are hatched.

    `options`, such as ``vmin`` or ``cmap``, go to Matplotlib's ``pcolormesh``.
    """
    found = points(result, ONE_SIGMA, "central")
    axes = found.scenario.axes
    if len(axes) != 2:
        raise InputError(f"a map needs two axes of bins, not {len(axes)}; project() or slice")
    ax = style.current(ax)
    x, y = map(style.edges_of, axes)
    ax.fill_between(
        x[[0, -1]], y[0], y[-1], facecolor="white", edgecolor="0.6", hatch="///", linewidth=0
    )
    values = np.where(unconstrained(found.scenario), np.nan, found.value)
    mesh = ax.pcolormesh(
        x, y, np.ma.masked_invalid(values.T), **{"cmap": style.COLOUR_MAP} | options
    )
    hatched = " (hatched: no measurement)" * bool(np.isnan(values).any())
    ax.figure.colorbar(mesh, ax=ax, label=style.words(found.scenario.quantity) + hatched)
    style.name_axis(ax.xaxis, axes[0])
    style.name_axis(ax.yaxis, axes[1])
    return ax
