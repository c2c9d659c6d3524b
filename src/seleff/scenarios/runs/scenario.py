"""Several runs under the same conditions: section 3.1 of the paper."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from seleff import models
from seleff._errors import InputError, NoExactAnswerError, choose
from seleff._typing import Array, Shape, Tensor, Values
from seleff._validate import as_per_entry
from seleff.core.model_inputs import ModelInputs
from seleff.core.notices import Notice
from seleff.core.rebinning import Change
from seleff.core.spec import Hints, Input, Known, ModelSpec, Observed, Unknown
from seleff.core.tally import Extras, Tally
from seleff.distributions.base import Distribution
from seleff.distributions.beta import Beta, beta_like
from seleff.distributions.priors import PriorLike
from seleff.models.priors import Fixed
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
        self.pooling = choose("pooling", pooling, ("complete", "partial"))
        self.luminosity = None
        if luminosity is not None:
            if not self._drifts:
                raise InputError("luminosity weighs runs that differ; give pooling='partial' too")
            self.luminosity = as_per_entry("luminosity", luminosity, len(self.total), "run")
        if self._drifts and not isinstance(self._prior, Beta):
            raise InputError("partial pooling needs a Beta prior for the typical efficiency")

    @cached_property
    def spec(self) -> ModelSpec:
        several = int(np.count_nonzero(self._weights)) > 1  # a lone run's spread is always zero
        drifting = (*["spread"] * several, "logit_spread", "run_efficiency")
        hints = Hints(tune=500, target_accept=0.95, thinning=2, coordinates=drift.coordinates)
        return ModelSpec(
            self._write,
            self._inputs,
            coords={"run": np.arange(len(self.total))},
            monitored=drifting if self._drifts else (),
            independent_bins=True,
            efficiency_shapes=(self.bin_shape, self.total.shape),
            hints=hints if self._drifts else Hints(),
        )

    def _write(self, given: ModelInputs) -> Tensor:
        dims = given.dim("run"), given.bins
        if given.efficiency is not None:  # whether the runs differ is then for that to say
            return models.runs(*given.counts(), Fixed(given.efficiency), *dims)
        if self._drifts:
            return models.drifting_runs(*given.counts(), given["share"], given["typical"], *dims)
        return models.runs(*given.counts(), given["efficiency"], *dims)

    def _inputs(self) -> dict[str, Input]:
        if self._drifts:
            return {
                "": Observed(self.passed, self.total, "run_efficiency", RUNS),
                "share": Known(self._weights / self._weights.sum(), ("run",)),
                **drift.hints(self.passed, self.total, beta_like(self._prior)),
            }
        return {
            "efficiency": Unknown(self._prior, Guide.of(self.exact())),
            "": Observed(self.passed, self.total, "efficiency", RUNS),
        }

    def exact(self) -> Distribution:
        if self._drifts:
            raise NoExactAnswerError("drifting runs have no exact answer")
        return self._prior.given_counts(self.passed.sum(axis=0), self._failed.sum(axis=0))

    @cached_property
    def compatibility(self) -> Values:
        """Per bin, the p-value of the hypothesis that all runs share one efficiency."""
        return homogeneity(self.passed, self.total)[()]

    @property
    def _drifts(self) -> bool:
        return self.pooling == "partial"

    @property
    def _weights(self) -> Array:
        events = self.total.reshape(len(self.total), -1).sum(axis=1)
        return np.asarray(
            events + (not events.any()) if self.luminosity is None else self.luminosity
        )

    @cached_property
    def tally(self) -> Tally:
        if not self._drifts:
            return Tally.of_pair(*self._pair, fixed="total")
        weights = (self._weights * (self.total > 0).T).T
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = np.nansum(weights * self.passed / self.total, 0) / weights.sum(axis=0)
        return Tally.of_pair(*self._pair, ratio=ratio)

    @cached_property
    def extras(self) -> Extras:
        return Extras(leading=() if self.axes else self.spec.monitored)

    def with_bins(self, change: Change) -> Self:
        """The runs' weights stay those of all the bins."""
        whole = self.replace(luminosity=self._weights) if self._drifts else self
        return Counted.with_bins(whole, change)

    @property
    def _prior_shape(self) -> Shape:
        return self.bin_shape

    def own_notes(self) -> list[Notice]:
        return [] if self._drifts else [replace(self._incompatible(), kind="note")]

    def own_cautions(self) -> list[Notice]:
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
