"""NUTS through nutpie, on a compiled model that is reused with new data."""

from __future__ import annotations

import dataclasses
import inspect
import math
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np

from seleff import _progress
from seleff._errors import warn
from seleff._lazy import nutpie
from seleff._typing import Array
from seleff.sampling.bound import Bound
from seleff.sampling.peaks import missed
from seleff.sampling.target import Draws, Settings, Target

#: The sampler's statistics that a fit keeps: ArviZ's name, and nutpie's.
_STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "tree_depth": "depth",
    "n_steps": "n_steps",
    "step_size": "step_size",
    "acceptance_rate": "mean_tree_accept",
}


def run(target: Target, settings: Settings) -> Draws:
    """Sample `target`, compiling its model only if none like it is at hand."""
    bound = Bound(target, settings.progress)
    try:
        values, statistics = _through_pointers(bound, settings)
    except (AttributeError, ImportError, KeyError, NotImplementedError, TypeError) as error:
        _announce_slow_path(f"{type(error).__name__}: {error}")
        values, statistics = _through_python(bound, settings)
    shaped = {n: values[n].reshape(-1, settings.draws, *s) for n, s in bound.stored.items()}
    return Draws(shaped, statistics, bound.compiled.stored, missed(bound.rivals, shaped))


def _through_pointers(bound: Bound, settings: Settings) -> tuple[dict[str, Array], ...]:
    """nutpie's private class for PyMC models calls our callbacks with the address of the data."""
    model = nutpie.compile_pymc.CompiledPyMCModel
    ours = {
        "compiled_logp_func": bound.compiled.logp,
        "compiled_expand_func": bound.compiled.expand,
        "initial_point_func": _start(bound),
        "user_data": bound.data,
        "_n_dim": bound.size,
        "n_expanded": bound.expanded,
        "shape_info": (list(bound.stored), None, [(math.prod(s),) for s in bound.stored.values()]),
    }
    # The other fields serve conversions that we skip, and differ between nutpie's releases.
    fields = dict.fromkeys(field.name for field in dataclasses.fields(model))
    # nutpie's conversion for ArviZ takes longer than sampling a few bins.
    trace = _sample(model(**fields | ours), bound, settings, return_raw_trace=True)
    values, statistics = trace.get_arrow_trace()
    return (
        {name: _column(values, name, settings.draws) for name in bound.stored},
        {name: _column(statistics, own, settings.draws) for name, own in _STATISTICS.items()},
    )


def _through_python(bound: Bound, settings: Settings) -> tuple[dict[str, Array], ...]:
    """nutpie's public interface. It takes Python's lock for each step, so it is slower."""
    from nutpie.compiled_pyfunc import from_pyfunc

    names = {name: f"variable_{i}" for i, name in enumerate(bound.stored)}

    def expand(point: Array) -> dict[str, Array]:
        return {names[name]: values.ravel() for name, values in bound.expand(point).items()}

    model = from_pyfunc(
        bound.size,
        lambda: bound.logp,
        lambda *seeds: expand,
        [np.dtype(float)] * len(names),
        [(math.prod(shape),) for shape in bound.stored.values()],
        list(names.values()),
        make_initial_point_fn=_start(bound),
    )
    trace = _sample(model, bound, settings)
    return (
        {name: trace["posterior"][own].values for name, own in names.items()},
        {name: trace["sample_stats"][own].values for name, own in _STATISTICS.items()},
    )


@cache
def _announce_slow_path(cause: str) -> None:
    warn(
        f"this nutpie is not built as seleff expects ({cause:.100}), so sampling goes through its "
        "public interface; the results are as good, but slower to get"
    )


def _start(bound: Bound) -> Callable[[int], Array]:
    """Every parameter is centred and scaled, so chains start spread around the origin."""
    return lambda seed: np.asarray(np.random.default_rng(seed).uniform(-1.5, 1.5, bound.size))


def _sample(model: Any, bound: Bound, settings: Settings, **options: Any) -> Any:
    is_long = bound.size * settings.chains * (settings.draws + settings.tune) > 500_000
    if "together" in bound.free:
        options["maxdepth"] = 7  # a fit that needs over 127 steps a draw is not worth waiting for
        # Such coordinates are fitted to the draws' spread. The gradients would narrow them again.
        is_newer = "adaptation" in inspect.signature(nutpie.sample).parameters
        options |= (
            {"adaptation": "draw_diag"} if is_newer else {"use_grad_based_mass_matrix": False}
        )
    sampler = nutpie.sample(
        model,
        draws=settings.draws,
        tune=settings.tune,
        chains=settings.chains,
        seed=settings.seed,
        target_accept=settings.target_accept,
        progress_bar=_progress.wanted(settings.progress) and bool(is_long or settings.progress),
        blocking=False,  # when it blocks, nutpie answers Ctrl-C with a shortened trace
        **options,
    )
    try:
        return sampler.wait()
    except BaseException:
        with suppress(Exception):
            sampler.cancel()
        raise


def _column(chains: list[Any], name: str, draws: int) -> Array:
    """One variable of nutpie's Arrow tables, flat for each chain, without the warm-up."""
    import pyarrow

    columns = [pyarrow.array(chain.column(name))[-draws:] for chain in chains]
    flat = [column.flatten() if hasattr(column, "flatten") else column for column in columns]
    return np.stack([column.to_numpy(zero_copy_only=False) for column in flat])
