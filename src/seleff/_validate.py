"""Input checks. Each returns clean float64 values or raises an `InputError` naming the bin."""

import operator
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from seleff._errors import InputError
from seleff._typing import Array, Shape
from seleff._wording import argument, library, option

#: The probability within one standard deviation of a Gaussian's mean: ROOT's default level.
ONE_SIGMA = 0.682689492137

#: Above this a float64 no longer holds every whole number.
MAX_COUNT = 2.0**53

Index = tuple[int, ...]


#: Gives the name of the bin with an index among bins of a shape, if it knows such bins.
Namer = Callable[[Shape, Index], str | None]
_namer: ContextVar[Namer | None] = ContextVar("namer", default=None)


@contextmanager
def naming_bins(namer: Namer) -> Iterator[None]:
    """Inside the block, errors and warnings call bins by the names that `namer` gives."""
    token = _namer.set(namer)
    try:
        yield
    finally:
        _namer.reset(token)


def numbered_bin(index: Index) -> str:
    """``"bin 7"`` or ``"bin (0, 2)"``."""
    return f"bin {index[0] if len(index) == 1 else index}"


def _place(shape: Shape, index: Index, own_axis: str | None) -> str:
    """Name an element as users would: ``"bin 7"``, ``"sample 1, pt [20, 30)"``."""
    parts = [f"{own_axis} {index[0]}"] if own_axis and index else []
    if bins := index[len(parts) :]:
        namer = _namer.get()
        parts.append((namer and namer(shape[len(parts) :], bins)) or numbered_bin(bins))
    return ", ".join(parts)


def describe(bad: ArrayLike, problem: Callable[[Index], str], own_axis: str | None = None) -> str:
    """Word the problem of the first flagged element, and count the others."""
    flags = np.asarray(bad)
    index = tuple(int(i) for i in np.unravel_index(np.argmax(flags), flags.shape))
    where, others = _place(flags.shape, index, own_axis), int(flags.sum()) - 1
    where += f" (and {others} more)" if others else ""
    return f"{where}: {problem(index)}" if where else problem(index)


def refuse(bad: ArrayLike, problem: Callable[[Index], str], own_axis: str | None = None) -> None:
    """Raise an `InputError` about the first flagged element, if there is one."""
    if np.any(bad):
        raise InputError(describe(bad, problem, own_axis))


def as_numbers(name: str, values: Any, own_axis: str | None = None) -> Array:
    """A finite float64 copy of `values`."""
    if hasattr(values, "variances"):
        raise InputError(
            f"{name} is a histogram, which may be weighted; use {library('from_hists')}"
        )
    if np.ma.is_masked(values):
        raise InputError(f"{name} has masked entries; fill them, or leave those bins out")
    try:
        raw = np.asarray(values)
        if raw.dtype.kind not in "biufO" or values is None:
            raise TypeError
        numbers = raw.astype(np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"{name} must be a number or a rectangular array of numbers, got {values!r:.80}"
        ) from None
    refuse(
        ~np.isfinite(numbers),
        lambda i: f"{name} is {numbers[i]}; give a finite number",
        own_axis,
    )
    return numbers


def as_nonnegative(name: str, values: Any, own_axis: str | None = None) -> Array:
    """A finite float64 copy of `values`, none below zero."""
    numbers = as_numbers(name, values, own_axis)
    refuse(numbers < 0, lambda i: f"{name} ({numbers[i]:.15g}) must not be negative", own_axis)
    return numbers


def as_positive(name: str, values: Any, own_axis: str | None = None) -> Array:
    """A finite float64 copy of `values`, all above zero."""
    numbers = as_numbers(name, values, own_axis)
    refuse(numbers <= 0, lambda i: f"{name} ({numbers[i]:.15g}) must be above zero", own_axis)
    return numbers


def as_probability(name: str, values: Any) -> Array:
    """A float64 copy of `values`, all within [0, 1]."""
    numbers = as_numbers(name, values)
    refuse(
        (numbers < 0) | (numbers > 1),
        lambda i: f"{name} ({numbers[i]:.15g}) must lie between 0 and 1",
    )
    return numbers


def is_whole(numbers: Array, precision: float = 1e-12) -> Array:
    """Whether each number is an integer, up to the rounding that sums and square roots leave."""
    slack = np.clip(precision * np.abs(numbers), 1e-9, 0.01)
    return np.asarray(np.abs(numbers - np.rint(numbers)) <= slack)


