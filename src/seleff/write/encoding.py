"""A scenario as JSON and named arrays, and back. Nothing is pickled, and nothing is rounded."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from seleff._axes import Axis
from seleff._errors import InputError
from seleff._typing import Array
from seleff.distributions.beta import Beta
from seleff.distributions.beta_mixture import BetaMixture
from seleff.distributions.numerical import Density
from seleff.distributions.positive import Positive
from seleff.distributions.quadrature import Panels
from seleff.distributions.shifted_beta import ShiftedBeta
from seleff.distributions.table import Table
from seleff.distributions.trigger_ratio import as_odds
from seleff.scenarios import BY_NAME, Scenario


def encode(value: Any, arrays: dict[str, Array]) -> Any:
    """`value` as plain JSON. Its arrays go into `arrays`, and are referred to by name."""

    def node(kind: str, **parts: Any) -> dict[str, Any]:
        return {"kind": kind, **{name: encode(part, arrays) for name, part in parts.items()}}

    if value is None or isinstance(value, str | bool | int):
        return value
    if callable(value):
        return {"kind": "function"}
    if isinstance(value, np.ndarray | np.number | float):
        arrays[name := f"array_{len(arrays)}"] = np.asarray(value)
        return {"kind": "array", "name": name}
    if isinstance(value, tuple | list):
        return [encode(item, arrays) for item in value]
    if isinstance(value, Mapping):
        return {"kind": "mapping", "items": {k: encode(v, arrays) for k, v in value.items()}}
    if isinstance(value, Axis):
        return node(
            "Axis", name=value.name, edges=value.edges, labels=value.labels, title=value.title
        )
    if isinstance(value, Beta):
        return node("Beta", a=value.a, b=value.b)
    if isinstance(value, BetaMixture):
        return node("BetaMixture", betas=value._betas, weights=value._weights)
    if isinstance(value, ShiftedBeta):
        return node("ShiftedBeta", beta=value._beta, shift=value._shift)
    if type(value) is Density:
        table = {"panels": tuple(value._table.panels), "log_values": value._table.log_values}
        return node("Density", **table, rows=value._rows, kept=value._kept, bounds=value._bounds)
    if type(value) is Positive:
        return node("Positive", odds=as_odds(value), moments=value._stated)
    if BY_NAME.get(type(value).__name__) is type(value):
        about = {"origin": value.origin, "dropped": value.dropped, "weight": value._weight}
        about["provenance"] = value.provenance
        return node("Scenario", name=type(value).__name__, arguments=value._arguments(), **about)
    raise InputError(f"a {type(value).__name__} is not one of seleff's own, and cannot be saved")


def decode(tree: Any, arrays: Mapping[str, Array], function: Any) -> Any:
    """The inverse of `encode`; `function` takes the place of one that was the user's own."""
    if isinstance(tree, list):
        return tuple(decode(item, arrays, function) for item in tree)
    if not isinstance(tree, dict):
        return tree
    kind = tree["kind"]
    if kind == "array":
        return np.asarray(arrays[tree["name"]])
    if kind == "function":
        return function
    parts = tree["items"] if kind == "mapping" else {k: v for k, v in tree.items() if k != "kind"}
    return _BUILDERS[kind](**{k: decode(v, arrays, function) for k, v in parts.items()})


def migrated(tree: Any, version: int) -> Any:
    """An earlier format's scenario in today's, with the treatment that it was made with."""
    if isinstance(tree, list):
        return [migrated(item, version) for item in tree]
    if not isinstance(tree, dict) or version > 1:
        return tree
    tree = {key: migrated(value, version) for key, value in tree.items()}
    if tree.get("kind") == "Scenario":
        arguments = tree["arguments"]["items"]
        if tree["name"] != "SignedWeights" or arguments["infer_split"]:
            arguments |= _FORMAT_1.get(tree["name"], {})
    return tree


#: The treatments that format 1 did not name, because there was no other.
_FORMAT_1 = {
    "Weighted": {"scales": "separate"},
    "Cutflow": {"scales": "separate"},
    "TurnOn": {"scales": "separate", "spectrum": "flat"},
    "SignedWeights": {"split_prior": "jeffreys"},
}


def _density(panels: Any, log_values: Array, rows: Array, kept: Array, bounds: Any) -> Density:
    return Density._from_table(Table(Panels(*panels), log_values), rows, kept, bounds)


def _positive(odds: Density, moments: Any) -> Positive:
    return Positive._from_table(odds._table, odds._rows, odds._kept, odds._bounds)._stating(
        *moments
    )


def _scenario(
    name: str, arguments: Any, origin: Any, dropped: Any, weight: Array, provenance: Any = ()
) -> Scenario:
    about = {"origin": origin, "dropped": dropped, "provenance": dict(provenance)}
    return BY_NAME[name](**arguments)._with(**about, _weight=float(weight))


_BUILDERS: dict[str, Any] = {
    "mapping": dict,
    "Axis": Axis,
    "Beta": Beta,
    "BetaMixture": BetaMixture._stacked,
    "ShiftedBeta": ShiftedBeta,
    "Density": _density,
    "Positive": _positive,
    "Scenario": _scenario,
}
