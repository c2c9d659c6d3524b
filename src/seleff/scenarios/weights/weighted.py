"""Events with arbitrary weights."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from seleff import models
from seleff._errors import InputError
from seleff._typing import Array, Tensor, Values
from seleff._validate import Index, as_flag, as_nonnegative, as_numbers, common_shape, refuse
from seleff.core.axes import as_axes
from seleff.core.model_inputs import ModelInputs
from seleff.core.notices import Notice
from seleff.core.scenario import noted
from seleff.core.spec import BINS, Input, Known, ModelSpec, Observed, Unknown
from seleff.core.tally import Tally
from seleff.core.weight_sums import Sums, overall_scale
from seleff.distributions.base import Distribution, broadcast
from seleff.distributions.beta import beta_like
from seleff.distributions.numerical import posterior
from seleff.distributions.priors import JEFFREYS, PriorLike
from seleff.distributions.shifted_beta import shifted
from seleff.sampling.guide import Guide
from seleff.scenarios.cautions import oversubtracted, prior_conflict
from seleff.scenarios.counted import Axes
from seleff.scenarios.weights import hints
from seleff.scenarios.weights.difference import SIGN_COORDS, SIGNS, Difference, Split
from seleff.scenarios.weights.effective import (
    Effective,
    Scales,
    as_scales,
    as_sums,
    at_least_counted,
    effective_events,
    outweighed,
    passed_and_failed,
)
from seleff.scenarios.weights.summable import Summable


class Weighted(Summable):
    """The efficiency of events with any weights, from sums of weights and of their squares.

    The passing and the failing sum are two scaled Poisson counts. With s = sumw2 / sumw of the
    whole bin, each gains the reference prior's half event of weight s, and is matched by a Gamma.
    The effective counts are then binomial, with odds that differ from the efficiency's by the ratio
    of the two Gammas' scales. Equal weights give back `Binomial`.

    Parameters
    ----------
    passed, total
        Sums of weights.
    passed_sumw2, total_sumw2
        Sums of squared weights: a histogram's variances.
    prior, dispersion, axes
        As for `Binomial`. The reference prior is Jeffreys's for the effective counts; any other
        is a prior for the efficiency itself.
    signed
        If true, the first axis is (positive, negative) and holds the sums of each sign's events,
        without the sign. The two combine as in `SignedWeights`. Otherwise a side whose sum lies
        below its own error counts as one event, whose weight falls steadily with that sum.
    infer_split
        As for `SignedWeights`: whether the shares of the two signs are inferred, or held fixed.
    scales
        ``"yields"``, which `from_yields` takes, gives each side's half event that side's own scale,
        and no side a smaller error than counting would. ``"separate"`` and ``"capped"`` serve old
        results: one light passing event among heavy failing ones makes their interval too narrow.
    split_sums
        Whether a net sum that nearly cancels is split into two signs of one size, as it also is
        under those two. The result jumps where that sets in; it serves old results.

    Examples
    --------
    >>> Weighted(20, 20, 40, 40).exact()  # ten events of weight 2, all passing
    Beta(10.5, 0.5)
    """

    passed_sumw2: Values
    total_sumw2: Values
    signed: bool
    infer_split: bool
    scales: str
    split_sums: bool

    additive = ("passed", "total", "passed_sumw2", "total_sumw2")

    def __init__(
        self,
        passed: ArrayLike,
        total: ArrayLike,
        passed_sumw2: ArrayLike,
        total_sumw2: ArrayLike,
        prior: PriorLike = "jeffreys",
        *,
        signed: bool = False,
        infer_split: bool = False,
        scales: Scales | Literal["capped", "yields"] = "pooled",
        split_sums: bool = False,
        dispersion: ArrayLike | None = None,
        axes: Axes = None,
    ) -> None:
        signed = as_flag("signed", signed)
        sums = as_sums(passed, total, passed_sumw2, total_sumw2, "sign" if signed else None)
        if signed and sums[0].shape[:1] != (2,):
            raise InputError(
                f"with signed=True the first axis must have length 2, got {sums[0].shape}"
            )
        self.passed, self.total, self.passed_sumw2, self.total_sumw2 = sums
        self.signed = signed
        self.infer_split = as_flag("infer_split", infer_split)
        self.scales = scales if scales in ("capped", "yields") else as_scales(scales)
        self.split_sums = as_flag("split_sums", split_sums)
        self.axes = as_axes(axes, sums[0].shape[signed:])
        self._set_prior(prior, self.bin_shape)
        self._set_dispersion(dispersion)
        if signed:
            text = "with signed=True each sign's sums come without the sign, passed <= total"
            refuse((self._sums.sumw < 0).any(axis=1), lambda _: text, "sign")
        if self._difference:
            self._difference.announce_undefined("weights")

    @classmethod
    def from_yields(
        cls,
        passed: ArrayLike,
        passed_error: ArrayLike,
        failed: ArrayLike,
        failed_error: ArrayLike,
        prior: PriorLike = "jeffreys",
        *,
        axes: Axes = None,
    ) -> Self:
        """From the passing and the failing yield of somebody else's fit, with independent errors.

        Parameters
        ----------
        passed, failed
            The yields: numbers, or arrays with one for each bin.
        passed_error, failed_error
            Their standard errors.
        prior, axes
            As for `Binomial`.

        Returns
        -------
        Weighted
            Sums of weights with those means and variances.

        Examples
        --------
        >>> print(f"{Weighted.from_yields(900, 40, 100, 25).exact().std():.3f}")
        0.023
        """
        sums = as_numbers("passed", passed), as_numbers("failed", failed)
        errors = (
            as_nonnegative("passed_error", passed_error),
            as_nonnegative("failed_error", failed_error),
        )
        names = "passed", "failed", "passed_error", "failed_error"
        common_shape(**{name: v.shape for name, v in zip(names, sums + errors, strict=True)})
        # An error must survive in the sum of both squares, which is all that is kept.
        least = 1e-4 * np.maximum(*errors)
        errors = tuple(
            np.maximum(e, least * ((v != 0) | (e > 0))) for v, e in zip(sums, errors, strict=True)
        )
        squares = errors[0] ** 2, errors[0] ** 2 + errors[1] ** 2
        return cls(
            sums[0],
            sums[0] + sums[1],
            *squares,
            prior,
            infer_split=True,
            scales="yields",
            axes=axes,
        )

    @cached_property
    def spec(self) -> ModelSpec:
        plain = ModelSpec(
            self._write, self._inputs, independent_bins=True, efficiency_shapes=(self.bin_shape,)
        )
        if not self._difference:
            return plain
        return replace(
            plain,
            coords=SIGN_COORDS | {"outcome": np.array(["passing", "failing"])},
            vectors=hints.VECTORS,
            hints=replace(hints.of_signs(self._difference), tune=400, target_accept=0.9),
        )

    def _write(self, given: ModelInputs) -> Tensor:
        passed, total = given.counts("effective_")
        counts = passed, total, given["log_scale_ratio"]
        if not self._difference:
            return models.weighted(*counts, given["efficiency"], given.bins)
        scales = given.get("scales")
        priors = hints.priors(given)
        sign, outcome = given.dim("sign"), given.dim("outcome")
        return models.signed_weighted(
            *counts, given["sizes"], *priors, scales, given.efficiency, sign, outcome, given.bins
        )

    def _inputs(self) -> dict[str, Input]:
        counts, dims = self._effective, SIGNS if self._difference else BINS
        inputs: dict[str, Input] = {
            "effective_": Observed(
                counts.passed, counts.total, "effective_fraction", dims, "effective"
            ),
            "log_scale_ratio": Known(counts.shift, dims),
        }
        if not self._difference:
            return inputs | {"efficiency": Unknown(self._model_prior, Guide.of(self._posterior))}
        inputs |= {"sizes": Known(self._sizes, SIGNS), **hints.unknowns(self._difference)}
        if split := self._difference.split:
            events = split.counts[1], split.counts.sum(axis=0)
            inputs["split_"] = Observed(*events, "negative_fraction", kind="effective")
            inputs["scales"] = Known(np.asarray(split.scales), ("sign", "outcome", ...))
        return inputs

    def exact(self) -> Distribution:
        return self._difference.exact() if self._difference else self._posterior

    def approx(self) -> Distribution:
        return self._difference.approx() if self._difference else beta_like(self._posterior)

    @property
    def effective_events(self) -> Values:
        """Per bin, total^2 / total_sumw2: how many unweighted events the sample is worth."""
        net = self._sums.net()
        return effective_events(net.sumw.sum(axis=(0, 1)), net.sumw2.sum(axis=(0, 1)))[()]

    @property
    def empty(self) -> Values:
        return self._sums.sumw2.sum(axis=(0, 1)) == 0

    @property
    def undefined(self) -> Values:
        return self._difference.undefined[()] if self._difference else super().undefined

    @cached_property
    def _by_sign(self) -> Sums:
        sums = self._sums
        if self.signed or self._splits:
            return sums.by_sign(self.scales).dispersed(self.dispersion)
        if self.scales == "yields":
            sums = Sums(sums.sumw, at_least_counted(sums.sumw[0], sums.sumw2[0])[None])
        return sums.as_positive().dispersed(self.dispersion)

    @property
    def _splits(self) -> bool:
        return self.split_sums or self.scales in ("separate", "capped")

    @cached_property
    def _has_negative(self) -> bool:
        return bool(self._by_sign.sumw[1].any())

    @cached_property
    def _effective(self) -> Effective:
        sumw, sumw2 = self._by_sign.sumw, self._by_sign.sumw2
        if not self._has_negative:
            return Effective.of(sumw[0], sumw2[0], self.scales)
        # A sign without events may have some unseen, like the others. Net sums have none apart.
        unseen = overall_scale(sumw.sum(axis=(0, 1)), sumw2.sum(axis=(0, 1)))
        fallback = np.array([unseen, unseen * (1 if self.signed else 1e-12)])
        return Effective.of(
            np.swapaxes(sumw, 0, 1), np.swapaxes(sumw2, 0, 1), self.scales, fallback
        )

    @cached_property
    def _sizes(self) -> Array:
        return np.asarray(self._by_sign.sumw.sum(axis=1))

    @property
    def _has_reference_prior(self) -> bool:
        return self.prior in ("jeffreys", "reference")

    @property
    def _split(self) -> Split:
        counts = self._effective
        shapes = np.stack([counts.passed, counts.failed], axis=1) + 0.5
        scales = np.swapaxes(counts.scales, 0, 1) / counts.scales[0, 0]
        return Split(
            counts.total, scales=scales, shapes=shapes if self._has_reference_prior else None
        )

    @property
    def _model_prior(self) -> Distribution:
        shift = self._effective.shift
        if self._has_reference_prior:
            return shifted(JEFFREYS, shift)
        return broadcast(self._prior, shift.shape)

    @cached_property
    def _posterior(self) -> Distribution:
        k, failed, shift = self._effective.passed, self._effective.failed, self._effective.shift
        if self._has_reference_prior:
            return shifted(JEFFREYS.given_counts(k, failed), shift)
        return (
            posterior(self._prior, k, failed, shift)
            if shift.any()
            else self._prior.given_counts(k, failed)
        )

    @cached_property
    def _difference(self) -> Difference | None:
        if not self._has_negative:
            return None
        split = self._split if self.infer_split else None
        return Difference(self._model_prior, self._posterior, self._sizes, split)

    @property
    def _sums(self) -> Sums:
        sumw, sumw2 = passed_and_failed(*(np.asarray(getattr(self, n)) for n in self.additive))
        if self.signed:
            return Sums(np.swapaxes(sumw, 0, 1), np.swapaxes(sumw2, 0, 1))
        return Sums(sumw[None], sumw2[None])

    def simulated(self, truth: Mapping[str, Array], rng: np.random.Generator) -> Self:
        new = noted(type(self).__new__(type(self)), **self.arguments(), _prior=self._prior)
        total = np.rint(self._effective.total)
        if "negative_fraction" in truth:
            negative = rng.binomial(total.sum(axis=0).astype(np.int64), truth["negative_fraction"])
            total = np.array([total.sum(axis=0) - negative, negative])
        counts = self._effective.simulated(truth["effective_fraction"], rng, total)
        if "negative_fraction" in truth:
            noted(new, _sizes=counts.scales[0] * counts.passed + counts.scales[1] * counts.failed)
        return noted(new, _effective=counts)

    @cached_property
    def tally(self) -> Tally:
        net = self._sums.net()
        columns = {
            "passed": net.sumw[0, 0],
            "total": net.sumw[0].sum(axis=0),
            "passed_sumw2": net.sumw2[0, 0],
            "total_sumw2": net.sumw2[0].sum(axis=0),
            "effective_events": self.effective_events,
        }
        return Tally.of_pair(
            columns["passed"],
            columns["total"],
            columns=columns,
            sums=self._with_pairs(self._sums),
            reach=self._sums.reach,
            dispersion=self.dispersion,
        )

    def own_cautions(self) -> list[Notice]:
        counts, sums, difference = self._effective, self._by_sign, self._difference
        axis, net = "sign" if difference else None, self._sums.net().dispersed(self.dispersion)
        found = [
            oversubtracted(net.sumw[0], net.sumw2[0]),
            prior_conflict(self._prior, counts.passed, counts.failed, counts.shift, own_axis=axis),
        ]
        if self.scales == "pooled":
            found.append(outweighed(sums.sumw[0], sums.sumw2[0]))
        if self.scales == "yields" and not self.signed:
            found.append(self._tighter_than_counting())
        if difference is None:
            return found
        guessed = Notice(
            "caution",
            np.asarray(sums.sumw[1].any(axis=0) & (not self.signed)),
            "the passing or the failing weights sum to next to nothing or less, so they are "
            "taken to have one size and two signs",
            "give the events themselves to avoid that",
        )
        return [guessed, *found, difference.fixed_split(self._split)]

    def _tighter_than_counting(self) -> Notice:
        sumw, given = self._sums.sumw[0], self._sums.sumw2[0]
        least = at_least_counted(sumw, given)
        raised = least > 1.25**2 * given

        def text(i: Index) -> str:
            side = int(raised[1][i])
            return (
                f"the error of the {('passing', 'failing')[side]} yield is less than counting "
                f"events gives, so {np.sqrt(least[side][i]):.2g} is used"
            )

        remedy = "see whether the fit left that yield at its limit, and refit it without one"
        return Notice("caution", raised.any(axis=0), text, remedy)
