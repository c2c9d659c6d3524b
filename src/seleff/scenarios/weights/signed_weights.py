"""Events of weight +1 and -1, as MC@NLO writes them: section 4.2 of the paper."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Any, Literal, Self, cast

import numpy as np
from numpy.typing import ArrayLike

from seleff import models
from seleff._errors import InputError, choose, silenced
from seleff._typing import Array, Tensor, Values
from seleff._validate import as_flag
from seleff.core.model_inputs import ModelInputs
from seleff.core.notices import Notice
from seleff.core.spec import Input, ModelSpec, Observed
from seleff.core.tally import Tally
from seleff.core.weight_sums import Sums
from seleff.distributions.base import Distribution, broadcast
from seleff.distributions.priors import JEFFREYS, UNIFORM, PriorLike
from seleff.scenarios.cautions import oversubtracted, prior_conflict
from seleff.scenarios.counted import Axes
from seleff.scenarios.weights import hints
from seleff.scenarios.weights.difference import SIGN_COORDS, SIGNS, Difference, Split
from seleff.scenarios.weights.summable import Summable
from seleff.scenarios.weights.weighted import Weighted


class SignedWeights(Summable):
    """The efficiency of a sample with positive and negative weights of one size.

    Each sign has its own efficiency, with passed ~ Binomial(total, e) for both. The overall
    efficiency (n+ e+ - n- e-) / (n+ - n-) is restricted to [0, 1]; ``exact().kept`` is the mass
    that survives. A bin with n+ <= n- has no efficiency, and gives NaN.

    Parameters
    ----------
    passed, total
        Counts of events, not sums of weights. The first axis is (positive, negative), and any
        others are bins.
    prior, dispersion, axes
        As for `Binomial`; the prior is that of each sign's efficiency.
    infer_split
        The paper takes n+ and n- as fixed. If true, the fraction of negative events is inferred
        too. That widens the interval where e+ and e- differ. The readers set it.
    split_prior
        That fraction's prior. Under ``"uniform"`` the four counts, by sign and outcome, each have
        the reference prior of a Poisson count; ``"jeffreys"`` is slower and hardly differs.

    Examples
    --------
    >>> print(f"{SignedWeights([3, 2], [40, 15]).exact().kept:.3f}")
    0.690
    """

    infer_split: bool
    split_prior: str

    _first_axis = "sign"

    def __init__(
        self,
        passed: ArrayLike,
        total: ArrayLike,
        prior: PriorLike = "jeffreys",
        *,
        infer_split: bool = False,
        split_prior: Literal["uniform", "jeffreys"] = "uniform",
        dispersion: ArrayLike | None = None,
        axes: Axes = None,
    ) -> None:
        self.infer_split = as_flag("infer_split", infer_split)
        self.split_prior = choose("split_prior", split_prior, ("uniform", "jeffreys"))
        self._set_counts(passed, total, prior, axes)
        if len(self.total) != 2:
            raise InputError(
                "the first axis of passed and total must be (positive, negative), of length 2; "
                f"got shape {self.total.shape}"
            )
        self._set_dispersion(dispersion)
        self._difference.announce_undefined()

    @cached_property
    def spec(self) -> ModelSpec:
        if self._as_weighted:
            return self._as_weighted.spec
        return ModelSpec(
            self._write,
            self._inputs,
            coords=SIGN_COORDS,
            monitored=("sign_efficiency", *["negative_fraction"] * self.infer_split),
            independent_bins=True,
            efficiency_shapes=(self.bin_shape,),
            vectors=hints.VECTORS,
            hints=hints.of_signs(self._difference),
        )

    def _write(self, given: ModelInputs) -> Tensor:
        priors = hints.priors(given)
        dims = given.dim("sign"), given.bins
        return models.signed_weights(*given.counts(), *priors, given.efficiency, *dims)

    def _inputs(self) -> dict[str, Input]:
        inputs = {"": Observed(self.passed, self.total, "sign_efficiency", SIGNS)}
        if self.infer_split:
            inputs["split_"] = Observed(self.total[1], self.total.sum(axis=0), "negative_fraction")
        return {**inputs, **hints.unknowns(self._difference)}

    def exact(self) -> Distribution:
        return (self._as_weighted or self._difference).exact()

    def approx(self) -> Distribution:
        return (self._as_weighted or self._difference).approx()

    @cached_property
    def _as_weighted(self) -> Weighted | None:
        """With a dispersion: the same measurement, in a model that takes effective counts."""
        if self.dispersion is None:
            return None
        k, n = self.passed, self.total
        how: Any = {"infer_split": self.infer_split, "dispersion": self.dispersion}
        with silenced():
            return Weighted(k, n, k, n, self.prior, signed=True, axes=self.axes, **how)

    @cached_property
    def _difference(self) -> Difference:
        posterior = self._prior.given_counts(self.passed, self._failed)
        split = self._split if self.infer_split else None
        return Difference(broadcast(self._prior, self.total.shape), posterior, self.total, split)

    @property
    def _split(self) -> Split:
        if self._prior == JEFFREYS and self.split_prior == "uniform":
            return Split(self.total, shapes=np.stack([self.passed, self._failed], axis=1) + 0.5)
        return Split(self.total, UNIFORM if self.split_prior == "uniform" else JEFFREYS)

    def own_cautions(self) -> list[Notice]:
        if self._as_weighted:
            return self._as_weighted.own_cautions()
        cells = 1.0 * np.stack([self.passed, self._failed], axis=1)
        return [
            oversubtracted(cells[0] - cells[1], cells.sum(axis=0)),
            self._difference.fixed_split(self._split),
            prior_conflict(self._prior, self.passed, self._failed, own_axis="sign"),
        ]

    @property
    def undefined(self) -> Values:
        return self._difference.undefined[()]

    def simulated(self, truth: Mapping[str, Array], rng: np.random.Generator) -> Self:
        if self._as_weighted:
            return cast("Self", self._as_weighted.simulated(truth, rng))
        total = self.total
        if self.infer_split:
            negative = rng.binomial(total.sum(axis=0), truth["negative_fraction"])
            total = np.stack([total.sum(axis=0) - negative, negative])
        return self.replace(passed=rng.binomial(total, truth["sign_efficiency"]), total=total)

    @cached_property
    def tally(self) -> Tally:
        columns = {
            f"{name}_{sign}": counts[i]
            for i, sign in enumerate(("positive", "negative"))
            for name, counts in (("passed", self.passed), ("total", self.total))
        }
        sums = Sums.of_counts(np.stack([self.passed, self._failed], axis=1), self.common_weight)
        net = self.passed[0] - self.passed[1], self.total[0] - self.total[1]
        return Tally.of_pair(
            *net,
            label="net",
            columns=columns,
            sums=self._with_pairs(sums),
            reach=sums.reach,
            dispersion=self.dispersion,
        )
