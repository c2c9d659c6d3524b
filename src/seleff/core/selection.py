"""Some bins of a fit, with the draws that they had and the verdict that they got.

Judged afresh they could get another verdict: the limits of the checks depend on the number of bins,
and a misfit may lie in those that were left out. So the whole fit's notices go along, in an
attribute that is saved with the draws.
"""

from __future__ import annotations

import copy
import json
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from seleff._errors import InputError, NoExactAnswerError
from seleff.core.arviz_container import runs_over_bins
from seleff.core.axes import ends_of
from seleff.core.convergence import checksum
from seleff.core.notices import LABELS, Notice, not_yet_said
from seleff.core.rebinning import Change
from seleff.core.spec import ALL_BINS
from seleff.core.stored_notices import moved, restored, stored
from seleff.sampling.target import Draws

if TYPE_CHECKING:
    from seleff.core.fit import Fit
    from seleff.core.scenario import Scenario

_ATTRIBUTE = "seleff_whole_fit"
#: The attribute with the ends of the axis that a curve was fitted over, before bins were selected.
FITTED_RANGE = "fitted_range"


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
    record = json.loads(fit.attrs[_ATTRIBUTE])
    if record.pop("checksum") != _checksum(fit.scenario, fit.trace):
        return None
    return WholeFit(**record | {"notices": tuple(restored(n, fit.axes) for n in record["notices"])})


def scenario_for(fit: Fit) -> Scenario:
    """The scenario that stands for a fit inside another one.

    It carries the fit's failed checks and cautions, and its draws unless there is an exact answer.
    """
    if whole_fit_of(fit) and not fit.scenario.spec.independent_bins:
        raise InputError(
            "these bins share parameters with others that were left out, and alone they would "
            "give another result; use the whole fit here, and select bins afterwards"
        )
    found = [notice for notice in fit.notices if notice.is_failure]
    found += _cautions_of_draws(fit.scenario, fit.trace)
    has_exact_answer = why_not_exact(fit) is None
    if not found and has_exact_answer:
        return fit.scenario
    # Its other cautions the scenario has anyway, and the failures that it carried are among these.
    scenario = copy.copy(fit.scenario)
    kept = [notice for notice in scenario.carried if LABELS[notice["kind"]] != "PROBLEM"]
    vars(scenario)["carried"] = (*kept, *(stored(n) for n in found if not n.parts))
    vars(scenario)["fitted"] = None if has_exact_answer else fit
    return scenario


def kept_shape(scenario: Scenario) -> tuple[int, int] | None:
    """The chains and draws that all parts have which came as fits; None if there are none."""
    fits = [part.fitted for part in scenario.parts.values() if part.fitted is not None]
    shapes = [fit.trace.posterior[fit.quantity].shape[:2] for fit in fits]
    return (min(s[0] for s in shapes), min(s[1] for s in shapes)) if shapes else None


def known_notices(fit: Fit) -> tuple[Notice, ...]:
    """The cautions and failures that a fit has before it is checked."""
    if (whole := whole_fit_of(fit)) is not None:
        return whole.notices
    known = fit.scenario.notices
    return (*known, *not_yet_said(_cautions_of_draws(fit.scenario, fit.trace), known))


def _cautions_of_draws(scenario: Scenario, draws: Draws) -> list[Notice]:
    found = [notice for notice in scenario.extras.cautions_of_draws(draws) if notice.applies]
    for name, part in scenario.parts.items():
        found += [
            notice.in_part(name) for notice in _cautions_of_draws(part, draws.part(f"{name}_"))
        ]
    return found


def why_not_exact(result: Fit | Scenario) -> str | None:
    """The reason why it has no exact answer, or None if it has one."""
    try:
        result.exact()
    except NoExactAnswerError as error:
        return str(error)
    return None


def cautions_of(fit: Fit) -> tuple[Notice, ...]:
    """A fit's cautions, which need no check."""
    return tuple(notice for notice in known_notices(fit) if not notice.is_failure)


def selected_attributes(
    fit: Fit, change: Change, scenario: Scenario, draws: Draws
) -> dict[str, Any]:
    """The attributes of the selection, which has this scenario and these draws."""
    report, reason = fit.check(), why_not_exact(fit)
    whole: dict[str, Any] = {"notices": moved(map(stored, fit.notices), change)}
    whole["checksum"] = _checksum(scenario, draws)
    whole |= {"p_value": report.p_value, "pull_limit": report.pull_limit, "no_exact_answer": reason}
    ends = {}
    if fit.scenario.extras.curve is not None:
        ends[FITTED_RANGE] = np.array(ends_of(fit.axes[0]))
    return ends | fit.attrs | {_ATTRIBUTE: json.dumps(whole)}


def portable_draws(fit: Fit) -> Draws:
    """A fit's draws with the sampler's one dim for the bins, whatever ArviZ has called them."""
    trace, dims = fit.trace, {}
    for name in trace.posterior:
        own = trace.dims[name][: len(trace.dims[name]) - len(trace.dims[fit.quantity])]
        dims[name] = (*own, ALL_BINS) if runs_over_bins(fit, name) else trace.dims[name]
    return replace(trace, dims=dims)


def selected_draws(fit: Fit, change: Change) -> Draws:
    """The draws of the selected bins, and of all that the bins share."""
    trace = portable_draws(fit)
    dims = trace.dims
    posterior = {
        name: change.counts(values).copy() if dims[name][-1:] == (ALL_BINS,) else values
        for name, values in trace.posterior.items()
    }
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
