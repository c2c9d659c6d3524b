"""What the options say of the curve or the peak that is fitted to the counts."""

from __future__ import annotations

from argparse import Namespace
from typing import Any

from seleff._errors import InputError
from seleff._wording import argument
from seleff.core.axes import Axis
from seleff.readers.model_values import edges_in
from seleff.scenarios.tag_and_probe.mass_axis import is_named_as_mass

_OF_A_CURVE = ("rising", "falling", "floor")
OF_A_PEAK = ("background", "mass", "window", "natural_width", "simulation")
_MASS_BINS = 60


def check_fit_options(options: Namespace, has_peak: bool) -> None:
    if any(getattr(options, name) for name in _OF_A_CURVE) and not options.turn_on:
        raise InputError(
            "--falling, --rising and --floor belong to a turn-on; give its shape with --turn-on"
        )
    for name in OF_A_PEAK:
        if getattr(options, name) and not has_peak:
            raise InputError(f"{argument(name)} needs --tag-and-probe")
    if options.of and not options.tis:
        raise InputError("--of belongs to TISTOS; give the TIS condition with --tis")
    if options.turn_on and has_peak:
        raise InputError(
            "give either --turn-on or --tag-and-probe and its options, such as --window"
        )


def curve_arguments(options: Namespace) -> dict[str, Any]:
    """Those of `TurnOn`."""
    return {"shape": options.turn_on} | {n: True for n in _OF_A_CURVE if getattr(options, n)}


def peak_arguments(options: Namespace) -> dict[str, Any]:
    """Those of `TagAndProbe` that were given."""
    given = {name: getattr(options, name) for name in ("background", "natural_width", "window")}
    given["signal"] = None if options.tag_and_probe is True else options.tag_and_probe
    return {name: value for name, value in given.items() if value is not None}


def reads_events(options: Namespace) -> bool:
    return bool(options.passed and not (options.total or options.failed))


def has_mass_among_x(options: Namespace) -> bool:
    if options.mass:
        return options.mass in (options.x or ())
    return any(is_named_as_mass(Axis(name, [0, 1])) for name in options.x or ())


def with_mass_bins(options: Namespace) -> Namespace:
    """The options of events whose peak is fitted, with the mass as an --x if it was none."""
    takes_the_first = options.tag_and_probe and options.x and not (options.mass or options.pairs)
    if not reads_events(options) or has_mass_among_x(options) or takes_the_first:
        return options
    name = options.mass or "mass"
    if not options.window:
        raise InputError(f"give the range of {name} to fit, as in --window 60 120")
    low, high = (f"{end:.15g}" for end in options.window)
    if not options.window[0] < options.window[1]:
        raise InputError(f"--window runs from {low} to {high}; give the lower end first")
    more = {
        "x": [name, *(options.x or ())],
        "bins": [f"{_MASS_BINS}:{low}:{high}", *(options.bins or ())],
        "selection": [
            *(options.selection or ()),
            f"{low} <= ({name}) < {high}".replace("(mass)", "mass"),
        ],
    }
    return Namespace(**vars(options) | more | {"mass": name})


def axes_of_spectra(options: Namespace) -> list[dict[str, Any]]:
    """For histograms whose names only number the bins, --x and --bins give names and edges."""
    if len(options.x or ()) != len(options.bins or ()):
        raise InputError("give one --bins for each --x")
    pairs = zip(options.x or (), options.bins or (), strict=True)
    return [{"name": name, "edges": list(map(float, edges_in(text)))} for name, text in pairs]
