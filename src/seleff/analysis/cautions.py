"""Where the interval of a sum over a map's bins covers too little.

The limits come from the toys on the validation page. In all of this, `objects` is the sample's
weight shaped (bin, row), and `priors` are the matched ones of each factor.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from seleff._typing import Array, Shape
from seleff.analysis.factors import Factor
from seleff.analysis.matched_prior import Matched
from seleff.core.notices import Notice
from seleff.distributions.beta import beta_matching

#: A 68.3% interval covers about 60% if the map shows this share too little of its variance, or if
#: it is off by so many standard deviations.
_MOST_LACKING, _MOST_SHIFT = 0.15, 0.55
#: Weighted bins that divide need so many effective passes, in all but this share of the weight.
_FEWEST_PASSES, _MOST_FAINT = 5, 0.25


def of_sum(factors: Sequence[Factor], priors: Array, objects: Array, shape: Shape) -> list[Notice]:
    """All the cautions, each with the rows to which it applies."""
    used: Array = np.asarray(objects.any(axis=1))
    shares = _shares(objects)[used]
    variance, sparse, unseen, piled, unbounded, faint = np.zeros((6, objects.shape[1]))
    has_hole = np.zeros(objects.shape[1], bool)
    with np.errstate(all="ignore"):
        for factor, prior in zip(factors, priors, strict=True):
            if factor.is_matched:
                own = factor.matched(prior)
                mean, spread = own.mean[used], own.variance[used]
            else:
                mean, spread = (values[used] for values in factor.own_moments)
            average = mean @ shares  # all that follows is relative to it
            variance += spread @ shares**2 / average**2
            if factor.power < 0:
                unbounded += factor.has_no_pass[used] @ shares * (1 - average)
                has_hole |= _rests_on_few_passes(mean, spread, shares, prior[:, used])
            if factor.is_matched:
                n, binomial = (
                    own.events[used].clip(1 + 3 * own.is_weighted[used]),
                    np.abs(1 - average) / average,
                )
                # Without a prior, a bin of n events shows (n - 1) / (n + 1) of its variance.
                sparse += binomial * (2 * (1 - 2 * prior[1, used]) / (n * (n + 1)) @ shares**2)
                is_faint = own.is_weighted[used] & (mean**2 < _FEWEST_PASSES * spread)
                faint += (factor.power < 0) * (is_faint @ shares)
                size, rare = _effective_events(own, used, shares)
                unseen += np.maximum(0.5 - np.abs(rare), 0) / (size * average) ** 2
            elif not factor.is_correlated:
                piled += factor.power * (_pull_of_prior(factor, prior)[used] @ shares) / average
        shift = np.nan_to_num(np.abs(piled) / np.sqrt(variance)).reshape(shape)
        is_sparse, is_unseen = sparse / (variance + sparse) > _MOST_LACKING, unseen > variance / 3
        is_unbounded = (unbounded > np.sqrt(variance)) | has_hole
    merge = "merge bins of the map"
    return [
        Notice(
            "caution",
            is_sparse.reshape(shape),
            "the map's bins hold too few events for a sum over them, so the interval is too narrow",
            merge,
        ),
        Notice(
            "caution",
            (is_unseen & ~is_sparse).reshape(shape),
            "all the events behind this value pass, or all fail, so its interval is too narrow",
            "apply the map to the sample's events in this bin alone, or widen the bin",
        ),
        Notice(
            "caution",
            is_unbounded.reshape(shape),
            "next to nothing passes in some bins that are divided by, so the sum may be too low",
            f"{merge}, or leave the events in those out",
        ),
        Notice(
            "caution",
            ((faint > _MOST_FAINT) & ~is_sparse & ~is_unbounded).reshape(shape),
            "few effective events pass in the bins that are divided by, which biases the sum",
            merge,
        ),
        Notice(
            "caution",
            shift > _MOST_SHIFT,
            lambda i: (
                f"the priors of the map's bins pile up, and move the sum by {shift[i]:.1f} "
                "standard deviations"
            ),
            f"{merge}; only plain and weighted counts, without a prior of your own, avoid that",
            severity=shift,
        ),
    ]


def has_light_tails(factors: Sequence[Factor], priors: Array, objects: Array) -> Array:
    """Per row: whether some thousand draws are enough to show the spread."""
    used, is_light = objects.any(axis=1), np.ones(objects.shape[1], bool)
    shares = _shares(objects)[used]
    for factor, prior in zip(factors, priors, strict=True):
        if factor.is_matched:
            a, b = factor.matched(prior).shapes[:, used]
        else:
            beta = beta_matching(*factor.own_moments)[used]
            a, b = np.asarray(beta.a), np.asarray(beta.b)
        with np.errstate(all="ignore"):  # a Beta's excess kurtosis is below 6 / min(a, b)
            variances = (a * b / (a + b) ** 3)[:, None] * shares**2
            excess = 6 / np.minimum(a, b) @ variances**2 / variances.sum(axis=0) ** 2
        is_light &= (excess < 3) & ((factor.power > 0) | ((a < 9) @ shares == 0))
    return is_light


def _rests_on_few_passes(mean: Array, variance: Array, shares: Array, prior: Array) -> Array:
    """Per row: whether much of an inverse's variance is that of bins where hardly anything passes.

    Many such bins even each other out. One does not, and neither do those far below the others,
    whose truth may be lower still. The `prior`'s extra passing events say how much a bin divides.
    """
    passes = mean**2 / variance  # effective ones, the prior's included
    parts = (variance / mean**4 * (prior[0] ** 2))[:, None] * shares**2
    parts = np.nan_to_num(parts / parts.sum(axis=0))
    parts *= ((passes * (1 - mean) < _FEWEST_PASSES + 3.5) & (mean < 0.5) & (prior[1] < 0.35))[
        :, None
    ]
    average = mean @ shares
    is_below = (average - mean[:, None]) * np.sqrt(passes / mean)[:, None] > 3 * np.sqrt(average)
    return np.asarray((parts.max(axis=0) > 0.6) | (np.sum(parts * is_below, axis=0) > 0.3))


def _shares(objects: Array) -> Array:
    return np.asarray(objects / np.maximum(objects.sum(axis=0), 1e-300))


def _effective_events(own: Matched, used: Array, shares: Array) -> tuple[Array, Array]:
    """Per row: how many events its average rests on, and how many of them are on the rarer side."""
    size, average = 1 / (1 / (own.events[used] + 1) @ shares**2), own.mean[used] @ shares
    noise = np.sqrt(own.variance[used] * ~own.is_beta[used] @ shares**2)
    return size, size * np.maximum(np.minimum(average, 1 - average), noise)


def _pull_of_prior(factor: Factor, prior: Array) -> Array:
    """Per bin: its mean less that under the matched prior. Without sums, as if it were counted."""
    mean, variance = factor.own_moments
    if factor.sums is not None:
        return np.asarray(mean - factor.matched(prior).mean)
    beta = beta_matching(mean, variance)
    a, b = np.maximum(np.array([beta.a, beta.b]) - 0.5, 0) + prior
    return np.asarray(np.nan_to_num(mean - a / (a + b)))
