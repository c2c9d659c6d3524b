"""An axis as a node of a correction, which finds the bin of a value."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from seleff.core.axes import Axis

#: Stands for an infinite edge, which correctionlib cannot read before version 2.6.
_FAR = 1e300


def node(axis: Axis, variable: str, flow: str, content: list[Any], missing: Any) -> dict[str, Any]:
    """The node that picks from `content`, which has an entry for each bin."""
    if axis.edges is not None:
        return binning(variable, np.clip(axis.edges, -_FAR, _FAR).tolist(), content, flow)
    if input_type(axis) != "real":
        return category(variable, dict(zip(axis.labels or (), content, strict=True)))
    # A point is a sliver that single precision still hits. Between them nothing was measured.
    points, order = np.sort(axis.values), np.argsort(axis.values)
    half = min(1e-6 * (np.abs(points).max() or 1), np.diff(points).min(initial=np.inf) / 4)
    cells = [cell for i in order for cell in (content[i], missing)][:-1]
    return binning(variable, np.add.outer(points, [-half, half]).ravel().tolist(), cells, flow)


def input_type(axis: Axis) -> str:
    """What correctionlib calls the type of the axis's values."""
    return {"f": "real", "U": "string"}.get(axis.values.dtype.kind, "int")


def binning(variable: str, edges: list[float], content: list[Any], flow: str) -> dict[str, Any]:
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
