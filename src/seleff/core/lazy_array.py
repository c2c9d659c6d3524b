"""An array that is computed when xarray first reads it, through its interface for file formats."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from xarray.backends import BackendArray
from xarray.core import indexing

from seleff._typing import Array, Shape


class _Computed(BackendArray):  # type: ignore[misc]
    def __init__(self, compute: Callable[[], Array], shape: Shape, dtype: Any) -> None:
        self.compute, self.shape, self.dtype = compute, shape, np.dtype(dtype)

    @cached_property
    def values(self) -> Array:
        return self.compute()

    def __getitem__(self, key: Any) -> Any:
        support = indexing.IndexingSupport.BASIC
        return indexing.explicit_indexing_adapter(key, self.shape, support, self.values.__getitem__)


def as_variable_data(compute: Callable[[], Array], shape: Shape, dtype: Any) -> Any:
    """Wrapped as xarray wraps what it has opened and not yet loaded."""
    lazy = indexing.LazilyIndexedArray(_Computed(compute, shape, dtype))
    return indexing.MemoryCachedArray(indexing.CopyOnWriteArray(lazy))
