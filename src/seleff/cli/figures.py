"""The pictures that `seleff run --out` makes of a fit."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any, cast

import numpy as np

from seleff import plot
from seleff._files import replacing
from seleff._lazy import plt, xr
from seleff.core import arviz_versions, summary
from seleff.core.arviz_container import element_names
from seleff.core.axes import bin_text
from seleff.core.check import distance_of
from seleff.core.comparison import cdf_distance
from seleff.core.convergence import diagnostics_of
from seleff.core.fit import Fit
from seleff.core.notices import flagged
from seleff.core.quotes import Quote, points, scenario_in
from seleff.core.scenario import Result
from seleff.core.summary import bins_are_correlated
from seleff.display.document import Document
from seleff.display.formulae import typeset
from seleff.plot.mass_spectra import parts_with_spectra

#: Variables in the trace and rank plots.
_MOST_TRACES = 4
#: A map with more bins on its second axis is not also drawn as series.
_MOST_SERIES = 7
#: In inches: a figure, a map's cell with its numbers, what surrounds the cells, and a whole map.
_SIZE, _CELL, _MARGINS, _LARGEST = (6.4, 4.4), (0.52, 0.62), (2.0, 0.8), (12.5, 17)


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


def figure_of(draw: Callable[..., Any], size: tuple[float, float] = _SIZE) -> Any:
    figure, ax = plt.subplots(figsize=size, layout="constrained")
    draw(ax=ax)
    return figure


def colour_range(result: Result, quote: Quote) -> dict[str, float]:
    """The range of the better measured bins, so that one bin's noise does not flatten the rest."""
    found = points(result, quote)
    if np.isnan(widths := found.high - found.low).all():
        return {}
    values = found.value[widths <= 3 * np.nanmedian(widths)]
    return {"vmin": values.min(), "vmax": values.max()} if np.ptp(values) > 0 else {}


def map_of(result: Result, quote: Quote, colours: Mapping[str, Any]) -> Any:
    """A map that grows with its bins, and shows their numbers while a screen has room for them."""
    size = np.multiply(result.bin_shape, _CELL) + _MARGINS
    has_room = bool(np.all(size <= _LARGEST))
    draw = partial(
        plot.efficiency_map, result, annotate=has_room, even=True, **asdict(quote), **colours
    )
    return figure_of(draw, tuple(np.maximum(size, _SIZE)) if has_room else _SIZE)


def write_figure(figure: Any, path: Path) -> None:
    """Write a figure as a PNG and as a PDF."""
    for file in (path, path.with_suffix(".pdf")):
        with replacing(file) as scratch:
            figure.savefig(scratch, dpi=110)
    plt.close(figure)


def figures_of(document: Document) -> Iterator[tuple[str, str, Any]]:
    """The figures that suit a result, those of the measurement first.

    Each comes with its kind, and with a suffix that tells it from others of that kind.
    """
    result, scenario, fit = document.result, document.scenario, document.fit
    for name, figure in of_the_measurement(result, document.quote):
        yield name, "", figure
    if hasattr(result, "outliers") and 0 < len(scenario.axes) < 3:
        yield "smoothing", "", plot.smoothing(cast("Any", result))
    measured = np.flatnonzero(summary.has_value(scenario))
    nuts = fit if fit is not None and fit.method != "direct" else None
    parts = [n for n, masses in parts_with_spectra(scenario).items() if masses.is_fitted or not n]
    if nuts is not None and parts:
        table = document.summary.iloc[measured].assign(
            is_sound=~flagged(document.notices, scenario.bin_shape).ravel()[measured],
            has_passed=~document.failed.ravel()[measured],
        )
        for flat, part in product(
            table.sort_values(["has_passed", "is_sound", "p_value"]).index, parts
        ):
            figure = plot.spectra(
                nuts, _index(scenario, flat), part=part, point=document.quote.point
            )
            yield "spectra", f"_{part}" * bool(part) + f"_{flat}", figure
    if len(measured):  # the bin where the approximation does worst
        distance = (
            cdf_distance(result.exact(), result.approx()) if fit is None else distance_of(fit)
        )
        worst = measured[np.argmax(np.nan_to_num(np.ravel(distance)[measured], nan=1))]
        yield "posterior", "", figure_of(partial(plot.posterior, result, _index(scenario, worst)))
    if nuts is not None:
        if bins_are_correlated(scenario):
            yield "correlation", "", figure_of(partial(plot.correlation, nuts))
        for kind in ("trace", "rank"):
            yield kind, "", arviz_versions.plot(kind, _hardest(nuts), 10)


def of_the_measurement(result: Any, quote: Quote) -> Iterator[tuple[str, Any]]:
    """The figures of a result's values, each with its kind."""
    if len(result.axes) == 2:
        yield "map", map_of(result, quote, colour_range(result, quote))
    for name, draw in _drawers(result, quote).items():
        yield name, figure_of(draw)


def _drawers(result: Any, quote: Quote) -> dict[str, Callable[..., Any]]:
    scenario, drawers = scenario_in(result), dict[str, Callable[..., Any]]()
    how = asdict(quote)
    if scenario.extras.steps:
        if len(scenario.axes) < 2:
            drawers["cutflow"] = partial(plot.cutflow, result, **how)
        how["interval"] = quote.credible
    if isinstance(result, Fit) and scenario.extras.each_bin_alone and scenario.extras.curve:
        drawers["turn_on"] = partial(plot.turn_on, cast("Any", result), **how)
    elif len(scenario.axes) == 1 or (
        len(scenario.axes) == 2
        and scenario.bin_shape[1] <= _MOST_SERIES
        and not scenario.extras.steps
    ):
        drawers["efficiency"] = partial(plot.efficiency, result, offset=True, **how)
    if isinstance(result, Fit) and result.method != "direct":
        for name in (n for n in scenario.extras.leading if result.trace.posterior[n].ndim > 2):
            drawers["parameters"] = partial(plot.parameters, result, name, quote.level)
    return drawers


def _index(scenario: Any, flat: int) -> tuple[int, ...]:
    return tuple(map(int, np.unravel_index(flat, scenario.bin_shape)))


def _hardest(fit: Fit) -> Any:
    """The draws of the few bins and parameters that have the largest R-hat."""
    scenario = fit.scenario
    found: list[tuple[float, str, int]] = []
    for name in (scenario.quantity, *scenario.spec.monitored):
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
        values = fit.trace.posterior[name]
        variables[label] = ("chain", "draw"), values.reshape(*values.shape[:2], -1)[..., i]
    return xr.Dataset(variables, {"chain": range(values.shape[0]), "draw": range(values.shape[1])})
