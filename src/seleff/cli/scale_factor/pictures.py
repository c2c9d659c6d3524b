"""The pictures of a scale factor's page."""

from __future__ import annotations

import io
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import numpy as np

from seleff import plot
from seleff._lazy import plt
from seleff.cli.figures import colour_range, map_of, of_the_measurement
from seleff.cli.scale_factor.measurement import Measurement
from seleff.core.axes import bin_text
from seleff.core.quotes import Quote, fit_in, scenario_in
from seleff.display.formulae import typeset
from seleff.plot import style

#: An axis whose edges span more than this factor, most of it in the last bin, is logarithmic.
_LONG = 5


def of_the_result(found: Measurement, quote: Quote) -> Iterator[tuple[str, Any]]:
    """The scale factor, with each figure's kind. A third axis gives a map for each bin."""
    result, axes = fit_in(found.result) or found.result, found.result.axes
    for kind, figure in of_the_measurement(result, quote) if len(axes) < 3 else ():
        if kind == "efficiency":
            _spread_out(figure.axes[0], axes[0])
        yield kind.replace("efficiency", "values"), figure
    if len(axes) != 3:
        return
    colours = colour_range(result, quote)
    for k in range(axes[2].size):
        figure = map_of(result[:, :, k], quote, colours)
        figure.suptitle(typeset(bin_text(axes[2:], k)))
        yield f"map_{k}", figure


def comparisons(found: Measurement, quote: Quote) -> Iterator[Any]:
    """Data and simulation against the first axis, above their ratio, in each bin of the others."""
    if not (axes := found.ratio.axes):
        return
    ratios = {"Bin by bin": found.ratio, "Smoothed": found.result}
    ratios = ratios if found.result is not found.ratio else {"": found.ratio}
    for flat, index in enumerate(np.ndindex(*(axis.size for axis in axes[1:]))):
        figure, (top, bottom) = plt.subplots(
            2, sharex=True, height_ratios=(2, 1), figsize=(4.8, 4.4), layout="constrained"
        )
        both = {"Data": found.parts["data"], "Simulation": found.parts["mc"]}
        plot.efficiency(_sliced(both, index), ax=top, **asdict(quote))
        looks: Any = {"color": [style.COLOURS[2], style.COLOURS[4]][: len(ratios)], "offset": True}
        shown = _sliced(ratios, index)
        plot.efficiency(shown.get("", shown), ax=bottom, **asdict(quote), **looks)
        top.set(xlabel="", ylabel="Efficiency", title=typeset(bin_text(axes[1:], flat)))
        bottom.set_ylabel("Data / simulation")
        _spread_out(bottom, axes[0])
        yield figure


def _sliced(results: dict[str, Any], index: tuple[int, ...]) -> dict[str, Any]:
    return {n: (fit_in(one) or one)[:, *index] if index else one for n, one in results.items()}


def _spread_out(ax: Any, axis: Any) -> None:
    """Bins such as 20, 25, 30, 200 would crowd at the left."""
    edges = axis.edges
    if edges is None or not np.isfinite(edges).all() or not 0 < _LONG * edges[0] < edges[-1]:
        return
    if np.diff(edges)[-1] > 4 * np.diff(edges)[0]:
        ax.set_xscale("log")
        places, shown = np.log(edges) / np.ptp(np.log(edges)), [0]
        for i in range(1, len(edges)):
            shown += [i] * bool(places[i] - places[shown[-1]] > 0.07)
        ax.set_xticks(edges[shown], [f"{edge:.4g}" for edge in edges[shown]])
        ax.set_xticks([], minor=True)
        ax.set_xlim(edges[0], edges[-1])


def spectra_of(part: Any, index: tuple[int, ...]) -> bytes:
    """One bin's fitted spectra, as a PNG."""
    figure = plot.spectra(fit_in(part) or scenario_in(part), index)
    figure.savefig(content := io.BytesIO(), dpi=90, format="png")
    plt.close(figure)
    return content.getvalue()
