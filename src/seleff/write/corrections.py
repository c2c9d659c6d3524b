"""Results as a correctionlib file."""

from __future__ import annotations

import gzip
import json
import zlib
from collections.abc import Mapping
from functools import reduce
from os import PathLike
from pathlib import Path
from typing import Any, Literal

import numpy as np

from seleff._errors import InputError, warn
from seleff._files import replacing
from seleff._lazy import schemav2
from seleff._typing import Array
from seleff._validate import ONE_SIGMA, as_flag, as_integer, as_numbers
from seleff._version import __version__
from seleff.core.axes import distinct_names
from seleff.core.beyond_the_edges import flows_of, is_absolute
from seleff.core.fitting import as_seed
from seleff.core.groups import has_linked_bins
from seleff.core.quotes import Point, Points, Quote
from seleff.core.scenario import Result
from seleff.core.summary import bins_are_correlated, unconstrained
from seleff.display.document import Document
from seleff.display.records import FORMAT
from seleff.intervals.methods import Method
from seleff.write.correction_axes import category, input_type, node, without_sign
from seleff.write.correction_curves import curve_in, formula, quoted, through
from seleff.write.variations import bin_by_bin, coherent, eigenmodes, names_of, renamed, replicated

Outside = Literal["error", "clamp"]
_AT_THE_FOOT = ", and stays constant where that of mc is below 1% of its height"


def to_correctionlib(
    result: Result,
    path: str | PathLike[str],
    level: float = ONE_SIGMA,
    interval: Method = "central",
    *,
    name: str | None = None,
    outside: Outside | Mapping[str, Outside] = "error",
    fill: float | None = None,
    point: Point | None = None,
    per_bin: bool = False,
    replicas: int = 0,
    seed: int = 0,
    variation_names: Mapping[str, str] | None = None,
    modes: int = 0,
    steps: bool = False,
) -> None:
    """Write a correctionlib file (schema 2). Evaluate it as ``evaluate(*axes, "nominal")``.

    "down" and "up" move all bins together to the ends of their intervals, which overstates the
    error of a sum over independent bins; `per_bin` and `replicas` give the right one. A scenario
    with a `systematic` also has "shape_down" and "shape_up".

    The correction joins those that the file already holds, and replaces one of the same name.

    Parameters
    ----------
    result
        A fit, or a scenario that has an exact answer.
    path
        The file; one that ends in ``.gz`` is packed.
    level, interval
        The probability inside each bin's interval, and which one that is: ``"central"``,
        ``"shortest"``, or for unweighted counts any method of `interval`.
    name
        The correction's name; by default "efficiency" or "scale_factor".
    outside
        What a value beyond the edges gives: an error, or the nearest bin. A dict chooses for each
        axis by its name. An axis such as ``abs_eta`` takes a value of either sign.
    fill
        The value for empty and undefined bins, which by default are an error to evaluate; and for
        bins of a ratio that only the priors set, which by default keep their posterior.
    point
        The nominal value: the posterior's ``"median"``, ``"mean"`` or ``"mode"``, or the plain
        ``"ratio"`` of the counts, which suits a correction best. The interval is stretched to it
        where it lies outside. By default the median, or a frequentist interval's own estimate.
    per_bin
        Whether to add "up_0", "down_0", "up_1" and so on, which each move one bin. The bins are
        numbered as the summary's rows.
    replicas, seed
        How many draws from the posterior to add, as "replica_0" and so on, and their seed. They
        keep any correlation between the bins.
    variation_names
        Other names for any of "nominal", "up", "down", "shape_up", "shape_down" and "replica",
        such as ``{"nominal": "sf", "up": "sfup", "down": "sfdown"}``.
    modes
        For correlated bins, as those of a `Smooth` map: how many of their leading eigenvectors to
        add, as "mode_up_0", "mode_down_0" and so on.
    steps
        A fitted turn-on, or a ratio of two, is written as a smooth curve. With `steps`, or with
        `per_bin`, each bin has its average instead.
    """
    document = Document(result, Quote(level, interval, point))
    flows, called = flows_of(outside, document.scenario.axes), names_of(variation_names)
    found, replicas = document.values, as_integer("replicas", replicas, 0)
    content = corrections_in(path := Path(path))
    document.warn_of_failures()
    axes, quantity = found.scenario.axes, found.scenario.quantity
    inputs = distinct_names(axes, {"systematic"})
    # A category that has no entry for any variation makes correctionlib raise.
    missing: Any = category("systematic", {"(this bin holds no measurement)": 0.0})
    missing = missing if fill is None else float(as_numbers("fill", fill))

    def tree(values: Array) -> Any:
        if not values.ndim:
            return missing if np.isnan(values) else float(values)
        at, content = -values.ndim, [tree(np.asarray(inner)) for inner in values]
        return node(axes[at], inputs[at], flows[at], content, missing)

    curve = None if as_flag("steps", steps) or per_bin else curve_in(document)
    if per_bin and not steps and found.scenario.extras.curve:
        warn("per_bin moves single bins, so the curve is written as steps")

    def looked_up(values: Array) -> Any:
        folded = [name for name, axis in zip(inputs, axes, strict=True) if is_absolute(axis)]
        inner = tree(values) if curve is None else through(curve[0], inputs[0], flows[0], values)
        return reduce(lambda inner, name: without_sign(name, inner), folded, inner)

    draws, about = None, []
    if curve is not None:
        draws, found = curve[1], Points(found.scenario, *quoted(document, curve[1]))
        about.append("It follows the fitted curve" + _AT_THE_FOOT * (quantity != "efficiency"))
    variations = coherent(found)
    if document.interpolated.any():
        variations["interpolated"] = 1.0 * document.interpolated
    keys = [called[key] for key in variations]
    if as_flag("per_bin", per_bin):
        variations |= bin_by_bin(found)
        keys.append(
            f"{called['up']}_i and {called['down']}_i for the bins i = 0 to "
            f"{found.value.size - 1}, last axis fastest"
        )
    if replicas:
        variations |= replicated(result, found, replicas, as_seed(seed), name or quantity, draws)
        stem = called["replica"]
        keys.append(f"{stem}_0 to {stem}_{replicas - 1}, drawn with seed {seed}")
    if as_integer("modes", modes, 0):
        shifts, held_by_them = eigenmodes(result, found, modes, draws)
        variations |= shifts
        keys.append(f"{called['mode_up']}_i and {called['mode_down']}_i for i = 0 to {modes - 1}")
        about.append(held_by_them)
    if fill is not None and curve is None:
        replaced = unconstrained(found.scenario)
        variations = {key: np.where(replaced, np.nan, v) for key, v in variations.items()}
    correction = {
        "name": name or quantity,
        "version": FORMAT,
        "description": ". ".join(
            [
                _description(document, per_bin, replicas, fill if curve is None else None, called),
                *about,
            ]
        ),
        "inputs": [
            *(
                {"name": n, "type": input_type(a), "description": a.title}
                for n, a in zip(inputs, axes, strict=True)
            ),
            {"name": "systematic", "type": "string", "description": ", ".join(keys)},
        ],
        "output": {"name": quantity, "type": "real", "description": repr(found.scenario)},
        "data": category(
            "systematic", {renamed(key, called): looked_up(v) for key, v in variations.items()}
        ),
    }
    correction |= {} if curve is None else {"generic_formulas": [formula(inputs[0])]}
    held = {one["name"]: one for one in content["corrections"]}
    if not name and held.get(quantity, correction)["output"] != correction["output"]:
        warn(f"{path} held another {quantity!r}, which is now replaced; name= keeps several apart")
    content["corrections"] = list((held | {name or quantity: correction}).values())
    schemav2.Correction.model_validate(correction)
    text = json.dumps(content).encode()
    with replacing(path) as scratch:
        scratch.write_bytes(gzip.compress(text) if scratch.suffix == ".gz" else text)


