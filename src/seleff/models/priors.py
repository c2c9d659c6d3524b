"""Priors as values that create their own PyMC variable."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Protocol, TypeAlias

import numpy as np

from seleff._lazy import pm, pt, pytensor
from seleff._typing import Array, Shape, Tensor
from seleff.distributions.base import Distribution
from seleff.distributions.parameters import TABLE, draw_prior, family_of, parameters_of
from seleff.distributions.priors import PriorLike, as_prior
from seleff.distributions.quadrature import REACH
from seleff.models.families import Family, ImproperBeta, ScaledBeta, logit

Names: TypeAlias = tuple[str, ...]


class Source(Protocol):
    """A prior or a fixed tensor: something that gives a model one of its probabilities."""

    def variable(self, name: str, dims: Names = ()) -> Tensor: ...


class Prior:
    """The prior of a probability. A Beta becomes a `pm.Beta`, and a mixture a `pm.Mixture`.

    Parameters
    ----------
    prior
        Anything that a scenario takes as its `prior`.
    parameters
        Tensors that stand for the prior's numbers, in a model that is compiled for reuse.
    """

    def __init__(self, prior: PriorLike, parameters: Mapping[str, Tensor] | None = None) -> None:
        self.distribution = prior if isinstance(prior, Distribution) else as_prior(prior)
        self.family = family_of(self.distribution)
        self.parameters = parameters or {
            name: np.array(_plain(values, self.distribution.shape, name), pytensor.config.floatX)
            for name, values in parameters_of(self.distribution).items()
        }

    def variable(self, name: str, dims: Names = ()) -> Tensor:
        """Add ``name ~ prior`` to the current model."""
        family, parameters = self._statement()
        log_odds = pm.distributions.transforms.logodds
        return family(name, *parameters, dims=dims, default_transform=log_odds)

    def logp(self, value: Tensor) -> Tensor:
        """The log density at each element of `value`."""
        family, parameters = self._statement()
        return pm.logp(family.dist(*parameters), value)

    def draw(self, rng: np.random.Generator, size: Shape) -> Array:
        """Draws, in NumPy."""
        return draw_prior(self.distribution, rng, size)

    @property
    def start(self) -> Tensor:
        """A value that the prior allows."""
        return self.parameters.get("mean", 0.5)

    def __str__(self) -> str:
        shown = [v for name, v in self.parameters.items() if name not in ("offset", *TABLE)]
        numbers = (f"{v:.3g}" if getattr(v, "shape", None) == () else "..." for v in shown)
        return f"{self.family}({', '.join(numbers)})"

    def _statement(self) -> tuple[Any, list[Tensor]]:
        values = list(self.parameters.values())
        if self.family == "BetaMixture":
            return pm.Mixture, [values[0], pm.Beta.dist(*values[1:])]
        if self.family == "Tabulated":
            return self._tabulated(), values[:2]
        own = {"ImproperBeta": ImproperBeta, "ScaledBeta": ScaledBeta}
        return own.get(self.family, pm.Beta), values

    def _tabulated(self) -> Family:
        """Tabulated(mean, std): any density, as straight pieces of the log density of log odds."""
        offset, knots, heights, slopes = (
            pt.as_tensor(self.parameters[name]) for name in ("offset", *TABLE)
        )

        def logp(value: Tensor, mean: Tensor, std: Tensor) -> Tensor:
            place = pt.clip(logit(value), -1.4 * REACH, 1.4 * REACH) + offset
            piece = pt.searchsorted(knots, place.ravel()) - 1
            height = heights[piece] + slopes[piece] * (place.ravel() - knots[piece])
            return height.reshape(place.shape, ndim=place.ndim) - pt.log(value) - pt.log1p(-value)

        return Family(
            "Tabulated",
            logp,
            random=lambda mean, std, rng, size: self.draw(rng, size or np.shape(mean)),
            support_point=lambda rv, size, mean, std: pt.full_like(rv, mean),
        )


class Fixed:
    """In place of a prior: a tensor of the user's own model."""

    def __init__(self, tensor: Tensor) -> None:
        self.tensor = tensor

    def variable(self, name: str, dims: Names = ()) -> Tensor:
        return self.tensor


def _plain(values: Array, shape: Shape, name: str) -> Array:
    """A parameter without the bins' axes, if it is alike in all bins, so that it prints."""
    first = np.asarray(values)[(0,) * len(shape) * (name not in TABLE)]
    return first if np.all(values == first) else values
