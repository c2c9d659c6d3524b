"""Roughly where a turn-on's parameters lie, so that every chain starts on the right slope."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from seleff._typing import Array
from seleff.distributions.base import Distribution
from seleff.distributions.beta import Beta
from seleff.distributions.priors import UNIFORM
from seleff.results.inputs import Guide

if TYPE_CHECKING:
    from seleff.scenarios.turn_on.scenario import TurnOn

_PLACES = (np.arange(24) + 0.5) / 24


def on_the_plateau(turn_on: TurnOn, floor_prior: Beta) -> tuple[float, float, float]:
    """The passing and failing counts beyond the rise, as they would be at the plateau's height.

    The third number is the log of the ratio of their scales.
    """
    peak = {n: g.centre for n, g in guides(turn_on, UNIFORM, floor_prior, True).items()}
    on = _rise(turn_on, {name: value[None, None] for name, value in peak.items()})[0]
    counts, high = turn_on._effective, on > 0.9
    passed = counts.passed[high].sum()
    failed = max(np.sum((counts.total * on)[high]) - passed, 0)
    return passed, failed, counts.shift[np.argmax(counts.total * high)]


def _rise(turn_on: TurnOn, v: Mapping[str, Array]) -> Array:
    """Each bin's average of the shape, for columns `v` of the model's free variables."""
    edges = (turn_on.edges - turn_on.edges[0]) / np.ptp(turn_on.edges)
    x, shares = edges[:-1, None] + np.diff(edges)[:, None] * _PLACES, np.exp(turn_on._log_shares)
    z = (x - (0.5 + v["midpoint"][..., None] / 2)) * 20 * np.exp(-1.25 * v["width"][..., None])
    extra = (turn_on.parameters or {}).items()
    own = {name: (mean + std * v[name])[..., None] for name, (mean, std) in extra}
    parts = turn_on._curve.values(z, own).reshape(len(z), *shares.shape, -1).mean(axis=-1)
    return np.asarray((parts * shares).sum(axis=-1))


def guides(
    turn_on: TurnOn, prior: Distribution, floor_prior: Beta, has_curve: bool
) -> dict[str, Guide]:
    """From the peak of a coarse copy of the posterior."""
    from scipy.optimize import differential_evolution

    extra = turn_on.parameters or {}
    names = ["midpoint", "width", "plateau", *["floor"] * turn_on.floor, *extra]
    counts, plateau_prior = turn_on._effective, Beta._like(prior)

    def log_posterior(points: Array) -> Array:
        v = {name: column[:, None] for name, column in zip(names, points.T, strict=True)}
        on = _rise(turn_on, v)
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
