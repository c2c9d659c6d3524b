"""Roughly where a turn-on's parameters lie, so that every chain starts on the right slope."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import special

from seleff._typing import Array
from seleff.distributions.base import Distribution
from seleff.distributions.beta import Beta, beta_like
from seleff.distributions.priors import UNIFORM
from seleff.sampling.guide import Guide
from seleff.scenarios.turn_on.curves import BuiltIn, Custom
from seleff.scenarios.weights.effective import Effective

#: The floor, or the deficit, as a share of the plateau: near zero unless the counts say otherwise.
FLOOR_PRIOR = Beta(1, 4)
_PLACES = (np.arange(24) + 0.5) / 24


@dataclass(frozen=True)
class Layout:
    """A turn-on's bins, counts and curve."""

    edges: Array
    log_shares: Array
    counts: Effective
    curve: BuiltIn | Custom
    #: Which of floor_fraction and deficit are fitted.
    shares: tuple[str, ...]
    #: The Normal priors of the curve's own parameters.
    parameters: Mapping[str, tuple[float, float]]


def guides(turn_on: Layout, prior: Distribution) -> dict[str, Guide]:
    """For each free variable of the model; the width's is for its logarithm."""
    length = np.ptp(turn_on.edges)
    priors = {
        "midpoint": (turn_on.edges[0] + length / 2, length / 2),
        "width": (np.log(length / 20), 1.25),
        **turn_on.parameters,
    }
    return {
        name: Guide(np.array(mean + std * pull.centre), np.array(std * pull.scale))
        for name, pull in _peak(turn_on, prior).items()
        for mean, std in [priors.get(name, (0, 1))]
    }


def on_the_plateau(turn_on: Layout) -> tuple[float, float, float]:
    """The passing and failing counts beyond the rise, as they would be at the plateau's height.

    The third number is the log of the ratio of their scales.
    """
    peak = {n: g.centre for n, g in _peak(turn_on, UNIFORM).items()}
    on = _rise(turn_on, {name: value[None, None] for name, value in peak.items()})[0]
    counts, high = turn_on.counts, on > 0.9
    passed = counts.passed[high].sum()
    failed = max(np.sum((counts.total * on)[high]) - passed, 0)
    return passed, failed, counts.shift[np.argmax(counts.total * high)]


def _rise(turn_on: Layout, v: Mapping[str, Array]) -> Array:
    """Each bin's average of the shape, for columns `v` of pulls from the priors, or of log odds."""
    edges = (turn_on.edges - turn_on.edges[0]) / np.ptp(turn_on.edges)
    x, shares = edges[:-1, None] + np.diff(edges)[:, None] * _PLACES, np.exp(turn_on.log_shares)
    z = (x - (0.5 + v["midpoint"][..., None] / 2)) * 20 * np.exp(-1.25 * v["width"][..., None])
    extra = turn_on.parameters.items()
    own = {name: (mean + std * v[name])[..., None] for name, (mean, std) in extra}
    level = (
        1 - special.expit(v["deficit"][..., None]) * (1 - x) if "deficit" in turn_on.shares else 1
    )
    parts = (level * turn_on.curve.values(z, own)).reshape(len(z), *shares.shape, -1).mean(axis=-1)
    return np.asarray((parts * shares).sum(axis=-1))


def _peak(turn_on: Layout, prior: Distribution) -> dict[str, Guide]:
    """The peak of a coarse copy of the posterior, in pulls from the priors or in log odds."""
    from scipy.optimize import differential_evolution

    extra = turn_on.parameters
    names = ["midpoint", "width", "plateau", *turn_on.shares, *extra]
    counts, plateau_prior = turn_on.counts, beta_like(prior)

    def log_posterior(points: Array) -> Array:
        v = {name: column[:, None] for name, column in zip(names, points.T, strict=True)}
        on = _rise(turn_on, v)
        floor = special.expit(v["floor_fraction"]) if "floor_fraction" in v else 0
        p = np.clip(special.expit(v["plateau"]) * (floor + (1 - floor) * on), 1e-30, 1 - 1e-15)
        terms = [(counts.passed, counts.failed, special.logit(p) - counts.shift)]
        terms.append((plateau_prior.a, plateau_prior.b, v["plateau"]))
        terms += [(FLOOR_PRIOR.a, FLOOR_PRIOR.b, v[name]) for name in turn_on.shares]
        total = sum(
            (a * special.log_expit(t) + b * special.log_expit(-t)).sum(axis=1) for a, b, t in terms
        )
        pulls = sum(v[name][:, 0] ** 2 / 2 for name in ("midpoint", "width", *extra))
        return np.asarray(np.nan_to_num(total - pulls, nan=-1e300))

    bounds = [(-25, 25) if name in ("plateau", *turn_on.shares) else (-6, 6) for name in names]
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
