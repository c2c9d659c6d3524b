"""`seleff run`: measure each input, and check the answer."""

from __future__ import annotations

import re
from argparse import Namespace
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

from seleff import _progress
from seleff._errors import InputError
from seleff._format import printable
from seleff._wording import argument
from seleff.cli.arguments import parser
from seleff.cli.case import Case
from seleff.cli.exports import check_exports, export, for_corrections
from seleff.cli.fit_options import (
    axes_of_spectra,
    check_fit_options,
    curve_arguments,
    peak_arguments,
    with_mass_bins,
)
from seleff.cli.precompile import compiling_ahead
from seleff.cli.reporting import has_summary, report
from seleff.cli.scale_factor.plan_file import is_plan
from seleff.cli.shared_options import (
    as_name,
    check_output,
    is_saved_fit,
    level_of,
    output_folder,
    read_scenario,
    reading_options,
    sampling_settings,
    workers_of,
)
from seleff.core.quotes import Quote, check_interval
from seleff.display.document import Document
from seleff.readers.any_file import keys_in
from seleff.readers.extra_axis import cells
from seleff.readers.model_values import as_axis
from seleff.readers.options import listed
from seleff.readers.root.spectra import holds_spectra, read_spectra
from seleff.readers.sources import expanded, joined, split_key
from seleff.scenarios import Scenario, TagAndProbe, TurnOn
from seleff.scenarios.tag_and_probe.shapes import DEFAULTS
from seleff.write.fits import load


def main(options: Namespace) -> int:
    if len(options.paths) == 1 and is_plan(options.paths[0]):
        from seleff.cli.scale_factor import command

        return command.main(parser().parse_args(["scale-factor", *options.words[1:]]))
    quote = Quote(level_of(options), options.interval, options.point)
    settings = sampling_settings(options, "nuts")
    # Every input is read before any is compiled, so that mistakes show at once.
    check_output(options)
    files = _files_to_export(options)
    check_fit_options(options, bool(options.tag_and_probe))
    options = with_mass_bins(options) if options.tag_and_probe else options
    given = reading_options(options)
    with workers_of(options) as pool:
        groups = [options.paths] if options.merge else [[path] for path in options.paths]
        cases = [case for paths in groups for case in _read(paths, given, options, pool)]
    _name_apart(cases, options.name)
    ready = [case for case in cases if not case.error]
    if any(files):
        quote = for_corrections(quote, (case.scenario for case in ready if case.scenario))
    sampled = [case for case in ready if _is_sampled(case, options)]
    compiles = settings["method"] in ("nuts", "auto") and options.sampler == "nutpie"
    with compiling_ahead([case.scenario for case in sampled if case.scenario and compiles]):
        for number, case in enumerate(ready, start=1):
            text = printable(f"{number}/{len(ready)} {case.name}")
            with case.attempt(), _progress.spinner(text, None if len(ready) > 1 else False):
                how = settings if _is_sampled(case, options) else None
                case.document = _document(case, how, quote, options)
                if any(files):
                    export(case.document, case.name, options, *files)
    settings["sampler"] = options.sampler if settings["method"] in ("nuts", "auto") else None
    if ready and all(case.saved is not None for case in ready):  # which have settings of their own
        settings = dict.fromkeys(settings)
    wrote = [f"Wrote {file}." for file in files if file and any(c.document for c in cases)]
    return report(cases, options, quote, settings, closing=wrote)


def _files_to_export(options: Namespace) -> tuple[Path | None, Path | None]:
    correction, root = (Path(name) if name else None for name in (options.correction, options.root))
    for name in sorted({"outside", "fill", "replicas"} & getattr(options, "given", set())):
        if not (correction or (root and name == "fill")):
            raise InputError(f"{argument(name)} belongs to a correction; give --correction FILE")
    for file in filter(None, (correction, root)):
        is_in_output = options.out and file.parent.resolve() == Path(options.out).resolve()
        if not (file.parent.is_dir() or is_in_output):
            raise InputError(f"cannot write {file}: there is no folder {file.parent}")
    check_exports(options, correction, root)
    if correction or root:
        output_folder(options)
    return correction, root


def _is_sampled(case: Case, options: Namespace) -> bool:
    """A cutflow's table needs no draws, so it has none unless something else is asked for."""
    wants_more = options.method or options.json or options.out or options.compare
    has_steps = case.scenario is not None and case.scenario.extras.steps is not None
    is_table = has_steps and not case.is_model_file and not wants_more
    return options.method != "exact" and not is_table and case.saved is None


