"""The share of one of two scaled Gamma variables in their sum: the posterior of weighted events."""

from __future__ import annotations

from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from seleff._typing import Array, Shape, Values
from seleff.distributions.base import Distribution, broadcast
from seleff.distributions.beta import Beta, brief
from seleff.distributions.numerical import Density, posterior


def shifted(beta: Beta, shift: Array) -> Distribution:
    """The distribution whose log odds are those of `beta` plus `shift`."""
    return ShiftedBeta(beta, shift) if shift.any() else broadcast(beta, shift.shape)


class ShiftedBeta(Distribution):
    """x = s P / (s P + F) for Gamma variables P and F, with s = exp(`shift`).

    P / (P + F) is a Beta variable, so the CDF is a Beta CDF after a change of variable.
    """

    has_one_peak = True

    def __init__(self, beta: Beta, shift: Array) -> None:
        self._beta, self._shift = broadcast(beta, shift.shape), shift

    @property
    def shape(self) -> Shape:
        return self._shift.shape

    def mean(self) -> Values:
        return self._tabulated.mean()

    def var(self) -> Values:
        return self._tabulated.var()

    def cdf(self, x: ArrayLike) -> Values:
        return self._beta.cdf(_scale_odds(np.clip(np.asarray(x, dtype=float), 0, 1), -self._shift))

    def sf(self, x: ArrayLike) -> Values:
        return self._beta.sf(_scale_odds(np.clip(np.asarray(x, dtype=float), 0, 1), -self._shift))

    def ppf(self, q: ArrayLike) -> Values:
        return _scale_odds(self._beta.ppf(q), self._shift)

    def isf(self, q: ArrayLike) -> Values:
        return _scale_odds(self._beta.isf(q), self._shift)

    def _drawn(self, shape: Shape, rng: np.random.Generator) -> Values:
        return _scale_odds(self._beta._drawn(shape, rng), self._shift)

    @property
    def kept(self) -> Values:
        return self._beta.kept

    def __repr__(self) -> str:
        return f"<{self._beta} with its odds times {brief(np.exp(self._shift))}>"

    @cached_property
    def _tabulated(self) -> Density:
        return posterior(self, np.zeros(self.shape), np.zeros(self.shape))

    def given_counts(self, passed: Array, failed: Array) -> Distribution:
        return posterior(self, passed, failed)

    def take(self, bins: Array) -> Self:
        taken = type(self).__new__(type(self))
        taken._beta, taken._shift = self._beta.take(bins), np.asarray(self._shift.ravel()[bins])
        return taken

    def _log_density(self, odds: Array) -> Array:
        inner = odds * np.exp(-self._shift)
        slope = 2 * np.log((1 + odds) / (1 + inner)) - self._shift
        return np.asarray(self._beta._log_density(inner) + slope)

    def _landmarks(self) -> Array:
        return np.asarray(self._beta._landmarks() + self._shift[..., None])

    def inverse_moments(self) -> tuple[Array, Array]:
        mean, variance = self._beta.inverse_moments()
        return 1 + (mean - 1) * np.exp(-self._shift), variance * np.exp(-2 * self._shift)

    def _noise(self) -> Array:
        return self._beta._noise()


def _scale_odds(x: Array, shift: Array) -> Values:
    scaled = x * np.exp(shift)
    return scaled / (scaled + (1 - x))
