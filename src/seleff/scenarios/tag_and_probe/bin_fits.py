"""Each bin as a fit of its own: its draws, and the spectra that they stand for."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from seleff._errors import InputError, silenced
from seleff._memo import remembered
from seleff._typing import Array
from seleff._validate import Index
from seleff.core import single_bin
from seleff.core.axes import bin_name
from seleff.core.model_inputs import plain_target
from seleff.core.nuts_runner import Runner
from seleff.core.pieces import sampled_apart
from seleff.core.single_bin import each_draw
from seleff.sampling.bound import Bound
from seleff.sampling.target import Draws
from seleff.scenarios.tag_and_probe import overrides, shapes
from seleff.scenarios.tag_and_probe.best_fit import in_coordinates
from seleff.scenarios.tag_and_probe.coordinates import unconstrained
from seleff.scenarios.tag_and_probe.rivals import best_fit, largest_shift, p_value

if TYPE_CHECKING:
    from seleff.scenarios.tag_and_probe.scenario import TagAndProbe

SPECTRA = ("expected", "background")
#: These can lie so close to 1 that single precision would not do.
_IN_DOUBLE = ("efficiency", "signal_share")
_DRAWS_TESTED = 400


def one_bin(scenario: TagAndProbe, index: Index) -> TagAndProbe:
    """A bin as a scenario of its own, with its overrides applied."""
    if scenario.fitted is not None:  # whose draws need not come along
        return one_bin(scenario.fitted.scenario, index)  # type: ignore[arg-type]
    try:
        with silenced():
            return remembered(scenario, ("bin", index), lambda: _alone(scenario, index))
    except InputError as error:
        raise InputError(f"{bin_name(scenario.axes, index)}: " * bool(index) + str(error)) from None


def _alone(scenario: TagAndProbe, index: Index) -> TagAndProbe:
    alone = scenario[index] if scenario.axes else scenario
    if not (changes := overrides.by_index(alone.overrides).get(())):
        return alone
    if "window" in changes:
        overrides.require_inside(changes["window"], alone.edges)
    plain = alone.replace(overrides=None)
    kept = shapes.replacing(plain, {n: v for n, v in changes.items() if n != "priors"})
    priors = kept.get("priors", plain.priors)
    return plain.from_scenario(plain, **overrides.merged({"priors": priors}, changes))


def draws_of(scenario: TagAndProbe, runner: Runner, numbers: Collection[int]) -> dict[int, Draws]:
    """The draws of the bins with these flat numbers."""
    every = list(np.ndindex(scenario.bin_shape))
    pieces = {number: one_bin(scenario, every[number]) for number in numbers}
    if runner.executor is None and len(pieces) > 1:  # compile here, where it can be shown
        for piece in {piece.spec.recipe: piece for piece in pieces.values()}.values():
            largest_shift(piece)
            best_fit(piece)
    return sampled_apart(runner, _sampled, pieces, scenario.axes)


def _sampled(runner: Runner, piece: TagAndProbe) -> Draws:
    return kept(piece, single_bin.sampled(runner, piece))


def kept(piece: TagAndProbe, draws: Draws) -> Draws:
    """What a fit keeps of a bin: not its spectra, but their goodness of fit."""
    posterior = {name: values for name, values in draws.posterior.items() if name not in SPECTRA}
    step = max(1, posterior["efficiency"].size // _DRAWS_TESTED)
    some = {n: v.reshape(-1, *v.shape[2:])[::step] for n, v in posterior.items()}
    figures = {
        "bin_p_value": p_value(piece, _variables(piece, some)),
        "bin_shape_shift": largest_shift(piece) / max(posterior["efficiency"].std(), 1e-300),
    }
    posterior = {n: v if n in _IN_DOUBLE else v.astype(np.float32) for n, v in posterior.items()}
    if piece.undefined:
        posterior["efficiency"] = np.nan * posterior["efficiency"]
    statistics = {name: each_draw(draws, value) for name, value in figures.items()}
    return replace(draws, posterior=posterior, statistics={**draws.statistics, **statistics})


def spectrum(scenario: TagAndProbe, name: str, index: Index, draws: Mapping[str, Array]) -> Array:
    """The "expected" or the "background" counts of some draws; NaN outside the bin's window."""
    piece = one_bin(scenario, index)
    values = np.full((len(draws["events"]), 2, len(scenario.edges) - 1), np.nan)
    values[..., window_of(piece, scenario)] = _variables(piece, draws).get(name, 0)
    return values


def _variables(piece: TagAndProbe, draws: Mapping[str, Array]) -> dict[str, Array]:
    """All the model's variables, from draws of its free ones."""
    free = (unconstrained(name, draws[name]) for name in piece.peak_model.free)
    points = np.column_stack([values.reshape(len(values), -1) for values in free])
    target, size = plain_target(piece, "nutpie"), points.shape[1]
    target = replace(target, numbers={**target.numbers, "soft": 0 * target.numbers["soft"]})
    return Bound(in_coordinates(target, np.zeros(size), np.eye(size))).expand_each(points)


def window_of(piece: TagAndProbe, scenario: TagAndProbe) -> slice:
    """Which of the scenario's mass bins one of its bins is fitted in."""
    return slice(*np.searchsorted(scenario.edges, piece.edges[[0, -1]]))
