"""Events with arbitrary weights."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from seleff._axes import Axis, as_axes
from seleff._errors import InputError, warn
from seleff._lazy import pt
from seleff._typing import Array, Tensor, Values
from seleff._validate import as_flag, describe, is_whole, refuse
from seleff.distributions.base import Distribution
from seleff.distributions.beta import Beta
from seleff.distributions.numerical import posterior
from seleff.distributions.priors import JEFFREYS, PriorLike
from seleff.distributions.shifted_beta import shifted
from seleff.inference.graph import Graph
from seleff.inference.inputs import BINS, Guide, Input, Known, Observed, Unknown
from seleff.scenarios._effective import Effective, as_sums, passed_and_failed, warn_of_few_events
from seleff.scenarios._signed import SIGN_AXIS, SIGNS, Difference, signed_logits
from seleff.scenarios._sums import Sums
from seleff.scenarios.counted import Axes, Counted


class Weighted(Counted):
    """The efficiency of events with any weights, from sums of weights and of their squares.

    The passing and the failing sum are two scaled Poisson counts, each with its own scale
    sumw2 / sumw and effective count sumw^2 / sumw2; an empty side borrows the overall scale. The
    effective counts are then binomial, with odds that differ from the efficiency's by the ratio
    of the scales. Equal weights give back `Binomial`.

    Parameters
    ----------
    passed, total
        Sums of weights.
    passed_sumw2, total_sumw2
        Sums of squared weights: a histogram's variances.
    prior, axes
        As for `Binomial`. The reference prior is Jeffreys's for the effective counts; any other
        is a prior for the efficiency itself.
    signed
        If true, the first axis is (positive, negative) and holds the sums of each sign's events,
        without the sign. The two combine as in `SignedWeights`. Otherwise a side whose sum is not
        positive is split into signs as if its weights had one size.

    Examples
    --------
    >>> Weighted(20, 20, 40, 40).exact()  # ten events of weight 2, all passing
    Beta(10.5, 0.5)
    """

    passed_sumw2: Values
    total_sumw2: Values
    signed: bool

    _additive = ("passed", "total", "passed_sumw2", "total_sumw2")

    def __init__(
        self,
        passed: ArrayLike,
        total: ArrayLike,
        passed_sumw2: ArrayLike,
        total_sumw2: ArrayLike,
        prior: PriorLike = "jeffreys",
        *,
        signed: bool = False,
        axes: Axes = None,
    ) -> None:
        signed = as_flag("signed", signed)
        sums = as_sums(passed, total, passed_sumw2, total_sumw2, "sign" if signed else None)
        if signed and sums[0].shape[:1] != (2,):
            raise InputError(
                f"with signed=True the first axis must have length 2, got {sums[0].shape}"
            )
        self._set(**dict(zip(self._additive, sums, strict=True)), signed=signed)
        self._set(axes=as_axes(axes, sums[0].shape[signed:]))
        self._set_prior(prior, self.bin_shape)
        self._announce()
        if self._difference:
            self._set(_tune=400, _target_accept=0.9)

    def _build(self, graph: Graph) -> Tensor:
        if self._difference:  # (e+, e-) ~ priors, restricted so that the efficiency is in [0, 1]
            efficiency, logit = signed_logits(graph, self._difference)
        else:  # efficiency ~ prior
            logit = graph.logit("efficiency")
            efficiency = pt.sigmoid(logit)
        effective = logit - graph.known("log_scale_ratio")
        graph.keep("effective_fraction", pt.sigmoid(effective), SIGNS if self._difference else BINS)
        graph.observe("effective_", effective)  # effective passed ~ Binomial(effective total, ...)
        return efficiency

    @cached_property
    def _inputs(self) -> dict[str, Input]:
        counts, dims = self._effective, SIGNS if self._difference else BINS
        inputs: dict[str, Input] = {
            "effective_": Observed(
                counts.passed, counts.total, "effective_fraction", dims, "effective"
            ),
            "log_scale_ratio": Known(counts.shift, dims),
        }
        if self._difference:
            return inputs | self._difference.inputs()
        return inputs | {"efficiency": Unknown(self._model_prior, Guide.of(self._posterior))}

    @cached_property
    def _exact(self) -> Distribution:
        return self._difference.exact() if self._difference else self._posterior

    @cached_property
    def _approx(self) -> Distribution:
        return self._difference.approx() if self._difference else Beta._like(self._posterior)

    @property
    def effective_events(self) -> Values:
        """Per bin, total^2 / total_sumw2: how many unweighted events the sample is worth."""
        net = self._sums().net()
        total, total2 = net.sumw.sum(axis=(0, 1)), net.sumw2.sum(axis=(0, 1))
        return (total**2 / np.where(total2 > 0, total2, 1))[()]

    @property
    def empty(self) -> Values:
        return self._sums().sumw2.sum(axis=(0, 1)) == 0

    @property
    def undefined(self) -> Values:
        return self._difference.undefined[()] if self._difference else super().undefined

    @cached_property
    def _by_sign(self) -> Sums:
        return self._sums().by_sign()

    @cached_property
    def _has_negative(self) -> bool:
        return bool(self._by_sign.sumw[1].any())

    @cached_property
    def _effective(self) -> Effective:
        signs = slice(None) if self._has_negative else 0
        sums = (self._by_sign.sumw, self._by_sign.sumw2)
        return Effective.of(*(np.swapaxes(values, 0, 1)[:, signs] for values in sums))

    @property
    def _model_prior(self) -> Distribution:
        shift = self._effective.shift
        is_reference = self.prior in ("jeffreys", "reference")
        return shifted(JEFFREYS, shift) if is_reference else self._prior._broadcast(shift.shape)

    @cached_property
    def _posterior(self) -> Distribution:
        k, failed, shift = self._effective.passed, self._effective.failed, self._effective.shift
        if self.prior in ("jeffreys", "reference"):
            return shifted(JEFFREYS._updated(k, failed), shift)
        return (
            posterior(self._prior, k, failed, shift)
            if shift.any()
            else self._prior._updated(k, failed)
        )

    @cached_property
    def _difference(self) -> Difference | None:
        if not self._has_negative:
            return None
        return Difference(self._model_prior, self._posterior, self._by_sign.sumw.sum(axis=1))

    @property
    def _own_axes(self) -> tuple[Axis, ...]:
        return (SIGN_AXIS,) * self._has_negative

    def _sums(self) -> Sums:
        sumw, sumw2 = passed_and_failed(*(np.asarray(getattr(self, n)) for n in self._additive))
        if self.signed:
            return Sums(np.swapaxes(sumw, 0, 1), np.swapaxes(sumw2, 0, 1))
        return Sums(sumw[None], sumw2[None])

    def _simulated(self, truth: Mapping[str, Array], rng: np.random.Generator) -> Self:
        new = type(self).__new__(type(self))._with(**self._arguments(), _prior=self._prior)
        counts = self._effective.simulated(truth["effective_fraction"], rng)
        return new._with(_effective=counts, _tune=self._tune, _target_accept=self._target_accept)

    def _columns(self) -> dict[str, Array]:
        net = self._sums().net()
        return {
            "passed": net.sumw[0, 0],
            "total": net.sumw[0].sum(axis=0),
            "passed_sumw2": net.sumw2[0, 0],
            "total_sumw2": net.sumw2[0].sum(axis=0),
            "effective_events": self.effective_events,
        }

    def _announce(self) -> None:
        sums = self._sums()
        if self.signed:
            refuse(
                (sums.sumw < 0).any(axis=1),
                lambda _: (
                    "with signed=True each sign's sums come without the sign, passed <= total"
                ),
                "sign",
            )
        if self._difference:
            self._difference.announce("weights")
        split = (self._by_sign.sumw[1] > 0).any(axis=0) & ~self.undefined & (not self.signed)
        if split.any():
            text = (
                "the passing or the failing weights do not sum to a positive number; they are "
                "taken to have one size and two signs. Give the events themselves to avoid that"
            )
            warn(describe(split, lambda _: text))
        counts = np.reshape([self._effective.passed, self._effective.failed], (-1, *self.bin_shape))
        shifts = self._effective.shift.reshape(-1, *self.bin_shape)
        warn_of_few_events(counts, (shifts != 0).any(axis=0) | ~is_whole(counts).all(axis=0))
