"""A smoothed map beside what it was made of."""

from __future__ import annotations

from typing import Any, cast

import numpy as np
from matplotlib.figure import Figure

from seleff._errors import InputError
from seleff._lazy import plt
from seleff._typing import Array
from seleff.core.quotes import Quote, points
from seleff.plot import binned, maps, style
from seleff.scenarios.smooth.fit import SmoothFit

#: A bin is marked from this probability of being an outlier on.
_LIKELY, _MOST_PULL = 0.5, 5
_MARKS = {
    "Outlier": {"marker": "x", "s": 28, "color": "#D55E00", "linewidths": 1.6},
    "Interpolated": {"marker": "o", "s": 14, "facecolors": "white", "edgecolors": "black"},
}


def smoothing(fit: SmoothFit) -> Figure:
    """The raw map, the smooth one and the pulls, with the outliers and the empty bins marked.

    Parameters
    ----------
    fit
        That of a `Smooth` map with one or two axes. Select a slice of a third, as ``fit[:, :, 0]``.

    Returns
    -------
    matplotlib.figure.Figure
        A new one.
    """
    if not hasattr(fit, "outliers") or len(fit.axes) not in (1, 2):
        raise InputError("give the fit of a Smooth map with one or two axes, or a slice of one")
    extras = fit.scenario.extras
    raw = cast("Any", extras.each_bin_alone)()
    flags = {"Outlier": fit.outliers() > _LIKELY, "Interpolated": np.asarray(extras.interpolated)}
    return (_along_one_axis if len(fit.axes) == 1 else _as_maps)(fit, raw, flags)


def _as_maps(fit: SmoothFit, raw: Any, flags: dict[str, Array]) -> Figure:
    figure, panels = plt.subplots(1, 3, figsize=(13, 4), sharey=True, layout="constrained")
    smooth, alone = (points(result, Quote()).value for result in (fit, raw))
    # The same colours in both, which a few wild ratios must not wash out.
    top = smooth.max() if fit.quantity == "efficiency" else np.quantile(smooth, 0.98)
    ends = np.nanquantile(alone, [0.02, 0.98]), [smooth.min(), top]
    for ax, result in zip(panels, (raw, fit), strict=False):
        maps.efficiency_map(result, ax=ax, vmin=np.min(ends), vmax=np.max(ends))
    x, y = map(style.edges_of, fit.axes)
    mesh = panels[2].pcolormesh(x, y, fit.pulls().T, cmap="RdBu", vmin=-_MOST_PULL, vmax=_MOST_PULL)
    figure.colorbar(mesh, ax=panels[2], label="Standard deviations", extend="both")
    style.name_axis(panels[2].xaxis, fit.axes[0])
    for ax, title in zip(
        panels, ("Each bin alone", "Smoothed", "Pull from the surface"), strict=True
    ):
        ax.set_title(title)
        for name, own in flags.items():
            i, j = np.nonzero(own)
            if len(i) and ax is not panels[0]:
                look = _MARKS[name] | (
                    {"color": "white"} if (name, ax) == ("Outlier", panels[2]) else {}
                )
                ax.scatter((x[i] + x[i + 1]) / 2, (y[j] + y[j + 1]) / 2, label=name, **look)
    panels[1].set_ylabel("")
    panels[0].collections[-1].colorbar.remove()  # the second one serves both
    if (entries := panels[1].get_legend_handles_labels())[0]:
        figure.legend(*entries, loc="outside lower center", ncols=2, frameon=False)
    return cast("Figure", figure)


def _along_one_axis(fit: SmoothFit, raw: Any, flags: dict[str, Array]) -> Figure:
    figure, (ax, below) = plt.subplots(2, sharex=True, height_ratios=(3, 1), layout="constrained")
    binned.efficiency({"Each bin alone": raw, "Smoothed": fit}, ax=ax, offset=True, xerr=None)
    x = np.mean([drawn[0].get_xdata() for drawn in ax.containers[-2:]], axis=0, dtype=float)
    pulls = np.nan_to_num(fit.pulls())
    below.vlines(x, 0, pulls, color="0.5", linewidth=3)
    below.axhline(0, color="black", linewidth=0.8)
    for name, own in flags.items():
        if own.any():
            below.scatter(x[own], pulls[own], label=name, zorder=3, **_MARKS[name])
    below.set(xlabel=ax.get_xlabel(), ylabel="Pull")
    ax.set_xlabel("")
    if (entries := below.get_legend_handles_labels())[0]:
        figure.legend(*entries, loc="outside lower center", ncols=2, frameon=False)
    return cast("Figure", figure)
