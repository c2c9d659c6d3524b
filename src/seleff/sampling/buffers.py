"""Numba helpers with which the generated callbacks read and write nutpie's flat buffers."""

import math
from typing import Any

import numba
from numba.extending import intrinsic, register_jitable


@intrinsic
def _advance(typing_context: Any, pointer: Any, count: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.gep(arguments[0], [arguments[1]])

    return pointer(pointer, numba.int64), generate


@register_jitable
def view(pointer: Any, start: float, shape: Any) -> Any:
    """The array of this shape that begins `start` numbers into a buffer."""
    return numba.carray(_advance(pointer, int(start)), shape)


@register_jitable
def put(pointer: Any, start: int, room: int, values: Any) -> int:
    """Copy an array into a buffer of `room` numbers if it fits, and say where it ends."""
    if start + values.size <= room:
        if values.ndim == 0:  # Numba's `flat` is empty for a 0-d array not known to be contiguous
            pointer[start] = values.item()
        else:
            for i, value in enumerate(values.flat):
                pointer[start + i] = value
    return int(start + values.size)


@register_jitable
def finite(pointer: Any, count: int) -> bool:
    """Whether the first `count` numbers of a buffer are finite."""
    total = 0.0
    for i in range(count):
        total += pointer[i]
    return math.isfinite(total)
