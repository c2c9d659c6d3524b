"""The cautions that several scenarios share."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from seleff._errors import silenced
from seleff._typing import Array
from seleff._validate import Index
from seleff.core.notices import NO_CAUTION, Notice
from seleff.distributions.base import Distribution, numbering
from seleff.distributions.beta import Beta, any_beta
from seleff.distributions.numerical import posterior
from seleff.distributions.priors import JEFFREYS
from seleff.distributions.shifted_beta import shifted

#: With fewer effective events than this, unequal weights are poorly known themselves.
FEW_EVENTS = 10
#: How often a true prior is said to be contradicted, however many bins there are.
_FALSE_CONFLICTS = 0.004
#: A contradicted prior matters once it moves the interval by this many of the counts' own errors.
_HARMLESS_PULL = 0.25
#: A plain ratio that is too high by less than this share, on average, draws no caution.
_HARMLESS_BIAS = 0.05
#: Sound factors near a limit often lose half their posterior to it, and cover all the same.
_LITTLE_KEPT = 0.1
_SIGMAS = np.linspace(-5.5, 5.5, 45)


def truncation(kept: ArrayLike, limit: str, remedy: str) -> Notice:
    """Most of the posterior lay beyond a limit, so the limit decides the answer."""
    share = np.asarray(kept)

    def text(i: Index) -> str:
        return (
            f"most of the probability lay {limit} and was cut (truncation kept {share[i]:.3g}), "
            "so the limit decides the result"
        )

    return Notice("caution", share < _LITTLE_KEPT, text, remedy)


def oversubtracted(sumw: Array, sumw2: Array) -> Notice:
    """A net sum, of (passing, failing), lies further below zero than chance would put it."""
    errors = sumw / np.sqrt(np.where(sumw2 > 0, sumw2, 1))
    side, worst = errors.argmin(axis=0), errors.min(axis=0)
    return Notice(
        "caution",
        np.asarray(worst < special.ndtri(_FALSE_CONFLICTS / worst.size)),
        lambda i: (
            f"the {('passing', 'failing')[side[i]]} weights sum to {-worst[i]:.1f} errors below "
            "zero, so more is subtracted than there is, and the limit decides the result"
        ),
        "check the negative weights, or the background that they stand for",
    )


def few_events(events: Array, unequal: ArrayLike) -> Notice:
    """A shape is fitted to unequal weights that are worth few `events`."""
    return Notice(
        "caution",
        np.asarray(unequal) & (events > 0) & (events < FEW_EVENTS),
        lambda i: f"only {events[i]:.2g} effective events, too few to know the weights' own spread",
        "the interval is only a rough guide, so merge bins or generate more events",
    )


def is_vague(prior: Distribution) -> bool:
    """Whether the prior is worth at most an event on each side, and so states no knowledge."""
    return isinstance(prior, Beta) and bool(np.all((prior.a <= 1) & (prior.b <= 1)))


def prior_conflict(
    prior: Distribution,
    passed: ArrayLike,
    failed: ArrayLike,
    shift: ArrayLike = 0.0,
    *,
    own_axis: str | None = None,
    name: str = "the prior",
) -> Notice:
    """The prior makes these counts very unlikely, and yet it moves the result.

    The counts pass with log odds lower than the efficiency's by `shift`. With `own_axis`, their
    first axis is not one of bins.
    """
    if is_vague(prior):
        return NO_CAUTION
    k, f, offset = np.broadcast_arrays(passed, failed, shift, numbering(prior))[:3]
    numbers = np.broadcast_to(numbering(prior), k.shape)
    found = np.asarray(_are_unlikely(prior, numbers, 1.0 * k, 1.0 * f, offset))
    if found.any():
        own, counts = prior.take(numbers[found]), (1.0 * k[found], 1.0 * f[found])
        alone = shifted(JEFFREYS.given_counts(*counts), offset[found])
        with silenced():
            moved = np.subtract(posterior(own, *counts, offset[found]).interval(), alone.interval())
        found[found] = ~(np.abs(moved).max(axis=0) < _HARMLESS_PULL * alone.std())

    def text(i: Index) -> str:
        at = (int(np.argmax(np.moveaxis(found, 0, -1)[i])), *i) if own_axis else i
        own, odds = prior.take(np.asarray(numbers[at])), k[at] * np.exp(offset[at])
        return (
            f"the counts{f' of {own_axis} {at[0]}' if own_axis else ''} contradict {name}: they "
            f"give {odds / (odds + f[at]):.3g}, which is very unlikely under it (mean "
            f"{own.mean():.3g}, spread {own.std():.2g}), and the result fits neither"
        )

    remedy = "find out which is wrong, or widen the prior"
    return Notice("caution", found.any(axis=0) if own_axis else found, text, remedy)


def _are_unlikely(prior: Distribution, numbers: Array, k: Array, f: Array, shift: Array) -> Array:
    """Whether the counts lie far in a tail of what the prior predicts, or between its peaks."""
    limit = _FALSE_CONFLICTS / 2 / k.size
    q = special.ndtr(_SIGMAS).reshape(-1, *[1] * len(prior.shape))

    def tail(x: Array, at: Array) -> Array:
        """The chances of no more passes, and of no fewer, at efficiencies `x`."""
        p = special.expit(special.logit(x) - shift[at])
        no_more = special.betaincc(k[at] + 1, np.maximum(f[at], 1e-300), p)
        no_fewer = special.betainc(np.maximum(k[at], 1e-300), f[at] + 1, p)
        return np.array([np.where(f[at] > 0, no_more, 1), np.where(k[at] > 0, no_fewer, 1)])

    # A tenth of the prior lies beyond each of these two, which clears most bins at little cost.
    found = np.asarray(k + f > 0)
    low, high = (np.ravel(prior.ppf(p))[numbers[found]] for p in (0.1, 0.9))
    found[found] = np.minimum(tail(low, found)[0], tail(high, found)[1]) < 10 * limit
    if found.any():
        x = prior.ppf(q).reshape(len(q), -1)[:, numbers[found]]
        weights = special.softmax(-(_SIGMAS**2) / 2)
        found[found] = np.min(weights @ tail(x, found), axis=0) < limit
    if not prior.has_one_peak:
        sides = any_beta(k + 1e-9, f + 1).ppf(limit), any_beta(k + 1, f + 1e-9)
        ends = special.expit(special.logit([sides[0], sides[1].isf(limit)]) + shift)
        below = prior.take(numbers).cdf(ends)
        found |= below[1] - below[0] < limit * (ends[1] - ends[0])
    return found


def biased_ratio(excess: Array, denominator: str) -> Notice:
    """Few events in a denominator make a plain ratio too high on average, by the share `excess`."""
    return Notice(
        "caution",
        np.isfinite(excess) & (excess > _HARMLESS_BIAS),
        lambda i: (
            f"so few events pass {denominator} that the plain ratio is too high on average, by "
            f"about {excess[i]:.0%}, and that does not cancel in a sum over bins"
        ),
        "merge bins, or get more such events",
    )
