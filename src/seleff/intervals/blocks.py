"""Applying a function of flat arrays to many bins, block by block."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from seleff._threads import in_threads
from seleff._typing import Array


def in_blocks(function: Callable[..., Sequence[Array]], *arrays: Array, size: int) -> Array:
    """The function's results, stacked along a first axis before the arrays' common shape.

    Blocks bound the memory of temporaries, and run on all cores.
    """
    full = np.broadcast_arrays(*arrays)
    flat = [values.ravel() for values in full]

    def work(start: int) -> Array:
        with np.errstate(all="ignore"):  # edge cases pass through infinities, and are then set
            return np.array(function(*(values[start : start + size] for values in flat)))

    parts = in_threads(work, range(0, max(full[0].size, 1), size))
    return np.concatenate(parts, axis=1).reshape(len(parts[0]), *full[0].shape)
