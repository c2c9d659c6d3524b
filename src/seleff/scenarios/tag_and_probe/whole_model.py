"""A `TagAndProbe` as a whole, from its bins, which need not have one model."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, NoReturn

import numpy as np

from seleff._errors import InputError
from seleff._memo import once
from seleff._typing import Array
from seleff._validate import Index
from seleff.core.axes import in_bin
from seleff.core.nuts_runner import Runner
from seleff.core.pieces import stacked
from seleff.core.spec import Hints, Known, ModelSpec, OnDemand
from seleff.core.tally import MassBins
from seleff.sampling.target import Draws
from seleff.scenarios.tag_and_probe import bin_fits, overrides
from seleff.scenarios.tag_and_probe.peak_model import CELLS
from seleff.scenarios.tag_and_probe.rivals import best_fit

if TYPE_CHECKING:
    from seleff.scenarios.tag_and_probe.scenario import TagAndProbe


@once
def odd_bins(scenario: TagAndProbe) -> dict[Index, TagAndProbe]:
    """The bins whose model is not that of the others: by an override, or for want of simulation."""
    model, indices = scenario.peak_model, [*overrides.by_index(scenario.overrides)]
    if model.simulation is not None and model.is_simulated:
        indices += [tuple(map(int, i)) for i in np.argwhere(model.simulation.thin)]
    return {index: bin_fits.one_bin(scenario, index) for index in indices}


def spec_of(scenario: TagAndProbe) -> ModelSpec:
    model, first = scenario.peak_model, (0,) * len(scenario.axes)
    hints = Hints(
        target_accept=0.95 if "turn_on" in model.shape_priors else 0.9,
        coordinates=model.coordinates,
        in_pieces=partial(_sampled, scenario),
        target=lambda: best_fit(bin_fits.one_bin(scenario, first)).target,
    )
    spec, odd = model.spec(hints), odd_bins(scenario)
    has_background = any(one.peak_model.has_background for one in (scenario, *odd.values()))
    spectra = {
        name: OnDemand(CELLS, partial(bin_fits.spectrum, scenario, name))
        for name in bin_fits.SPECTRA[: 1 + has_background]
    }
    spec = replace(spec, on_demand=spectra)
    if not odd:
        return spec
    counts, seen = (
        np.array(v) for v in (spec.counts["counts"].passed, spec.counts["counts"].total)
    )
    for index, piece in odd.items():
        window, own = bin_fits.window_of(piece, scenario), piece.spec.counts["counts"]
        in_bin(seen, index)[:] = 0
        in_bin(counts, index)[:, window], in_bin(seen, index)[:, window] = own.passed, own.total
    observed = {"counts": replace(spec.counts["counts"], passed=counts, total=seen)}
    specs = [spec] * (len(odd) < math.prod(scenario.bin_shape)) + [one.spec for one in odd.values()]
    return replace(
        spec,
        write=_refuse_one_model,
        numbers={**spec.inputs, "counts": Known(counts, CELLS, "observed_data")},
        likelihood=lambda: observed,
        monitored=tuple(dict.fromkeys(name for one in specs for name in one.monitored)),
        has_user_code=any(one.has_user_code for one in specs),
    )


def mass_bins(scenario: TagAndProbe) -> MassBins:
    model, weights = scenario.peak_model, None
    if scenario.total_sumw2 is not None:
        weights = np.array(model.events.weights)
        for index, piece in odd_bins(scenario).items():
            window = bin_fits.window_of(piece, scenario)
            in_bin(weights, index)[:, window] = piece.peak_model.events.weights
    windows = np.multiply.outer(scenario.edges[[0, -1]], np.ones(scenario.bin_shape))
    for index, piece in odd_bins(scenario).items():
        in_bin(windows, index)[:] = piece.edges[[0, -1]]
    return MassBins(scenario.edges, weights, model.has_background, windows)


def settings(scenario: TagAndProbe) -> Array | None:
    """Per bin, its overrides in words."""
    words = np.full(scenario.bin_shape, "", object)
    for index, changes in overrides.by_index(scenario.overrides).items():
        words[index] = overrides.in_words(changes)
    return words if scenario.overrides else None


def _sampled(scenario: TagAndProbe, runner: Runner) -> Draws:
    pieces = bin_fits.draws_of(scenario, runner, range(math.prod(scenario.bin_shape)))
    return stacked([*pieces.values()], scenario.bin_shape)


def _refuse_one_model(_: object) -> NoReturn:
    raise InputError(
        "these bins have different shapes or windows, and so no one model; build each alone, with "
        "its own settings"
    )
