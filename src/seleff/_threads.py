"""Array work on all cores. NumPy and SciPy release the GIL, so threads are enough."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from typing import Any, TypeVar

from seleff._errors import InputError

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
