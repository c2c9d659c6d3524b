"""Columns of events, flat or with a list of objects for each event, and conditions on them.

A condition is false, true or, where a value is missing, undecided. As the numbers 0, 2 and 1 these
make "and" the minimum and "or" the maximum, so a condition that is decided stays so.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from seleff._errors import InputError
from seleff._lazy import ak
from seleff._typing import Array

FALSE, UNDECIDED, TRUE = np.arange(3, dtype=np.uint8)


def is_jagged(values: Any) -> bool:
    return type(values).__module__.startswith("awkward")


def as_column(name: str, values: Any) -> Any:
    """Numbers with NaN for what is missing: a NumPy array, or an Awkward one if it is jagged."""
    if is_jagged(values):
        kind = str(values.type)
        if ak.fields(values) or "string" in kind:
            fields = "".join(
                f"; its parts are named like {name}.{f}" for f in ak.fields(values)[:1]
            )
            raise InputError(f"{name} holds {values.type.content!s:.200}, not numbers{fields}")
        if "?" in kind or "option" in kind:
            values = ak.fill_none(values * 1.0, np.nan, axis=-1)
            values = ak.fill_none(values, [], axis=0) if values.ndim > 1 else values
        # Lists of one length would broadcast as NumPy's rows do, and not event by event.
        return ak.to_numpy(values) if values.ndim == 1 else ak.from_regular(values, axis=None)
    try:
        if hasattr(values, "iloc"):
            return np.asarray(values.to_numpy(dtype=float, na_value=np.nan))
        if np.ma.isMaskedArray(values):
            return np.asarray(np.ma.filled(values.astype(float), np.nan))
        array = np.asarray(values)
        if array.dtype.kind not in "biufO":
            raise TypeError
        return array.astype(float) if array.dtype.kind == "O" else array
    except (TypeError, ValueError):
        raise InputError(f"{name} must hold numbers or booleans, got {values!r:.60}") from None


def each(function: Callable[..., Any], *columns: Any) -> Any:
    """A NumPy function of the columns' numbers; an event's value is spread over its objects.

    Raises a ValueError for lists of different lengths.
    """
    if not any(map(is_jagged, columns)):
        return function(*columns)
    arrays = [column for column in columns if getattr(column, "ndim", 0)]

    def at_leaves(layouts: Any, **_: Any) -> Any:
        layouts = layouts if isinstance(layouts, list | tuple) else [layouts]
        if not all(layout.is_numpy or layout.is_unknown for layout in layouts):
            return None
        data = (np.asarray(ak.to_numpy(layout)) for layout in layouts)
        given = (next(data) if getattr(column, "ndim", 0) else column for column in columns)
        return ak.contents.NumpyArray(np.asarray(function(*given)))

    return ak.transform(at_leaves, *map(ak.to_packed, arrays))


class NoConditionError(InputError):
    """What `name` stands for was taken as a condition, but holds other numbers than 0 and 1."""

    name: str


def as_truth(name: str, values: Any) -> Any:
    """Booleans, or zeros and ones, as a condition."""

    def convert(flags: Array) -> Array:
        if flags.dtype != bool:
            missing = np.isnan(flags)
            if (odd := (flags != 0) & (flags != 1) & ~missing).any():
                error = NoConditionError(
                    f"{name} must be true or false (1 or 0) for each event, but holds "
                    f"{flags.flat[np.argmax(odd)]:g}; write a condition such as 'value > 0'"
                )
                error.name = name
                raise error
            return decided(flags == 1, missing)
        return decided(flags)

    return each(convert, values)


def decided(holds: Array, missing: Any = False) -> Array:
    truth = np.asarray(holds).view(np.uint8) * TRUE
    return np.where(missing, UNDECIDED, truth) if np.any(missing) else np.asarray(truth)


def as_numbers(truth: Any) -> Any:
    return each(np.array([0, np.nan, 1]).take, truth)
