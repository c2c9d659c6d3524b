"""Operations on distributions for the rest of the library, whose arguments are checked already."""

from __future__ import annotations

from typing import TypeVar, overload

from numpy.typing import ArrayLike

from seleff._typing import Array, Shape
from seleff.distributions.base import Distribution
from seleff.distributions.beta import Beta
from seleff.distributions.numerical import Density

D = TypeVar("D", bound=Distribution)


def any_beta(a: ArrayLike, b: ArrayLike) -> Beta:
    """A Beta that may be improper (a zero) or undefined (NaN)."""
    return Beta._unchecked(a, b)


def beta_matching(mean: Array, variance: Array) -> Beta:
    """The method of moments, giving NaN where no Beta has these moments."""
    return Beta._matching(mean, variance)


def beta_like(other: Distribution) -> Beta:
    """The Beta with the moments of `other`."""
    return Beta._like(other)


def logit_quantile(beta: Beta, sigmas: float) -> Array:
    """Roughly the log odds below which lies what a Gaussian has below so many sigmas."""
    return beta._logit_quantile(sigmas)


@overload
def updated(prior: Beta, passed: Array, failed: Array) -> Beta: ...
@overload
def updated(prior: Distribution, passed: Array, failed: Array) -> Distribution: ...
def updated(prior: Distribution, passed: Array, failed: Array) -> Distribution:
    """The posterior after counts that need not be whole."""
    return prior._updated(passed, failed)


def numbering(distribution: Distribution) -> Array:
    """Each bin's flat number."""
    return distribution._numbering()


def taken(distribution: D, bins: Array) -> D:
    """The distributions of the bins with these flat numbers, in the shape of `bins`."""
    return distribution._take(bins)


def broadcast(distribution: D, shape: Shape) -> D:
    return distribution._broadcast(shape)


def keeping(density: Density, kept: Array) -> Density:
    """The same with another surviving mass; NaN makes a bin undefined."""
    return density._keeping(kept)


def inverse_moments(distribution: Distribution) -> tuple[Array, Array]:
    """Mean and variance of 1/x, infinite where they do not exist."""
    return distribution._inverse_moments()


def has_one_peak(distribution: Distribution) -> bool:
    """Whether the density of the log odds is known to be smooth, with one peak."""
    return distribution._single_peaked
