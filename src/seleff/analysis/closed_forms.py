"""The mean and the variance of a sum over a sample, where they follow from those of the bins."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from seleff._typing import Array
from seleff.analysis.factors import Factor
from seleff.analysis.terms import Rule, Terms
from seleff.distributions.base import Distribution
from seleff.distributions.beta import Beta, any_beta

#: Events with several objects are taken pair by pair, which is done for up to so many.
_MOST_EVENTS = 1000


def moments_of(
    terms: Terms, rule: Rule, factors: Sequence[Factor], priors: Array
) -> tuple[Array, Array] | None:
    """The mean and the variance of each row's sum; None if there is no closed form."""
    used = np.asarray(terms.objects.any(axis=1))
    each: list[Distribution] = []
    for factor, prior in zip(factors, priors, strict=True):
        if factor.posterior is not None:
            each.append(factor.posterior.take(np.flatnonzero(used)))
        elif factor.is_matched and (matched := factor.matched(prior)).is_beta[used].all():
            each.append(any_beta(*matched.shapes[:, used]))
        else:
            return None
    with np.errstate(all="ignore"):
        if len(terms.rows) == 0 and not terms.slopes.any():
            mean, variance = _of_lone_objects(terms.alone[used], rule, each)
            return terms.constant + mean, variance
        betas = [one for one in each if isinstance(one, Beta)]
        is_product = len(betas) == len(each) and (not rule.is_any or rule.powers == (1,))
        is_small = len(terms.rows) + np.count_nonzero(terms.alone) <= _MOST_EVENTS
        if is_product and is_small and not terms.slopes.any():
            return _of_products(terms, used, rule, betas)
    return None


def _of_lone_objects(
    weights: Array, rule: Rule, each: Sequence[Distribution]
) -> tuple[Array, Array]:
    mean: Array = np.ones(len(weights))
    variance: Array = np.zeros(len(weights))
    for power, one in zip(rule.powers, each, strict=True):
        own, spread = (one.mean(), one.var()) if power > 0 else one.inverse_moments()
        variance = spread * (variance + mean**2) + np.where(variance > 0, variance * own**2, 0)
        mean = mean * own
    terms = weights * mean[:, None], weights**2 * variance[:, None]
    sums = np.where(weights != 0, terms, 0).sum(axis=1)
    return sums[0], sums[1]


def _of_products(
    terms: Terms, used: Array, rule: Rule, betas: Sequence[Beta]
) -> tuple[Array, Array]:
    """An event is a product of powers of independent Betas, or for "any" 1 less such a product."""
    bins, rows = np.nonzero(terms.alone[used])
    weights = np.r_[terms.weights, terms.alone[used][bins, rows]]
    alone = bins[:, None] == np.arange(used.sum())
    counts = np.r_[terms.kept[:, used].toarray(), alone].astype(int)
    n, steps = np.arange(2 * counts.max())[:, None], np.zeros(1)
    for power, beta in zip(rule.powers, betas, strict=True):
        a, size = beta.b if rule.is_any else beta.a, beta.a + beta.b
        ratio = (a + n) / (size + n) if power > 0 else (size - 1 - n) / (a - 1 - n)
        steps = steps + np.where((power > 0) | (a - 1 - n > 0), np.log(ratio), np.inf)
    # By bin, the logarithm of each raw moment.
    logs = np.c_[np.zeros(counts.shape[1]), np.cumsum(steps, axis=0).T]
    means, shared = np.zeros(len(counts)), np.zeros((len(counts), len(counts)))
    for column, own in zip(counts.T, logs, strict=True):
        at = np.flatnonzero(column)
        k = column[at]
        means[at] += own[k]
        shared[np.ix_(at, at)] += own[k + k[:, None]] - own[k] - own[k][:, None]
    rows, means = np.r_[terms.rows, rows], np.exp(means)
    pairs = np.outer(weights * means, weights * means) * np.expm1(shared)
    variances = np.where(rows == rows[:, None], pairs, 0).sum(axis=1)
    values = weights * (1 - means if rule.is_any else means)
    mean, variance = (np.bincount(rows, v, len(terms.sumw)) for v in (values, variances))
    return terms.constant + mean, np.nan_to_num(variance, nan=np.inf, posinf=np.inf)
