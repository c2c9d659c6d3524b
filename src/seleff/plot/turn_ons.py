"""Fitted turn-on curves, over their bins."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, cast

import numpy as np

from seleff._errors import InputError
from seleff._format import percent
from seleff._validate import ONE_SIGMA
from seleff.core.fit import Fit
from seleff.core.quotes import Point, Quote, leading_parameters, of_draws
from seleff.display.tables import Number
from seleff.plot import binned, failures
from seleff.plot.panels import AxesWithRatio
from seleff.scenarios.turn_on.fit import TurnOnFit

#: A ratio of two curves is not drawn where the lower is below this share of its height.
_FOOT = 0.05
_ALONE = ("Each bin alone", "Each point alone")


def turn_on(
    fit: TurnOnFit | Sequence[TurnOnFit] | Mapping[str, TurnOnFit],
    level: float = ONE_SIGMA,
    *,
    ax: Any = None,
    point: Point | None = None,
    ratio: bool = False,
    annotate: bool = True,
    **options: Any,
) -> AxesWithRatio:
    """The fitted curve with its credible band, over each bin's own measurement.

    Parameters
    ----------
    fit
        That of a `TurnOn`; or several, in a dict by label or in a list.
    annotate
        Whether the legend has each curve's plateau, midpoint, width and 95% point.
    point
        Chooses the bins' values. A curve and its parameters are medians.
    level, ax, ratio, **options
        As for `efficiency`.

    Returns
    -------
    matplotlib.axes.Axes
        Those that were drawn on. With `ratio`, the lower panel is their ``ratio_panel``.
    """
    fits, quote = binned.labelled(fit), Quote(level)
    each = {
        n: isinstance(v, Fit) and v.scenario.extras.curve and v.scenario.extras.each_bin_alone
        for n, v in fits.items()
    }
    alone: Any = {name: measure() for name, measure in each.items() if measure}
    if not fits or len(alone) < len(fits):
        raise InputError("give the fit of a TurnOn, from TurnOn(...).sample()")
    if not isinstance(fit, Mapping):
        names = (
            [f"Fit {i + 1}" for i in fits]
            if len(fits) > 1
            else [_ALONE[next(iter(alone.values())).axes[0].edges is None]]
        )
        alone = dict(zip(names, alone.values(), strict=True))
    ax = binned.axes_for(ax, next(iter(alone.values())), ratio)
    binned.efficiency(alone, level, ax=ax, point=point, ratio=ratio, **options)

    for label, one in zip(alone, fits.values(), strict=True):
        failures.flag(ax, one, label if len(fits) > 1 else None)
    drawn = ax.containers[-len(fits) :]
    entries = dict(zip(*ax.get_legend_handles_labels(), strict=True))
    for one, bars in zip(fits.values(), drawn, strict=True):
        edges, colour = one.scenario.edges, bars[0].get_color()
        x = np.linspace(edges[0], edges[-1], 400)
        line, band = _curve(ax, x, one.band(x, level), colour)
        if len(fits) == 1:
            line.set_label("Fitted curve")
            band.set_label(f"{percent(level)} band")
            entries |= {part: part.get_label() for part in (line, band)}
        if annotate:
            part = line if len(fits) == 1 else bars
            part.set_label(f"{part.get_label()}\n{_parameters(one, quote)}")
            entries[part] = part.get_label()
        if ratio and bars is not drawn[-1]:
            own = ax.ratio_panel.containers[drawn.index(bars) + 1 - len(fits)]
            _ratio(own, x, one, list(fits.values())[-1], quote)
    size = "x-small" if annotate and len(fits) > 1 else "small" if annotate else None
    ax.set_xlim(_span(fits.values()))
    ax.legend(entries, entries.values(), fontsize=size)
    return cast("AxesWithRatio", ax)


def _span(fits: Iterable[TurnOnFit]) -> tuple[float, float]:
    edges = np.concatenate([fit.scenario.edges for fit in fits])
    margin = 0.03 * np.ptp(edges) * any(fit.axes[0].edges is None for fit in fits)
    return edges.min() - margin, edges.max() + margin


def _curve(ax: Any, x: Any, values: Any, colour: Any) -> tuple[Any, Any]:
    median, low, high = values
    band = ax.fill_between(x, low, high, color=colour, alpha=0.25, linewidth=0)
    return ax.plot(x, median, color=colour, linewidth=1.2)[0], band


def _ratio(own: Any, x: Any, one: TurnOnFit, last: TurnOnFit, quote: Quote) -> None:
    """Add the ratio of the curves to `own`, that of their bins."""
    panel, colour = own[0].axes, own[0].get_color()
    top, bottom = one.curves(x), last.curves(x)
    count, height = min(len(top), len(bottom)), np.median(bottom, axis=0)
    shown = height > _FOOT * height.max()
    draws = top[:count, shown] / np.random.default_rng(0).permutation(bottom[:count, shown])
    _curve(panel, x[shown], of_draws(draws, quote), colour)
    # At the foot a few events give ratios that would dwarf those on the plateau, so they go.
    low, high = np.quantile(draws, [0.05, 0.95], axis=0)
    reach = max(1.3 * np.abs(np.array([low, high]) - 1).max(), 0.05)
    marker, _, both = own.lines
    places = np.asarray(marker.get_xdata(), dtype=float)
    is_foot = (places < x[shown][0]) | (places > x[shown][-1])
    marker.set_ydata(np.where(is_foot, np.nan, np.asarray(marker.get_ydata(), dtype=float)))
    for bars in both:
        bars.set_segments(
            [s for s, gone in zip(bars.get_segments(), is_foot, strict=True) if len(s) and not gone]
        )
    panel.set_ylim(max(1 - reach, 0), 1 + min(reach, 1))


def _parameters(fit: TurnOnFit, quote: Quote) -> str:
    lines = []
    for name, numbers in list(leading_parameters(fit, quote).items())[:4]:
        number = Number.of(*numbers)
        lines.append(f"{name} {number if isinstance(number, str) else number.latex()}")
    return "\n".join(lines)
