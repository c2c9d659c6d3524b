"""Array work on all cores. NumPy and SciPy release the GIL, so threads are enough."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from typing import Any, TypeVar

import numpy as np

from seleff._errors import InputError
from seleff._typing import Array

T = TypeVar("T")


def in_threads(work: Callable[[int], T], items: Sequence[int]) -> list[T]:
    """``work(item)`` for each item, in order. Ctrl-C drops the items that have not begun."""
    if len(items) == 1:
        return [work(items[0])]
    from concurrent.futures import ThreadPoolExecutor

    pool = ThreadPoolExecutor(min(os.cpu_count() or 1, 8))
    try:
        return list(pool.map(work, items))
    finally:
        pool.shutdown(cancel_futures=True)


def as_executor(executor: Any) -> Executor | None:
    """None, a `concurrent.futures` executor, or that of a Dask client."""
    executor = executor.get_executor() if hasattr(executor, "get_executor") else executor
    if executor is not None and not isinstance(executor, Executor):
        raise InputError(
            "executor must be a concurrent.futures.Executor or a Dask client, got "
            f"{type(executor).__name__}"
        )
    return executor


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
