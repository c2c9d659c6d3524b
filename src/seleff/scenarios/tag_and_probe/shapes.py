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
from seleff.models.tag_and_probe import POSITIVE, SHARES

if TYPE_CHECKING:
    from seleff.scenarios.tag_and_probe.scenario import TagAndProbe

_PEAK = ("peak", "width", "failed_shift", "failed_width")
_TAILS = ("alpha_left", "alpha_right", "power_left", "power_right")
_SHOULDER = ("failed_tails", "shoulder", "shoulder_offset", "shoulder_width")
#: The spread of the amount of radiation around that of the simulation.
_RADIATION = 0.45
#: Fewer cannot tell shapes apart.
FEWEST_EDGES = 8
#: The shapes that are fitted unless others are named.
DEFAULTS = {"signal": "radiative", "background": "sculpted"}
#: Each shape with its parameters.
SIGNALS: dict[str, tuple[Any, tuple[str, ...]]] = {
    "radiative": (spectra.radiative, _PEAK + _TAILS + _SHOULDER),
    "gaussian": (spectra.gaussian, _PEAK),
    "crystal-ball": (spectra.crystal_ball, _PEAK + _TAILS),
    "voigt": (spectra.voigt, _PEAK),
}
BACKGROUNDS: dict[str, tuple[Any, tuple[str, ...]]] = {
    "exponential": (spectra.exponential, ("slope",)),
    "bernstein": (spectra.bernstein, ("first", "middle", "last")),
    "cms": (spectra.cms, ("slope", "turn_on", "turn_on_width")),
    "sculpted": (spectra.cms, ("slope", "turn_on", "turn_on_width")),
    "none": (None, ()),
}


def has_even_bins(edges: Array) -> bool:
    return bool(np.ptp(widths := np.diff(edges)) < 1e-4 * widths[0])


def signal_shape(
    signal: Any, smear: bool, edges: Array, is_simulated: bool
) -> tuple[Any, tuple[str, ...]]:
    smeared = spectra.smeared_on_even_bins if has_even_bins(edges) else spectra.smeared
    if is_simulated:
        return spectra.simulated(smeared), (*_PEAK, "radiation")
    if isinstance(signal, np.ndarray):
        return (smeared, _PEAK) if smear else (spectra.signal_template, ())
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
    names: tuple[str, ...], edges: Array, smear: bool, background: Any, own: Mapping[str, Any]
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
        "failed_tails": (1.1, 0.25),
        "shoulder": (0.2, np.sqrt(0.16 / 3.5)),  # Beta(1/2, 2), which favours none at all
        "shoulder_offset": (-0.27 * window, 0.05 * window),
        "shoulder_width": (0.12 * window, 0.25),
        "radiation": (0, _RADIATION),
        "slope": (0, 3 / window),
        "turn_on": (low + 0.1 * window, 0.25 * window),
        "turn_on_width": (0.25 * window, 0.7),
        **dict.fromkeys(("first", "middle", "last"), (1, 1.5)),
    }
    if isinstance(background, str) and background == "sculpted":
        # A falling background that the cuts thin out. A sharp turn-on would mimic the peak's flank.
        defaults["slope"] = (-1.5 / window, 2.4 / window)
        defaults["turn_on"] = (low + 0.17 * window, 0.3 * window)
        defaults["turn_on_width"] = (0.22 * window, 0.3)
    priors = {name: np.array(defaults[name], dtype=float) for name in names}
    for name, pair in own.items():
        if choose("parameter", name, defaults) in priors:  # the others serve alternative shapes
            priors[name] = np.array(pair, dtype=float)
    if smear and "peak" in priors and np.any(np.abs(priors["peak"][0]) > window / 2):
        raise InputError(
            "a template's peak is its shift, near 0, and not a mass; change or drop its prior"
        )
    return priors


