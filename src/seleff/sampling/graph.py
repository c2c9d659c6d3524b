"""The few building blocks from which every scenario writes its PyMC model."""

from __future__ import annotations

import copy
import dataclasses
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from seleff._axes import Axis, as_axes, distinct_names
from seleff._lazy import pm, pt, pytensor
from seleff._typing import Array, Shape, Tensor
from seleff.results.inputs import (
    BINS,
    Dims,
    Input,
    Known,
    Observed,
    Unknown,
    all_arrays,
    prefixed_dims,
)
from seleff.sampling.coordinates import Coordinates, Joined, Standardised, Walls
from seleff.sampling.logit import LIKELIHOODS
from seleff.sampling.priors import draw_logit, log_prior

if TYPE_CHECKING:
    from seleff.results.problem import Problem


class Graph:
    """Adds a scenario's variables to the PyMC model in whose context it is used.

    With `reusable`, every number is a named shared variable, so that the compiled model can be
    given another scenario's.
    """

    def __init__(self, problem: Problem, reusable: bool = False) -> None:
        self._inputs: Mapping[str, Input] = problem._inputs
        self._arrays = all_arrays(self._inputs)
        self._reusable = reusable
        self._prefix = ""
        self._own = {axis.name: axis for axis in problem._own_axes}
        self._bins = as_axes(None, problem.bin_shape) if reusable else problem.axes
        self.tensors: dict[str, Tensor] = {}
        #: The dims of each variable that a fit stores.
        self.stored: dict[str, Dims] = {}

    def part(self, prefix: str) -> Graph:
        """The same graph as a nested scenario sees it: every name gains `prefix`."""
        part = copy.copy(self)
        part._prefix += prefix
        return part

    def known(self, name: str) -> Tensor:
        """A `Known` input."""
        entry = self._entry(name, Known)
        key = self._prefix + name
        return self._data(key, entry.dims) if entry.shown else self._number(key)

    def logit(self, name: str) -> Tensor:
        """The log odds of an `Unknown` probability, distributed as its prior."""
        entry = self._entry(name, Unknown)
        return self.free(
            f"logit_{name}",
            logp=self.log_prior(name),
            draw=lambda rng, size: draw_logit(entry.prior, rng, size),
            coordinates=self.coordinates(name),
            dims=entry.dims,
        )

    def pull(self, name: str) -> Tensor:
        """A unit Gaussian variable, sampled in the coordinates of the `Guide` of that name."""
        return self.free(
            f"{name}_pull",
            logp=lambda value: pm.logp(pm.Normal.dist(), value),
            draw=lambda rng, size: np.asarray(rng.normal(size=size)),
            coordinates=self.coordinates(name),
            dims=(),
        )

    def joint_logits(
        self,
        names: Sequence[str],
        logp: Callable[[Mapping[str, Tensor]], Mapping[str, Tensor]],
        draw: Callable[[np.random.Generator], Mapping[str, Array]],
        walls: Walls | None = None,
    ) -> dict[str, Tensor]:
        """The log odds of `Unknown` probabilities whose priors are truncated together.

        `logp` gives the terms of their log density, and `draw` one draw of the probabilities.
        """
        shapes = {name: self.shape(self._entry(name, Unknown).dims) for name in names}
        joined = Joined({name: (shapes[name], self.coordinates(name)) for name in names}, walls)

        def draw_vectors(rng: np.random.Generator, size: Shape) -> Array:
            draws = [draw(rng) for _ in range(int(np.prod(size[:-1])))]
            vectors = [np.concatenate([np.ravel(one[name]) for name in names]) for one in draws]
            return np.asarray(special.logit(np.clip(vectors, 1e-100, 1 - 1e-16))).reshape(size)

        self._own[self._prefix + "parameter"] = Axis(
            self._prefix + "parameter", labels=range(joined.size)
        )
        vector = self.free(
            "logits",
            logp=lambda value: joined.join(logp(joined.split(value))),
            draw=draw_vectors,
            coordinates=joined,
            dims=("parameter",),
        )
        return joined.split(vector)

    def free(
        self,
        name: str,
        logp: Callable[[Tensor], Tensor],
        draw: Callable[[np.random.Generator, Shape], Array],
        coordinates: Coordinates,
        dims: Dims,
    ) -> Tensor:
        """A free variable with log density `logp`, sampled in these `coordinates`."""
        from seleff.sampling.free import free_variable  # defines a subclass of PyMC's

        return free_variable(
            logp=logp, draw=draw, coordinates=coordinates, **self.named(name, dims)
        )

    def log_prior(self, name: str) -> Callable[[Tensor], Tensor]:
        """The log prior density of an `Unknown`, as a function of log odds."""
        numbers = self._numbers(name)
        return lambda logit: log_prior(logit, numbers)

    def coordinates(self, name: str) -> Standardised:
        """The sampler's coordinates for an `Unknown` or a `Guide`."""
        return Standardised(self._numbers(name))

    def observe(self, prefix: str, logit: Tensor) -> Tensor:
        """The likelihood of `Observed` counts: binomial, unless they say otherwise."""
        entry = self._entry(prefix, Observed)
        prefix = self._prefix + prefix
        observed, fixed = entry.names(prefix)
        logp, draw = LIKELIHOODS[entry.kind]
        values = self._number(observed) if self._reusable else entry.arrays(prefix)[observed]
        return pm.CustomDist(
            observed,
            self._data(fixed, entry.dims),
            logit,
            logp=logp,
            dist=draw,
            observed=values,
            dims=self.dims(entry.dims),
            class_name=entry.kind.title().replace(" ", ""),
        )

    def keep(self, name: str, value: Tensor, dims: Dims = BINS) -> Tensor:
        """A derived variable that the fit stores."""
        named = self.named(name, dims)
        return pm.Deterministic(named["name"], value, dims=named["dims"])

    def named(self, name: str, dims: Dims = BINS) -> dict[str, Any]:
        """The `name`, `shape` and `dims` arguments for a variable, which the fit will store."""
        self.stored[self._prefix + name] = prefixed_dims(dims, self._prefix)
        return {"name": self._prefix + name, "shape": self.shape(dims), "dims": self.dims(dims)}

    def shape(self, dims: Dims) -> Shape:
        return tuple(axis.size for axis in self._axes(dims))

    def dims(self, dims: Dims) -> tuple[str, ...] | None:
        """The model's names for `dims`. Two scenarios share a dim only if its bins are the same."""
        model, axes, names = pm.modelcontext(None), self._axes(dims), []
        for axis, name in zip(axes, distinct_names(axes, RESERVED), strict=True):
            values = tuple(axis.values.tolist())
            while name in model.root.named_vars or model.coords.get(name, values) != values:
                name += "_2"
            if name not in model.coords:
                model.add_coord(name, values)
            names.append(name)
        return tuple(names) or None

    def _axes(self, dims: Dims) -> list[Axis]:
        dims = prefixed_dims(dims, self._prefix)
        return [a for d in dims for a in ([self._own[d]] if isinstance(d, str) else self._bins)]

    def _entry(self, name: str, kind: type[Any]) -> Any:
        """An input as its own scenario declared it."""
        entry = self._inputs[self._prefix + name]
        assert isinstance(entry, kind)
        dims = (d.removeprefix(self._prefix) if isinstance(d, str) else d for d in entry.dims)
        return dataclasses.replace(entry, dims=tuple(dims))

    def _data(self, key: str, dims: Dims) -> Tensor:
        if self._reusable:
            return self._number(key)
        if key not in self.tensors:
            values = self._arrays[key]
            self.tensors[key] = pm.Data(key, values, dims=self.dims(dims), shape=values.shape)
        return self.tensors[key]

    def _number(self, key: str) -> Tensor:
        if key not in self.tensors:
            values = np.array(self._arrays[key])
            if self._reusable:
                self.tensors[key] = pytensor.shared(values, name=key, shape=values.shape)
            else:
                self.tensors[key] = pt.constant(values)
        return self.tensors[key]

    def _numbers(self, name: str) -> dict[str, Tensor]:
        start = f"{self._prefix}{name}."
        keys = [key for key in self._arrays if key.startswith(start)]
        return {key.removeprefix(start): self._number(key) for key in keys}


#: Names that a dimension of the bins must leave to others.
RESERVED = frozenset(
    {"chain", "draw", "sample", "efficiency", "scale_factor", "passed", "total", "logits"}
)
