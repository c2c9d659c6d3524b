"""An efficiency, or a scale factor, against one variable."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, cast
from weakref import WeakKeyDictionary

import numpy as np

from seleff._errors import InputError
from seleff._lazy import plt
from seleff._typing import Array
from seleff._validate import ONE_SIGMA
from seleff.core.axes import Axis, bin_place, is_numbered
from seleff.core.quotes import Point, Points, Quote, fit_in, points, scenario_in
from seleff.core.scenario import Result
from seleff.core.summary import unconstrained
from seleff.intervals.methods import Method
from seleff.plot import failures, panels, ratios, style
from seleff.plot.panels import AxesWithRatio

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
    point: Point | None = None,
    ratio: bool = False,
    offset: bool = False,
    **options: Any,
) -> AxesWithRatio:
    """Each bin's value with asymmetric bars. Empty and undefined bins are left out.

    A bin of a ratio that only the priors set has a cross at the upper edge in place of a value.

    Parameters
    ----------
    results
        A fit or a scenario; or several to overlay, in a dict by legend label or in a list.
        One with two axes gives a series for each bin of the second.
    level
        The probability inside each bar.
    interval
        A `Binomial` takes any of `seleff.interval`, with the estimator that goes with it.
    point
        ``"median"`` (the default), ``"mean"``, ``"mode"`` or the plain ``"ratio"``.
    ratio
        Whether to add a lower panel, ``ax.ratio_panel``, with each result over the last one. They
        are taken as independent. `ax` is split for it, or may be a pair of panels.
    offset
        Whether to move overlaid markers a little apart. Otherwise they sit at the bin's centre.
    options
        Go to Matplotlib's ``errorbar``, as ``color``, ``marker`` and ``label`` do. A list gives one
        value for each result, and so does a dict by their labels.
    ax
        Matplotlib's axes; by default the current ones, or new ones if those are taken.

    Returns
    -------
    matplotlib.axes.Axes
        Those that were drawn on. With `ratio`, the lower panel is their ``ratio_panel``.
    """
    results = _as_series(results)
    quote, named = Quote(level, interval, point), labelled(results)
    looks = style.each_own(options, list(named))
    found = [points(result, quote) for result in named.values()]
    if not found or any(len(one.scenario.axes) > 1 for one in found):
        raise InputError(
            "this plot needs one axis of bins, or one result with two; project() or slice"
        )
    quotients = ratios.over_the_last(list(named.values()), quote) if ratio else []
    ax = axes_for(ax, found[0].scenario, ratio)
    axes, first = _overlaid([one.scenario.axes for one in found], ax), len(ax.containers)
    # Overlaid results meet by label, not by position.
    every = *_DRAWN.get(ax, []), *axes
    labels = (label for axis in every if any(map(_has_names, every)) for label in axis.labels or ())
    places = {label: i for i, label in enumerate(dict.fromkeys(map(str, labels)))}
    legend: dict[Any, Any] = {}
    for i, (name, one, axis, look) in enumerate(zip(named, found, axes, looks, strict=True)):
        shift = offset * min(0.12, 0.5 / len(found)) * (i - (len(found) - 1) / 2)
        where = _positions(axis, places, 0.5 + shift)
        label = look.pop("label", name if isinstance(results, Mapping) else None)
        handle = _draw(ax, one, *where, first + i, look)
        failed = np.atleast_1d(failures.flag(ax, named[name], label))
        failures.circle(ax, where[0][failed], np.atleast_1d(one.value)[failed])
        legend |= {} if label is None else {handle: label}
        if i < len(quotients):
            _draw(ax.ratio_panel, quotients[i], *where, first + i, look, mark=False)
        _DRAWN.setdefault(ax, []).append(axis)
    shown = Axis(axis.name, labels=list(places), title=axis.title) if places else axis
    shown = shown if places or axis.labels is None else Axis(axis.name, [0, 1], title=axis.title)
    style.name_axis(getattr(ax, "ratio_panel", ax).xaxis, shown)
    if ratio:
        ratios.name_panel(ax.ratio_panel, list(legend.values()), len(found))
    _finish(ax, found, legend)
    return cast("AxesWithRatio", ax)


def axes_for(ax: Any, scenario: Any, ratio: bool) -> Any:
    """Results overlay unasked only if they are against the same variable, or an unnamed one."""
    if ratio:
        return panels.with_ratio(ax)
    drawn = _DRAWN.get(plt.gca(), []) if ax is None and plt.gca().containers else []
    names = {
        a.name.lower().replace("_", "") for a in (*drawn, *scenario.axes) if not is_numbered(a)
    }
    return panels.current(ax, "efficiency", overlays=len(names - {"x"}) < 2)


def _as_series(results: Any) -> Any:
    """A result with two axes as one for each bin of the second, and any other as it is."""
    if isinstance(results, Mapping | Sequence) or len(axes := scenario_in(results).axes) != 2:
        return results
    whole, second = fit_in(results) or results, axes[1]
    return {f"{second.title} {bin_place(second, i)}": whole[:, i] for i in range(second.size)}


def labelled(results: Any) -> dict[Any, Any]:
    """One result or several, by label or by number."""
    if isinstance(results, Mapping):
        return dict(results)
    return dict(enumerate(results if isinstance(results, Sequence) else [results]))


def _positions(axis: Axis, places: Mapping[str, int], share: float) -> tuple[Array, Array, bool]:
    """The markers' x, how far the bin reaches to each side, and whether to draw that."""
    if axis.points is not None and not places:
        step = np.diff(np.sort(axis.points)).min(initial=np.ptp(axis.points))
        return axis.points + (share - 0.5) * step, np.zeros((2, axis.size)), False
    left, widths = style.edges_of(axis)[:-1], np.diff(style.edges_of(axis))
    if axis.labels is not None:
        left, widths = np.array([places[str(v)] - 0.5 for v in axis.labels]), np.ones(axis.size)
    reach = np.outer([share, 1 - share], widths)
    return left + reach[0], reach, axis.labels is None


