"""A trigger measured on events that a correlated trigger selected: section 4.3 of the paper."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property, reduce
from typing import Any, Self

import numpy as np

from seleff import models
from seleff._errors import InputError, NoExactAnswerError, choose
from seleff._typing import Array, Tensor, Values
from seleff._validate import common_shape, describe
from seleff.core.axes import as_axes, common_axes
from seleff.core.model_inputs import ModelInputs
from seleff.core.notices import Notice, announce
from seleff.core.rebinning import Change
from seleff.core.scenario import Scenario
from seleff.core.spec import Hints, Input, Known, ModelSpec
from seleff.core.summary import bins_are_correlated
from seleff.core.tally import Tally
from seleff.distributions.base import Distribution
from seleff.distributions.bayes_rule import bayes_rule
from seleff.distributions.beta import beta_matching
from seleff.distributions.numerical import Density
from seleff.distributions.priors import PriorLike, as_prior
from seleff.distributions.trigger_ratio import odds_moments, times_odds
from seleff.scenarios.cautions import biased_ratio, prior_conflict, truncation
from seleff.scenarios.counted import Axes
from seleff.scenarios.trigger import hints
from seleff.scenarios.trigger.factors import NAMES, FactorLike, Factors, TriggerFactor


class Trigger(Scenario):
    """The efficiency P(A) = P(A|B) P(B) / P(B|A) of trigger A, measured through trigger B.

    The three factors are independent, but restricted together to what probability allows:
    P(A or B) = P(A) + P(B) - P(A|B) P(B) <= 1. ``exact().kept`` is the mass that survives.

    Parameters
    ----------
    a_given_b, b, b_given_a
        Each a pair ``(passed, total)``, a distribution or an earlier measurement, or a fixed
        number. Fixed numbers for several bins come as a NumPy array.
    prior
        As for `Binomial`; it serves each factor that is given as counts.
    ratio
        In place of `b` and `b_given_a`: P(B) / P(B|A) as a whole, from simulation. Give the counts
        of simulated events ``(both, only_a, only_b, neither)``, a `ScaleFactor` of two independent
        efficiencies, a frozen SciPy distribution or a number. The only limit is then P(A) <= 1.
    shared
        The factors, of ``"b"``, ``"b_given_a"`` and ``"ratio"``, that are one parameter for all
        bins. That correlates the bins (see `Fit.covariance`). Otherwise each bin has its own copy.
    axes
        An `Axis` for each dimension of the bins.

    Examples
    --------
    >>> from seleff import Beta
    >>> trigger = Trigger(a_given_b=(45, 60), b=(800, 1000), b_given_a=Beta(50, 1))
    >>> print(f"{trigger.exact().mean():.4f}, {trigger.variance_shares['b_given_a']:.0%}")
    0.6087, 7%
    """

    a_given_b: Any
    b: Any
    b_given_a: Any
    ratio: Any
    prior: str | Distribution
    shared: tuple[str, ...]
    _factors: Factors

    additive = ()

    def __init__(
        self,
        a_given_b: FactorLike,
        b: FactorLike | None = None,
        b_given_a: FactorLike = 1.0,
        prior: PriorLike = "jeffreys",
        *,
        ratio: Any = None,
        shared: str | Sequence[str] = (),
        axes: Axes = None,
    ) -> None:
        resolved = as_prior(prior)
        factors = [TriggerFactor.parse("a_given_b", a_given_b, resolved)]
        if (b is None) == (ratio is None) or (b is None and not np.array_equal(b_given_a, 1)):  # type: ignore[arg-type]
            raise InputError("give P(B) as b, with b_given_a; or else their ratio alone, as ratio")
        if ratio is None:
            given = zip(NAMES[1:], (b, b_given_a), strict=True)
            factors += [TriggerFactor.parse(name, value, resolved) for name, value in given]
            self.a_given_b, self.b, self.b_given_a = (factor.given for factor in factors)
            self.ratio = None
        else:
            factors += TriggerFactor.of_ratio(ratio)
            self.a_given_b = factors[0].given
            self.b = None
            self.b_given_a = 1.0
            self.ratio = factors[1].given
            asked = shared if isinstance(shared, list | tuple) else [shared]
            shared = ["b" for name in asked if choose("shared factor", name, ["ratio"])]
        shape = common_shape(**{factor.name: factor.shape for factor in factors})
        bins = as_axes(axes, shape)
        self._factors = Factors(factors, shape, shared, ratio is not None)
        for name, part in self.parts.items():
            if part.bin_shape:
                bins = common_axes(bins, part.axes, f"the trigger and {name}")
        self.axes = bins
        self.prior = prior if isinstance(prior, str) else resolved
        self.shared = tuple(map(self._called, self._factors.shared))
        if self._factors.may_exceed(4.0):
            parts = self._anywhere(part.undefined for part in self.parts.values())
            if (impossible := np.asarray(self.undefined & ~parts)).any():
                text = "the factors contradict each other (P(A or B) exceeds 1 for certain)"
                announce(describe(impossible, lambda _: f"{text}, so P(A) is NaN"))

    @cached_property
    def spec(self) -> ModelSpec:
        factors = self._factors
        size = sum(math.prod(factors.shape_of(name)) for name in factors.free)
        return ModelSpec(
            self._write,
            self._inputs,
            monitored=tuple(map(self._called, factors.free)),
            independent_bins=not self.shared,
            vectors={"factors": tuple(factors.in_model[name] for name in factors.free)},
            hints=Hints(
                coordinates=lambda given: {"factors": hints.coordinates(factors, given)},
                shapes={"factors": (size,)},
            ),
        )

    def _write(self, given: ModelInputs) -> Tensor:
        factors, called = self._factors, self._factors.in_model
        return (models.trigger if self.ratio is None else models.trigger_by_ratio)(
            {name: given[name] for name in called.values()},
            {name: given.counts(f"{name}_") for name in factors.counted},
            given["defined"],
            [called[name] for name in factors.shared],
            given.bins,
        )

    def _inputs(self) -> dict[str, Input]:
        return hints.inputs(self._factors) | {"defined": Known(1.0 * ~np.asarray(self.undefined))}

    def _called(self, factor: str) -> str:
        """A factor's name in the arguments and in the fit."""
        return "ratio" if factor == "b" and self.ratio is not None else factor

    @cached_property
    def tally(self) -> Tally:
        """The events that B selected, and those of them that pass A."""
        given = self.a_given_b
        pair = given.tally.pair if isinstance(given, Scenario) else given
        with np.errstate(divide="ignore", invalid="ignore"):
            a_given_b, b, b_given_a = (self._factors[name].plain for name in NAMES)
            ratio = None
            if a_given_b is not None and b is not None and b_given_a is not None:
                ratio = a_given_b * b / (b_given_a if self.ratio is None else 1)
                ratio = np.broadcast_to(ratio, self.bin_shape)
            cautions = []
            if "b_given_a" in self._factors.counted:
                passed, total = self.b_given_a
                cautions.append(
                    biased_ratio(np.asarray((1 - passed / total) / passed), "B given A")
                )
        pair = pair if isinstance(pair, tuple) else None
        return Tally(pair=pair, label="A|B", ratio=ratio, ratio_cautions=tuple(cautions))

    def own_cautions(self) -> list[Notice]:
        found, factors = [], self._factors
        for name in factors.counted:
            passed, total = factors[name].given
            about = f"the prior of {name}"
            found.append(prior_conflict(as_prior(self.prior), passed, total - passed, name=about))
        # Most of the mass is cut only if the bulk reaches the limit; spare the rest the integrals.
        if factors.may_exceed(-1.0):
            limit = "P(A or B)" if self.ratio is None else "P(A)"
            remedy = "the factors hardly fit together, so check that they describe the same events"
            found.append(truncation(self._each_bin_alone.kept, f"where {limit} exceeds 1", remedy))
        return found

    def exact(self) -> Distribution:
        each = self._each_bin_alone
        each = each.keeping(np.where(self.undefined, np.nan, each.kept))
        # A limit that binds in one bin moves a shared factor, and through it every other bin.
        if bins_are_correlated(self) and np.nansum(1 - each.kept) > 2e-4:
            raise NoExactAnswerError(
                "the limit of 1 on a probability ties the bins together through the shared "
                "factor, so there is no exact answer"
            )
        return each

    @cached_property
    def _each_bin_alone(self) -> Density:
        a_given_b, b, b_given_a = (self._factors[name].posterior for name in NAMES)
        if self.ratio is not None:
            return times_odds(a_given_b, b, self.bin_shape)
        return bayes_rule(a_given_b, b, b_given_a, self.bin_shape)

    def approx(self) -> Distribution:
        means, relative = self._moments
        mean = np.where(self.undefined, np.nan, means.prod(axis=0))
        return beta_matching(mean, mean**2 * np.expm1(np.log1p(relative).sum(axis=0)))

    @property
    def variance_shares(self) -> dict[str, Values]:
        """Each factor's share of the variance before truncation: does P(B|A) matter?"""
        relative = self._moments[1]
        relative = np.where(np.isinf(relative).any(axis=0), np.isinf(relative), relative)
        return dict(zip(self._given, relative / relative.sum(axis=0), strict=True))

    @property
    def _given(self) -> tuple[str, ...]:
        return NAMES if self.ratio is None else ("a_given_b", "ratio")

    @property
    def empty(self) -> Values:
        flags = {name: getattr(self, name)[1] == 0 for name in self._factors.counted}
        flags |= {name: part.empty for name, part in self._factors.scenarios.items()}
        if isinstance(self.ratio, tuple):
            flags["b"] = np.sum(self.ratio, axis=0) == 0
        # Without simulated events P(B|A) is only its prior, but A has still been measured.
        return self._anywhere(flags.get(name, False) for name in ("a_given_b", "b"))

    @property
    def undefined(self) -> Values:
        if not self._factors.may_exceed(4.0):
            return super().undefined
        return super().undefined | np.isnan(self._each_bin_alone.kept)

    def _anywhere(self, flags: Iterable[Values]) -> Values:
        return reduce(np.logical_or, flags, np.zeros(self.bin_shape, dtype=bool))[()]

    def with_prior(self, prior: Any) -> Scenario:
        parts = {name: part.with_prior(prior) for name, part in self.parts.items()}
        if not parts and not self._factors.counted:
            raise InputError("no factor of this trigger is given as counts, so none takes a prior")
        return self.replace(prior=prior, **parts)

    @cached_property
    def _moments(self) -> tuple[Array, Array]:
        """Means and relative variances of P(A|B), P(B) and 1 / P(B|A)."""
        pairs = [self._factors[name].moments(inverse=name == "b_given_a") for name in NAMES]
        if self.ratio is not None:
            pairs[1:] = [odds_moments(self._factors["b"].posterior)]
        means, variances = (
            np.stack([np.broadcast_to(pair[i], self.bin_shape) for pair in pairs]) for i in (0, 1)
        )
        with np.errstate(invalid="ignore"):
            return means, np.where(np.isinf(variances), np.inf, variances / means**2)

    def simulated(self, truth: Mapping[str, Array], rng: np.random.Generator) -> Self:
        totals = {name: getattr(self, name)[1] for name in self._factors.counted}
        return self.replace(**{n: (rng.binomial(t, truth[n]), t) for n, t in totals.items()})

    def with_bins(self, change: Change) -> Self:
        def selected(given: Any) -> Any:
            if isinstance(given, tuple):
                return tuple(map(selected, given))
            if isinstance(given, Scenario):
                return change.applied(given) if given.bin_shape else given
            return change.selected(given) if given.shape else given

        if change.merges:
            raise InputError("merge the bins of a trigger's counts first, and then build it")
        factors = {name: selected(getattr(self, name)) for name in self._given}
        return self.replace(**factors, prior=change.prior(self.prior), axes=change.axes)

    def own_notes(self) -> list[Notice]:
        text = "P(B|A) may be so small that 1/P(B|A) has no variance"
        return [Notice("note", np.isinf(self._moments[1]).any(), text, "simulate more events")]
