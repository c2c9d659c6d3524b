"""A trigger measured on events that a correlated trigger selected: section 4.3 of the paper."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property, reduce
from typing import Any, Self

import numpy as np

from seleff._axes import as_axes, common_axes
from seleff._errors import InputError, NoExactAnswerError
from seleff._lazy import pt
from seleff._typing import Array, Tensor, Values
from seleff._validate import common_shape
from seleff.distributions.base import Distribution
from seleff.distributions.bayes_rule import bayes_rule
from seleff.distributions.beta import Beta
from seleff.distributions.numerical import Density
from seleff.distributions.priors import PriorLike, as_prior
from seleff.inference.graph import Graph
from seleff.inference.inputs import Input, Known
from seleff.scenarios._rebinning import Change
from seleff.scenarios._trigger_factors import NAMES, FactorLike, Factors, TriggerFactor
from seleff.scenarios.base import Scenario
from seleff.scenarios.counted import Axes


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
    shared
        The factors, ``"b"`` or ``"b_given_a"`` or both, that are one parameter for all bins. That
        correlates the bins (see `Fit.covariance`). Otherwise each bin has its own copy.
    axes
        An `Axis` for each dimension of the bins.

    Examples
    --------
    >>> trigger = Trigger(a_given_b=(45, 60), b=(800, 1000), b_given_a=Beta(50, 1))
    >>> print(f"{trigger.exact().mean():.4f}, {trigger.variance_shares['b_given_a']:.0%}")
    0.6087, 7%
    """

    a_given_b: Any
    b: Any
    b_given_a: Any
    prior: str | Distribution
    shared: tuple[str, ...]
    _factors: Factors

    def __init__(
        self,
        a_given_b: FactorLike,
        b: FactorLike,
        b_given_a: FactorLike = 1.0,
        prior: PriorLike = "jeffreys",
        *,
        shared: str | Sequence[str] = (),
        axes: Axes = None,
    ) -> None:
        resolved = as_prior(prior)
        given = zip(NAMES, (a_given_b, b, b_given_a), strict=True)
        factors = [TriggerFactor.parse(name, value, resolved) for name, value in given]
        shape = common_shape(**{factor.name: factor.shape for factor in factors})
        bins = as_axes(axes, shape)
        self._set(_factors=Factors(factors, shape, shared), **{f.name: f.given for f in factors})
        for name, part in self._factors.scenarios.items():
            if part.bin_shape:
                bins = common_axes(bins, part.axes, f"the trigger and {name}")
        self._set(axes=bins, prior=prior if isinstance(prior, str) else resolved)
        self._set(shared=self._factors.shared)

    def _build(self, graph: Graph) -> Tensor:
        factors = self._factors

        def logp(logits: Mapping[str, Tensor]) -> dict[str, Tensor]:
            return {name: graph.log_prior(name)(logit) for name, logit in logits.items()}

        # The uncertain factors ~ their priors, restricted to P(A or B) <= 1
        logits = graph.joint_logits(factors.free, logp, factors.draw_prior, factors.walls(graph))
        p = {name: graph.known(name) for name in factors.fixed}
        for name, logit in logits.items():
            p[name] = graph.keep(name, pt.sigmoid(logit), factors.dims(name))
            if name in factors.counted:
                graph.observe(f"{name}_", logit)  # passed ~ Binomial(total, factor)
        efficiency = pt.minimum(p["a_given_b"] * p["b"] / p["b_given_a"], 1)
        return pt.switch(graph.known("defined"), efficiency, np.nan)

    @cached_property
    def _inputs(self) -> dict[str, Input]:
        return self._factors.inputs() | {"defined": Known(~np.asarray(self.undefined), shown=False)}

    @cached_property
    def _exact(self) -> Distribution:
        each = self._each_bin_alone
        each = each._keeping(np.where(self.undefined, np.nan, each.kept))
        # A limit that binds in one bin moves a shared factor, and through it every other bin.
        if self._bins_are_correlated and np.nansum(1 - each.kept) > 2e-4:
            raise NoExactAnswerError(
                "P(A or B) <= 1 ties the bins together through the shared factor, so there is no "
                "exact answer"
            )
        return each

    @cached_property
    def _each_bin_alone(self) -> Density:
        a_given_b, b, b_given_a = (self._factors[name].posterior for name in NAMES)
        return bayes_rule(a_given_b, b, b_given_a, self.bin_shape)

    @cached_property
    def _approx(self) -> Distribution:
        means, relative = self._moments
        mean = np.where(self.undefined, np.nan, means.prod(axis=0))
        return Beta._matching(mean, mean**2 * np.expm1(np.log1p(relative).sum(axis=0)))

    @property
    def variance_shares(self) -> dict[str, Values]:
        """Each factor's share of the variance before truncation: does P(B|A) matter?"""
        relative = self._moments[1]
        relative = np.where(np.isinf(relative).any(axis=0), np.isinf(relative), relative)
        return dict(zip(NAMES, relative / relative.sum(axis=0), strict=True))

    @property
    def empty(self) -> Values:
        flags = {name: getattr(self, name)[1] == 0 for name in self._factors.counted}
        flags |= {name: part.empty for name, part in self._factors.scenarios.items()}
        # Without simulated events P(B|A) is only its prior, but A has still been measured.
        return self._anywhere(flags.get(name, False) for name in ("a_given_b", "b"))

    @property
    def undefined(self) -> Values:
        flags = [part.undefined for part in self._factors.scenarios.values()]
        if self._factors.may_contradict():
            flags.append(np.isnan(self._each_bin_alone.kept))
        return self._anywhere(flags)

    def _anywhere(self, flags: Iterable[Values]) -> Values:
        return reduce(np.logical_or, flags, np.zeros(self.bin_shape, dtype=bool))[()]

    def _under(self, prior: Any) -> Scenario:
        parts = {name: part._under(prior) for name, part in self._factors.scenarios.items()}
        if not parts and not self._factors.counted:
            raise InputError("no factor of this trigger is given as counts, so none takes a prior")
        return self._replace(prior=prior, **parts)

    @cached_property
    def _moments(self) -> tuple[Array, Array]:
        """Means and relative variances of P(A|B), P(B) and 1 / P(B|A)."""
        pairs = [self._factors[name].moments(inverse=name == "b_given_a") for name in NAMES]
        means, variances = (
            np.stack([np.broadcast_to(pair[i], self.bin_shape) for pair in pairs]) for i in (0, 1)
        )
        with np.errstate(invalid="ignore"):
            return means, np.where(np.isinf(variances), np.inf, variances / means**2)

    @property
    def _monitored(self) -> tuple[str, ...]:
        return tuple(self._factors.free)

    @property
    def _bins_are_correlated(self) -> bool:
        return bool(self.shared) and np.prod(self.bin_shape).item() > 1

    def _simulated(self, truth: Mapping[str, Array], rng: np.random.Generator) -> Self:
        totals = {name: getattr(self, name)[1] for name in self._factors.counted}
        return self._replace(**{n: (rng.binomial(t, truth[n]), t) for n, t in totals.items()})

    def _rebinned(self, change: Change) -> Self:
        def selected(given: Any) -> Any:
            if isinstance(given, tuple):
                return tuple(map(selected, given))
            if isinstance(given, Scenario):
                return given._rebinned(change) if given.bin_shape else given
            return change.selected(given) if given.shape else given

        if change.merges:
            raise InputError("merge the bins of a trigger's counts first, and then build it")
        factors = {name: selected(getattr(self, name)) for name in NAMES}
        return self._replace(**factors, prior=change.prior(self.prior), axes=change.axes)

    def _notes(self) -> list[str]:
        if np.isinf(self._moments[1]).any():
            return ["P(B|A) may be so small that 1/P(B|A) has no variance; simulate more events"]
        return []
