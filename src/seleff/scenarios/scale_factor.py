"""The ratio of an efficiency in data to that in simulation."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, Self, cast

import numpy as np

from seleff import models
from seleff._errors import InputError, NoExactAnswerError
from seleff._typing import Array
from seleff._validate import Index
from seleff._wording import library, option
from seleff.core.axes import common_axes, ends_of
from seleff.core.fit import Fit
from seleff.core.joining import joined
from seleff.core.notices import NO_CAUTION, Notice, announce
from seleff.core.quotes import bounded_ratio
from seleff.core.rebinning import Change
from seleff.core.scenario import Result, Scenario, carrying
from seleff.core.selection import scenario_for
from seleff.core.spec import ModelSpec
from seleff.core.tally import Extras, Tally
from seleff.distributions.base import Distribution
from seleff.distributions.positive import ratio
from seleff.sampling.target import Draws
from seleff.scenarios.cautions import biased_ratio

#: The ends of mc's 68.3% interval differ by a factor of 6.2 at most once an event has passed, and
#: by 7.3 to 50 while none has, under the uniform and the reference prior.
_WIDEST = 7
#: A ratio of two curves is not followed to where the lower is below this share of its height.
_FOOT = 0.01


class ScaleFactor(Scenario):
    """scale_factor = efficiency in `data` / efficiency in `mc`, which may exceed 1.

    Where the denominator is compatible with zero the ratio has a very long tail. Its mean or
    variance is then infinite, and reported so. Where nothing passes in `mc`, only the priors set
    the ratio: such a bin draws a caution, and its status is "unconstrained".

    Parameters
    ----------
    data, mc
        Two independent scenarios over the same bins, or their fits. A fit without an exact answer
        brings its draws, so the ratio is ready to print or export, and is that of what you saw.

    Examples
    --------
    >>> from seleff import Binomial
    >>> print(f"{ScaleFactor(Binomial(90, 100), Binomial(800, 1000)).exact().median():.3f}")
    1.123
    """

    data: Scenario
    mc: Scenario

    quantity = "scale_factor"
    additive = ()

    def __init__(self, data: Result, mc: Result) -> None:
        data, mc = (scenario_for(part) if isinstance(part, Fit) else part for part in (data, mc))
        for name, part in (("data", data), ("mc", mc)):
            if not isinstance(part, Scenario) or part.quantity != "efficiency":
                raise InputError(
                    f"{name} must be a scenario of an efficiency, such as seleff.Binomial(passed, "
                    f"total), got {part!r:.60}"
                )
        self.data = data
        self.mc = mc
        self.axes = common_axes(data.axes, mc.axes, "data and mc")
        if data is mc:
            announce(
                "data and mc are one scenario, but are taken as independent, so the interval is "
                f"too wide; for two selections on the same events use {library('Paired')}"
            )
        if np.all(self.undefined):
            raise InputError("no bin has a defined efficiency in both data and mc; rebin")
        if data.systematic is not None or mc.systematic is not None:
            means = np.array([_roughly(data), _roughly(mc)])
            errors = [0 * means[0] if p.systematic is None else p.systematic for p in (data, mc)]
            self.systematic = np.asarray(means[0] / means[1] * np.hypot(*errors / means))

    @cached_property
    def spec(self) -> ModelSpec:
        return joined(self, np.divide, models.scale_factor)

    def exact(self) -> Distribution:
        return ratio(self.data.exact(), self.mc.exact())

    @property
    def _unconstrained(self) -> Array:
        vague = self.mc.tally.columns.get("passed", 1) <= 0
        if self.mc.extras.fitted_as == "smoothed":  # whose bins have more than their own counts
            vague = False
        with suppress(NoExactAnswerError):  # with no passes, a narrow prior is still knowledge
            low, high = self.mc.exact().interval()
            vague = high > np.where(vague, 1.5, _WIDEST) * low
        return np.broadcast_to(vague, self.bin_shape)

    def own_cautions(self) -> list[Notice]:
        def remedy(_: Index) -> str:
            how = f"with {option('fill')} when you export them"
            return f"merge bins, or give such bins a value of your own {how}"

        text = "next to nothing passes in mc, so only the priors set the ratio"
        shared = Notice(
            "caution",
            bool(self.data.extras.maps & self.mc.extras.maps),
            "both come from one map, but are taken as independent, so the interval is too wide",
            f"divide their {library('variations')}, which move together",
        )
        vague = Notice("unconstrained", self._unconstrained, text, remedy)
        return [vague, self._other_windows(), shared]

    def _other_windows(self) -> Notice:
        """Probes that radiate lie at low masses and fail more often, so the window matters."""
        found = [masses for part in (self.data, self.mc) if (masses := part.extras.mass_bins)]
        if not found:
            return NO_CAUTION
        # Plain counts are taken to be those of the other part's whole range.
        whole = np.multiply.outer(found[0].edges[[0, -1]], np.ones(self.bin_shape))
        one, other, *_ = *(masses.windows for masses in found), whole
        differ = np.abs(one - other).max(axis=0) > 0.01 * np.ptp(whole)
        text = "data and mc are measured in different mass windows, which biases their ratio"
        return Notice("caution", differ, text, "give both the same window")

    @cached_property
    def tally(self) -> Tally:
        of_parts, data, mc = super().tally, bounded_ratio(self.data), bounded_ratio(self.mc)
        shapes = {} if self.systematic is None else {"shape_error": self.systematic}
        with np.errstate(divide="ignore", invalid="ignore"):
            plain = None if data is None or mc is None else np.divide(data, mc)
            variance = None if mc is None else _relative_variance(self.mc, mc)
        return replace(
            of_parts,
            columns={**of_parts.columns, **shapes},
            ratio=plain,
            reach=self._reach,
            ratio_cautions=() if variance is None else (biased_ratio(variance, "in mc"),),
        )

    @cached_property
    def extras(self) -> Extras:
        has_curves = all(part.extras.curve for part in self.parts.values())
        return Extras(
            powers={"data": 1, "mc": -1},
            curve=self._curve if has_curves else None,
            interpolated=self.data.extras.interpolated | self.mc.extras.interpolated,
        )

    def _curve(self, draws: Draws, attrs: Mapping[str, Any], x: Array) -> Array:
        """The ratio of two turn-ons. At the foot both vanish, and it is held at its last value."""
        top: Any = partial(cast("Any", self.data.extras.curve), draws.part("data_"), attrs)
        bottom: Any = partial(cast("Any", self.mc.extras.curve), draws.part("mc_"), attrs)
        grid = np.linspace(*ends_of(self.axes[0]), 400)
        height = np.median(bottom(grid), axis=0)
        x = np.clip(x, *grid[height > _FOOT * height.max()][[0, -1]])
        return np.asarray(top(x) / bottom(x))

    def _reach(self, level: float) -> Array | None:
        """The ratio where one part is at a limit that it may well be at, and the other as found."""
        data, mc = (part.tally.reach(level) for part in (self.data, self.mc))
        if data is None and mc is None:
            return None
        data, mc = (np.full((2, *self.bin_shape), np.nan) if v is None else v for v in (data, mc))
        low = np.fmin(data[0], _roughly(self.data) / mc[1])
        return np.array([low, data[1] / _roughly(self.mc)])

    def with_bins(self, change: Change) -> Self:
        """Merged bins compare data and simulation on their own spectra, which may differ."""
        merged = self.replace(**change.of_arguments(self))
        data, mc = (part.tally.pair for part in (self.data, self.mc))
        if not change.merges or data is None or mc is None:
            return merged
        with np.errstate(divide="ignore", invalid="ignore"):
            data_total = np.where(mc[1] > 0, data[1], 0)
            on_data = change.counts(np.nan_to_num(mc[0] / mc[1]) * data_total)
            (passed, total), (mc_passed, mc_total) = (map(change.counts, v) for v in (data, mc))
            shift = np.asarray(on_data / change.counts(data_total) * mc_total / mc_passed - 1)
            parts = (merged.data, passed / total), (merged.mc, mc_passed / mc_total)
            error = np.sqrt(sum(_relative_variance(*part) for part in parts))

        def text(i: Index) -> str:
            return (
                "data and mc have different spectra across the merged bins, which alone moves the "
                f"ratio by {shift[i]:+.2%}"
            )

        remedy = "keep the bins apart, or weight mc to the data's spectrum first"
        caution = Notice("caution", np.abs(shift) > error, text, remedy)
        return carrying(merged, caution) if caution.applies else merged

    def own_notes(self) -> list[Notice]:
        try:
            unbounded = np.isinf(self.exact().var()) & ~self.empty
        except NoExactAnswerError:
            return []
        text = "mc is compatible with zero, so the ratio has no variance"
        return [Notice("note", unbounded, text, "quote its interval")]


def _roughly(part: Scenario) -> Array:
    """A part's efficiency, well enough to scale an error by."""
    if part.fitted is not None:
        return np.asarray(np.median(part.fitted.trace.posterior[part.quantity], axis=(0, 1)))
    with suppress(NoExactAnswerError):
        return np.asarray(part.approx().mean())
    if part.tally.pair is None:
        raise InputError("a shape error needs an exact answer, or counts, in the other part")
    passed, total = part.tally.pair
    return np.asarray((passed + 0.5) / (total + 1))


def _relative_variance(part: Scenario, ratio: Array) -> Array:
    """That of a part's plain `ratio`, from its effective events; NaN if it has no counts."""
    columns, pair = part.tally.columns, part.tally.pair
    if (sums := part.tally.independent_sums) is not None:
        (sumw,), (sumw2,) = sums.net().sumw, sums.net().sumw2
        return np.asarray((sumw2[0] * (1 - ratio) ** 2 + sumw2[1] * ratio**2) / sumw[0] ** 2)
    if pair is None:
        return np.nan * ratio
    return np.asarray((1 - ratio) * columns.get("passed_sumw2", pair[0]) / pair[0] ** 2)
