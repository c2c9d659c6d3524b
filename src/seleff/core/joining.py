"""The model of a scenario that is made of others."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from seleff._errors import warn
from seleff._lazy import pm
from seleff._typing import Tensor
from seleff.core.model_inputs import ModelInputs, target_of
from seleff.core.nuts_runner import Runner
from seleff.core.selection import portable_draws
from seleff.core.spec import ALL_BINS, Hints, Input, ModelSpec, Observed, OnDemand
from seleff.models.scale_factor import prefixed
from seleff.sampling.target import Draws

if TYPE_CHECKING:
    from seleff.core.scenario import Scenario

T = TypeVar("T")
Entry = TypeVar("Entry", bound=Input | OnDemand)


def joined(
    whole: Scenario, combine: Callable[..., Any], model: Callable[..., Tensor] | None = None
) -> ModelSpec:
    """The specs of a scenario's independent parts, as one. A part's names gain its own in front.

    Parameters
    ----------
    whole
        The scenario, whose `parts` have the same bins as it has.
    combine
        Gives its quantity from those of the parts, as tensors and as arrays of draws alike.
    model
        The same as a function of `seleff.models`. That takes a function for each part, which
        writes that part's model, and then the dims of the bins.
    """
    parts = {f"{name}_": part for name, part in whole.parts.items()}
    specs = {prefix: part.spec for prefix, part in parts.items()}
    each = [spec.hints for spec in specs.values()]

    def write(given: ModelInputs) -> Tensor:
        writers = {p: partial(given.part(p).write, spec) for p, spec in specs.items()}
        if model is not None:
            return model(*writers.values(), given.bins)
        quantities = []
        for prefix, writer in writers.items():
            with prefixed(prefix):
                quantities.append(writer())
        return pm.Deterministic(whole.quantity, combine(*quantities), dims=given.bins)

    def gathered(of: Callable[[ModelSpec], Mapping[str, T]]) -> dict[str, T]:
        return {p + name: v for p, spec in specs.items() for name, v in of(spec).items()}

    def entries(of: Callable[[ModelSpec], Mapping[str, Entry]]) -> dict[str, Entry]:
        return {p + n: _prefixed(v, p) for p, spec in specs.items() for n, v in of(spec).items()}

    def in_pieces(runner: Runner) -> Draws:
        both = _side_by_side(
            {p: _draws_of(part, runner, i) for i, (p, part) in enumerate(parts.items())}
        )
        values = combine(*(both.posterior[p + part.quantity] for p, part in parts.items()))
        posterior, dims = {whole.quantity: values}, {whole.quantity: (ALL_BINS,)}
        return Draws(
            {**both.posterior, **posterior}, both.statistics, {**both.dims, **dims}, both.attrs
        )

    has_fit = any(part.fitted is not None for part in parts.values())
    piecewise = next((part for part in parts.values() if _is_sampled_apart(part)), None)
    return ModelSpec(
        write,
        lambda: entries(lambda spec: spec.inputs),
        gathered(lambda spec: spec.coords),
        tuple(p + n for p, part in parts.items() for n in (part.quantity, *part.spec.monitored)),
        independent_bins=all(spec.independent_bins for spec in specs.values()),
        likelihood=lambda: entries(lambda spec: spec.counts),
        vectors={
            p + name: tuple(p + piece for piece in pieces)
            for p, spec in specs.items()
            for name, pieces in spec.vectors.items()
        },
        on_demand={
            p + name: replace(_prefixed(entry, p), prefix=p + entry.prefix)
            for p, spec in specs.items()
            for name, entry in spec.on_demand.items()
        },
        structure=(type(whole).__name__, *((p, spec.recipe) for p, spec in specs.items())),
        has_user_code=not type(whole).__module__.startswith("seleff.")
        or any(spec.recipe is None for spec in specs.values()),
        hints=Hints(
            tune=max(hints.tune for hints in each),
            target_accept=max(hints.target_accept for hints in each),
            thinning=max(hints.thinning for hints in each),
            coordinates=lambda _: {},  # each part has brought its own
            shapes=gathered(lambda spec: spec.hints.shapes),
            parameters_a_bin=max(spec.parameters_a_bin for spec in specs.values()),
            may_have_peaks=any(hints.may_have_peaks for hints in each),
            spreads=gathered(lambda spec: spec.hints.spreads),
            in_pieces=in_pieces if piecewise or has_fit else None,
            target=None if piecewise is None else partial(target_of, piecewise),
        ),
    )


def _is_sampled_apart(part: Scenario) -> bool:
    return bool(part.spec.hints.in_pieces or part.spec.hints.completed)


def _draws_of(part: Scenario, runner: Runner, number: int) -> Draws:
    """Those of the fit that the part came as, if they are as many as are asked for."""
    if part.fitted is not None:
        draws, wanted = portable_draws(part.fitted), (runner.settings.chains, runner.settings.draws)
        if np.all(np.greater_equal(draws.posterior[part.quantity].shape[:2], wanted)):
            # Two fits with one seed may rise and fall together, so the second runs backwards.
            cut = slice(wanted[0]), slice(wanted[1])
            posterior, statistics = (
                {name: values[cut][:, :: (-1) ** number] for name, values in group.items()}
                for group in (draws.posterior, draws.statistics)
            )
            return replace(draws, posterior=posterior, statistics=statistics)
        warn("a fit that was given has fewer draws than are asked for, so it is sampled again")
    return runner.apart(number).run(part)


def _prefixed(entry: Entry, prefix: str) -> Entry:
    changes: dict[str, Any] = {"dims": tuple(d if d is ... else prefix + d for d in entry.dims)}
    if isinstance(entry, Observed):
        changes["probability"] = prefix + entry.probability
    return replace(entry, **changes)


def _side_by_side(parts: Mapping[str, Draws]) -> Draws:
    """Independent fits as the parts of one. Each keeps its statistics under its prefix."""
    posterior: dict[str, Any] = {}
    statistics: dict[str, Any] = {}
    dims = {}
    for prefix, part in parts.items():
        posterior |= {prefix + name: values for name, values in part.posterior.items()}
        own = {
            n: v
            for n, v in part.statistics.items()
            if "bin_" in n or n.endswith(("diverging", "energy"))
        }
        statistics |= {prefix + name: values for name, values in own.items()}
        for name, names in part.dims.items():
            dims[prefix + name] = tuple(d if d == ALL_BINS else prefix + d for d in names)
    none = np.zeros(next(iter(posterior.values())).shape[:2], bool)  # of direct draws
    statistics["diverging"] = np.any(
        [p.statistics.get("diverging", none) for p in parts.values()], 0
    )
    attrs = {n: v for part in parts.values() for n, v in part.attrs.items() if n == "missed_peaks"}
    return Draws(posterior, statistics, dims, attrs)
