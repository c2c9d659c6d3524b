"""A weighted sum of Beta densities: the paper's way to any other prior."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from seleff._errors import InputError
from seleff._typing import Array, Shape, Values
from seleff._validate import as_nonnegative, common_shape
from seleff.distributions.base import Distribution, numbering
from seleff.distributions.beta import Beta, any_beta, brief


class BetaMixture(Distribution):
    """The density sum_j w_j Beta(x | a_j, b_j). Its posterior is again such a mixture.

    Parameters
    ----------
    components
        The Betas.
    weights
        One per component, in any unit. Further axes are bins.

    Examples
    --------
    >>> BetaMixture([Beta(90, 10), Beta(1, 1)], weights=[0.9, 0.1]).mean().round(2)
    np.float64(0.86)
    """

    def __init__(self, components: Sequence[Beta], weights: ArrayLike) -> None:
        if not isinstance(components, Sequence) or {type(c) for c in components} != {Beta}:
            raise InputError(f"components must be a list of Betas, got {components!r:.80}")
        shares = as_nonnegative("weights", weights, "component")
        if shares.shape[:1] != (len(components),) or not shares.any(axis=0).all():
            raise InputError(
                f"weights must hold one number for each of the {len(components)} components, "
                f"not all zero; got {brief(shares)}"
            )
        shapes = {f"component {j}": component.shape for j, component in enumerate(components)}
        shape = common_shape(weights=shares.shape[1:], **shapes)

        def stacked(values: Sequence[Array] | Array) -> Array:
            return np.stack([np.broadcast_to(value, shape) for value in values], axis=-1)

        # The component is the last axis, so that arguments broadcast against the bins.
        self._weights = stacked(shares / shares.sum(axis=0))
        self._betas = any_beta(
            stacked([c.a for c in components]), stacked([c.b for c in components])
        )

    @classmethod
    def _stacked(cls, betas: Beta, weights: Array) -> Self:
        mixture = cls.__new__(cls)
        mixture._betas, mixture._weights = betas, weights
        return mixture

    @property
    def components(self) -> tuple[Beta, ...]:
        """The Betas."""
        return tuple(self._betas[..., j] for j in range(self._weights.shape[-1]))

    @property
    def weights(self) -> Array:
        """The components' probabilities, along the first axis."""
        return np.moveaxis(self._weights, -1, 0).copy()

    @property
    def shape(self) -> Shape:
        return self._weights.shape[:-1]

    def mean(self) -> Values:
        return self._average(self._betas.mean())

    def var(self) -> Values:
        return self._average(self._betas.var() + (self._betas.mean() - self.mean()[..., None]) ** 2)

    def cdf(self, x: ArrayLike) -> Values:
        return np.minimum(self._average(self._betas.cdf(np.asarray(x)[..., None])), 1)

    def sf(self, x: ArrayLike) -> Values:
        return np.minimum(self._average(self._betas.sf(np.asarray(x)[..., None])), 1)

    def ppf(self, q: ArrayLike) -> Values:
        from scipy.optimize.elementwise import find_root

        q = np.asarray(q, dtype=float)
        each = self._betas.ppf(q[..., None])
        low, high = each.min(axis=-1), each.max(axis=-1)
        root = find_root(
            lambda x, q, bins: self.take(bins.astype(int)).cdf(x) - q,
            (low, high),
            args=(q, numbering(self)),
        )
        # No sign change means that an end of the bracket is the root, up to rounding.
        return np.where(root.success, root.x, np.where(self.cdf(low) >= q, low, high))[()]

    def __repr__(self) -> str:
        return f"BetaMixture({list(self.components)}, weights={brief(self.weights)})"

    def _average(self, values: Array) -> Values:
        return np.sum(self._weights * values, axis=-1)

    def take(self, bins: Array) -> Self:
        count = self._weights.shape[-1]
        flat = bins[..., None] * count + np.arange(count)
        return self._stacked(self._betas.take(flat), self._weights.ravel()[flat])

    def _log_density(self, odds: Array) -> Array:
        with np.errstate(divide="ignore"):
            each = self._betas._log_density(odds[..., None]) + np.log(self._weights)
        return np.asarray(np.logaddexp.reduce(each, axis=-1))

    def _landmarks(self) -> Array:
        return self._betas._landmarks().reshape(*self.shape, -1)

    def inverse_moments(self) -> tuple[Array, Array]:
        means, variances = (
            np.where(self._weights > 0, moment, 0) for moment in self._betas.inverse_moments()
        )
        mean = self._average(means)
        with np.errstate(invalid="ignore"):
            variance = self._average(variances + (means - mean[..., None]) ** 2)
        return mean, np.where(np.isinf(mean), np.inf, variance)

    def _noise(self) -> Array:
        return np.asarray(self._betas._noise().max(axis=-1))

    def given_counts(self, passed: Array, failed: Array) -> BetaMixture:
        betas = self._betas.given_counts(passed[..., None], failed[..., None])
        with np.errstate(divide="ignore"):
            evidence = np.log(self._weights) + betas._log_norm - self._betas._log_norm
        return self._stacked(betas, special.softmax(evidence, axis=-1))
