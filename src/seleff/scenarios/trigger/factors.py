"""Reading a trigger's three factors."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from seleff._errors import InputError, choose
from seleff._typing import Array, Shape
from seleff._validate import (
    as_count,
    as_counts,
    as_positive,
    as_probability,
    common_shape,
    frozen,
    refuse,
)
from seleff.core.fit import Fit
from seleff.core.quotes import bounded_ratio
from seleff.core.scenario import Scenario
from seleff.core.selection import scenario_for
from seleff.core.spec import BINS, Dims
from seleff.distributions.base import Distribution, numbering
from seleff.distributions.bayes_rule import Term, moments
from seleff.distributions.positive import Positive
from seleff.distributions.priors import Measurement, as_prior
from seleff.distributions.trigger_ratio import as_odds, of_counts, positive_of

FactorLike: TypeAlias = tuple[ArrayLike, ArrayLike] | Distribution | Measurement | ArrayLike

NAMES = ("a_given_b", "b", "b_given_a")


@dataclass(frozen=True, eq=False)
class TriggerFactor:
    name: str
    given: Any  # a pair of counts, a scenario, a distribution or fixed numbers
    prior: Distribution | None
    posterior: Term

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
            value = scenario_for(value) if isinstance(value, Fit) else value
            if isinstance(value, Scenario):
                # An undefined bin borrows a defined one's numbers, and is NaN in every result.
                exact, undefined = value.exact(), value.undefined
                stand_in = np.where(undefined, np.argmin(undefined), numbering(exact))
                distribution = as_prior(exact.take(stand_in))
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
        value = scenario_for(value) if isinstance(value, Fit) else value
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
                u = as_odds(value := positive_of(value))
            else:
                value = frozen(as_positive("the number", value))[()]
                u = np.asarray(value / (1 + value))
        except InputError as error:
            raise InputError(f"ratio: {error}") from None
        prior = u if isinstance(u, Distribution) else None
        return [cls("b", value, prior, u), cls("b_given_a", 0.5, None, np.array(0.5))]

    @property
    def shape(self) -> Shape:
        return self.posterior.shape

    @property
    def plain(self) -> Array | None:
        """The ratio of the counts that were given, or else the number or its median."""
        given = self.given
        if isinstance(given, tuple) and len(given) == 2:
            return np.asarray(given[0] / given[1])
        if isinstance(given, tuple):  # P(B) / P(B|A)
            both, only_a, only_b, _ = given
            return np.asarray((both + only_b) / sum(given) * (both + only_a) / both)
        if isinstance(given, Scenario):
            return bounded_ratio(given)
        return np.asarray(given.median() if isinstance(given, Distribution) else given)

    def moments(self, inverse: bool) -> tuple[Array, Array]:
        if not inverse:
            return moments(self.posterior)
        if isinstance(self.posterior, Distribution):
            return self.posterior.inverse_moments()
        return moments(np.asarray(1 / self.posterior))


class Factors:
    """The three factors over their common bins."""

    def __init__(
        self,
        factors: Sequence[TriggerFactor],
        shape: Shape,
        shared: str | Sequence[str],
        by_ratio: bool,
    ) -> None:
        self._factors, self.shape = {factor.name: factor for factor in factors}, shape
        #: The factors that the model has, with their names in it.
        self.in_model = (
            {"a_given_b": "a_given_b", "b": "ratio_share"}
            if by_ratio
            else {name: name for name in NAMES}
        )
        self.free = [f.name for f in factors if f.prior is not None]
        self.fixed = [f.name for f in factors if f.prior is None and f.name in self.in_model]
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

    def shape_of(self, name: str) -> Shape:
        return () if name in self.shared else self.shape