def as_count(name: str, values: Any, own_axis: str | None = None) -> Array:
    """Whole, non-negative numbers of events, as float64."""
    numbers = as_numbers(name, values, own_axis)
    single = getattr(values, "dtype", None) == np.float32
    whole = is_whole(numbers, 3e-7 if single else 1e-12)
    refuse(
        np.where(whole, np.rint(numbers), numbers) < 0,
        lambda i: (
            f"{name} ({numbers[i]:.15g}) is negative; for events with negative weights use "
            f"seleff.SignedWeights or {library('Weighted')}"
        ),
        own_axis,
    )
    refuse(
        ~whole,
        lambda i: (
            f"{name} ({numbers[i]:.15g}) is not a whole number; for weighted events use "
            f"{library('Weighted')}"
        ),
        own_axis,
    )
    refuse(
        numbers > MAX_COUNT,
        lambda i: f"{name} ({numbers[i]:.15g}) is above 2**53, the largest count held exactly",
        own_axis,
    )
    return np.asarray(np.abs(np.rint(numbers)))


def common_shape(**shapes: Shape) -> Shape:
    """The shape that the named shapes broadcast to."""
    try:
        return np.broadcast_shapes(*shapes.values())
    except ValueError:
        listed = ", ".join(f"{name} has shape {shape}" for name, shape in shapes.items())
        raise InputError(f"shapes do not fit: {listed}; give one value per bin") from None


def require_aligned(*columns: Any) -> None:
    """Refuse pandas columns whose rows would be paired by position against their index."""
    indices = [column.index for column in columns if hasattr(column, "iloc")]
    if any(len(index) == len(indices[0]) and not index.equals(indices[0]) for index in indices):
        raise InputError("the pandas columns have different indices; take them from one frame")


def as_counts(passed: Any, total: Any, own_axis: str | None = None) -> tuple[Array, Array]:
    """Passing and total counts, broadcast to one shape, with passed <= total."""
    require_aligned(passed, total)
    k, n = as_count("passed", passed, own_axis), as_count("total", total, own_axis)
    shape = common_shape(passed=k.shape, total=n.shape)
    for name, values in (("passed", k), ("total", n)):
        if own_axis and 0 < values.ndim < len(shape) and len(values) == shape[0] > 1:
            raise InputError(
                f"{name} has shape {values.shape}, which could run along the {own_axis}s or along "
                f"the bins; give it the shape {shape}, or {(shape[0], *[1] * (len(shape) - 1))} "
                f"for one number a {own_axis}"
            )
    k, n = np.broadcast_to(k, shape), np.broadcast_to(n, shape)
    refuse(
        k > n,
        lambda i: (
            f"passed ({k[i]:.0f}) is above total ({n[i]:.0f}); passed comes first, and total "
            "includes the events that passed"
        ),
        own_axis,
    )
    return k, n


def as_level(level: Any, name: str = "level") -> float:
    """A probability strictly between 0 and 1."""
    numbers = as_numbers(argument(name), level)
    if numbers.ndim:
        raise InputError(f"{name} must be one number, got shape {numbers.shape}")
    value = float(numbers)
    if not 0 < value < 1:
        meant = option(name, round(value / 100, 10))
        hint = f"; for {value:g}% write {meant}" if 1 < value < 100 else ""
        raise InputError(f"{argument(name)} ({value:g}) must lie strictly between 0 and 1{hint}")
    return value


def as_integer(name: str, value: Any, least: int) -> int:
    """A setting such as `draws`: a whole number, at least `least`."""
    try:
        number = operator.index(value)
    except TypeError:
        raise InputError(f"{argument(name)} must be a whole number, got {value!r}") from None
    if number < least:
        raise InputError(f"{argument(name)} ({number}) must be at least {least}")
    return number


def as_flag(name: str, value: Any) -> bool:
    """True or false, and nothing that merely looks like it."""
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be true or false, got {value!r:.60}")
    return bool(value)


def as_per_entry(name: str, values: Any, count: int, own_axis: str) -> Array:
    """One weight for each of `count` samples, runs or classes: none negative, not all zero."""
    numbers = as_nonnegative(name, values, own_axis)
    if numbers.shape != (count,):
        raise InputError(
            f"{name} has shape {numbers.shape}; give one for each {own_axis} ({count})"
        )
    if not numbers.any():
        raise InputError(f"{name} is all zeros; at least one {own_axis} must count")
    return numbers


def frozen(values: ArrayLike) -> Array:
    """A read-only copy."""
    array = np.array(values)
    array.flags.writeable = False
    return array
