"""Running NUTS until its draws pass the check, or have cost too much."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from seleff.core.diagnostics import MAX_DIVERGENT, MAX_RHAT, MIN_ESS, Diagnostics, rhat_limit
from seleff.sampling.target import Draws, Settings

if TYPE_CHECKING:
    from seleff.core.nuts_runner import Runner
    from seleff.core.scenario import Scenario

#: NUTS's steps for each draw that is kept, in all runs together. Most bins take under 100.
_MOST_STEPS = 400
#: Smaller steps are not tried beyond this acceptance rate, nor after this share of divergences.
_HIGHEST_RATE, _HOPELESS = 0.995, 0.05


def until_mixed(run: Callable[[Settings], Draws], runner: Runner, scenario: Scenario) -> Draws:
    """A run that diverges is repeated with smaller steps, and a slowly mixing one continued."""
    hints, wanted = scenario.spec.hints, runner.settings.draws
    tune, rate = runner.tune or hints.tune, runner.target_accept or hints.target_accept
    every, spent = 1, 0.0
    runs = run(replace(runner.settings, tune=tune, target_accept=rate))
    for attempt in itertools.count():
        draws, steps = runs.thinned(every), runs.statistics["n_steps"].mean()
        if hints.completed is not None:
            draws = hints.completed(draws, np.random.default_rng([runner.settings.seed, 1]))
        cost = steps * (every + tune / wanted)
        spent += cost / (1 + (every > 1))
        diverges = draws.statistics["diverging"].mean() > MAX_DIVERGENT
        if runner.tune or (runner.target_accept if diverges else has_mixed(draws, scenario)):
            break
        is_hopeless = runs.statistics["diverging"].mean() > _HOPELESS or rate > _HIGHEST_RATE
        if spent + cost * (1 + diverges) > _MOST_STEPS or (diverges and is_hopeless):
            break
        rate = 1 - (1 - rate) / 5 if diverges else rate
        settings = replace(runner.apart(attempt).settings, draws=every * wanted, tune=tune)
        more = run(replace(settings, target_accept=rate))
        runs, every = (more, every) if diverges else (runs.followed_by(more), 2 * every)
    return draws


def has_mixed(draws: Draws, scenario: Scenario) -> bool:
    """Whether the check's limits are met. A fit of few draws cannot meet them, and is let be."""
    judged = [draws.posterior[name] for name in (scenario.quantity, *scenario.spec.monitored)]
    values = np.concatenate([v.reshape(*v.shape[:2], -1) for v in judged], axis=2)
    if values.shape[0] * values.shape[1] < 5 * MIN_ESS:
        return True
    found = Diagnostics.of(values)
    limit = rhat_limit(values.shape[2], len(values)) if scenario.axes else MAX_RHAT
    sizes = np.minimum(found.ess_bulk, found.ess_tail)
    return bool(found.r_hat.max() <= limit and sizes.min() >= MIN_ESS)
