"""The cosines and the rows that a smooth surface is made of."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce

import numpy as np

from seleff._typing import Array
from seleff.core.axes import Axis
from seleff.core.spec import Known

_MOST_TERMS = 10


class Grid:
    """The same few arrays for any number of axes, so that one compiled model serves all maps.

    Attributes
    ----------
    waves
        Shaped (term, axis): each term's number of half waves along each axis.
    first_cosines, other_cosines
        Shaped (bin, term): those along the first axis, and their products along the others.
    rows
        Shaped (axis, *bins): the row, column and so on that a bin lies in, all numbered together.
    axis_of_row, row_is_shifted
        For each of those. The bins of a lone axis are no rows, and get no shift.
    """

    def __init__(self, axes: Sequence[Axis]) -> None:
        shape = tuple(axis.size for axis in axes)
        cosines = [_cosines(axis) for axis in axes] or [np.ones((1, 1))]
        self.first_cosines = cosines[0]
        self.other_cosines: Array = reduce(np.kron, cosines[1:], np.ones((1, 1)))
        self.waves = np.indices([c.shape[1] for c in cosines]).reshape(len(cosines), -1).T
        sizes = np.array(shape if np.count_nonzero(np.array(shape) > 1) > 1 else [1] * len(cosines))
        self.axis_of_row = np.repeat(np.arange(len(sizes)), sizes)
        self.row_is_shifted = sizes[self.axis_of_row] > 1
        places = np.indices(shape or (1,)).T % sizes + np.cumsum(sizes) - sizes
        self.rows: Array = places.T.reshape(len(sizes), *shape)

    @property
    def coords(self) -> dict[str, Array]:
        sizes = {"term": len(self.waves), "axis": len(self.rows), "row": len(self.axis_of_row)}
        return {name: np.arange(size) for name, size in sizes.items()}

    @property
    def numbers(self) -> dict[str, Known]:
        """The attributes as the model's inputs."""
        return {
            name: Known(values, ("axis", ...) if name == "rows" else (), group=None)
            for name, values in vars(self).items()
        }

    def log_odds(self, coefficient: Array, shift: Array) -> tuple[Array, Array]:
        """The waves and the cracks shaped (draw, bin), from draws of the terms and of the rows."""
        terms = coefficient.reshape(len(coefficient), self.first_cosines.shape[1], -1)
        waves = self.first_cosines @ terms @ self.other_cosines.T
        cracks = (shift * self.row_is_shifted)[:, self.rows].sum(axis=1)
        return waves.reshape(len(terms), -1), cracks.reshape(len(terms), -1)


def _cosines(axis: Axis) -> Array:
    """Over the bins' numbers, with a mean square of 1. Unordered labels have only a level."""
    has_order = axis.labels is None or isinstance(axis.labels[0], int) or axis.points is not None
    ranks = np.argsort(np.argsort(axis.values)) if axis.labels else np.arange(axis.size)
    waves = np.arange(min(axis.size, _MOST_TERMS) if has_order else 1)
    return np.asarray(
        np.cos(np.pi * np.outer(ranks + 0.5, waves) / axis.size) * np.where(waves, 2**0.5, 1)
    )
