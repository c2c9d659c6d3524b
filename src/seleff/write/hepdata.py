"""Results as a submission to HEPData."""

from __future__ import annotations

import re
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from seleff._errors import InputError, warn
from seleff._files import replacing, replacing_together, writing
from seleff._lazy import yaml
from seleff._typing import Array
from seleff._validate import ONE_SIGMA
from seleff.core.axes import Axis
from seleff.core.quotes import Point, Quote
from seleff.core.scenario import Result
from seleff.core.summary import bins_are_correlated, unconstrained
from seleff.display.document import Document
from seleff.intervals.methods import Method

_SUBMISSION = "submission.yaml"
_OBSERVABLES = {"efficiency": "EFF", "yield": "N"}
#: Correlations are written for up to so many bins, as their table grows with the square.
_MOST_CORRELATED = 100


def to_hepdata(
    result: Result,
    folder: str | PathLike[str],
    level: float = ONE_SIGMA,
    interval: Method = "central",
    *,
    name: str | None = None,
    description: str = "",
    point: Point | None = None,
) -> None:
    """Write a table of a HEPData submission, with asymmetric errors and any `systematic` apart.

    A bin without a measurement has the value ``-``. The correlations of up to 100 bins get a second
    table. Other tables of a submission that the folder already holds are kept.

    Parameters
    ----------
    result
        A fit, or a scenario that has an exact answer.
    folder
        It gets ``submission.yaml`` and a file for the table. Upload it as an archive.
    level, interval, point
        As for `to_correctionlib`.
    name
        The table's name, of up to 50 characters; by default "efficiency" or "scale_factor".
    description
        The start of its caption. The method and any cautions follow.
    """
    document, folder = Document(result, Quote(level, interval, point)), Path(folder)
    is_named, name = name is not None, document.scenario.quantity if name is None else name
    if not isinstance(name, str) or not 0 < len(name) <= 50:
        raise InputError(f"a table's name is a text of 1 to 50 characters, got {name!r:.80}")
    tables = {name: (_caption(document, description), _values(document))}
    if _has_correlations(document):
        caption = f"The correlation of the statistical errors of {name}, by the rows of that table."
        tables[f"{name} correlation"] = caption, _correlations(document)
    entries = _held_in(folder / _SUBMISSION)
    document.warn_of_failures()
    if not is_named and any(entry.get("name") == name for entry in entries):
        warn(f"{folder} held a table {name!r}, which is now replaced; name= keeps several apart")
    earlier = {e["name"]: e for e in entries if e.get("name") in (name, f"{name} correlation")}
    entries = [e for e in entries if e.get("name") not in earlier.keys() - tables.keys()]
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
    with replacing_together(folder) as scratch:
        for title, (caption, table) in tables.items():
            if title not in earlier:
                entries.append(_new_entry(title, document.scenario.quantity, entries, folder))
            entry = earlier.get(title, entries[-1])  # which may hold keywords of the user's
            entry["description"] = caption
            _write([table], scratch / entry["data_file"])
        _write(entries, scratch / _SUBMISSION)
    for title in earlier.keys() - tables.keys():
        (folder / earlier[title]["data_file"]).unlink(missing_ok=True)


def _new_entry(
    title: str, quantity: str, entries: list[dict[str, Any]], folder: Path
) -> dict[str, Any]:
    taken = {_SUBMISSION, *(str(entry.get("data_file")).casefold() for entry in entries)}
    stem = re.sub(r"[^a-z0-9]+", "_", title.lower()).strip("_") or "table"
    while f"{stem}.yaml" in taken or (folder / f"{stem}.yaml").exists():
        stem += "_"
    keywords = [{"name": "observables", "values": [_OBSERVABLES.get(quantity, "RATIO")]}]
    return {"name": title, "description": "", "keywords": keywords, "data_file": f"{stem}.yaml"}


def _caption(document: Document, description: str) -> str:
    applied = document.scenario.provenance.get("applied", "")
    sentences = [
        description.rstrip(". "),
        applied and f"This is {applied}",
        f"Each value is {document.method}",
    ]
    if np.isnan(_shown(document)).any():
        sentences.append("A dash marks a bin without a measurement")
    if bins_are_correlated(document.scenario):
        sentences.append("The bins are statistically correlated")
    return ". ".join([*filter(None, sentences), *document.captions, *document.marked_bins]) + "."


