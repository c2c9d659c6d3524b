"""The base of scenarios that are no more than their events, and so add to each other."""

from __future__ import annotations

from dataclasses import replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from seleff._errors import InputError, silenced
from seleff._typing import Array, Values
from seleff._validate import as_numbers, common_shape, refuse
from seleff.core import adding
from seleff.core.axes import common_axes
from seleff.core.groups import LINKED_BINS, pairs_for
from seleff.core.notices import Notice
from seleff.core.rebinning import Change
from seleff.core.scenario import Scenario, carrying, noted
from seleff.core.weight_sums import Sums
from seleff.scenarios.counted import Counted


class Summable(Counted):
    """A scenario whose tally has sums of weights. Jobs whose weights differ add as those."""

    dispersion: Values | None
    #: The `pair_sums` that a reader found, from which a sum of jobs or bins gets its dispersion.
    pairs: Array | None = None

    def with_bins(self, change: Change) -> Self:
        """Merged bins get their dispersion anew."""
        sums, changed, pairs = self.tally.sums, change.of_arguments(self), None
        assert sums is not None
        if sums.pairs is not None:
            sumw, sumw2, pairs = map(change.counts, (sums.sumw, sums.sumw2, sums.pairs))
            if change.merges:
                changed["dispersion"] = Sums(sumw, sumw2, pairs=pairs).dispersion
            elif self.dispersion is not None:
                changed["dispersion"] = change.selected(np.asarray(self.dispersion))
        new = noted(self.replace(**changed), pairs=pairs)
        if not change.merges or LINKED_BINS not in self.provenance:
            return new
        text = (
            "entries of one event lay in several of the merged bins, so the interval is too narrow"
        )
        caution = Notice("caution", True, text, "read the events again, into the wider bins")
        return carrying(new, caution)

    def _set_dispersion(self, dispersion: ArrayLike | None) -> None:
        self.dispersion = None
        if dispersion is not None:
            values = as_numbers("dispersion", dispersion)
            refuse(values < 1, lambda i: f"dispersion ({values[i]:g}) must be at least 1")
            if common_shape(dispersion=values.shape, bins=self.bin_shape) != self.bin_shape:
                raise InputError(f"dispersion has shape {values.shape}, the bins {self.bin_shape}")
            self.dispersion = np.broadcast_to(values, self.bin_shape)

    def _with_pairs(self, sums: Sums) -> Sums:
        if self.pairs is None and self.dispersion is not None:
            return replace(sums, pairs=pairs_for(self.dispersion, sums.net().sumw2[0]))
        return replace(sums, pairs=self.pairs)

    def __add__(self, other: Scenario) -> Scenario:
        # The sum may be of any of this class's subclasses.
        from seleff.scenarios.weights.choice import scenario_of

        if not isinstance(other, Summable):
            return super().__add__(other)
        ours, theirs = self.arguments(), other.arguments()
        is_alike = type(self) is type(other) and self.common_weight == other.common_weight
        assert self.tally.sums is not None
        assert other.tally.sums is not None
        sums = self.tally.sums, other.tally.sums
        if is_alike and "signed" not in ours and all(one.pairs is None for one in sums):
            return super().__add__(other)
        axes = common_axes(self.axes, other.axes, "the two scenarios")
        adding.require_same("prior", ours["prior"], theirs["prior"])
        infer_split = bool(ours.get("infer_split") or theirs.get("infer_split"))
        both = scenario_of(sums[0] + sums[1], ours["prior"], axes, infer_split)
        scales = {ours.get("scales"), theirs.get("scales")} - {None}
        if len(scales) == 1 and "scales" in both.arguments():
            with silenced():
                both = noted(both.replace(scales=scales.pop()), pairs=vars(both).get("pairs"))
        origin = both.origin if self.origin or other.origin else None
        return noted(both, origin=origin, **adding.history(self, other))
