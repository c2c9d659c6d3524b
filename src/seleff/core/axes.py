"""What the bins mean: their edges or labels, and the names of their axes."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from seleff._errors import InputError, warn
from seleff._typing import Array, Shape
from seleff._validate import Index, as_numbers, frozen, numbered_bin

#: More than the cells of a 200 x 200 x 200 map.
MAX_BINS = 10_000_000


@dataclass(frozen=True, init=False, eq=False)
class Axis:
    """One axis of bins, with edges, labels or points.

    Parameters
    ----------
    name
        Names the columns of tables, the ArviZ dimension and the input of a correction.
    edges
        Rising bin edges; the outer ones may be infinite.
    labels
        In place of `edges`, a distinct name or whole number for each bin.
    points
        In place of `edges`, the number at which each was measured, as in a scan. Plots and exports
        use those, and `labels` are by default their digits.
    title
        What plots write on the axis; by default the name.

    Examples
    --------
    >>> Axis("pt", edges=[20, 30, 50], title="pT [GeV]").size
    2
    """

    name: str
    edges: Array | None
    labels: tuple[str, ...] | tuple[int, ...] | None
    points: Array | None
    title: str

    def __init__(
        self,
        name: str,
        edges: ArrayLike | None = None,
        *,
        labels: Sequence[str] | Sequence[int] | None = None,
        title: str | None = None,
        points: ArrayLike | None = None,
    ) -> None:
        if not isinstance(name, str) or not name:
            raise InputError(f"an axis needs a name, such as Axis('pt', edges), got {name!r:.60}")
        if points is not None:
            points = frozen(as_numbers(f"the points of {name!r}", points))
            digits = [f"{point:.15g}" for point in points.ravel()]
            labels = digits if labels is None else labels
            if points.shape != np.shape(labels) or len(set(digits)) < len(digits):
                raise InputError(f"axis {name!r}: points must be a list of distinct numbers")
        if (edges is None) == (labels is None):
            raise InputError(f"axis {name!r}: give either edges or labels, or else points")
        self.__dict__.update(
            name=name,
            edges=None if edges is None else as_edges(name, edges),
            labels=None if labels is None else _as_labels(name, labels),
            points=points,
            title=str(title or name),
        )

    @property
    def size(self) -> int:
        """The number of bins."""
        return len(self.labels or ()) if self.edges is None else len(self.edges) - 1

    @property
    def values(self) -> Array:
        """One value per bin: its centre, its point or its label."""
        if self.points is not None and isinstance((self.labels or ())[0], str):
            return self.points
        if self.edges is None:
            return np.array(self.labels)
        with np.errstate(invalid="ignore"):
            return np.asarray((self.edges[:-1] + self.edges[1:]) / 2)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Axis) and self.name == other.name and same_bins(self, other)

    def __hash__(self) -> int:
        return hash((self.name, self.size))

    def __repr__(self) -> str:
        if self.points is not None:
            return f"Axis({self.name!r}, points={self.points.tolist()!r:.70})"
        if self.edges is None:
            return f"Axis({self.name!r}, labels={list(self.labels or ())!r:.70})"
        return f"Axis({self.name!r}, {self.size} bins from {self.edges[0]:g} to {self.edges[-1]:g})"


def as_edges(name: str, edges: ArrayLike) -> Array:
    try:
        values = np.array(edges, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"axis {name!r}: edges must be numbers, got {edges!r:.60}") from None
    if values.ndim != 1 or len(values) < 2:
        raise InputError(f"axis {name!r}: edges must be a list of two or more numbers")
    falls = np.flatnonzero(~(values[1:] > values[:-1]))
    if len(falls):
        i = falls[0]
        raise InputError(
            f"axis {name!r}: edges must rise, but {values[i + 1]:g} follows {values[i]:g}"
        )
    return frozen(values)


def _as_labels(name: str, labels: Any) -> tuple[Any, ...]:
    if isinstance(labels, range):
        return tuple(labels)
    if np.ndim(labels) != 1:
        raise InputError(f"axis {name!r}: labels must be a list, got {labels!r:.60}")
    whole = all(isinstance(label, int | np.integer) for label in labels)
    values = tuple(map(int if whole else str, labels))
    if len(set(values)) < len(values):
        repeated = next(v for i, v in enumerate(values) if v in values[:i])
        raise InputError(f"axis {name!r}: the label {repeated!r} stands twice; labels must differ")
    return values


def check_bin_count(shape: Shape) -> None:
    """Refuse bins that are too many, or none."""
    count = int(np.prod(shape, dtype=object))
    if count == 0:
        raise InputError(f"there are no bins: the counts have shape {shape}")
    if count > MAX_BINS:
        raise InputError(
            f"{count:,} bins are above the limit of {MAX_BINS:,}; use wider bins, or work on one "
            "slice at a time"
        )


def as_axes(axes: Axis | Sequence[Axis] | None, shape: Shape) -> tuple[Axis, ...]:
    """One axis for each dimension of the bins; numbered ones if none were given."""
    check_bin_count(shape)
    if axes is None:
        names = ["bin"] if len(shape) == 1 else [f"bin_{i}" for i in range(len(shape))]
        return tuple(Axis(name, labels=range(n)) for name, n in zip(names, shape, strict=True))
    given = tuple(axes) if isinstance(axes, Sequence) else (axes,)
    if not all(isinstance(axis, Axis) for axis in given):
        raise InputError(f"axes must be seleff.Axis objects, got {axes!r:.60}")
    sizes = tuple(axis.size for axis in given)
    if sizes != shape:
        raise InputError(f"the axes have {sizes} bins, but the counts have bins of shape {shape}")
    if len({axis.name for axis in given}) < len(given):
        raise InputError(f"the axes need different names, got {[axis.name for axis in given]}")
    return given


def same_bins(one: Axis, other: Axis) -> bool:
    """Whether two axes have the same edges or labels, whatever they are called."""
    if one.points is not None and other.points is not None:
        return np.array_equal(one.points, other.points)
    if one.edges is None or other.edges is None or one.size != other.size:
        return one.size == other.size and one.labels == other.labels
    widths = np.diff(one.edges)
    slack = 1e-6 * np.min(widths[np.isfinite(widths)], initial=np.finfo(float).max)
    return bool(np.allclose(one.edges, other.edges, rtol=0, atol=slack))


def axis_columns(axis: Axis, name: str) -> dict[str, Array]:
    """The columns that say where the axis's bins lie, under this name."""
    if axis.edges is None:
        return {name: axis.values}
    return {f"{name}_low": axis.edges[:-1], f"{name}_high": axis.edges[1:]}


