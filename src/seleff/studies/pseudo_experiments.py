"""Frequentist coverage of the composite scenarios, beside ROOT's recipes for weighted events."""

from __future__ import annotations

from concurrent.futures import Executor
from typing import Any

import numpy as np
from scipy import special

from seleff._format import percent
from seleff._lazy import pd
from seleff._typing import Array
from seleff._validate import ONE_SIGMA, as_level
from seleff.distributions.beta import any_beta
from seleff.studies.experiments import Experiments, over_grid
from seleff.studies.study import Study

_COVERS, _MISSES, _NO_INTERVAL = 1.0, 0.0, -1.0


def coverage(
    scenario: str | type,
    level: float = ONE_SIGMA,
    *,
    replicates: int = 1000,
    seed: int = 0,
    executor: Executor | None = None,
    progress: bool | None = None,
    **conditions: Any,
) -> Study:
    """How often each method's central interval contains the truth, by pseudo-experiments.

    The methods are ``exact`` and ``approx``; for weighted events ROOT's ``ROOT normal`` and
    ``ROOT Bayesian``, under Jeffreys's prior; and with ``split="random"``, ``inferred split``. The
    table gives each one's ``coverage`` with its binomial ``error``. Experiments with
    ``no_interval``, and replicates that ``failed``, count as misses.

    Parameters
    ----------
    level
        The probability inside each interval.
    scenario, replicates, seed, executor, progress, **conditions
        As for `validity`.

    Returns
    -------
    Study
        Its table is described above; `seleff.plot.study` draws it.
    """
    level = as_level(level)
    found, failures = over_grid(
        _outcomes, (level,), scenario, conditions, replicates, seed, executor, progress
    )
    rows = []
    for point, methods in found:
        for method, outcomes in methods.items():
            if method == "inferred split" and point["split"] == "fixed":
                continue
            share = np.mean(outcomes == _COVERS)
            counts = {
                "no_interval": np.sum(outcomes == _NO_INTERVAL),
                "failed": np.isnan(outcomes).sum(),
            }
            error = np.sqrt(share * (1 - share) / replicates)
            rows.append(point | {"method": method, "coverage": share, "error": error} | counts)
    table = pd.DataFrame(rows)
    exact = table.coverage[table.method == "exact"]
    verdict = (
        f"The exact {percent(level)} interval covers from {exact.min():.1%} to {exact.max():.1%}."
    )
    details = {"conditions": list(found[0][0]), "level": level}
    return Study("coverage", table, verdict, seed, failures, details)


def root_normal(passed: Array, total: Array, passed2: Array, total2: Array, level: float) -> Array:
    """TEfficiency's default for weighted events: propagated errors, cut at 0 and 1."""
    with np.errstate(all="ignore"):
        ratio = passed / total
        spread = np.sqrt(np.maximum(passed2 * (1 - 2 * ratio) + total2 * ratio**2, 0)) / abs(total)
    reach = special.ndtri((1 + level) / 2) * spread
    return np.array([np.maximum(ratio - reach, 0), np.minimum(ratio + reach, 1)])


def root_bayesian(
    passed: Array, total: Array, passed2: Array, total2: Array, level: float
) -> Array:
    """TEfficiency's Bayesian recipe: both sums are scaled to counts by total / total2."""
    a, b = passed * total / total2 + 0.5, (total - passed) * total / total2 + 0.5
    return np.array(any_beta(np.where((a > 0) & (b > 0), a, np.nan), b).interval(level))


def _outcomes(experiments: Experiments, level: float) -> dict[str, Array]:
    scenario = experiments.scenario()
    intervals: dict[str, Any] = {
        "exact": scenario.exact().interval(level),
        "approx": scenario.approx().interval(level),
    }
    if experiments.kind == "SignedWeights":
        inferred = experiments.scenario(infer_split=experiments.point["split"] == "random")
        intervals["inferred split"] = inferred.exact().interval(level)
    if experiments.kind != "Trigger":
        intervals["ROOT normal"] = root_normal(*experiments.sums(), level)
        intervals["ROOT Bayesian"] = root_bayesian(*experiments.sums(), level)
    outcomes = {}
    for method, ends in intervals.items():
        low, high = np.asarray(ends)[:, experiments.bins]
        inside = (low <= experiments.truth) & (experiments.truth <= high)
        outcomes[method] = np.select(
            [np.isnan(low + high), inside], [_NO_INTERVAL, _COVERS], _MISSES
        )
    return outcomes
