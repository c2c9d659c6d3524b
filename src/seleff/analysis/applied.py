"""The scenario of a map that is applied to a sample."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import fields
from functools import cached_property
from typing import Any, Self

import numpy as np

from seleff._errors import InputError, NoExactAnswerError
from seleff._typing import Array, Values
from seleff.analysis import cautions
from seleff.analysis.closed_forms import moments_of
from seleff.analysis.factors import Factor
from seleff.analysis.terms import Rule, Terms
from seleff.core.axes import Axis, as_axes
from seleff.core.comparison import Moments
from seleff.core.notices import Notice
from seleff.core.rebinning import Change
from seleff.core.scenario import Scenario
from seleff.core.spec import ModelSpec
from seleff.core.tally import Extras, Tally
from seleff.distributions.base import Distribution
from seleff.sampling.target import Draws

#: So many values are held at a time, whatever the numbers of bins, events and draws.
_BLOCK = 2_000_000


class Applied(Scenario):
    """What `apply` returns the fit of. It holds all that it needs of the map and of the sample.

    Parameters
    ----------
    factors, terms
        The fields of each `Factor` of the map, and those of the sample's `Terms`.
    priors
        The matched priors' events, shaped (factor, outcome, bin).
    quantity
        ``"yield"`` for a sum, and for an average what the map's values are called.
    is_any
        Whether one object that passes is enough for an event.
    axes
        That of the histogram, if there is one.
    """

    additive = ()

    def __init__(
        self,
        factors: Sequence[Mapping[str, Any]],
        terms: Mapping[str, Array],
        priors: Array,
        quantity: str,
        is_any: bool,
        axes: Sequence[Axis],
    ) -> None:
        self.factors, self.terms, self.priors = tuple(factors), dict(terms), priors
        self.quantity, self.is_any, self.axes = quantity, is_any, tuple(axes)
        self.map = [Factor(**factor) for factor in factors]
        self.sums = Terms(**terms)
        self.rule = Rule(tuple(factor.power for factor in self.map), is_any)
        if any(factor.systematic is not None for factor in self.map):
            self.systematic = self._in_bins(np.linalg.norm(self.shifts_by_shapes(), axis=0))

    @cached_property
    def spec(self) -> ModelSpec:
        return ModelSpec.of_draws(
            lambda count, seed: {self.quantity: joint_draws([self], count, seed)[0]}
        )

    def exact(self) -> Distribution:
        raise NoExactAnswerError("a sum over bins has no exact distribution")

    def values(self, e: Array) -> Array:
        """The result shaped (draw, row), for the factors' values shaped (factor, bin, draw)."""
        # A bin that nothing uses may be undefined.
        sums = self.sums(self.rule, np.nan_to_num(e, nan=0.5)).T / self._divisor
        return np.asarray(np.clip(sums, 0, 1) if self._is_bounded else sums)

    @property
    def empty(self) -> Values:
        return self._in_bins(self.sums.events == 0)

    @property
    def undefined(self) -> Values:
        return self._in_bins(np.isnan(self._divisor) & (self.sums.events > 0))

    @cached_property
    def tally(self) -> Tally:
        events, sumw = self._in_bins(self.sums.events), self._in_bins(self.sums.sumw)
        shapes = {} if self.systematic is None else {"shape_error": self.systematic}
        shown = {"events": events} | ({} if np.all(events == sumw) else {"sum of weights": sumw})
        return Tally({"events": events, "sumw": sumw, **shapes}, shown=shown)

    @cached_property
    def extras(self) -> Extras:
        return Extras(
            moments=lambda: self._moments,
            maps=frozenset(factor.key for factor in self.map),
            cautions_of_draws=self._at_a_limit,
            about_the_error="its error is the map's, and not the sample's own",
        )

    def own_cautions(self) -> list[Notice]:
        return cautions.of_sum(self.map, self.priors, self.sums.objects, self.bin_shape)

    def with_bins(self, change: Change) -> Self:
        onto = change.counts(np.eye(len(self.sums.sumw)).reshape(-1, *self.bin_shape))
        terms = fields_of(self.sums.moved(onto.reshape(len(onto), -1)))
        return self.replace(terms=terms, axes=as_axes(change.axes, onto.shape[1:]))

    def __add__(self, other: Scenario) -> Scenario:
        raise InputError("the prior is matched to a whole sample; apply the map to all events")

    def __repr__(self) -> str:
        return (
            f"apply(<map of {len(self.sums.alone)} bins>, <{self.sums.events.sum():,.0f} events>)"
        )

    def _in_bins(self, rows: Array) -> Array:
        return rows.reshape(self.bin_shape)

    @property
    def _divisor(self) -> Array:
        sumw = self.sums.sumw
        return np.ones(len(sumw)) if self.quantity == "yield" else np.where(sumw > 0, sumw, np.nan)

    @cached_property
    def _is_bounded(self) -> bool:
        """Whether bins may be drawn beyond 0 or 1, where an average efficiency has to end."""
        used, each = self.sums.objects.any(axis=1), zip(self.map, self.priors, strict=True)
        is_loose = (f.is_matched and not f.matched(prior).is_beta[used].all() for f, prior in each)
        return self.quantity == "efficiency" and any(is_loose)

    @cached_property
    def _moments(self) -> Moments | None:
        if (found := moments_of(self.sums, self.rule, self.map, self.priors)) is None:
            return None
        mean, std = found[0] / self._divisor, np.sqrt(found[1]) / self._divisor
        is_regular = cautions.has_light_tails(self.map, self.priors, self.sums.objects)
        return Moments(self._in_bins(mean), self._in_bins(std), self._in_bins(is_regular))

    def shifts_by_shapes(self) -> Array:
        """Shaped (factor, row): how the result moves if a factor rises by its systematic."""
        step, count = 1e-4, len(self.map)
        e = np.repeat(np.array([factor.centre for factor in self.map])[..., None], 1 + count, 2)
        for i, factor in enumerate(self.map):
            e[i, :, 1 + i] -= step * (0 if factor.systematic is None else factor.systematic)
        values = self.sums(self.rule, e).T / self._divisor
        return np.asarray((values[0] - values[1:]) / step)

    def _at_a_limit(self, draws: Draws) -> list[Notice]:
        values = draws.posterior[self.quantity]
        is_out = (values < 0) | (values > 1) | (self._is_bounded & np.isin(values, (0, 1)))
        text = (
            "with its negative weights, the average reaches 0 or 1, so the interval is too narrow"
        )
        flags = (is_out.mean(axis=(0, 1)) > 0.5) & (self.quantity == "efficiency")
        return [Notice("caution", flags, text, "widen the bins, or add events", self.axes)]


