"""Coordinates in which a bin's posterior is close to a Gaussian. None of this changes it."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from scipy import special

from seleff._lazy import pt
from seleff._typing import Array, Tensor
from seleff.models.tag_and_probe import POSITIVE, SHARES


def softness(counts: Array) -> Array:
    """For each spectrum, about how well its signal's share is known."""
    return np.asarray(1 / np.sqrt(1 + counts.sum(axis=1)))


def bent(soft: Tensor, edges: Tensor, z: Mapping[str, Tensor]) -> tuple[dict[str, Tensor], Tensor]:
    """The variables whose coordinates are not their unconstrained values, and the log Jacobian.

    With a `soft` of zero they are.
    """
    found, log_slopes, is_on = {}, 0.0, soft.max() > 0
    for name, own in (("signal_share", soft), ("shoulder", soft[1])):
        if name in z:
            found[name], log_slope = _share(z[name], pt.switch(is_on, own, 1.0))
            log_slopes += log_slope.sum()
    if "turn_on" in z:
        # An error function tilts the background too. The data fix the sum of the two slopes.
        low, high = (edges[0] + share * (edges[-1] - edges[0]) for share in (0.15, 0.7))
        ends = [pt.erfc((z["turn_on"] - m) * pt.exp(-z["turn_on_width"])) for m in (low, high)]
        found["slope"] = z["slope"] - pt.log((ends[1] + 1e-30) / (ends[0] + 1e-30)) / (high - low)
    return {name: pt.switch(is_on, value, z[name]) for name, value in found.items()}, log_slopes


def _share(z: Tensor, soft: Tensor) -> tuple[Tensor, Tensor]:
    """Log odds that make a share linear in z, as the counts are, until it is `soft` from 0 or 1."""
    rising, falling = 0.5 / soft + z, 0.5 / soft - z
    share, rest = pt.softplus(rising), pt.softplus(falling)
    slope = pt.sigmoid(rising) / share + pt.sigmoid(falling) / rest
    return pt.log(share) - pt.log(rest), pt.log(slope)


def unconstrained(name: str, values: Array) -> Array:
    """A variable's values as PyMC transforms them."""
    values = np.asarray(values, dtype=float)
    if name in ("signal_share", *SHARES):
        return np.asarray(special.logit(np.clip(values, 1e-300, 1 - 1e-16)))
    return (
        np.asarray(np.log(np.maximum(values, 1e-300))) if name in ("events", *POSITIVE) else values
    )
