"""A trigger that is measured from the events that fired it, in two independent ways."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from seleff import models
from seleff._errors import InputError, choose
from seleff._format import with_errors
from seleff._typing import Array, Tensor, Values
from seleff._validate import as_count, common_shape
from seleff.core.axes import as_axes
from seleff.core.fit import Fit
from seleff.core.model_inputs import ModelInputs
from seleff.core.notices import Notice, raised_by, sentences, unannounced
from seleff.core.quotes import Quote, points
from seleff.core.rebinning import Change
from seleff.core.scenario import Scenario, carrying, noted
from seleff.core.spec import Input, ModelSpec, Observed, Unknown
from seleff.core.tally import Tally
from seleff.distributions.base import Distribution
from seleff.distributions.beta import Beta
from seleff.distributions.priors import JEFFREYS
from seleff.distributions.tis_tos import either_way
from seleff.sampling.guide import Guide
from seleff.scenarios.counted import Axes
from seleff.scenarios.tis_tos.integrated import IntegratedTisTos, efficiency_of

#: The prior rate^(-1/2) of each of the three counts, as that of two shares.
_PRIORS = {"both_share": Beta(0.5, 1), "tis_share": JEFFREYS}


class TisTos(Scenario):
    """LHCb's TISTOS method: a trigger's efficiency, though only triggered events are recorded.

    An event may fire it on the signal (TOS), independently of the signal (TIS), or both ways. If
    the two are independent within a bin, tis_only tos_only / both events fired neither.
    The three counts are Poisson, each under the prior rate^(-1/2).

    Parameters
    ----------
    tis_only, tos_only, both
        Counts of unweighted events: numbers, or arrays with one for each bin.
    of
        The efficiency to fire in ``"either"`` way, or that of ``"tos"`` or ``"tis"``.
    axes
        An `Axis` for each dimension of the bins.

    Examples
    --------
    >>> TisTos(tis_only=30, tos_only=110, both=12, of="tos").exact()
    Beta(12.5, 30.5)
    """

    tis_only: Values
    tos_only: Values
    both: Values
    of: str

    additive = ("tis_only", "tos_only", "both")

    def __init__(
        self,
        tis_only: ArrayLike,
        tos_only: ArrayLike,
        both: ArrayLike,
        of: Literal["either", "tos", "tis"] = "either",
        *,
        axes: Axes = None,
    ) -> None:
        given = zip(self.additive, (tis_only, tos_only, both), strict=True)
        cells = {name: as_count(name, counts).astype(np.int64) for name, counts in given}
        shape = common_shape(**{name: counts.shape for name, counts in cells.items()})
        self.tis_only, self.tos_only, self.both = np.broadcast_arrays(*cells.values())
        self.of = choose("of", of, ("either", "tos", "tis"))
        self.axes = as_axes(axes, shape)

    def integrated(self, seed: int | None = None) -> Fit:
        """The efficiency of all bins together: the triggered events over those estimated in all.

        That is not `project`, which adds the counts first, and is biased where both ways of firing
        depend on the variable that is binned in. The prior is matched to the sum.

        Parameters
        ----------
        seed
            Makes the draws reproducible.

        Returns
        -------
        Fit
            One without bins. Its draws also hold the ``missed`` events, which fired neither way.
        """
        if np.all(self.empty):
            raise InputError("no bin holds a triggered event, so there is nothing to integrate")
        whole = IntegratedTisTos(self._counts.reshape(3, -1), self.of)
        noted(whole, provenance=dict(self.provenance), dropped=dict(self.dropped))
        return noted(whole, carried=self.carried).sample(seed=seed)

    @cached_property
    def spec(self) -> ModelSpec:
        monitored = "tos_efficiency", "tis_efficiency"
        return ModelSpec(
            self._write, self._inputs, monitored=monitored, independent_bins=True, structure=self.of
        )

    def _write(self, given: ModelInputs) -> Tensor:
        counts = {name: given.counts(f"{name}_") for name in _PRIORS}
        return models.tis_tos(counts, {name: given[name] for name in _PRIORS}, self.of, given.bins)

    def _inputs(self) -> dict[str, Input]:
        inputs: dict[str, Input] = {}
        for name, (one, other) in self._splits.items():
            inputs[name] = Unknown(_PRIORS[name], Guide.of(_PRIORS[name].given_counts(one, other)))
            inputs[f"{name}_"] = Observed(one, one + other, name)
        return inputs

    def exact(self) -> Distribution:
        if self.of == "either":
            return either_way(*(_PRIORS[n].given_counts(*v) for n, v in self._splits.items()))
        return JEFFREYS.given_counts(
            self.both, self.tis_only if self.of == "tos" else self.tos_only
        )

    @property
    def _counts(self) -> Array:
        return np.array([self.tis_only, self.tos_only, self.both])

    @property
    def _splits(self) -> dict[str, tuple[Array, Array]]:
        return {
            "both_share": (self.both, self.tis_only + self.tos_only),
            "tis_share": (self.tis_only, self.tos_only),
        }

    @cached_property
    def tally(self) -> Tally:
        counts = {name: getattr(self, name) for name in self.additive}
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = efficiency_of(
                self.of, self._counts, 1.0 * self.tis_only * self.tos_only / self.both
            )
        shown = dict(zip(("TIS only", "TOS only", "both"), counts.values(), strict=True))
        return Tally(counts, shown=shown, ratio=ratio)

    def own_cautions(self) -> list[Notice]:
        others = {"tos": self.tis_only, "tis": self.tos_only}
        probes = self.both + others.get(self.of, np.minimum(*others.values()))
        text = "no event fired the other way, so only the prior sets the efficiency"
        return [Notice("unconstrained", probes == 0, text, "merge bins")]

    def own_notes(self) -> list[Notice]:
        if np.size(self.both) == 1 or np.all(self.empty):
            return []
        with unannounced():
            whole = self.integrated(seed=0)
        found = points(whole, Quote())
        value, up, down = with_errors(*map(float, (found.value, found.low, found.high)))
        text = f"integrated over the bins, the efficiency is {value} +{up} -{down}"
        return [Notice("note", True, ", but ".join([text, *sentences(raised_by(whole.scenario))]))]

    def with_bins(self, change: Change) -> Self:
        """Where both ways of firing vary across merged bins, they are no longer independent."""
        merged = super().with_bins(change)
        (a, b, c), (all_a, all_b, all_c) = 1.0 * self._counts, 1.0 * merged._counts
        least, most = (change.counts(a * b / v) for v in (c + 1, np.maximum(c, 0.5)))  # missed
        together = all_a * all_b / (all_c + 0.5)
        error = together * np.sqrt(np.sum(1 / (merged._counts + 1), axis=0))
        text = "TIS and TOS are correlated across the merged bins, which biases the efficiency"
        remedy = "keep the bins apart, and use integrated() on those that belong together"
        caution = Notice(
            "caution", np.abs(together - together.clip(least, most)) > error, text, remedy
        )
        return carrying(merged, caution) if caution.applies else merged

    def simulated(self, truth: Mapping[str, Array], rng: np.random.Generator) -> Self:
        total = self._counts.sum(axis=0)
        both = rng.binomial(total, truth["both_share"])
        tis_only = rng.binomial(total - both, truth["tis_share"])
        return self.replace(tis_only=tis_only, tos_only=total - both - tis_only, both=both)