def _has_names(axis: Axis) -> bool:
    return axis.edges is None and axis.points is None


def _draw(
    ax: Any,
    found: Points,
    x: Array,
    reach: Array,
    across: bool,
    i: int,
    look: dict[str, Any],
    mark: bool = True,
) -> Any:
    vague = np.atleast_1d(unconstrained(found.scenario))
    value, own = np.where(vague, np.nan, found.value), {"xerr": reach if across else None} | look
    handle = style.bars(ax, x, value, found.low, found.high, i, **own)
    if (shapes := found.scenario.systematic) is not None:  # thin bars for the total error
        errors = np.hypot([value - found.low, found.high - value], shapes).reshape(2, -1)
        ceiling = 1 if found.scenario.quantity == "efficiency" else np.inf
        ends = value - errors[0], value + errors[1]
        ends = np.clip(ends, np.minimum(found.low, 0), ceiling)
        ax.vlines(x, *ends, handle[0].get_color(), linewidth=0.7)
    if mark and vague.any():  # on the upper edge, as their values would set the plot's range
        cross = {"color": handle[0].get_color(), "transform": ax.get_xaxis_transform()}
        ax.plot(x[vague], np.full(vague.sum(), 0.96), "x", **cross, label=_VAGUE, scaley=False)
    ax.update_datalim([((x - reach[0]).min(), 0), ((x + reach[1]).max(), 0)], updatey=False)
    return handle


def _finish(ax: Any, found: Sequence[Points], legend: Mapping[Any, Any]) -> None:
    for text in ax.texts:
        text.set_visible(text.get_visible() and text.get_text() != _NOTHING)
    if len(ax.containers) == len(found) and all(np.isnan(one.value).all() for one in found):
        ax.update_datalim([(0, 0), (0, 1)], updatex=False)
        ax.text(0.5, 0.5, _NOTHING, ha="center", transform=ax.transAxes)
    quantity = found[0].scenario.quantity
    if quantity in ("scale_factor", "ratio"):
        ax.axhline(1, color="0.5", linewidth=1, zorder=0)
    has_shapes = any(one.scenario.systematic is not None for one in found)
    ax.set_ylabel(style.words(quantity) + " (thin bars: with the shapes' error)" * has_shapes)
    ax.autoscale_view()
    if legend:
        style.legend(ax, legend, legend.values())
    elif any(unconstrained(one.scenario).any() for one in found):
        ax.legend(loc="lower right")


def _overlaid(given: Sequence[Sequence[Axis]], ax: Any) -> list[Axis]:
    """Each result's axis. One that is merely numbered takes that of the others, if it fits."""
    if not ax.containers:  # new, or cleared
        _DRAWN.pop(ax, None)
    axes = [own[0] if own else Axis(" ", labels=["all events"]) for own in given]
    earlier = _DRAWN.get(ax, [])
    named = {axis.size: axis for axis in (*axes, *earlier) if not is_numbered(axis)}
    axes = [named.get(axis.size, axis) if is_numbered(axis) else axis for axis in axes]
    if any(map(_has_names, (*axes, *earlier))) and any(
        a.edges is not None for a in (*axes, *earlier)
    ):
        raise InputError("bins with edges and bins with labels cannot share a plot")
    return axes
