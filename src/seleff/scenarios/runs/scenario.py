"""Several runs under the same conditions: section 3.1 of the paper."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from seleff import models
from seleff._errors import InputError, NoExactAnswerError, choose, silenced
from seleff._typing import Array, Shape, Tensor, Values
from seleff._validate import as_per_entry
from seleff.core.model_inputs import Given
from seleff.core.notices import Notice
from seleff.core.rebinning import Change
from seleff.core.spec import Input, Known, Observed, Unknown
from seleff.distributions.base import Distribution
from seleff.distributions.beta import Beta, beta_like
from seleff.distributions.priors import PriorLike
from seleff.sampling.coordinates import Coordinates
from seleff.sampling.guide import Guide
from seleff.scenarios.cautions import prior_conflict
from seleff.scenarios.counted import Axes, Counted
from seleff.scenarios.runs import drift
from seleff.scenarios.runs.drift import RUNS
from seleff.scenarios.runs.homogeneity import homogeneity

#: Compatible runs draw a warning at most this often, however many bins there are.
_FALSE_WARNINGS = 0.01


class Runs(Counted):
    """Runs that share one efficiency, or whose efficiencies drift.

    With complete pooling, efficiency ~ prior and passed[i] ~ Binomial(total[i], efficiency) for
    each run i. The result equals that of updating run by run, and of one long run. A warning says
    if the counts speak against one efficiency.

    With partial pooling each run has its own, with logit e[i] ~ Normal(logit typical,
    logit_spread), typical ~ prior and logit_spread ~ HalfNormal(1). The efficiency is then their
    mean weighted by luminosity, and ``spread`` their weighted standard deviation. There is no
    exact answer.

    Parameters
    ----------
    passed, total
        Counts; the first axis is the run, and any others are bins.
    prior, axes
        As for `Binomial`.
    pooling
        ``"complete"`` or ``"partial"``.
    luminosity
        For partial pooling, each run's weight in the mean; by default its events over all bins.

    Examples
    --------
    >>> Runs([8, 45], [10, 60]).exact()
    Beta(53.5, 17.5)
    """

    pooling: str
    luminosity: Array | None

    _first_axis = "run"

    def __init__(
        self,
        passed: ArrayLike,
        total: ArrayLike,
        prior: PriorLike = "jeffreys",
        *,
        pooling: Literal["complete", "partial"] = "complete",
        luminosity: ArrayLike | None = None,
        axes: Axes = None,
    ) -> None:
        self._set_counts(passed, total, prior, axes)
        self._set(pooling=choose("pooling", pooling, ("complete", "partial")), luminosity=None)
        if luminosity is not None:
            if not self._drifts:
                raise InputError("luminosity weighs runs that differ; give pooling='partial' too")
            self._set(luminosity=as_per_entry("luminosity", luminosity, len(self.total), "run"))
        if self._drifts:
            if not isinstance(self._prior, Beta):
                raise InputError("partial pooling needs a Beta prior for the typical efficiency")
            self._set(_tune=500, _target_accept=0.95, _thinning=2)
        self._announce()

    def _build(self, given: Given) -> Tensor:
        dims = given.dim("run"), given.bins
        if self._drifts:
            return models.drifting_runs(*given.counts(), given["share"], given["typical"], *dims)
        return models.runs(*given.counts(), given["efficiency"], *dims)

    def _coordinates(self, given: Given) -> Mapping[str, Coordinates]:
        return drift.coordinates(given) if self._drifts else given.guided()

    def _likelihood(self) -> Self:
        with silenced():  # whether the runs differ is now for the user's tensor to say
            return self._replace(pooling="complete", luminosity=None)

    @property
    def _efficiency_shapes(self) -> list[Shape]:
        return [self.bin_shape, self.total.shape]

    @cached_property
    def _inputs(self) -> dict[str, Input]:
        if self._drifts:
            return {
                "": Observed(self.passed, self.total, "run_efficiency", RUNS),
                "share": Known(self._weights / self._weights.sum(), ("run",)),
                **drift.hints(self.passed, self.total, beta_like(self._prior)),
            }
        return {
            "efficiency": Unknown(self._prior, Guide.of(self._exact)),
            "": Observed(self.passed, self.total, "efficiency", RUNS),
        }

    @cached_property
    def _exact(self) -> Distribution:
        if self._drifts:
            raise NoExactAnswerError("drifting runs have no exact answer")
        return self._prior.given_counts(self.passed.sum(axis=0), self._failed.sum(axis=0))

    @cached_property
    def compatibility(self) -> Values:
        """Per bin, the p-value of the hypothesis that all runs share one efficiency."""
        return homogeneity(self.passed, self.total)[()]

    @property
    def _coords(self) -> Mapping[str, Array]:
        return {"run": np.arange(len(self.total))}

    @property
    def _drifts(self) -> bool:
        return self.pooling == "partial"

    @property
    def _weights(self) -> Array:
        events = self.total.reshape(len(self.total), -1).sum(axis=1)
        return np.asarray(
            events + (not events.any()) if self.luminosity is None else self.luminosity
        )

    @property
    def _pair(self) -> dict[str, Any] | None:
        return None if self._drifts else self._tally | {"prior": self.prior, "fixed": "total"}

    @property
    def _ratio(self) -> Array | None:
        if not self._drifts:
            return super()._ratio
        weights = (self._weights * (self.total > 0).T).T
        return np.asarray(np.nansum(weights * self.passed / self.total, 0) / weights.sum(axis=0))

    @property
    def _leading(self) -> tuple[str, ...]:
        return () if self.axes else self._monitored

    @property
    def _monitored(self) -> tuple[str, ...]:
        several = int(np.count_nonzero(self._weights)) > 1  # a lone run's spread is always zero
        return (*["spread"] * several, "logit_spread", "run_efficiency") if self._drifts else ()

    def _rebinned(self, change: Change) -> Self:
        """The runs' weights stay those of all the bins."""
        whole = self._replace(luminosity=self._weights) if self._drifts else self
        return Counted._rebinned(whole, change)

    @property
    def _prior_shape(self) -> Shape:
        return self.bin_shape

    def _notes(self) -> list[Notice]:
        return [] if self._drifts else [replace(self._incompatible(), kind="note")]

    def _own_cautions(self) -> list[Notice]:
        passed, failed = self.passed.sum(axis=0), self._failed.sum(axis=0)
        if not self._drifts:
            return [self._incompatible(), prior_conflict(self._prior, passed, failed)]
        # Runs that scatter say less about the typical efficiency than their events would.
        rate = (passed + 0.5) / (passed + failed + 1)
        pulls = (self.passed - self.total * rate) ** 2 / np.maximum(self.total, 1)
        scatter = pulls.sum(axis=0) / (rate * (1 - rate)) / max(len(self.total) - 1, 1)
        worth = 1 / np.maximum(scatter, 1)
        return [prior_conflict(self._prior, worth * passed, worth * failed)]

    def _incompatible(self) -> Notice:
        p = np.asarray(self.compatibility)
        return Notice(
            "caution",
            np.asarray(p < _FALSE_WARNINGS / p.size),
            lambda i: (
                f"the runs are not compatible with one efficiency (p = {p[i]:.2g}), so the "
                "combined interval is too narrow"
            ),
            "use pooling='partial'",
        )
