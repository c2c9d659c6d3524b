"""`seleff apply`: a saved result, applied to the events of files."""

from __future__ import annotations

from argparse import Namespace
from pathlib import Path

from seleff._errors import InputError
from seleff.analysis.application import Application
from seleff.analysis.event_files import applied_to_files
from seleff.cli.case import Case
from seleff.cli.reporting import report
from seleff.cli.shared_options import as_definitions, check_output, level_of
from seleff.core.axes import Axis
from seleff.core.quotes import Quote
from seleff.core.scenario import Result
from seleff.display.document import Document
from seleff.readers.model_file import read_model_file
from seleff.readers.model_values import edges_in
from seleff.readers.options import Options
from seleff.write.fits import load


def main(options: Namespace) -> int:
    quote = Quote(level_of(options))
    check_output(options)
    if (options.by is None) != (options.bins is None):
        raise InputError("a histogram needs both --by and --bins")
    axes = [Axis(options.by, edges_in(options.bins))] if options.by else []
    path = Path(options.result)
    result: Result = read_model_file(path).scenario if path.suffix == ".toml" else load(path)
    names = [axis.name for axis in result.axes]
    if not names or len(options.x or names) != len(names):
        raise InputError(f"give a binned result, and one --x for each of its axes; it has {names}")
    reading = Options(
        x=options.x or names,
        weights=options.weights,
        selection=options.selection,
        define=options.define and as_definitions(options.define),
        decimal=options.decimal,
    )
    case = Case(options.paths[0], f"{path.stem}_applied")
    with case.attempt():
        how = options.how, options.objects, axes, options.outside, options.empty, options.seed
        fit = applied_to_files(Application(result, *how), options.paths, reading, options.by)
        case.document = Document(fit, quote)
    return report([case], options, quote, {"seed": options.seed})