def _document(
    case: Case, settings: dict[str, Any] | None, quote: Quote, options: Namespace
) -> Document:
    """Sample the case, and work out what will be shown while an error concerns it alone."""
    assert case.scenario is not None
    result = (
        (case.scenario if case.saved is None else case.saved)
        if settings is None
        else case.scenario.sample(**settings, checkpoint=options.checkpoint)
    )
    document = Document(result, quote, case.title * (case.title != case.name))
    document.tables(1)
    if has_summary(document, options):
        _ = document.summary, document.parameters
    return document


def _read(
    paths: list[str], given: dict[str, Any], options: Namespace, pool: Executor | None
) -> list[Case]:
    """The case of paths that are added up; or those of a folder, or of all keys."""
    file, key = split_key(paths[0])
    stem = "stdin" if file == "-" else Path(file).stem if len(paths) == 1 else "merged"
    name = "_".join([re.sub(r"[*?]+", "all", stem), *filter(None, [key])])
    case = Case(paths[0], re.sub(r'[/\\:*?"<>|]', "_", name)[:150])
    with case.attempt():
        paths = [one for path in paths for one in _in_folder(path)]
        if Path(file).is_dir() and not options.merge:
            return [case for path in paths for case in _read([path], given, options, pool)]
        if key == "*":
            files = [split_key(source)[0] for source in expanded(paths)]
            groups = [[joined(file, key) for file in files] for key in keys_in(files)]
            return [case for group in groups for case in _read(group, given, options, pool)]
        sources = paths[0] if len(paths) == 1 else paths
        if is_saved_fit(paths[0]):
            if len(paths) > 1 or given or options.tag_and_probe or options.turn_on:
                raise InputError("a saved fit is shown as it is, and not read or fitted again")
            case.saved = load(paths[0])
            case.scenario = case.saved.scenario
        else:
            case.title, case.scenario = _scenario(sources, given, options, pool)
        if case.scenario.extras.steps is None:
            check_interval(case.scenario, options.interval)
    return [case]


def _scenario(
    sources: Any, given: dict[str, Any], options: Namespace, pool: Executor | None
) -> tuple[str, Scenario]:
    """What was read, or the curve or the peak that is fitted to it."""
    prior = {"prior": given["prior"]} if "prior" in given else {}
    if options.tag_and_probe:
        peak = prior | {"signal": DEFAULTS["signal"]} | peak_arguments(options)
        if options.simulation:
            peak["simulation"] = _spectra(
                options.simulation, given, options, pool, background="none"
            )
        return "", _spectra(sources, given, options, pool, **peak)
    title, scenario = read_scenario(sources, given, pool)
    if options.turn_on and len(scenario.axes) != 1:
        raise InputError(
            "--turn-on needs one axis of bins; for events, give one --x with its --bins"
        )
    if options.turn_on:
        return title, TurnOn.from_scenario(scenario, **curve_arguments(options), **prior)
    return title, scenario.replace(of=options.of) if options.of else scenario


def _spectra(
    sources: Any, given: dict[str, Any], options: Namespace, pool: Executor | None, **peak: Any
) -> TagAndProbe:
    if given.keys() <= {"prior", "x", "bins"} and holds_spectra(listed(sources)):
        axes = list(map(as_axis, axes_of_spectra(options))) or None
        return read_spectra(sources, mass=options.mass, axes=axes, **peak)
    counts = cells(lambda: read_scenario(sources, given, pool)[1])
    return TagAndProbe.from_scenario(counts, mass=options.mass, **peak)


def _in_folder(path: str) -> list[str]:
    """A folder's model files; any other path as it is."""
    if not Path(split_key(path)[0]).is_dir():
        return [path]
    files = [f for f in Path(path).iterdir() if f.suffix.lower() == ".toml" and f.name[0] != "."]
    if not files:
        raise InputError("the folder holds no model files (*.toml); name data files one by one")
    return sorted(map(str, files))


def _name_apart(cases: list[Case], name: str | None) -> None:
    """Cases of one name would overwrite each other's files."""
    if name is not None and len(cases) > 1:
        raise InputError(f"--name is that of one result, but there are {len(cases)}")
    cases[0].name = cases[0].name if name is None else as_name(name)
    taken: set[str] = set()
    for case in cases:
        first, copy = case.name, 1
        while case.name.casefold() in taken:
            copy += 1
            case.name = f"{first}_{copy}"
        taken.add(case.name.casefold())