def bin_place(axis: Axis, i: int) -> str:
    """The label of bin `i`, or its edges."""
    if axis.edges is None:
        return str((axis.labels or ())[i])
    return f"[{axis.edges[i]:g}, {axis.edges[i + 1]:g})"


def ends_of(axis: Axis) -> tuple[float, float]:
    """The outer edges, or the first and the last point."""
    places = axis.values if axis.edges is None else axis.edges
    return float(places[0]), float(places[-1])


def is_numbered(axis: Axis) -> bool:
    """Whether the axis only counts its bins, having been given no meaning."""
    return bool(re.fullmatch(r"bin(_\d+)?", axis.name)) and axis.labels == tuple(range(axis.size))


def has_ambiguous_labels(axis: Axis) -> bool:
    """Whether some label is the number of another bin."""
    return any(
        isinstance(v, int) and -axis.size <= v < axis.size and v != i
        for i, v in enumerate(axis.labels or ())
    )


def distinct_names(axes: Sequence[Axis], taken: Collection[str]) -> tuple[str, ...]:
    """The axes' names, changed only where NetCDF forbids them or they are `taken`."""
    names: list[str] = []
    for axis in axes:
        name = re.sub(r"[/\x00-\x1f]", "_", axis.name).strip() or "bin"
        while name in taken or name in names or f"{name}_low" in taken:
            name += "_bin"
        names.append(name)
    return tuple(names)


