"""The mass spectra of a tag-and-probe fit."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy import special

from seleff._errors import InputError, choose
from seleff._lazy import plt
from seleff._typing import Array
from seleff._validate import Index
from seleff.core.axes import bin_text, in_bin
from seleff.core.convergence import columns_by_bin
from seleff.core.notices import flagged
from seleff.core.on_demand import in_one_bin
from seleff.core.quotes import Point, Quote, of_variable
from seleff.core.rebinning import selecting
from seleff.core.scenario import Result, Scenario
from seleff.core.tally import MassBins
from seleff.display.document import Document
from seleff.display.formulae import typeset
from seleff.display.tables import Number
from seleff.plot import failures, style

#: The curves are the mean of so many draws.
_DRAWS = 400


def spectra(
    fit: Result,
    index: Any = (),
    *,
    part: str | None = None,
    figure: Figure | None = None,
    point: Point | None = None,
) -> Figure:
    """One bin's passing and failing spectra, with the fit, its background and the pulls.

    A pull is the signed root of the Poisson deviance. The title has the fit's p-value and verdict.

    Parameters
    ----------
    fit
        That of a `TagAndProbe`, or a `ScaleFactor` of such fits.
    index
        The bin's number or label, or one for each axis. A single bin needs none.
    part
        Of a scale factor, ``"data"`` or ``"mc"``; by default the first that has spectra.
    figure
        Unlike the other plots, this one fills a whole figure; by default a new one.
    point
        The value in the title, as for `efficiency`.

    Returns
    -------
    matplotlib.figure.Figure
        The one that was drawn on.
    """
    document = Document(fit)
    having = parts_with_spectra(document.scenario)
    if document.fit is None or document.fit.method == "direct" or not having:
        raise InputError("give the fit of a TagAndProbe, from TagAndProbe(...).sample()")
    part = next(iter(having)) if part is None else choose("part", part, having)
    at, prefix = _one_bin(document.scenario, index), f"{part}_" * bool(part)
    scenario, posterior = document.scenario, document.fit.trace.posterior
    curves = {
        label: in_one_bin(scenario, posterior, prefix + name, at, _DRAWS).mean(axis=0, dtype=float)
        for label, name in (("Fit", "expected"), ("Background", "background"))
        if prefix + name in (*posterior, *scenario.spec.on_demand)
    }
    masses, counts = having[part], in_bin(scenario.spec.counts[f"{prefix}counts"].passed, at)
    weights = np.ones(counts.shape) if masses.weights is None else in_bin(masses.weights, at)
    figure = figure or plt.figure(figsize=(9, 4.6), layout="constrained")
    top, bottom = figure.subplots(2, 2, sharex=True, height_ratios=(3, 1))
    for side, name in enumerate(("Passing", "Failing")):
        own = {label: curve[side] for label, curve in curves.items()}
        _draw(top[side], bottom[side], masses.edges, counts[side], weights[side], own)
        top[side].set_title(name)
    is_count = np.allclose(sums := weights * counts, np.rint(sums), 0, 1e-6) and weights.max() < 3
    top[0].set_ylabel("Probes" if is_count else "Sum of weights")
    bottom[0].set_ylabel("Pull")
    top[0].legend()
    title = figure.suptitle(_title(document, part, at, point))
    if document.failed[at]:  # a box would hide the spectrum that is to be judged
        document.warn_of_failures()
        title.set_color(failures.RED)
    return figure


def parts_with_spectra(scenario: Scenario) -> dict[str, MassBins]:
    """By the name of the part, or by "" for the scenario itself."""
    if scenario.extras.mass_bins is not None:
        return {"": scenario.extras.mass_bins}
    return {n: masses for n, part in scenario.parts.items() if (masses := part.extras.mass_bins)}


def _one_bin(scenario: Scenario, index: Any) -> Index:
    numbers = np.arange(math.prod(scenario.bin_shape)).reshape(scenario.bin_shape)
    try:
        flat = selecting(scenario.axes, index).counts(numbers).item()
    except InputError:
        raise
    except (IndexError, ValueError):
        raise InputError(f"index must pick one of the bins, of shape {numbers.shape}") from None
    return tuple(map(int, np.unravel_index(flat, numbers.shape))) if scenario.axes else ()


def _draw(
    top: Any, bottom: Any, edges: Array, seen: Array, weight: Array, curves: Mapping[str, Array]
) -> None:
    centres, mean = (edges[1:] + edges[:-1]) / 2, curves["Fit"]
    errors = weight * np.sqrt(seen)
    top.errorbar(centres, weight * seen, errors, fmt="ko", markersize=3, label="Probes")
    for i, (label, curve) in enumerate(curves.items()):
        top.stairs(weight * curve, edges, baseline=None, label=label, **style.line(i))
    top.set(xlim=edges[[0, -1]], ylim=(0, None))
    pulls = np.sign(seen - mean) * np.sqrt(2 * special.kl_div(seen, mean + 1e-30).clip(0))
    bottom.stairs(pulls := np.nan_to_num(pulls), edges, fill=True, color="0.6")
    reach = max(3.2, 1.1 * np.abs(pulls).max())
    bottom.set(xlabel="Mass", ylim=(-reach, reach))


def _title(document: Document, part: str, at: Index, point: Point | None) -> str:
    """The bin and its efficiency; and below them its goodness of fit and its verdict."""
    fit, scenario, prefix = document.fit, document.scenario, f"{part}_" * bool(part)
    assert fit is not None
    flat = int(np.ravel_multi_index(at, scenario.bin_shape)) if at else 0
    value = Number.of(*of_variable(fit, f"{prefix}efficiency", Quote(point=point))[:, flat])
    place = f"{typeset(bin_text(scenario.axes, flat))}: " * bool(at)
    own = fit.trace.statistics.get(f"{prefix}bin_p_value")
    every = columns_by_bin(fit).get("p_value", np.full(flat + 1, np.nan))
    p_value = every[flat] if own is None else in_bin(own, at)[0, 0]
    verdict = "check FAILED" if document.failed[at] else "check passed"
    if flagged((n for n in document.notices if not n.is_failure), scenario.bin_shape)[at]:
        verdict += ", with a caution"
    goodness = (
        "" if np.isnan(p_value) else "p < 0.001, " if p_value < 1e-3 else f"p = {p_value:.2g}, "
    )
    return f"{place}{part} efficiency {value}\n{goodness}{verdict}".replace("  ", " ").lstrip()
