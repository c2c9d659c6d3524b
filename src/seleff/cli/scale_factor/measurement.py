"""Fitting data and simulation, varying their shapes, and dividing them."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from seleff import studies
from seleff._errors import InputError, choose, silenced
from seleff.core.fit import Fit, fit_of_draws
from seleff.core.notices import Notice, flagged, unannounced
from seleff.core.provenance import what_was_read
from seleff.core.quotes import scenario_in
from seleff.core.scenario import Result, Scenario, carrying
from seleff.core.selection import portable_draws, why_not_exact
from seleff.core.summary import has_value
from seleff.readers.model_file import RUN, Sources, data_and_mc
from seleff.readers.model_values import check_keys
from seleff.scenarios import ScaleFactor, Smooth
from seleff.scenarios.tag_and_probe.overrides import by_index
from seleff.scenarios.tag_and_probe.shapes import BACKGROUNDS, FEWEST_EDGES, SIGNALS
from seleff.scenarios.tag_and_probe.simulation import caution_of_background
from seleff.studies.study import Study
from seleff.write.fits import load

#: A bin needs a look if other shapes move it by more statistical errors.
_MOST_SHIFT = 1.5


@dataclass
class Measurement:
    """A scale factor, and what it was made of."""

    #: Data and mc, as fits where they have no exact answer.
    parts: dict[str, Result]
    #: Their ratio bin by bin, and the result, which may be smoothed.
    ratio: Result
    result: Result
    #: For each part whose shapes were varied, that study.
    shapes: dict[str, Study] = field(default_factory=dict)
    #: How many of the peaks' bins were fitted now, and not found in the checkpoint.
    fitted: int = 0


def read_parts(table: Mapping[str, Any], sources: Sources) -> dict[str, Result]:
    """Data and mc, as a model file states them."""
    check_keys(table, ["format", "title", "scenario", RUN, "data", "mc"])
    tables = {name: table[name] for name in ("data", "mc")}
    for name, own in tables.items():
        if "fit" in own:
            check_keys(own, ["fit"])
            tables[name] = load(*sources.located(str(own["fit"])))
    data, mc = data_and_mc(tables, sources).values()
    parts = {"data": data, "mc": _in_the_same_windows(mc, data)}
    for name, part in parts.items():
        if np.all(scenario_in(part).empty):
            read = "; ".join(
                f"{label}: {text}" for label, text in what_was_read(scenario_in(part))[-1:]
            )
            raise InputError(
                f"{name} has no events in the selection, the bins and any window ({read})"
            )
    with silenced():
        ScaleFactor(**parts)  # so that different bins show before anything is fitted
    return parts


def measure(
    parts: Mapping[str, Result],
    options: Namespace,
    settings: Mapping[str, Any],
    executor: Executor | None,
) -> Measurement:
    """`settings` are those of `Scenario.sample`. Peaks keep their bins in `options.checkpoint`."""
    found, shapes, fitted = dict(parts), {}, 0
    is_sampled = settings["method"] != "exact"
    for number, (name, part) in enumerate(parts.items()):
        own = {**settings, "seed": (settings["seed"] + number) % 2**63}
        if isinstance(part, Fit) or not is_sampled or why_not_exact(part) is None:
            continue
        if (masses := part.extras.mass_bins) is None or not masses.is_fitted:
            found[name] = part.sample(**own)
            continue
        how = {"executor": executor, "checkpoint": options.checkpoint}
        found[name], count = _fit_of_peaks(part, own | how)
        fitted += count
        if options.vary_shapes and len(masses.edges) >= FEWEST_EDGES:
            others = _other_shapes(scenario_in(found[name]), options.vary_shapes)
            shapes[name] = studies.shapes(found[name], others, seed=own["seed"], **how)
            found[name] = shapes[name].details["fit"]

    doubts = [
        notice.in_part(name)
        for name, study in shapes.items()
        for notice in _of_shapes(study, scenario_in(found[name]))
    ]
    mc: Any = scenario_in(found["mc"])
    if mc.extras.mass_bins is not None and not mc.extras.mass_bins.is_fitted:
        doubts.append(caution_of_background(mc).in_part("mc"))
    ratio: Any = carrying(ScaleFactor(**found), *(notice for notice in doubts if notice.applies))
    if options.smooth and not is_sampled:
        raise InputError("a smooth map has no exact answer; leave out --method exact")
    with unannounced():
        ratio = ratio.sample(**settings) if is_sampled else ratio
        result = Smooth(ratio).sample(**settings) if options.smooth else ratio
    return Measurement(found, ratio, result, shapes, fitted)


def _other_shapes(probes: Any, chosen: bool | list[str]) -> dict[str, Any]:
    """The usual alternatives, or those that the model file lists."""
    usual = dict(probes.extras.other_shapes())
    if isinstance(chosen, bool):
        return usual
    known = {name: {"signal": name} for name in SIGNALS}
    known |= {name: {"background": name} for name in BACKGROUNDS} | usual
    return {name: known[choose("shape in vary_shapes", name, known)] for name in chosen}


def _in_the_same_windows(mc: Any, data: Any) -> Any:
    """A bin of the data that has a narrower window is compared with mc in that window."""
    theirs, own = (by_index(getattr(part, "overrides", None)) for part in (data, mc))
    new = [
        {"bins": index, "window": changes["window"]}
        for index, changes in theirs.items()
        if "window" in changes and "window" not in own.get(index, {})
    ]
    if not new or not hasattr(mc, "overrides"):
        return mc
    with unannounced():
        return mc.replace(overrides=[*(mc.overrides or ()), *new])


def _fit_of_peaks(probes: Any, how: Mapping[str, Any]) -> tuple[Fit, int]:
    """Where the simulation's templates do not describe a bin, and the formula does, it gets that.

    Also returns the number of bins that were not in the checkpoint.
    """
    before = _kept_bins(how["checkpoint"])
    fit = probes.sample(**how)
    fitted = len(_kept_bins(how["checkpoint"]) - before)
    if probes.simulation is None:
        return fit, fitted
    is_free = np.array(np.logical_not(probes.peak_model.simulation.thin))
    for index in by_index(probes.overrides):  # what the user has chosen stands
        is_free[index] = False

    def with_formula(flags: Any) -> Any:
        new = [{"bins": tuple(map(int, i)), "simulation": None} for i in np.argwhere(flags)]
        with unannounced():
            return probes.replace(overrides=[*(probes.overrides or ()), *new])

    misfits = is_free & flagged((n for n in fit.notices if n.kind == "misfit"), fit.bin_shape)
    if not misfits.any():
        return fit, fitted
    tried = with_formula(misfits).sample(**how)
    mended = misfits & ~flagged((n for n in tried.notices if n.is_failure), fit.bin_shape)
    if not mended.any():
        return fit, fitted
    text = "the simulation's templates do not describe the spectra, so a formula is fitted"
    fit = with_formula(mended).sample(**how)
    scenario = carrying(fit.scenario, Notice("caution", mended, text, axes=fit.axes))
    return fit_of_draws(scenario, portable_draws(fit), fit.attrs), fitted


def _kept_bins(folder: Path) -> set[Path]:
    return set(folder.glob("bin_*"))


def _of_shapes(study: Study, scenario: Scenario) -> Iterator[Notice]:
    """Where the shapes matter more than the statistics, and where none could be tried."""
    table, measured = study.table, has_value(scenario)
    times, untried = np.zeros(scenario.bin_shape), np.zeros(scenario.bin_shape, bool)
    times[measured] = table["shape_error"] / table["std"]
    others = set(study.details["shapes"][1:])
    untried[measured] = [others <= set(names.split(", ")) for names in table["rejected"]]

    shifts = table[sorted(others)].sub(table["as given"], axis=0).abs()
    cause = np.full(scenario.bin_shape, "", object)
    cause[measured] = shifts.sub(table["shape_error"], axis=0).abs().fillna(1).idxmin(axis=1)

    def text(i: tuple[int, ...]) -> str:
        return f"the shape {cause[i]!r} moves the efficiency by {times[i]:.1f} statistical errors"

    remedy = "that is the shapes' error, which must be added"
    yield Notice("caution", times > _MOST_SHIFT, text, remedy, scenario.axes, times)
    none = "no other shape passes its check, so the shapes' error is unknown, and given as zero"
    yield Notice("caution", untried, none, axes=scenario.axes)
