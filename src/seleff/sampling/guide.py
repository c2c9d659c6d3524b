"""Roughly where a parameter's posterior lies, to choose the sampler's coordinates."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from seleff._typing import Array
from seleff.distributions.base import Distribution
from seleff.distributions.beta import beta_like, logit_quantile


@dataclass(frozen=True)
class Guide:
    """The sampler moves in z, with parameter = centre + scale (z + skew (sqrt(z^2 + 4) - 2)).

    The Jacobian is included, so a poor guide costs speed and never changes the posterior.
    """

    centre: Array
    scale: Array
    skew: Array | float = 0.0

    @classmethod
    def of(cls, rough: Distribution) -> Guide:
        """Coordinates in which the log odds of `rough` are close to a unit Gaussian.

        With none or all passing, the log odds fall off a cliff on one side, where an ordinary
        leapfrog step diverges. The skew shortens the steps on that side.
        """
        beta = beta_like(rough)
        return cls.of_quantiles(*(logit_quantile(beta, z) for z in (-2.5, 0, 2.5)))

    @classmethod
    def of_quantiles(cls, low: Array, centre: Array, high: Array) -> Guide:
        """Coordinates from the quantiles that a Gaussian reaches at -2.5, 0 and 2.5 sigmas."""
        up, down, bend = high - centre, centre - low, np.hypot(2.5, 2) - 2
        with np.errstate(invalid="ignore"):
            skew = np.clip((up - down) / (up + down) * 2.5 / bend, -0.92, 0.92)
        scale = np.minimum(up, down) / (2.5 - bend * np.abs(skew))
        usable = scale > 0
        return cls(*(np.where(usable, v, d) for v, d in ((centre, 0), (scale, 1), (skew, 0))))

    def arrays(self, name: str) -> dict[str, Array]:
        # With an array of exact zeros, PyTensor 2.38 rewrites 0 / x for ever.
        values = np.broadcast_arrays(self.centre, self.scale, np.add(self.skew, 1e-30))
        return {f"{name}.{k}": v for k, v in zip(("centre", "scale", "skew"), values, strict=True)}
