"""What only a fit holds: turn-on curves, cutflows, a model's parameters, and correlations."""

from __future__ import annotations

from typing import Any

import numpy as np

from seleff._axes import bin_text
from seleff._errors import InputError, choose, silenced
from seleff._format import percent
from seleff._typing import Array
from seleff._validate import ONE_SIGMA, as_level
from seleff.plot import binned, style
from seleff.results.access import element_names, flat_draws, monitored, quoted_answer
from seleff.results.fit import Fit
from seleff.scenarios import Binomial, Cutflow, Scenario, Weighted
from seleff.scenarios.turn_on.fit import TurnOnFit


def turn_on(fit: TurnOnFit, level: float = ONE_SIGMA, *, ax: Any = None) -> Any:
    """The fitted curve with its credible band, over each bin's own measurement."""
    if not isinstance(fit, TurnOnFit):
        raise InputError("give the fit of a TurnOn, from TurnOn(...).sample()")
    s = fit.scenario
    x = np.linspace(s.edges[0], s.edges[-1], 600)
    median, low, high = fit.band(x, level)
    with silenced():
        counts: Scenario = (
            Binomial(s.passed, s.total, axes=s.axes)
            if s.total_sumw2 is None
            else Weighted(
                s.passed, s.total, s.passed_sumw2, s.total_sumw2, infer_split=True, axes=s.axes
            )
        )
    ax = style.current(ax)
    ax.fill_between(
        x,
        low,
        high,
        color=style.COLOURS[1],
        alpha=0.45,
        linewidth=0,
        label=f"{percent(level)} band",
    )
    ax.plot(x, median, color="black", linewidth=1.2, label="Fitted curve")
    return binned.efficiency({"Each bin alone": counts}, level, ax=ax)


def cutflow(fit: Fit, level: float = ONE_SIGMA, *, ax: Any = None) -> Any:
    """Each step's own efficiency, and the cumulative one."""
    if not isinstance(_as_fit(fit).scenario, Cutflow) or fit.scenario.axes:
        raise InputError("give the fit of a single Cutflow; select one first, as in cutflow[0]")
    found = {
        name: _quantiles(fit, f"{name.lower()}_efficiency", level)
        for name in ("Step", "Cumulative")
    }
    ax, steps = style.current(ax), fit.scenario.steps[1:]
    for i, (name, (median, low, high)) in enumerate(found.items()):
        style.bars(ax, np.arange(len(steps)) + 0.16 * i - 0.08, median, low, high, i, label=name)
    style.name_ticks(ax.xaxis, steps)
    ax.set(ylabel="Efficiency", xlim=(-0.5, len(steps) - 0.5))
    ax.legend()
    return ax


def parameters(fit: Fit, variable: str, level: float = ONE_SIGMA, *, ax: Any = None) -> Any:
    """The median and interval of each element of a variable, such as ``"run_efficiency"``.

    For a single bin, a band shows the overall efficiency.
    """
    median, low, high = _quantiles(fit, variable, level)
    ax = style.current(ax)
    style.bars(ax, np.arange(len(median)), median, low, high, 0)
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
        _, least, most = _quantiles(fit, "efficiency", level)[:, 0]
        ax.axhspan(least, most, color=style.GREY, zorder=0, label="Overall efficiency")
        ax.legend()
    return ax


def correlation(fit: Fit, variable: str | None = None, *, ax: Any = None) -> Any:
    """The posterior correlation between bins, or between the elements of `variable`."""
    matrix = _as_fit(fit).correlation(variable)
    ax, names = style.current(ax), _element_names(fit, variable or fit.scenario.quantity)
    image = ax.imshow(matrix, cmap=style.COLOUR_MAP, vmin=-1, vmax=1)
    ax.figure.colorbar(image, ax=ax, label="Correlation")
    for drawn in (ax.xaxis, ax.yaxis):
        style.name_ticks(drawn, names)
    for (row, column), value in np.ndenumerate(matrix if len(matrix) <= 8 else np.empty((0, 0))):
        colour = "black" if value > 0.2 else "white"
        ax.text(column, row, f"{value:z.2f}", ha="center", va="center", color=colour, size="small")
    return ax


def _as_fit(fit: Fit) -> Fit:
    if not isinstance(fit, Fit) or fit.method != "nuts":
        raise InputError("this plot needs a fit by NUTS; call sample(), and give its result")
    return fit


def _quantiles(fit: Fit, variable: str, level: float) -> Array:
    scenario, level = _as_fit(fit).scenario, as_level(level)
    choose("variable", variable, (scenario.quantity, *monitored(scenario)))
    q = [0.5, (1 - level) / 2, (1 + level) / 2]
    if (quoted := quoted_answer(scenario, variable)) is not None:
        return np.array([np.ravel(quoted.ppf(p)) for p in q])
    return np.quantile(flat_draws(fit, variable), q, axis=0)


def _element_names(fit: Fit, variable: str) -> list[str]:
    if variable == fit.scenario.quantity:
        return [bin_text(fit.scenario.axes, i) for i in range(flat_draws(fit).shape[1])]
    return element_names(fit, variable)
