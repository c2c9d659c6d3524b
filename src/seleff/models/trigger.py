"""A trigger A, measured on the events of a correlated trigger B."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np

from seleff._lazy import pm, pt
from seleff._typing import Array, Tensor
from seleff.models.joint import restricted
from seleff.models.priors import Names, Prior

#: The counts (passed, total) of each factor that has some.
Counts = Mapping[str, tuple[Array, Array]]


def trigger(
    factors: Mapping[str, Prior | Array],
    counts: Counts,
    defined: Array,
    shared: Collection[str] = (),
    bins: Names = (),
) -> Tensor:
    """P(A) = P(A|B) P(B) / P(B|A), restricted to P(A or B) <= 1."""

    def limits(p: Mapping[str, Any]) -> list[tuple[Any, Any]]:
        only_a = p["a_given_b"] * p["b"] * (1 - p["b_given_a"])
        return [(only_a, p["b_given_a"] * (1 - p["b"]))]  # both sides are times P(B|A)

    defined = pm.Data("defined", defined, dims=bins)
    p = measured_factors(factors, counts, limits, defined, shared, bins)
    efficiency = pt.minimum(p["a_given_b"] * p["b"] / p["b_given_a"], 1)
    return pm.Deterministic("efficiency", pt.switch(defined, efficiency, np.nan), dims=bins)


def trigger_by_ratio(
    factors: Mapping[str, Prior | Array],
    counts: Counts,
    defined: Array,
    shared: Collection[str] = (),
    bins: Names = (),
) -> Tensor:
    """P(A) = P(A|B) R <= 1. The prior of R is that of ``ratio_share`` = R / (1 + R)."""

    def limits(p: Mapping[str, Any]) -> list[tuple[Any, Any]]:
        return [(p["a_given_b"] * p["ratio_share"], 1 - p["ratio_share"])]

    defined = pm.Data("defined", defined, dims=bins)
    p = measured_factors(factors, counts, limits, defined, shared, bins)
    odds = p["ratio_share"] / (1 - p["ratio_share"])
    ratio = pm.Deterministic("ratio", odds, dims=() if "ratio_share" in shared else bins)
    efficiency = pt.minimum(p["a_given_b"] * ratio, 1)
    return pm.Deterministic("efficiency", pt.switch(defined, efficiency, np.nan), dims=bins)


def measured_factors(
    factors: Mapping[str, Prior | Array],
    counts: Counts,
    limits: Callable[[Mapping[str, Any]], list[tuple[Any, Any]]],
    defined: Tensor,
    shared: Collection[str],
    bins: Names,
) -> dict[str, Tensor]:
    """Each factor is fixed, or has a prior and perhaps binomial counts."""
    dims = {name: () if name in shared else bins for name in factors}
    free = {name: (f, dims[name]) for name, f in factors.items() if isinstance(f, Prior)}
    fixed = {name: pm.Data(name, f, dims=bins) for name, f in factors.items() if name not in free}

    def joint_limits(p: Mapping[str, Any], _: Any, *values: Any) -> list[tuple[Any, Any]]:
        return limits({**p, **dict(zip(names, values, strict=True))})

    names = list(fixed)
    p = fixed | restricted("factors", free, joint_limits, defined, *fixed.values())
    for name, (passed, total) in counts.items():
        total = pm.Data(f"{name}_total", total, dims=dims[name]).astype("int64")
        pm.Binomial(f"{name}_passed", n=total, p=p[name], observed=passed, dims=dims[name])
    return p
