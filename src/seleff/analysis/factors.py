"""A map as a product of independent factors, each of which can be drawn in all its bins."""

from __future__ import annotations

import zlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from seleff._errors import NoExactAnswerError
from seleff._typing import Array
from seleff.analysis.matched_prior import Matched
from seleff.core.fit import Fit
from seleff.core.quotes import scenario_in
from seleff.core.scenario import Result, Scenario
from seleff.core.summary import bins_are_correlated
from seleff.distributions.base import Distribution


@dataclass(frozen=True, eq=False)
class Factor:
    """An efficiency in flat bins, which multiplies or divides.

    With neither a `posterior` nor `draws`, its `sums` get the prior that matches the sample.
    """

    #: 1 if it multiplies, and -1 if it divides.
    power: int
    #: Equal for two factors that are the same measurement.
    key: int
    #: Its name as a part of the map, or nothing if it is the whole map.
    name: str = ""
    #: Net sums of weights and of their squares, shaped (2, outcome, bin).
    sums: Array | None = None
    posterior: Distribution | None = None
    #: Shaped (draw, bin).
    draws: Array | None = None
    is_correlated: bool = False
    systematic: Array | None = None

    @property
    def is_matched(self) -> bool:
        return self.posterior is None and self.draws is None

    @cached_property
    def centre(self) -> Array:
        """A typical value of each bin, which does not depend on the sample."""
        if self.draws is not None:
            typical = np.median(self.draws, axis=0)
        elif self.posterior is not None:
            typical = np.asarray(self.posterior.median())
        else:
            typical = self.matched(np.full((2, 1), 0.5)).mean.clip(1e-3, 1 - 1e-9)
        return np.asarray(np.nan_to_num(typical, nan=0.5))

    @property
    def has_no_pass(self) -> Array:
        """Per bin: whether no event is known to pass, so that nothing limits the inverse."""
        if self.is_matched:
            return self.matched(np.zeros((2, 1))).has_no_pass
        mean, variance = self.own_moments
        # One pass, under the reference prior, leaves a variance of 2/3 of the mean's square.
        is_vague = variance > 0.7 * mean**2
        return np.asarray(is_vague if self.sums is None else is_vague & (self.sums[0, 0] <= 0))

    @property
    def typical_inverse(self) -> Array:
        """Per bin, roughly what an event adds to a sum that divides by it."""
        if not self.is_matched:
            return np.asarray(1 / np.maximum(self.centre, 1e-100))
        return np.asarray(1 / self.matched(np.array([[1], [1e-9]])).mean.clip(1e-100))

    @cached_property
    def own_moments(self) -> tuple[Array, Array]:
        """The mean and the variance of each bin, if the factor keeps its own prior."""
        if self.posterior is not None:
            return np.asarray(self.posterior.mean()), np.asarray(self.posterior.var())
        assert self.draws is not None
        return self.draws.mean(axis=0), self.draws.var(axis=0)

    def matched(self, prior: Array) -> Matched:
        """The posterior of its sums, under a prior of so many passing and failing events."""
        assert self.sums is not None
        return Matched(self.sums, prior, divides=self.power < 0)

    def stream(self, prior: Array, rng: np.random.Generator) -> Callable[[range], Array]:
        """Gives the draws with some numbers, shaped (draw, bin). `prior` is used if it matches."""
        if (draws := self.draws) is not None:
            order = rng.permutation(len(draws))  # two fits with one seed must not move together
            return lambda numbers: draws[order.take(numbers, mode="wrap")]
        draw = (self.posterior or self.matched(prior)).rvs
        return lambda numbers: np.asarray(draw((len(numbers), len(self.centre)), rng))


def factors_of(result: Result, power: int, seed: int) -> tuple[list[Factor], list[Fit]]:
    """The factors of a map to this power, and the fits that had to be made for them."""
    scenario, made = scenario_in(result), list[Fit]()

    def draws_of(name: str, part: Scenario) -> Array:
        if part.fitted is not None:
            return part.fitted.trace.flat(part.quantity)
        if isinstance(result, Fit):
            return result.trace.flat(f"{name}_" * bool(name) + part.quantity)
        made.append(part.sample(seed=seed, method="auto"))
        return made[-1].trace.flat(part.quantity)

    parts = {name: (scenario.parts[name], own) for name, own in scenario.extras.powers.items()}
    factors = [
        _factor(part if name else result, name, power * own, partial(draws_of, name, part))
        for name, (part, own) in (parts or {"": (scenario, 1)}).items()
    ]
    return factors, made


def _factor(result: Result, name: str, power: int, draws_of: Callable[[], Array]) -> Factor:
    part, sums, posterior, draws = scenario_in(result), None, None, None
    if (found := part.tally.independent_sums) is not None:
        sums = np.reshape([found.net().sumw, found.net().sumw2], (2, 2, -1))
    prior, is_correlated = part.arguments().get("prior"), bins_are_correlated(part)
    if sums is None or not (isinstance(prior, str) and prior in ("jeffreys", "reference")):
        with suppress(NoExactAnswerError):
            every = np.arange(np.prod(part.bin_shape, dtype=int))
            posterior = None if is_correlated else result.exact().take(every)
        draws = draws_of() if posterior is None else None
    known: list[Any] = [*part.tally.columns.values()] or [
        draws if posterior is None else posterior.mean()
    ]
    key = zlib.crc32(
        b"".join([f"{part!r}{part.axes}".encode(), *(np.array(v).tobytes() for v in known)])
    )
    systematic = None if part.systematic is None else np.ravel(part.systematic)
    return Factor(power, key, name, sums, posterior, draws, is_correlated, systematic)
