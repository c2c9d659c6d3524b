"""The hierarchy of drifting runs, in coordinates that suit any number of events.

A centred hierarchy is a funnel when the runs are small, and a non-centred one when they are large.
Here each level is standardised by its Gaussian approximation given the levels above, which blends
the two as the spread changes.
"""

from __future__ import annotations

import numpy as np
from scipy import special

from seleff._axes import Axis
from seleff._lazy import pm, pt
from seleff._typing import Array, Shape, Tensor
from seleff.distributions.base import Distribution
from seleff.distributions.beta import Beta
from seleff.results.inputs import Dims, Guide, Input, Known, Unknown
from seleff.sampling.graph import Graph
from seleff.sampling.priors import draw_logit

RUNS: Dims = ("run", ...)


def level_axis(runs: int) -> Axis:
    """The entries of the model's one free variable."""
    return Axis("level", labels=["log spread", "typical", *(f"run {i}" for i in range(runs))])


def drifting_logits(graph: Graph, prior: Distribution) -> Tensor:
    """Each run's log odds, under the hierarchical prior."""
    log_prior = graph.log_prior("typical")

    def logp(value: Tensor) -> Tensor:
        spread, typical, runs = pt.exp(value[0]), value[1], value[2:]
        top = pm.logp(pm.HalfNormal.dist(1.0), spread) + value[0] + log_prior(typical)
        return top + pm.logp(pm.Normal.dist(typical, spread), runs).sum(axis=0)

    shape = graph.shape(("level", ...))

    def draw(rng: np.random.Generator, size: Shape) -> Array:
        axis = len(size) - len(shape)
        each = size[:axis] + shape[1:]
        spread, typical = np.abs(rng.normal(size=each)), draw_logit(prior, rng, each)
        runs = rng.normal(typical, spread, (shape[0] - 2, *each))
        return np.moveaxis(np.concatenate([[np.log(spread), typical], runs]), 0, axis)

    value = graph.free("logits", logp, draw, _Levels(graph), ("level", ...))
    graph.keep("logit_spread", pt.exp(value[0]))
    return value[2:]


class _Levels:
    def __init__(self, graph: Graph) -> None:
        self.top, self.middle = graph.coordinates("log_spread"), graph.coordinates("typical")
        self.information, self.score, self.prior_information, self.prior_score = (
            graph.known(name)
            for name in ("information", "score", "prior_information", "prior_score")
        )

    def expand(self, z: Tensor) -> tuple[Tensor, Tensor]:
        log_spread, first = self.top.expand(z[0])
        unit, second = self.middle.expand(z[1])
        centre, scale = self._typical(log_spread)
        typical = centre + scale * unit
        centres, scales = self._runs(log_spread, typical)
        value = pt.concatenate([log_spread[None], typical[None], centres + scales * z[2:]])
        return value, first + second + pt.log(scale) + pt.log(scales).sum(axis=0)

    def standardise(self, value: Tensor) -> Tensor:
        centre, scale = self._typical(value[0])
        centres, scales = self._runs(value[0], value[1])
        top, middle = (
            self.top.standardise(value[0]),
            self.middle.standardise((value[1] - centre) / scale),
        )
        return pt.concatenate([top[None], middle[None], (value[2:] - centres) / scales])

    def _typical(self, log_spread: Tensor) -> tuple[Tensor, Tensor]:
        damping = 1 + self.information * pt.exp(2 * log_spread)
        precision = self.prior_information + (self.information / damping).sum(axis=0)
        return (self.prior_score + (self.score / damping).sum(axis=0)) / precision, precision**-0.5

    def _runs(self, log_spread: Tensor, typical: Tensor) -> tuple[Tensor, Tensor]:
        variance = 1 / (self.information + pt.exp(-2 * log_spread))
        return typical + variance * (self.score - self.information * typical), pt.sqrt(variance)


def drift_inputs(passed: Array, total: Array, prior: Beta) -> dict[str, Input]:
    """Each likelihood as exp(score x - information x^2 / 2) in the log odds x, near its peak."""

    def quadratic(k: Array, n: Array, x: Array) -> tuple[Array, Array]:
        information = n * special.expit(x) * special.expit(-x)
        return information, information * x + k * special.expit(-x) - (n - k) * special.expit(x)

    pooled = prior._updated(passed.sum(axis=0), (total - passed).sum(axis=0))
    typical = np.asarray(np.log(pooled.a / pooled.b))
    runs = np.log((passed + 2 * pooled.mean()) / (total - passed + 2 * special.expit(-typical)))
    low, high = np.full(typical.shape, -22.0), np.full(typical.shape, 2.5)
    for _ in range(8):
        information, score = quadratic(passed, total, runs)
        prior_information, prior_score = quadratic(prior.a, prior.a + prior.b, typical)

        def given(
            log_spread: Array,
            i: Array = information,
            s: Array = score,
            pi: Array = prior_information,
            ps: Array = prior_score,
        ) -> tuple[Array, Array]:
            """The log posterior of the log spread, and the typical log odds that go with it."""
            variance = np.exp(2 * log_spread)
            damping = 1 + i * variance
            precision = pi + (i / damping).sum(axis=0)
            mean = (ps + (s / damping).sum(axis=0)) / precision
            misfit = ((s - i * mean) ** 2 / np.maximum(i, 1e-300) / damping + np.log(damping)).sum(
                axis=0
            )
            misfit += (ps - pi * mean) ** 2 / pi + np.log(precision) + variance
            return log_spread - misfit / 2, mean

        grid = np.linspace(low, high, 96)
        weights = special.softmax([given(point)[0] for point in grid], axis=0)
        below, step = np.cumsum(weights, axis=0), (high - low) / 95
        # The grid points below a quantile, counted with their fractions, say where it lies.
        quantiles = [
            low
            + step
            * (np.clip((p - below) / np.maximum(weights, 1e-300) + 1, 0, 1).sum(axis=0) - 0.5)
            for p in special.ndtr([-2.5, 0, 2.5])
        ]
        reach = quantiles[2] - quantiles[0] + 2 * step
        low, high = quantiles[0] - reach, np.minimum(quantiles[2] + reach, 3)
        typical = typical + np.clip(given(quantiles[1])[1] - typical, -1, 1)
        best = typical + (score - information * typical) / (information + np.exp(-2 * quantiles[1]))
        runs = runs + np.clip(best - runs, -1, 1)

    # Where no event passes, or none fails, the likelihood has no peak to centre on, and
    # the runs simply follow the prior.
    guide, flat = Guide.of(pooled), ~passed.any(axis=0) | (passed == total).all(axis=0)
    numbers = {"information": np.where(flat, 0, information), "score": np.where(flat, 0, score)}
    prior_information = np.where(flat, guide.scale**-2, prior_information)
    prior_score = np.where(flat, guide.centre / guide.scale**2, prior_score)
    of_prior = np.log(special.ndtri((1 + special.ndtr([-2.5, 0, 2.5])) / 2))
    quantiles = [np.where(flat, own, found) for own, found in zip(of_prior, quantiles, strict=True)]
    return {
        "log_spread": Guide.of_quantiles(*quantiles),
        "typical": Unknown(prior, Guide(0 * typical, 1 + 0 * typical, guide.skew)),
        "prior_information": Known(prior_information, shown=False),
        "prior_score": Known(prior_score, shown=False),
        **{name: Known(values, RUNS, shown=False) for name, values in numbers.items()},
    }
