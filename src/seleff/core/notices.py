"""Reasons to doubt an answer that was computed correctly."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from seleff._typing import Array, Shape
from seleff._validate import Index, describe


@dataclass(frozen=True, eq=False)
class Caution:
    """The bins in doubt, and for each the cause and the remedy. A lone flag stands for all."""

    bins: Array
    text: Callable[[Index], str]

    @property
    def sentence(self) -> str:
        """The caution of the first bin, with a count of the others."""
        return describe(self.bins, self.text)

    def of_part(self, name: str) -> Caution:
        """The same caution, as a scenario that is built from this one gives it."""
        return Caution(self.bins, lambda i: f"in {name}, {self.text(i)}")


NO_CAUTION = Caution(np.array(False), str)


def by_bin(cautions: Iterable[Caution], shape: Shape) -> Array:
    """Each bin's cautions as one text, which is empty if there are none."""
    texts = np.full(shape, "", dtype=object)
    for caution in cautions:
        own = np.full(np.shape(caution.bins), "", dtype=object)
        for index in map(tuple, np.argwhere(caution.bins)):
            own[index] = caution.text(index)
        texts = np.asarray(texts + np.where((texts != "") & (own != ""), ". ", "") + own, object)
    return texts


def flagged(cautions: Iterable[Caution], shape: Shape) -> Array:
    """Per bin: whether it has a caution."""
    flags = np.zeros(shape, dtype=bool)
    for caution in cautions:
        flags = flags | caution.bins
    return np.asarray(flags)


def counted(count: int) -> str:
    """What a verdict gains from so many cautions."""
    return f", with {count} caution{'s' * (count > 1)}" if count else ""
