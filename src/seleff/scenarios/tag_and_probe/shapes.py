"""Which shapes a tag-and-probe fit has, and the priors of their parameters."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from seleff._errors import InputError, choose
from seleff._typing import Array, Shape
from seleff._validate import as_numbers, refuse
from seleff.core.weight_sums import without_deficits
from seleff.models import spectra
from seleff.models.tag_and_probe import POSITIVE

if TYPE_CHECKING:
    from seleff.scenarios.tag_and_probe.scenario import TagAndProbe

_PEAK = ("peak", "width", "failed_shift", "failed_width")
_TAILS = ("alpha_left", "alpha_right", "power_left", "power_right")
#: Each shape with its parameters.
SIGNALS: dict[str, tuple[Any, tuple[str, ...]]] = {
    "gaussian": (spectra.gaussian, _PEAK),
    "crystal-ball": (spectra.crystal_ball, _PEAK + _TAILS),
    "voigt": (spectra.voigt, _PEAK),
}
BACKGROUNDS: dict[str, tuple[Any, tuple[str, ...]]] = {
    "exponential": (spectra.exponential, ("slope",)),
    "bernstein": (spectra.bernstein, ("first", "middle", "last")),
    "cms": (spectra.cms, ("slope", "turn_on", "turn_on_width")),
    "none": (None, ()),
}


def signal_shape(signal: Any, smear: bool) -> tuple[Any, tuple[str, ...]]:
    if isinstance(signal, np.ndarray):
        return (spectra.smeared, _PEAK) if smear else (spectra.signal_template, ())
    if smear:
        raise InputError("smear shifts and smears a template; give the template as signal")
    if callable(signal):
        return spectra.own_signal(signal), _PEAK
    return SIGNALS[choose("signal", signal, SIGNALS)]


def background_shape(background: Any) -> tuple[Any, tuple[str, ...]]:
    if isinstance(background, np.ndarray):
        return spectra.background_template, ()
    if callable(background):
        return spectra.own_background(background), ("slope",)
    return BACKGROUNDS[choose("background", background, BACKGROUNDS)]


def priors_of(
    names: tuple[str, ...], edges: Array, smear: bool, own: Mapping[str, Any]
) -> dict[str, Array]:
    """(median, spread) of each parameter. The defaults know only the window, so units cancel."""
    low, window = edges[0], np.ptp(edges)
    defaults = {
        "peak": (0, 0.02 * window) if smear else (low + window / 2, 0.15 * window),
        "width": ((0.01 if smear else 0.05) * window, 0.7),
        "failed_shift": (0, 0.5),
        "failed_width": (1, 0.3),
        **dict.fromkeys(_TAILS[:2], (1.5, 0.4)),
        **dict.fromkeys(_TAILS[2:], (4, 0.8)),
        "slope": (0, 3 / window),
        "turn_on": (low + 0.1 * window, 0.25 * window),
        "turn_on_width": (0.25 * window, 0.7),
        **dict.fromkeys(("first", "middle", "last"), (1, 1.5)),
    }
    priors = {name: np.array(defaults[name], dtype=float) for name in names}
    for name, pair in own.items():
        numbers = as_numbers(f"the prior of {choose('parameter', name, defaults)}", pair)
        if numbers.shape != (2,) or numbers[1] <= 0 or (name in POSITIVE and numbers[0] <= 0):
            raise InputError(f"the prior of {name} must be (median, spread > 0), got {pair!r:.60}")
        if name in priors:  # the others serve alternative shapes
            priors[name] = numbers
    return priors


def as_template(name: str, values: Any, shape: Shape, empty: Any) -> Array:
    """A spectrum for all bins or for each, as one for each."""
    template = as_numbers(name, values)
    if template.shape not in (shape, shape[:1]):
        raise InputError(f"{name} has shape {template.shape}, but the spectra have {shape}")
    template = np.broadcast_to(template.T, shape[::-1]).T
    template = np.where(empty & ~template.any(axis=0), 1, without_deficits(template, axis=0))
    refuse(template.sum(axis=0) == 0, lambda _: f"the template {name} is empty; merge bins")
    return np.asarray(template)


def alternatives(scenario: TagAndProbe) -> dict[str, dict[str, Any]]:
    """Each other built-in background and one other signal, as the arguments to change."""
    if len(scenario.edges) < 8:
        raise InputError(
            "so few mass bins cannot tell shapes apart; for sidebands, vary the window"
        )
    own = [v for v in (scenario.signal, scenario.background) if isinstance(v, str)]
    found: dict[str, dict[str, Any]] = {
        name: {"background": name, "failed_background": None}
        for name in ("exponential", "bernstein", "cms")
        if name not in own
    }
    signal = (
        "crystal-ball"
        if "crystal-ball" not in own
        else "voigt"
        if scenario.natural_width
        else "gaussian"
    )
    # A smeared template's peak and width are a shift and a smearing, so their priors do not carry.
    theirs = ("peak", "width") * scenario.smear
    priors = {name: v for name, v in (scenario.priors or {}).items() if name not in theirs}
    return found | {
        signal: {"signal": signal, "failed_signal": None, "smear": False, "priors": priors}
    }
