"""Unweighted events that pass or fail one selection."""

from __future__ import annotations

from seleff._lazy import pm
from seleff._typing import Array, Tensor
from seleff.models.families import Trials
from seleff.models.priors import Names, Source


def binomial(passed: Array, total: Array, prior: Source, bins: Names = ()) -> Tensor:
    """`passed` of `total` events pass."""
    total = pm.Data("total", total, dims=bins).astype("int64")
    efficiency = prior.variable("efficiency", dims=bins)  # pm.Beta for a Beta
    pm.Binomial("passed", n=total, p=efficiency, observed=passed, dims=bins)
    return efficiency


def negative_binomial(passed: Array, total: Array, prior: Source, bins: Names = ()) -> Tensor:
    """It takes `total` events to collect `passed`."""
    passed = pm.Data("passed", passed, dims=bins)
    efficiency = prior.variable("efficiency", dims=bins)
    Trials("total", passed, efficiency, observed=total, dims=bins)
    return efficiency
