"""A trigger's three factors: reading them, and keeping the sampler inside P(A or B) <= 1."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from seleff._errors import InputError, choose
from seleff._lazy import pt
from seleff._typing import Array, Shape, Tensor
from seleff._validate import (
    as_count,
    as_counts,
    as_positive,
    as_probability,
    common_shape,
    frozen,
    refuse,
)
from seleff.distributions.base import Distribution
from seleff.distributions.bayes_rule import Term, moments
from seleff.distributions.positive import Positive
from seleff.distributions.priors import Measurement, as_prior
from seleff.distributions.trigger_ratio import as_odds, odds_moments, of_counts, of_density
from seleff.results.inputs import BINS, Dims, Guide, Input, Known, Observed, Unknown
from seleff.sampling.coordinates import Wall, Walls
from seleff.sampling.graph import Graph
from seleff.sampling.logit import log_probabilities
from seleff.sampling.priors import draw_truncated
from seleff.scenarios.base import Scenario

FactorLike: TypeAlias = tuple[ArrayLike, ArrayLike] | Distribution | Measurement | ArrayLike

NAMES = ("a_given_b", "b", "b_given_a")


@dataclass(frozen=True, eq=False)
class TriggerFactor:
    name: str
    given: Any  # a pair of counts, a scenario, a distribution or fixed numbers
    prior: Distribution | None
    posterior: Term
    shown: bool = True  # False for a number that only stands in for the user's

    @classmethod
    def parse(cls, name: str, value: Any, prior: Distribution) -> TriggerFactor:
        try:
            if isinstance(value, tuple | list):
                if len(value) != 2:
                    raise InputError(f"a list must be (passed, total), got {len(value)} entries")
                if isinstance(value, list) and all(isinstance(v, float) and v <= 1 for v in value):
                    raise InputError("a list is read as the counts (passed, total)")
                passed, total = (frozen(v.astype(np.int64))[()] for v in as_counts(*value))
                return cls(name, (passed, total), prior, prior.update(passed, total))
            value = getattr(value, "scenario", value)  # of a fit
            if isinstance(value, Scenario):
                # An undefined bin borrows a defined one's numbers, and is NaN in every result.
                exact, undefined = value.exact(), value.undefined
                stand_in = np.where(undefined, np.argmin(undefined), exact._numbering())
                distribution = as_prior(exact._take(stand_in))
                return cls(name, value, distribution, distribution)
            if isinstance(value, Distribution) or hasattr(value, "pdf"):
                distribution = as_prior(value)
                return cls(name, distribution, distribution, distribution)
            fixed = frozen(as_probability("the probability", value))
            refuse(fixed == 0, lambda _: "a fixed probability must be above zero")
        except InputError as error:
            hint = " (fixed numbers per bin come as a NumPy array)" * isinstance(value, list)
            raise InputError(f"{name}: {error}{hint}") from None
        return cls(name, fixed[()], None, fixed)

    @classmethod
    def of_ratio(cls, value: Any) -> list[TriggerFactor]:
        """The ratio R as the factors b = R / (1 + R) and b_given_a = 1/2.

        For those the limit on P(A or B) reads P(A|B) R <= 1, which is all that R alone implies.
        """
        value = getattr(value, "scenario", value)  # of a fit
        try:
            u: Term
            if isinstance(value, tuple | list):
                if len(value) != 4:
                    raise InputError(
                        "a list must count simulated events in (both, only A, only B, neither); "
                        "give a value with an error as a SciPy distribution"
                    )
                cells = [as_count("a count", cell) for cell in value]
                common_shape(**{f"cell {i}": cell.shape for i, cell in enumerate(cells)})
                cells = list(np.broadcast_arrays(*cells))
                value, u = tuple(frozen(v.astype(np.int64))[()] for v in cells), of_counts(*cells)
            elif isinstance(value, Scenario | Distribution):
                known = value.exact() if isinstance(value, Scenario) else value
                if not isinstance(known, Positive):
                    raise InputError("one that cannot exceed 1 needs no ratio=; give it as b")
                refuse(np.isnan(known.kept), lambda _: "it is undefined; rebin")
                u = as_odds(known)
            elif hasattr(value, "pdf"):
                if np.ndim(value.median()) or not value.median() > 0:
                    raise InputError("a SciPy distribution must be a single one, above zero")
                u = of_density(value.pdf, value.median())
                value = Positive._from_table(u._table, u._rows, u._kept, u._bounds)._stating(
                    *map(np.atleast_1d, odds_moments(u))
                )
            else:
                value = frozen(as_positive("the number", value))[()]
                u = np.asarray(value / (1 + value))
        except InputError as error:
            raise InputError(f"ratio: {error}") from None
        prior = u if isinstance(u, Distribution) else None
        return [cls("b", value, prior, u, False), cls("b_given_a", 0.5, None, np.array(0.5), False)]

    @property
    def shape(self) -> Shape:
        return self.posterior.shape

    def moments(self, inverse: bool) -> tuple[Array, Array]:
        if not inverse:
            return moments(self.posterior)
        if isinstance(self.posterior, Distribution):
            return self.posterior._inverse_moments()
        return moments(np.asarray(1 / self.posterior))


class Factors:
    """The three factors over their common bins."""

    def __init__(
        self, factors: Sequence[TriggerFactor], shape: Shape, shared: str | Sequence[str]
    ) -> None:
        self._factors, self._shape = {factor.name: factor for factor in factors}, shape
        self.free = [f.name for f in factors if f.prior is not None]
        self.fixed = [f.name for f in factors if f.prior is None]
        self.counted = [f.name for f in factors if isinstance(f.given, tuple) and len(f.given) == 2]
        asked = shared if isinstance(shared, list | tuple) else [shared]
        chosen = {choose("shared factor", name, NAMES[1:]) for name in asked}
        self.shared = tuple(name for name in self.free if name in chosen)
        for name in self.shared:
            if self[name].shape:
                raise InputError(
                    f"{name} is shared, so it must be one measurement, but it has shape "
                    f"{self[name].shape}"
                )
        if not self.free:
            raise InputError(
                "all three factors are fixed, so nothing is left to infer; give counts"
            )
        # The most lenient values that the factors can take.
        x, b, c = (
            f.prior.support()[f.name == "b_given_a"] if f.prior else moments(f.posterior)[0]
            for f in factors
        )
        never = (b == 1) & ("b_given_a" in self.free)
        refuse(
            np.broadcast_to((x * b * (1 - c) > c * (1 - b)) | never, shape),
            lambda _: (
                "these factors make P(A or B) exceed 1 whatever is measured; if P(B) is 1, "
                "P(B|A) is 1 too"
            ),
        )

    def __getitem__(self, name: str) -> TriggerFactor:
        return self._factors[name]

    @property
    def scenarios(self) -> dict[str, Scenario]:
        """The factors that were given as scenarios."""
        return {n: f.given for n, f in self._factors.items() if isinstance(f.given, Scenario)}

    def may_exceed(self, sigmas: float) -> bool:
        """Whether in any bin the means lie so many standard deviations beyond the limit."""
        (x, dx), (b, db), (c, dc) = (moments(self[name].posterior) for name in NAMES)
        with np.errstate(all="ignore"):
            variance = (
                dx / x**2
                + np.nan_to_num(db / (b * (1 - b)) ** 2)
                + np.nan_to_num(dc / (c * (1 - c)) ** 2)
            )
            return bool(
                np.any(np.log(x) + special.logit(b) - special.logit(c) > sigmas * np.sqrt(variance))
            )

    def dims(self, name: str) -> Dims:
        return () if name in self.shared else BINS

    def inputs(self) -> dict[str, Input]:
        inputs: dict[str, Input] = {}
        widths, leverage = {}, {}
        for name, factor in self._factors.items():
            shape, dims = self._shape_of(name), self.dims(name)
            if not isinstance(factor.posterior, Distribution) or factor.prior is None:
                inputs[name] = Known(np.broadcast_to(factor.posterior, shape), dims, factor.shown)
                continue
            guide = Guide.of(factor.posterior._broadcast(shape))
            inputs[name] = Unknown(factor.prior, guide, dims)
            if name in self.counted:
                passed, total = (np.broadcast_to(counts, shape) for counts in factor.given)
                inputs[f"{name}_"] = Observed(passed, total, name, dims)
            # The width on the side that faces the limit, and how much of it the limit feels.
            side = -1 if name == "b_given_a" else 1
            width = guide.scale * (1 + 0.7 * side * guide.skew)
            felt = special.expit(-guide.centre) if name == "a_given_b" else 1
            widths[name] = side * np.minimum(width, 1)
            # A factor whose own support ends may have no room left, so it is the last choice.
            low, high = factor.prior.support()
            felt = felt * np.where((low > 0) | (high < 1), 1e-9, 1)
            leverage[name] = np.broadcast_to(width * felt, self._shape)
        for name, bounded in self._bounded(leverage).items():
            inputs[f"{name}_wall"] = Known(widths[name] * bounded, self.dims(name), shown=False)
        return inputs

    def _bounded(self, leverage: Mapping[str, Array]) -> dict[str, Array]:
        """Where each factor is the one that the limit bounds. A shared one is, for all or none."""
        own = [name for name in self.free if name not in self.shared]
        if self.shared:
            x, b, c = (np.clip(moments(self[n].posterior)[0], 1e-100, 1 - 1e-16) for n in NAMES)
            excess = (np.log(x) + special.logit(b) - special.logit(c)) / sum(leverage.values())
            tightest = np.argmax(np.broadcast_to(excess, self._shape))
            widest = max(self.free, key=lambda name: leverage[name].flat[tightest])
            if not own or (widest in self.shared and np.max(excess) > -4):
                return {n: np.full(self._shape_of(n), n == widest) for n in self.free}
        carrier = np.argmax([leverage[name] for name in own], axis=0)
        return {n: carrier == own.index(n) if n in own else np.array(False) for n in self.free}

    def walls(self, graph: Graph) -> Walls:
        """P(A or B) <= 1 reads log P(A|B) + logit P(B) - logit P(B|A) <= 0.

        In each bin that bounds the least well known factor, given the others. Were a narrow factor
        to follow a bound that a wide one moves, the posterior would be a funnel.
        """

        def logit(p: Tensor) -> Tensor:
            return pt.log(p) - pt.log(pt.maximum(1 - p, 1e-100))

        fixed = {name: logit(graph.known(name)) for name in self.fixed}
        widths = {name: graph.known(f"{name}_wall") for name in self.free}

        def walls(logits: Mapping[str, Tensor]) -> dict[str, Wall]:
            x, b, c = ({**fixed, **logits}[name] for name in NAMES)
            log_x = log_probabilities(x)[0]
            bounds = {
                "a_given_b": -pt.log(pt.expm1(pt.clip(b - c, 1e-30, 300))),
                "b": (c - log_x).min() if "b" in self.shared else c - log_x,
                "b_given_a": (b + log_x).max() if "b_given_a" in self.shared else b + log_x,
            }
            return {
                name: Wall(bounds[name], pt.switch(pt.eq(width, 0), 1.0, width), pt.neq(width, 0))
                for name, width in widths.items()
            }

        return walls

    def draw_prior(self, rng: np.random.Generator) -> dict[str, Array]:
        def allowed(drawn: Mapping[str, Array]) -> Array:
            x, b, c = (drawn[n] if n in drawn else moments(self[n].posterior)[0] for n in NAMES)
            return np.asarray(x * b * (1 - c) <= c * (1 - b))

        priors = {
            name: factor.prior._broadcast(self._shape_of(name))
            for name, factor in self._factors.items()
            if factor.prior is not None
        }
        return draw_truncated(priors, allowed, self._shape, rng)

    def _shape_of(self, name: str) -> Shape:
        return () if name in self.shared else self._shape
