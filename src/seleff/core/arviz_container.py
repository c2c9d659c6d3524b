"""A fit's draws in ArviZ's container."""

from __future__ import annotations

import itertools
import math
from collections.abc import Collection, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from seleff._lazy import xr
from seleff._typing import Array, Shape
from seleff.core import arviz_versions, on_demand
from seleff.core.axes import axis_columns, distinct_names
from seleff.core.spec import ALL_BINS, BINS, Dims, Known, Observed
from seleff.sampling.target import Draws

if TYPE_CHECKING:
    from seleff.core.fit import Fit
    from seleff.core.scenario import Scenario

#: The pointwise log-likelihood is as large as the posterior, and is left out above this size.
MAX_LOG_LIKELIHOOD = 20_000_000
_DRAWS = ("chain", "draw")
#: Names that a dimension of the bins must leave to others.
_RESERVED = {"chain", "draw", "sample", "efficiency", "scale_factor", "passed", "total"}


def bin_names(scenario: Scenario) -> tuple[str, ...]:
    """The bins' dims, alike in the model and in the fit."""
    spec = scenario.spec
    taken = {*_RESERVED, scenario.quantity, *spec.inputs, *spec.monitored, *spec.coords}
    return distinct_names(scenario.axes, taken)


def to_arviz(scenario: Scenario, draws: Draws, attrs: Mapping[str, Any]) -> Any:
    """The draws with their coordinates, the data, and the log-likelihood that `az.loo` needs."""
    drawn = partial(_dataset, scenario, lead=_DRAWS)
    groups = {
        "posterior": drawn({name: (draws.dims[name], v) for name, v in draws.posterior.items()}),
        "sample_stats": drawn({n: ((...,) * (v.ndim > 2), v) for n, v in draws.statistics.items()}),
        "log_likelihood": xr.Dataset(),
        **data_groups(scenario),
    }
    groups = completed(scenario, groups)
    filled_groups = {n: data.assign_attrs(attrs) for n, data in groups.items() if data.data_vars}
    return arviz_versions.container(filled_groups, attrs)


def completed(scenario: Scenario, groups: Mapping[str, Any]) -> dict[str, Any]:
    """The datasets of a fit, with the variables that it does not keep, and a log-likelihood."""
    posterior = {name: v.values for name, v in groups["posterior"].data_vars.items()}
    waiting, entries = on_demand.unevaluated(scenario, posterior), scenario.spec.on_demand
    added = _dataset(scenario, {n: (entries[n].dims, v) for n, v in waiting.items()}, _DRAWS)
    found = {**groups, "posterior": groups["posterior"].assign(_marked(added).data_vars)}
    if not groups.get("log_likelihood"):
        found["log_likelihood"] = _log_likelihood(scenario, posterior, waiting)
    return found


def data_groups(scenario: Scenario) -> dict[str, Any]:
    """The datasets ``observed_data`` and ``constant_data``."""
    data: dict[str, dict[str, tuple[Dims, Array]]] = {"observed_data": {}, "constant_data": {}}
    for name, entry in scenario.spec.inputs.items():
        if isinstance(entry, Known) and entry.group:
            shape = scenario.bin_shape if entry.dims == BINS else np.shape(entry.values)
            data[entry.group][name] = entry.dims, np.array(np.broadcast_to(entry.values, shape))
        elif isinstance(entry, Observed):
            for group, key in zip(data, entry.names(name), strict=True):
                data[group][key] = entry.dims, np.array(entry.arrays(name)[key])
    return {group: _dataset(scenario, variables) for group, variables in data.items()}


