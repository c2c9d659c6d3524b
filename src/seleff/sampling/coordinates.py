"""The sampler's coordinates. Each is a bijection with its Jacobian, so none changes the model."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

from seleff._lazy import pt
from seleff._typing import Tensor


class Coordinates(Protocol):
    """A map from z to a variable's unconstrained value, which for a probability is its log odds.

    `given` are the inputs of the variable's distribution, its parameters last.
    """

    def expand(self, z: Tensor, *given: Tensor) -> tuple[Tensor, Tensor]:
        """The value at `z`, and terms that sum to log |d value / dz|."""

    def standardise(self, value: Tensor, *given: Tensor) -> Tensor:
        """The inverse of `expand`."""


class Standardised:
    """The coordinates of a `Guide`, squeezed softly between `low` and `high` if those are given."""

    def __init__(self, numbers: Mapping[str, Tensor]) -> None:
        self.centre, self.scale, self.skew = numbers["centre"], numbers["scale"], numbers["skew"]
        self.numbers = numbers
        self.walls: list[Wall] = []
        if "low" in numbers:
            width = pt.minimum(self.scale, 1.0)
            # The second wall would push the first one's image outwards, so that one stands back.
            gap = (numbers["high"] - numbers["low"]) / width
            floor = numbers["low"] - width * pt.log1mexp(-gap)
            self.walls = [Wall(floor, -width), Wall(numbers["high"], width)]

    def within(self, wall: Wall) -> Standardised:
        """These coordinates, kept to one side of a further wall."""
        if not self.walls:
            walled = Standardised(self.numbers)
            walled.walls = [wall]
            return walled
        # Walls in a row would each shift the other's limit, so the nearer bound replaces the other.
        low, high = self.numbers["low"], self.numbers["high"]
        low = pt.switch(wall.active & (wall.width < 0), pt.maximum(low, wall.bound), low)
        high = pt.switch(wall.active & (wall.width > 0), pt.minimum(high, wall.bound), high)
        return Standardised({**self.numbers, "low": low, "high": high})

    def expand(self, z: Tensor, *given: Tensor) -> tuple[Tensor, Tensor]:
        root = pt.sqrt(z**2 + 4)
        x = self.centre + self.scale * (z + self.skew * (root - 2))
        log_slope = pt.log(1 + self.skew * z / root) + pt.log(self.scale)
        for wall in self.walls:
            x, squeeze = wall.squeeze(x)
            log_slope += squeeze
        return x, log_slope

    def standardise(self, value: Tensor, *given: Tensor) -> Tensor:
        for wall in reversed(self.walls):
            value = wall.release(value)
        u = (value - self.centre) / self.scale + 2 * self.skew
        flat = 1 - self.skew**2
        return (u - self.skew * pt.sqrt(u**2 + 4 * flat)) / flat


@dataclass(frozen=True)
class NormalGivenParents:
    """For a Normal variable x whose likelihood is roughly exp(score x - information x^2 / 2).

    It is centred where that is narrow, and non-centred where its prior is.
    """

    information: Tensor
    score: Tensor

    def expand(self, z: Tensor, *given: Tensor) -> tuple[Tensor, Tensor]:
        centre, variance = self._given(*given[-2:])
        return centre + pt.sqrt(variance) * z, pt.log(variance) / 2

    def standardise(self, value: Tensor, *given: Tensor) -> Tensor:
        centre, variance = self._given(*given[-2:])
        return (value - centre) / pt.sqrt(variance)

    def _given(self, typical: Tensor, spread: Tensor) -> tuple[Tensor, Tensor]:
        variance = 1 / (self.information + spread**-2)
        return typical + variance * (self.score - self.information * typical), variance


@dataclass(frozen=True)
class Wall:
    """Maps the real line onto one side of `bound`: below it if `width` is positive, else above.

    More than a few widths from the bound it is the identity, so a limit that does not bind costs
    nothing, and one that does is approached smoothly instead of being hit.
    """

    bound: Tensor
    width: Tensor
    active: Tensor = 1

    def squeeze(self, y: Tensor) -> tuple[Tensor, Tensor]:
        beyond = (y - self.bound) / self.width
        push = pt.switch(self.active, pt.softplus(beyond), 0.0)
        return y - self.width * push, -push

    def release(self, x: Tensor) -> Tensor:
        room = (self.bound - x) / self.width
        return x - self.width * pt.switch(self.active, pt.log1mexp(-room), 0.0)


#: From all log odds by name and the distribution's inputs, the wall of each. Where one is active,
#: the others must not be.
Walls = Callable[[Mapping[str, Tensor], Sequence[Tensor]], Mapping[str, Wall]]


class Joined:
    """Several parameters in one vector, so that a limit on one may depend on the others."""

    def __init__(self, parts: Mapping[str, Standardised], walls: Walls) -> None:
        self.parts, self.walls = parts, walls

    def expand(self, z: Tensor, *given: Tensor) -> tuple[Tensor, Tensor]:
        pieces = self._split(z)
        unwalled = {name: self.parts[name].expand(piece)[0] for name, piece in pieces.items()}
        both = [own.expand(pieces[name]) for name, own in self._walled(unwalled, given).items()]
        return _join([x for x, _ in both]), sum(log_slope.sum() for _, log_slope in both)

    def standardise(self, value: Tensor, *given: Tensor) -> Tensor:
        x = self._split(value)
        return _join([own.standardise(x[name]) for name, own in self._walled(x, given).items()])

    def _split(self, vector: Tensor) -> dict[str, Tensor]:
        pieces, start = {}, 0
        for name, own in self.parts.items():
            shape = [own.centre.shape[axis] for axis in range(own.centre.ndim)]
            stop = start + math.prod(shape)
            pieces[name] = vector[start:stop].reshape(shape) if shape else vector[start]
            start = stop
        return pieces

    def _walled(self, x: Mapping[str, Tensor], given: Sequence[Tensor]) -> dict[str, Standardised]:
        walls = self.walls(x, given)
        return {name: own.within(walls[name]) for name, own in self.parts.items()}


def _join(pieces: Sequence[Tensor]) -> Tensor:
    return pt.concatenate([piece.ravel() for piece in pieces])
