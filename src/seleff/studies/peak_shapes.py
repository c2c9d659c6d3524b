"""How much a tag-and-probe efficiency depends on the shapes that are fitted."""

from __future__ import annotations

from collections.abc import Mapping
from concurrent.futures import Executor
from typing import Any

import numpy as np

from seleff._lazy import pd
from seleff.core import arviz_versions
from seleff.core.axes import bin_columns
from seleff.core.scenario import Scenario
from seleff.core.summary import has_value
from seleff.studies.study import Study, run_all


def refitted(
    scenario: Scenario,
    alternatives: Mapping[str, Mapping[str, Any]],
    seed: int,
    executor: Executor | None,
    progress: bool | None,
) -> Study:
    """Fit a peak under each alternative; `studies.shapes` documents the arguments."""
    named = {"as given": {}, **alternatives}
    tasks = [(scenario.replace(**changes), seed) for changes in named.values()]
    results, failures = run_all(_fitted, tasks, executor, "Fitting", progress)
    tables = {n: table for n, table in zip(named, results, strict=True) if table is not None}
    means = np.array([table["mean"] for table in tables.values()])
    measured = has_value(scenario).ravel()
    spread = np.where(measured, np.abs(means - means[0]).max(axis=0), 0)
    first = next(iter(tables.values()))
    columns = {"std": first["std"], "shape_error": spread}
    columns |= {name: table["mean"] for name, table in tables.items()}
    table = pd.DataFrame(bin_columns(scenario.axes, columns) | columns)[measured]
    scores = pd.DataFrame([{"shape": name, **table.attrs} for name, table in tables.items()])
    larger = int(np.sum(spread > first["std"]))
    failed = scores["shape"][~scores["ok"]].tolist()
    verdict = (
        f"The shapes move the efficiency by up to {spread.max():.2g}, which is more than the "
        f"statistical error in {larger} of {len(table)} bins. ArviZ's score is best for "
        f"{scores['shape'][scores['elpd'].idxmax()]!r}."
    ) + f" The check fails in some bin for: {', '.join(failed)}." * bool(failed)
    with_error = scenario.replace(systematic=spread.reshape(scenario.bin_shape))
    details = {"scenario": with_error, "scores": scores, "shapes": list(tables)}
    return Study("peak shapes", table, verdict, seed, failures, details)


def _fitted(scenario: Scenario, seed: int) -> Any:
    fit = scenario.sample(seed=seed, progress=False)
    table = fit.summary()[["mean", "std"]]
    # Without a background the spectra are their own templates, which is no prediction.
    elpd = (
        arviz_versions.pointwise_scores(fit.idata).sum()
        if "log_likelihood" in arviz_versions.groups(fit.idata)
        and "background" in fit.idata["posterior"]
        else -np.inf
    )
    table.attrs = {"elpd": elpd, "ok": fit.check().ok}
    return table
