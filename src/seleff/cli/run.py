"""`seleff run`: sample and check each input."""

from __future__ import annotations

import json
from argparse import Namespace
from typing import Any

from seleff import _progress
from seleff._errors import InputError
from seleff._format import printable
from seleff._validate import as_integer
from seleff._version import __version__
from seleff.cli.arguments import BAD_INPUT, CHECK_FAILED, OK
from seleff.cli.case import Case
from seleff.cli.inputs import level_of, output_folder, read_scenario
from seleff.cli.terminal import print_cases
from seleff.inference.sampling import as_seed
from seleff.read.sources import split_key
from seleff.write.exports import measured_table, parameter_table
from seleff.write.points import check_interval
from seleff.write.records import FORMAT, report_record, table_records


def main(options: Namespace) -> int:
    level, interval = level_of(options), options.interval
    settings = {
        "seed": as_seed(options.seed),
        "draws": as_integer("draws", options.draws, 4),
        "chains": as_integer("chains", options.chains, 1),
        "method": options.method,
        "sampler": options.sampler,
    }
    # Every input is read before any is compiled, so that mistakes show at once.
    cases = [case for path in options.paths for case in _read(path, options)]
    _name_apart(cases)
    ready = [case for case in cases if not case.error]
    folder = output_folder(options) if ready else None
    for number, case in enumerate(ready, start=1):
        assert case.scenario is not None
        text = printable(f"{number}/{len(ready)} {case.name} (a new model compiles first)")
        with case.attempt(), _progress.spinner(text, None if len(ready) > 1 else False):
            fit = case.scenario.sample(**settings)
            case.table = measured_table(fit, level, interval)
            case.parameters = parameter_table(fit, level, interval)
            case.fit, case.report = fit, fit.check()
            if folder:
                from seleff.cli.page import write_case

                write_case(case, folder, case.name, level, interval)

    if options.json:
        head = {"format": FORMAT, "seleff": __version__, "level": level, "interval": interval}
        results = {"ok": _status(cases) == OK, "results": [_record(case) for case in cases]}
        settings["sampler"] = options.sampler if options.method == "nuts" else None
        print(json.dumps(head | settings | results, indent=1, allow_nan=False))
    else:
        print_cases(cases, level, interval)
    if folder:
        from seleff.cli.page import write_page

        page = write_page(cases, folder, level, interval)
        if not options.json:
            print(printable(f"Wrote {page}, with each case's fit, table and plots beside it."))
    return _status(cases)


def _read(source: str, options: Namespace) -> list[Case]:
    path, key = split_key(source)
    case = Case(source, "_".join([path.stem, *filter(None, [key])]).replace("/", "_"))
    with case.attempt():
        if path.is_dir():
            files = sorted(
                file
                for file in path.iterdir()
                if file.suffix.lower() == ".toml" and not file.name.startswith(".")
            )
            if not files:
                raise InputError(
                    "the folder holds no model files (*.toml); name data files one by one"
                )
            return [case for file in files for case in _read(str(file), options)]
        case.title, case.scenario = read_scenario(source, options)
        check_interval(case.scenario, options.interval)
    return [case]


def _name_apart(cases: list[Case]) -> None:
    """Cases of one name would overwrite each other's files."""
    taken: set[str] = set()
    for case in cases:
        first, copy = case.name, 1
        while case.name.casefold() in taken:
            copy += 1
            case.name = f"{first}_{copy}"
        taken.add(case.name.casefold())


def _status(cases: list[Case]) -> int:
    if any(case.error for case in cases):
        return BAD_INPUT
    return OK if all(case.report for case in cases) else CHECK_FAILED


def _record(case: Case) -> dict[str, Any]:
    record = {
        "path": case.source,
        "name": case.name,
        "error": case.error,
        "warnings": case.warnings,
    }
    if case.report is None or case.scenario is None:
        return record | {"ok": False}
    about = {
        "title": case.title,
        "scenario": type(case.scenario).__name__,
        "origin": case.scenario.origin,
    }
    tables = {"parameters": table_records(case.parameters), "bins": table_records(case.table)}
    return record | about | report_record(case.report) | tables
