"""A turn-on's shape S(z), rising from 0 to 1: its values, and its means for the model."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from seleff._errors import InputError
from seleff._lazy import pt, pytensor
from seleff._typing import Array, Tensor
from seleff.models import curves
from seleff.sampling.fingerprint import fingerprint


@dataclass(frozen=True)
class BuiltIn:
    """A shape that is averaged in closed form."""

    key: str
    values: Callable[[Array, Mapping[str, Array]], Array]
    log_means: Callable[[Tensor, Mapping[str, Tensor]], Tensor]
    #: The Normal priors of its own parameters.
    normals: Mapping[str, tuple[float, float]] = field(default_factory=dict)


def _erf(z: Array, parameters: Mapping[str, Array]) -> Array:
    return np.asarray(special.ndtr(z))


def _logistic(z: Array, parameters: Mapping[str, Array]) -> Array:
    return np.asarray(special.expit(z))


def _tailed(z: Array, parameters: Mapping[str, Array]) -> Array:
    rate = np.exp(-parameters["log_tail"])
    delayed = np.exp(np.minimum(rate * (rate / 2 - z) + special.log_ndtr(z - rate), 0))
    return np.asarray(np.maximum(special.ndtr(z) - delayed, 0))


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
        return fingerprint(self._inputs, [self._graph])

    def values(self, z: Array, parameters: Mapping[str, Array]) -> Array:
        arrays = np.broadcast_arrays(z, *(parameters[name] for name in self._names))
        values = self._evaluate(*(np.array(a, dtype=float).ravel() for a in arrays))
        return np.asarray(values).reshape(arrays[0].shape)

    def log_means(self, z: Tensor, parameters: Mapping[str, Tensor]) -> Tensor:
        def traced(at: Tensor, /, **own: Tensor) -> Tensor:
            given = [v.astype("float64") for v in (at, *(own[name] for name in self._names))]
            replaced = dict(zip(self._inputs, given, strict=True))
            return pytensor.graph.graph_replace(self._graph, replaced, strict=False)

        return curves.averaged(traced, self._nodes)(z, parameters)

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
    "erf": BuiltIn("erf", _erf, curves.erf),
    "logistic": BuiltIn("logistic", _logistic, curves.logistic),
    "tailed": BuiltIn("tailed", _tailed, curves.tailed, {"log_tail": (0.0, 1.0)}),
}


def not_stored(z: Tensor, **parameters: Tensor) -> Tensor:
    """Stands in for the user's function in a fit that was loaded without it."""
    raise InputError("a file cannot hold your own shape; pass it again: load(path, shape=function)")
