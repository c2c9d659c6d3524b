"""Simulated samples of different cross sections, mixed: section 4.1 of the paper."""

from __future__ import annotations

from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from seleff import models
from seleff._errors import InputError, NoExactAnswerError
from seleff._typing import Array, Tensor, Values
from seleff._validate import as_nonnegative, as_per_entry, describe, refuse
from seleff.core.model_inputs import ModelInputs
from seleff.core.notices import Notice
from seleff.core.rebinning import Change
from seleff.core.spec import Dims, Input, Known, ModelSpec, Observed, Unknown
from seleff.core.tally import Tally
from seleff.distributions.base import Distribution
from seleff.distributions.beta import any_beta, beta_like, beta_matching
from seleff.distributions.priors import PriorLike
from seleff.distributions.sums import weighted_mean
from seleff.sampling.guide import Guide
from seleff.scenarios.cautions import is_vague, prior_conflict
from seleff.scenarios.counted import Axes, Counted

_SAMPLE = "mc_sample"  # ArviZ keeps "sample" for chains and draws together
_SAMPLES: Dims = (_SAMPLE, ...)
#: A Beta(a, a) with a smaller a has tails in the log odds that are too long for NUTS.
_LEAST_SHARED = 0.025
#: Vague priors draw a caution once together they move the mean by this many standard deviations,
#: at which a 68.3% interval covers 60%.
_HARMLESS_PULL = 0.6
#: A prior worth fewer events than this states no knowledge that the result should follow.
_FEW_PRIOR_EVENTS = 4.5


