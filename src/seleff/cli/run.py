"""`seleff run`: sample and check each input."""

from __future__ import annotations

import json
from argparse import Namespace
from pathlib import Path
from typing import Any

from seleff import _progress
from seleff._errors import InputError
from seleff._format import printable
from seleff._validate import ONE_SIGMA, as_integer, as_level
from seleff._version import __version__
from seleff.cli.arguments import BAD_INPUT, CHECK_FAILED, OK
from seleff.cli.case import Case
from seleff.cli.terminal import print_cases
from seleff.inference.sampling import as_seed
from seleff.io.model_file import read_model_file
from seleff.io.records import FORMAT, report_record, table_records


def main(options: Namespace) -> int:
    level = ONE_SIGMA if options.level is None else as_level(options.level)
    settings = {
        "seed": as_seed(options.seed),
        "draws": as_integer("draws", options.draws, 4),
        "chains": as_integer("chains", options.chains, 1),
        "method": options.method,
        "sampler": options.sampler,
    }
    # Every input is read before any is compiled, so that mistakes show at once.
    cases = [case for path in options.paths for case in _read(path)]
    ready = [case for case in cases if case.scenario is not None]
    for number, case in enumerate(ready, start=1):
        assert case.scenario is not None
        text = printable(f"{number}/{len(ready)} {case.name} (a new model compiles first)")
        with case.attempt(), _progress.spinner(text, None if len(ready) > 1 else False):
            fit = case.scenario.sample(**settings)
            case.table = fit.summary(level, options.interval)
            case.fit, case.report = fit, fit.check()

    if options.json:
        head = {
            "format": FORMAT,
            "seleff": __version__,
            "level": level,
            "interval": options.interval,
        }
        results = {"ok": _status(cases) == OK, "results": [_record(case) for case in cases]}
        print(json.dumps(head | settings | results, indent=1, allow_nan=False))
    else:
        print_cases(cases, level, options.interval)
    return _status(cases)


def _read(source: str) -> list[Case]:
    path = Path(source)
    case = Case(source, path.stem)
    with case.attempt():
        if path.is_dir():
            files = sorted(
                file
                for file in path.iterdir()
                if file.suffix.lower() == ".toml" and not file.name.startswith(".")
            )
            if not files:
                raise InputError("the folder holds no model files (*.toml)")
            return [case for file in files for case in _read(str(file))]
        model = read_model_file(path)
        case.title, case.scenario = model.title, model.scenario
    return [case]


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
    if case.report is None:
        return record | {"ok": False}
    about = {"title": case.title, "scenario": type(case.scenario).__name__}
    return record | about | report_record(case.report) | {"bins": table_records(case.table)}
