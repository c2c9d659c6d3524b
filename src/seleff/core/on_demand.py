"""Variables that a fit does not keep. ArviZ's container has them all the same, unevaluated."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from seleff._typing import Array, Shape
from seleff._validate import Index
from seleff.core.axes import in_bin

if TYPE_CHECKING:
    from seleff.core.scenario import Scenario

#: The attribute that marks such a variable.
MARK = "computed_on_demand"


def in_one_bin(
    scenario: Scenario, posterior: Mapping[str, Array], name: str, index: Index, most: int = 0
) -> Array:
    """A variable's draws in one bin, shaped (draw, ...); about `most` of them, if that is given."""

    def own(values: Array) -> Array:
        values = in_bin(values, index)
        values = values.reshape(-1, *values.shape[2:])
        return values[:: max(1, len(values) // most) if most else 1]

    if name in posterior:
        return own(posterior[name])
    entry = scenario.spec.on_demand[name]
    ours = {n: v for n, v in posterior.items() if n.startswith(entry.prefix)}
    return entry.compute(index, {n.removeprefix(entry.prefix): own(v) for n, v in ours.items()})


def in_all_bins(scenario: Scenario, posterior: Mapping[str, Array], name: str) -> Array:
    """A variable's draws, shaped (chain, draw, ..., *bins)."""
    if name in posterior:
        return posterior[name]
    values = np.empty(shape_of(scenario, posterior, name), np.float32)
    for index in np.ndindex(scenario.bin_shape):
        own = in_bin(values, index)
        own[...] = in_one_bin(scenario, posterior, name, index).reshape(own.shape)
    return values


def shape_of(scenario: Scenario, posterior: Mapping[str, Array], name: str) -> Shape:
    spec = scenario.spec
    own = (len(spec.coords[dim]) for dim in spec.on_demand[name].dims if dim is not ...)
    return (*posterior[scenario.quantity].shape[:2], *own, *scenario.bin_shape)


def unevaluated(scenario: Scenario, posterior: Mapping[str, Array]) -> dict[str, Any]:
    """Each variable that the draws lack and can give, as the data of an xarray variable."""
    if not {*scenario.spec.monitored} <= {*posterior}:  # direct draws are of the quantity alone
        return {}
    return {
        name: later(
            partial(in_all_bins, scenario, posterior, name), shape_of(scenario, posterior, name)
        )
        for name in scenario.spec.on_demand
        if name not in posterior
    }


def later(compute: Callable[[], Array], shape: Shape, dtype: Any = np.float32) -> Any:
    """Data for an xarray variable, which call `compute` when they are first read."""
    from seleff.core.lazy_array import as_variable_data  # imports xarray

    return as_variable_data(compute, shape, dtype)


def without_unevaluated(data: Any) -> Any:
    """A dataset with only those variables that a fit keeps."""
    return data.drop_vars([name for name, v in data.data_vars.items() if MARK in v.attrs])


def evaluated(data: Any) -> Any:
    """A dataset whose variables are all computed, and are no longer marked."""
    data = data.compute()
    for variable in data.data_vars.values():
        variable.attrs = {name: value for name, value in variable.attrs.items() if name != MARK}
    return data
