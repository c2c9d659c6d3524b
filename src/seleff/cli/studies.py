"""The commands that run a study."""

from __future__ import annotations

import json
from argparse import Namespace
from functools import partial
from typing import Any

from seleff import plot, studies
from seleff._errors import InputError
from seleff._files import replacing_together
from seleff._format import printable
from seleff.cli.arguments import BAD_INPUT, CHECK_FAILED, CONDITIONS, OK
from seleff.cli.case import Case
from seleff.cli.entry import complain
from seleff.cli.figures import drawing, figure_of, write_figure
from seleff.cli.shared_options import (
    as_prior_argument,
    level_of,
    output_folder,
    read_scenario,
    reading_options,
    workers_of,
)
from seleff.display.records import FORMAT, plain, table_records
from seleff.display.terminal import print_table
from seleff.write.summaries import write_csv

_LEGENDS = {
    "validity": "Shares of experiments. good: the CDFs within 0.02. undefined: no Beta exists. "
    "tail off: that, or a tail of the interval is off by 5 points.",
    "intrinsic_approximations": "Errors over all outcomes, in half widths of the exact interval. "
    "inner: the worst where at least five events pass and five fail.",
    "sensitivity": "shift: of the median or an end, in half widths of the interval as given.",
    "calibration": "p value: that the truth's ranks among the draws are uniform.",
    "coverage": "coverage: the share of intervals that hold the truth, with its binomial error.",
}


def main(options: Namespace) -> int:
    workers, folder = workers_of(options), output_folder(options)
    case = Case(getattr(options, "path", options.command), options.command)
    with case.attempt(), workers as pool:
        study = _study(options, pool)
    if case.error:
        return BAD_INPUT
    for text in case.warnings:
        complain(f"warning: {text}")

    if options.json:
        about = {name: getattr(study, name) for name in ("kind", "verdict", "seed", "failures")}
        record = {"format": FORMAT, **plain(about), "table": table_records(study.table)}
        print(json.dumps(record, indent=1, allow_nan=False))
    else:
        print_table(study.table)
        print(f"\n{_LEGENDS[study.kind]}\n{printable(study.closing())}")
    if folder:
        table, picture = (folder / f"{study.kind}.{suffix}" for suffix in ("csv", "png"))
        with replacing_together(folder) as scratch, drawing():
            write_csv(study.table, scratch / table.name)
            write_figure(figure_of(partial(plot.study, study)), scratch / picture.name)
        if not options.json:
            print(printable(f"Wrote {table} and {picture}."))
    return CHECK_FAILED if study.details.get("calibrated") is False else OK


def _study(options: Namespace, executor: Any) -> studies.Study:
    common = {"seed": options.seed, "executor": executor}
    if options.command == "sensitivity":
        priors = {text: as_prior_argument(text) for text in options.priors}
        return studies.sensitivity(
            read_scenario(options.path, reading_options(options))[1], priors, **common
        )
    common["replicates"] = options.replicates
    if options.command == "calibration":
        return studies.calibration(
            read_scenario(options.path, reading_options(options))[1], **common
        )

    given = {name: getattr(options, name) for name in CONDITIONS if getattr(options, name)}
    conditions: dict[str, Any] = {
        name: [_number_or_word(text) for text in texts] for name, texts in given.items()
    }
    if options.command == "coverage":
        return studies.coverage(options.scenario, level_of(options), **common, **conditions)
    if options.scenario != "intrinsic":
        return studies.validity(options.scenario, **common, **conditions)
    if set(conditions) - {"events"}:
        raise InputError("the intrinsic approximations depend on --events alone")
    return studies.intrinsic_approximations(**conditions, executor=executor)


def _number_or_word(text: str) -> Any:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return text
