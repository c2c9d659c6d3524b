"""Sampling one small posterior until it passes the check, or has cost too much."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from seleff._typing import Array
from seleff.core import arviz_versions
from seleff.core.diagnostics import MAX_DIVERGENT, MAX_RHAT, MIN_ESS, Diagnostics
from seleff.core.model_inputs import target_of
from seleff.core.nuts_runner import Runner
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
#: NUTS's steps for each draw that is kept, in all runs together. Most bins take under 100.
_MOST_STEPS = 400
#: Smaller steps are not tried beyond this acceptance rate, nor after this share of divergences.
_HIGHEST_RATE, _HOPELESS = 0.995, 0.05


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
    draws = _by_nuts(run, runner, piece)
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
    is_sound = "missed_peaks" not in draws.attrs and _has_mixed(draws, piece)
    return _for_one_bin(draws, k) if is_sound else None


def _by_nuts(run: Callable[[Settings], Draws], runner: Runner, piece: Scenario) -> Draws:
    """A run that diverges is repeated with smaller steps, and a slowly mixing one continued."""
    hints, wanted = piece.spec.hints, runner.settings.draws
    tune, rate = runner.tune or hints.tune, runner.target_accept or hints.target_accept
    every, spent = 1, 0.0
    runs = run(replace(runner.settings, tune=tune, target_accept=rate))
    for attempt in itertools.count():
        draws, steps = runs.thinned(every), runs.statistics["n_steps"].mean()
        cost = steps * (every + tune / wanted)
        spent += cost / (1 + (every > 1))
        diverges = draws.statistics["diverging"].mean() > MAX_DIVERGENT
        if runner.tune or (runner.target_accept if diverges else _has_mixed(draws, piece)):
            break
        is_hopeless = runs.statistics["diverging"].mean() > _HOPELESS or rate > _HIGHEST_RATE
        if spent + cost * (1 + diverges) > _MOST_STEPS or (diverges and is_hopeless):
            break
        rate = 1 - (1 - rate) / 5 if diverges else rate
        settings = replace(runner.apart(attempt).settings, draws=every * wanted, tune=tune)
        more = run(replace(settings, target_accept=rate))
        runs, every = (more, every) if diverges else (runs.followed_by(more), 2 * every)
    return draws


def _has_mixed(draws: Draws, piece: Scenario) -> bool:
    """Whether the check's limits are met. A fit of few draws cannot meet them, and is let be."""
    judged = [draws.posterior[name] for name in (piece.quantity, *piece.spec.monitored)]
    values = np.concatenate([v.reshape(*v.shape[:2], -1) for v in judged], axis=2)
    if values.shape[0] * values.shape[1] < 5 * MIN_ESS:
        return True
    found = Diagnostics.of(values)
    sizes = np.minimum(found.ess_bulk, found.ess_tail)
    return bool(found.r_hat.max() <= MAX_RHAT and sizes.min() >= MIN_ESS)


def _for_one_bin(draws: Draws, pareto_k: float | None) -> Draws:
    energy = draws.statistics["energy"]
    own = {"bin_diverging": draws.statistics["diverging"]}
    own["bin_energy"] = (energy - energy.mean()).astype(np.float32)
    if "missed_peaks" in draws.attrs:
        own["bin_missed_peaks"] = np.ones(energy.shape, bool)
    if pareto_k is not None:
        own["bin_pareto_k"] = each_draw(draws, pareto_k)
    return Draws({n: v for n, v in draws.posterior.items() if n != HEIGHT}, own, draws.dims)
