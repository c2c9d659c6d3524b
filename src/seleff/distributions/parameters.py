"""A prior as the few arrays from which a model writes its density, and draws from it."""

from __future__ import annotations

import numpy as np

from seleff._typing import Array, Shape
from seleff.distributions.base import Distribution
from seleff.distributions.beta import Beta, any_beta
from seleff.distributions.beta_mixture import BetaMixture
from seleff.distributions.numerical import Density, posterior
from seleff.distributions.quadrature import REACH
from seleff.distributions.shifted_beta import ShiftedBeta

_ROW_STEP = 4 * REACH  # rows of a table lie end to end on one line, this far apart
#: The arrays that hold a table. All others have the prior's shape, and a mixture's one more axis.
TABLE = ("knots", "heights", "slopes")


def family_of(prior: Distribution) -> str:
    """The name under which a model prints this prior."""
    if isinstance(prior, Beta):
        return "ImproperBeta" if (prior.a == 0).any() else "Beta"
    if isinstance(prior, ShiftedBeta):
        return "ScaledBeta"
    return "BetaMixture" if isinstance(prior, BetaMixture) else "Tabulated"


def parameters_of(prior: Distribution) -> dict[str, Array]:
    """The parameters of its family, in their order."""
    if isinstance(prior, Beta):
        return {"a": prior.a, "b": prior.b}
    if isinstance(prior, ShiftedBeta):
        return {**parameters_of(prior._beta), "log_scale": prior._shift}
    if isinstance(prior, BetaMixture):
        return {"weights": np.maximum(prior._weights, 1e-300), **parameters_of(prior._betas)}
    if not isinstance(prior, Density):
        prior = posterior(prior, np.zeros(prior.shape), np.zeros(prior.shape))
    return {"mean": prior.mean(), "std": prior.std(), **_broken_line(prior)}


def _broken_line(prior: Density) -> dict[str, Array]:
    """The log density of the log odds as straight pieces, which differ from it by under 1e-3."""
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
    return {
        "offset": _ROW_STEP * row_of_bin.reshape(prior.shape),
        **dict(zip(TABLE, (knots, heights, np.diff(heights) / np.diff(knots)), strict=True)),
    }


def draw_prior(prior: Distribution, rng: np.random.Generator, size: Shape) -> Array:
    """Draws of a probability from its prior, strictly inside (0, 1).

    The improper Beta(0, 1/2) has no draws. Beta(1/2, 1/2) stands in for it here, and only here.
    """
    if isinstance(prior, Beta):
        prior = any_beta(np.where(prior.a == 0, 0.5, prior.a), prior.b)
    return np.asarray(np.clip(prior.rvs(size, rng), 1e-100, 1 - 1e-16))
