"""Sampling one small posterior until it passes the check, or has cost too much."""

from __future__ import annotations

import itertools
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from seleff._typing import Array
from seleff.core import arviz_versions
from seleff.core.model_inputs import target_of
from seleff.core.nuts_runner import Runner
from seleff.core.persistent_nuts import has_mixed, until_mixed
from seleff.sampling import importance, nuts, plain
from seleff.sampling.bound import Bound
from seleff.sampling.lowering import HEIGHT
from seleff.sampling.peaks import missed
from seleff.sampling.target import Draws, Settings, Target

if TYPE_CHECKING:
    from seleff.core.scenario import Scenario

#: Above this, importance weights are not reliable (Vehtari et al., JMLR 25 (2024) 72).
MAX_PARETO_K = 0.7
#: The weights must be worth so many independent draws, in proportion to those asked for.
_EFFECTIVE, _IN_THE_TAILS, _USUAL_DRAWS = 750, 550, 4000
#: So many rounds of importance sampling give NUTS its coordinates.
_PILOT = 5


def sampled(runner: Runner, piece: Scenario) -> Draws:
    """By importance sampling if that is allowed and reliable, and else by NUTS.

    The statistics are those that are kept for each bin. With ``method="auto"`` they include
    ``bin_pareto_k``, which is NaN after NUTS.
    """
    target, settings = target_of(piece), runner.settings
    bound, scale = Bound(target), max(0.25, settings.chains * settings.draws / _USUAL_DRAWS)
    may_weigh = runner.method == "auto" and not any(rival.matters for rival in bound.rivals)
    rng = np.random.default_rng(settings.seed)
    rounds = importance.rounds(bound, rng, max(scale, 1) if may_weigh else 1, piece.spec.on_demand)
    for found in rounds if may_weigh else itertools.islice(rounds, _PILOT):
        if may_weigh and (draws := _if_reliable(bound, target, found, settings, piece, scale)):
            return draws
    if runner.sampler == "nutpie":
        run = partial(nuts.run, replace(importance.moved(target, found), peaks=False))
    else:
        run = partial(plain.run, target_of(piece, "pymc"))
    draws = until_mixed(run, runner, piece)
    draws = replace(draws, attrs=missed(bound.rivals, draws.posterior))
    return _for_one_bin(draws, np.nan if runner.method == "auto" else None)


def each_draw(draws: Draws, value: float) -> Array:
    """A figure of a whole bin as a statistic. Those follow the bins wherever they are selected."""
    return np.full(next(iter(draws.posterior.values())).shape[:2], value, np.float32)


def _if_reliable(
    bound: Bound,
    target: Target,
    found: importance.Weighed,
    settings: Settings,
    piece: Scenario,
    scale: float,
) -> Draws | None:
    weights, k = arviz_versions.smoothed_weights(found.log_weights)
    if not (k < MAX_PARETO_K and 1 / (weights @ weights) >= _EFFECTIVE * scale):
        return None
    if importance.least_tail_size(target, found.points, weights) < _IN_THE_TAILS * scale:
        return None
    draws = importance.resampled(bound, found, weights, settings)
    is_sound = "missed_peaks" not in draws.attrs and has_mixed(draws, piece)
    return _for_one_bin(draws, k) if is_sound else None


def _for_one_bin(draws: Draws, pareto_k: float | None) -> Draws:
    energy = draws.statistics["energy"]
    own = {"bin_diverging": draws.statistics["diverging"]}
    own["bin_energy"] = (energy - energy.mean()).astype(np.float32)
    if "missed_peaks" in draws.attrs:
        own["bin_missed_peaks"] = np.ones(energy.shape, bool)
    if pareto_k is not None:
        own["bin_pareto_k"] = each_draw(draws, pareto_k)
    return Draws({n: v for n, v in draws.posterior.items() if n != HEIGHT}, own, draws.dims)