def _description(
    document: Document, per_bin: bool, replicas: int, fill: float | None, called: Mapping[str, str]
) -> str:
    up, down = called["up"], called["down"]
    scenario, sentences = document.scenario, [f"From seleff {__version__}: {document.method}"]
    if np.prod(scenario.bin_shape) > 1 and has_linked_bins(scenario):
        sentences.append(
            "The bins share events, and the variations do not hold that correlation, so per_bin "
            f"and replicas understate the uncertainty of a sum over bins; {up} and {down} "
            "overstate it"
        )
        if per_bin or replicas:
            warn(sentences[-1])
    elif np.prod(scenario.bin_shape) > 1:
        correlated = bins_are_correlated(scenario)
        remedies = [f"add the shifts under {up}_i and {down}_i in quadrature"] * (
            per_bin > correlated
        )
        remedies += ["take the standard deviation over the replicas, but not their mean"] * bool(
            replicas
        )
        missing = "export again with replicas=100" + " or per_bin=True" * (not correlated)
        sentences += [
            f"The bins are statistically {'correlated' if correlated else 'independent'}",
            f"{up} and {down} move all bins together, which overstates the uncertainty of a sum "
            f"over bins; for that, {', or '.join(remedies) or missing}",
        ]
    if scenario.systematic is not None:
        sentences.append(
            f"The shapes' error is in {called['shape_up']} and {called['shape_down']}, and in no "
            "other variation"
            + " but the replicas, where it moves all bins together"
            * bool(replicas)
        )
    if fill is None and (gaps := np.isnan(document.values.value).sum()):
        sentences.append(f"Bins without a measurement (it has {gaps}) are an error to evaluate")
    if fill is not None and (
        filled := np.sum(np.isnan(document.values.value) | unconstrained(scenario))
    ):
        sentences.append(f"{filled} bins hold no measurement, and have the fixed value {fill:g}")
    return ". ".join([*sentences, *document.captions, *document.marked_bins])


def corrections_in(path: Path) -> dict[str, Any]:
    """The content of an existing file, which may be the user's only copy of something else."""
    if not path.is_file() or not path.stat().st_size:
        return {"schema_version": 2, "corrections": []}
    validate = schemav2.CorrectionSet.model_validate
    try:
        raw = path.read_bytes()
        content: dict[str, Any] = json.loads(
            gzip.decompress(raw) if raw[:2] == b"\x1f\x8b" else raw
        )
        validate(content)
    except (ValueError, OSError, EOFError, RecursionError, zlib.error):
        raise InputError(
            f"cannot write {path}: it exists and is no correctionlib file of schema 2, so it is "
            "left as it is; choose a new file"
        ) from None
    return content
