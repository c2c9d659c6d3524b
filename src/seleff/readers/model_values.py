"""The values in a model file that TOML has no type for: bins, axes, priors and factors."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from seleff._errors import InputError, unknown
from seleff._validate import as_nonnegative, as_probability
from seleff._wording import argument
from seleff.core.axes import Axis, check_bin_count
from seleff.distributions.beta import Beta
from seleff.distributions.beta_mixture import BetaMixture
from seleff.distributions.numerical import Density


def edges_in(text: str) -> Any:
    """The edges that ``20,30,50`` or ``COUNT:START:STOP`` describes."""
    try:
        if ":" not in text:
            return [float(edge) for edge in text.split(",")]
        count, start, stop = text.split(":")
        number, ends = int(count), (float(start), float(stop))
        if number < 1 or ends[0] >= ends[1]:
            raise ValueError
    except ValueError:
        raise InputError(
            f"write {argument('bins')} as 20,30,50 or as COUNT:START:STOP; got {text!r}"
        ) from None
    check_bin_count((number,))
    return np.linspace(*ends, number + 1)


def as_bins(bins: Any) -> Any:
    """The edges of each variable, which may be a text, a list or an axis."""
    if isinstance(bins, list):
        return list(map(as_bins, bins))
    if isinstance(bins, dict):
        return as_axis(bins)
    return edges_in(bins) if isinstance(bins, str) else bins


def as_index(bins: Any) -> Any:
    """``[2, 1]`` is one bin, and ``[[2, 1], [0, 1]]`` two."""
    is_one = isinstance(bins, list) and not any(isinstance(entry, list) for entry in bins)
    return tuple(bins) if is_one else bins


def as_axis(table: Any) -> Any:
    if not isinstance(table, dict):
        raise InputError("write each axis as a table: { name = ..., edges = [...] }")
    check_keys(table, list(inspect.signature(Axis).parameters))
    return called(Axis, {k: as_bins(v) if k == "edges" else v for k, v in table.items()})


def _mixture(components: Any, weights: Any) -> BetaMixture:
    if not isinstance(components, list) or not all(isinstance(c, dict) for c in components):
        raise InputError("components must be a list of tables such as { a = 9, b = 1 }")
    return BetaMixture([as_distribution(component) for component in components], weights)


def _points(x: Any, density: Any) -> Density:
    """Straight lines between the points, and zero outside them."""
    x, density = as_probability("x", x), as_nonnegative("density", density)
    if x.ndim != 1 or x.shape != density.shape or len(x) < 2 or np.any(np.diff(x) <= 0):
        raise InputError("x and density must be lists of one length, with x rising")
    return Density(lambda at: np.interp(at, x, density, left=0, right=0))


#: The tables that can stand for a prior or a factor, by their keys.
_TABLES: dict[tuple[str, ...], Callable[..., Any]] = {
    ("a", "b"): Beta,
    ("mean", "variance"): Beta.from_mean_variance,
    ("mode", "variance"): Beta.from_mode_variance,
    ("components", "weights"): _mixture,
    ("x", "density"): _points,
    ("passed", "total"): lambda passed, total: (passed, total),
    ("both", "only_a", "only_b", "neither"): lambda both, only_a, only_b, neither: (
        both,
        only_a,
        only_b,
        neither,
    ),
    ("fixed",): lambda fixed: as_probability("fixed", fixed),
}


def as_distribution(table: Mapping[str, Any]) -> Any:
    check_keys(table, list(dict.fromkeys(key for keys in _TABLES for key in keys)))
    for keys, build in _TABLES.items():
        if set(keys) == set(table):
            return build(**table)
    choices = "; ".join(" and ".join(keys) for keys in _TABLES)
    raise InputError(f"the keys {sorted(table)} do not go together; give one of: {choices}")


def check_keys(table: Mapping[str, Any], known: list[str]) -> None:
    for key in table:
        if key not in known:
            raise unknown("key", key, known)


def called(function: Callable[..., Any], arguments: Mapping[str, Any]) -> Any:
    for name, parameter in inspect.signature(function).parameters.items():
        if parameter.default is parameter.empty and name not in arguments:
            raise InputError(f"the key {name!r} is missing; {function.__name__} needs it")
    return function(**arguments)


@contextmanager
def inside(key: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"in {key}: {error}") from None
