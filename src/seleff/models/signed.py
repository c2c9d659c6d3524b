"""Events with positive and negative weights.

Each sign has its own efficiency. With r the ratio of the negative to the positive sum, the overall
efficiency is (e+ - r e-) / (1 - r), and the priors are restricted to where that lies in [0, 1].
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from seleff._lazy import pm, pt
from seleff._typing import Array, Tensor
from seleff.distributions.sums import tilt
from seleff.models.families import EffectiveBinomial
from seleff.models.joint import restricted
from seleff.models.priors import Names, Prior
from seleff.models.weighted import effective_counts


def signed_weights(
    passed: Array,
    total: Array,
    prior: Prior,
    split_prior: Prior | None = None,
    efficiency: Tensor | None = None,
    sign: str = "sign",
    bins: Names = (),
) -> Tensor:
    """Weights of one size. With a `split_prior`, the number of negative events is random too."""
    negative = total[1]
    total = pm.Data("total", total, dims=(sign, *bins)).astype("int64")

    each, fraction, net = both_signs(total, None, prior, split_prior, efficiency, sign, bins)
    pm.Binomial("passed", n=total, p=each, observed=passed, dims=(sign, *bins))
    if fraction is not None:
        pm.Binomial("split_passed", n=total.sum(axis=0), p=fraction, observed=negative, dims=bins)
    return net


def signed_weighted(
    passed: Array,
    total: Array,
    log_scale_ratio: Array,
    sizes: Array,
    prior: Prior,
    split_prior: Prior | None = None,
    scales: Array | None = None,
    efficiency: Tensor | None = None,
    sign: str = "sign",
    outcome: str = "outcome",
    bins: Names = (),
) -> Tensor:
    """Weights of any size, as effective counts. `sizes` are the two signs' sums of weights."""
    sizes = pm.Data("sizes", sizes, dims=(sign, *bins))
    weights = None if scales is None else pm.Data("scales", scales, dims=(sign, outcome, *bins))

    each, fraction, net = both_signs(sizes, weights, prior, split_prior, efficiency, sign, bins)
    effective_counts(each, passed, total, log_scale_ratio, (sign, *bins))
    if fraction is not None:
        events = pm.Data("split_total", total.sum(axis=0), dims=bins)
        EffectiveBinomial("split_passed", events, fraction, observed=total[1], dims=bins)
    return net


def both_signs(
    sizes: Tensor,
    scales: Tensor | None,
    prior: Prior,
    split_prior: Prior | None,
    efficiency: Tensor | None,
    sign: str,
    bins: Names,
) -> tuple[Tensor, Tensor | None, Tensor]:
    """The signs' efficiencies, the fraction of negative events if inferred, and the net one."""
    positive = sizes[0] > sizes[1] * (1 + 1e-14)
    ratio = pt.switch(positive, sizes[1] / sizes[0], 0.0)
    if efficiency is not None:
        return *_given(efficiency, ratio, scales, prior, split_prior, sign, bins), efficiency

    parts = {"sign_efficiency": (prior, (sign, *bins))}
    if split_prior is not None:
        parts["negative_fraction"] = split_prior, bins
    given = [ratio] if scales is None else [ratio, scales]
    p = restricted("signs" if split_prior else "sign_efficiency", parts, _limits, *given)

    passing, failing = (pt.maximum(plus - minus, 0) for minus, plus in _limits(p, *given))
    net = pt.switch(positive | pt.eq(sizes[1], 0), passing / (passing + failing), np.nan)
    net = pm.Deterministic("efficiency", net, dims=bins)
    return p["sign_efficiency"], p.get("negative_fraction"), net


def _limits(p: Mapping[str, Any], ratio: Any, scales: Any = None) -> list[tuple[Any, Any]]:
    """Neither among passing nor among failing events do the negative outweigh the positive."""
    plus, minus = p["sign_efficiency"][0], p["sign_efficiency"][1]
    if (fraction := p.get("negative_fraction")) is not None:
        ratio = fraction / (1 - fraction) * tilt(plus, minus, scales)
    return [(ratio * minus, plus), (ratio * (1 - minus), 1 - plus)]


def _given(
    efficiency: Tensor,
    ratio: Tensor,
    scales: Tensor | None,
    prior: Prior,
    split_prior: Prior | None,
    sign: str,
    bins: Names,
) -> tuple[Tensor, Tensor | None]:
    """With the net efficiency given, e- ~ `prior` and r remain to be inferred, and e+ follows."""
    minus, fraction = prior.variable("negative_efficiency", dims=bins), None
    if split_prior is not None:
        ratio = pm.Beta("negative_ratio", 1, 1, dims=bins)
    plus = (1 - ratio) * efficiency + ratio * minus
    if split_prior is not None:
        odds = ratio / tilt(plus, minus, scales)
        fraction = pm.Deterministic("negative_fraction", odds / (1 + odds), dims=bins)
    each = pm.Deterministic("sign_efficiency", pt.stack([plus, minus]), dims=(sign, *bins))
    return each, fraction
