"""From the options of `seleff scale-factor` to its model file, and back."""

from __future__ import annotations

import glob
from argparse import Namespace
from pathlib import Path
from typing import Any

from seleff._errors import InputError, choose, silenced
from seleff._lazy import tomlkit
from seleff._validate import as_flag
from seleff._wording import argument, naming_flags
from seleff.cli import fit_options
from seleff.cli.arguments import APART, parser
from seleff.cli.scale_factor.plan_file import Plan, move_paths
from seleff.cli.shared_options import as_name, is_saved_fit, reading_options
from seleff.core.fitting import METHODS
from seleff.readers.any_file import read
from seleff.readers.model_file import FORMAT, RUN, table_in
from seleff.readers.model_values import check_keys, inside
from seleff.readers.root.spectra import has_pairs
from seleff.readers.sources import STANDARD_INPUT
from seleff.readers.text_files import reading
from seleff.scenarios.tag_and_probe.mass_axis import is_named_as_mass

#: The options that the model file keeps in its table of settings.
_SETTINGS = (
    *("name", "seed", "method", "draws", "chains", "sampler", "level", "interval", "point"),
    *("smooth", "outside", "fill", "replicas", "checkpoint"),
)
#: Those that change no result.
_OF_THE_CALL = ("paths", "out", "json", "workers", "all_bins", "compare")
_ENDINGS = (".root", ".parquet", ".csv")


def planned(options: Namespace) -> tuple[Plan, Namespace]:
    """The run's model file, and the options with the settings that it holds."""
    if len(options.paths) > 2:
        raise InputError(
            f"give DATA and MC, but there are {len(options.paths)} paths; put a pattern such as "
            "'data*.root' in quotes, or give its folder"
        )
    plain = vars(parser().parse_args(["scale-factor", "-"]))
    changed = {name for name, value in plain.items() if getattr(options, name) != value}
    changed = (changed | options.given) - {*_OF_THE_CALL, "given"}
    if len(options.paths) == 2:
        plan = _new(options)
    elif not options.paths[0].lower().endswith(".toml"):
        raise InputError("give both DATA and MC, or the model file of an earlier run")
    elif others := sorted(changed - {*_SETTINGS, "keep_shapes"}):
        raise InputError(f"{argument(others[0])} is for the model file to say; change it there")
    else:
        plan = Plan.read(Path(options.paths[0]))

    given = {name: getattr(options, name) for name in _SETTINGS if name in changed}
    given |= {"vary_shapes": False} if options.keep_shapes else {}
    move_paths(given, Path(), plan.folder)
    with reading(plan.path or "the options"), inside(RUN), naming_flags(()):
        if not isinstance(run := plan.document.setdefault(RUN, {}), dict):
            raise InputError("write the settings as a table")
        run.update(given)
        settings = {"name": plan.path.stem if plan.path else ""} | plan.table[RUN]
        check_keys(settings, [*_SETTINGS, "vary_shapes"])
        _check(settings := {"method": "auto", "vary_shapes": True, "smooth": False} | settings)
    if "checkpoint" in settings:
        settings["checkpoint"] = plan.folder / str(settings["checkpoint"])
    out = options.out if options.out is not None or plan.path is None else str(plan.folder)
    return plan, Namespace(**vars(options) | settings | {"out": out})


def _check(settings: dict[str, Any]) -> None:
    as_name(settings["name"])
    choose("method", settings["method"], (*METHODS, "exact"))
    as_flag("smooth", settings["smooth"])
    if not isinstance(settings["vary_shapes"], list):
        as_flag("vary_shapes", settings["vary_shapes"])


