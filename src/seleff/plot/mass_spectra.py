"""The mass spectra of a tag-and-probe fit."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure
from scipy import special

from seleff._errors import InputError
from seleff._lazy import plt
from seleff.core.axes import bin_text
from seleff.core.fit import Fit
from seleff.core.quotes import Point, Quote, of_variable
from seleff.display.document import Document
from seleff.display.formulae import typeset
from seleff.display.tables import Number
from seleff.plot import failures, style


def spectra(
    fit: Fit,
    index: int | tuple[int, ...] = (),
    *,
    figure: Figure | None = None,
    point: Point | None = None,
) -> Figure:
    """One bin's passing and failing spectra, with the fit, its background and the pulls.

    A pull is the signed root of the Poisson deviance.

    Parameters
    ----------
    fit
        That of a `TagAndProbe`, by NUTS.
    index
        The bin's number, or one for each axis. A single bin needs none.
    figure
        Unlike the other plots, this one fills a whole figure; by default a new one.
    point
        The value in the title, as for `efficiency`.

    Returns
    -------
    matplotlib.figure.Figure
        The one that was drawn on.
    """
    masses = fit.scenario.extras.mass_bins if isinstance(fit, Fit) else None
    if masses is None or fit.method != "nuts":
        raise InputError("give the fit of a TagAndProbe, from TagAndProbe(...).sample()")
    scenario = fit.scenario
    try:
        flat = np.arange(int(np.prod(scenario.bin_shape))).reshape(scenario.bin_shape)[index].item()
    except (IndexError, ValueError):
        raise InputError(
            f"index must pick one of the bins, of shape {scenario.bin_shape}"
        ) from None
    at, data = np.unravel_index(flat, scenario.bin_shape), fit.idata["observed_data"]
    counts, edges = data["counts"].values[..., *at], masses.edges
    curves = {
        label: fit.trace.posterior[name][..., *at].mean(axis=(0, 1), dtype=float)
        for label, name in (("Fit", "expected"), ("Background", "background"))
        if name in fit.idata["posterior"]
    }
    figure = figure or plt.figure(figsize=(9, 4.4), layout="constrained")
    top, bottom = figure.subplots(2, 2, sharex=True, height_ratios=(3, 1))
    centres = (edges[1:] + edges[:-1]) / 2
    for side, name in enumerate(("Passing", "Failing")):
        seen, mean = counts[side], curves["Fit"][side]
        weight = 1 if masses.weights is None else masses.weights[side][..., *at]
        top[side].errorbar(
            centres, weight * seen, weight * np.sqrt(seen), fmt="ko", markersize=3, label="Probes"
        )
        for i, (label, curve) in enumerate(curves.items()):
            top[side].stairs(
                weight * curve[side], edges, baseline=None, label=label, **style.line(i)
            )
        top[side].set(title=name, xlim=edges[[0, -1]], ylim=(0, None))
        pulls = np.sign(seen - mean) * np.sqrt(2 * special.kl_div(seen, mean + 1e-30).clip(0))
        bottom[side].stairs(pulls, edges, fill=True, color="0.6")
        reach = max(3.2, 1.1 * np.abs(pulls).max())
        bottom[side].set(xlabel="Mass", ylim=(-reach, reach))
    top[0].set_ylabel("Probes" if masses.weights is None else "Sum of weights")
    bottom[0].set_ylabel("Pull")
    top[0].legend()
    if Document(fit).failed[at]:
        failures.flag(top[1], fit)
    value = Number.of(*of_variable(fit, "efficiency", Quote(point=point))[:, flat])
    place = f"{typeset(bin_text(scenario.axes, flat))}: " * bool(at)
    figure.suptitle(f"{place}efficiency {value}")
    return figure
