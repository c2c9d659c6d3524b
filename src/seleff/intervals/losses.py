"""Posterior expected losses of reporting the efficiency with log odds `t`: section 3.3."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import special

from seleff._typing import Array
from seleff.distributions.quadrature import NODES, REACH, WEIGHTS
from seleff.intervals.log_odds import cdf, quantile

#: ``loss(t, bins)``, for one `t` for each of the chosen bins.
Loss = Callable[[Array, Array], Array]


def divergence(true: Array, other: Array) -> Array:
    """Kullback-Leibler divergence between Bernoulli trials of these log odds, eq. 3.12."""
    gap = np.where(true > 0, true - other, other - true)
    rare = special.expit(-np.abs(true))
    return np.asarray(np.log1p(rare * np.expm1(gap)) - rare * gap)


class Posterior:
    """Averages over Beta(a, b) of functions with kinks, by Gauss's rule between its quantiles."""

    def __init__(self, a: Array, b: Array, pieces: int = 1) -> None:
        self.a, self.b, self.pieces = a, b, pieces
        tails = special.ndtr([-7.5, -4.0, -1.5])
        edges = [quantile(a, b, p) for p in tails] + [-quantile(b, a, p) for p in tails]
        self.edges = np.clip(np.sort(np.stack(edges, axis=1), axis=1), -REACH, REACH)

    def average(self, function: Callable[[Array], Array], kinks: Array, bins: Array) -> Array:
        edges = self.edges[bins]
        edges = np.sort(np.c_[edges, np.clip(kinks, edges[:, :1], edges[:, -1:])], axis=1)
        place = ((np.arange(self.pieces)[:, None] + (NODES + 1) / 2) / self.pieces).ravel()
        width = np.diff(edges)[..., None]
        t = (edges[:, :-1, None] + width * place).reshape(len(edges), -1)
        a, b = self.a[bins, None], self.b[bins, None]
        # Relative to its peak, the density is exp(-(a + b) KL), which no large count can spoil.
        weights = np.exp(-(a + b) * divergence(np.log(a / b), t))
        weights *= (width * np.tile(WEIGHTS, self.pieces)).reshape(t.shape)
        return np.asarray((weights * function(t)).sum(axis=1) / weights.sum(axis=1))


def intrinsic(posterior: Posterior) -> Loss:
    """Eq. 3.13 per event. The lesser divergence is the one seen from the more extreme value."""

    def loss(t: Array, bins: Array) -> Array:
        reported = np.clip(t, -REACH, REACH)[:, None]

        def discrepancy(true: Array) -> Array:
            outer = np.abs(true) > np.abs(reported)
            return divergence(np.where(outer, true, reported), np.where(outer, reported, true))

        return posterior.average(discrepancy, reported * [1, -1], bins)

    return loss


def intrinsic_slope(posterior: Posterior) -> Loss:
    """The derivative of `intrinsic` with respect to `t`."""

    def slope(t: Array, bins: Array) -> Array:
        reported = t[:, None]
        x, y = special.expit(reported), special.expit(-reported)

        def derivative(true: Array) -> Array:
            outer: Array = x * special.expit(-true) - y * special.expit(true)
            return np.where(np.abs(true) > np.abs(reported), outer, x * y * (reported - true))

        return posterior.average(derivative, reported * [1, -1], bins)

    return slope


def waiting(posterior: Posterior) -> Loss:
    """Eq. 3.13 per passing event, where their number was fixed and the total observed.

    Each takes 1 / efficiency trials, and the lesser divergence is the one seen from the larger.
    """

    def loss(t: Array, bins: Array) -> Array:
        reported = np.clip(t, -REACH, REACH)[:, None]

        def discrepancy(true: Array) -> Array:
            larger = np.maximum(true, reported)
            return np.asarray(
                divergence(larger, np.minimum(true, reported)) / special.expit(larger)
            )

        return posterior.average(discrepancy, reported, bins)

    return loss


def waiting_slope(posterior: Posterior) -> Loss:
    """The derivative of `waiting` with respect to `t`."""

    def slope(t: Array, bins: Array) -> Array:
        reported = t[:, None]

        def derivative(true: Array) -> Array:
            above = np.exp(-reported) * (special.log_expit(-true) - special.log_expit(-reported))
            below = np.expm1(special.log_expit(reported) - special.log_expit(true))
            return np.asarray(np.where(reported > true, above, below))

        return posterior.average(derivative, reported, bins)

    return slope


def arcsine_distance(k: Array, n: Array) -> Loss:
    """The size of the bracket of eq. 3.15, whose loss is 1/2 + 2 n times its square."""
    alpha = (n + 4) / (4 * n + 10)
    centre = np.log((k + alpha) / (n - k + alpha))

    def distance(t: Array, bins: Array) -> Array:
        side = np.where(centre[bins] > 0, -0.5, 0.5)  # measured from the nearer end
        return np.asarray(
            np.abs(np.arctan(np.exp(side * t)) - np.arctan(np.exp(side * centre[bins])))
        )

    return distance


def l1(posterior: Posterior, n: Array) -> Loss:
    """Eqs. 3.6 and 3.7. Two binomials cross once, so their distance is twice that of their CDFs."""

    def loss(t: Array, bins: Array) -> Array:
        reported, total = np.clip(t, -REACH, REACH)[:, None], n[bins, None]

        def distance(true: Array) -> Array:
            gap = np.where(true == reported, 1e-9, true - reported)
            share = special.expit(reported) + divergence(reported, true) / gap
            crossing = np.clip(np.floor(total * share), 0, total - 1)
            ends = np.broadcast_arrays(true, reported)
            one, other = (cdf(crossing + 1, total - crossing, end) for end in ends)
            return np.asarray(2 * np.abs(one - other))

        return posterior.average(distance, reported, bins)

    return loss


def lowest_loss_interval(loss: Loss, a: Array, b: Array, level: float) -> tuple[Array, Array]:
    """The log odds between which Beta(a, b) holds `level`, with no lower loss outside."""
    from scipy.optimize.elementwise import find_root

    def ends(share: Array, bins: Array) -> tuple[Array, Array]:
        p, q = a[bins], b[bins]
        return quantile(p, q, share * (1 - level)), -quantile(q, p, (1 - share) * (1 - level))

    def imbalance(share: Array, numbers: Array) -> Array:
        bins = numbers.astype(int)
        low, high = (loss(end, bins) for end in ends(share, bins))
        return np.asarray((low - high) / (low + high))

    # `share` is the part of the excluded mass that lies below the interval.
    bins = np.arange(len(a))
    bracket = np.zeros(len(a)), np.ones(len(a))
    root = find_root(imbalance, bracket, args=(bins,), tolerances={"xatol": 1e-10, "fatol": 1e-11})
    touches_one = (root.f_bracket[0] > 0).astype(float)
    return ends(np.where(root.status == -1, touches_one, root.x), bins)


def intrinsic_estimate(a: Array, b: Array, waits: bool = False) -> Array:
    """The log odds of least intrinsic loss; if it `waits`, that of a negative binomial."""
    from scipy.optimize.elementwise import find_root

    posterior = Posterior(a, b)
    slope = (waiting_slope if waits else intrinsic_slope)(posterior)
    root = find_root(
        lambda t, numbers: slope(t, numbers.astype(int)),
        (posterior.edges[:, 1], posterior.edges[:, -2]),
        args=(np.arange(len(a)),),
        tolerances={"xatol": 1e-13, "xrtol": 1e-13},
    )
    return np.where((a == b) & (not waits), 0, root.x)
