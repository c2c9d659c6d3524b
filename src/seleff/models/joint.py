"""Priors of several probabilities that must be one PyMC variable."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from seleff._errors import InputError
from seleff._lazy import pm, pt
from seleff._typing import Array, Shape, Tensor
from seleff.models.families import Family
from seleff.models.priors import Names, Prior

#: From the probabilities by name and the given data: pairs (x, y), of which each must have x <= y.
#: It is plain arithmetic, which serves tensors and arrays alike.
Limits: TypeAlias = Callable[..., Sequence[tuple[Any, Any]]]


def restricted(
    name: str, parts: Mapping[str, tuple[Prior, Names]], limits: Limits, *given: Tensor
) -> dict[str, Tensor]:
    """Independent priors, each with its dims, truncated together to where `limits` hold.

    The first of `given` has the shape of the bins. The variable is one vector, of which each part
    is a `pm.Deterministic`; a lone part called `name` is the variable itself. Its log density
    leaves out the constant by which truncation would raise it.
    """
    joint = _Restricted(parts, limits, given[0].ndim, flat=name not in parts)
    template = joint.join([pt.zeros(shape) for shape in joint.shapes(given[0])])
    text = ", ".join(f"{part}: {prior}" for part, (prior, _) in parts.items())
    dims = None if joint.flat else parts[name][1]
    value = _variable(name, "Restricted", text, joint, [template, *given], dims)
    if not joint.flat:
        return {name: value}
    pieces = joint.split(value, given[0])
    return {part: pm.Deterministic(part, pieces[part], dims=parts[part][1]) for part in parts}


class Independent:
    """Priors of different families, one for each entry of a variable's first axis."""

    def __init__(self, priors: Sequence[Prior]) -> None:
        self.priors = priors

    def variable(self, name: str, dims: Names = ()) -> Tensor:
        lengths = pm.modelcontext(None).dim_lengths
        template = pt.zeros([lengths[dim] for dim in dims])
        text = ", ".join(map(str, self.priors))
        return _variable(name, "Independent", text, self, [template], dims)

    def logp(self, value: Tensor, template: Tensor) -> Tensor:
        return sum(prior.logp(value[i]).sum() for i, prior in enumerate(self.priors))

    def start(self, template: Tensor) -> Tensor:
        return pt.stack([template[i] + prior.start for i, prior in enumerate(self.priors)])

    def draw(self, rng: np.random.Generator, template: Array) -> Array:
        return np.stack([prior.draw(rng, template.shape[1:]) for prior in self.priors])


def _variable(
    name: str, title: str, text: str, joint: Any, inputs: Sequence[Tensor], dims: Names | None
) -> Tensor:
    """The first input only tells PyMC the variable's shape."""
    cores = [",".join(f"n{i}_{j}" for j in range(v.ndim)) for i, v in enumerate(inputs)]
    ranks = [v.ndim for v in inputs]

    def random(*values: Array, rng: np.random.Generator, size: Shape | None) -> Array:
        given = [v.reshape(v.shape[v.ndim - n :]) for v, n in zip(values, ranks, strict=True)]
        draws = [joint.draw(rng, *given) for _ in range(math.prod(size or ()))]
        return np.reshape(draws, (*(size or ()), *given[0].shape))

    family = Family(
        title,
        joint.logp,
        random=random,
        support_point=lambda rv, size, *given: joint.start(*given),
        signature=f"{','.join(f'({core})' for core in cores)}->({cores[0]})",
    )
    log_odds = pm.distributions.transforms.logodds
    value = family(name, *inputs, dims=dims, default_transform=_summed(log_odds, ranks[0]))
    latex = text.replace("_", r"\_")
    printed = f"{title}[{text}]", rf"\operatorname{{{title}}}[\text{{{latex}}}]"
    setattr(value.owner.op, "_print_name", printed)  # noqa: B010
    return value


def _summed(transform: Any, ndim: int) -> Any:
    """An elementwise transform, for a variable that has one density for all its elements."""

    class Summed(type(transform)):  # type: ignore[misc]
        ndim_supp = ndim

        def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
            return transform.log_jac_det(value, *inputs).sum()

    return Summed()


class _Restricted:
    def __init__(
        self, parts: Mapping[str, tuple[Prior, Names]], limits: Limits, rank: int, flat: bool
    ) -> None:
        self.priors = {name: prior for name, (prior, _) in parts.items()}
        self.limits, self.flat = limits, flat
        lengths = pm.modelcontext(None).dim_lengths
        # A part has the bins' dims after any of its own, or else is one number for all bins.
        self.own = [
            [int(lengths[dim].get_value()) for dim in dims[: len(dims) - rank]] if dims else None
            for _, dims in parts.values()
        ]

    def shapes(self, bins: Any) -> list[tuple[Any, ...]]:
        lengths = [bins.shape[i] for i in range(bins.ndim)]
        return [() if own is None else (*own, *lengths) for own in self.own]

    def join(self, pieces: Sequence[Any], library: Any = pt) -> Any:
        return library.concatenate([piece.ravel() for piece in pieces]) if self.flat else pieces[0]

    def split(self, value: Tensor, bins: Tensor) -> dict[str, Tensor]:
        if not self.flat:
            return dict.fromkeys(self.priors, value)
        pieces, start = {}, 0
        for name, shape in zip(self.priors, self.shapes(bins), strict=True):
            stop = start + math.prod(shape)
            pieces[name] = value[start:stop].reshape(shape) if shape else value[start]
            start = stop
        return pieces

    def logp(self, value: Tensor, template: Tensor, *given: Tensor) -> Tensor:
        p = self.split(value, given[0])
        density = sum(prior.logp(p[name]).sum() for name, prior in self.priors.items())
        # A point on the limit may be rounded to just beyond it.
        holds = [pt.all(x <= y * (1 + 1e-9) + 4e-16) for x, y in self.limits(p, *given)]
        return pt.switch(pt.all(holds), density, -np.inf)

    def start(self, template: Tensor, *given: Tensor) -> Tensor:
        pairs = zip(self.priors.values(), self.shapes(given[0]), strict=True)
        return self.join([pt.zeros(shape) + prior.start for prior, shape in pairs])

    def draw(self, rng: np.random.Generator, template: Array, *given: Array) -> Array:
        """By rejection: bin by bin, unless a part is shared between the bins."""
        bins, shapes = given[0].shape, dict(zip(self.priors, self.shapes(given[0]), strict=True))
        shared = tuple(range(len(bins))) if None in self.own else ()
        values = {name: np.zeros(shape) for name, shape in shapes.items()}
        missing = np.ones(() if shared else bins, dtype=bool)
        for attempt in range(100):
            batch = min(4 << attempt, max(1, 1_000_000 // math.prod(bins)))
            tries = {
                name: np.moveaxis(prior.draw(rng, (batch, *shapes[name])), 0, -1)
                for name, prior in self.priors.items()
            }
            pairs = self.limits(tries, *(v[..., None] for v in given))
            holds = [np.broadcast_to(x <= y, (*bins, batch)) for x, y in pairs]
            good = np.all(holds, axis=(0, *(1 + axis for axis in shared)))
            first, found = good.argmax(axis=-1)[..., None], good.any(axis=-1)
            for name, tried in tries.items():
                chosen = np.take_along_axis(tried, np.broadcast_to(first, (*shapes[name], 1)), -1)
                values[name] = np.where(missing & found, chosen[..., 0], values[name])
            missing = missing & ~found
            if not missing.any():
                return np.asarray(self.join(list(values.values()), np))
        raise InputError("the priors put next to no mass on the allowed region; widen them")
