"""Documents as plain values that strict JSON can hold."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from seleff._typing import Shape
from seleff._version import __version__
from seleff.core.notices import Notice
from seleff.core.quotes import Quote
from seleff.core.scenario import Scenario
from seleff.core.steps import Steps
from seleff.display.document import Document

#: The version of the JSON layout.
FORMAT = 1
#: The parts of a report that the summary does not hold.
_OF_REPORT = (
    *("ok", "converged", "agreement", "problems", "notes", "divergences", "bfmi", "p_value"),
    *("pull", "pull_limit", "distance", "kept", "variance_shares"),
)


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


def _steps(steps: Steps) -> list[dict[str, Any]]:
    """One mapping for each step of each sample."""
    return [
        {"sample": sample, "step": step} | {n: v[j, i] for n, v in steps.columns.items()}
        for i, sample in enumerate(steps.samples)
        for j, step in enumerate(steps.names)
    ]


def _provenance(scenario: Scenario) -> dict[str, Any]:
    """What was read, with that of each part under its name."""
    parts = {name: _provenance(part) for name, part in scenario.parts.items()}
    own = {**scenario.provenance, **({"dropped": scenario.dropped} if scenario.dropped else {})}
    return {name: plain(value) for name, value in (own | parts).items() if value != {}}


def _notice(notice: Notice, shape: Shape) -> dict[str, Any]:
    """A notice, with its bins numbered as the rows of the summary, and the first one's words."""
    rows = np.flatnonzero(np.broadcast_to(notice.flags, shape))
    text, remedy = notice.text_and_remedy(np.unravel_index(rows[0], shape))
    return {
        "kind": notice.kind,
        "bins": rows,
        "parts": notice.parts,
        "text": text,
        "remedy": remedy,
    }


def head(quote: Quote) -> dict[str, Any]:
    """What a file of one result or of several starts with."""
    how = {"level": quote.level, "interval": quote.interval, "point": quote.estimator}
    return {"format": FORMAT, "seleff": __version__, **how}


def record(document: Document) -> dict[str, Any]:
    """All that a document holds."""
    scenario, fit = document.scenario, document.fit
    found: dict[str, Any] = {"scenario": document.kind, "origin": scenario.origin}
    found |= {"point": document.estimator, "ok": not document.failures}
    found["cautions"] = [text for label, text in document.remarks if label == "caution"]
    found["notices"] = [_notice(notice, scenario.bin_shape) for notice in document.notices]
    found["provenance"] = _provenance(scenario)
    if fit is not None:
        found |= {"seed": fit.seed} | {name: getattr(document.report, name) for name in _OF_REPORT}
    if document.steps is not None:
        found["steps"] = _steps(document.steps)
    parameters = [] if document.parameters is None else table_records(document.parameters)
    whole: dict[str, Any] = plain(found)
    return whole | {"parameters": parameters, "bins": table_records(document.summary)}
