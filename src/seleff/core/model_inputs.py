"""Hands a scenario's inputs to its model, and its hints to the sampler."""

from __future__ import annotations

import copy
import hashlib
import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from seleff._errors import InputError
from seleff._lazy import pm, pt, pytensor
from seleff._memo import once
from seleff._typing import Array, Shape, Tensor
from seleff.core.arviz_container import bin_names
from seleff.core.spec import ALL_BINS, BINS, Input, Known, ModelSpec, Observed, Unknown
from seleff.distributions.base import broadcast
from seleff.distributions.parameters import TABLE, family_of
from seleff.models.priors import Fixed, Names, Prior
from seleff.sampling import cache
from seleff.sampling.coordinates import Coordinates, Standardised
from seleff.sampling.lowering import Graphs
from seleff.sampling.target import Bend, Key, Reusable, Target

if TYPE_CHECKING:
    from seleff.core.scenario import Scenario

#: Who gets the model. The user's has the real axes. A sampler's has one dim for bins of any shape,
#: and shared variables for all its numbers, so that it serves every scenario of its kind.
Use = Literal["user", "nutpie", "pymc"]


class ModelInputs:
    """A scenario's inputs as a model's arguments: arrays, and a `Prior` for each unknown."""

    def __init__(self, scenario: Scenario, use: Use, efficiency: Tensor | None = None) -> None:
        self.use, self.efficiency, self._prefix = use, efficiency, ""
        self._inputs, self._coords = scenario.spec.inputs, scenario.spec.coords
        self.numbers = numbers_of(scenario, flat=use != "user")
        self.tensors: dict[str, Tensor] = {}
        self.joined: list[Tensor] = []
        self.bend: Bend | None = None
        self.hints: dict[Tensor, Coordinates] = {}
        if use == "user":
            axes = zip(bin_names(scenario), scenario.axes, strict=True)
            self.bins: Names = tuple(_added(name, axis.values) for name, axis in axes)
        else:
            self.bins = (_added(ALL_BINS, np.arange(math.prod(scenario.bin_shape))),)

    def __getitem__(self, name: str) -> Any:
        entry = self._inputs.get(self._prefix + name)
        if not isinstance(entry, Unknown) or entry.prior is None:
            return self.numbers[self._prefix + name]
        if name == "efficiency" and self.efficiency is not None:
            return Fixed(self.efficiency)
        if self.use == "user":
            return Prior(entry.prior)
        return Prior(entry.prior, self._all_of(f"{name}.prior"))

    def get(self, name: str) -> Any:
        """The input, or None if the scenario has none of that name."""
        return self[name] if self._prefix + name in self._inputs else None

    def counts(self, prefix: str = "") -> tuple[Array, Array]:
        return self[f"{prefix}passed"], self[f"{prefix}total"]

    def dim(self, name: str) -> str:
        """The model's name for one of the scenario's own dims."""
        return _added(self._prefix + name, self._coords[self._prefix + name])

    def tensor(self, name: str) -> Tensor:
        """An input that only steers the sampler."""
        key = self._prefix + name
        if key not in self.tensors:
            values = np.array(self.numbers[key])
            is_fixed = self.use != "nutpie"
            self.tensors[key] = pt.constant(values) if is_fixed else pytensor.shared(values, key)
        return self.tensors[key]

    def standardised(self, name: str) -> Standardised:
        """The coordinates of the guide of an `Unknown`."""
        return Standardised(self._all_of(name))

    def guided(self) -> dict[str, Coordinates]:
        """The coordinates of every `Unknown` that has a guide, and is a free variable."""
        model = pm.modelcontext(None)
        found: dict[str, Coordinates] = {}
        for key, entry in self._inputs.items():
            name = key.removeprefix(self._prefix)
            is_ours = isinstance(entry, Unknown) and entry.guide and key.startswith(self._prefix)
            if is_ours and model.named_vars.get(model.name_for(name)) in model.free_RVs:
                found[name] = self.standardised(name)
        return found

    def together(self, names: Sequence[str], bend: Bend | None = None) -> None:
        """Sample these free variables, which must be all, through one linear map and `bend`."""
        model, self.bend = pm.modelcontext(None), bend
        self.joined += [model[name] for name in names]
        self.tensors["together_centre"] = pytensor.shared(np.zeros(2))
        self.tensors["together_root"] = pytensor.shared(np.eye(2))

    def part(self, prefix: str) -> ModelInputs:
        """The inputs as a nested scenario sees them: every name gains `prefix`."""
        part = copy.copy(self)
        part._prefix += prefix
        return part

    def write(self, spec: ModelSpec) -> Tensor:
        """Add the spec's variables to the current model, and return its quantity."""
        quantity, model = spec.write(self), pm.modelcontext(None)
        if self.efficiency is None:
            coordinates = spec.hints.coordinates or ModelInputs.guided
            self.hints |= {model[name]: own for name, own in coordinates(self).items()}
        return quantity

    def write_for_user(self, spec: ModelSpec) -> Tensor:
        """`write`, with the hints as transforms, so that PyMC's own samplers have them too."""
        from seleff.sampling.transform import attach  # imports PyMC

        quantity = self.write(spec)
        attach(pm.modelcontext(None), self.hints)
        return quantity

    def _all_of(self, name: str) -> dict[str, Tensor]:
        start = f"{self._prefix}{name}."
        ends = [key.removeprefix(start) for key in self.numbers if key.startswith(start)]
        return {end: self.tensor(f"{name}.{end}") for end in ends if "." not in end}


