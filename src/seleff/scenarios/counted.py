"""The base of scenarios whose input is `passed` and `total`, with a prior."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Self

import numpy as np

from seleff._errors import InputError
from seleff._typing import Array, Shape, Values
from seleff._validate import as_counts, common_shape
from seleff._wording import library
from seleff.core.axes import Axis, as_axes, check_bin_count
from seleff.core.notices import Notice
from seleff.core.scenario import Scenario
from seleff.core.spec import Observed
from seleff.distributions.base import Distribution
from seleff.distributions.priors import JEFFREYS, PriorLike, as_prior
from seleff.scenarios.cautions import prior_conflict

Axes = Axis | Sequence[Axis] | None


class Counted(Scenario):
    """Checks and holds counts whose first axis may be the scenario's own, not a bin."""

    passed: Values
    total: Values
    prior: str | Distribution
    _prior: Distribution

    #: What the first axis of the counts means, if it is not one of bins.
    _first_axis: ClassVar[str | None] = None
    _reference: ClassVar[Distribution] = JEFFREYS
    _additive: ClassVar[tuple[str, ...]] = ("passed", "total")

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
        self._set(passed=k.astype(np.int64), total=n.astype(np.int64), axes=as_axes(axes, bins))
        self._set_prior(prior, self._prior_shape)

    def _set_prior(self, prior: PriorLike, shape: Shape) -> None:
        resolved = as_prior(prior, self._reference)
        if common_shape(prior=resolved.shape, counts=shape) != shape:
            raise InputError(
                f"the prior has shape {resolved.shape}, but the counts need {shape}; give one "
                "prior, or one for each bin"
            )
        self._set(prior=prior if isinstance(prior, str) else resolved, _prior=resolved)

    @property
    def _prior_shape(self) -> Shape:
        return tuple(np.shape(self.total))

    @property
    def _failed(self) -> Array:
        return np.asarray(self.total - self.passed)

    @property
    def empty(self) -> Values:
        return (np.sum(self.total, axis=0) if self._first_axis else self.total) == 0

    def _own_cautions(self) -> list[Notice]:
        return [prior_conflict(self._prior, self.passed, self._failed, own_axis=self._first_axis)]

    def _simulated(self, truth: Mapping[str, Array], rng: np.random.Generator) -> Self:
        counts = self._inputs[""]
        assert isinstance(counts, Observed)
        return self._replace(passed=rng.binomial(self.total, truth[counts.probability]))

    def _columns(self) -> dict[str, Array]:
        counts = {"passed": self.passed, "total": self.total}
        return {name: v.sum(axis=0) if self._first_axis else v for name, v in counts.items()}
