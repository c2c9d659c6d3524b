"""A resonance peak above background, in the mass spectra of passing and of failing probes."""

from __future__ import annotations

from collections.abc import Mapping

from seleff._lazy import pm, pt
from seleff._typing import Array, Tensor
from seleff.models.families import EffectivePoisson
from seleff.models.priors import Names
from seleff.models.spectra import Spectrum

#: The parameters that are positive, with a log-normal prior; all others have a Normal one.
POSITIVE = {"width", "failed_width", "turn_on_width", "first", "middle", "last"}
POSITIVE |= {"alpha_left", "alpha_right", "power_left", "power_right"}
#: The background's parameters, of which each spectrum has its own.
BY_OUTCOME = {"slope", "turn_on", "turn_on_width", "first", "middle", "last"}


def tag_and_probe(
    counts: Array,
    data: Mapping[str, Array],
    priors: Mapping[str, Array],
    signal: Spectrum,
    background: Spectrum | None,
    weighted: bool = False,
    dims: Names = ("outcome", "mass"),
    bins: Names = (),
) -> Tensor:
    """counts ~ Poisson(s S + b B) in each spectrum, with the priors s^(a - 1) and b^(g - 1)."""
    known = {name: pm.Data(name, values) for name, values in data.items()}
    each, cells = (dims[0], *bins), (*dims, *bins)
    edges = pt.shape_padright(known["edges"][None], len(bins))
    p = known | shape_parameters(priors, each)

    # Those priors, for the sum s + b and the signal's share of it. The small rate makes the sum's
    # proper, and cancels in the efficiency.
    a, g = known["signal_events"], known["background_events"]
    events = pm.Gamma("events", a + g if background else a, known["rate"], dims=each)
    share = pm.Beta("signal_share", a, g, dims=each) if background else pt.ones_like(events)

    counted = events[:, None] * known.get("density", 1)  # weights may vary along the mass
    expected = counted * share[:, None] * normalised(signal(edges, p))
    if background:
        rest = counted * (1 - share)[:, None] * normalised(background(edges, p))
        expected += pm.Deterministic("background", rest, dims=cells)
    expected = pm.Deterministic("expected", expected, dims=cells)
    (EffectivePoisson if weighted else pm.Poisson)("counts", expected, observed=counts, dims=cells)

    found = pm.Deterministic("signal", known["scale"] * events * share, dims=each)
    return pm.Deterministic("efficiency", found[0] / (found[0] + found[1]), dims=bins)


def shape_parameters(priors: Mapping[str, Array], each: Names) -> dict[str, Tensor]:
    """Each prior is a median and a spread. The failing peak is tied to the passing one."""
    p = {}
    for name, numbers in priors.items():
        median, spread = (prior := pm.Data(f"{name}_prior", numbers))[0], prior[1]
        dims = each if name in BY_OUTCOME else each[1:]
        if name in POSITIVE:
            value = pm.LogNormal(name, pt.log(median), spread, dims=dims)
        else:
            value = pm.Normal(name, median, spread, dims=dims)
        p[name] = value[:, None] if name in BY_OUTCOME else value
    if "peak" in p:
        p["peak"] = pt.stack([p["peak"], p["peak"] + p["failed_shift"] * p["width"]])[:, None]
        p["width"] = pt.stack([p["width"], p["failed_width"] * p["width"]])[:, None]
    return p


def normalised(spectrum: Tensor) -> Tensor:
    """To a sum of 1. The floor keeps a peak that has left the window from dividing by zero."""
    spectrum = pt.maximum(spectrum, 0) + 1e-30
    return spectrum / spectrum.sum(axis=1, keepdims=True)
