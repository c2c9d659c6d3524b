"""The shapes S(z) of a turn-on, each as the log of its mean between neighbouring values of z."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np
from numpy.polynomial import legendre

from seleff._lazy import pt
from seleff._typing import Tensor


def erf(z: Tensor, parameters: Mapping[str, Tensor]) -> Tensor:
    """The Gaussian CDF."""
    return _symmetric(z, _log_erf_area)


def logistic(z: Tensor, parameters: Mapping[str, Tensor]) -> Tensor:
    """1 / (1 + exp(-z))."""
    return _symmetric(z, lambda t: pt.switch(t < 30, pt.log(pt.softplus(-pt.minimum(t, 30))), -t))


def tailed(z: Tensor, parameters: Mapping[str, Tensor]) -> Tensor:
    """The CDF of a unit Gaussian plus an exponential variable of mean t = exp(``log_tail``).

    S(z) = Phi(z) - exp(1 / 2t^2 - z / t) Phi(z - 1 / t). Its integral is Phi's, less t S.
    """
    tail, at = pt.exp(parameters["log_tail"]), pt.maximum(z, -25.0)  # below that, S < 1e-138
    density, below = pt.exp(-(at**2) / 2) / np.sqrt(2 * np.pi), pt.erfc(-at / np.sqrt(2)) / 2
    gap = 1 / tail - at
    near, u = pt.minimum(gap, 20), pt.maximum(gap, 20) ** -2
    delayed = pt.switch(
        gap < 20,
        pt.exp(pt.minimum((gap - at) / tail / 2, 200)) * pt.erfc(near / np.sqrt(2)) / 2,
        density * pt.sqrt(u) * (1 - u * (1 - 3 * u * (1 - 5 * u * (1 - 7 * u)))),
    )
    area = at * below + density - tail * (below - delayed)
    return pt.log(pt.maximum((area[1:] - area[:-1]) / (z[1:] - z[:-1]), 1e-140))


def averaged(function: Callable[..., Tensor], nodes: int) -> Callable[..., Tensor]:
    """Any PyTensor function ``S(z, **parameters)``, averaged by Gauss's rule."""
    places, weights = legendre.leggauss(nodes)

    def shape(z: Tensor, parameters: Mapping[str, Tensor]) -> Tensor:
        at = (z[:-1, None] + (z[1:] - z[:-1])[:, None] * (places + 1) / 2).ravel()
        curve = function(at, **{name: pt.full_like(at, v) for name, v in parameters.items()})
        return pt.log(pt.clip((curve.reshape((-1, nodes)) * weights / 2).sum(axis=1), 1e-300, 1))

    return shape


def _symmetric(z: Tensor, log_area: Callable[[Tensor], Tensor]) -> Tensor:
    """From the log of the integral of S up to -t, for t >= 0. So a bin may be of any width."""
    size = pt.switch(z < 0, -z, z)
    tail = log_area(size)
    below = pt.switch(z < 0, tail, pt.log(size + pt.exp(tail)))
    return below[1:] + pt.log1mexp(below[:-1] - below[1:]) - pt.log(z[1:] - z[:-1])


def _log_erf_area(t: Tensor) -> Tensor:
    near, far = pt.minimum(t, 20), pt.maximum(t, 20)
    area = pt.exp(-(near**2) / 2) / np.sqrt(2 * np.pi) - near * pt.erfc(near / np.sqrt(2)) / 2
    u = far**-2  # the asymptotic series takes over before the area underflows
    series = pt.log(u * (1 - 3 * u * (1 - 5 * u * (1 - 7 * u)))) - (far**2 + np.log(2 * np.pi)) / 2
    return pt.switch(t < 20, pt.log(area), series)
