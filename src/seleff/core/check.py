"""Putting a fit's checks together into a report."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np

from seleff._errors import InputError, NoExactAnswerError
from seleff._typing import Array, Values
from seleff._validate import common_shape
from seleff._wording import either
from seleff.core import goodness_of_fit
from seleff.core.axes import bin_text
from seleff.core.chains import Trace
from seleff.core.comparison import STATISTICS, Comparison, compare
from seleff.core.diagnostics import MAX_DIVERGENT, MIN_BFMI, convergence_problems, least_bfmi
from seleff.core.notices import sentences
from seleff.core.report import Report
from seleff.distributions.base import Distribution
from seleff.distributions.priors import Measurement


def check(fit: Trace, against: Any) -> Report:
    """Run every check that applies to `fit`; `Fit.check` documents the argument."""
    problem, shape = fit._problem, fit._problem.bin_shape
    notes = [*_bin_notes(fit), *sentences(problem._noted)]
    names = problem._monitored
    try:
        exact: Distribution | None = problem.exact()
    except NoExactAnswerError as reason:
        exact = None
        counts = " and the predicted counts" * bool(problem._counts)
        notes.append(f"{reason}; the check rests on the diagnostics{counts}")

    main = fit._diagnostics(problem.quantity)
    statistics = fit._statistics()
    problems, by_bin = [], fit._by_bin
    if fit.method == "nuts":
        variables = {n: fit._diagnostics(n) for n in (problem.quantity, *names)}
        chains = len(fit._values(problem.quantity))
        problems = convergence_problems(
            variables, {} if by_bin else statistics, chains, lambda n, i: _name(fit, n, i)
        )
    if by_bin:
        for part in ("data_", "mc_"):  # a scale factor's other part may have been sampled whole
            if f"{part}energy" in statistics:
                own = {name: statistics[part + name] for name in ("diverging", "energy")}
                problems += convergence_problems({}, own, chains, lambda name, _: name)
        count = statistics["diverging"].size
        text = "{:.0f} draws diverged; try another shape, a narrower prior or wider bins"
        problems += _in_bins(
            fit, "divergences", by_bin["divergences"] > MAX_DIVERGENT * count, text
        )
        text = "BFMI is {:.2f}, so the sampler explores the tails poorly; "
        text += either("raise tune", "try another shape")
        problems += _in_bins(fit, "bfmi", by_bin["bfmi"] < MIN_BFMI, text)
    converged = not problems
    if "first_divergences" in fit._attrs:
        notes.append(
            f"{fit._attrs['first_divergences']} draws of a first run diverged, so it was repeated "
            f"with target_accept={fit._attrs['target_accept']:g}"
        )

    expected = exact if against is None else _as_expected(against, shape)
    if fit.method == "direct" and against is None:
        expected = None
        notes.append("the draws came from the exact posterior, so they are not held against it")
    if fit.method == "direct" and names:
        notes.append(f"direct draws are of {problem.quantity} alone; NUTS gives {', '.join(names)}")
    agreement: Literal["agrees", "disagrees", "not tested"] = "not tested"
    pull, limit = np.full(shape, np.nan), np.nan
    if expected is not None:
        comparison = compare(fit._flat_draws().reshape(-1, *shape), main.ess, expected)
        pull, limit = comparison.worst, comparison.limit
        disagreements = _disagreements(fit, comparison)
        agreement = "disagrees" if disagreements else "agrees"
        problems += disagreements

    p_value = np.nan
    if by_bin:
        p_value = float(np.fmin.reduce(by_bin["p_value"]))
        text = "the shapes do not describe the spectra (p = {:.4f}); try others, or another window"
        problems += _in_bins(fit, "p_value", by_bin["p_value"] < goodness_of_fit.MIN_P_VALUE, text)
    elif fit.method == "nuts" and problem._counts and (exact is None or problem._tests_fit):
        p_value = goodness_of_fit.p_value(problem._counts.values(), fit._values, fit.seed or 0)
        if p_value < goodness_of_fit.MIN_P_VALUE:
            problems.append(
                f"the model does not describe the counts (posterior predictive p = {p_value:.4f}); "
                "try another shape, prior or range"
            )

    def per_bin(values: Array) -> Values:
        return values.reshape(shape)[()]

    return Report(
        problems=tuple(problems),
        converged=converged,
        agreement=agreement,
        pull=per_bin(pull),
        pull_limit=limit,
        r_hat=per_bin(main.r_hat),
        ess_bulk=per_bin(main.ess_bulk),
        ess_tail=per_bin(main.ess_tail),
        divergences=int(np.sum(statistics.get("diverging", 0))),
        bfmi=float(by_bin["bfmi"].min()) if by_bin else least_bfmi(statistics),
        approximation=fit._verdicts if shape else str(fit._verdicts),
        distance=per_bin(fit._distance),
        kept=per_bin(np.full(shape, np.nan)) if exact is None else exact.kept,
        variance_shares=problem.variance_shares,
        p_value=p_value,
        notes=tuple(notes),
        cautions=problem.cautions,
    )


def _in_bins(fit: Trace, column: str, bad: Array, text: str) -> list[str]:
    """A problem for each of the first few bins that were sampled alone and are `bad`."""
    places, values = np.flatnonzero(bad), fit._by_bin[column]
    named = [
        f"{_name(fit, fit._problem.quantity, i)}: {text.format(values[i])}" for i in places[:5]
    ]
    more = f"so it is in {len(places) - 5} more bins; see the summary's column {column}"
    return named + [more] * (len(places) > 5)


def _as_expected(against: Any, shape: tuple[int, ...]) -> Any:
    if isinstance(against, Measurement):
        against = against.exact()
    if not all(hasattr(against, name) for name in ("mean", "std", "ppf")):
        raise InputError(f"against must be a distribution such as Beta(a, b), got {against!r:.80}")
    given = np.shape(against.mean())
    if common_shape(fit=shape, against=given) != shape:
        raise InputError(f"against has bins of shape {given}, but the fit has {shape}")
    return against


def _disagreements(fit: Trace, comparison: Comparison) -> list[str]:
    worst = np.nan_to_num(comparison.worst, posinf=np.inf)
    wrong = np.flatnonzero(worst > comparison.limit)
    messages = []
    for i in wrong[np.argsort(-worst[wrong])][:3]:
        statistic = int(np.nanargmax(np.abs(comparison.pulls[:, i])))
        side = "high" if comparison.pulls[statistic, i] > 0 else "low"
        messages.append(
            f"{_name(fit, fit._problem.quantity, i)}: the sampled {STATISTICS[statistic]} is too "
            f"{side} by {worst[i]:.1f} Monte Carlo errors (limit {comparison.limit:.1f})"
        )
    return messages + ([f"{len(wrong) - 3} more bins disagree"] if len(wrong) > 3 else [])


def _name(fit: Trace, variable: str, flat: int) -> str:
    shape = fit._values(variable).shape[2:]
    if not shape:
        return variable
    if variable == fit._problem.quantity:
        return f"{variable} in {bin_text(fit._problem.axes, flat)}"
    return f"{variable}[{fit._element_names(variable)[flat]}]"


def _bin_notes(fit: Trace) -> list[str]:
    problem = fit._problem
    return [
        f"{np.sum(flags)} of {np.size(flags)} bins {text}"
        if problem.bin_shape
        else f"the bin {one}"
        for flags, text, one in (
            (
                problem.empty,
                "are empty and hold no measurement",
                "is empty: this is only the prior",
            ),
            (problem.undefined, "have no defined efficiency", "has no defined efficiency"),
        )
        if np.any(flags)
    ]
