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

from seleff._errors import NoExactAnswerError
from seleff._memo import once
from seleff._typing import Array
from seleff.core.arviz_container import runs_over_bins
from seleff.core.notices import Notice
from seleff.core.rebinning import Change
from seleff.core.spec import ALL_BINS
from seleff.sampling.target import Draws

if TYPE_CHECKING:
    from seleff.core.fit import Fit

_ATTRIBUTE = "seleff_whole_fit"


@dataclass(frozen=True)
class WholeFit:
    """What a selection of bins keeps of the fit that it was taken from."""

    notices: tuple[Notice, ...]
    p_value: float
    pull_limit: float
    #: Why that had no exact answer. These bins alone might have one, which is not their posterior.
    no_exact_answer: str | None


@once
def whole_fit_of(fit: Fit) -> WholeFit | None:
    """None unless the fit is a selection of another's bins."""
    if _ATTRIBUTE not in fit.attrs:
        return None
    stored = json.loads(fit.attrs[_ATTRIBUTE])
    return WholeFit(**stored | {"notices": tuple(_notice(fit, **n) for n in stored["notices"])})


def cautions_of(fit: Fit) -> tuple[Notice, ...]:
    """A fit's cautions, which need no check."""
    if (whole := whole_fit_of(fit)) is None:
        return fit.scenario.notices
    return tuple(notice for notice in whole.notices if not notice.is_failure)


def selected_attributes(fit: Fit, change: Change) -> dict[str, Any]:
    """The attributes of the selection."""
    report, reason = fit.check(), None
    try:
        fit.exact()
    except NoExactAnswerError as error:
        reason = str(error)
    numbers = change.counts(np.arange(np.prod(fit.bin_shape, dtype=int)).reshape(fit.bin_shape))
    notices = [_stored(notice, numbers.ravel()) for notice in fit.notices]
    whole: dict[str, Any] = {"notices": [notice for notice in notices if any(notice["words"])]}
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


def _stored(notice: Notice, numbers: Array) -> dict[str, Any]:
    """What it says of each of the bins with these flat numbers; or of the whole result."""
    flags = notice.flags
    bins = [np.unravel_index(flat, flags.shape) for flat in numbers] if flags.ndim else [()]
    words = [notice.words_for(tuple(map(int, i))) if flags[i] else "" for i in bins]
    severity = None if notice.severity is None else [float(notice.severity[i]) for i in bins]
    how = {"is_whole": not flags.ndim, "listed": notice.listed}
    return {"kind": notice.kind, "words": words, "severity": severity, **how}


def _notice(
    fit: Fit, kind: Any, words: list[str], severity: Any, is_whole: bool, listed: int
) -> Notice:
    shape = () if is_whole else fit.bin_shape
    said = np.array(words, dtype=object).reshape(shape)
    severity = None if severity is None else np.reshape(severity, shape)
    return Notice(kind, said != "", lambda i: str(said[i]), "", fit.axes, severity, listed)
