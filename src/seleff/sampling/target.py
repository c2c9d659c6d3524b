"""What the sampler is given, and what it returns."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from seleff._typing import Array, Shape, Tensor
from seleff.sampling.coordinates import Coordinates
from seleff.sampling.peaks import Peaks

Names: TypeAlias = tuple[str, ...]
#: Gives the values that it changes, and the logarithm of its Jacobian.
Bend: TypeAlias = Callable[[Mapping[str, Tensor]], tuple[Mapping[str, Tensor], Tensor]]


@dataclass(frozen=True)
class Reusable:
    """A `pm.Model` with what the sampler may know about it."""

    model: Any
    #: Those of its shared variables that a later fit may replace, by key.
    replaceable: Mapping[str, Tensor]
    #: By free variable.
    coordinates: Mapping[Tensor, Coordinates]
    #: In their place, all free variables in the order in which one linear map gives them. The
    #: sampler's vector is then called "together", and the map is among the replaceable variables.
    together: Sequence[Tensor] = ()
    #: Takes what that map gives, by name, to the variables' unconstrained values.
    bend: Bend | None = None


@dataclass(frozen=True)
class Key:
    """Equal for two models only if one compiled function serves both."""

    digest: str
    #: False if the model holds code of the user's own, which may be another in the next process.
    lasting: bool = True


@dataclass(frozen=True)
class Target:
    """A PyMC model to sample. It is only built if nothing compiled has its key."""

    name: str
    key: Key
    build: Callable[[], Reusable]
    #: The value of each replaceable variable.
    numbers: Mapping[str, Array]
    #: The shape that each dim stands for. The model has one dim for bins of any shape.
    lengths: Mapping[str, Shape]
    #: The shapes of variables whose dims do not tell.
    shapes: Mapping[str, Shape]
    #: The free variables whose coordinates are yet to be found.
    unguided: Names = ()
    #: Whether code from outside the library is in it. What is compiled is then tested before use.
    has_user_code: bool = False
    #: Whether to look for several peaks; or else those that are known, if there are several.
    peaks: bool | Peaks = False
    #: The priors' widths, for those free variables whose unit says nothing about them.
    spreads: Mapping[str, Array] = field(default_factory=dict)

    def shape(self, name: str, dims: Names) -> Shape:
        """The shape in which a variable is stored."""
        if name in self.shapes:
            return self.shapes[name]
        return tuple(length for dim in dims for length in self.lengths[dim])

    def free_shape(self, name: str, dims: Names) -> Shape:
        """The shape in which a variable is sampled, which its transform may have changed."""
        if name in self.unguided:
            return tuple(self.numbers[f"{name}.centre"].shape)
        if name in self.shapes:
            return self.shapes[name]
        return tuple(math.prod(self.lengths[dim]) for dim in dims)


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
    dims: Mapping[str, Names]
    attrs: Mapping[str, Any] = field(default_factory=dict)

    def flat(self, name: str) -> Array:
        """A variable's draws, shaped (draw, element)."""
        values = self.posterior[name]
        return values.reshape(values.shape[0] * values.shape[1], -1)

    def part(self, prefix: str) -> Draws:
        """The draws of a part of a larger model, whose names begin with `prefix`."""
        posterior, statistics, dims = (
            {n.removeprefix(prefix): v for n, v in group.items() if n.startswith(prefix)}
            for group in (self.posterior, self.statistics, self.dims)
        )
        return Draws(posterior, statistics, dims)  # type: ignore[arg-type]

    def followed_by(self, other: Draws) -> Draws:
        """Each chain, continued by the same chain of another run."""
        posterior, statistics = (
            {name: np.concatenate([one[name], two[name]], axis=1) for name in one}
            for one, two in ((self.posterior, other.posterior), (self.statistics, other.statistics))
        )
        return Draws(posterior, statistics, self.dims, {**other.attrs, **self.attrs})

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
        return Draws(posterior, statistics, self.dims, self.attrs)


def dims_of(model: Any, variable: Tensor) -> Names:
    """A variable's dims. Those without a name get the one that ArviZ would give them."""
    dims = model.named_vars_to_dims.get(variable.name) or [None] * variable.ndim
    return tuple(dim or f"{variable.name}_dim_{i}" for i, dim in enumerate(dims))


def is_held_exactly(values: Any) -> bool:
    """Whether doubles, of which the sampler's buffers consist, hold these numbers as they are."""
    kind = np.asarray(values).dtype.kind
    return kind in "bf" or (kind in "iu" and bool(np.all(np.abs(1.0 * values) < 2**53)))
