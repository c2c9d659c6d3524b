"""The settings in which single bins differ from the others."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from seleff._errors import InputError, choose, warn
from seleff._typing import Array, Shape
from seleff._validate import Index, as_numbers
from seleff.core.axes import Axis
from seleff.core.rebinning import Change, selecting
from seleff.scenarios.tag_and_probe.shapes import as_priors

#: For each such bin, its index under ``"bins"`` and the arguments that differ.
Overrides: TypeAlias = tuple[dict[str, Any], ...]

_ALLOWED = (
    *("signal", "background", "failed_signal", "failed_background", "smear", "simulation"),
    *("natural_width", "priors", "prior", "background_events", "window"),
)


def numbers_of(bins: Any, axes: Sequence[Axis]) -> list[int]:
    """The flat numbers of the bins that an index, a list of indices or a mask selects."""
    shape = tuple(axis.size for axis in axes)
    numbers = np.arange(math.prod(shape)).reshape(shape)
    bins = bins.sort_index() if hasattr(bins, "sort_index") else bins  # the summary's own order
    is_flags = isinstance(bins, list) and bins and all(isinstance(v, bool | np.bool_) for v in bins)
    if (is_flags or hasattr(bins, "__array__")) and (array := np.asarray(bins)).ndim:
        if array.dtype == bool and array.size != numbers.size:
            raise InputError(f"a mask needs a flag for each of the {numbers.size} bins")
        if array.dtype == bool:
            return list(map(int, np.flatnonzero(array)))
        bins = array.tolist()
    if isinstance(bins, list) and len(axes) > 1 and any(map(np.isscalar, bins)):
        raise InputError(
            f"write one bin as a tuple, such as (2, 1), and several as a list of those; got {bins}"
        )
    each = (
        (tuple(i) if isinstance(i, list) else i for i in bins) if isinstance(bins, list) else [bins]
    )
    try:
        chosen = [selecting(axes, index).counts(numbers).ravel() for index in each]
    except IndexError as error:
        raise InputError(f"there is no {error}") from None
    return sorted({int(number) for some in chosen for number in some})


def as_overrides(given: Any, axes: Sequence[Axis]) -> Overrides | None:
    """One entry for each bin. Where several name a bin, later settings join the earlier ones."""
    shape, found = tuple(axis.size for axis in axes), dict[int, dict[str, Any]]()
    for entry in [given] if isinstance(given, Mapping) else given or ():
        if not isinstance(entry, Mapping) or "bins" not in entry:
            raise InputError(
                "each override names its bins and their settings, as {'bins': (2, 1), "
                f"'background': 'bernstein'}}; got {entry!r:.60}"
            )
        changes = {choose("setting", n, _ALLOWED): v for n, v in entry.items() if n != "bins"}
        if changes.get("simulation") not in (None, False):
            raise InputError("a single bin can only do without the simulation: give it as None")
        for number in numbers_of(entry["bins"], axes):
            own = {
                name: tuple(
                    np.reshape(pair, (2, -1))[:, number if np.ndim(pair) > 1 else 0].tolist()
                )
                for name, pair in (as_priors(changes.get("priors"), shape) or {}).items()
            }
            found[number] = merged(
                found.get(number, {}), changes | ({"priors": own} if own else {})
            )
    return _entries({n: changes for n, changes in found.items() if changes}, shape)


def merged(earlier: Mapping[str, Any], later: Mapping[str, Any]) -> dict[str, Any]:
    """Arguments with some changed. Priors are changed one by one."""
    priors = {**(earlier.get("priors") or {}), **(later.get("priors") or {})}
    return {**earlier, **later, **({"priors": priors} if later.get("priors") else {})}


def without(overrides: Overrides | None, names: Collection[str]) -> list[dict[str, Any]]:
    """The overrides, less the settings that are now changed for all bins."""
    dropped = {*names} - {"priors"}
    return [{n: v for n, v in entry.items() if n not in dropped} for entry in overrides or ()]


def by_index(overrides: Overrides | None) -> dict[Index, dict[str, Any]]:
    return {e["bins"]: {n: v for n, v in e.items() if n != "bins"} for e in overrides or ()}


def moved(overrides: Overrides | None, change: Change) -> Overrides | None:
    """The overrides of the bins that are selected. Merged bins lose theirs."""
    if not overrides:
        return None
    if change.merges:
        warn("merged bins lose the settings that single bins had")
        return None
    numbers = change.counts(np.arange(math.prod(change.before)).reshape(change.before))
    old = {
        np.ravel_multi_index(i, change.before) if i else 0: v
        for i, v in by_index(overrides).items()
    }
    kept = {new: old[number] for new, number in enumerate(numbers.ravel()) if number in old}
    return _entries(kept, numbers.shape)


def in_words(changes: Mapping[str, Any]) -> str:
    """Such as ``background=bernstein, window=(70, 110)``."""

    def text(value: Any) -> str:
        if isinstance(value, Mapping):
            return "{" + ", ".join(f"{name}: {text(v)}" for name, v in value.items()) + "}"
        if isinstance(value, tuple | list) or np.ndim(value):
            return f"({', '.join(map(text, value))})" if len(value) < 3 else "a template"
        if isinstance(value, float | np.ndarray | np.floating):
            return f"{float(value):g}"
        return "a function" if callable(value) else str(value)

    return ", ".join(f"{name}={text(value)}" for name, value in changes.items())


def require_inside(window: Any, edges: Array) -> None:
    """The spectra end where the scenario's window does."""
    ends, slack = as_numbers("the window", window), np.diff(edges).min() / 2
    if ends.min(initial=np.inf) < edges[0] - slack or ends.max(initial=-np.inf) > edges[-1] + slack:
        raise InputError(
            f"the window {ends.tolist()} reaches beyond the spectra, which run from {edges[0]:g} "
            f"to {edges[-1]:g}; read them with a wider window first"
        )


def _entries(changes: Mapping[int, dict[str, Any]], shape: Shape) -> Overrides | None:
    indices = {n: tuple(map(int, np.unravel_index(n, shape))) if shape else () for n in changes}
    return tuple({"bins": indices[n], **changes[n]} for n in sorted(changes)) or None