def _shown(document: Document) -> Array:
    return np.where(unconstrained(document.scenario), np.nan, document.values.value).ravel()


def _values(document: Document) -> dict[str, Any]:
    scenario, found, cells = document.scenario, document.values, list[dict[str, Any]]()
    for i, value in enumerate(_shown(document).tolist()):
        ends = {"plus": found.high.flat[i] - value, "minus": found.low.flat[i] - value}
        errors: list[Any] = [{"asymerror": {k: float(v) for k, v in ends.items()}, "label": "stat"}]
        if scenario.systematic is not None:
            errors.append(
                {"symerror": float(np.ravel(scenario.systematic)[i]), "label": "sys,shapes"}
            )
        cells.append({"value": "-"} if np.isnan(value) else {"value": value})
        if any(abs(v) > 0 for v in ends.values()):  # HEPData refuses errors that are all zero
            cells[-1]["errors"] = errors
    places = np.indices(scenario.bin_shape).reshape(len(scenario.axes), len(cells))
    across = [
        _column(axis.title, [_place(axis, i) for i in index])
        for axis, index in zip(scenario.axes, places, strict=True)
    ]
    along = _column(scenario.quantity.replace("_", " ").capitalize(), cells)
    return {"independent_variables": across, "dependent_variables": [along]}


def _has_correlations(document: Document) -> bool:
    is_small = document.values.value.size <= _MOST_CORRELATED
    return is_small and document.fit is not None and bins_are_correlated(document.scenario)


def _correlations(document: Document) -> dict[str, Any]:
    assert document.fit is not None
    with np.errstate(invalid="ignore", divide="ignore"):
        matrix = document.fit.correlation() + 0 * np.add.outer(*[_shown(document)] * 2)
    numbers = (np.indices(matrix.shape).reshape(2, -1) + 1).tolist()
    titles = zip(("First bin", "Second bin"), numbers, strict=True)
    cells = [{"value": "-" if np.isnan(v) else round(v, 3)} for v in matrix.ravel().tolist()]
    return {
        "independent_variables": [_column(t, [{"value": n} for n in each]) for t, each in titles],
        "dependent_variables": [_column("Correlation", cells)],
    }


def _column(title: str, values: list[dict[str, Any]]) -> dict[str, Any]:
    """Units in brackets at the end of a title, as in "pT [GeV]", stand apart."""
    parts = re.fullmatch(r"(?P<name>.+?)\s+\[(?P<units>[^\[\]]+)\]", title)
    return {"header": parts.groupdict() if parts else {"name": title}, "values": values}


def _place(axis: Axis, i: int) -> dict[str, Any]:
    if axis.edges is None:  # HEPData refuses a text that reads as a range of numbers
        label = axis.values[i].item()
        is_range = isinstance(label, str) and re.fullmatch(
            r"[+-]?\d[\d.eE+\s-]*-[\d.eE+\s-]+", label
        )
        return {"value": f"({label})" if is_range else label}
    low, high = axis.edges[i : i + 2].tolist()
    return {"value": "all"} if np.isinf([low, high]).all() else {"low": low, "high": high}


def _held_in(path: Path) -> list[dict[str, Any]]:
    """The entries of an existing submission, which may be the user's only copy."""
    if not path.is_file():
        return []
    try:
        entries = [entry for entry in yaml.safe_load_all(path.read_bytes()) if entry is not None]
    except (yaml.YAMLError, OSError, RecursionError):
        entries = [None]
    for entry in entries:
        file = isinstance(entry, dict) and str(
            entry.get("data_file", "" if "name" in entry else "-")
        )
        if not file or Path(file).name != file:
            raise InputError(
                f"cannot write {path}: it exists and is no HEPData submission with a file for each "
                "table, so it is left as it is; choose a new folder"
            )
    return entries


def _write(documents: list[Any], path: Path) -> None:
    with replacing(path) as scratch:
        text = yaml.safe_dump_all(
            documents, sort_keys=False, allow_unicode=True, default_flow_style=None
        )
        scratch.write_text(text, encoding="utf-8")
