"""A sequence of cuts, each applied to the events that passed the one before."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from seleff import models
from seleff._errors import InputError, silenced
from seleff._lazy import pd
from seleff._typing import Array, Tensor, Values
from seleff._validate import ONE_SIGMA, as_count, as_nonnegative, as_numbers, is_whole, refuse
from seleff._wording import library
from seleff.core.adding import added
from seleff.core.axes import Axis, as_axes
from seleff.core.model_inputs import ModelInputs
from seleff.core.notices import Notice
from seleff.core.quotes import Point, Quote
from seleff.core.scenario import Scenario, noted
from seleff.core.spec import Dims, Hints, Input, Known, ModelSpec, Observed, Unknown
from seleff.core.steps import Steps
from seleff.core.tally import Extras, Tally
from seleff.core.weight_sums import Sums, overall_scale, without_deficits
from seleff.distributions.base import Distribution, broadcast
from seleff.distributions.beta import Beta, any_beta
from seleff.distributions.positive import gamma_share
from seleff.distributions.priors import JEFFREYS, PriorLike, as_prior
from seleff.intervals.methods import Method
from seleff.sampling.guide import Guide
from seleff.scenarios.binomial import Binomial
from seleff.scenarios.cautions import oversubtracted, prior_conflict
from seleff.scenarios.counted import SAFER_TREATMENTS, Axes
from seleff.scenarios.weights.effective import (
    Scales,
    as_scales,
    outweighed,
    remainder,
    scales_and_counts,
    with_prior_events,
)
from seleff.scenarios.weights.weighted import Weighted

_STEPS: Dims = ("step", ...)
#: Negative weights may raise a yield by so many of its errors. More is taken for a mistake.
_MOST_RISE = 5


class Cutflow(Scenario):
    """Step and cumulative efficiencies of S cuts, jointly. Its efficiency is the overall one.

    counts[j] ~ Binomial(counts[j - 1], e[j]). A Beta(a, b) prior for the overall efficiency is
    spread over the steps as e[j] ~ Beta(a + b (S - j) / S, b / S), whose product is Beta(a, b)
    again. So the overall efficiency is that of ``Binomial(last, first)`` for any S. A fit holds
    ``step_efficiency`` and ``cumulative_efficiency``. A step's share of the prior is too small to
    stand alone, so tables and plots quote each as the `Binomial` or `Weighted` of its own counts.

    With weights, the events lost at each step and the survivors are scaled Poisson counts, each
    with its own scale, as the two sides of `Weighted` are.

    Parameters
    ----------
    counts
        Events before any cut and after each one, or their sums of weights. Further axes are bins.
    sumw2
        For weighted events, the sums of squared weights.
    steps
        A name for each entry of `counts`.
    prior, axes
        As for `Binomial`; the prior is a Beta, that of the overall efficiency. Unequal weights
        take only the reference prior.
    scales
        As for `Weighted`.

    Examples
    --------
    >>> Cutflow([100, 80, 75, 30]).exact()
    Beta(30.5, 70.5)
    """

    counts: Array
    sumw2: Array | None
    steps: tuple[str, ...]
    prior: str | Distribution
    scales: str
    _prior: Beta

    additive = ("counts", "sumw2")

    def __init__(
        self,
        counts: ArrayLike,
        sumw2: ArrayLike | None = None,
        *,
        steps: Sequence[str] | None = None,
        prior: PriorLike = "jeffreys",
        scales: Scales = "pooled",
        axes: Axes = None,
    ) -> None:
        self.scales = as_scales(scales)
        values = (as_nonnegative if sumw2 is None else as_numbers)("counts", counts, "step")
        if values.ndim == 0 or len(values) < 2:
            raise InputError("a cutflow needs the count before the first cut and after each one")
        names = Axis("step", labels=range(len(values)) if steps is None else steps).labels or ()
        if len(names) != len(values):
            raise InputError(f"there are {len(names)} names in steps, but {len(values)} counts")
        self.steps = tuple(map(str, names))
        self.axes = as_axes(axes, values.shape[1:])
        if sumw2 is None:
            self._refuse(~is_whole(values), "is not a whole number; for weights give sumw2 too")
            self.counts = as_count("counts", values, "step").astype(np.int64)
            self.sumw2 = None
        else:
            self.counts = values
            self.sumw2 = as_nonnegative("sumw2", sumw2, "step")
        resolved = as_prior(prior)
        if not isinstance(resolved, Beta) or resolved.shape not in ((), self.bin_shape):
            raise InputError("a cutflow's prior must be a Beta: one, or one for each bin")
        self.prior = prior if isinstance(prior, str) else resolved
        self._prior = resolved
        if np.ptp(self._cells[0], axis=0).any() and resolved != JEFFREYS:
            raise InputError(
                "a cutflow of unequal weights takes only the reference prior; for the overall "
                f"efficiency under another, use {library('Weighted')} with the last and the first "
                "sums"
            )

    def table(
        self, level: float = ONE_SIGMA, interval: Method = "central", *, point: Point | None = None
    ) -> pd.DataFrame:
        """A table with a row for each step. It needs no sampling; `to_table` writes it for a paper.

        Parameters
        ----------
        level, interval, point
            As for `to_correctionlib`.

        Returns
        -------
        pandas.DataFrame
            It has the ``yield`` and its ``error``; ``step_efficiency`` with the ends of its
            interval, ``step_low`` and ``step_high``; the same three for ``cumulative``; and
            ``caution``, which is true where the step has too few effective events to trust them.
            With several samples, ``table["ttbar"]`` is that of one.

        Examples
        --------
        >>> Cutflow([100, 80, 20]).table(point="ratio")["step_efficiency"].tolist()
        [nan, 0.8, 0.25]
        """
        return self._table(Quote(level, interval, point)).frame()

    @cached_property
    def spec(self) -> ModelSpec:
        return ModelSpec(
            self._write,
            self._inputs,
            coords={"step": np.array(self.steps[1:])},
            monitored=("step_efficiency", "cumulative_efficiency"),
            independent_bins=True,
            hints=Hints(tune=400, target_accept=0.95),
        )

    def _write(self, given: ModelInputs) -> Tensor:
        dims = given.dim("step"), given.bins
        if self.sumw2 is None:
            return models.cutflow(*given.counts(), given["step_efficiency"], *dims)
        prior = given["effective_fraction"]
        return models.weighted_cutflow(*given.counts(), given["scale"], prior, *dims)

    def _inputs(self) -> dict[str, Input]:
        scales, cells = self._cells
        left, shapes = _left(cells), self._prior_shapes
        prior = any_beta(_left(shapes)[1:], shapes[:-1])
        unknown = Unknown(prior, Guide.of(prior.given_counts(left[1:], cells[:-1])), _STEPS)
        if self.sumw2 is None:
            counts = Observed(left[1:], left[:-1], "step_efficiency", _STEPS)
            return {"step_efficiency": unknown, "": counts}
        counts = Observed(left[1:], left[:-1], "effective_fraction", _STEPS, "effective")
        scale = Known(scales, ("cell", ...), group=None)
        return {"effective_fraction": unknown, "": counts, "scale": scale}

    def exact(self) -> Distribution:
        scales, cells = self._cells
        if np.ptp(scales, axis=0).any():
            return gamma_share(cells + self._prior_shapes, scales)
        return self._prior.given_counts(cells[-1], cells[:-1].sum(axis=0))

    @cached_property
    def _lost(self) -> tuple[Array, Array]:
        """Sums of weights and of squares of the events lost at each step, then of the survivors."""
        sumw = self.counts.astype(float)
        sumw2 = sumw if self.sumw2 is None else self.sumw2
        if sumw2.shape != sumw.shape:
            raise InputError(f"sumw2 has shape {sumw2.shape}, but counts has {sumw.shape}")
        after, after2 = (np.concatenate([v[1:], 0 * v[:1]]) for v in (sumw, sumw2))
        lost, lost2 = remainder(sumw, sumw2, after, after2)
        if self.sumw2 is None:
            lost = lost2 = sumw - after
        hint = "" if self.sumw2 is None else ", and this is more than negative weights explain"
        gains = lost < (0 if self.sumw2 is None else -_MOST_RISE * np.sqrt(lost2))
        self._refuse(
            gains * (np.arange(len(lost)) == len(lost) - 1).reshape(-1, *[1] * len(self.axes)),
            "is far below zero",
        )
        if gains.any():
            change = f"from {sumw[gains][0]:.10g} to {after[gains][0]:.10g}"
            self._refuse(np.roll(gains, 1, axis=0), f"rises {change}; no cut adds events{hint}")
        rises = np.roll(after2 > sumw2 * (1 + 1e-12), 1, axis=0)
        self._refuse(rises, "has a larger sumw2 than the step before, as sums of squares cannot")
        self._refuse((lost > 0) & (lost2 == 0), "and the next differ in their sum but not in sumw2")
        # What a step gains through negative weights comes off the losses next to it.
        return np.concatenate([without_deficits(lost[:-1], axis=0), lost[-1:].clip(0)]), lost2

    @cached_property
    def _cells(self) -> tuple[Array, Array]:
        """Scale and effective count of each of the sums in `_lost`."""
        lost, lost2 = self._lost
        overall = overall_scale(lost.sum(axis=0), lost2.sum(axis=0))
        failed, failed2, loses = lost[:-1].sum(axis=0), lost2[:-1].sum(axis=0), lost[:-1] > 0
        if self.scales == "pooled":  # the steps that lose events share the half failure
            halves = (
                np.concatenate([loses / np.maximum(loses.sum(axis=0), 1), [1 + 0 * failed]]) / 2
            )
            scales, cells = with_prior_events(lost, lost2, overall, halves)
            of_failures = with_prior_events(failed, failed2, overall)[0]
        else:
            scales, cells = scales_and_counts(lost, lost2, overall)
            of_failures = overall_scale(failed, failed2, overall)
        # A step that loses nothing takes the scale of all that fail, so adding one changes nothing.
        scales[:-1] = np.where(loses, scales[:-1], of_failures)
        scales = scales / scales[-1]
        return np.where(np.abs(scales - 1) < 1e-9, 1, scales), cells

    @property
    def _prior_shapes(self) -> Array:
        cuts, prior = len(self.counts) - 1, broadcast(self._prior, self.bin_shape)
        return np.stack([*[prior.b / cuts] * cuts, prior.a])

    @property
    def empty(self) -> Values:
        return (self.counts if self.sumw2 is None else self.sumw2)[0] == 0

    @property
    def undefined(self) -> Values:
        return (self.counts[0] <= 0) & ~self.empty

    @cached_property
    def tally(self) -> Tally:
        columns = {"passed": self.counts[-1], "total": self.counts[0]}
        if self.sumw2 is not None:
            columns |= {"passed_sumw2": self.sumw2[-1], "total_sumw2": self.sumw2[0]}
        reach = self._overall.reach
        return Tally.of_pair(self.counts[-1], self.counts[0], columns=columns, reach=reach)

    @property
    def _overall(self) -> Sums:
        """The net sums of the events that pass all cuts, and of the others."""
        both = self.counts, self.counts if self.sumw2 is None else self.sumw2
        sumw, sumw2 = (np.array([[v[-1], v[0] - v[-1]]]) for v in both)
        return Sums(sumw, sumw2)

    def own_notes(self) -> list[Notice]:
        unreached = self.counts[:-1] == 0
        cut_short = unreached.any(axis=0) & ~self.empty

        def text(i: tuple[int, ...]) -> str:
            step = self.steps[1 + np.argmax(unreached[:, *i])]
            return (
                f"no event reaches step {step!r}, so from there step_efficiency is only its prior"
            )

        return [Notice("note", cut_short, text)]

    def __add__(self, other: Scenario) -> Scenario:
        if not isinstance(other, Scenario):
            return NotImplemented
        return added(self, other, safer=SAFER_TREATMENTS)

    def with_prior(self, prior: Any) -> Scenario:
        if self.sumw2 is None:
            return super().with_prior(prior)
        sums = self.counts[-1], self.counts[0], self.sumw2[-1], self.sumw2[0]
        return Weighted(*sums, prior, scales=self.scales, axes=self.axes)  # type: ignore[arg-type]

    def own_cautions(self) -> list[Notice]:
        cells = self._cells[1]
        conflict = prior_conflict(self._prior, cells[-1], cells[:-1].sum(axis=0))
        if self.sumw2 is None:
            return [conflict]
        sides = (np.stack([sums[-1], sums[:-1].sum(axis=0)]) for sums in self._lost)
        return [
            oversubtracted(self._overall.sumw[0], self._overall.sumw2[0]),
            conflict,
            *[outweighed(*sides)] * (self.scales == "pooled"),
        ]

    @cached_property
    def extras(self) -> Extras:
        return Extras(measured=lambda name: self._each_step.get(name), steps=self._table)

    @cached_property
    def _each_step(self) -> dict[str, Scenario]:
        return {variable: self._alone(variable) for variable in self.spec.monitored}

    def _table(self, quote: Quote) -> Steps:
        errors = np.sqrt(self.counts if self.sumw2 is None else self.sumw2)
        return Steps.of(self.steps, self.counts, errors, *self._each_step.values(), quote=quote)

    def _alone(self, variable: str) -> Scenario:
        """The step or the cumulative efficiencies, each as a measurement of its own counts."""
        # The last of the cumulative efficiencies is the overall one, which has the user's prior.
        last = np.arange(1, len(self.counts)) == len(self.counts) - 1
        before = slice(None, -1) if variable == "step_efficiency" else slice(1)
        is_overall = (last & (len(self.counts[before]) == 1)).reshape(
            -1, *[1] * len(self.bin_shape)
        )
        prior: PriorLike = "jeffreys"
        if self._prior != JEFFREYS:
            prior = Beta(*(np.where(is_overall, v, 0.5) for v in (self._prior.a, self._prior.b)))
        sumw2 = self.counts if self.sumw2 is None else self.sumw2
        sums = self.counts[1:], self.counts[before], sumw2[1:], sumw2[before]
        name = "cut" if any(axis.name == "step" for axis in self.axes) else "step"
        axes = Axis(name, labels=self.steps[1:]), *self.axes
        with silenced():
            if self.sumw2 is None:
                return Binomial(*sums[:2], prior, axes=axes)
            how: Any = {"infer_split": True, "scales": self.scales, "axes": axes}
            return Weighted(*sums, prior, **how)

    def simulated(self, truth: Mapping[str, Array], rng: np.random.Generator) -> Self:
        scales, cells = self._cells
        left = [np.rint(cells.sum(axis=0)).astype(np.int64)]
        for p in truth.get("effective_fraction", truth["step_efficiency"]):
            left.append(rng.binomial(left[-1], p))
        if self.sumw2 is None:
            return self.replace(counts=left)
        new = noted(type(self).__new__(type(self)), **self.arguments(), _prior=self._prior)
        return noted(new, _cells=(scales, -np.diff(np.array(left, dtype=float), axis=0, append=0)))

    def _refuse(self, bad: Array, problem: str) -> None:
        step = int(np.argmax(bad.reshape(len(bad), -1).any(axis=1)))
        refuse(bad[step], lambda _: f"the count of step {self.steps[step]!r} {problem}")


def _left(cells: Array) -> Array:
    """The sum of each cell and all later ones."""
    return np.cumsum(cells[::-1], axis=0)[::-1]
