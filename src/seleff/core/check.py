"""Putting a fit's checks together into a report."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from seleff._errors import InputError, NoExactAnswerError
from seleff._memo import once, remembered
from seleff._typing import Array, Values
from seleff._validate import Index, common_shape
from seleff.core import goodness_of_fit
from seleff.core.comparison import (
    STATISTICS,
    Comparison,
    cdf_distance,
    compare,
    distance_from_draws,
    verdicts,
)
from seleff.core.convergence import (
    checksum,
    columns_by_bin,
    diagnostics_of,
    in_each_bin,
    unconverged,
)
from seleff.core.diagnostics import least_bfmi
from seleff.core.goodness_of_fit import MIN_P_VALUE
from seleff.core.notices import Notice, not_yet_said, notes_of, sentences
from seleff.core.report import Report
from seleff.core.selection import cautions_of, whole_fit_of
from seleff.distributions.base import Distribution
from seleff.distributions.priors import Measurement

if TYPE_CHECKING:
    from seleff.core.fit import Fit


def check(fit: Fit, against: Any) -> Report:
    """Run every check that applies to `fit`; `Fit.check` documents the argument."""
    if against is not None:
        return _checked(fit, _as_expected(against, fit.bin_shape))
    trace = fit.trace
    judged = *trace.posterior.values(), *trace.statistics.values()
    return remembered(fit, ("report", checksum(*judged)), lambda: _checked(fit, None))


def _checked(fit: Fit, against: Any) -> Report:
    shape, trace, is_nuts = fit.bin_shape, fit.trace, fit.method != "direct"
    exact: Distribution | None = None
    with suppress(NoExactAnswerError):
        exact = fit.exact()
    main, by_bin = diagnostics_of(fit, fit.quantity), columns_by_bin(fit)
    whole = whole_fit_of(fit)
    if whole is None:
        p_value, misfit = _goodness_of_fit(fit, has_exact_answer=exact is not None)
        found = [notice for notice in fit.scenario.notices if notice.is_failure]
        found += not_yet_said([*unconverged(fit), misfit] if is_nuts else [], found)
    else:
        p_value = _goodness_of_fit(fit, True)[0] if by_bin else whole.p_value
        found = [notice for notice in whole.notices if notice.is_failure]

    known = exact if is_nuts else fit.scenario.extras.moments()
    expected = known if against is None else against
    pull, limit = np.full(shape, np.nan), np.nan
    if expected is not None:
        comparison = compare(trace.flat(fit.quantity).reshape(-1, *shape), main.ess, expected)
        if whole is not None and against is None:
            comparison = replace(comparison, limit=whole.pull_limit)
        pull, limit = comparison.worst, comparison.limit
        found = [n for n in found if n.kind != "disagreement" or n.parts]
        found.append(_disagreement(fit, comparison))

    failures = [notice for notice in found if notice.applies]
    notes, cautions = [n for n in _notes(fit, against) if n.applies], cautions_of(fit)
    kinds = {notice.kind for notice in failures}
    agreement: Literal["agrees", "disagrees"] = "disagrees" if "disagreement" in kinds else "agrees"

    def per_bin(values: Array) -> Values:
        return values.reshape(shape)[()]

    return Report(
        problems=sentences(failures),
        converged="unconverged" not in kinds,
        agreement="not tested" if expected is None else agreement,
        pull=per_bin(pull),
        pull_limit=limit,
        r_hat=per_bin(main.r_hat),
        ess_bulk=per_bin(main.ess_bulk),
        ess_tail=per_bin(main.ess_tail),
        divergences=int(np.sum(trace.statistics.get("diverging", 0))),
        bfmi=float(np.fmin.reduce(by_bin["bfmi"])) if by_bin else least_bfmi(trace.statistics),
        approximation=verdicts_of(fit) if shape else str(verdicts_of(fit)),
        distance=per_bin(distance_of(fit)),
        kept=per_bin(np.full(shape, np.nan)) if exact is None else exact.kept,
        variance_shares=fit.scenario.variance_shares,
        p_value=p_value,
        notes=sentences(notes),
        cautions=sentences(cautions),
        notices=(*notes, *cautions, *failures),
    )


@once
def distance_of(fit: Fit) -> Array:
    """Per bin, the largest difference between the approximate CDF and the true one."""
    with suppress(NoExactAnswerError):
        return np.asarray(cdf_distance(fit.exact(), fit.approx()))
    if fit.scenario.spec.hints.in_pieces and fit.quantity == "efficiency":
        ess = diagnostics_of(fit, fit.quantity).ess_bulk.reshape(fit.bin_shape)
        draws = fit.trace.flat(fit.quantity).reshape(-1, *fit.bin_shape)
        with suppress(NoExactAnswerError):
            return distance_from_draws(draws, ess, fit.approx())
    return np.full(fit.bin_shape, np.nan)


def verdicts_of(fit: Fit) -> Array:
    """Per bin: whether the approximation is "good", "poor", "undefined" or "not tested"."""
    try:
        fit.exact()
    except NoExactAnswerError:
        if np.isnan(distance_of(fit)).all():
            return np.full(fit.bin_shape, "not tested")
    return verdicts(distance_of(fit))


def _as_expected(against: Any, shape: tuple[int, ...]) -> Any:
    if isinstance(against, Measurement):
        against = against.exact()
    if not all(hasattr(against, name) for name in ("mean", "std", "ppf")):
        raise InputError(f"against must be a distribution such as Beta(a, b), got {against!r:.80}")
    given = np.shape(against.mean())
    if common_shape(fit=shape, against=given) != shape:
        raise InputError(f"against has bins of shape {given}, but the fit has {shape}")
    return against


def _goodness_of_fit(fit: Fit, has_exact_answer: bool) -> tuple[float, Notice]:
    """The least p-value, and the failure that it may be. It is NaN where nothing can misfit."""
    if by_bin := columns_by_bin(fit):
        each, text = by_bin["p_value"], "the shapes do not describe the spectra (p = {:.1g})"
        remedy = "try others, or another window"
        limit = MIN_P_VALUE / max(goodness_of_fit.tested_spectra(fit.scenario.spec.counts), 1)
        with np.errstate(divide="ignore"):
            misfit = in_each_bin(fit, "misfit", each, np.log(limit / each), text, remedy)
        return float(np.fmin.reduce(each)), misfit
    p_value = np.nan
    if fit.method != "direct" and not has_exact_answer:
        counts = fit.scenario.spec.counts.values()
        p_value = goodness_of_fit.p_value(counts, fit.trace.posterior, fit.seed or 0)
    text = f"the model does not describe the counts (posterior predictive p = {p_value:.4f})"
    return p_value, Notice(
        "misfit", p_value < MIN_P_VALUE, text, "try another shape, prior or range"
    )


def _disagreement(fit: Fit, comparison: Comparison) -> Notice:
    worst = np.nan_to_num(comparison.worst, posinf=np.inf).reshape(fit.bin_shape)

    def text(i: Index) -> str:
        pulls = comparison.pulls.T.reshape(*fit.bin_shape, -1)[i]
        statistic = int(np.nanargmax(np.abs(pulls)))
        side = "high" if pulls[statistic] > 0 else "low"
        return (
            f"the sampled {STATISTICS[statistic]} is too {side} by {worst[i]:.1f} Monte Carlo "
            f"errors (limit {comparison.limit:.1f})"
        )

    return Notice("disagreement", worst > comparison.limit, text, "", fit.axes, worst, listed=3)


def _notes(fit: Fit, against: Any) -> Iterator[Notice]:
    """What a reader of the report should know about the bins, the inputs and the sampling."""
    scenario, said = fit.scenario, partial(Notice, "note", True)
    for flags, of_several, of_one in (
        (scenario.empty, "are empty and hold no measurement", "is empty: this is only the prior"),
        (scenario.undefined, "have no defined efficiency", "has no defined efficiency"),
    ):
        if np.any(flags):
            several = f"{np.sum(flags)} of {np.size(flags)} bins {of_several}"
            yield said(several if fit.bin_shape else f"the bin {of_one}")
    yield from notes_of(scenario)
    if whole_fit_of(fit):
        yield said(
            "these bins were selected from a larger fit, and keep the verdict they had in it"
        )
    try:
        fit.exact()
    except NoExactAnswerError as reason:
        counts = " and the predicted counts" * bool(scenario.spec.counts)
        text = f"{reason}; the check rests on the diagnostics{counts}"
        yield Notice("no exact answer", not scenario.spec.draws, text)
    if "first_divergences" in fit.attrs:
        yield said(
            f"{fit.attrs['first_divergences']} draws of a first run diverged, so it was repeated "
            f"with smaller steps, for an acceptance rate of {fit.attrs['target_accept']:g}"
        )
    if fit.method == "direct" and against is None and not scenario.spec.draws:
        yield said("the draws came from the exact posterior, so they are not held against it")
    if fit.method == "direct" and (names := scenario.spec.monitored):
        yield said(f"direct draws are of {fit.quantity} alone; NUTS gives {', '.join(names)}")
