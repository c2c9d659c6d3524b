"""NUTS through nutpie, on a compiled model that is reused with new data."""

from __future__ import annotations

import dataclasses
import math
from contextlib import suppress
from typing import Any

import numpy as np

from seleff import _progress
from seleff._lazy import nutpie
from seleff._typing import Array
from seleff.results.draws import Draws, Settings
from seleff.results.inputs import all_arrays
from seleff.results.problem import Problem
from seleff.sampling import cache

#: The sampler's statistics that a fit keeps: ArviZ's name, and nutpie's.
_STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "tree_depth": "depth",
    "n_steps": "n_steps",
    "step_size": "step_size",
    "acceptance_rate": "mean_tree_accept",
}


def run(problem: Problem, settings: Settings) -> Draws:
    """Sample `problem`, compiling its model only if none like it is at hand."""
    arrays = all_arrays(problem._inputs)
    compiled = cache.compiled(problem, arrays, settings.progress)
    is_long = compiled.size * settings.chains * (settings.draws + settings.tune) > 500_000
    sampler = nutpie.sample(
        _with_data(compiled, np.concatenate([values.ravel() for values in arrays.values()])),
        draws=settings.draws,
        tune=settings.tune,
        chains=settings.chains,
        seed=settings.seed,
        target_accept=settings.target_accept,
        progress_bar=_progress.wanted(settings.progress) and bool(is_long or settings.progress),
        # nutpie's conversion for ArviZ takes longer than sampling a few bins.
        return_raw_trace=True,
        # When it blocks, nutpie answers Ctrl-C with a shortened trace.
        blocking=False,
    )
    try:
        values, statistics = sampler.wait().get_arrow_trace()
    except BaseException:
        with suppress(Exception):
            sampler.cancel()
        raise
    return Draws(
        {
            name: _column(values, name, settings.draws).reshape(-1, settings.draws, *shape)
            for name, (_, shape) in compiled.stored.items()
        },
        {name: _column(statistics, own, settings.draws) for name, own in _STATISTICS.items()},
        {name: dims for name, (dims, _) in compiled.stored.items()},
    )


def _with_data(compiled: cache.Compiled, data: Array) -> Any:
    """nutpie's model around our callbacks. It passes them the address of `data`."""

    # Every parameter is centred and scaled, so chains start spread around the origin.
    def start(seed: int) -> Array:
        return np.asarray(np.random.default_rng(seed).uniform(-1.5, 1.5, compiled.size))

    sizes = [math.prod(shape) for _, shape in compiled.stored.values()]
    model = nutpie.compile_pymc.CompiledPyMCModel
    # The other fields serve conversions that we skip, and differ between nutpie's releases.
    fields = dict.fromkeys(field.name for field in dataclasses.fields(model))
    return model(
        **fields
        | {
            "compiled_logp_func": compiled.logp,
            "compiled_expand_func": compiled.expand,
            "initial_point_func": start,
            "user_data": data,
            "_n_dim": compiled.size,
            "n_expanded": sum(sizes),
            "shape_info": (list(compiled.stored), None, [(size,) for size in sizes]),
        }
    )


def _column(chains: list[Any], name: str, draws: int) -> Array:
    """One variable of nutpie's Arrow tables, flat for each chain, without the warm-up."""
    import pyarrow

    columns = [pyarrow.array(chain.column(name))[-draws:] for chain in chains]
    flat = [column.flatten() if hasattr(column, "flatten") else column for column in columns]
    return np.stack([column.to_numpy(zero_copy_only=False) for column in flat])
