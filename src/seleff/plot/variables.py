"""What only a fit holds: a model's parameters and correlations; and cutflows."""

from __future__ import annotations

from typing import Any, cast

import numpy as np
from matplotlib.axes import Axes

from seleff._errors import InputError, choose, silenced
from seleff._typing import Array
from seleff._validate import ONE_SIGMA
from seleff.core.arviz_container import element_names
from seleff.core.axes import bin_label, bin_text
from seleff.core.fit import Fit
from seleff.core.quotes import Point, Quote, of_variable, scenario_in
from seleff.plot import binned, failures, panels, style
from seleff.scenarios import Cutflow


def cutflow(
    fit: Fit | Cutflow,
    level: float = ONE_SIGMA,
    *,
    ax: Any = None,
    point: Point | None = None,
    **options: Any,
) -> Axes:
    """Each step's own efficiency and the cumulative one; of several samples, the latter alone.

    Parameters
    ----------
    fit
        A `Cutflow` or its fit.
    level, ax, point, **options
        As for `efficiency`.

    Returns
    -------
    matplotlib.axes.Axes
        Those that were drawn on.
    """
    scenario = scenario_in(fit)
    if scenario.extras.steps is None or len(scenario.axes) > 1:
        raise InputError("give a Cutflow with one axis of samples at most; select as in cutflow[0]")
    step, cumulative = (scenario.extras.measured(name) for name in scenario.spec.monitored)
    shown: Any = {"Step": step, "Cumulative": cumulative}
    if scenario.axes:
        with silenced():
            samples = range(scenario.axes[0].size)
            shown = {bin_label(scenario.axes, i): shown["Cumulative"][:, i] for i in samples}
    ax = panels.current(ax, "cutflow")
    binned.efficiency(shown, level, ax=ax, point=point, **options)
    failures.flag(ax, fit)
    if scenario.axes and np.any(np.asarray(scenario.tally.ratio) < 0.01):
        ax.set_yscale("log")
    ax.set(xlabel="", ylabel="Cumulative efficiency" if scenario.axes else "Efficiency")
    return cast("Axes", ax)


def parameters(
    fit: Fit,
    variable: str,
    level: float = ONE_SIGMA,
    *,
    ax: Any = None,
    point: Point | None = None,
    **options: Any,
) -> Axes:
    """The value and interval of each element of a variable, such as ``"run_efficiency"``.

    For a single bin, a band shows the overall efficiency.

    Parameters
    ----------
    fit
        A fit by NUTS.
    variable
        The name of one of its model's variables.
    level, ax, point, **options
        As for `efficiency`.

    Returns
    -------
    matplotlib.axes.Axes
        Those that were drawn on.
    """
    median, low, high = _quantiles(fit, variable, Quote(level, point=point))
    ax = panels.current(ax, "parameters")
    style.bars(ax, np.arange(len(median)), median, low, high, 0, **options)
    failures.flag(ax, fit)
    style.name_ticks(ax.xaxis, _element_names(fit, variable))
    dims = fit.idata["posterior"][variable].dims[2:]
    ax.set(
        ylabel=style.words(variable),
        xlabel=style.words(", ".join(dims)),
        xlim=(-0.5, len(median) - 0.5),
    )
    if (
        not fit.scenario.axes
        and variable.endswith("_efficiency")
        and fit.scenario.quantity == "efficiency"
    ):
        _, least, most = _quantiles(fit, "efficiency", Quote(level))[:, 0]
        ax.axhspan(least, most, color=style.GREY, zorder=0, label="Overall efficiency")
        ax.legend()
    return cast("Axes", ax)


def correlation(fit: Fit, variable: str | None = None, *, ax: Any = None) -> Axes:
    """The posterior correlation between bins.

    Parameters
    ----------
    fit
        A fit by NUTS.
    variable
        One of the model's variables, whose elements then take the place of the bins.
    ax
        Matplotlib's axes; by default the current ones, or new ones if those are taken.

    Returns
    -------
    matplotlib.axes.Axes
        Those that were drawn on.
    """
    matrix = _as_fit(fit).correlation(variable)
    ax, names = panels.current(ax), _element_names(fit, variable or fit.scenario.quantity)
    image = ax.imshow(matrix, cmap=style.COLOUR_MAP, vmin=-1, vmax=1)
    failures.flag(ax, fit)
    ax.figure.colorbar(image, ax=ax, label="Correlation")
    for drawn in (ax.xaxis, ax.yaxis):
        style.name_ticks(drawn, names)
    for (row, column), value in np.ndenumerate(matrix if len(matrix) <= 8 else np.empty((0, 0))):
        colour = "black" if value > 0.2 else "white"
        ax.text(column, row, f"{value:z.2f}", ha="center", va="center", color=colour, size="small")
    return cast("Axes", ax)


def _as_fit(fit: Fit) -> Fit:
    if not isinstance(fit, Fit) or fit.method == "direct":
        raise InputError("this plot needs a fit by NUTS; call sample(), and give its result")
    return fit


def _quantiles(fit: Fit, variable: str, quote: Quote) -> Array:
    choose("variable", variable, (_as_fit(fit).scenario.quantity, *fit.scenario.spec.monitored))
    return of_variable(fit, variable, quote)


def _element_names(fit: Fit, variable: str) -> list[str]:
    if variable == fit.scenario.quantity:
        return [
            bin_text(fit.scenario.axes, i) for i in range(fit.trace.flat(fit.quantity).shape[1])
        ]
    return element_names(fit, variable)
