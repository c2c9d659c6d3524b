"""How much a tag-and-probe efficiency depends on the shapes that are fitted."""

from __future__ import annotations

from collections.abc import Mapping
from concurrent.futures import Executor
from typing import Any

import numpy as np

from seleff._errors import InputError
from seleff._lazy import pd
from seleff.core import arviz_versions
from seleff.core.axes import bin_columns
from seleff.core.summary import has_value
from seleff.scenarios import TagAndProbe
from seleff.scenarios.access import arguments_of, noted
from seleff.studies.study import Study, run_all


def refitted(
    scenario: TagAndProbe,
    alternatives: Mapping[str, Mapping[str, Any]] | None,
    seed: int,
    executor: Executor | None,
    progress: bool | None,
) -> Study:
    """`shapes` documents it."""
    given = arguments_of(scenario)
    named = {"as given": {}, **(alternatives or _others(scenario))}
    tasks = [(given | dict(changes), seed) for changes in named.values()]
    for arguments, _ in tasks:
        TagAndProbe(**arguments)  # mistakes show before any fit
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
    given["systematic"] = spread.reshape(scenario.bin_shape)
    with_error = TagAndProbe(**given)
    with_error = noted(with_error, dropped=scenario.dropped, provenance=scenario.provenance)
    details = {"scenario": with_error, "scores": scores, "shapes": list(tables)}
    return Study("peak shapes", table, verdict, seed, failures, details)


def _others(scenario: TagAndProbe) -> dict[str, dict[str, Any]]:
    """Each other built-in background, and one other signal."""
    if len(scenario.edges) < 8:
        raise InputError(
            "so few mass bins cannot tell shapes apart; for sidebands, vary the window"
        )
    own = [v for v in (scenario.signal, scenario.background) if isinstance(v, str)]
    found: dict[str, dict[str, Any]] = {
        name: {"background": name, "failed_background": None}
        for name in ("exponential", "bernstein", "cms")
        if name not in own
    }
    signal = (
        "crystal-ball"
        if "crystal-ball" not in own
        else "voigt"
        if scenario.natural_width
        else "gaussian"
    )
    # A smeared template's peak and width are a shift and a smearing, so their priors do not carry.
    theirs = ("peak", "width") * scenario.smear
    priors = {name: v for name, v in (scenario.priors or {}).items() if name not in theirs}
    return found | {
        signal: {"signal": signal, "failed_signal": None, "smear": False, "priors": priors}
    }


def _fitted(arguments: Mapping[str, Any], seed: int) -> Any:
    fit = TagAndProbe(**arguments).sample(seed=seed, progress=False)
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
