"""Weighted sums and differences of independent efficiencies, by quadrature."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import expit, logit

from seleff._errors import warn
from seleff._typing import Array, Shape
from seleff._validate import describe
from seleff.distributions.base import Distribution
from seleff.distributions.lines import Factor, along_line, landmarks_around
from seleff.distributions.numerical import Density, log_jacobian
from seleff.distributions.quadrature import REACH

_TOLERANCE = 1e-8


def weighted_mean(parts: Distribution, shares: Array) -> Distribution:
    """The distribution of sum_i shares_i x_i; the first axis is i, and the shares sum to 1."""
    shape, count = shares.shape[1:], len(shares)
    flat = parts._flat(shares.shape)
    weights = shares.reshape(count, -1)
    numbers = np.arange(weights.size).reshape(weights.shape)
    # Narrowest first: the running sum is then smooth on the scale of each part that joins it.
    order = np.argsort(weights * flat.std().reshape(weights.shape), axis=0, kind="stable")
    weights, numbers = (np.take_along_axis(v, order, axis=0) for v in (weights, numbers))
    used = weights.any(axis=1)
    weights, numbers = np.maximum(weights[used], 1e-40), numbers[used]

    return _accumulate([flat.take(number) for number in numbers], weights, shape)


def weighted_mean_of(parts: Sequence[Distribution], shares: Array) -> Distribution:
    """`weighted_mean` of single distributions, which may be of different kinds."""
    order = np.argsort(shares * [part.std() for part in parts])
    return _accumulate([parts[i]._flat(()) for i in order], shares[order, None], ())


def _accumulate(parts: Sequence[Distribution], weights: Array, shape: Shape) -> Distribution:
    running, so_far = parts[0], weights[0]
    lost: Array = np.zeros(len(so_far))
    for weight, part in zip(weights[1:], parts[1:], strict=True):
        both = so_far + weight
        joined = _mean_of_two(running, so_far / both, part, weight / both)
        lost += np.maximum(np.abs(joined.kept - 1) - _at_the_ends(running) - _at_the_ends(part), 0)
        running, so_far = joined.keeping(1.0), both
    lost = lost.reshape(shape)
    if np.any(lost > 1e-3):
        warn(
            describe(
                lost > 1e-3,
                lambda i: (
                    f"the exact posterior is accurate only to about {lost[i]:.0e}, as rounding "
                    "limits the quadrature for such extreme priors or counts"
                ),
            )
        )
    return running.take(np.arange(len(so_far)).reshape(shape))


def _at_the_ends(x: Distribution) -> Array:
    """Roughly the mass beyond the reach of the quadrature, up to a share that does no harm.

    A Beta with a tiny a or b has far more mass just inside, which is as close to 0 or 1 as matters.
    """
    t = np.array([[-REACH, REACH], [1 - REACH, REACH - 1]])[..., None]
    with np.errstate(all="ignore"):
        edge, inside = x._log_density(np.exp(t)) + log_jacobian(t)
        return np.asarray(np.minimum(np.nansum(np.exp(edge) / np.abs(inside - edge), axis=0), 2e-3))


def _mean_of_two(x: Distribution, w: Array, y: Distribution, v: Array) -> Density:
    """z = w x + v y, with w + v = 1."""
    first, second = Factor.of(x), Factor.of(y)

    def log_f(rows: Array, t: Array) -> Array:
        row = np.broadcast_to(rows, t.shape).ravel()
        z, rest, wx, vy = expit(t.ravel()), expit(-t.ravel()), w[row], v[row]
        # The line ends where x or y reaches 0 or 1. These gaps say which does.
        above_w = np.where(z < 0.5, z - wx, vy - rest)
        above_v = np.where(z < 0.5, z - vy, wx - rest)
        y_low, x_room = np.maximum(above_w, 0), np.maximum(-above_w, 0)
        x_low, y_room = np.maximum(above_v, 0), np.maximum(-above_v, 0)
        length = np.minimum(np.minimum(z, rest), np.minimum(wx, vy))
        legs = [
            (first.take(row), (x_low + length, x_room), (x_low, x_room + length)),
            (second.take(row), (y_low, y_room + length), (y_low + length, y_room)),
        ]
        density = along_line(legs, _TOLERANCE) + np.log(length / wx / vy)
        return np.asarray(density.reshape(t.shape) + log_jacobian(t))

    def combined(x_odds: Array, y_odds: Array) -> Array:
        x_rest, y_rest = w[:, None] / (1 + x_odds), v[:, None] / (1 + y_odds)
        return np.asarray(np.log(x_odds * x_rest + y_odds * y_rest) - np.log(x_rest + y_rest))

    xs, ys = np.sort(first.landmarks, axis=1), np.sort(second.landmarks, axis=1)
    outermost = combined(xs[:, [0, -1]], ys[:, [0, -1]])
    marks = [
        combined(xs, np.median(ys, axis=1, keepdims=True)),
        combined(np.median(xs, axis=1, keepdims=True), ys),
        outermost,
        outermost + np.array([-20, 20]),
        np.log(w / v)[:, None] * [1, -1],  # where x and y sit at opposite ends, z has a cusp
    ]
    # x and y are known to 1e-16 of z, which is coarse if they are far narrower than that.
    spread = np.sqrt(w**2 * x.var() + v**2 * y.var())
    mean = w * x.mean() + v * y.mean()
    noise = first.noise + second.noise + 1e-15 * np.minimum(mean, 1 - mean) / spread
    with np.errstate(divide="ignore"):
        low, high = (
            np.log(w * one + v * other) - np.log(w * (1 - one) + v * (1 - other))
            for one, other in zip(x.support(), y.support(), strict=True)
        )
    landmarks = np.concatenate(marks, axis=1)
    return Density._tabulate(log_f, landmarks, w.shape, noise, bounds=(low, high))


def tilt(positive: Any, negative: Any, scales: Any) -> Any:
    """The mean weight of a negative event over a positive one's; `scales` by sign and outcome.

    It is plain arithmetic, which serves a model's tensors too.
    """
    if scales is None:
        return 1.0
    plus, minus = (
        e / scales[i, 0] + (1 - e) / scales[i, 1] for i, e in enumerate((positive, negative))
    )
    return plus / minus


def log_tilt(positive: Array, negative: Array, scales: Array) -> Array:
    return np.asarray(np.log(tilt(positive, negative, scales)))


def signed_moments(
    positive: Distribution,
    negative: Distribution,
    r: Array,
    split: Distribution | None = None,
    scales: Array | None = None,
) -> tuple[Array, Array]:
    """Mean and variance of (x+ - r x-) / (1 - r) before truncation; to first order in `split`."""
    x = np.array([positive.mean(), negative.mean()])
    slopes, variance = np.array([1 / (1 - r), -r / (1 - r)]), 0.0
    if split is not None:
        scales = np.ones((2, *x.shape)) if scales is None else scales
        by_ratio, tilt = (x[0] - x[1]) / (1 - r) ** 2, np.exp(log_tilt(x[0], x[1], scales))
        variance = (by_ratio * (tilt + r) ** 2 / tilt) ** 2 * split.var()
        tilting = (scales[:, 1] - scales[:, 0]) / (x * scales[:, 1] + (1 - x) * scales[:, 0])
        slopes += by_ratio * r * np.array([tilting[0], -tilting[1]])
    variance = variance + slopes[0] ** 2 * positive.var() + slopes[1] ** 2 * negative.var()
    return (x[0] - r * x[1]) / (1 - r), np.asarray(variance)


def signed_difference(
    positive: Distribution,
    negative: Distribution,
    ratio: Array,
    split: Distribution | None = None,
    scales: Array | None = None,
) -> Density:
    """The distribution of z = (x+ - r x-) / (1 - r) within [0, 1], for a `ratio` r in [0, 1).

    If `split` is given, r is uncertain: it is the odds of a fraction with that distribution, times
    exp(`log_tilt`) if there are `scales`, and is cut at r = 1.
    """
    r = ratio.ravel()
    positive, negative = positive._flat(ratio.shape), negative._flat(ratio.shape)
    plus, minus = Factor.of(positive), Factor.of(negative)
    split = None if split is None else split._flat(ratio.shape)
    fraction = None if split is None else Factor.of(split)
    scales = None if scales is None else scales.reshape(2, 2, -1)
    tolerance, negligible = (_TOLERANCE, -np.inf) if split is None else (1e-4, -1000)
    noise, single_peaked = plus.noise + minus.noise, plus.single_peaked and minus.single_peaked

    def log_f(rows: Array, t: Array) -> Array:
        row, at = np.broadcast_to(rows, t.shape).ravel(), t.ravel()
        density = given_ratio(row, at, r[row]) if split is None else over_ratio(row, at)
        return np.asarray(density.reshape(t.shape) + log_jacobian(t))

    def given_ratio(row: Array, t: Array, share: Array) -> Array:
        # x+ = (1 - r) z + r x-, so x- may take any value, and only z is truncated.
        z, rest = (1 - share) * expit(t), (1 - share) * expit(-t)
        legs = [
            (plus.take(row), (z, rest + share), (z + share, rest)),
            (minus.take(row), (0.0, 1.0), (1.0, 0.0)),
        ]
        if fraction is not None and scales is not None:

            def log_density(at: Array, odds: Array) -> Array:  # of r / (1 + r), given x+ and x-
                x, own = odds / (1 + odds), share[at]
                tilt = log_tilt(z[at] + own * x, x, scales[:, :, row[at]])
                slope = 2 * np.log((1 + own) / (1 + own * np.exp(-tilt))) - tilt
                return np.asarray(fraction.log_density(row[at], own * np.exp(-tilt)) + slope)

            none = np.empty((len(row), 0))
            legs.append((Factor(log_density, none, fraction.noise[row], True), *legs[1][1:]))
        return np.asarray(along_line(legs, tolerance, negligible) + np.log1p(-share))

    def over_ratio(row: Array, t: Array) -> Array:
        def log_density(points: Array, odds: Array) -> Array:  # r is the odds of the split
            at = np.broadcast_to(points, odds.shape).ravel()
            return given_ratio(row[at], t[at], odds.ravel()).reshape(odds.shape)

        assert fraction is not None
        own = fraction.take(row)
        if scales is not None:  # its density is then part of the inner integral
            tilt = log_tilt(positive.mean(), negative.mean(), scales)[row, None]
            own = Factor(lambda _, odds: 0 * odds, own.landmarks * np.exp(tilt), own.noise, True)
        others = Factor(log_density, own.landmarks[:, :0], noise[row], single_peaked)
        legs = [(factor, (0.0, 1.0), (0.5, 0.5)) for factor in (own, others)]
        return np.asarray(along_line(legs, tolerance, negligible) - np.log(2))

    mean, variance = signed_moments(positive, negative, r, split, scales)
    marks = landmarks_around(mean, np.sqrt(variance))
    if not single_peaked:
        x = expit(positive._landmarks()) - (r * negative.mean())[:, None]
        z = np.clip(x / (1 - r[:, None]), 1e-100, 1 - 1e-16)
        marks = np.c_[marks, np.log(z) - np.log1p(-z)]
    ends = (np.array(positive.support()) - r * np.array(negative.support())[::-1]) / (1 - r)
    density = Density._tabulate(
        log_f,
        marks,
        ratio.shape,
        noise,
        tolerance=min(tolerance, 1e-6),
        single_peaked=single_peaked,
        bounds=tuple(logit(np.clip(ends, 0, 1))) if split is None else (-np.inf, np.inf),
    )
    return density.keeping(np.minimum(density.kept, 1))
