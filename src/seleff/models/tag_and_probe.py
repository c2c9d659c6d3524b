"""A resonance peak above background, in the mass spectra of passing and of failing probes."""

from __future__ import annotations

from collections.abc import Mapping

from seleff._lazy import pm, pt
from seleff._typing import Array, Tensor
from seleff.models.families import EffectivePoisson
from seleff.models.priors import Names
from seleff.models.spectra import Spectrum, normalised

#: The parameters that are positive, with a log-normal prior. Most others have a Normal one.
POSITIVE = {"width", "failed_width", "turn_on_width", "first", "middle", "last"}
POSITIVE |= {
    "alpha_left",
    "alpha_right",
    "power_left",
    "power_right",
    "shoulder_width",
    "failed_tails",
}
#: Those between 0 and 1, with a Beta prior.
SHARES = {"shoulder"}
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
    expected = peak = counted * share[:, None] * normalised(signal(edges, p))
    if background:
        rest = counted * (1 - share)[:, None] * normalised(background(edges, p))
        expected = peak + pm.Deterministic("background", rest, dims=cells)
    expected = pm.Deterministic("expected", expected, dims=cells)
    family = EffectivePoisson if weighted else pm.Poisson
    seen = family("counts", expected, observed=counts, dims=cells)
    if "simulated_events" in known:
        variance = peak * counted * (share / known["simulated_events"])[:, None]
        # Else a template's empty tail could stand for any count, once there is no background.
        variance /= 1 + 0.1 * variance / expected**2
        pm.Potential("finite_simulation", finite_simulation(seen, expected, variance))

    found = pm.Deterministic("signal", known["scale"] * events * share, dims=each)
    return pm.Deterministic("efficiency", found[0] / (found[0] + found[1]), dims=bins)


def finite_simulation(counts: Tensor, expected: Tensor, variance: Tensor) -> Tensor:
    """What the log-likelihood gains if each mass bin's signal has this variance.

    Each bin's expectation is scaled by its best factor 1 + pull (Barlow and Beeston, in the form of
    Dembinski and Abdelmotteleb, Eur. Phys. J. C 82 (2022) 1043). A template is only a shape, so the
    sum of these changes is held at zero. Smearing evens out about half of each bin's scatter, so
    this would reward a larger signal for scatter that is not there; the last term takes that back.
    """
    simulated = expected**2 / variance
    pull = (counts - expected) / (expected + simulated)
    gain = (counts + simulated) * pt.log1p(pull) - (counts - expected)
    leeway = (variance * expected / (variance + expected)).sum(axis=1)
    held = (expected * pull).sum(axis=1) ** 2 / (2 * leeway)
    return gain.sum(axis=1) - held - (variance / (variance + expected)).sum(axis=1) / 4


def shape_parameters(priors: Mapping[str, Array], each: Names) -> dict[str, Tensor]:
    """Each prior is a centre and a spread. The failing peak is tied to the passing one."""
    p = {}
    for name, numbers in priors.items():
        centre, spread = (prior := pm.Data(f"{name}_prior", numbers))[0], prior[1]
        dims = each if name in BY_OUTCOME else each[1:]
        if name in POSITIVE:
            value = pm.LogNormal(name, pt.log(centre), spread, dims=dims)
        elif name in SHARES:
            value = pm.Beta(name, mu=centre, sigma=spread, dims=dims)
        else:
            value = pm.Normal(name, centre, spread, dims=dims)
        p[name] = value[:, None] if name in BY_OUTCOME else value
    if "peak" in p:
        p["peak"] = pt.stack([p["peak"], p["peak"] + p["failed_shift"] * p["width"]])[:, None]
        p["width"] = pt.stack([p["width"], p["failed_width"] * p["width"]])[:, None]
    return p
