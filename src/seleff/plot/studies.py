"""The picture of each study."""

from __future__ import annotations

from typing import Any, cast

import numpy as np
from matplotlib.axes import Axes

from seleff._errors import InputError
from seleff._format import percent
from seleff.core.axes import bin_text
from seleff.display.formulae import typeset
from seleff.plot import panels, style
from seleff.studies.calibration_ranks import DRAWS
from seleff.studies.study import Study


def study(result: Study, *, ax: Any = None) -> Axes:
    """The picture of any `seleff.studies.Study`.

    Parameters
    ----------
    result
        What a function of `seleff.studies` returned.
    ax
        Matplotlib's axes; by default the current ones, or new ones if those are taken.

    Returns
    -------
    matplotlib.axes.Axes
        Those that were drawn on.
    """
    if not isinstance(result, Study):
        raise InputError(f"give the result of a function of seleff.studies, got {result!r:.60}")
    ax = panels.current(ax)
    _DRAWERS[result.kind](result, ax)
    return cast("Axes", ax)


def _varied(result: Study) -> list[str]:
    names = result.details["conditions"]
    return [name for name in names if result.table[name].nunique() > 1] or names[:1]


def _settings(table: Any, names: list[str]) -> Any:
    """Each row's values of these conditions, as one text."""
    return table[names].map(lambda v: v if isinstance(v, str) else f"{v:g}").agg(", ".join, axis=1)


def _validity(result: Study, ax: Any) -> None:
    across, *others = _varied(result)
    others = others or [name for name in ("efficiency", "events") if name != across][:1]
    columns, rows = _settings(result.table, [across]), _settings(result.table, others)
    grid = result.table.good.groupby([rows, columns]).mean().unstack()
    grid = grid.reindex(index=rows.unique(), columns=columns.unique())
    image = ax.imshow(
        100 * grid, cmap=style.COLOUR_MAP, vmin=0, vmax=100, aspect="auto", origin="lower"
    )
    ax.figure.colorbar(image, ax=ax, label="Experiments with a good Beta [%]")
    for (row, column), share in np.ndenumerate(
        grid.to_numpy() if grid.size <= 150 else np.empty((0, 0))
    ):
        colour = "black" if share > 0.55 else "white"
        ax.text(
            column, row, f"{100 * share:.0f}", ha="center", va="center", color=colour, size="small"
        )
    style.name_ticks(ax.xaxis, list(grid.columns))
    style.name_ticks(ax.yaxis, list(grid.index))
    ax.set(xlabel=style.words(across), ylabel=style.words(", ".join(others)))


def _intrinsic(result: Study, ax: Any) -> None:
    for i, (name, rows) in enumerate(result.table.groupby("approximation", sort=False)):
        ax.plot(
            rows.events, rows.worst, label=f"{name}: worst", **style.marker(i) | {"linestyle": "-"}
        )
        ax.plot(
            rows.events,
            rows["median"],
            label=f"{name}: median",
            **style.marker(i) | {"linestyle": ":"},
        )
    ax.set(
        xscale="log", yscale="log", xlabel="Events", ylabel="Error [half widths of the interval]"
    )
    ax.legend(fontsize="small")


def _sensitivity(result: Study, ax: Any) -> None:
    scenario, groups = result.details["scenario"], result.table.groupby("prior", sort=False)
    handles = []
    for i, (_, rows) in enumerate(groups):
        found = rows[["median", "low", "high"]].to_numpy().T
        x = np.arange(len(rows)) + 0.6 * ((i + 0.5) / len(groups) - 0.5)
        handles.append(style.bars(ax, x, found[0], found[1], found[2], i))
    style.name_ticks(ax.xaxis, [bin_text(scenario.axes, i) for i in range(len(rows))])
    ax.set(
        ylabel=style.words(scenario.quantity), xlim=(-0.5, len(rows) - 0.5 + 0.4 * (len(rows) == 1))
    )
    style.legend(ax, handles, [name for name, _ in groups], title="Prior")


def _calibration(result: Study, ax: Any) -> None:
    x = np.arange(1, DRAWS + 1) / (DRAWS + 1)
    low, high = result.details["band"]
    ax.fill_between(x, low - x, high - x, color=style.GREY, label="99% simultaneous band")
    for i, (name, ranks) in enumerate(result.details["ranks"].items()):
        ecdf = np.cumsum(np.bincount(ranks, minlength=DRAWS + 1))[:-1] / len(ranks)
        ax.plot(x, ecdf - x, label=typeset(name), linewidth=1.2, **style.line(i))
    ax.set(xlabel="Rank of the truth among the draws", ylabel="ECDF minus uniform", xlim=(0, 1))
    ax.margins(y=0.35)
    ax.legend(
        title=f"p = {result.details['p_value']:.2g}", fontsize="small", ncols=3, loc="upper center"
    )


def _coverage(result: Study, ax: Any) -> None:
    varied, groups = _varied(result), result.table.groupby("method", sort=False)
    settings = _settings(result.table, varied)
    places = {text: i for i, text in enumerate(settings.unique())}
    for i, (name, rows) in enumerate(groups):
        x = settings[rows.index].map(places) + 0.6 * ((i + 0.5) / len(groups) - 0.5)
        ax.errorbar(x, rows.coverage, rows.error, label=name, **style.marker(i))
    level = result.details["level"]
    ax.axhline(level, color="0.5", linewidth=1, zorder=0, label=f"nominal, {percent(level)}")
    style.name_ticks(ax.xaxis, list(places))
    ax.set(xlabel=style.words(", ".join(varied)), ylabel="Coverage")
    ax.margins(y=0.25)
    ax.legend(fontsize="small", ncols=3, loc="upper center")


def _shapes(result: Study, ax: Any) -> None:
    for i, (label, kept) in enumerate((("Plausible", True), ("Set aside", False))):
        rows = result.table[result.table["plausible"] == kept]
        errors = rows["threshold"] - rows["low"], rows["high"] - rows["threshold"]
        if len(rows):
            ax.errorbar(rows["threshold"], rows.index, xerr=errors, label=label, **style.marker(i))
    style.name_ticks(ax.yaxis, list(result.table["shape"]))
    share = f"{100 * result.details['fraction']:g}%"
    ax.set(xlabel=f"Where {share} of the plateau is reached", ylim=(len(result.table) - 0.5, -0.5))
    ax.legend()


def _peak_shapes(result: Study, ax: Any) -> None:
    table, names = result.table, result.details["shapes"]
    ax.axhspan(-1, 1, color=style.GREY, label="Statistical error")
    for i, name in enumerate(names[1:]):
        shift = (table[name] - table[names[0]]) / table["std"]
        ax.plot(table.index, shift, label=typeset(name), **style.marker(i))
    ax.set(xlabel="Bin", ylabel="Shift, in statistical errors")
    ax.xaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)
    ax.legend()


_DRAWERS = {
    "peak shapes": _peak_shapes,
    "shapes": _shapes,
    "validity": _validity,
    "intrinsic_approximations": _intrinsic,
    "sensitivity": _sensitivity,
    "calibration": _calibration,
    "coverage": _coverage,
}
