"""Spectra of weighted events as effective counts."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from seleff._typing import Array
from seleff.core.notices import Notice
from seleff.core.weight_sums import Sums, overall_scale, without_deficits
from seleff.scenarios.weights.effective import Effective, weights_in_doubt

#: So many events of the spectrum's typical weight steady each mass bin's own.
_STEADYING = 5


@dataclass(frozen=True, eq=False)
class Spectra:
    """`counts` and `density` are shaped (outcome, mass, *bins), and the others (outcome, *bins)."""

    counts: Array
    #: The weight of an effective event in each spectrum, as in `Weighted`.
    scales: Array
    #: How many of a mass bin's effective events make one of those. Signal and background often
    #: come from samples of different weights, so this varies along the mass.
    density: Array
    sumw: Array
    sumw2: Array

    @classmethod
    def of(
        cls, passed: Array, total: Array, passed2: Array | None, total2: Array | None, by_mass: bool
    ) -> Spectra:
        """Unless `by_mass`, only the sums count, so no mass bin has a weight of its own."""
        cells = np.stack([passed, total - passed])
        sumw = cells.sum(axis=1)
        if passed2 is None or total2 is None:
            return cls(cells, np.ones(sumw.shape), np.ones(cells.shape), sumw, sumw)
        cells, squares = without_deficits(cells), np.stack([passed2, total2 - passed2]).clip(0)
        sumw2 = squares.sum(axis=1)
        scales = Effective.of(sumw.clip(0), sumw2, "pooled").scales
        typical = overall_scale(sumw, sumw2)[:, None]
        own = (squares + _STEADYING * typical**2) / (cells + _STEADYING * typical)
        density = np.where(by_mass & (np.abs(typical / own - 1) >= 1e-9), typical / own, 1.0)
        return cls(cells * density / scales[:, None], scales, density, sumw, sumw2)

    @property
    def weights(self) -> Array:
        """The weight of an effective event in each mass bin."""
        return np.asarray(self.scales[:, None] / self.density)

    @property
    def cancel(self) -> Array:
        return np.asarray((self.sumw.sum(axis=0) <= 0) & self.sumw2.any(axis=0))

    def cautions(self) -> list[Notice]:
        text = "a spectrum's weights sum to less than zero, and it is taken as empty"
        negative = Notice("caution", (self.sumw < 0).any(axis=0), text, "merge bins")
        return [negative, weights_in_doubt(self.sumw.clip(0), self.sumw2)]


def with_repeats(sums: Sums, mass: int) -> Sums:
    """The sums of independent probes that scatter as much as these; `mass` is that axis's number.

    Two probes of one pair have one mass. Where both enter one spectrum, that is one entry of twice
    the weight. A passing and a failing one are taken as independent, which errs wide.
    """
    if sums.pairs is None or not sums.pairs[[0, 2]].any():
        return sums
    repeats, squares = (
        values.sum(axis=1 + mass, keepdims=True)
        for values in (sums.pairs[[0, 2]], sums.net().sumw2[0])
    )
    return sums.dispersed(1 + repeats.clip(0) / np.where(squares > 0, squares, 1))
