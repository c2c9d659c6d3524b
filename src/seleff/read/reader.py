"""`read`: any file that holds a scenario."""

from __future__ import annotations

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any, Literal

from seleff._errors import InputError
from seleff.distributions.priors import PriorLike
from seleff.read.model_file import read_model_file
from seleff.read.options import Options
from seleff.read.sources import read_data
from seleff.read.text import reading
from seleff.scenarios import Scenario


def read(
    path: str | PathLike[str],
    *,
    passed: str | None = None,
    total: str | None = None,
    x: str | Sequence[str] | None = None,
    bins: Any = None,
    weights: str | None = None,
    selection: str | None = None,
    flow: bool = False,
    prior: PriorLike | None = None,
    decimal: Literal[".", ","] | None = None,
    infer_split: bool = True,
) -> Scenario:
    """The scenario in a model file, a ROOT file, or a CSV or TSV table.

    Parameters
    ----------
    path
        ``"model.toml"``, ``"table.csv"``, or ``"file.root:key"``. The key names a `TEfficiency`,
        a tree, a cutflow histogram, or two histograms as ``passed,total``.
    passed, total
        Columns, or histograms, where the usual names do not do. For events, `passed` is a column
        or branch of booleans, or a condition such as ``"pt > 30 & abs(eta) < 2.4 & !veto"``.
    x, bins
        For events, one to three binning variables and the edges of each. For a table of counts,
        `x` names the columns that label the bins.
    weights
        The column or branch of the events' weights. A table's column ``weight`` is used unasked;
        ``weights=""`` ignores it.
    selection
        A condition that events, or rows, must meet to count at all.
    flow
        Whether to include underflow and overflow bins.
    prior
        As for `Binomial`; by default a `TEfficiency`'s own, or else Jeffreys's.
    decimal
        A table's decimal mark, needed only where it is ambiguous.
    infer_split
        For weights of both signs, as for `SignedWeights`. Signs are random unless you fixed their
        numbers beforehand.
    """
    if not isinstance(path, str | PathLike):
        raise InputError(
            f"read takes one file's path, got {type(path).__name__}; for data in memory use "
            "seleff.from_events or a scenario, and for several files add the results with +"
        )
    options = Options(passed, total, x, bins, weights, selection, flow, prior, decimal, infer_split)
    if Path(path).suffix.lower() != ".toml":
        return read_data(str(path), options)
    with reading(Path(path)):
        options.allow("a model file, which states its own")
        if not infer_split:
            raise InputError("a model file states its own infer_split")
    return read_model_file(Path(path)).scenario
