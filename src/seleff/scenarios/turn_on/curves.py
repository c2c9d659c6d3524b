"""The shapes of a turn-on: S(z), rising from 0 to 1, and its average over each bin."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial import legendre
from scipy import special

from seleff._errors import InputError
from seleff._lazy import pt, pytensor
from seleff._typing import Array, Tensor


def _log_erf_area(t: Tensor) -> Tensor:
    """log of the integral of the Gaussian CDF up to -t, for t >= 0."""
    near, far = pt.minimum(t, 20), pt.maximum(t, 20)
    area = pt.exp(-(near**2) / 2) / np.sqrt(2 * np.pi) - near * pt.erfc(near / np.sqrt(2)) / 2
    u = far**-2  # the asymptotic series takes over before the area underflows
    series = pt.log(u * (1 - 3 * u * (1 - 5 * u * (1 - 7 * u)))) - (far**2 + np.log(2 * np.pi)) / 2
    return pt.switch(t < 20, pt.log(area), series)


def _log_logistic_area(t: Tensor) -> Tensor:
    """log of the integral of the logistic function up to -t, for t >= 0."""
    return pt.switch(t < 30, pt.log(pt.softplus(-pt.minimum(t, 30))), -t)


class Symmetric:
    """A built-in shape, averaged in closed form, so that bins may be far wider than the turn-on."""

    def __init__(self, scipy_name: str, log_area: Callable[[Tensor], Tensor]) -> None:
        self._scipy_name, self._log_area = scipy_name, log_area
        self.key: Hashable = scipy_name

    def values(self, z: Array, parameters: Mapping[str, Array]) -> Array:
        return np.asarray(getattr(special, self._scipy_name)(z))

    def log_averages(self, z: Tensor, parameters: Mapping[str, Tensor]) -> tuple[Tensor, Tensor]:
        """log of the mean of S, and of 1 - S, between neighbouring edges `z`."""
        size = pt.switch(z < 0, -z, z)
        tail = self._log_area(size)
        bulk = pt.log(size + pt.exp(tail))
        below, above = pt.switch(z < 0, tail, bulk), pt.switch(z < 0, bulk, tail)
        log_width = pt.log(z[1:] - z[:-1])
        return (
            below[1:] + pt.log1mexp(below[:-1] - below[1:]) - log_width,
            above[:-1] + pt.log1mexp(above[1:] - above[:-1]) - log_width,
        )


class Custom:
    """The user's PyTensor function, averaged by Gauss's rule.

    It is called once, here. What it read from outside is then part of its graph, and `key` tells
    two graphs apart however alike their functions look.
    """

    def __init__(self, function: Callable[..., Tensor], names: Sequence[str], nodes: int) -> None:
        self._function, self._names, self._nodes = function, names, nodes
        self._inputs = [pt.dvector(name) for name in ("z", *names)]
        if function is not not_stored:
            self._traced = self._trace()

    @cached_property
    def key(self) -> Hashable:
        numbers: dict[Any, Hashable] = {v: i for i, v in enumerate(self._inputs)}

        def name(variable: Tensor) -> Hashable:
            if variable in numbers:
                return numbers[variable]
            data = np.asarray(variable.data)
            return variable.type, data.tobytes() if data.dtype != object else repr(variable.data)

        steps = []
        for node in pytensor.graph.FunctionGraph(
            self._inputs, [self._graph], clone=False
        ).toposort():
            steps.append((node.op, *map(name, node.inputs)))
            numbers |= {output: (len(steps), i) for i, output in enumerate(node.outputs)}
        return *steps, name(self._graph)

    def values(self, z: Array, parameters: Mapping[str, Array]) -> Array:
        arrays = np.broadcast_arrays(z, *(parameters[name] for name in self._names))
        values = self._evaluate(*(np.array(a, dtype=float).ravel() for a in arrays))
        return np.asarray(values).reshape(arrays[0].shape)

    def log_averages(self, z: Tensor, parameters: Mapping[str, Tensor]) -> tuple[Tensor, Tensor]:
        places, weights = legendre.leggauss(self._nodes)
        nodes = (z[:-1, None] + (z[1:] - z[:-1])[:, None] * (places + 1) / 2).ravel()
        given = [nodes, *(pt.full_like(nodes, parameters[name]) for name in self._names)]
        replaced = dict(zip(self._inputs, given, strict=True))
        curve = pytensor.graph.graph_replace(self._graph, replaced, strict=False)
        mean = (curve.reshape((-1, self._nodes)) * weights / 2).sum(axis=1)
        return pt.log(pt.clip(mean, 1e-300, 1)), pt.log(pt.clip(1 - mean, 1e-300, 1))

    def __getstate__(self) -> dict[str, Any]:
        return {name: v for name, v in vars(self).items() if name not in ("key", "_evaluate")}

    @property
    def _graph(self) -> Tensor:
        return not_stored(None) if self._function is not_stored else self._traced

    @cached_property
    def _evaluate(self) -> Any:
        return pytensor.function(
            self._inputs, self._graph, mode="FAST_COMPILE", on_unused_input="ignore"
        )

    def _trace(self) -> Tensor:
        z, *parameters = self._inputs
        try:
            curve = self._function(z, **dict(zip(self._names, parameters, strict=True)))
            curve = pt.as_tensor(curve) + pt.zeros_like(z)
            # Arrays and shared variables can change under the graph, so it takes copies.
            fixed = {
                v: pt.constant(np.array(v.get_value() if hasattr(v, "get_value") else v.data))
                for v in pytensor.graph.graph_inputs([curve])
                if v not in self._inputs and isinstance(v, pt.TensorVariable)
            }
            return pytensor.graph.clone_replace(curve, fixed)
        except Exception as error:
            raise InputError(
                f"shape must be a PyTensor function of z{''.join(f', {n}' for n in self._names)}, "
                f"but calling it raised {type(error).__name__}: {error}"
            ) from None


BUILT_IN = {
    "erf": Symmetric("ndtr", _log_erf_area),
    "logistic": Symmetric("expit", _log_logistic_area),
}


def not_stored(z: Tensor, **parameters: Tensor) -> Tensor:
    """Stands in for the user's function in a fit that was loaded without it."""
    raise InputError("a file cannot hold your own shape; pass it again: load(path, shape=function)")
