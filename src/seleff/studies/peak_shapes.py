"""How much a tag-and-probe efficiency depends on the shapes that are fitted."""

from __future__ import annotations

from collections.abc import Mapping
from concurrent.futures import Executor
from os import PathLike
from typing import Any

import numpy as np

from seleff._lazy import pd
from seleff.core import arviz_versions
from seleff.core.axes import bin_columns
from seleff.core.fit import Fit, fit_of_draws
from seleff.core.notices import flagged, unannounced
from seleff.core.quotes import fit_in, scenario_in
from seleff.core.scenario import Result
from seleff.core.selection import portable_draws, scenario_for
from seleff.core.summary import has_value
from seleff.studies.study import Study, run_all

#: Of each alternative only the mean is needed, and these draws give it to a tenth of its error.
_DRAWS, _MOST_RHAT = 250, 1.05


def refitted(
    result: Result,
    alternatives: Mapping[str, Mapping[str, Any]],
    seed: int,
    executor: Executor | None,
    progress: bool | None,
    checkpoint: str | PathLike[str] | None,
) -> Study:
    """Fit a peak under each alternative; `studies.shapes` documents the arguments."""
    scenario: Any = scenario_in(result)
    how: Any = {"seed": seed, "method": "auto", "executor": executor, "progress": progress}
    fit = fit_in(result) or scenario.sample(**how, checkpoint=checkpoint)
    with unannounced():
        tasks = [
            (scenario.from_scenario(scenario, **own), seed, checkpoint)
            for own in alternatives.values()
        ]
    results, failures = run_all(_fitted, tasks, executor, "Fitting", progress)
    tables = {"as given": _judged(fit)}
    tables |= {
        n: table for n, table in zip(alternatives, results, strict=True) if table is not None
    }
    first, measured = tables["as given"], has_value(scenario).ravel()
    shifts = [np.abs(t["mean"] - first["mean"]).where(~t["rejected"], 0) for t in tables.values()]
    spread = np.where(measured, np.max(shifts, axis=0), 0)
    rejected = pd.DataFrame({name: table["rejected"] for name, table in tables.items()})
    columns = {"std": first["std"], "shape_error": spread}
    columns |= {name: table["mean"] for name, table in tables.items()}
    columns["rejected"] = [", ".join(rejected.columns[row]) for row in rejected.to_numpy()]
    table = pd.DataFrame(bin_columns(scenario.axes, columns) | columns)[measured]
    scores = pd.DataFrame([{"shape": name, **table.attrs} for name, table in tables.items()])
    larger = int(np.sum(spread > first["std"]))
    alone = int(np.sum(rejected.iloc[:, 1:].all(axis=1) & measured))
    verdict = (
        f"The shapes move the efficiency by up to {spread.max():.2g}, which is more than the "
        f"statistical error in {larger} of {len(table)} bins."
    )
    if np.isfinite(scores["elpd"]).any():
        verdict += f" ArviZ's score is best for {scores['shape'][scores['elpd'].idxmax()]!r}."
    if failed := scores["shape"][~scores["ok"]].tolist():
        verdict += f" Where its check fails a shape does not count, as for: {', '.join(failed)}."
    if alone:
        verdict += f" In {alone} bins no alternative passes, so their shape error is zero."
    with unannounced():
        varied = scenario.replace(systematic=spread.reshape(scenario.bin_shape))
    fit = fit_of_draws(varied, portable_draws(fit), fit.attrs)
    details = {"fit": fit, "scores": scores, "shapes": list(tables)}
    details["scenario"] = scenario_for(fit) if fit_in(result) else varied
    return Study("peak shapes", table, verdict, seed, failures, details)


def _fitted(scenario: Any, seed: int, checkpoint: str | PathLike[str] | None) -> Any:
    how = {"method": "auto", "progress": False, "checkpoint": checkpoint}
    return _judged(scenario.sample(_DRAWS, seed=seed, **how))


def _judged(fit: Fit) -> Any:
    """Each bin's mean and spread, and whether its fit is rejected; with the score as attributes."""
    report, draws = fit.check(), fit.trace.flat(fit.quantity)
    misfits = flagged((n for n in report.notices if n.kind == "misfit"), fit.bin_shape)
    rejected = np.ravel(misfits | (report.r_hat > _MOST_RHAT))
    table = pd.DataFrame({"mean": draws.mean(0), "std": draws.std(0, ddof=1), "rejected": rejected})
    # Without a background the spectra are their own templates, which is no prediction.
    groups = arviz_versions.groups(fit.idata)
    predicts = "log_likelihood" in groups and "background" in groups["posterior"]
    elpd = arviz_versions.pointwise_scores(fit.idata).sum() if predicts else -np.inf
    table.attrs = {"elpd": elpd, "ok": not rejected.any()}
    return table
