"""How much a result depends on the shape that is fitted."""

from __future__ import annotations

from collections.abc import Mapping
from concurrent.futures import Executor
from os import PathLike
from typing import Any

import numpy as np

from seleff._errors import InputError
from seleff._format import percent
from seleff._lazy import pd
from seleff._validate import as_level
from seleff.core import arviz_versions
from seleff.core.fitting import as_seed
from seleff.core.quotes import scenario_in
from seleff.core.scenario import Result, Scenario
from seleff.studies.peak_shapes import refitted
from seleff.studies.study import Study, run_all

#: A shape is set aside once its score lies so far below the best, and by two of its errors.
_CLEARLY_WORSE = 4


def shapes(
    scenario: Result,
    alternatives: Mapping[str, Mapping[str, Any]] | None = None,
    *,
    fraction: float = 0.95,
    seed: int = 0,
    executor: Executor | None = None,
    progress: bool | None = None,
    checkpoint: str | PathLike[str] | None = None,
) -> Study:
    """Fit several shapes, compare them with ArviZ, and show how far the result moves between them.

    For a `TagAndProbe` the table has a row for each bin, with each fit's mean. ``shape_error``,
    beside the statistical ``std``, is the largest shift among the shapes that are not ``rejected``
    by their check in that bin. ``details["fit"]`` and ``details["scenario"]`` carry it as their
    `systematic`, and ``details["scores"]`` has each fit's leave-one-out score. A fit that you give
    keeps its draws.

    For a `TurnOn` it has a row for each shape, the best first. ``elpd`` is that score,
    and ``behind`` the gap to the best, with its error. A shape is ``plausible`` unless it is
    clearly behind or fails its check. ``details["spread"]`` is the range of their thresholds.

    Parameters
    ----------
    scenario
        A `TurnOn` or a `TagAndProbe`, or its fit.
    alternatives
        By name, the scenario's arguments to change. By default a turn-on's three shapes, each
        with a flat and a rising plateau; or the other backgrounds, and other signals.
    fraction
        The threshold is where the curve reaches this fraction of its plateau.
    seed, executor, progress
        As for `validity`.
    checkpoint
        For tag and probe, a folder that keeps each finished bin, as for `Scenario.sample`.

    Returns
    -------
    Study
        Its table is described above; `seleff.plot.study` draws it.
    """
    result, scenario = scenario, scenario_in(scenario)
    if scenario.extras.other_shapes is None:
        raise InputError(f"give a TurnOn or a TagAndProbe, got {scenario!r:.60}")
    named, seed = alternatives or scenario.extras.other_shapes(), as_seed(seed)
    if scenario.extras.mass_bins is not None:
        return refitted(result, named, seed, executor, progress, checkpoint)
    fraction = as_level(fraction, "fraction")
    tasks = [(scenario, changes, fraction, seed) for changes in named.values()]
    results, failures = run_all(_fitted, tasks, executor, "Fitting", progress)
    done = {name: result for name, result in zip(named, results, strict=True) if result}
    best = max((scores for _, scores in done.values()), key=np.sum)
    rows = []
    for name, (row, scores) in done.items():
        behind, error = np.sum(best - scores), np.sqrt(len(best) * np.var(best - scores))
        plausible = row["ok"] and behind <= max(_CLEARLY_WORSE, 2 * error)
        score = {"elpd": scores.sum(), "behind": behind, "behind_error": error}
        rows.append({"shape": name, **row, **score, "plausible": plausible})
    table = pd.DataFrame(rows).sort_values("behind", ignore_index=True)
    kept = table[table["plausible"]] if table["plausible"].any() else table
    spread, first = float(np.ptp(kept["threshold"])), kept.iloc[0]
    which = (
        f"the {len(kept)} plausible shapes" if table["plausible"].any() else "shapes that all fail"
    )
    verdict = (
        f"The {percent(fraction)} point is {first['threshold']:.4g} +- "
        f"{(first['high'] - first['low']) / 2:.2g} with the shape {first['shape']!r}, and moves by "
        f"{spread:.2g} between {which}."
    )
    return Study("shapes", table, verdict, seed, failures, {"spread": spread, "fraction": fraction})


def _fitted(
    scenario: Scenario, changes: Mapping[str, Any], fraction: float, seed: int
) -> tuple[dict[str, Any], Any]:
    fit: Any = scenario.replace(**changes).sample(seed=seed, progress=False)
    report = fit.check()
    row = dict(zip(("threshold", "low", "high"), fit.threshold(fraction), strict=True))
    scores = arviz_versions.pointwise_scores(fit.idata)
    return row | {"p_value": report.p_value, "ok": report.ok}, scores
