"""A trigger's inputs, and coordinates that keep the sampler inside P(A or B) <= 1."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import special

from seleff._lazy import pt
from seleff._typing import Array, Tensor
from seleff.core.model_inputs import ModelInputs
from seleff.core.spec import Input, Known, Observed, Unknown
from seleff.distributions.base import Distribution, broadcast
from seleff.distributions.bayes_rule import moments
from seleff.sampling.coordinates import Coordinates, Joined, Wall
from seleff.sampling.guide import Guide
from seleff.scenarios.trigger.factors import NAMES, Factors


def inputs(factors: Factors) -> dict[str, Input]:
    """Each factor's number, or its prior, guide, counts and wall."""
    found: dict[str, Input] = {}
    widths, leverage = {}, {}
    for name, called in factors.in_model.items():
        factor, shape, dims = factors[name], factors.shape_of(name), factors.dims(name)
        if not isinstance(factor.posterior, Distribution) or factor.prior is None:
            found[called] = Known(np.broadcast_to(factor.posterior, shape), dims)
            continue
        guide = Guide.of(broadcast(factor.posterior, shape))
        found[called] = Unknown(factor.prior, guide, dims)
        if name in factors.counted:
            passed, total = (np.broadcast_to(counts, shape) for counts in factor.given)
            found[f"{name}_"] = Observed(passed, total, name, dims)
        # The width on the side that faces the limit, and how much of it the limit feels.
        side = -1 if name == "b_given_a" else 1
        width = guide.scale * (1 + 0.7 * side * guide.skew)
        felt = special.expit(-guide.centre) if name == "a_given_b" else 1
        widths[name] = side * np.minimum(width, 1)
        # A factor whose own support ends may have no room left, so it is the last choice.
        low, high = factor.prior.support()
        felt = felt * np.where((low > 0) | (high < 1), 1e-9, 1)
        leverage[name] = np.broadcast_to(width * felt, factors.shape)
    for name, bounded in _bounded(factors, leverage).items():
        found[f"{name}_wall"] = Known(widths[name] * bounded, factors.dims(name), group=None)
    return found


def _bounded(factors: Factors, leverage: Mapping[str, Array]) -> dict[str, Array]:
    """Where each factor is the one that the limit bounds. A shared one is, for all or none."""
    own = [name for name in factors.free if name not in factors.shared]
    if factors.shared:
        x, b, c = (np.clip(moments(factors[n].posterior)[0], 1e-100, 1 - 1e-16) for n in NAMES)
        excess = (np.log(x) + special.logit(b) - special.logit(c)) / sum(leverage.values())
        tightest = np.argmax(np.broadcast_to(excess, factors.shape))
        widest = max(factors.free, key=lambda name: leverage[name].flat[tightest])
        if not own or (widest in factors.shared and np.max(excess) > -4):
            return {n: np.full(factors.shape_of(n), n == widest) for n in factors.free}
    carrier = np.argmax([leverage[name] for name in own], axis=0)
    return {n: carrier == own.index(n) if n in own else np.array(False) for n in factors.free}


def coordinates(factors: Factors, given: ModelInputs) -> Coordinates:
    """P(A or B) <= 1 reads log P(A|B) + logit P(B) - logit P(B|A) <= 0.

    In each bin that bounds the least well known factor, given the others. Were a narrow factor to
    follow a bound that a wide one moves, the posterior would be a funnel.
    """
    widths = {name: given.tensor(f"{name}_wall") for name in factors.free}
    fixed, shared = factors.fixed, factors.shared

    def walls(free: Mapping[str, Tensor], data: Sequence[Tensor]) -> dict[str, Wall]:
        known = zip(fixed[::-1], data[::-1], strict=False)
        log_odds = {name: pt.log(p) - pt.log(pt.maximum(1 - p, 1e-100)) for name, p in known}
        x, b, c = ({**log_odds, **free}.get(name, 0.0) for name in NAMES)
        log_x = -pt.softplus(-x)
        bounds = {
            "a_given_b": -pt.log(pt.expm1(pt.clip(b - c, 1e-30, 300))),
            "b": (c - log_x).min() if "b" in shared else c - log_x,
            "b_given_a": (b + log_x).max() if "b_given_a" in shared else b + log_x,
        }
        return {
            name: Wall(bounds[name], pt.switch(pt.eq(width, 0), 1.0, width), pt.neq(width, 0))
            for name, width in widths.items()
        }

    return Joined({n: given.standardised(factors.in_model[n]) for n in factors.free}, walls)
