"""The end of a command that has results: its files, what it prints, and its exit status."""

from __future__ import annotations

import json
from argparse import Namespace
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from seleff._files import WriteError
from seleff._format import printable
from seleff.cli.arguments import BAD_INPUT, CHECK_FAILED, OK
from seleff.cli.case import Case
from seleff.cli.shared_options import output_folder
from seleff.core.quotes import Quote
from seleff.display import records, terminal
from seleff.display.document import Document


def report(
    cases: list[Case],
    options: Namespace,
    quote: Quote,
    settings: Mapping[str, Any],
    write: Callable[[Path], Path] | None = None,
    closing: Sequence[str] = (),
) -> int:
    """Write and print the results, and return the exit status.

    `settings` go into the JSON. `write` fills the folder of --out in place of the usual files, and
    returns its page. The `closing` lines are printed last.
    """
    page, unwritten = None, None
    # The files come before any output, which may be cut off.
    if any(case.document for case in cases) and (folder := output_folder(options)):
        from seleff.cli.page import write_all

        try:
            page = write(folder) if write else write_all(cases, folder)
        except WriteError as error:
            unwritten = error

    if options.json:
        results = {
            "ok": _status(cases) == OK and not unwritten,
            "results": list(map(_record, cases)),
        }
        print(json.dumps(records.head(quote) | {**settings} | results, indent=1, allow_nan=False))
    else:
        _print(cases, options)
        if page:
            beside = ", with the tables and plots beside it" * any(case.pictures for case in cases)
            print(printable(f"Wrote {page}{beside}."))
        for line in closing if not unwritten else ():
            print(printable(line))
    if unwritten:
        raise unwritten
    return _status(cases)


def has_summary(document: Document, options: Namespace) -> bool:
    """An exact result is printed without its summary, which would take longer than it does."""
    return bool(document.fit is not None or options.json or options.out or options.compare)


def _most_bins(options: Namespace) -> int | None:
    return None if options.all_bins else terminal.MOST_BINS


def _print(cases: list[Case], options: Namespace) -> None:
    screen, done = terminal.console(), [(c, c.document) for c in cases if c.document]
    for case, document in done:
        compare = options.compare or (case.is_model_file and has_summary(document, options))
        terminal.print_document(screen, case.name, document, _most_bins(options), compare)
    methods = {case.name: document.method for case, document in done}
    if len(set(methods.values())) == 1:
        screen.print(f"Each result is {done[0][1].method}.")
    else:
        screen.print(
            "\n".join(printable(f"{name} is {how}.") for name, how in methods.items()),
            end="\n" * bool(done),
        )
    reports = [document.report for _, document in done if document.report is not None]
    if len(cases) > 1 and reports:
        screen.print(terminal.closing(reports, len(cases) - len(done)))


def _status(cases: list[Case]) -> int:
    if any(case.error for case in cases):
        return BAD_INPUT
    return CHECK_FAILED if any(case.has_failed for case in cases) else OK


def _record(case: Case) -> dict[str, Any]:
    about = {"path": case.source, "name": case.name, "error": case.error, "warnings": case.warnings}
    if case.document is None:
        return about | {"ok": False}
    return about | {"title": case.title} | records.record(case.document)