def _new(options: Namespace) -> Plan:
    own = {part: _options_of(part, options) for part in ("data", "mc")}
    for folder in (Path(path) for path in options.paths if options.out and Path(path).is_dir()):
        if Path(options.out).resolve().is_relative_to(folder.resolve()):
            raise InputError(f"--out lies in {folder}, so its files would be read as events")
    paths = dict(zip(own, map(_with_pattern, options.paths), strict=True))
    is_asked = bool(
        options.tag_and_probe or any(getattr(options, n) for n in fit_options.OF_A_PEAK)
    )
    if options.count and is_asked:
        raise InputError("--count fits no peak, so it takes none of the options of tag and probe")
    may_have_peak = not (options.count or options.turn_on)
    has_peak = is_asked or (may_have_peak and any(_has_mass(paths[p], own[p]) for p in own))
    fit_options.check_fit_options(options, has_peak)
    if options.paired:
        raise InputError("--paired gives a ratio already, and no efficiency to divide")
    parts = {part: _table_of(part, paths[part], own[part], has_peak) for part in own}
    if has_peak and "signal" not in parts["data"] and not _is_whole(paths["data"]):
        is_counted = parts["mc"].get("background") == "none"
        parts["data"]["simulation"] = is_counted and options.background != "none"
    if options.simulation:
        if "signal" in parts["data"]:
            raise InputError("--simulation gives the signal's shape; name no other")
        templates = _table_of("mc", _with_pattern(options.simulation), own["mc"], has_peak)
        parts["data"]["simulation"] = templates
    name = as_name("scale_factor" if options.name is None else options.name)
    run = {"name": name, "seed": options.seed, "method": "auto", "smooth": False}
    run |= {"vary_shapes": True} if has_peak else {}
    table = {"format": FORMAT, "scenario": "ScaleFactor", RUN: run, **parts}
    return Plan(tomlkit.parse(tomlkit.dumps(table)), Path())


def _options_of(part: str, options: Namespace) -> Namespace:
    """The options as they apply to "data" or to "mc"."""
    found = vars(options) | ({"weights": None} if part == "data" else {})
    for name in APART:
        if (own := getattr(options, f"{part}_{name}")) is None:
            continue
        shared = found[name] or [] if name in ("selection", "define") else None
        if name == "define":  # where its own meaning of a name stands
            taken = {text.partition("=")[0].strip() for text in own}
            shared = [text for text in shared or () if text.partition("=")[0].strip() not in taken]
        found[name] = own if shared is None else [*shared, *own]
    return Namespace(**found)


def _with_pattern(path: str) -> str:
    """A folder stands for its files, in folders below it too."""
    if not Path(path).is_dir():
        return path
    patterns = [f"{glob.escape(path.rstrip('/'))}/**/*{ending}" for ending in _ENDINGS]
    held = [p for p in patterns if glob.glob(p, recursive=True)]  # noqa: PTH207
    if len(held) != 1:
        what = "several kinds" if held else "none"
        raise InputError(
            f"{path}: the folder holds {what} of {', '.join(_ENDINGS)}; give a pattern in quotes"
        )
    return held[0]


def _is_whole(path: str) -> bool:
    """A saved fit or a model file says all about itself."""
    return is_saved_fit(path) or path.lower().endswith(".toml")


def _has_mass(path: str, options: Namespace) -> bool:
    if fit_options.reads_events(options) or _is_whole(path) or path == STANDARD_INPUT:
        return fit_options.has_mass_among_x(options)
    try:
        with silenced():
            return any(map(is_named_as_mass, read(path, **reading_options(options)).axes))
    except InputError:  # which is raised again when the file is read in earnest
        return has_pairs(path)


def _table_of(part: str, path: str, options: Namespace, has_peak: bool) -> dict[str, Any]:
    if is_saved_fit(path):
        return {"fit": path}
    if _is_whole(path):
        table = {k: v for k, v in table_in(Path(path))[1].items() if k not in ("title", RUN)}
        move_paths(table, Path(path).parent, Path())
        return table
    options = fit_options.with_mass_bins(options) if has_peak else options
    source = {"path": path} | reading_options(options)
    source |= {"bins": options.bins} if options.bins else {}
    table: dict[str, Any] = {}  # type: ignore[no-redef]
    if has_peak:
        table = {"scenario": "TagAndProbe"} | fit_options.peak_arguments(options)
        if part == "mc":  # whose probes are counted
            table = {key: table[key] for key in ("scenario", "window") if key in table}
            table["background"] = "none"
        table |= {"mass": options.mass} if options.mass else {}
        if options.x and not options.passed and has_pairs(path):
            table["axes"] = fit_options.axes_of_spectra(options)
            del source["x"], source["bins"]
    elif options.turn_on:
        table = {"scenario": "TurnOn"} | fit_options.curve_arguments(options)
    if (prior := source.pop("prior", None)) is not None:
        table["prior"] = (
            prior if isinstance(prior, str) else {"a": float(prior.a), "b": float(prior.b)}
        )
    return table | ({"of": options.of} if options.of else {}) | {"source": source}
