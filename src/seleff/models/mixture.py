"""Simulated samples of different cross sections."""

from __future__ import annotations

from seleff._lazy import pm, pt
from seleff._typing import Array, Tensor
from seleff.models.priors import Names, Source


def mixture(
    passed: Array,
    total: Array,
    share: Array,
    prior: Source,
    log_spread: Array | None = None,
    sample: str = "mc_sample",
    bins: Names = (),
) -> Tensor:
    """Each sample has its own efficiency. With `log_spread`, its share is log-normal."""
    dims = (sample, *bins)
    total = pm.Data("total", total, dims=dims).astype("int64")
    weight = pm.Data("share", share, dims=dims)

    each = prior.variable("sample_efficiency", dims=dims)
    pm.Binomial("passed", n=total, p=each, observed=passed, dims=dims)

    if log_spread is not None:
        spread = pm.Data("log_spread", log_spread, dims=sample)
        pull = pm.Normal("cross_section_pull", 0, 1, dims=sample)
        weight = weight * pt.shape_padright(pt.exp(spread * pull - spread**2 / 2), len(bins))
    overall = (weight * each).sum(axis=0) / weight.sum(axis=0)
    return pm.Deterministic("efficiency", overall, dims=bins)