class Mixture(Counted):
    """The overall efficiency of a weighted mixture of independent samples.

    Each sample i has its own efficiency e[i] ~ prior, with passed[i] ~ Binomial(total[i], e[i]).
    The overall efficiency is sum(W e) / sum(W), with W[i] = w[i] total[i] for a weight w per
    event. Give exactly one of `cross_sections` and `event_weights`.

    Parameters
    ----------
    passed, total
        Counts; the first axis is the sample, and any others are bins.
    cross_sections
        One per sample, in any unit: w = cross section / `generated`.
    event_weights
        w itself, one per sample.
    generated
        Events generated for each sample; by default its total over all bins.
    relative_uncertainty
        Of each sample's weight, such as 0.1 for 10%. The weight becomes log-normal with that mean
        and spread, alike in all bins. There is then no exact answer.
    prior, axes
        As for `Binomial`; the prior is that of each sample's efficiency. The default, the paper's,
        adds half a pass and half a failure for each sample. ``"shared"`` gives sample i
        Beta(a, a) with a = its share / 2, so that all together add what one sample would.

    Examples
    --------
    >>> beta = Mixture([18, 3], [26, 10], cross_sections=[0.7, 0.3]).approx()
    >>> print(f"{beta.a:.2f}, {beta.b:.2f}")
    25.44, 18.80
    """

    cross_sections: Array | None
    event_weights: Array | None
    generated: Array | None
    relative_uncertainty: Array | None

    _first_axis = "sample"

    def __init__(
        self,
        passed: ArrayLike,
        total: ArrayLike,
        *,
        cross_sections: ArrayLike | None = None,
        event_weights: ArrayLike | None = None,
        generated: ArrayLike | None = None,
        relative_uncertainty: ArrayLike | None = None,
        prior: PriorLike = "jeffreys",
        axes: Axes = None,
    ) -> None:
        is_shared = isinstance(prior, str) and prior == "shared"
        self._set_counts(passed, total, "jeffreys" if is_shared else prior, axes)
        if (cross_sections is None) == (event_weights is None):
            raise InputError(
                "give exactly one of cross_sections (each sample's share) and event_weights (the "
                "weight of each of its events); they give different answers"
            )
        if generated is not None and cross_sections is None:
            raise InputError("generated goes with cross_sections; event_weights need none")
        count = len(self.total)
        given = {
            "cross_sections": cross_sections,
            "event_weights": event_weights,
            "generated": generated,
        }
        for name, values in given.items():
            checked = None if values is None else as_per_entry(name, values, count, "sample")
            setattr(self, name, checked)
        self.relative_uncertainty = _as_uncertainty(relative_uncertainty, count)
        self._check_generated()
        if is_shared:
            a = np.maximum(self.shares / 2, _LEAST_SHARED)
            self.prior = "shared"
            self._prior = any_beta(a, a)

    @cached_property
    def spec(self) -> ModelSpec:
        return ModelSpec(
            self._write,
            self._inputs,
            coords={_SAMPLE: np.arange(len(self.total))},
            monitored=("sample_efficiency", "cross_section_pull") if self._uncertain else (),
            independent_bins=not self._uncertain,
        )

    def _write(self, given: ModelInputs) -> Tensor:
        share, prior, spread = given["share"], given["sample_efficiency"], given.get("log_spread")
        return models.mixture(*given.counts(), share, prior, spread, given.dim(_SAMPLE), given.bins)

    def _inputs(self) -> dict[str, Input]:
        inputs: dict[str, Input] = {
            "sample_efficiency": Unknown(self._prior, Guide.of(self._samples), _SAMPLES),
            "": Observed(self.passed, self.total, "sample_efficiency", _SAMPLES),
            "share": Known(self.shares, _SAMPLES),
        }
        if self._uncertain:
            spread = np.sqrt(np.log1p(np.square(self._doubt)))
            inputs["log_spread"] = Known(spread.ravel(), (_SAMPLE,))
        return inputs

    def exact(self) -> Distribution:
        if self._uncertain:
            raise NoExactAnswerError("uncertain cross sections leave no exact answer")
        return weighted_mean(self._samples, self.shares)

    def approx(self) -> Distribution:
        return beta_matching(self._mean, np.sum(list(self._variances.values()), axis=0))

    @property
    def shares(self) -> Array:
        """W / sum(W): how much each sample counts in each bin."""
        weight = self._weights.reshape(-1, *[1] * len(self.bin_shape)) * self.total
        weight[0] += self.empty  # the first sample's prior stands for an empty bin's
        return np.asarray(weight / weight.sum(axis=0))

    @property
    def variance_shares(self) -> dict[str, Values]:
        """Each sample's share of the variance, per bin: where more events would help most."""
        whole = np.sum(list(self._variances.values()), axis=0)
        return {name: variance / whole for name, variance in self._variances.items()}

    @property
    def empty(self) -> Values:
        return np.tensordot(self._weights > 0, self.total > 0, axes=1)[()] == 0

    @cached_property
    def _samples(self) -> Distribution:
        return self._prior.given_counts(self.passed, self._failed)

    @property
    def _mean(self) -> Array:
        return np.asarray(np.sum(self.shares * self._samples.mean(), axis=0))

    @cached_property
    def _variances(self) -> dict[str, Array]:
        parts = {"sample": self.shares**2 * self._samples.var()}
        if self._uncertain:  # to first order
            offset = self._samples.mean() - self._mean
            parts["cross section"] = (self.shares * self._doubt * offset) ** 2
        return {f"{name} {i}": v for name, values in parts.items() for i, v in enumerate(values)}

    @property
    def _doubt(self) -> Array:
        doubt = 0.0 if self.relative_uncertainty is None else self.relative_uncertainty
        return np.reshape(doubt, (-1, *[1] * len(self.bin_shape)))

    @property
    def _uncertain(self) -> bool:
        return bool(self._doubt.any())

    @cached_property
    def tally(self) -> Tally:
        ratio = np.sum(self.shares * self.passed / np.maximum(self.total, 1), axis=0)
        return Tally.of_pair(*self._pair, label="raw", ratio=ratio)

    def with_bins(self, change: Change) -> Self:
        """The weights stay those of all the bins."""
        whole = self
        if self.cross_sections is not None and self.generated is None and self._events.any():
            whole = self.replace(generated=self._events)
        return Counted.with_bins(whole, change)

    @property
    def _events(self) -> Array:
        return np.asarray(self.total.reshape(len(self.total), -1).sum(axis=1))

    @property
    def _weights(self) -> Array:
        """The weight per event, scaled so that the largest is about 1."""
        if self.cross_sections is None:
            weights = np.asarray(self.event_weights)
        else:
            generated = self._events if self.generated is None else self.generated
            weights = self.cross_sections / np.where(generated > 0, generated, 1)
        return np.asarray(weights / weights.max())

    def _check_generated(self) -> None:
        generated, events = self.generated, self._events
        if generated is not None:
            refuse(
                generated < events,
                lambda i: f"generated ({generated[i]:g}) is below its {events[i]} events in total",
                "sample",
            )

    def own_cautions(self) -> list[Notice]:
        like = beta_like(self._prior)
        found = [self._piled_priors()] if np.all(like.a + like.b < _FEW_PRIOR_EVENTS) else []
        found += super().own_cautions()
        if not any(caution.applies for caution in found) and not is_vague(self._prior):
            found.append(self._joint_conflict())
        if self.generated is None and self.cross_sections is not None and self._events.any():
            left_out = (self._events == 0) & (self.cross_sections > 0)
            text = "no events, so it is left out, and its cross section with it"
            named = describe(left_out, lambda _: text, "sample")
            found.append(Notice("caution", left_out.any(), named, "simulate some"))
        return found

    def _joint_conflict(self) -> Notice:
        """Samples that each differ a little from their prior may all differ the same way."""
        shares, prior = self.shares, self._prior
        overall = beta_matching(
            np.sum(shares * prior.mean(), axis=0), np.sum(shares**2 * prior.var(), axis=0)
        )
        rate = np.sum(shares * self.passed / np.maximum(self.total, 1), axis=0)
        events = ~self.empty / np.sum(shares**2 / np.maximum(self.total, 1), axis=0)
        return prior_conflict(
            overall, rate * events, (1 - rate).clip(0) * events, name="their priors together"
        )

    def _piled_priors(self) -> Notice:
        """Each sample's prior adds half events, so many samples pull the result to the middle."""
        prior, shares = beta_like(self._prior), self.shares
        own = (self.passed + prior.a * shares) / np.maximum(
            self.total + (prior.a + prior.b) * shares, 1e-300
        )
        if self.prior == "shared":  # only its floor can pile up
            own = (self.passed + shares / 2) / np.maximum(self.total + shares, 1e-300)
        once = np.sum(shares * own, axis=0)
        pull = np.asarray(np.abs(self._mean - once) / np.sqrt(sum(self._variances.values())))
        remedy = 'give prior="shared", which adds them only once'
        remedy = "merge samples of like weight" if self.prior == "shared" else remedy
        return Notice(
            "caution",
            pull > _HARMLESS_PULL,
            lambda i: (
                f"each sample's prior adds events of its own, and together they move the result "
                f"from {once[i]:.4g} to {self._mean[i]:.4g}, by {pull[i]:.1f} standard deviations"
            ),
            remedy,
        )


def _as_uncertainty(values: ArrayLike | None, count: int) -> Array | None:
    if values is None:
        return None
    numbers = as_nonnegative("relative_uncertainty", values, "sample")
    if numbers.shape not in ((), (count,)):
        raise InputError(f"relative_uncertainty must be one number, or one per sample ({count})")
    refuse(
        numbers > 2,
        lambda i: f"relative_uncertainty ({numbers[i]:g}) is above 2; for 10% write 0.1",
        "sample",
    )
    return np.broadcast_to(numbers, count)
