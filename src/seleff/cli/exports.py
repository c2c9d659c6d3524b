"""The corrections and the ROOT files that the commands write."""

from __future__ import annotations

import math
from argparse import Namespace
from collections.abc import Iterable
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from seleff._errors import InputError, warn
from seleff._validate import as_integer, as_numbers
from seleff.core.quotes import Quote
from seleff.core.scenario import Scenario
from seleff.display.document import Document
from seleff.write.corrections import corrections_in, to_correctionlib
from seleff.write.root_graphs import results_in, to_root
from seleff.write.variations import MOST_REPLICA_VALUES

_REPLICAS = 100


def for_corrections(quote: Quote, scenarios: Iterable[Scenario]) -> Quote:
    """Unless the user chose one, the value that is right on average: a plain ratio, if all have it.

    Of a fit that is the median.
    """
    has_ratio = all(scenario.tally.ratio is not None for scenario in scenarios)
    return replace(quote, point="ratio") if has_ratio and quote.point is None else quote


def check_exports(options: Namespace, correction: Path | None, root: Path | None) -> None:
    """Refuse what could not be written, before any work is spent."""
    as_integer("replicas", options.replicas or 0, 0)
    if options.fill is not None and not math.isfinite(as_numbers("fill", options.fill)):
        raise InputError(f"--fill must be a finite number, got {options.fill}")
    for path, read in ((correction, corrections_in), (root, results_in)):
        if path is not None:
            read(path)


def export(
    document: Document, name: str, options: Namespace, correction: Path | None, root: Path | None
) -> None:
    """Add a result to either file, with the values that its document shows."""
    how: Any = asdict(document.quote) | {"name": name, "fill": options.fill}
    replicas = options.replicas
    if replicas is None:
        draws = (
            math.inf
            if document.fit is None
            else len(document.fit.trace.flat(document.fit.quantity))
        )
        replicas = min(_REPLICAS, draws, MOST_REPLICA_VALUES // document.values.value.size)
    if correction is not None:
        if options.fill is None and (gaps := np.isnan(document.values.value).sum()):
            text = f"the correction raises an error in bins without a measurement (it has {gaps})"
            warn(f"{text}; --fill gives them a value")
        more = {"outside": options.outside, "replicas": replicas, "seed": options.seed}
        to_correctionlib(document.result, correction, **how, **more)
    if root is not None:
        to_root(document.result, root, **how)
