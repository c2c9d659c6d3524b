"""Array work on all cores. NumPy and SciPy release the GIL, so threads are enough."""

import os
from collections.abc import Callable, Sequence
from typing import TypeVar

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
