"""Coordinates as a PyMC transform, for PyMC's own samplers. They may hold only constants."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import pytensor.tensor as pt
from pymc.logprob.transforms import Transform

from seleff._typing import Tensor
from seleff.sampling import rewrites
from seleff.sampling.coordinates import Coordinates


class InCoordinates(Transform):  # type: ignore[misc]
    """A variable's own transform, if it has one, and then `coordinates`."""

    def __init__(self, own: Any, coordinates: Coordinates, ndim: int, centred: bool) -> None:
        self.own, self.coordinates, self.ndim_supp, self.centred = own, coordinates, ndim, centred
        self.name = f"standard{own.name if own else ''}"

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        free = self.own.forward(value, *inputs) if self.own else pt.as_tensor(value)
        if self.centred:
            return pt.zeros_like(free)
        # PyMC's first point may lie beyond a wall; a chain then starts at the origin.
        z = self.coordinates.standardise(free, *inputs)
        return pt.switch(pt.isnan(z) | pt.isinf(z), 0.0, z).astype(free.dtype)

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        free = self._free(value, inputs)[0]
        return self.own.backward(free, *inputs) if self.own else free

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        free, log_slopes = self._free(value, inputs)
        own = self.own.log_jac_det(free, *inputs).sum() if self.own else 0
        return (log_slopes.sum() + own).astype(free.dtype)

    def _free(self, value: Tensor, inputs: tuple[Tensor, ...]) -> tuple[Tensor, Tensor]:
        rewrites.register()  # here, because a copy of the model may reach another process
        value = pt.as_tensor(value)
        free, log_slopes = self.coordinates.expand(value, *inputs)
        return value.type.filter_variable(free.astype(value.dtype)), log_slopes


def attach(model: Any, coordinates: Mapping[Tensor, Coordinates], centred: bool = False) -> None:
    """Have free variables sampled in these coordinates; if `centred`, from their origin on."""
    for variable, own in coordinates.items():
        transform = InCoordinates(model.rvs_to_transforms[variable], own, variable.ndim, centred)
        model.rvs_to_transforms[variable] = transform
        model.rvs_to_values[variable].name = f"{variable.name}_{transform.name}__"
