"""Validity maps: how far the paper's approximations are from the exact answers."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from typing import Any

import numpy as np

from seleff._lazy import pd
from seleff._typing import Array
from seleff._validate import ONE_SIGMA, as_integer, as_level
from seleff.core.comparison import GOOD_DISTANCE, cdf_distance
from seleff.intervals.methods import estimate, interval
from seleff.studies.experiments import Experiments, over_grid
from seleff.studies.study import Study, run_all


def validity(
    scenario: str | type,
    *,
    replicates: int = 100,
    seed: int = 0,
    executor: Executor | None = None,
    progress: bool | None = None,
    **conditions: Any,
) -> Study:
    """Map the distance between the moment-matched Beta and the exact posterior.

    The table has a row for each combination of the conditions: the ``median_distance`` between
    the CDFs; the share of experiments whose verdict is ``good``, and for which no Beta exists
    (``undefined``); the share with no Beta or with a tail of the 68.3% interval off by more than
    5 points (``tail_off``); and the replicates that ``failed``.

    Parameters
    ----------
    scenario
        `Mixture` or `Weighted`: half of the events have weight 1 and half `weight_ratio`.
        `SignedWeights`: `negative_fraction` of them are negative. `Trigger`: P(B) is 0.8, measured
        with ten times the events, and P(B|A) peaks at 1 with standard deviation `width`.
    replicates
        Simulated experiments at each point.
    seed, executor, progress
        Any `concurrent.futures` executor gives the same numbers for a seed.
    **conditions
        A value or a list each: `events`; `efficiency`, a number or ``"prior"`` to draw it from the
        reference prior; the scenario's own, as above; `second_efficiency`, that of the heavy or
        negative events, by default ``"same"``; and for signed weights `split`, ``"fixed"`` or
        ``"random"``.

    Returns
    -------
    Study
        Its table is described above; `seleff.plot.study` draws it.
    """
    found, failures = over_grid(
        _distances, (), scenario, conditions, replicates, seed, executor, progress
    )
    rows = []
    for point, values in found:
        distance = values["distance"]
        done = distance[~np.isnan(distance)]
        rows.append(
            point
            | {
                "median_distance": np.median(np.minimum(done, 1)) if len(done) else np.nan,
                "good": np.mean(distance <= GOOD_DISTANCE),
                "undefined": np.mean(np.isinf(distance)),
                "tail_off": np.mean(values["tail"] > 0.05),
                "failed": len(distance) - len(done),
            }
        )
    table = pd.DataFrame(rows)
    verdict = (
        f"The Beta is good in at least 95% of the experiments at {(table.good >= 0.95).sum()} of "
        f"{len(table)} points."
    )
    return Study("validity", table, verdict, seed, failures, {"conditions": list(found[0][0])})


def _distances(experiments: Experiments) -> dict[str, Array]:
    scenario = experiments.scenario()
    exact, approx = scenario.exact(), scenario.approx()
    low, high = approx.interval()
    tails = np.array([exact.cdf(low), exact.sf(high)])
    found = {
        "distance": cdf_distance(exact, approx),
        "tail": np.abs(tails - (1 - ONE_SIGMA) / 2).max(axis=0),
    }
    return {name: np.nan_to_num(v, nan=np.inf)[experiments.bins] for name, v in found.items()}


def intrinsic_approximations(
    events: Sequence[int] = (3, 10, 30, 100, 300, 1000),
    level: float = ONE_SIGMA,
    *,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> Study:
    """The paper's three intrinsic approximations against the exact ones, as the total grows.

    For the estimator of eq. 3.14 and the intervals from eqs. 3.15 and 3.18, the table gives the
    error in units of the exact interval's half width: the ``worst`` over all outcomes, the worst
    where at least five events pass and five fail (``inner``), and the ``median``. Nothing in it is
    random.

    Parameters
    ----------
    events
        The totals to try.
    level
        The probability inside each interval.
    executor, progress
        As for `validity`.

    Returns
    -------
    Study
        Its table is described above; `seleff.plot.study` draws it.
    """
    tasks = [(as_integer("events", n, 1), as_level(level)) for n in np.ravel(events)]
    results, failures = run_all(_intrinsic_errors, tasks, executor, "Comparing", progress)
    table = pd.DataFrame([row for rows in results for row in rows or ()])
    last = table[table.events == table.events.max()]
    verdict = (
        f"With {table.events.max()} events the worst error is {last.worst.max():.2f} half widths."
    )
    return Study("intrinsic_approximations", table, verdict, None, failures)


def _intrinsic_errors(n: int, level: float) -> list[dict[str, Any]]:
    # The errors are symmetric, and change slowly away from zero.
    k = np.unique(np.r_[np.arange(min(n // 2, 100) + 1), np.linspace(0, n // 2, 400).round()])
    exact = np.array(interval(k, n, "intrinsic", level))
    errors = {
        "estimator, eq. 3.14": np.abs(estimate(k, n, "intrinsic-approx") - estimate(k, n)),
        "interval, eq. 3.15": np.abs(interval(k, n, "intrinsic-approx", level) - exact).max(axis=0),
        "interval, eq. 3.18": np.abs(interval(k, n, "arcsine", level) - exact).max(axis=0),
    }
    rows = []
    for name, error in errors.items():
        scaled = 2 * error / (exact[1] - exact[0])
        inner = scaled[k >= 5].max() if n >= 10 else np.nan
        median = np.median(np.interp(np.linspace(0, n // 2, 401), k, scaled))
        rows.append(
            {
                "approximation": name,
                "events": n,
                "worst": scaled.max(),
                "inner": inner,
                "median": median,
            }
        )
    return rows
