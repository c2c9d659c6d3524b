"""Applying a function of flat arrays to many bins, block by block."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence

import numpy as np

from seleff._typing import Array


def in_blocks(function: Callable[..., Sequence[Array]], *arrays: Array, size: int) -> Array:
    """The function's results, stacked along a first axis before the arrays' common shape.

    Blocks bound the memory of temporaries, and run on all cores: NumPy and SciPy release the GIL.
    """
    full = np.broadcast_arrays(*arrays)
    flat = [values.ravel() for values in full]

    def work(start: int) -> Array:
        with np.errstate(all="ignore"):  # edge cases pass through infinities, and are then set
            return np.array(function(*(values[start : start + size] for values in flat)))

    starts = range(0, max(full[0].size, 1), size)
    if len(starts) == 1:
        parts = [work(0)]
    else:
        from concurrent.futures import ThreadPoolExecutor

        pool = ThreadPoolExecutor(min(os.cpu_count() or 1, 8))
        try:
            parts = list(pool.map(work, starts))
        finally:
            pool.shutdown(cancel_futures=True)
    return np.concatenate(parts, axis=1).reshape(len(parts[0]), *full[0].shape)
