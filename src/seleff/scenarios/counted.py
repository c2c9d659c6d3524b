"""The base of scenarios whose input is `passed` and `total`, with a prior."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from seleff._errors import InputError
from seleff._typing import Array, Shape, Values
from seleff._validate import as_counts, common_shape
from seleff._wording import library
from seleff.core.adding import added
from seleff.core.axes import Axis, as_axes, check_bin_count
from seleff.core.notices import Notice
from seleff.core.rebinning import Change
from seleff.core.scenario import Scenario
from seleff.core.tally import Tally
from seleff.distributions.base import Distribution
from seleff.distributions.priors import JEFFREYS, PriorLike, as_prior
from seleff.scenarios.cautions import prior_conflict

Axes = Axis | Sequence[Axis] | None
#: Where two jobs differ in a treatment, their sum takes this one.
SAFER_TREATMENTS = {
    "infer_split": True,
    "split_prior": "uniform",
    "scales": "pooled",
    "split_sums": False,
    "spectrum": "sloped",
}


class Counted(Scenario):
    """Checks and holds counts whose first axis may be the scenario's own, not a bin."""

    passed: Values
    total: Values
    prior: str | Distribution
    _prior: Distribution

    #: What the first axis of the counts means, if it is not one of bins.
    _first_axis: ClassVar[str | None] = None
    _reference: ClassVar[Distribution] = JEFFREYS
    additive: ClassVar[tuple[str, ...]] = ("passed", "total")

    def _set_counts(self, passed: Any, total: Any, prior: PriorLike, axes: Axes) -> None:
        for values in (passed, total):
            check_bin_count(getattr(values, "shape", ())[bool(self._first_axis) :])
        k, n = as_counts(passed, total, self._first_axis)
        if self._first_axis and (k.ndim == 0 or len(k) == 0):
            raise InputError(
                f"{type(self).__name__} needs passed and total for each {self._first_axis} along "
                f"the first axis, got shape {k.shape}; for one pair of counts use "
                + library("Binomial")
            )
        bins = k.shape[bool(self._first_axis) :]
        self.passed = k.astype(np.int64)
        self.total = n.astype(np.int64)
        self.axes = as_axes(axes, bins)
        self._set_prior(prior, self._prior_shape)

    def _set_prior(self, prior: PriorLike, shape: Shape) -> None:
        resolved = as_prior(prior, self._reference)
        if common_shape(prior=resolved.shape, counts=shape) != shape:
            raise InputError(
                f"the prior has shape {resolved.shape}, but the counts need {shape}; give one "
                "prior, or one for each bin"
            )
        self.prior = prior if isinstance(prior, str) else resolved
        self._prior = resolved

    @property
    def _prior_shape(self) -> Shape:
        return tuple(np.shape(self.total))

    @property
    def _failed(self) -> Array:
        return np.asarray(self.total - self.passed)

    def __add__(self, other: Scenario) -> Scenario:
        if not isinstance(other, Scenario):
            return NotImplemented
        return added(self, other, ("generated", "luminosity"), SAFER_TREATMENTS)

    def with_bins(self, change: Change) -> Self:
        """Other arrays among the arguments run along the first axis, never along the bins."""
        return self.replace(**change.of_arguments(self))

    @property
    def _pair(self) -> tuple[Array, Array]:
        """The passing and all events in each bin."""
        own = (0,) * bool(self._first_axis)
        return np.sum(self.passed, axis=own), np.sum(self.total, axis=own)

    @cached_property
    def tally(self) -> Tally:
        return Tally.of_pair(*self._pair)

    def own_cautions(self) -> list[Notice]:
        return [prior_conflict(self._prior, self.passed, self._failed, own_axis=self._first_axis)]