def _dataset(
    scenario: Scenario, variables: Mapping[str, tuple[Dims, Array]], lead: tuple[str, ...] = ()
) -> Any:
    bins, named = dict(zip(bin_names(scenario), scenario.axes, strict=True)), {}
    coords: dict[str, tuple[str, Array]] = {}
    for name, (dims, values) in variables.items():
        names = [*lead, *(n for d in dims for n in (bins if d in (..., ALL_BINS) else [str(d)]))]
        named[name] = (names, values)
        for dim, size in zip(names, values.shape, strict=True):
            columns = {dim: scenario.spec.coords.get(dim, np.arange(size))}
            if dim in bins and dim not in scenario.spec.coords:
                columns = {dim: bins[dim].values} | axis_columns(bins[dim], dim)
            coords |= {key: (dim, column) for key, column in columns.items()}
    return xr.Dataset(named, coords)


def _marked(data: Any) -> Any:
    for variable in data.data_vars.values():
        variable.attrs[on_demand.MARK] = 1
    return data


def _log_likelihood(
    scenario: Scenario, posterior: Mapping[str, Array], waiting: Collection[str]
) -> Any:
    """`az.loo` takes one variable, and fails on an empty bin's constant: list what was observed."""
    lead = posterior[scenario.quantity].shape[:2]
    entries = {
        name: counts
        for name, counts in scenario.spec.counts.items()
        if counts.probability in (*posterior, *waiting)
        and counts.total.size * math.prod(lead) <= MAX_LOG_LIKELIHOOD
    }
    filled = {name: np.asarray(counts.total > 0) for name, counts in entries.items()}
    if not any(flags.any() for flags in filled.values()):
        return xr.Dataset()
    name = "counts" if len(filled) > 1 else next(iter(filled))
    is_whole = len(filled) == 1 and filled[name].all()
    labels = [f"{n}{at.tolist() or ''}" for n, flags in filled.items() for at in np.argwhere(flags)]
    shape = (*lead, *(filled[name].shape if is_whole else [len(labels)]))
    compute = partial(_observed_terms, scenario, posterior, entries, shape)
    waits = any(counts.probability in waiting for counts in entries.values())
    values = on_demand.later(compute, shape, float) if waits else compute()
    dims = entries[name].dims if is_whole else ("observation",)
    data = _dataset(scenario, {name: (dims, values)}, _DRAWS)
    data = data if is_whole else data.assign_coords(observation=labels)
    return _marked(data) if waits else data


def _observed_terms(
    scenario: Scenario,
    posterior: Mapping[str, Array],
    entries: Mapping[str, Observed],
    shape: Shape,
) -> Array:
    terms = []
    for counts in entries.values():
        p = on_demand.in_all_bins(scenario, posterior, counts.probability)
        terms.append(counts.log_likelihood(aligned(p, counts))[:, :, np.asarray(counts.total > 0)])
    return np.concatenate(terms, axis=2).reshape(shape)


def aligned(p: Array, entry: Observed) -> Array:
    """Draws of a probability, with axes added where several counts share it."""
    return np.expand_dims(p, tuple(range(2, 2 + np.ndim(entry.total) - (p.ndim - 2))))


def from_arviz(idata: Any) -> Draws:
    """The arrays inside ArviZ's container."""
    groups = arviz_versions.groups(idata)
    posterior, statistics = (
        on_demand.without_unevaluated(groups[name]) if name in groups else xr.Dataset()
        for name in ("posterior", "sample_stats")
    )
    return Draws(
        {name: np.asarray(v.values) for name, v in posterior.items()},
        {name: np.asarray(v.values) for name, v in statistics.items()},
        {name: v.dims[2:] for name, v in posterior.items()},
    )


def element_names(fit: Fit, name: str) -> list[str]:
    """Each element of a variable by its coordinates, in flat order."""
    variable = fit.idata["posterior"][name]
    places = itertools.product(*(variable[dim].values for dim in variable.dims[2:]))
    return [", ".join(map(str, place)) for place in places]


def runs_over_bins(fit: Fit, name: str) -> bool:
    """Whether a variable's last axes are the bins."""
    dims = fit.trace.dims
    return dims[name][max(len(dims[name]) - len(dims[fit.quantity]), 0) :] == dims[fit.quantity]
