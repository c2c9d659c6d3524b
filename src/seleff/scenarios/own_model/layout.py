"""What a user's PyMC model holds: its data, its variables' shapes and its counts."""

from __future__ import annotations

import contextlib
import pickle
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from seleff._errors import InputError
from seleff._lazy import pm, pt, pytensor
from seleff._typing import Array, Shape, Tensor
from seleff.core.model_inputs import ModelInputs
from seleff.core.spec import Input, Known, Observed, Unknown
from seleff.sampling.guide import Guide
from seleff.sampling.target import dims_of, is_held_exactly


@dataclass(frozen=True)
class Layout:
    """A model, frozen as it was when it was handed over."""

    pickled: bytes
    inputs: Mapping[str, Input]
    counts: Mapping[str, Observed]
    coords: Mapping[str, Array]
    shapes: Mapping[str, Shape]
    #: Observed values that take the place of the model's own.
    simulated: Mapping[str, Array]
    #: As in `Hints`.
    spreads: Mapping[str, Array]

    @classmethod
    def of(cls, original: Any) -> Layout:
        import cloudpickle

        _require_nuts(original)
        try:
            model = cloudpickle.loads(cloudpickle.dumps(original))
        except (AttributeError, TypeError, pickle.PicklingError) as error:
            raise InputError(
                f"the model cannot be copied ({error!r:.120}); define the functions that it wraps "
                "at the top of a module"
            ) from None
        values = {v.name: v.get_value() for v in model.data_vars}
        for variable in model.observed_RVs:
            values[variable.name] = pm.pytensorf.extract_obs_data(model.rvs_to_values[variable])
        counts = _counts(model, values)
        # Any others are compiled in, as constants of their own type.
        values = {name: np.array(v) for name, v in values.items() if is_held_exactly(v)}
        stored = [*model.free_RVs, *model.deterministics]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            start = model.initial_point(random_seed=0)
            at_start = pytensor.function(
                model.value_vars,
                [v.shape for v in model.replace_rvs_by_values(stored)],
                mode="FAST_COMPILE",
                on_unused_input="ignore",
            )(*(start[v.name] for v in model.value_vars))
        shapes = {v.name: tuple(map(int, s)) for v, s in zip(stored, at_start, strict=True)}

        inputs: dict[str, Input] = {}
        for name, data in values.items():
            group: Any = "observed_data" if model[name] in model.observed_RVs else "constant_data"
            inputs[name] = Known(np.asarray(data), dims_of(model, model[name]), group)
        for variable in model.free_RVs:
            centre = np.asarray(start[model.rvs_to_values[variable].name], dtype=float)
            inputs[variable.name] = Unknown(None, Guide(centre, 1 + 0 * centre), (), search=True)
        coords = {}
        for name, shape in (shapes | {name: np.shape(v) for name, v in values.items()}).items():
            for dim, length in zip(dims_of(model, model[name]), shape, strict=True):
                labels = model.coords.get(dim)
                coords[dim] = np.arange(length) if labels is None else _plain(labels)
        return cls(cloudpickle.dumps(model), inputs, counts, coords, shapes, {}, _spreads(model))

    def model(self) -> Any:
        """A new copy."""
        import cloudpickle

        model = cloudpickle.loads(self.pickled)
        for name, values in self.simulated.items():
            model.rvs_to_values[model[name]] = pt.constant(values, dtype=model[name].dtype)
        return model

    def observing(self, truth: Mapping[str, Array]) -> Layout:
        """The layout with other observed values."""
        inputs, counts, simulated = dict(self.inputs), dict(self.counts), {}
        for name, entry in self.inputs.items():
            if isinstance(entry, Known) and entry.group == "observed_data":
                simulated[name] = np.asarray(truth[name])
                inputs[name] = replace(entry, values=simulated[name])
                if name in counts:
                    counts[name] = replace(counts[name], passed=simulated[name])
        return replace(self, inputs=inputs, counts=counts, simulated=simulated)

    def embedded(self, given: ModelInputs) -> dict[str, Tensor]:
        """Move a copy's variables into the current model; they are returned by their old names."""
        source, model = self.model(), pm.modelcontext(None)
        variables = dict(source.named_vars)
        for name, variable in variables.items():
            is_potential = variable in source.potentials
            dims = None if is_potential else tuple(map(given.dim, dims_of(source, variable)))
            variable.name = model.name_for(name)
            for kind in ("data_vars", "deterministics", "free_RVs", "observed_RVs", "potentials"):
                if variable in getattr(source, kind):
                    getattr(model, kind).append(variable)
            if variable in source.basic_RVs:
                value = source.rvs_to_values[variable] if variable in source.observed_RVs else None
                transform = source.rvs_to_transforms[variable]
                model.create_value_var(
                    variable, default_transform=None, transform=transform, value_var=value
                )
            if variable in source.free_RVs:
                model.set_initval(variable, source.rvs_to_initial_values[variable])
            model.add_named_variable(variable, dims)
        return variables


def _spreads(model: Any) -> dict[str, Array]:
    """The priors' widths. A variable that is sampled as a logarithm or the like has no unit."""
    plain = [v for v in model.free_RVs if model.rvs_to_transforms[v] is None]
    found = {}
    for variable in plain:
        # A prior that cannot be drawn from, such as a flat one, keeps a width of 1.
        with contextlib.suppress(Exception), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            draws = pm.draw(variable, 30, random_seed=0, mode="FAST_COMPILE")
            found[variable.name] = np.ptp(np.quantile(draws, [0.16, 0.84], axis=0), axis=0) / 2
    return found


def _require_nuts(model: Any) -> None:
    if not model.free_RVs:
        raise InputError("the model has no free variable, so there is nothing to infer")
    if discrete := [v.name for v in model.free_RVs if "float" not in v.dtype]:
        raise InputError(
            f"NUTS cannot sample the discrete variable {discrete[0]!r}; sum it out (pm.Mixture, or "
            "marginalize of pymc-extras), or use pm.sample"
        )


def _counts(model: Any, values: Mapping[str, Array]) -> dict[str, Observed]:
    """The likelihood, if it is all binomial. A probability without a name is given one."""
    found = {}
    for variable in model.observed_RVs:
        op = variable.owner.op
        is_effective = getattr(op, "_print_name", [""])[0] == "EffectiveBinomial"
        if not is_effective and not isinstance(op, pm.Binomial):
            return {}
        total, p = op.dist_params(variable.owner)
        if set(pytensor.graph.ancestors([total])) & set(model.basic_RVs):
            return {}
        found[variable] = total.eval(mode="FAST_COMPILE"), p, is_effective
    counts = {}
    for variable, (total, p, is_effective) in found.items():
        name, passed, dims = variable.name, values[variable.name], dims_of(model, variable)
        if p not in (*model.free_RVs, *model.deterministics):
            with model:
                wide = p + pt.zeros(np.shape(passed), dtype=p.dtype)
                p = pm.Deterministic(
                    f"{name}_probability", wide, dims=model.named_vars_to_dims.get(name)
                )
        total = np.broadcast_to(total, np.shape(passed))
        counts[name] = Observed(
            passed, total, p.name, dims, "effective" if is_effective else "binomial"
        )
    return counts


def _plain(labels: Any) -> Array:
    """One label for each entry; tuples, as of a pandas MultiIndex, become text."""
    return np.array([str(label) if isinstance(label, tuple) else label for label in labels])
