"""One selection applied to a fixed number of events: section 3 of the paper."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from seleff import models
from seleff._typing import Tensor
from seleff.core.model_inputs import ModelInputs
from seleff.core.spec import Input, ModelSpec, Observed, Unknown
from seleff.core.tally import Tally
from seleff.core.weight_sums import Sums
from seleff.distributions.base import Distribution
from seleff.distributions.priors import PriorLike
from seleff.sampling.guide import Guide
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
        axes: Axes = None,
    ) -> None:
        self._set_counts(passed, total, prior, axes)

    @cached_property
    def spec(self) -> ModelSpec:
        shapes = (self.bin_shape,)
        return ModelSpec(self._write, self._inputs, independent_bins=True, efficiency_shapes=shapes)

    def _write(self, given: ModelInputs) -> Tensor:
        return models.binomial(*given.counts(), given["efficiency"], given.bins)

    def _inputs(self) -> dict[str, Input]:
        return {
            "efficiency": Unknown(self._prior, Guide.of(self.exact())),
            "": Observed(self.passed, self.total, "efficiency"),
        }

    def exact(self) -> Distribution:
        return self._prior.given_counts(self.passed, self._failed)

    @cached_property
    def tally(self) -> Tally:
        cells = np.stack([self.passed, self._failed])
        sums = Sums.of_counts(np.stack([cells, 0 * cells]), self.common_weight)
        return Tally.of_pair(self.passed, self.total, fixed="total", sums=sums)
