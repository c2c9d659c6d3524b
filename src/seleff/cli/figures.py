"""The pictures that `seleff run --out` makes of a fit."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from seleff import plot
from seleff._axes import bin_text
from seleff._files import replacing
from seleff._lazy import plt, xr
from seleff.plot.text import typeset
from seleff.results import compat, summary
from seleff.results.access import (
    bins_are_correlated,
    diagnostics_of,
    distance_of,
    draws_of,
    element_names,
    monitored,
)
from seleff.results.fit import Fit
from seleff.scenarios import Cutflow, TagAndProbe
from seleff.scenarios.turn_on.fit import TurnOnFit

#: Variables in the trace and rank plots.
_MOST_TRACES = 4


@contextmanager
def drawing() -> Iterator[None]:
    """Draw without a screen, and without Matplotlib's and ArviZ's remarks."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        plt.switch_backend("agg")
        try:
            yield
        finally:
            plt.close("all")


def figure_of(draw: Callable[..., Any]) -> Any:
    figure, ax = plt.subplots(figsize=(6.4, 4.4), layout="constrained")
    draw(ax=ax)
    return figure


def write_figure(figure: Any, path: Path) -> None:
    with replacing(path) as scratch:
        figure.savefig(scratch, dpi=110)


def figures_of(fit: Fit, level: float, interval: Any) -> dict[str, Any]:
    """The figures that suit the fit, by name."""
    scenario, drawers = fit.scenario, {}
    measured = np.flatnonzero(summary.has_value(scenario))
    is_nuts = fit.method == "nuts"
    if isinstance(fit, TurnOnFit):
        drawers["turn_on"] = partial(plot.turn_on, fit, level)
    elif len(scenario.axes) == 1:
        drawers["efficiency"] = partial(plot.efficiency, fit, level, interval)
    elif len(scenario.axes) == 2:
        drawers["map"] = partial(plot.efficiency_map, fit)
    if is_nuts and bins_are_correlated(scenario):
        drawers["correlation"] = partial(plot.correlation, fit)
    if is_nuts and not scenario.axes:
        if isinstance(scenario, Cutflow):
            drawers["cutflow"] = partial(plot.cutflow, fit, level)
        for name in {"run_efficiency", "class_efficiency"} & set(monitored(scenario)):
            drawers["parameters"] = partial(plot.parameters, fit, name, level)
    if len(measured):  # the bin where the approximation does worst
        worst = measured[np.argmax(np.nan_to_num(distance_of(fit).ravel()[measured], nan=1))]
        index = (
            tuple(map(int, np.unravel_index(worst, scenario.bin_shape))) if scenario.axes else None
        )
        drawers["posterior"] = partial(plot.posterior, fit, index)
    figures = {name: figure_of(draw) for name, draw in drawers.items()}
    if is_nuts and isinstance(scenario, TagAndProbe):
        table = fit.summary().iloc[measured]
        doubtful_first = table.sort_values(["p_value", "divergences"], ascending=[True, False])
        for flat in doubtful_first.index:
            at = tuple(map(int, np.unravel_index(flat, scenario.bin_shape)))
            figures[f"spectra_{flat}"] = plot.spectra(fit, at)
    if is_nuts:
        figures |= {kind: compat.plot(kind, _hardest(fit), 10) for kind in ("trace", "rank")}
    return figures


def _hardest(fit: Fit) -> Any:
    """The draws of the few bins and parameters that have the largest R-hat."""
    scenario = fit.scenario
    found: list[tuple[float, str, int]] = []
    for name in (scenario.quantity, *monitored(scenario)):
        r_hat = np.nan_to_num(diagnostics_of(fit, name).r_hat)
        for i in np.argsort(-r_hat)[:_MOST_TRACES]:
            if diagnostics_of(fit, name).defined[i]:
                found.append((r_hat[i] + (name == scenario.quantity and not found), name, i))
    variables = {}
    for _, name, i in sorted(found, reverse=True)[:_MOST_TRACES]:
        place = (
            bin_text(scenario.axes, i) if name == scenario.quantity else element_names(fit, name)[i]
        )
        label = typeset(f"{name} {place}".strip()).replace("/", "\u2215")  # no slash in a DataTree
        values = draws_of(fit, name)
        variables[label] = ("chain", "draw"), values.reshape(*values.shape[:2], -1)[..., i]
    return xr.Dataset(variables, {"chain": range(values.shape[0]), "draw": range(values.shape[1])})
