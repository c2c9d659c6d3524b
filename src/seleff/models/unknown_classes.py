"""Classes of events that cannot be told apart, of which only the fractions are known."""

from __future__ import annotations

from seleff._lazy import pm, pt
from seleff._typing import Array, Tensor
from seleff.models.families import logit
from seleff.models.priors import Names, Source

#: Without class priors, the spread of each class's log odds ratio against the classes after it.
CONTRAST = 3.0


def unknown_classes(
    passed: Array,
    total: Array,
    fractions: Array,
    prior: Source,
    classes: str = "class",
    contrasts: str = "contrast",
    bins: Names = (),
) -> Tensor:
    """The counts measure the overall efficiency, and say nothing of how the classes differ."""
    total = pm.Data("total", total, dims=bins).astype("int64")
    shares = pm.Data("fractions", fractions, dims=classes)
    efficiency = prior.variable("efficiency", dims=bins)
    pm.Binomial("passed", n=total, p=efficiency, observed=passed, dims=bins)

    pull = pm.Normal("contrast_pull", 0, 1, dims=(contrasts, *bins))
    log_odds, _ = split(logit(efficiency), CONTRAST * pull, shares, len(fractions))
    each = pm.math.sigmoid(pt.stack(log_odds))
    pm.Deterministic("class_efficiency", each, dims=(classes, *bins))
    return efficiency


def classes_with_priors(
    passed: Array,
    total: Array,
    fractions: Array,
    prior: Source,
    classes: str = "class",
    bins: Names = (),
) -> Tensor:
    """Each class has a prior of its own, and the counts measure their weighted mean."""
    total = pm.Data("total", total, dims=bins).astype("int64")
    shares = pt.shape_padright(pm.Data("fractions", fractions, dims=classes), len(bins))
    each = prior.variable("class_efficiency", dims=(classes, *bins))
    mean = (shares * each).sum(axis=0) / shares.sum(axis=0)
    efficiency = pm.Deterministic("efficiency", mean, dims=bins)
    pm.Binomial("passed", n=total, p=efficiency, observed=passed, dims=bins)
    return efficiency


def split(
    log_odds: Tensor, contrasts: Tensor, shares: Tensor, count: int
) -> tuple[list[Tensor], Tensor]:
    """The log odds of `count` classes, from those of their mean, and that map's log Jacobian.

    Each contrast is a class's log odds less those of all later classes together. A two-by-two
    table with given margins and odds ratio is the root of a quadratic (Plackett, 1965).
    """

    def log_variance(x: Tensor) -> Tensor:
        return -pt.softplus(x) - pt.softplus(-x)

    each, log_jacobian = [], pt.zeros_like(log_odds)
    for i in range(count - 1):
        p = shares[i] / sum(shares[j] for j in range(i, count))
        mean, half = pt.sigmoid(log_odds), contrasts[i] / 2
        linear = pt.exp(half) * (p - mean) + pt.exp(-half) * (1 - p - mean)
        rest = log_odds / 2 - half - pt.arcsinh(linear * pt.exp(-log_variance(log_odds) / 2) / 2)
        own = rest + contrasts[i]
        within = p * pt.exp(log_variance(own)) + (1 - p) * pt.exp(log_variance(rest))
        log_jacobian += log_variance(log_odds) - pt.log(within)
        each.append(own)
        log_odds = rest
    return [*each, log_odds], log_jacobian