def fields_of(value: Factor | Terms) -> dict[str, Any]:
    """The fields as a mapping, which a saved fit can hold."""
    return {field.name: getattr(value, field.name) for field in fields(value)}


def factor_keys(applied: Applied) -> list[tuple[int, int]]:
    """Equal for factors that are one measurement. Two within one map never are."""
    keys = [factor.key for factor in applied.map]
    return [(key, keys[:i].count(key)) for i, key in enumerate(keys)]


def joint_draws(results: Sequence[Applied], count: int, seed: int) -> list[Array]:
    """Draws of each, shaped (draw, row). All see the same draw of a factor that they share."""
    shared: dict[tuple[int, int], tuple[Factor, Array]] = {}
    for applied in results:
        for key, factor, prior in zip(
            factor_keys(applied), applied.map, applied.priors, strict=True
        ):
            first, other = shared.get(key, (factor, prior))
            shared[key] = min(first, factor, key=lambda one: one.power), np.maximum(prior, other)
    rngs = np.random.default_rng(seed).spawn(len(shared))
    streams = {k: f.stream(p, rng) for (k, (f, p)), rng in zip(shared.items(), rngs, strict=True)}
    widest = max(max(*one.sums.alone.shape, len(one.sums.rows)) for one in results)
    step, found = (
        math.ceil(_BLOCK / widest),
        [np.empty((count, one.sums.sumw.size)) for one in results],
    )
    for start in range(0, count, step):
        drawn = {key: draw(range(count)[start : start + step]).T for key, draw in streams.items()}
        for applied, values in zip(results, found, strict=True):
            e = np.array([drawn[key] for key in factor_keys(applied)], dtype=float)
            values[start : start + step] = applied.values(e)
    return found
