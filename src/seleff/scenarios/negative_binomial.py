"""Events are examined until a chosen number have passed: eq. 1.2 of the paper."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from seleff import models
from seleff._errors import InputError
from seleff._typing import Array, Tensor
from seleff._validate import refuse
from seleff._wording import library
from seleff.core.model_inputs import ModelInputs
from seleff.core.spec import Input, ModelSpec, Observed, Unknown
from seleff.core.tally import Tally
from seleff.distributions.base import Distribution
from seleff.distributions.beta import any_beta
from seleff.distributions.priors import PriorLike
from seleff.sampling.guide import Guide
from seleff.scenarios.counted import Axes, Counted


class NegativeBinomial(Counted):
    """It took `total` events to collect `passed`, a number chosen beforehand.

    efficiency ~ prior and total ~ NegativeBinomial(passed, efficiency). The reference prior is
    the improper Beta(0, 1/2), which gives Beta(passed, total - passed + 1/2). An improper prior
    cannot be drawn from, so prior predictive draws and empty bins use Beta(1/2, 1/2) in its place.

    Parameters
    ----------
    passed, total, prior, axes
        As for `Binomial`; `passed` is at least 1.

    Examples
    --------
    >>> NegativeBinomial(5, 40).exact()
    Beta(5, 35.5)
    """

    _reference = any_beta(0.0, 0.5)

    def __init__(
        self,
        passed: ArrayLike,
        total: ArrayLike,
        prior: PriorLike = "reference",
        *,
        axes: Axes = None,
    ) -> None:
        self._set_counts(passed, total, prior, axes)
        if self._prior is self._reference and np.any(self.empty):  # it must return a proper prior
            self._prior = any_beta(0.5 * self.empty, 0.5)
        refuse(
            (np.asarray(self.passed) == 0) & ~self.empty,
            lambda _: (
                "passed is 0, but counting stops at a passing event, so it is at least 1; if the "
                f"total was fixed beforehand use {library('Binomial')}"
            ),
        )

    @cached_property
    def spec(self) -> ModelSpec:
        shapes = (self.bin_shape,)
        return ModelSpec(self._write, self._inputs, independent_bins=True, efficiency_shapes=shapes)

    def _write(self, given: ModelInputs) -> Tensor:
        return models.negative_binomial(*given.counts(), given["efficiency"], given.bins)

    def _inputs(self) -> dict[str, Input]:
        return {
            "efficiency": Unknown(self._prior, Guide.of(self.exact())),
            "": Observed(self.passed, self.total, "efficiency", kind="negative binomial"),
        }

    def exact(self) -> Distribution:
        return self._prior.given_counts(self.passed, self._failed)

    @cached_property
    def tally(self) -> Tally:
        return Tally.of_pair(self.passed, self.total, fixed="passed")

    def simulated(self, truth: Mapping[str, Array], rng: np.random.Generator) -> Self:
        if self.prior in ("jeffreys", "reference"):
            raise InputError("no truth can be drawn from the improper prior; give a proper one")
        failed = rng.negative_binomial(np.maximum(self.passed, 1), truth["efficiency"])
        return self.replace(total=self.passed + failed * ~self.empty)
