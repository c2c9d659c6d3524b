"""An axis as a node of a correction, which finds the bin of a value."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from seleff._errors import choose, warn
from seleff.core.axes import Axis

#: Stands for an infinite edge, which correctionlib cannot read before version 2.6.
_FAR = 1e300
_SIGNED = r"(?i:(?:sc_?)?eta|y|rap|rapidity|phi|z|[dz]0|dz|dxy|cos_?theta)"
#: Such as abs_eta, probe_abseta, mu_absEta and abs(Muon_eta[0]).
_ABSOLUTE = re.compile(
    rf"(?:\w*_)?(?:[aA]bs(?:_\w+|[A-Z]\w*)|(?i:abs{_SIGNED}|aeta))|\w+(?:_abs|Abs)"
    r"|(?:[\w ]+ |\w+::|np\.)?f?[aA]bs\([^()]*\)"
)
_BETWEEN_BARS = re.compile(r"[^|]*\|[^|]+\|\$?\s*(?:[\[(].*)?")


def flows_of(outside: Any, axes: Sequence[Axis]) -> list[str]:
    """What a value beyond each axis gives, from one choice for all or one for each name."""
    names = [axis.name for axis in axes]
    chosen = outside if isinstance(outside, Mapping) else dict.fromkeys(names or [""], outside)
    for name, flow in chosen.items():
        choose("outside", flow, ("error", "clamp"))
        if isinstance(outside, Mapping):
            choose("axis", name, names)
    flows = [chosen.get(name, "error") for name in names]
    for axis, flow in zip(axes, flows, strict=True):
        is_half = axis.edges is not None and axis.edges[0] == 0 and not is_absolute(axis)
        if flow == "clamp" and is_half and re.search(r"(?i)(?<!th)(?<![bz])eta", axis.name):
            warn(
                f"the bins of {axis.name!r} begin at 0, so every negative value gets the first; if "
                f"they are those of its absolute value, call the axis 'abs_{axis.name}'"
            )
    return flows


def is_absolute(axis: Axis) -> bool:
    """Whether the axis's name or title says that it is an absolute value, and its edges agree."""
    if axis.edges is None or np.any(axis.edges[np.isfinite(axis.edges)] < 0):
        return False
    return any(p.fullmatch(t) for p in (_ABSOLUTE, _BETWEEN_BARS) for t in (axis.name, axis.title))


def node(axis: Axis, variable: str, flow: str, content: list[Any]) -> dict[str, Any]:
    """The node that picks from `content`, which has an entry for each bin."""
    if axis.edges is None:
        return category(variable, dict(zip(axis.labels or (), content, strict=True)))
    edges = np.clip(axis.edges, -_FAR, _FAR).tolist()
    return {
        "nodetype": "binning",
        "input": variable,
        "edges": edges,
        "content": content,
        "flow": flow,
    }


def without_sign(variable: str, content: Any) -> dict[str, Any]:
    """`content`, evaluated at the absolute value of `variable`."""
    rule = {"nodetype": "formula", "expression": "abs(x)", "parser": "TFormula"}
    rule_of = {**rule, "variables": [variable]}
    return {"nodetype": "transform", "input": variable, "rule": rule_of, "content": content}


def category(variable: str, content: Mapping[Any, Any]) -> dict[str, Any]:
    items = [{"key": key, "value": value} for key, value in content.items()]
    return {"nodetype": "category", "input": variable, "content": items}