def as_priors(given: Any, bins: Shape) -> dict[str, Any] | None:
    """Each as two numbers, or as an array shaped (2, *bins)."""
    if not isinstance(given or {}, Mapping):
        raise InputError(f"priors must be a dict such as {{'peak': (91.2, 1)}}, got {given!r:.60}")
    found: dict[str, Any] = {}
    for name, pair in (given or {}).items():
        parts = [as_numbers(f"the prior of {name}", v) for v in pair] if np.iterable(pair) else []
        if len(parts) != 2 or any(part.shape not in ((), bins) for part in parts):
            raise InputError(
                f"the prior of {name} must be (median, spread), each one number or one for each "
                f"bin, of shape {bins}; got {pair!r:.60}"
            )
        centre, spread = numbers = np.array(np.broadcast_arrays(*parts))
        is_bad = ~np.isfinite(centre + spread) | (spread <= 0) | (name in POSITIVE) & (centre <= 0)
        if np.any(is_bad):
            raise InputError(f"the prior of {name} must be (median, spread > 0), got {pair!r:.60}")
        if name in SHARES and np.any(spread**2 >= centre * (1 - centre)):
            raise InputError(f"no share between 0 and 1 has the mean and spread {pair!r:.60}")
        found[name] = numbers if numbers.ndim > 1 else tuple(numbers.tolist())
    return found or None


def as_template(name: str, values: Any, shape: Shape, empty: Any) -> Array:
    """A spectrum for all bins or for each, as one for each."""
    template = as_numbers(name, values)
    if template.shape not in (shape, shape[:1]):
        raise InputError(f"{name} has shape {template.shape}, but the spectra have {shape}")
    template = np.broadcast_to(template.T, shape[::-1]).T
    template = np.where(empty & ~template.any(axis=0), 1, without_deficits(template, axis=0))
    refuse(template.sum(axis=0) == 0, lambda _: f"the template {name} is empty; merge bins")
    return np.asarray(template)


def replacing(scenario: TagAndProbe, changes: Mapping[str, Any]) -> dict[str, Any]:
    """These changes, and the end of whatever belonged to the shapes that they replace."""
    implied: dict[str, Any] = {}
    if "background" in changes and not np.ndim(changes["background"]):
        implied["failed_background"] = None
    if isinstance(changes.get("signal"), str) or callable(changes.get("signal")):
        implied |= {"failed_signal": None, "smear": False}
    if "signal" in changes or changes.get("simulation") is False:
        implied["simulation"] = None
    elif changes.get("simulation") is not None:
        implied |= {"signal": DEFAULTS["signal"], "failed_signal": None, "smear": False}
    after = {"smear": scenario.smear, "simulation": scenario.simulation} | implied | {**changes}
    if (scenario.smear or bool(scenario.simulation)) != (
        after["smear"] or bool(after["simulation"])
    ):
        # A template's peak and width are a shift and a smearing, so their priors do not carry.
        own = (scenario.priors or {}).items()
        implied["priors"] = {name: v for name, v in own if name not in ("peak", "width")}
    return implied | {name: v for name, v in changes.items() if v is not False or name == "smear"}


def alternatives(scenario: TagAndProbe) -> dict[str, dict[str, Any]]:
    """Each other built-in background and some other signals, as the arguments to change."""
    if len(scenario.edges) < FEWEST_EDGES:
        raise InputError(
            "so few mass bins cannot tell shapes apart; for sidebands, vary the window"
        )
    signal, background = (
        v if isinstance(v, str) else "" for v in (scenario.signal, scenario.background)
    )
    found: dict[str, dict[str, Any]] = {
        name: {"background": name}
        for name in ("exponential", "bernstein", "cms")
        if name != background and (name, background) != ("cms", "sculpted")
    }
    if scenario.simulation is not None:
        # A formula knows less than the simulation: it can take a passing shoulder for background.
        free = {**(scenario.priors or {}), "radiation": (0, 3 * _RADIATION)}
        return found | {"free radiation": {"priors": free}} | _for_formulas(scenario)
    simpler = "voigt" if scenario.natural_width else "gaussian"
    other = "crystal-ball" if signal != "crystal-ball" else simpler
    found[other] = {"signal": other}
    return found | ({} if signal == "radiative" else {"default": dict(DEFAULTS)})


def _for_formulas(scenario: TagAndProbe) -> dict[str, dict[str, Any]]:
    """Another signal for the bins that have the default formula in place of their templates."""
    assert scenario.peak_model.simulation is not None
    own, has_formula = scenario.overrides or (), np.array(scenario.peak_model.simulation.thin)
    for entry in own:
        has_formula[entry["bins"]] |= "signal" in entry or "simulation" in entry
    new = [{"bins": tuple(map(int, i)), "signal": "crystal-ball"} for i in np.argwhere(has_formula)]
    return {"crystal-ball": {"overrides": [*own, *new]}} if new else {}
