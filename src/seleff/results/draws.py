"""A sampler's settings, its raw output, and that output in ArviZ's container."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from seleff._axes import distinct_names
from seleff._lazy import xr
from seleff._typing import Array
from seleff.results import compat
from seleff.results.inputs import Dims, Known, Observed
from seleff.results.problem import Problem
from seleff.sampling.graph import RESERVED

#: The pointwise log-likelihood is as large as the posterior, and is left out above this size.
MAX_LOG_LIKELIHOOD = 20_000_000


@dataclass(frozen=True)
class Settings:
    draws: int
    tune: int
    chains: int
    seed: int
    target_accept: float
    progress: bool | None


@dataclass(frozen=True)
class Draws:
    """Arrays shaped (chain, draw, ...), by name."""

    posterior: Mapping[str, Array]
    statistics: Mapping[str, Array]
    dims: Mapping[str, Dims]

    def thinned(self, every: int) -> Draws:
        """Every so-many-th draw. It counts as divergent if any step that led to it was."""
        if every == 1:
            return self
        posterior, statistics = (
            {name: values[:, every - 1 :: every].copy() for name, values in group.items()}
            for group in (self.posterior, self.statistics)
        )
        diverging = self.statistics["diverging"]
        statistics["diverging"] = np.asarray(
            diverging.reshape(len(diverging), -1, every).any(axis=2)
        )
        return Draws(posterior, statistics, self.dims)


def to_arviz(problem: Problem, draws: Draws, attrs: Mapping[str, Any]) -> Any:
    """The draws with their coordinates, the data, and the log-likelihood that `az.loo` needs."""
    own = {axis.name: axis for axis in problem._own_axes}
    bins = dict(
        zip(distinct_names(problem.axes, {*RESERVED, *draws.posterior}), problem.axes, strict=True)
    )
    axes = own | bins

    def dataset(variables: Mapping[str, tuple[Dims, Array]], lead: tuple[str, ...] = ()) -> Any:
        named, coords = {}, {}
        for name, (dims, values) in variables.items():
            names = [*lead, *(n for dim in dims for n in ([dim] if isinstance(dim, str) else bins))]
            named[name] = (names, values)
            for dim, size in zip(names, np.shape(values), strict=True):
                coords[dim] = (dim, axes[dim].values if dim in axes else np.arange(size))
                if dim in axes:
                    coords |= {key: (dim, v) for key, v in axes[dim]._columns(dim).items()}
        return xr.Dataset(named, coords, attrs=dict(attrs))

    observed, constant, log_likelihood, filled = {}, {}, {}, {}
    for name, entry in problem._inputs.items():
        if isinstance(entry, Known) and entry.shown:
            constant[name] = entry.dims, np.array(entry.values)
        elif isinstance(entry, Observed):
            seen, fixed = entry.names(name)
            observed[seen] = entry.dims, np.array(entry.arrays(name)[seen])
            constant[fixed] = entry.dims, np.array(entry.arrays(name)[fixed])
            p = draws.posterior.get(entry.probability)
            if p is not None and entry.total.size * p.shape[0] * p.shape[1] <= MAX_LOG_LIKELIHOOD:
                log_likelihood[seen] = entry.dims, entry.log_likelihood(aligned(p, entry))
                filled[seen] = np.asarray(entry.total > 0)

    sample = ("chain", "draw")
    groups = {
        "posterior": dataset({n: (draws.dims[n], v) for n, v in draws.posterior.items()}, sample),
        "sample_stats": dataset({n: ((), v) for n, v in draws.statistics.items()}, sample),
        "log_likelihood": _for_loo(dataset(log_likelihood, sample), filled),
        "observed_data": dataset(observed),
        "constant_data": dataset(constant),
    }
    return compat.container({name: data for name, data in groups.items() if data.data_vars}, attrs)


def _for_loo(log_likelihood: Any, filled: Mapping[str, Array]) -> Any:
    """`az.loo` takes one variable, and fails on an empty bin's constant: list what was observed."""
    if len(filled) <= 1 and all(flags.all() for flags in filled.values()):
        return log_likelihood
    labels = [
        f"{name}{place.tolist() or ''}"
        for name, flags in filled.items()
        for place in np.argwhere(flags)
    ]
    if not labels:
        return xr.Dataset()
    values = np.concatenate([log_likelihood[n].values[:, :, v] for n, v in filled.items()], axis=2)
    name = "counts" if len(filled) > 1 else next(iter(filled))
    coords = {dim: log_likelihood[dim] for dim in ("chain", "draw")} | {"observation": labels}
    return xr.Dataset({name: (tuple(coords), values)}, coords, attrs=log_likelihood.attrs)


def aligned(p: Array, entry: Observed) -> Array:
    """Draws of a probability, with axes added where several counts share it."""
    return np.expand_dims(p, tuple(range(2, 2 + np.ndim(entry.total) - (p.ndim - 2))))
