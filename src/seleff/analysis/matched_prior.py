"""The prior that suits a sum over bins, and the posterior of counts under it.

The reference prior adds an event to every bin, and those pile up in a sum. So each bin gets only
its share s of one event: Beta(s/2, s/2). Where the efficiency divides, 2 (1 - s) more passing
events remove the bias of the inverse. For a single bin both are the reference prior.
"""

from __future__ import annotations

import numpy as np

from seleff._typing import Array, Shape


def matched_prior(shares: Array, curvature: Array | float) -> Array:
    """The prior's passing and failing events, shaped (2, bin).

    `curvature` is -e f''(e) / (2 f'(e)) for the function f of the efficiency that is summed: 0 if
    the efficiency multiplies, and 1 if it divides.
    """
    half = np.maximum(shares, 1e-12) / 2
    return np.array([half + 2 * curvature * (1 - shares), half])


class Matched:
    """Each bin's efficiency, from net sums shaped (2, outcome, bin) and the prior's events.

    It is the Beta of the effective events, and so exact for plain counts. But where negative
    weights leave one side compatible with zero, a limit at 0 or 1 would bias the sum over bins.
    The other side is then a Gamma variable, which may exceed 1.
    """

    def __init__(self, sums: Array, prior: Array, divides: bool) -> None:
        sumw, sumw2 = np.where(sums[0].sum(axis=0) > 0, sums, 1.0)  # such bins are never used
        scale = sumw2.sum(axis=0) / sumw.sum(axis=0)
        is_lost = sumw < np.sqrt(sumw2) * (1 - 1e-9)
        self.has_no_pass: Array = is_lost[0] | (sumw2[0] == 0)
        #: So many unweighted events would tell as much.
        self.events: Array = sumw.sum(axis=0) / scale
        self.is_weighted: Array = np.asarray(~np.isclose(sumw2, scale * sumw, 1e-6, 0).all(axis=0))
        if divides:  # its inverse must stay finite
            sumw[0], sumw2[0] = np.where(is_lost[0], 0, [sumw[0], sumw2[0]])
            is_lost[0] = False
        sumw, sumw2 = sumw + scale * prior, sumw2 + scale**2 * prior
        with np.errstate(divide="ignore", invalid="ignore"):
            total = sumw.sum(axis=0)
            sides, squares = sumw / total, sumw2 / total**2
            spread = squares[0] * sides[1] ** 2 + squares[1] * sides[0] ** 2
            # A ratio of weighted sums is biased, by what does not average out over many bins.
            bias = (squares[0] * sides[1] - squares[1] * sides[0]) * (1 - 2 * prior[1])
            bias *= squares.sum(axis=0) < 1
            if divides:  # that of the inverse goes with the variance, which may not be binomial
                bias += (prior[0] - prior[1]) * (spread / sides[0] - sides[1] * scale / total)
            sides = sides + np.array([bias, -bias])
            self.is_beta: Array = ~is_lost.any(axis=0) & (sides > 0).all(axis=0)
            #: The Beta's a and b.
            self.shapes: Array = np.where(self.is_beta, sides * sides.prod(axis=0) / spread, 1)
        self.mean: Array = sides[0]
        size = self.shapes.sum(axis=0)
        self.variance: Array = np.where(self.is_beta, sides.prod(axis=0) / (size + 1), spread)

    def rvs(self, size: Shape, rng: np.random.Generator) -> Array:
        """Draws shaped (draw, bin)."""
        draws: Array = rng.beta(self.shapes[0], self.shapes[1], size)
        mean, variance = self.mean[~self.is_beta], self.variance[~self.is_beta]
        larger = np.maximum(mean, 1 - mean)
        side = rng.gamma(larger**2 / variance, variance / larger, (size[0], len(mean)))
        draws[:, ~self.is_beta] = np.where(mean > 0.5, side, 1 - side)
        return draws
