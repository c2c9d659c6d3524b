"""The hierarchy of drifting runs, in coordinates that suit any number of events.

A centred hierarchy is a funnel when the runs are small, and a non-centred one when they are large.
Here each level is standardised by its Gaussian approximation given the levels above, which blends
the two as the spread changes.
"""

from __future__ import annotations

import numpy as np
from scipy import special

from seleff._lazy import pm, pt
from seleff._typing import Array
from seleff.core.model_inputs import ModelInputs
from seleff.core.spec import Dims, Input, Known, Unknown
from seleff.distributions.beta import Beta
from seleff.sampling.coordinates import Coordinates, NormalGivenParents, Standardised
from seleff.sampling.guide import Guide

RUNS: Dims = ("run", ...)


def coordinates(given: ModelInputs) -> dict[str, Coordinates]:
    """For each of the three levels."""
    information, score = given.tensor("information"), given.tensor("score")
    top = given.standardised("logit_spread")
    # A PyMC transform sees only its variable's parents, so there a typical spread stands in.
    log_spread = top.centre
    if given.use == "nutpie":
        model = pm.modelcontext(None)
        log_spread = model.rvs_to_values[model["logit_spread"]]
    damping = 1 + information * pt.exp(2 * log_spread)
    precision = given.tensor("prior_information") + (information / damping).sum(axis=0)
    centre = (given.tensor("prior_score") + (score / damping).sum(axis=0)) / precision
    typical = {"centre": centre, "scale": precision**-0.5, "skew": given.tensor("typical.skew")}
    return {
        "logit_spread": top,
        "typical": Standardised(typical),
        "run_log_odds": NormalGivenParents(information, score),
    }


def hints(passed: Array, total: Array, prior: Beta) -> dict[str, Input]:
    """Each likelihood as exp(score x - information x^2 / 2) in the log odds x, near its peak."""

    def quadratic(k: Array, n: Array, x: Array) -> tuple[Array, Array]:
        information = n * special.expit(x) * special.expit(-x)
        return information, information * x + k * special.expit(-x) - (n - k) * special.expit(x)

    pooled = prior.given_counts(passed.sum(axis=0), (total - passed).sum(axis=0))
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
        "logit_spread": Unknown(None, Guide.of_quantiles(*quantiles)),
        "typical": Unknown(prior, Guide(0 * typical, 1 + 0 * typical, guide.skew)),
        "prior_information": Known(prior_information, group=None),
        "prior_score": Known(prior_score, group=None),
        **{name: Known(values, RUNS, group=None) for name, values in numbers.items()},
    }
