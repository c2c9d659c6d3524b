"""One selection applied to a fixed number of events: section 3 of the paper."""

from __future__ import annotations

from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from seleff import models
from seleff._typing import Tensor
from seleff.core.model_inputs import Given
from seleff.core.spec import Input, Observed, Unknown
from seleff.core.weight_sums import Sums
from seleff.distributions.base import Distribution
from seleff.distributions.priors import PriorLike
from seleff.sampling.guide import Guide
from seleff.scenarios.counted import Axes, Counted


class Binomial(Counted):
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
        self._announce()

    def _build(self, given: Given) -> Tensor:
        return models.binomial(*given.counts(), given["efficiency"], given.bins)

    def _likelihood(self) -> Self:
        return self

    @cached_property
    def _inputs(self) -> dict[str, Input]:
        return {
            "efficiency": Unknown(self._prior, Guide.of(self._exact)),
            "": Observed(self.passed, self.total, "efficiency"),
        }

    @cached_property
    def _exact(self) -> Distribution:
        return self._prior.given_counts(self.passed, self._failed)

    @property
    def _pair(self) -> dict[str, Any]:
        return self._tally | {"prior": self.prior, "fixed": "total"}

    def _sums(self) -> Sums:
        cells = np.stack([self.passed, self._failed])
        return Sums.of_counts(np.stack([cells, 0 * cells]), self._weight)
