"""Prior sensitivity: one measurement under several priors."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor

import numpy as np

from seleff._errors import InputError, NoExactAnswerError, silenced
from seleff._lazy import pd
from seleff._typing import Array
from seleff._validate import ONE_SIGMA
from seleff.core import summary
from seleff.core.fitting import as_seed
from seleff.core.quotes import scenario_in
from seleff.core.scenario import Result
from seleff.distributions.priors import PriorLike
from seleff.scenarios import Scenario
from seleff.studies.study import Study, run_all

#: Shifts below these, in units of the posterior's half width, earn the verdict.
_VERDICTS = {"negligible": 0.2, "noticeable": 0.5, "large": np.inf}
_ADVICE = {
    "negligible": "the data decide the result",
    "noticeable": "state the prior with the result",
    "large": "the prior decides the result, so quote more than one or collect more events",
}
_QUANTILES = np.array([0.5, (1 - ONE_SIGMA) / 2, (1 + ONE_SIGMA) / 2])


def sensitivity(
    scenario: Result,
    priors: Sequence[PriorLike] | Mapping[str, PriorLike] = ("jeffreys", "uniform"),
    *,
    seed: int = 0,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> Study:
    """The posterior under each prior, side by side with the scenario as it was given.

    The table has a row per prior and bin, with the ``median`` and the 68.3% interval. ``shift`` is
    how far the one of those three that moves most lies from the given scenario's, in units of its
    interval's half width. The ``verdict`` is "negligible" below 0.2, "noticeable" below 0.5, and
    else "large"; a bin without a measurement has no numbers, and is "unknown". A scenario without
    an exact answer is sampled, which adds about 0.05 of noise.

    Parameters
    ----------
    scenario
        The measurement, or its fit.
    priors
        A list of priors, or a dict of them by name.
    seed, executor, progress
        As for `validity`.

    Returns
    -------
    Study
        Its table is described above; `seleff.plot.study` draws it.
    """
    scenario = scenario_in(scenario)
    if not isinstance(priors, Mapping | list | tuple) or not priors:
        raise InputError("priors must be a list of priors, or a dict of them by name")
    named = (
        priors if isinstance(priors, Mapping) else {_name(p, i): p for i, p in enumerate(priors)}
    )
    with silenced():
        variants = {"as given": scenario} | {
            name: scenario.with_prior(p) for name, p in named.items()
        }
    tasks = [(variant, as_seed(seed)) for variant in variants.values()]
    results, failures = run_all(_quantiles, tasks, executor, "Trying priors", progress)
    missing = np.full((3, int(np.prod(scenario.bin_shape))), np.nan)
    is_measured = summary.has_value(scenario).ravel()
    results = [missing if r is None else np.where(is_measured, r, np.nan) for r in results]
    base = results[0]

    tables = []
    for name, found in zip(variants, results, strict=True):
        shift = np.abs(found - base).max(axis=0) / ((base[2] - base[1]) / 2)
        words = np.select(
            [shift < limit for limit in _VERDICTS.values()], list(_VERDICTS), "unknown"
        )
        columns = {"prior": name, "median": found[0], "low": found[1], "high": found[2]}
        table = summary.table(scenario, columns | {"shift": shift, "verdict": words})
        tables.append(table.drop(columns=list(scenario.tally.columns)))
    table = pd.concat(tables, ignore_index=True)
    measured = table[table["shift"].notna()]
    verdict = "No bin holds a measurement, so the prior is the result."
    if any(np.isnan(found[0, is_measured]).any() for found in results):
        verdict = "Not every prior could be tried, so their effect is unknown."
    elif len(measured):
        worst = measured.loc[measured["shift"].idxmax()]
        verdict = (
            f"The largest shift is {worst.verdict}, {worst['shift']:.2f} half widths under "
            f"{worst.prior!r}: {_ADVICE[worst.verdict]}."
        )
    return Study("sensitivity", table, verdict, seed, failures, {"scenario": scenario})


def _name(prior: PriorLike, number: int) -> str:
    text = prior if isinstance(prior, str) else repr(prior)
    return text if len(text) < 30 and "<" not in text else f"prior {number}"


def _quantiles(scenario: Scenario, seed: int) -> Array:
    try:
        q = _QUANTILES.reshape(3, *[1] * len(scenario.bin_shape))
        return np.asarray(scenario.exact().ppf(q)).reshape(3, -1)
    except NoExactAnswerError:
        fit = scenario.sample(draws=4000, seed=seed, progress=False)
    if not (report := fit.check()).converged:
        raise RuntimeError(report.problems[0])
    return np.asarray(np.quantile(fit.trace.flat(fit.quantity), _QUANTILES, axis=0))
