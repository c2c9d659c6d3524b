"""A free PyMC variable from a log density, a way to draw it, and the sampler's coordinates."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform
from pytensor.compile import SharedVariable
from pytensor.graph import clone_replace, graph_inputs

from seleff._typing import Array, Shape, Tensor
from seleff.results import compat
from seleff.sampling.coordinates import Coordinates


class _Formulae(Transform):  # type: ignore[misc]
    """A variable's formulae, each written once and then applied to the inputs that PyMC passes.

    PyMC clones a model's graph, so a transform may reach data only through its variable's inputs.
    """

    name = "standard"

    def __init__(self, logp: Callable[[Tensor], Tensor], coordinates: Coordinates, shape: Shape):
        self.ndim_supp = len(shape)
        self._value = pt.tensor(shape=shape)
        self._logp = logp(self._value).sum()
        self._forward = coordinates.standardise(self._value)
        self._backward, log_slopes = coordinates.expand(self._value)
        self._log_jacobian = log_slopes.sum()
        inputs = graph_inputs([self._logp, self._forward, self._backward, self._log_jacobian])
        self.data = [v for v in inputs if isinstance(v, SharedVariable)]

    def logp(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return self._apply(self._logp, value, inputs)

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return self._apply(self._forward, value, inputs)

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return self._apply(self._backward, value, inputs)

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return self._apply(self._log_jacobian, value, inputs)

    def _apply(self, formula: Tensor, value: Tensor, inputs: Sequence[Tensor]) -> Tensor:
        given = [pt.as_tensor(value), *inputs[len(inputs) - len(self.data) :]]
        pairs = zip([self._value, *self.data], given, strict=True)
        return clone_replace(formula, {old: old.type.filter_variable(new) for old, new in pairs})


def free_variable(
    name: str,
    logp: Callable[[Tensor], Tensor],
    draw: Callable[[np.random.Generator, Shape], Array],
    coordinates: Coordinates,
    shape: Shape,
    dims: Any,
) -> Tensor:
    """Register the variable in the current model. It starts at the origin of its coordinates."""
    formulae = _Formulae(logp, coordinates, shape)
    inputs = [pt.zeros(shape), *formulae.data]  # the first only tells PyMC the shape
    cores = [",".join(f"n{i}_{j}" for j in range(v.ndim)) for i, v in enumerate(inputs)]
    compat.allow_python_draws()
    return pm.CustomDist(
        name,
        *inputs,
        logp=formulae.logp,
        random=lambda *_, rng, size: draw(rng, (*(() if size is None else size), *shape)),
        support_point=lambda rv, size, zeros, *data: formulae.backward(zeros, *data),
        signature=f"{','.join(f'({core})' for core in cores)}->({cores[0]})",
        default_transform=formulae,
        dims=dims,
        class_name="seleff_prior",
    )
