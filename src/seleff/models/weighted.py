"""Events with arbitrary positive weights."""

from __future__ import annotations

from seleff._lazy import pm
from seleff._typing import Array, Tensor
from seleff.models.families import EffectiveBinomial, logit
from seleff.models.priors import Names, Source


def weighted(
    passed: Array, total: Array, log_scale_ratio: Array, prior: Source, bins: Names = ()
) -> Tensor:
    """`passed` of `total` effective events pass."""
    efficiency = prior.variable("efficiency", dims=bins)
    effective_counts(efficiency, passed, total, log_scale_ratio, bins)
    return efficiency


def dispersed(passed: Array, total: Array, prior: Source, bins: Names = ()) -> Tensor:
    """Counts that were divided by their dispersion, and so are no longer whole."""
    total = pm.Data("total", total, dims=bins)
    efficiency = prior.variable("efficiency", dims=bins)
    EffectiveBinomial("passed", total, efficiency, observed=passed, dims=bins)
    return efficiency


def effective_counts(
    efficiency: Tensor,
    passed: Array,
    total: Array,
    log_scale_ratio: Array,
    dims: Names,
    prefix: str = "effective_",
) -> None:
    """Where a passing event weighs more than a failing one, fewer of the events pass."""
    total = pm.Data(f"{prefix}total", total, dims=dims)
    log_odds = logit(efficiency) - pm.Data("log_scale_ratio", log_scale_ratio, dims=dims)
    fraction = pm.Deterministic("effective_fraction", pm.math.sigmoid(log_odds), dims=dims)
    EffectiveBinomial(f"{prefix}passed", total, fraction, observed=passed, dims=dims)
