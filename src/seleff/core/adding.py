"""Adding the results of separate jobs."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from seleff._errors import InputError
from seleff.core.axes import Axis, common_axes, same_bins
from seleff.core.provenance import joined
from seleff.core.weight_sums import SAME_WEIGHT
from seleff.distributions.base import Distribution

if TYPE_CHECKING:
    from seleff.core.scenario import Scenario


def added(
    one: Scenario, other: Scenario, extensive: Collection[str] = (), safer: Mapping[str, Any] = {}
) -> Scenario:
    """The scenario of both jobs' events together. The two must be of one kind.

    The `extensive` arguments add as the counts do. Where the jobs differ in an argument that has
    a `safer` value, their sum takes that. All others must be the same.
    """
    axes = common_axes(one.axes, other.axes, "the two scenarios")
    if type(one) is not type(other) or not one.additive:
        raise InputError(
            f"a {type(one).__name__} and a {type(other).__name__} cannot be added; add the "
            "counts that go into them"
        )
    ours, theirs = one.arguments(), other.arguments()
    squares = [name for name in one.additive if name.endswith("sumw2")]
    are_alike = math.isclose(one.common_weight, other.common_weight, rel_tol=SAME_WEIGHT)
    are_alike &= all((ours[name] is None) == (theirs[name] is None) for name in squares)
    if not are_alike:
        if not squares:
            raise InputError(
                f"the events weigh {one.common_weight:g} in one job and {other.common_weight:g} in "
                f"the other, but a {type(one).__name__} holds unweighted events; keep the jobs "
                "apart"
            )
        ours, theirs = _as_sums(one, squares), _as_sums(other, squares)
    changes: dict[str, Any] = {"axes": axes} if "axes" in ours else {}
    for name, value in ours.items():
        given = value is not None and theirs[name] is not None
        if given and name in (*one.additive, *extensive):
            if np.shape(value) != np.shape(theirs[name]):
                raise InputError(
                    f"{name} has shape {np.shape(value)} in one scenario and "
                    f"{np.shape(theirs[name])} in the other"
                )
            changes[name] = value + theirs[name]
        elif name in safer and value != theirs[name]:
            changes[name] = safer[name]
        elif name != "axes":
            require_same(name, value, theirs[name])
    both = one.replace(**changes)
    vars(both).update(history(one, other), common_weight=one.common_weight if are_alike else 1.0)
    return both


def history(one: Scenario, other: Scenario) -> dict[str, Any]:
    """The record of what two jobs read, left out and doubted."""
    dropped = dict(Counter(one.dropped) + Counter(other.dropped))
    carried = (*one.carried, *(notice for notice in other.carried if notice not in one.carried))
    provenance = joined(one.provenance, other.provenance)
    return {"dropped": dropped, "provenance": provenance, "carried": carried}


def require_same(name: str, one: Any, other: Any) -> None:
    """Refuse to add two jobs that differ in this argument."""
    if not _same(one, other):
        raise InputError(
            f"only the counts of two scenarios may differ, but {name} is {one!r:.60} in one and "
            f"{other!r:.60} in the other"
        )


def _same(one: Any, other: Any) -> bool:
    if isinstance(one, Distribution) and isinstance(other, Distribution):
        return all(np.array_equal(one.ppf(q), other.ppf(q)) for q in (0.01, 0.2, 0.5, 0.8, 0.99))
    if isinstance(one, tuple) and isinstance(other, tuple):
        return len(one) == len(other) and all(map(_same, one, other))
    if isinstance(one, np.ndarray) or isinstance(other, np.ndarray):
        return np.array_equal(one, other)
    if isinstance(one, Axis) and isinstance(other, Axis):
        return same_bins(one, other)
    return bool(one == other or (one in _REFERENCE and other in _REFERENCE))


_REFERENCE = ("jeffreys", "reference")


def _as_sums(job: Scenario, squares: Collection[str]) -> dict[str, Any]:
    """A job's arguments, with sums of weights for the counts that lack their `squares`."""
    given, weight = job.arguments(), job.common_weight
    for name in squares:
        if given[name] is None:
            counts = job.additive[0] if name == "sumw2" else name.removesuffix("_sumw2")
            given[counts], given[name] = given[counts] * weight, given[counts] * weight**2
    return given
