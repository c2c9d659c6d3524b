"""The steps of `seleff scale-factor`, in their order."""

from __future__ import annotations

import math
import shlex
import tempfile
from argparse import Namespace
from contextlib import ExitStack, nullcontext
from functools import partial
from pathlib import Path

from seleff._errors import InputError
from seleff._wording import naming_flags
from seleff.cli.case import Case
from seleff.cli.entry import complain
from seleff.cli.exports import check_exports, for_corrections
from seleff.cli.reporting import report
from seleff.cli.scale_factor import files
from seleff.cli.scale_factor.measurement import Measurement, measure, read_parts
from seleff.cli.scale_factor.plan_file import Plan, is_plan, move_paths
from seleff.cli.scale_factor.planning import planned
from seleff.cli.shared_options import check_output, level_of, sampling_settings, workers_of
from seleff.core.quotes import Quote, check_interval, scenario_in
from seleff.display.document import Document
from seleff.readers.model_file import RUN, Sources
from seleff.scenarios import ScaleFactor


def main(options: Namespace) -> int:
    plan, options = planned(options)
    quote = Quote(level_of(options), options.interval, options.point)
    settings = sampling_settings(options, "auto")
    _check_files(plan, options)
    is_kept = bool(options.out or options.checkpoint)
    case, found = Case(str(plan.path or ""), options.name), None
    with case.attempt(), ExitStack() as stack:
        pool = stack.enter_context(workers_of(options))
        with naming_flags(()) if plan.path else nullcontext():  # its keys are no flags
            parts = read_parts(plan.table, Sources(plan.folder, pool))
        check_interval(ScaleFactor(**parts), quote.interval)
        if any(scenario_in(part).extras.mass_bins for part in parts.values()):
            options.checkpoint = _checkpoint(plan, options, stack)
        try:
            found = measure(parts, options, settings, pool)
        except KeyboardInterrupt:
            if is_kept and options.checkpoint and Path(options.checkpoint).exists():
                complain(f"the finished bins are in {options.checkpoint}; the same command goes on")
            raise
        quote = for_corrections(quote, [scenario_in(found.result)])
        case.title = str(plan.table.get("title", ""))
        case.document = Document(
            found.result, quote, case.title or "Data over simulation", judges_beta=options.compare
        )
        _ = case.document.summary, case.document.tables(1)
    if found is None or case.document is None:
        return report([case], options, quote, settings)
    write = partial(files.write_all, case, found, plan, options)
    return report([case], options, quote, settings, write, _closing(found, options))


def _check_files(plan: Plan, options: Namespace) -> None:
    """Refuse, before any work is spent, to replace what an earlier run did not write."""
    check_output(options)
    if options.out is None:
        check_exports(options, None, None)
        return
    correction, root, model = files.named(Path(options.out), options.name)
    check_exports(options, correction, root)
    is_own = plan.path is not None and model.exists() and model.samefile(plan.path)
    if model.exists() and not (is_own or is_plan(model)):
        raise InputError(f"cannot write {model}: it is another model file; choose another --name")


def _checkpoint(plan: Plan, options: Namespace, stack: ExitStack) -> Path:
    """The folder that keeps each finished bin. The model file names it."""
    if options.checkpoint is not None:
        return Path(options.checkpoint)
    if options.out is None:
        return Path(stack.enter_context(tempfile.TemporaryDirectory()))
    entry = {"checkpoint": str(folder := Path(options.out) / f"{options.name}.bins")}
    move_paths(entry, Path(), plan.folder)
    plan.document[RUN].update(entry)
    return folder


def _closing(found: Measurement, options: Namespace) -> list[str]:
    if options.out is None:
        return ["With --out DIR, this writes the correction and a page to review it."]
    correction, root, model = files.named(Path(options.out), options.name)
    lines = [f"Wrote the correction {correction}, and {root}."]
    peaks = [part for part in found.parts.values() if files.has_spectra(part)]
    if (
        bins := sum(math.prod(part.bin_shape) for part in peaks)
    ) > found.fitted and options.checkpoint:
        lines.append(
            f"Fitted {found.fitted} of {bins} bins; the rest were in {options.checkpoint}."
        )
    what = (
        "To change a bin's shapes, edit the model file and run" if peaks else "To repeat this, run"
    )
    return [*lines, f"{what}: seleff scale-factor {shlex.quote(str(model))}"]
