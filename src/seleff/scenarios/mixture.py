"""Simulated samples of different cross sections, mixed: section 4.1 of the paper."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from seleff._axes import Axis
from seleff._errors import InputError, warn
from seleff._lazy import pt
from seleff._typing import Array, Tensor, Values
from seleff._validate import as_nonnegative, describe, refuse
from seleff.distributions.base import Distribution
from seleff.distributions.beta import Beta
from seleff.distributions.priors import PriorLike
from seleff.distributions.sums import weighted_mean
from seleff.inference.graph import Graph
from seleff.inference.inputs import Dims, Guide, Input, Known, Observed, Unknown
from seleff.scenarios.counted import Axes, Counted

_SAMPLES: Dims = ("sample", ...)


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
    prior, axes
        As for `Binomial`; the prior is that of each sample's efficiency.

    Examples
    --------
    >>> beta = Mixture([18, 3], [26, 10], cross_sections=[0.7, 0.3]).approx()
    >>> print(f"{beta.a:.2f}, {beta.b:.2f}")
    25.44, 18.80
    """

    cross_sections: Array | None
    event_weights: Array | None
    generated: Array | None

    _first_axis = "sample"

    def __init__(
        self,
        passed: ArrayLike,
        total: ArrayLike,
        *,
        cross_sections: ArrayLike | None = None,
        event_weights: ArrayLike | None = None,
        generated: ArrayLike | None = None,
        prior: PriorLike = "jeffreys",
        axes: Axes = None,
    ) -> None:
        self._set_counts(passed, total, prior, axes)
        if (cross_sections is None) == (event_weights is None):
            raise InputError(
                "give exactly one of cross_sections (each sample's share) and event_weights (the "
                "weight of each of its events); they give different answers"
            )
        if generated is not None and cross_sections is None:
            raise InputError("generated goes with cross_sections; event_weights need none")
        self._set(
            cross_sections=self._per_sample("cross_sections", cross_sections),
            event_weights=self._per_sample("event_weights", event_weights),
            generated=self._per_sample("generated", generated),
        )
        self._check_weights()

    def _build(self, graph: Graph) -> Tensor:
        logit = graph.logit("sample_efficiency")  # e[sample] ~ prior
        graph.observe("", logit)  # passed[sample] ~ Binomial(total[sample], e[sample])
        each = graph.keep("sample_efficiency", pt.sigmoid(logit), _SAMPLES)
        return pt.minimum((graph.known("share") * each).sum(axis=0), 1)

    @cached_property
    def _inputs(self) -> dict[str, Input]:
        guide = Guide.of_counts(self._prior, self.passed, self._failed)
        return {
            "sample_efficiency": Unknown(self._prior, guide, _SAMPLES),
            "": Observed(self.passed, self.total, "sample_efficiency", _SAMPLES),
            "share": Known(self.shares, _SAMPLES),
        }

    @cached_property
    def _exact(self) -> Distribution:
        return weighted_mean(self._samples, self.shares)

    @cached_property
    def _approx(self) -> Distribution:
        mean = np.sum(self.shares * self._samples.mean(), axis=0)
        return Beta._matching(mean, self._variances.sum(axis=0))

    @property
    def shares(self) -> Array:
        """W / sum(W): how much each sample counts in each bin."""
        weight = self._weights.reshape(-1, *[1] * len(self.shape)) * self.total
        weight[0] += self.empty  # the first sample's prior stands for an empty bin's
        return np.asarray(weight / weight.sum(axis=0))

    @property
    def variance_shares(self) -> dict[str, Values]:
        """Each sample's share of the variance, per bin: where more events would help most."""
        shares = self._variances / self._variances.sum(axis=0)
        return {f"sample {i}": share for i, share in enumerate(shares)}

    @property
    def empty(self) -> Values:
        return np.tensordot(self._weights > 0, self.total > 0, axes=1)[()] == 0

    @cached_property
    def _samples(self) -> Distribution:
        return self._prior._updated(self.passed, self._failed)

    @property
    def _variances(self) -> Array:
        return np.asarray(self.shares**2 * self._samples.var())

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

    @property
    def _own_axes(self) -> tuple[Axis, ...]:
        return (Axis("sample", labels=range(len(self.total))),)

    def _per_sample(self, name: str, values: ArrayLike | None) -> Array | None:
        if values is None:
            return None
        numbers = as_nonnegative(name, values, "sample")
        if numbers.shape != self.total.shape[:1]:
            raise InputError(
                f"{name} has shape {numbers.shape}; give one for each of the "
                f"{len(self.total)} samples"
            )
        if not numbers.any():
            raise InputError(f"{name} are all zero; at least one sample must count")
        return numbers

    def _check_weights(self) -> None:
        generated, events = self.generated, self._events
        if generated is not None:
            refuse(
                generated < events,
                lambda i: f"generated ({generated[i]:g}) is below its {events[i]} events in total",
                "sample",
            )
        elif self.cross_sections is not None and events.any():
            left_out = (events == 0) & (self.cross_sections > 0)
            if left_out.any():
                warn(describe(left_out, lambda _: "no events, so it is left out", "sample"))
