"""One selection applied to a fixed number of events: section 3 of the paper."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from seleff import models
from seleff._typing import Array, Tensor
from seleff.core.model_inputs import ModelInputs
from seleff.core.notices import Notice
from seleff.core.spec import Input, ModelSpec, Observed, Unknown
from seleff.core.tally import Tally
from seleff.core.weight_sums import Sums
from seleff.distributions.base import Distribution
from seleff.distributions.priors import PriorLike
from seleff.sampling.guide import Guide
from seleff.scenarios.cautions import prior_conflict
from seleff.scenarios.counted import Axes
from seleff.scenarios.weights.summable import Summable


class Binomial(Summable):
    """`passed` of `total` unweighted events pass a selection.

    efficiency ~ prior and passed ~ Binomial(total, efficiency). Under a Beta(a, b) prior the
    posterior is Beta(passed + a, total - passed + b).

    Parameters
    ----------
    passed, total
        Counts: numbers, or arrays with one for each bin.
    prior
        ``"jeffreys"`` (also called ``"reference"``), ``"uniform"``, a distribution, an earlier
        scenario or fit, or a density function on [0, 1].
    dispersion
        Where entries share events, as the tracks of one collision do: per bin, how many times the
        variance is that of independent ones. The counts are divided by it. The readers set it.
    axes
        An `Axis` for each dimension of the bins.

    Examples
    --------
    >>> Binomial(3, 10).exact()
    Beta(3.5, 7.5)
    """

    def __init__(
        self,
        passed: ArrayLike,
        total: ArrayLike,
        prior: PriorLike = "jeffreys",
        *,
        dispersion: ArrayLike | None = None,
        axes: Axes = None,
    ) -> None:
        self._set_counts(passed, total, prior, axes)
        self._set_dispersion(dispersion)

    @cached_property
    def spec(self) -> ModelSpec:
        shapes = (self.bin_shape,)
        return ModelSpec(self._write, self._inputs, independent_bins=True, efficiency_shapes=shapes)

    def _write(self, given: ModelInputs) -> Tensor:
        model = models.binomial if self.dispersion is None else models.dispersed
        return model(*given.counts(), given["efficiency"], given.bins)

    def _inputs(self) -> dict[str, Input]:
        counts = Observed(self.passed, self.total, "efficiency")
        if self.dispersion is not None:
            passed, failed = self._effective
            counts = Observed(passed, passed + failed, "efficiency", kind="effective")
        return {"efficiency": Unknown(self._prior, Guide.of(self.exact())), "": counts}

    def simulated(self, truth: Mapping[str, Array], rng: np.random.Generator) -> Self:
        if self.dispersion is None:
            return super().simulated(truth, rng)
        events = np.ceil(self.total / self.dispersion).astype(np.int64)
        share = rng.binomial(events, truth["efficiency"]) / np.maximum(events, 1)
        return self.replace(passed=np.rint(share * self.total))

    def exact(self) -> Distribution:
        return self._prior.given_counts(*self._effective)

    def own_cautions(self) -> list[Notice]:
        return [prior_conflict(self._prior, *self._effective)]

    @property
    def _effective(self) -> tuple[Array, Array]:
        """So many independent entries would pass and fail."""
        if self.dispersion is None:
            return self.passed, self._failed
        return self.passed / self.dispersion, self._failed / self.dispersion

    @cached_property
    def tally(self) -> Tally:
        cells = np.stack([self.passed, self._failed])
        sums = Sums.of_counts(np.stack([cells, 0 * cells]), self.common_weight)
        return Tally.of_pair(
            self.passed,
            self.total,
            fixed="total",
            sums=self._with_pairs(sums),
            dispersion=self.dispersion,
        )
