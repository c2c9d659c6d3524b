"""Weighted events reduced to what every scenario of weights needs of them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from seleff._typing import Array
from seleff.core.groups import dispersion_of

#: Weights this close count as equal; ROOT files often hold them in single precision.
SAME_WEIGHT = 1e-6


@dataclass(frozen=True, eq=False)
class Sums:
    """Sums of weights and of their squares, shaped (sign, outcome, *bins).

    The outcome is (passing, failing). A first axis of two holds the positive and the negative
    events apart, both without their sign; one of length one holds net sums, as histograms do.
    """

    sumw: Array
    sumw2: Array
    #: The size that all weights share, if that is known.
    weight: float | None = None
    #: Where entries share events, the `groups.pair_sums`.
    pairs: Array | None = None

    @classmethod
    def of_counts(cls, counts: Array, weight: float) -> Sums:
        return cls(counts * weight, counts * weight**2, weight)

    @property
    def dispersion(self) -> Array | None:
        """Per bin, how much more the entries vary than independent ones; None if they do not."""
        if self.pairs is None:
            return None
        return dispersion_of(self.pairs, self.net().sumw[0], self.net().sumw2[0])

    def dispersed(self, dispersion: Array | None) -> Sums:
        """The sums of independent entries that vary as much as these do under this dispersion."""
        return self if dispersion is None else Sums(self.sumw, self.sumw2 * dispersion)

    def net(self) -> Sums:
        """The sums as histograms would hold them."""
        if len(self.sumw) == 1:
            return self
        return Sums(self.sumw[:1] - self.sumw[1:], self.sumw2.sum(axis=0, keepdims=True))

    def by_sign(self, scales: str = "pooled") -> Sums:
        """The sums with positive and negative events apart.

        A net sum is taken as all positive, unless it is negative or so close to zero that the Gamma
        which matches it would hold less than the prior alone. It is then split as if its weights
        had one size: the largest that its sums allow, or the other outcome's if that is smaller.
        """
        if len(self.sumw) == 2:
            return self
        sumw, sumw2 = self.sumw[0], self.sumw2[0]
        with np.errstate(divide="ignore", invalid="ignore"):
            largest = sumw2 / np.maximum(np.abs(sumw), np.sqrt(sumw2))
        mixed = (sumw <= 0) & (sumw2 > 0)
        if scales != "separate":
            mixed |= sumw2 > 2 * sumw * (sumw + overall_scale(sumw.sum(axis=0), sumw2.sum(axis=0)))
            mixed &= sumw2 > 0
        size = np.where(mixed, np.fmin(largest, largest[::-1]), 1)
        negative = np.where(mixed, np.maximum(sumw2 / size - sumw, -2 * sumw) / 2, 0)
        positive = np.where(sumw + negative > 1e-12 * negative, sumw + negative, 0)
        squares = np.where(mixed, positive * size, sumw2), negative * size
        return Sums(np.stack([positive, negative]), np.stack(squares))

    def as_positive(self) -> Sums:
        """Net sums as sums of positive weights, but for bins whose total is not above zero.

        No positive weights give a sum below its own error. Such a sum stands for one event, whose
        weight follows the median of a Gaussian yield that is cut at zero. So the result is
        continuous, and falls steadily as the sum goes through zero.
        """
        sumw, sumw2 = self.sumw[0], self.sumw2[0]
        error = np.sqrt(sumw2)
        z = sumw / np.where(error > 0, error, 1)
        median = z - special.ndtri_exp(special.log_ndtr(z) - np.log(2))
        weight = error * np.minimum(median / special.gammaincinv(1.5, 0.5), 1)
        is_one, split = self.lost_in_noise, self.by_sign()
        positive = np.where(is_one, weight, sumw), np.where(is_one, weight**2, sumw2)
        cancel = (sumw.sum(axis=0) <= 0) & sumw2.any(axis=0)
        pairs = zip((split.sumw, split.sumw2), positive, strict=True)
        sums, squares = (np.where(cancel, own, np.stack([v, 0 * v])) for own, v in pairs)
        return Sums(sums, squares)

    @property
    def lost_in_noise(self) -> Array:
        """By outcome and bin: whether negative weights leave a net sum below its own error."""
        net = self.net()
        return np.asarray((net.sumw2[0] > 0) & (net.sumw[0] < np.sqrt(net.sumw2[0]) * (1 - 1e-9)))

    def reach(self, level: float) -> Array | None:
        """Per bin, 0 and 1 where an interval of this level must reach that limit, and else NaN.

        A central interval never does, though the truth may be as near as it likes.
        """
        lost, net = self.lost_in_noise, self.net()
        if len(self.sumw) == 2:  # net sums alone could as well be those of a few positive events
            errors = special.ndtri((1 + level) / 2) * np.sqrt(net.sumw2[0])
            lost = lost | ((self.sumw2[1] > 0) & (net.sumw[0] < errors * (1 - 1e-9)))
        return np.where(lost.T, [0.0, 1.0], np.nan).T if lost.any() else None

    def __add__(self, other: Sums) -> Sums:
        pairs = [sums.pairs for sums in (self, other) if sums.pairs is not None]
        return replace(self._plus(other), pairs=np.sum(pairs, axis=0) if pairs else None)

    def _plus(self, other: Sums) -> Sums:
        if not other.sumw2.any() or not self.sumw2.any():
            return self if self.sumw2.any() else other
        one, two = self, other
        if len(one.sumw) != len(two.sumw):  # keep the signs apart, if either job told them apart
            apart = one.sumw[1:].any() or two.sumw[1:].any()
            one, two = (one.by_sign(), two.by_sign()) if apart else (one.net(), two.net())
        same = one.weight and two.weight and abs(one.weight / two.weight - 1) < SAME_WEIGHT
        if same and one.weight and two.weight:  # count, so that no rounding builds up
            counts = np.rint(one.sumw / one.weight) + np.rint(two.sumw / two.weight)
            return Sums.of_counts(counts, one.weight)
        return Sums(one.sumw + two.sumw, one.sumw2 + two.sumw2)


def overall_scale(sumw: Array, sumw2: Array, fallback: ArrayLike = 1.0) -> Array:
    """sumw2 / sumw, and `fallback` where there are no events."""
    return np.where(sumw > 0, sumw2 / np.where(sumw > 0, sumw, 1), fallback)


def without_deficits(sumw: Array, axis: int = 1) -> Array:
    """A negative sum of weights is taken from its neighbours along an axis.

    Clipping it at zero would add events, and most to the emptier spectrum.
    """
    below = np.flip(np.minimum.accumulate(np.flip(np.cumsum(sumw, axis), axis), axis), axis)
    evened = np.diff(below.clip(0), axis=axis, prepend=0)
    return np.asarray(np.where((sumw < 0).any(axis, keepdims=True), evened, sumw))
