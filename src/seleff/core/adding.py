"""Adding the results of separate jobs."""

from __future__ import annotations

from collections import Counter
from typing import Any

import numpy as np

from seleff._errors import InputError, silenced
from seleff.core.axes import Axis, common_axes, same_bins
from seleff.core.provenance import joined
from seleff.core.scenario import Scenario, added
from seleff.distributions.base import Distribution
from seleff.scenarios.tag_and_probe.scenario import TagAndProbe
from seleff.scenarios.weights.choice import scenario_of

#: Arguments besides the counts that grow with the number of jobs.
_EXTENSIVE = ("generated", "luminosity")
#: Where two jobs differ in a treatment, their sum takes this one.
_SAFER = {"infer_split": True, "split_prior": "uniform", "scales": "pooled", "spectrum": "sloped"}


@added.register
def _added(one: Scenario, other: Scenario) -> Scenario:
    """The scenario of both jobs' events together."""
    axes = common_axes(one.axes, other.axes, "the two scenarios")
    ours, theirs = one._arguments(), other._arguments()
    sums = one._sums(), other._sums()
    alike = type(one) is type(other) and one._weight == other._weight and "signed" not in ours
    if sums[0] is not None and sums[1] is not None and not alike:
        _require_same("prior", ours["prior"], theirs["prior"])
        infer_split = bool(ours.get("infer_split") or theirs.get("infer_split"))
        both = scenario_of(sums[0] + sums[1], ours["prior"], axes, infer_split)
        if len(scales := {ours.get("scales"), theirs.get("scales")} - {None}) == 1:
            with silenced():
                both = both._replace(scales=scales.pop()) if "scales" in both._arguments() else both
        both._with(origin=both.origin if one.origin or other.origin else None)
    else:
        if type(one) is not type(other) or not one._additive:
            raise InputError(
                f"a {type(one).__name__} and a {type(other).__name__} cannot be added; add the "
                "counts that go into them"
            )
        if isinstance(one, TagAndProbe) and (ours["total_sumw2"] is None) != (
            theirs["total_sumw2"] is None
        ):
            plain = ours if ours["total_sumw2"] is None else theirs
            plain |= {"passed_sumw2": plain["passed"], "total_sumw2": plain["total"]}
        changes: dict[str, Any] = {"axes": axes} if "axes" in ours else {}
        for name, value in ours.items():
            given = value is not None and theirs[name] is not None
            if given and name in (*one._additive, *_EXTENSIVE):
                if np.shape(value) != np.shape(theirs[name]):
                    raise InputError(
                        f"{name} has shape {np.shape(value)} in one scenario and "
                        f"{np.shape(theirs[name])} in the other"
                    )
                changes[name] = value + theirs[name]
            elif name in _SAFER and value != theirs[name]:
                changes[name] = _SAFER[name]
            elif name != "axes":
                _require_same(name, value, theirs[name])
        both = one._replace(**changes)
    dropped = dict(Counter(one.dropped) + Counter(other.dropped))
    return both._with(dropped=dropped, provenance=joined(one.provenance, other.provenance))


def _require_same(name: str, one: Any, other: Any) -> None:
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
