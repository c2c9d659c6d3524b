"""Roughly where a turn-on's parameters lie, so that every chain starts on the right slope."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from seleff._typing import Array
from seleff.distributions.beta import Beta
from seleff.inference.inputs import Guide

if TYPE_CHECKING:
    from seleff.scenarios.turn_on import TurnOn

_PLACES = (np.arange(24) + 0.5) / 24


def guides(turn_on: TurnOn, floor_prior: Beta, has_curve: bool) -> dict[str, Guide]:
    """From the peak of a coarse copy of the posterior."""
    from scipy.optimize import differential_evolution

    extra = turn_on.parameters or {}
    names = ["midpoint", "width", "plateau", *["floor"] * turn_on.floor, *extra]
    counts, plateau_prior = turn_on._effective, Beta._like(turn_on._prior)
    edges = (turn_on.edges - turn_on.edges[0]) / np.ptp(turn_on.edges)
    x = edges[:-1, None] + np.diff(edges)[:, None] * _PLACES

    def log_posterior(points: Array) -> Array:
        v = {name: column[:, None] for name, column in zip(names, points.T, strict=True)}
        z = (x - (0.5 + v["midpoint"][..., None] / 2)) * 20 * np.exp(-1.25 * v["width"][..., None])
        own = {name: (mean + std * v[name])[..., None] for name, (mean, std) in extra.items()}
        on = turn_on._curve.values(z, own).mean(axis=-1)
        floor = special.expit(v["floor"]) if turn_on.floor else 0
        p = np.clip(special.expit(v["plateau"]) * (floor + (1 - floor) * on), 1e-30, 1 - 1e-15)
        terms = [(counts.passed, counts.failed, special.logit(p) - counts.shift)]
        terms.append((plateau_prior.a, plateau_prior.b, v["plateau"]))
        if turn_on.floor:
            terms.append((floor_prior.a, floor_prior.b, v["floor"]))
        total = sum(
            (a * special.log_expit(t) + b * special.log_expit(-t)).sum(axis=1) for a, b, t in terms
        )
        pulls = sum(v[name][:, 0] ** 2 / 2 for name in ("midpoint", "width", *extra))
        return np.asarray(np.nan_to_num(total - pulls, nan=-1e300))

    if not has_curve:
        return {name: Guide(np.array(0.0), np.array(1.0)) for name in names}
    bounds = [(-25, 25) if name in ("plateau", "floor") else (-6, 6) for name in names]
    peak = differential_evolution(
        lambda points: -log_posterior(points.T),
        bounds,
        rng=0,
        vectorized=True,
        updating="deferred",
        polish=False,
        tol=0,
        atol=0.3,
        maxiter=300,
    )
    # How far each parameter can move alone before the log posterior drops by one half.
    steps = np.logspace(-7, 0.3, 30)
    found = {}
    for name, centre, direction in zip(names, peak.x, np.eye(len(names)), strict=True):
        sides = [log_posterior(peak.x + side * steps[:, None] * direction) for side in (1, -1)]
        within = np.sum(np.mean(sides, axis=0) > -peak.fun - 0.5)
        found[name] = Guide(np.array(centre), np.array(steps[max(within - 1, 0)]))
    return found
