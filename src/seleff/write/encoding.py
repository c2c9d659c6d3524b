"""A scenario as JSON and named arrays, and back. Nothing is pickled, and nothing is rounded."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any, cast

import numpy as np

from seleff._errors import InputError
from seleff._typing import Array
from seleff.analysis import applied  # noqa: F401 (a stored scenario's class must be defined)
from seleff.core.axes import Axis
from seleff.core.scenario import noted
from seleff.distributions import storage
from seleff.scenarios import Scenario
from seleff.scenarios.own_model import scenario  # noqa: F401
from seleff.scenarios.turn_on.curves import not_stored


class MissingCodeError(InputError):
    """A file holds no code, and the user has not given what it needs."""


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
        return node("Axis", **vars(value))
    if found := storage.parts_of(value):
        return node(found[0], **found[1])
    if isinstance(value, Scenario):
        about = {"origin": value.origin, "dropped": value.dropped, "weight": value.common_weight}
        about |= {"provenance": value.provenance, "carried": json.dumps(value.carried)}
        return node(
            "Scenario", name=_stored_name(type(value)), arguments=value.arguments(), **about
        )
    raise InputError(f"a {type(value).__name__} is not one of seleff's own, and cannot be saved")


def _stored_name(kind: type[Scenario]) -> str:
    is_ours = kind.__module__.startswith("seleff.")
    return kind.__name__ if is_ours else f"{kind.__module__}.{kind.__qualname__}"


def _kind_named(name: str) -> type[Scenario]:
    """Opening a file imports nothing, so another package's class must be defined already."""
    kinds: list[Any] = [Scenario]
    for kind in kinds:
        kinds += kind.__subclasses__()
    if found := [kind for kind in kinds if _stored_name(kind) == name]:
        return cast("type[Scenario]", found[-1])  # the latest, if a notebook has run its cell again
    raise MissingCodeError(f"the fit is of a {name}, which is not defined here; import it first")


def decode(tree: Any, arrays: Mapping[str, Array], function: Any) -> Any:
    """The inverse of `encode`. `function` stands for the user's own; or a dict, by argument."""
    if isinstance(tree, list):
        return tuple(decode(item, arrays, function) for item in tree)
    if not isinstance(tree, dict):
        return tree
    kind = tree["kind"]
    if kind == "array":
        return np.asarray(arrays[tree["name"]])
    if kind == "function":
        return not_stored if isinstance(function, Mapping) else function
    parts = tree["items"] if kind == "mapping" else {k: v for k, v in tree.items() if k != "kind"}
    own = [name for name, part in parts.items() if part == {"kind": "function"}]
    if len(own) > 1 and callable(function) and function is not not_stored:
        raise MissingCodeError(
            f"the fit had functions for {own}; give shape= a dict with those keys"
        )
    named = function if isinstance(function, Mapping) else {}
    return _BUILDERS[kind](
        **{
            k: decode(v, arrays, named.get(k, function) if k in own else function)
            for k, v in parts.items()
        }
    )


def _scenario(
    name: str,
    arguments: Any,
    origin: Any,
    dropped: Any,
    weight: Array,
    provenance: Any = (),
    carried: str = "[]",
) -> Scenario:
    about = {"origin": origin, "dropped": dropped, "provenance": dict(provenance)}
    about["carried"] = tuple(json.loads(carried))
    return noted(_kind_named(name)(**arguments), **about, common_weight=float(weight))


_BUILDERS = {"mapping": dict, "Axis": Axis, "Scenario": _scenario, **storage.BUILDERS}
