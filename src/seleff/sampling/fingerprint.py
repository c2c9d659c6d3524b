"""A digest of a PyTensor graph with all its constants, so that no stale model is ever reused."""

from __future__ import annotations

import hashlib
import io
import pickle
import sys
import uuid
from collections.abc import Sequence
from types import FunctionType
from typing import Any

import numpy as np

from seleff._lazy import pytensor
from seleff._typing import Tensor
from seleff.sampling.target import Key

#: Their versions are part of every key, so their names stand for their code.
_LIBRARIES = {"numpy", "pymc", "pytensor", "scipy", *sys.stdlib_module_names}


class _Describer(pickle.Pickler):
    """Writes out an object's whole state. It is only ever hashed, and never read back."""

    def reducer_override(self, value: Any) -> Any:
        # An operation may pickle as the mere name of a function that it holds, as `wrap_py`'s do.
        fields = vars(value).values() if isinstance(value, pytensor.graph.Op) else ()
        for one in (value, *(field for field in fields if callable(field))):
            code = one if isinstance(one, type | FunctionType) else type(one)
            if (code.__module__ or "").partition(".")[0] not in _LIBRARIES:
                raise pickle.PicklingError("nothing tells when the user's own code has changed")
        return NotImplemented


def fingerprint(inputs: Sequence[Tensor], outputs: Sequence[Tensor], extra: Any = None) -> Key:
    """Equal for graphs that compute the same. One with the user's own operation equals no other."""
    digest = hashlib.sha256(repr([extra, [str(v.type) for v in inputs]]).encode())
    numbers: dict[Any, Any] = {variable: i for i, variable in enumerate(inputs)}

    def described(value: Any) -> bytes:
        _Describer(text := io.BytesIO()).dump(value)
        return text.getvalue()

    def name(variable: Tensor) -> Any:
        if variable not in numbers:
            data = variable.data
            is_plain = isinstance(data, np.ndarray | np.generic) and not data.dtype.hasobject
            content = data.tobytes() if is_plain else described(data)
            numbers[variable] = str(variable.type), np.shape(data), hashlib.sha256(content).digest()
        return numbers[variable]

    graph = pytensor.graph.FunctionGraph(list(inputs), list(outputs), clone=False)
    try:
        for step, node in enumerate(graph.toposort()):
            digest.update(described(node.op) + repr([*map(name, node.inputs)]).encode())
            numbers |= {output: (step, i) for i, output in enumerate(node.outputs)}
        digest.update(repr([*map(name, outputs)]).encode())
    except (pickle.PicklingError, AttributeError, TypeError, RecursionError):
        return Key(uuid.uuid4().hex, lasting=False)
    return Key(digest.hexdigest())
