"""Simulation-based calibration, after Talts et al. (2018) and Sailynoja et al. (2022)."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from concurrent.futures import Executor

import numpy as np
from scipy import special

from seleff._errors import InputError
from seleff._lazy import pd, pm
from seleff._typing import Array
from seleff._validate import as_integer
from seleff.core.fitting import as_seed
from seleff.core.quotes import scenario_in
from seleff.core.scenario import Result
from seleff.scenarios import Scenario
from seleff.studies.study import Study, run_all

#: Each truth is ranked among this many draws, so a rank takes one of 100 values.
DRAWS = 99
_THINNING = 5
#: Elements tested of each variable, spread evenly over it.
_MOST_ELEMENTS = 4
_FALSE_ALARMS = 0.01


def calibration(
    scenario: Result,
    *,
    replicates: int = 500,
    seed: int = 0,
    fit_as: Callable[[Scenario], Scenario] | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> Study:
    """Test the scenario's PyMC model under NUTS: is the truth's rank among the draws uniform?

    Each replicate draws a truth from the model's prior, truncated as the model is, simulates counts
    with the scenario's totals, and fits them. The table has a ``p_value`` for the quantity and for
    the model's other variables, from the largest departure of the ranks' ECDF. The overall one is
    ``details["p_value"]``, and the verdict turns at 0.01.

    Parameters
    ----------
    scenario
        Its totals and priors are used, and its passing counts are not.
    fit_as
        Turns each simulated scenario into the one that is fitted: a way to ask what a wrong prior
        or a simpler model would do.
    replicates, seed, executor, progress
        As for `validity`.

    Returns
    -------
    Study
        Its table is described above; `seleff.plot.study` draws it.
    """
    scenario = scenario_in(scenario)
    replicates, seed = as_integer("replicates", replicates, 10), as_seed(seed)
    truths = _prior_draws(scenario, replicates, seed)
    names = [scenario.quantity, *(() if fit_as else scenario.spec.monitored)]
    chosen = {name: _spread_over(truths[name][0].size) for name in names}
    tasks = [
        (scenario, {name: v[i] for name, v in truths.items()}, chosen, fit_as, [seed, i])
        for i in range(replicates)
    ]
    results, failures = run_all(_ranks, tasks, executor, "Fitting", progress, batch=10)
    done = [result for result in results if result is not None]
    labels = [f"{n}[{i}]" if truths[n].ndim > 1 else n for n, some in chosen.items() for i in some]
    columns = zip(labels, np.transpose([ranks for ranks, _ in done]), strict=True)
    ranks = {label: column[column >= 0] for label, column in columns if np.any(column >= 0)}

    rng = np.random.default_rng(seed)
    null = {n: _null(n, rng) for n in sorted({len(column) for column in ranks.values()})}
    p_values = {label: _p_value(column, null[len(column)]) for label, column in ranks.items()}
    overall = min(min(p_values.values()) * len(p_values), 1)
    rows = [{"variable": n, "replicates": len(ranks[n]), "p_value": p} for n, p in p_values.items()]
    diverged = sum(divergences > 0 for _, divergences in done)
    verdict = (
        f"{'Calibrated' if overall >= _FALSE_ALARMS else 'NOT calibrated'}: p = {overall:.3g} over "
        f"{len(done)} fits, {diverged} of them with a divergence."
    )
    most = max(null)
    band = _band(most, float(np.quantile(null[most], _FALSE_ALARMS / len(ranks))))
    details = {"p_value": overall, "ranks": ranks, "band": band, "diverged": diverged}
    details["calibrated"] = overall >= _FALSE_ALARMS
    table = pd.DataFrame(rows).assign(failed=len(failures))
    return Study("calibration", table, verdict, seed, failures, details)


def _prior_draws(scenario: Scenario, count: int, seed: int) -> dict[str, Array]:
    model = scenario.model()
    if model.potentials:
        raise InputError(
            f"no truth can be drawn from a model with a Potential ({model.potentials[0].name!r}); "
            "write it as a prior or a likelihood"
        )
    variables = [*model.basic_RVs, *model.deterministics]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            draws = pm.draw(variables, count, random_seed=seed, mode="FAST_COMPILE")
        except NotImplementedError as error:
            cause = str(error).splitlines()[0]
            raise InputError(f"no truth can be drawn ({cause}); give proper priors") from None
    return {variable.name: values for variable, values in zip(variables, draws, strict=True)}


def _spread_over(size: int) -> Array:
    return np.unique(np.linspace(0, size - 1, _MOST_ELEMENTS).round().astype(int))


def _ranks(
    scenario: Scenario,
    truth: Mapping[str, Array],
    chosen: Mapping[str, Array],
    fit_as: Callable[[Scenario], Scenario] | None,
    seed: list[int],
) -> tuple[Array, int]:
    """The rank of each chosen element, -1 for an undefined one; and the fit's divergences."""
    rng = np.random.default_rng(seed)
    simulated = scenario.simulated(truth, rng)
    fitted = fit_as(simulated) if fit_as else simulated
    fit = fitted.sample(DRAWS * _THINNING, 1, int(rng.integers(2**32)), progress=False)
    ranks = []
    for name, some in chosen.items():
        draws, true = fit.trace.flat(name)[::_THINNING, some], np.ravel(truth[name])[some]
        # Values that round to the same float share their ranks at random.
        rank = rng.integers((draws < true).sum(axis=0), (draws <= true).sum(axis=0) + 1)
        ranks.append(np.where(np.isnan(draws[0] + true), -1, rank))
    return np.concatenate(ranks), int(fit.trace.statistics["diverging"].sum())


def _tails(count: int) -> Array:
    """For each point of the ECDF and each height it could have, the smaller binomial tail."""
    heights, p = np.arange(count + 1), np.arange(1, DRAWS + 1)[:, None] / (DRAWS + 1)
    return np.asarray(
        np.minimum(special.bdtr(heights, count, p), special.bdtrc(heights - 1, count, p))
    )


def _departure(histograms: Array) -> Array:
    heights = np.cumsum(histograms, axis=-1)
    return np.asarray(
        _tails(int(heights.flat[-1]))[np.arange(DRAWS), heights[..., :-1]].min(axis=-1)
    )


def _null(count: int, rng: np.random.Generator) -> Array:
    """The departure of truly uniform ranks, by simulation."""
    return _departure(rng.multinomial(count, np.full(DRAWS + 1, 1 / (DRAWS + 1)), 40_000))


def _p_value(ranks: Array, null: Array) -> float:
    found = _departure(np.bincount(ranks, minlength=DRAWS + 1))
    return float((1 + np.sum(null <= found)) / (1 + len(null)))


def _band(count: int, least: float) -> Array:
    """The ECDF's lower and upper limits, which uniform ranks respect at all points at once."""
    allowed = _tails(count) >= least
    heights = np.argmax(allowed, axis=1), count - np.argmax(allowed[:, ::-1], axis=1)
    return np.asarray(np.array(heights) / count)
