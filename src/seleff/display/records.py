"""Results as plain values that strict JSON can hold."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from seleff.core.quotes import Quote
from seleff.core.report import Report
from seleff.scenarios import Cutflow, Scenario

#: The version of the JSON layout.
FORMAT = 1


def plain(value: Any) -> Any:
    """Lists, numbers and text. NaN becomes null, and an infinity the text "inf" or "-inf"."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value


def table_records(table: Any) -> Any:
    """One mapping for each row of a pandas table."""
    return plain(table.to_dict(orient="records"))


def step_records(cutflow: Cutflow, quote: Quote) -> Any:
    """One mapping for each step of each sample."""
    steps = cutflow._table(quote)
    return [
        {"sample": sample, "step": step} | {n: plain(v[j, i]) for n, v in steps.columns.items()}
        for i, sample in enumerate(steps.samples)
        for j, step in enumerate(steps.names)
    ]


def provenance_record(scenario: Scenario) -> dict[str, Any]:
    """What was read, with that of each part under its name."""
    parts = {name: provenance_record(part) for name, part in scenario.parts.items()}
    own = {**scenario.provenance, **({"dropped": scenario.dropped} if scenario.dropped else {})}
    return {name: plain(value) for name, value in (own | parts).items() if value != {}}


def report_record(report: Report) -> dict[str, Any]:
    """The parts of a report that the summary table does not hold."""
    names = ("ok", "converged", "agreement", "problems", "notes", "divergences", "bfmi", "p_value")
    more = ("pull", "pull_limit", "distance", "kept", "variance_shares", "cautions")
    return {name: plain(getattr(report, name)) for name in (*names, *more)}