def _added(name: str, values: Array) -> str:
    """A dim of the current model. Two scenarios share one only if its values are the same."""
    model, labels = pm.modelcontext(None), tuple(values.tolist())
    while name in model.root.named_vars or model.coords.get(name, labels) != labels:
        name += "_2"
    if name not in model.coords:
        model.add_coord(name, labels)
    return name


def as_efficiency(tensor: Any, scenario: Scenario) -> Tensor:
    """The user's tensor, in the first of the scenario's shapes that it broadcasts to."""
    if not (shapes := scenario.spec.efficiency_shapes):
        raise InputError(
            f"efficiency= serves counts, runs and weighted events, not a {type(scenario).__name__}"
            "; give it to the Binomial or Weighted of the counts that your efficiency describes"
        )
    try:
        tensor = pt.as_tensor(tensor)
    except (TypeError, ValueError, NotImplementedError):
        raise InputError(f"efficiency must be a PyTensor tensor, got {tensor!r:.60}") from None
    found = tuple(map(int, tensor.shape.eval(mode="FAST_COMPILE"))) if tensor.ndim else ()
    for shape in shapes:
        if len(found) <= len(shape) and all(
            n in (1, m) for n, m in zip(found[::-1], shape[::-1], strict=False)
        ):
            single = [axis for axis, n in enumerate(found) if n == 1]
            return (
                tensor
                if found == shape
                else pt.broadcast_to(pt.specify_broadcastable(tensor, *single), shape)
            )
    raise InputError(f"efficiency has shape {found}, but the counts need {shapes[0]}")


def numbers_of(scenario: Scenario, flat: bool) -> dict[str, Array]:
    """Every number that the model reads, by name; if `flat`, with the bins along one axis."""
    numbers, bins = {}, scenario.bin_shape
    for name, entry in scenario.spec.inputs.items():
        if isinstance(entry, Known) and entry.dims == BINS and np.ndim(entry.values) <= len(bins):
            entry = replace(entry, values=np.broadcast_to(entry.values, bins))
        elif isinstance(entry, Unknown) and entry.dims == BINS and entry.prior is not None:
            entry = entry if entry.guide else replace(entry, prior=broadcast(entry.prior, bins))
        for key, values in entry.arrays(name).items():
            numbers[key] = values = np.asarray(values, dtype=float)
            if flat and ... in entry.dims and key.rpartition(".")[2] not in TABLE:
                at, shape = entry.dims.index(...), values.shape
                numbers[key] = values.reshape(
                    *shape[:at], math.prod(bins), *shape[at + len(bins) :]
                )
    return numbers


def _reusable(scenario: Scenario, use: Use) -> Reusable:
    # Our own scenarios have checked their inputs already.
    with pm.Model(model=None, check_bounds=scenario.spec.recipe is None) as model:
        given = ModelInputs(scenario, use)
        given.write(scenario.spec)
        data = {v.name: v for v in model.data_vars if v.name in given.numbers}
        for observed in model.observed_RVs:
            if observed.name in given.numbers:
                model.rvs_to_values[observed] = given.tensor(observed.name).astype(observed.dtype)
    lengths = {f"len({dim})": length for dim, length in model.dim_lengths.items()}
    return Reusable(model, given.tensors | data | lengths, given.hints, given.joined, given.bend)


def target_of(scenario: Scenario, sampler: Literal["nutpie", "pymc"] = "nutpie") -> Target:
    """The scenario's model as this sampler takes it."""
    own = scenario.spec.hints.target
    return own() if own and sampler == "nutpie" else plain_target(scenario, sampler)


def plain_target(scenario: Scenario, sampler: Literal["nutpie", "pymc"]) -> Target:
    """The scenario's model in the coordinates that its inputs give."""
    spec = scenario.spec
    lengths: dict[str, Shape] = {dim: (len(v),) for dim, v in spec.coords.items()}
    lengths[ALL_BINS] = scenario.bin_shape
    numbers = numbers_of(scenario, flat=True)
    numbers |= {f"len({dim})": np.array(float(math.prod(v))) for dim, v in lengths.items()}
    unguided = tuple(n for n, e in spec.inputs.items() if isinstance(e, Unknown) and e.search)
    if spec.recipe is None:
        key = key_of_graph(scenario)
    else:
        key = _key_of_recipe(spec.recipe, spec.inputs, numbers)
    build = partial(_reusable, scenario, sampler)
    is_users, hints = spec.recipe is None, spec.hints
    sizes = numbers, lengths, hints.shapes, unguided
    peaks = is_users or hints.may_have_peaks
    return Target(type(scenario).__name__, key, build, *sizes, is_users, peaks, hints.spreads)


@once
def key_of_graph(scenario: Scenario) -> Key:
    """The key of the model's own graph, which takes PyMC and some hundredths of a second."""
    if scenario.spec.hints.key is not None:
        return scenario.spec.hints.key
    with cache.graph_lock, pytensor.config.change_flags(floatX="float64"):
        return Graphs.of(_reusable(scenario, "nutpie")).key()


def _key_of_recipe(structure: Hashable, inputs: Mapping[str, Input], names: Any) -> Key:
    """A key from all that a built-in scenario's graph depends on, besides our own source."""
    kinds = [
        (name, entry.dims, entry.kind if isinstance(entry, Observed) else None)
        for name, entry in inputs.items()
    ]
    priors = [family_of(e.prior) for e in inputs.values() if isinstance(e, Unknown) and e.prior]
    return Key(hashlib.sha256(repr((structure, kinds, priors, list(names))).encode()).hexdigest())
