"""Roughly where a turn-on's parameters lie, so that every chain starts on the right slope."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from seleff._typing import Array, Values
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
    #: -1 if all this is the mirror image of a falling curve.
    sign: int = 1


def guides(turn_on: Layout, prior: Distribution) -> dict[str, Guide]:
    """For each free variable of the model; the width's is for its logarithm."""
    length = np.ptp(turn_on.edges)
    priors = {
        "midpoint": (turn_on.edges[0] + length / 2, length / 2),
        "width": (np.log(length / 20), 1.25),
        **turn_on.parameters,
    }
    return {
        name: Guide(np.array(sign * (mean + std * pull.centre)), np.array(std * pull.scale))
        for name, pull in CoarsePosterior(turn_on, prior).peak().items()
        for mean, std in [priors.get(name, (0, 1))]
        for sign in [turn_on.sign if name == "midpoint" else 1]
    }


def on_the_plateau(turn_on: Layout) -> tuple[float, float, float]:
    """The passing and failing counts beyond the rise, as they would be at the plateau's height.

    The third number is the log of the ratio of their scales.
    """
    peak = {n: g.centre for n, g in CoarsePosterior(turn_on, UNIFORM).peak().items()}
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


@dataclass(frozen=True)
class CoarsePosterior:
    """A quick copy of the posterior. Each point is a row of pulls from the priors, or log odds."""

    turn_on: Layout
    prior: Distribution

    @property
    def names(self) -> list[str]:
        return ["midpoint", "width", "plateau", *self.turn_on.shares, *self.turn_on.parameters]

    def _log_likelihood(self, points: Array) -> Array:
        v, counts = self._columns(points), self.turn_on.counts
        on = _rise(self.turn_on, v)
        floor = special.expit(v["floor_fraction"]) if "floor_fraction" in v else 0
        p = np.clip(special.expit(v["plateau"]) * (floor + (1 - floor) * on), 1e-30, 1 - 1e-15)
        return _log_binomial(counts.passed, counts.failed, special.logit(p) - counts.shift)

    def log_density(self, points: Array) -> Array:
        v, total = self._columns(points), self._log_likelihood(points)
        for name, prior in self._betas.items():
            total = total + _log_binomial(prior.a, prior.b, v[name])
        pulls = sum(v[name][:, 0] ** 2 / 2 for name in self.names if name not in self._betas)
        return np.asarray(np.nan_to_num(total - pulls, nan=-1e300))

    def peak(self) -> dict[str, Guide]:
        """Each parameter there, and how far it can move alone before the log density drops 1/2."""
        from scipy.optimize import differential_evolution

        peak = differential_evolution(
            lambda points: -self.log_density(points.T),
            [(-25, 25) if name in self._betas else (-6, 6) for name in self.names],
            rng=0,
            vectorized=True,
            updating="deferred",
            polish=False,
            tol=0,
            atol=0.3,
            maxiter=300,
        )
        steps, found = np.logspace(-7, 0.3, 30), {}
        for name, centre, direction in zip(self.names, peak.x, np.eye(len(peak.x)), strict=True):
            sides = [self.log_density(peak.x + s * steps[:, None] * direction) for s in (1, -1)]
            within = np.sum(np.mean(sides, axis=0) > -peak.fun - 0.5)
            found[name] = Guide(np.array(centre), np.array(steps[max(within - 1, 0)]))
        return found

    @cached_property
    def _betas(self) -> dict[str, Beta]:
        return {"plateau": beta_like(self.prior), **dict.fromkeys(self.turn_on.shares, FLOOR_PRIOR)}

    def _columns(self, points: Array) -> dict[str, Array]:
        return {name: column[:, None] for name, column in zip(self.names, points.T, strict=True)}


def _log_binomial(passed: Values, failed: Values, log_odds: Array) -> Array:
    terms = passed * special.log_expit(log_odds) + failed * special.log_expit(-log_odds)
    return np.asarray(terms.sum(axis=1))
