"""Several runs of one selection."""

from __future__ import annotations

from seleff._lazy import pm, pt
from seleff._typing import Array, Tensor
from seleff.models.families import logit
from seleff.models.priors import Names, Source


def runs(passed: Array, total: Array, prior: Source, run: str = "run", bins: Names = ()) -> Tensor:
    """All runs share one efficiency."""
    total = pm.Data("total", total, dims=(run, *bins)).astype("int64")
    efficiency = prior.variable("efficiency", dims=bins)
    pm.Binomial("passed", n=total, p=efficiency, observed=passed, dims=(run, *bins))
    return efficiency


def drifting_runs(
    passed: Array, total: Array, share: Array, prior: Source, run: str = "run", bins: Names = ()
) -> Tensor:
    """The runs' log odds scatter around a typical value. `share` weighs them in the mean."""
    dims = (run, *bins)
    total = pm.Data("total", total, dims=dims).astype("int64")
    share = pt.shape_padright(pm.Data("share", share, dims=run), len(bins))

    scatter = pm.HalfNormal("logit_spread", 1, dims=bins)
    typical = prior.variable("typical", dims=bins)
    log_odds = pm.Normal("run_log_odds", logit(typical), scatter, dims=dims)
    each = pm.Deterministic("run_efficiency", pm.math.sigmoid(log_odds), dims=dims)
    pm.Binomial("passed", n=total, p=each, observed=passed, dims=dims)

    mean = pm.Deterministic("efficiency", pt.minimum((share * each).sum(axis=0), 1), dims=bins)
    pm.Deterministic("spread", pt.sqrt((share * (each - mean) ** 2).sum(axis=0)), dims=bins)
    return mean
