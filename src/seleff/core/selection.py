"""Some bins of a fit, with the draws that they had and the verdict that they got.

Judged afresh they could get another verdict: the limits of the checks depend on the number of bins,
and a misfit may lie in those that were left out. So the whole fit's notices go along, in an
attribute that is saved with the draws.
"""

from __future__ import annotations

import json
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from seleff._errors import InputError, NoExactAnswerError
from seleff._typing import Array
from seleff.core.arviz_container import runs_over_bins
from seleff.core.convergence import checksum
from seleff.core.notices import Notice
from seleff.core.rebinning import Change
from seleff.core.spec import ALL_BINS
from seleff.sampling.target import Draws

if TYPE_CHECKING:
    from seleff.core.fit import Fit
    from seleff.core.scenario import Scenario

_ATTRIBUTE = "seleff_whole_fit"


@dataclass(frozen=True)
class WholeFit:
    """What a selection of bins keeps of the fit that it was taken from."""

    notices: tuple[Notice, ...]
    p_value: float
    pull_limit: float
    #: Why that had no exact answer. These bins alone might have one, which is not their posterior.
    no_exact_answer: str | None


def whole_fit_of(fit: Fit) -> WholeFit | None:
    """None unless the fit is a selection of another's bins, and has not been changed since."""
    if _ATTRIBUTE not in fit.attrs:
        return None
    stored = json.loads(fit.attrs[_ATTRIBUTE])
    if stored.pop("checksum") != _checksum(fit.scenario, fit.trace):
        return None
    return WholeFit(**stored | {"notices": tuple(_notice(fit, **n) for n in stored["notices"])})


def scenario_for(fit: Fit) -> Scenario:
    """The scenario that stands for a fit inside another one, where it is solved anew."""
    if whole_fit_of(fit) and not fit.scenario.spec.independent_bins:
        raise InputError(
            "these bins share parameters with others that were left out, and alone they would "
            "give another result; use the whole fit here, and select bins afterwards"
        )
    return fit.scenario


def cautions_of(fit: Fit) -> tuple[Notice, ...]:
    """A fit's cautions, which need no check."""
    if (whole := whole_fit_of(fit)) is None:
        return fit.scenario.notices
    return tuple(notice for notice in whole.notices if not notice.is_failure)


def selected_attributes(
    fit: Fit, change: Change, scenario: Scenario, draws: Draws
) -> dict[str, Any]:
    """The attributes of the selection, which has this scenario and these draws."""
    report, reason = fit.check(), None
    try:
        fit.exact()
    except NoExactAnswerError as error:
        reason = str(error)
    numbers = change.counts(np.arange(np.prod(fit.bin_shape, dtype=int)).reshape(fit.bin_shape))
    notices = [_stored(notice, numbers.ravel()) for notice in fit.notices]
    whole: dict[str, Any] = {
        "notices": [notice for notice in notices if any(map(any, notice["words"]))]
    }
    whole["checksum"] = _checksum(scenario, draws)
    whole |= {"p_value": report.p_value, "pull_limit": report.pull_limit, "no_exact_answer": reason}
    return fit.attrs | {_ATTRIBUTE: json.dumps(whole)}


def selected_draws(fit: Fit, change: Change) -> Draws:
    """The draws of the selected bins, and of all that the bins share."""
    trace, posterior, dims = fit.trace, {}, {}
    for name, values in trace.posterior.items():
        posterior[name], dims[name] = values, trace.dims[name]
        if runs_over_bins(fit, name):
            own = dims[name][: len(dims[name]) - len(trace.dims[fit.quantity])]
            posterior[name], dims[name] = change.counts(values).copy(), (*own, ALL_BINS)
    for name, pieces in fit.scenario.spec.vectors.items():
        if name in posterior:
            flat = [posterior[piece].reshape(*posterior[name].shape[:2], -1) for piece in pieces]
            posterior[name] = np.concatenate(flat, axis=2)

    statistics = {n: change.counts(v) if v.ndim > 2 else v for n, v in trace.statistics.items()}
    runs = [name.removesuffix("bin_diverging") for name in statistics if "bin_diverging" in name]
    for run in runs:  # bins that were sampled alone answer for their own divergences
        flags = statistics[f"{run}bin_diverging"]
        statistics[f"{run}diverging"] = np.asarray(flags.reshape(*flags.shape[:2], -1).any(axis=2))
    if any(runs):
        parts = [v for n, v in statistics.items() if n.endswith("_diverging") and "bin_" not in n]
        statistics["diverging"] = np.any(parts, axis=0)
    return Draws(posterior, statistics, dims)


def _checksum(scenario: Scenario, draws: Draws) -> list[int]:
    counts = (np.asarray(values, dtype=float) for values in scenario.tally.columns.values())
    return list(checksum(draws.posterior[scenario.quantity], *counts))


def _stored(notice: Notice, numbers: Array) -> dict[str, Any]:
    """What it says of each of the bins with these flat numbers; or of the whole result."""
    flags = notice.flags
    bins: list[Any] = [np.unravel_index(n, flags.shape) for n in numbers] if flags.ndim else [()]
    words = [notice.text_and_remedy(i) if flags[i] else ("", "") for i in bins]
    severity = None if notice.severity is None else [float(notice.severity[i]) for i in bins]
    how = {"is_whole": not flags.ndim, "listed": notice.listed, "parts": notice.parts}
    return {"kind": notice.kind, "words": words, "severity": severity, **how}


def _notice(
    fit: Fit, kind: Any, words: Any, severity: Any, is_whole: bool, listed: int, parts: list[str]
) -> Notice:
    shape = () if is_whole else fit.bin_shape
    texts, remedies = (np.array(v, dtype=object).reshape(shape) for v in zip(*words, strict=True))
    severity = None if severity is None else np.reshape(severity, shape)
    said = texts.__getitem__, remedies.__getitem__
    return Notice(kind, texts != "", *said, fit.axes, severity, listed, tuple(parts))
