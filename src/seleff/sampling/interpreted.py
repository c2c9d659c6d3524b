"""A model as PyTensor's own interpreter computes it: the judge of what is compiled.

It is also the last resort, slow as it is, for a model that nothing compiles correctly.
"""

from __future__ import annotations

import ctypes
import math
import threading
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from seleff._lazy import pt, pytensor
from seleff._typing import Array
from seleff.sampling.lowering import Graphs


class Interpreted:
    """Functions of the sampler's vector and of the buffer that `lowering.packed` lays out."""

    def __init__(self, graphs: Graphs) -> None:
        self.graphs, self._lock = graphs, threading.Lock()
        self._inputs = [*graphs.values, *graphs.data.values()]
        self._values = self._function([graphs.logp, *graphs.outputs])

    def values(self, point: Array, data: Array) -> tuple[float, Array]:
        """The log density, and the stored variables laid end to end."""
        density, *stored = self._called(self._values, point, data)
        return float(density), np.concatenate([np.ravel(v).real for v in stored], dtype=float)

    def callbacks(self) -> list[Any]:
        """``logp`` and ``expand``, as nutpie calls them."""
        from seleff.sampling.native.machine import SIGNATURES, Callback

        slopes = self._slopes

        def logp(size: int, point: Any, gradient: Any, density: Any, data: Any) -> int:
            height, *parts = self._called(slopes, point, data)
            density[0], slope = float(height), np.concatenate([np.ravel(v) for v in parts])
            _view(gradient, 0, (size,))[:] = slope
            return 0 if np.isfinite(height + slope.sum()) else 3

        def expand(size: int, expanded: int, point: Any, out: Any, data: Any) -> int:
            _view(out, 0, (expanded,))[:] = self.values(point, data)[1]
            return 0

        functions = SIGNATURES["logp"](_or(3, logp)), SIGNATURES["expand"](_or(-1, expand))
        return [Callback(ctypes.cast(f, ctypes.c_void_p).value or 0, f, self) for f in functions]

    @cached_property
    def _slopes(self) -> Any:
        logp, values = self.graphs.logp, self.graphs.values
        return self._function([logp, *pt.grad(logp, values, disconnected_inputs="ignore")])

    def _function(self, outputs: list[Any]) -> Any:
        how = {"mode": "FAST_COMPILE", "on_unused_input": "ignore"}
        return pytensor.function(self._inputs, outputs, **how)

    def _called(self, function: Any, point: Any, data: Any) -> Any:
        arguments, at = [], 0
        for variable in self._inputs:
            start, *shape = (int(data[i]) for i in range(at, at + 1 + variable.ndim))
            at += 1 + variable.ndim
            source = point if variable in self.graphs.values else data
            arguments.append(_view(source, start, tuple(shape)).copy())
        with self._lock, np.errstate(all="ignore"):
            return function(*arguments)


def _view(buffer: Any, start: int, shape: tuple[int, ...]) -> Array:
    """Part of an array, or of what a pointer points at."""
    end = start + math.prod(shape)
    whole = buffer if isinstance(buffer, np.ndarray) else np.ctypeslib.as_array(buffer, (end,))
    return whole[start:end].reshape(shape)


def _or(failure: int, callback: Callable[..., int]) -> Callable[..., int]:
    """A callback that returns a status where it would raise, as no exception can cross into C."""

    def guarded(*arguments: Any) -> int:
        try:
            return callback(*arguments)
        except Exception:
            return failure

    return guarded
