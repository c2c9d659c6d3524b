"""Two selections on the same events, such as an old and a new trigger."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from seleff import models
from seleff._errors import InputError
from seleff._typing import Array, Tensor, Values
from seleff._validate import as_count, as_numbers, common_shape, refuse
from seleff.core.axes import Axis, as_axes
from seleff.core.model_inputs import ModelInputs
from seleff.core.notices import Notice
from seleff.core.scenario import Scenario, noted
from seleff.core.spec import Input, ModelSpec, Observed, Unknown
from seleff.core.tally import Extras, Tally
from seleff.distributions.base import Distribution
from seleff.distributions.beta import Beta
from seleff.distributions.paired import paired_ratio
from seleff.distributions.priors import JEFFREYS, UNIFORM
from seleff.sampling.guide import Guide
from seleff.scenarios.cautions import biased_ratio
from seleff.scenarios.counted import Axes

#: The cells' reference prior, Dirichlet(1/2, 1/2, 1/2, 1/2), as that of three probabilities.
_PRIORS = {"differ": UNIFORM, "a_alone": JEFFREYS, "both_pass": JEFFREYS}


class Paired(Scenario):
    """The ratio of the efficiency of selection a to that of b, measured on the same events.

    The four counts are multinomial, under the reference prior of half an event in each. Most
    events pass both or neither, so the ratio is far better known than `ScaleFactor` would say.
    A fit also holds ``a_efficiency``, ``b_efficiency`` and their ``difference``.

    Parameters
    ----------
    both, only_a, only_b, neither
        Counts of unweighted events: numbers, or arrays with one for each bin.
    axes
        An `Axis` for each dimension of the bins.

    Examples
    --------
    >>> new_to_old = Paired(both=890, only_a=18, only_b=2, neither=90)
    >>> print(f"{new_to_old.exact().mean():.3f} +- {new_to_old.exact().std():.3f}")
    1.018 +- 0.005
    """

    both: Values
    only_a: Values
    only_b: Values
    neither: Values

    quantity = "ratio"
    additive = ("both", "only_a", "only_b", "neither")

    def __init__(
        self,
        both: ArrayLike,
        only_a: ArrayLike,
        only_b: ArrayLike,
        neither: ArrayLike,
        *,
        axes: Axes = None,
    ) -> None:
        given = zip(self.additive, (both, only_a, only_b, neither), strict=True)
        cells = {name: as_count(name, counts).astype(np.int64) for name, counts in given}
        shape = common_shape(**{name: counts.shape for name, counts in cells.items()})
        for name, counts in cells.items():
            setattr(self, name, np.broadcast_to(counts, shape))
        self.axes = as_axes(axes, shape)

    @classmethod
    def from_events(
        cls, a: ArrayLike, b: ArrayLike, x: ArrayLike | None = None, bins: ArrayLike | Axis = ()
    ) -> Self:
        """Count the events that pass both selections, one of them, or neither.

        Parameters
        ----------
        a, b
            Whether each event passes each of the two selections.
        x, bins
            A value for each event, and the edges or the `Axis` to bin it in. Events outside the
            bins are left out, and counted in `dropped`.

        Returns
        -------
        Paired
            The four counts of each bin.
        """
        try:
            given = np.asarray(a) * 1, np.asarray(b) * 1
        except ValueError:
            raise InputError("a and b need one entry an event, not a list for each") from None
        in_a, in_b = as_numbers("a", given[0]), as_numbers("b", given[1])
        if in_a.ndim != 1 or in_a.shape != in_b.shape:
            raise InputError(f"a and b need one entry an event, got {in_a.shape} and {in_b.shape}")
        refuse(~np.isin([in_a, in_b], (0, 1)).all(axis=0), lambda _: "a and b are 0 or 1", "event")
        cell = (3 - 2 * in_a - in_b).astype(int)
        if x is None:
            return cls(*np.bincount(cell, minlength=4))
        axis, values = bins if isinstance(bins, Axis) else Axis("x", bins), as_numbers("x", x)
        if axis.edges is None or values.shape != cell.shape:
            raise InputError("x needs one number an event, and bins need edges")
        place = np.searchsorted(axis.edges, values, side="right") - 1
        inside = (place >= 0) & (place < axis.size)
        counts = np.bincount((cell * axis.size + place)[inside], minlength=4 * axis.size)
        dropped = {"outside": int(np.sum(~inside))} if not inside.all() else {}
        return noted(cls(*counts.reshape(4, -1), axes=axis), dropped=dropped)

    def difference(self) -> tuple[Values, Values]:
        """The posterior mean and standard deviation of a's efficiency less b's.

        Returns
        -------
        mean, std
            One of each for each bin.
        """
        share, side = self._posteriors["differ"], self._posteriors["a_alone"]
        lead, lead_variance = 2 * side.mean() - 1, 4 * side.var()
        variance = share.var() * (lead_variance + lead**2) + share.mean() ** 2 * lead_variance
        return share.mean() * lead, np.sqrt(variance)

    def probability_worse(self) -> Values:
        """The probability that a's efficiency is below b's.

        Returns
        -------
        numpy.ndarray
            One value for each bin.
        """
        return self._posteriors["a_alone"].cdf(0.5)

    @cached_property
    def spec(self) -> ModelSpec:
        monitored = "a_efficiency", "b_efficiency", "difference"
        return ModelSpec(self._write, self._inputs, monitored=monitored, independent_bins=True)

    def _write(self, given: ModelInputs) -> Tensor:
        counts = {name: given.counts(f"{name}_") for name in _PRIORS}
        return models.paired(counts, {name: given[name] for name in _PRIORS}, given.bins)

    def _inputs(self) -> dict[str, Input]:
        inputs: dict[str, Input] = {}
        for name, (one, other) in self._splits.items():
            inputs[name] = Unknown(_PRIORS[name], Guide.of(self._posteriors[name]))
            inputs[f"{name}_"] = Observed(one, one + other, name)
        return inputs

    def exact(self) -> Distribution:
        return paired_ratio(self.both + 0.5, self.only_a + 0.5, self.only_b + 0.5)

    @property
    def _splits(self) -> dict[str, tuple[Array, Array]]:
        return {
            "differ": (self.only_a + self.only_b, self.both + self.neither),
            "a_alone": (self.only_a, self.only_b),
            "both_pass": (self.both, self.neither),
        }

    @cached_property
    def _posteriors(self) -> dict[str, Beta]:
        return {name: _PRIORS[name].given_counts(*counts) for name, counts in self._splits.items()}

    def own_cautions(self) -> list[Notice]:
        text = "no event passes b, so only the prior sets the ratio"
        no_b = self.both + self.only_b == 0
        return [Notice("unconstrained", no_b, text, "quote the difference instead")]

    @cached_property
    def extras(self) -> Extras:
        return Extras(leading=() if self.axes else self.spec.monitored)

    @cached_property
    def tally(self) -> Tally:
        counts = {name: getattr(self, name) for name in self.additive}
        a, b = self.both + self.only_a, self.both + self.only_b
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio, excess = np.divide(a, b), np.divide(self.only_a, a * b)
        return Tally(
            counts | {"probability_worse": self.probability_worse()},
            shown={"pass a": a, "pass b": b, "total": a + self.only_b + self.neither},
            ratio=ratio,
            ratio_cautions=(biased_ratio(np.asarray(excess), "b"),),
        )

    def own_notes(self) -> list[Notice]:
        if self.bin_shape:
            return []
        (mean, std), worse = self.difference(), self.probability_worse()
        text = f"a - b = {mean:.4g} +- {std:.2g}; a is the worse with probability {worse:.2g}"
        return [Notice("note", True, text)]

    def simulated(self, truth: Mapping[str, Array], rng: np.random.Generator) -> Self:
        total = self.both + self.only_a + self.only_b + self.neither
        differ = rng.binomial(total, truth["differ"])
        only_a = rng.binomial(differ, truth["a_alone"])
        both = rng.binomial(total - differ, truth["both_pass"])
        return self.replace(
            both=both, only_a=only_a, only_b=differ - only_a, neither=total - differ - both
        )