def bin_columns(axes: Sequence[Axis], taken: Collection[str] = ()) -> dict[str, Array]:
    """The columns that say, for each bin in flat order, where it lies."""
    grid = np.indices([axis.size for axis in axes])
    return {
        column: values[index.ravel()]
        for axis, name, index in zip(axes, distinct_names(axes, taken), grid, strict=True)
        for column, values in axis_columns(axis, name).items()
    }


def bin_places(axes: Sequence[Axis], flat: int) -> list[str]:
    """Where one bin lies on each axis: ``["[20, 30)", "ttbar"]``."""
    index = np.unravel_index(flat, [axis.size for axis in axes]) if axes else ()
    return [bin_place(axis, int(i)) for axis, i in zip(axes, index, strict=True)]


def bin_label(axes: Sequence[Axis], flat: int) -> str:
    """`bin_text`, without the axes' names where labels speak for themselves."""
    named = all(axis.values.dtype.kind == "U" for axis in axes)
    return ", ".join(bin_places(axes, flat)) if named else bin_text(axes, flat)


def bin_name(axes: Sequence[Axis], index: Index) -> str:
    """`bin_text` of the bin with this index; ``"bin (0, 2)"`` if the axes only number them."""
    if all(map(is_numbered, axes)):
        return numbered_bin(index)
    return bin_text(axes, int(np.ravel_multi_index(index, [axis.size for axis in axes])))


def name_if_fitting(axes: Any, shape: Shape, index: Index) -> str | None:
    """`bin_name`, if `axes`, which nobody has checked yet, are those of bins of this shape."""
    axes = axes if isinstance(axes, Sequence) else [axes]
    fit = tuple(axis.size if isinstance(axis, Axis) else 0 for axis in axes) == shape
    return bin_name(axes, index) if fit else None


def bin_text(axes: Sequence[Axis], flat: int) -> str:
    """One bin in words: ``"pt [20, 30), eta [0, 1.4)"``."""
    places = zip(axes, bin_places(axes, flat), strict=True)
    return ", ".join(f"{axis.name} {place}" for axis, place in places)


def common_axes(one: Sequence[Axis], other: Sequence[Axis], what: str) -> tuple[Axis, ...]:
    """The axes of two things that must have the same bins. Merely numbered ones fit any."""
    sizes = [tuple(axis.size for axis in axes) for axes in (one, other)]
    if sizes[0] != sizes[1]:
        raise InputError(f"{what} have different bins, of shapes {sizes[0]} and {sizes[1]}")
    names = [[axis.name for axis in axes] for axes in (one, other)]
    if names[0] != names[1] and sorted(names[0]) == sorted(names[1]):
        raise InputError(f"{what} have their axes in different orders: {names[0]} and {names[1]}")
    for a, b in zip(one, other, strict=True):
        if not (is_numbered(a) or is_numbered(b) or same_bins(a, b)):
            i = next((i for i in range(a.size) if bin_place(a, i) != bin_place(b, i)), 0)
            raise InputError(
                f"{what} have different binnings: bin {i} is {a.name} {bin_place(a, i)} in one and "
                f"{b.name} {bin_place(b, i)} in the other; rebin them alike"
            )
        if a.name != b.name and not any(is_numbered(v) or v.name in "xyz" for v in (a, b)):
            warn(f"{what} call an axis {a.name!r} and {b.name!r}; it is taken as one variable")
    return tuple(b if is_numbered(a) else a for a, b in zip(one, other, strict=True))


def in_bin(values: Array, index: Index) -> Array:
    """A view of one bin of an array whose last axes are the bins."""
    key: Any = (..., *index)
    return np.asarray(values[key])
