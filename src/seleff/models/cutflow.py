"""A sequence of cuts. `total` events reach each step, and `passed` of them survive it."""

from __future__ import annotations

from seleff._lazy import pm, pt
from seleff._typing import Array, Tensor
from seleff.models.families import EffectiveBinomial
from seleff.models.priors import Names, Source


def cutflow(
    passed: Array, total: Array, prior: Source, step: str = "step", bins: Names = ()
) -> Tensor:
    """`prior` holds each step's share of the prior of the overall efficiency."""
    dims = (step, *bins)
    total = pm.Data("total", total, dims=dims).astype("int64")
    each = prior.variable("step_efficiency", dims=dims)
    pm.Binomial("passed", n=total, p=each, observed=passed, dims=dims)
    cumulative = pm.Deterministic("cumulative_efficiency", running_product(each), dims=dims)
    return pm.Deterministic("efficiency", cumulative[-1], dims=bins)


def weighted_cutflow(
    passed: Array, total: Array, scale: Array, prior: Source, step: str = "step", bins: Names = ()
) -> Tensor:
    """Effective events. `scale` is the weight of those lost at each step, then of the survivors."""
    dims = (step, *bins)
    total, scale = pm.Data("total", total, dims=dims), pm.Data("scale", scale)
    fraction = prior.variable("effective_fraction", dims=dims)
    EffectiveBinomial("passed", total, fraction, observed=passed, dims=dims)

    left = running_product(fraction)
    lost = pt.concatenate([1 - fraction[:1], left[:-1] * (1 - fraction[1:]), left[-1:]])
    weight = pt.cumsum((scale * lost)[::-1], axis=0)[::-1]  # of the events that reach each step
    pm.Deterministic("step_efficiency", weight[1:] / weight[:-1], dims=dims)
    cumulative = pm.Deterministic("cumulative_efficiency", weight[1:] / weight[0], dims=dims)
    return pm.Deterministic("efficiency", cumulative[-1], dims=bins)


def running_product(p: Tensor) -> Tensor:
    """Through logarithms, which keep the digits of factors close to 1."""
    return pt.exp(pt.cumsum(pt.log(p), axis=0))
