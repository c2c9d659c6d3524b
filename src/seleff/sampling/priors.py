"""Priors inside a model: each kind as a few arrays, and its log density written from them."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np
from scipy import special

from seleff._errors import InputError
from seleff._lazy import pt
from seleff._typing import Array, Shape, Tensor
from seleff.distributions.base import Distribution
from seleff.distributions.beta import Beta
from seleff.distributions.beta_mixture import BetaMixture
from seleff.distributions.numerical import Density, posterior
from seleff.distributions.quadrature import REACH
from seleff.distributions.shifted_beta import ShiftedBeta
from seleff.sampling.logit import constant, log_kernel

_ROW_STEP = 4 * REACH  # rows of a table lie end to end on one line, this far apart


def prior_arrays(prior: Distribution) -> dict[str, Array]:
    """The numbers that `log_prior` needs."""
    if isinstance(prior, Beta):
        log_norm = np.where(np.isfinite(prior._log_norm), prior._log_norm, 0)  # 0 if improper
        return {"a": prior.a, "b": prior.b, "log_norm": log_norm}
    if isinstance(prior, ShiftedBeta):
        return {**prior_arrays(prior._beta), "shift": prior._shift}
    if isinstance(prior, BetaMixture):
        betas = prior._betas
        log_weight = np.log(np.maximum(prior._weights, 1e-300)) - betas._log_norm
        return {"a": betas.a, "b": betas.b, "log_weight": log_weight}
    if not isinstance(prior, Density):
        prior = posterior(prior, np.zeros(prior.shape), np.zeros(prior.shape))
    return _broken_line(prior)


def _broken_line(prior: Density) -> dict[str, Array]:
    """The log density as straight pieces, so short that they differ from it by under 1e-3."""
    table = prior._table
    used, row_of_bin = np.unique(prior._rows, return_inverse=True)
    panels = table.panels.where(np.isin(table.panels.rows, used))
    inner = panels.low[:, None] + (panels.high - panels.low)[:, None] * (np.arange(48) + 0.5) / 48
    low, high = (bound[used] for bound in prior._bounds)
    ends = np.clip([low, high], -1.45 * REACH, 1.45 * REACH)
    outer = np.array([ends[0] - 1e-3, *ends, ends[1] + 1e-3])
    outer = np.r_[outer, np.outer([-1.5 * REACH, 1.5 * REACH], np.ones(len(used)))]
    rows = np.r_[np.repeat(panels.rows, 48), np.tile(used, len(outer))]
    t = np.r_[inner.ravel(), outer.ravel()]
    # Where the density is zero there is a deep valley, so that the gradient stays finite.
    outside = (t < prior._bounds[0][rows]) | (t > prior._bounds[1][rows])
    heights = np.where(outside, -1e4, np.maximum(table.log_density(rows, t), -1e4))
    knots, first = np.unique(t + _ROW_STEP * np.searchsorted(used, rows), return_index=True)
    heights = heights[first]
    pieces = {"knots": knots, "heights": heights, "slopes": np.diff(heights) / np.diff(knots)}
    # Padded to a few standard lengths, so that most priors share one compiled model.
    length = 4 ** max(8, int(np.ceil(np.log2(len(knots)) / 2)))
    padded = {name: np.pad(v, (0, length - len(v)), mode="edge") for name, v in pieces.items()}
    return {"offset": _ROW_STEP * row_of_bin.reshape(prior.shape), **padded}


def log_prior(logit: Tensor, numbers: Mapping[str, Tensor]) -> Tensor:
    """The log prior density of the log odds; a Beta's is a log p + b log(1 - p) - log B(a, b)."""
    if "shift" in numbers:
        logit = logit - numbers["shift"]
    if "log_norm" in numbers:
        return log_kernel(logit, numbers["a"], numbers["b"]) - constant(numbers["log_norm"])
    if "log_weight" in numbers:
        each = log_kernel(logit[..., None], numbers["a"], numbers["b"]) + numbers["log_weight"]
        return pt.logsumexp(each, axis=-1)
    position = (pt.clip(logit, -1.4 * REACH, 1.4 * REACH) + numbers["offset"]).ravel()
    piece = pt.searchsorted(numbers["knots"], position) - 1
    height = numbers["heights"][piece] + numbers["slopes"][piece] * (
        position - numbers["knots"][piece]
    )
    return height.reshape(logit.shape, ndim=logit.ndim)


def draw_prior(prior: Distribution, rng: np.random.Generator, size: Shape) -> Array:
    """Draws of a probability from its prior, strictly inside (0, 1).

    The improper Beta(0, 1/2) has no draws. Beta(1/2, 1/2) stands in for it here, and only here.
    """
    if isinstance(prior, Beta):
        prior = Beta._unchecked(np.where(prior.a == 0, 0.5, prior.a), prior.b)
    return np.asarray(np.clip(prior.rvs(size, rng), 1e-100, 1 - 1e-16))


def draw_logit(prior: Distribution, rng: np.random.Generator, size: Shape) -> Array:
    return np.asarray(special.logit(draw_prior(prior, rng, size)))


def draw_truncated(
    priors: Mapping[str, Distribution],
    allowed: Callable[[Mapping[str, Array]], Array],
    shape: Shape,
    rng: np.random.Generator,
) -> dict[str, Array]:
    """One draw from independent priors, restricted by rejection to where `allowed` holds.

    Bins are redrawn one by one, unless a prior is shared between them (it has no bins itself).
    """
    shared = any(prior.shape != shape for prior in priors.values())
    values = {name: np.zeros(prior.shape) for name, prior in priors.items()}
    missing = np.ones(() if shared else shape, dtype=bool)
    most = max(1, 1_000_000 // int(np.prod(shape)))
    for attempt in range(100):
        batch = min(4 << attempt, most)
        tries = {n: draw_prior(prior, rng, (batch, *prior.shape)) for n, prior in priors.items()}
        padded = {
            n: v.reshape(v.shape + (1,) * (1 + len(shape) - v.ndim)) for n, v in tries.items()
        }
        good = allowed(padded).reshape(batch, -1).all(axis=1) if shared else allowed(padded)
        first, found = np.argmax(good, axis=0), good.any(axis=0)
        for name, tried in tries.items():
            chosen = tried[first] if shared else np.take_along_axis(tried, first[None], 0)[0]
            values[name] = np.where(missing & found, chosen, values[name])
        missing = missing & ~found
        if not missing.any():
            return values
    raise InputError("the priors put next to no mass on the allowed region; widen them")
