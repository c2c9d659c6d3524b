"""Results as a correctionlib file."""

from __future__ import annotations

import gzip
import json
from os import PathLike
from pathlib import Path
from typing import Any, Literal

import numpy as np

from seleff._axes import Axis, distinct_names
from seleff._errors import choose
from seleff._files import replacing
from seleff._format import percent
from seleff._lazy import schemav2
from seleff._typing import Array
from seleff._validate import ONE_SIGMA, as_numbers
from seleff._version import __version__
from seleff.intervals.methods import Method
from seleff.results.access import unconstrained
from seleff.write.points import Result, points
from seleff.write.records import FORMAT, plain


def to_correctionlib(
    result: Result,
    path: str | PathLike[str],
    level: float = ONE_SIGMA,
    interval: Method = "central",
    *,
    name: str | None = None,
    outside: Literal["error", "clamp"] = "error",
    fill: float | None = None,
) -> None:
    """Write a correctionlib file (schema 2). Evaluate it as ``evaluate(*axes, "nominal")``.

    "nominal" is the median, and "down" and "up" are the ends of the interval. A scenario with a
    `systematic` also has "shape_down" and "shape_up".

    Parameters
    ----------
    name
        The correction's; by default "efficiency" or "scale_factor".
    outside
        What a value beyond the edges gives: an error, or the nearest bin.
    fill
        The value for empty and undefined bins, which by default are an error to evaluate; and for
        bins of a ratio that only the priors set, which by default keep their posterior.
    """
    found, flow = points(result, level, interval), choose("outside", outside, ("error", "clamp"))
    axes, quantity = found.scenario.axes, found.scenario.quantity
    inputs = distinct_names(axes, {"systematic"})
    # A category that has no entry for any variation makes correctionlib raise.
    missing: Any = _category("systematic", {"(this bin holds no measurement)": 0.0})
    missing = missing if fill is None else float(as_numbers("fill", fill))

    def node(values: Array) -> Any:
        if not values.ndim:
            return missing if np.isnan(values) else float(values)
        axis, variable = axes[-values.ndim], inputs[-values.ndim]
        content = [node(np.asarray(inner)) for inner in values]
        if axis.edges is None:
            return _category(variable, dict(zip(axis.labels or (), content, strict=True)))
        binning = {"edges": plain(axis.edges), "content": content, "flow": flow}
        return {"nodetype": "binning", "input": variable, **binning}

    variations = {"nominal": found.value, "up": found.high, "down": found.low}
    if (shapes := found.scenario.systematic) is not None:
        ceiling = 1 if quantity == "efficiency" else np.inf
        variations["shape_up"] = np.minimum(found.value + shapes, ceiling)
        variations["shape_down"] = np.maximum(found.value - shapes, 0)
    if fill is not None:
        replaced = unconstrained(found.scenario)
        variations = {key: np.where(replaced, np.nan, v) for key, v in variations.items()}
    cautions = "".join(f". Caution: {text}" for text in found.scenario.cautions)
    correction = {
        "name": name or quantity,
        "version": FORMAT,
        "description": f"{percent(level)} {interval} interval, from seleff {__version__}{cautions}",
        "inputs": [
            *(
                {"name": n, "type": _type(a), "description": a.title}
                for n, a in zip(inputs, axes, strict=True)
            ),
            {"name": "systematic", "type": "string", "description": ", ".join(variations)},
        ],
        "output": {"name": quantity, "type": "real"},
        "data": _category("systematic", {key: node(values) for key, values in variations.items()}),
    }
    content = {"schema_version": 2, "corrections": [correction]}
    schemav2.CorrectionSet.model_validate(content)
    text = json.dumps(content, allow_nan=False).encode()
    with replacing(Path(path)) as scratch:
        scratch.write_bytes(gzip.compress(text) if scratch.suffix == ".gz" else text)


def _category(variable: str, content: dict[Any, Any]) -> dict[str, Any]:
    items = [{"key": key, "value": value} for key, value in content.items()]
    return {"nodetype": "category", "input": variable, "content": items}


def _type(axis: Axis) -> str:
    return "real" if axis.labels is None else "int" if isinstance(axis.labels[0], int) else "string"
