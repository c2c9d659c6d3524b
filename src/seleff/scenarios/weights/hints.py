"""The sampler's coordinates for the two signs of weighted events.

With r = n-/n+ the overall efficiency is e = (e+ - r e-) / (1 - r). Walls at e = 0 and e = 1 would
make half of all draws diverge. But e+ = (1 - r) e + r e- is a probability for any e and e- in
[0, 1], so sampling those two covers exactly the allowed region and meets no wall.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy import special

from seleff._lazy import pt
from seleff._typing import Array, Tensor
from seleff.core.model_inputs import ModelInputs
from seleff.core.spec import Hints, Input, Unknown
from seleff.distributions.base import broadcast
from seleff.distributions.beta import Beta, any_beta, beta_like
from seleff.distributions.sums import tilt
from seleff.models.families import logit
from seleff.sampling.coordinates import Coordinates
from seleff.sampling.guide import Guide
from seleff.scenarios.weights.difference import SIGNS, Difference

#: What the sampler's one vector holds, where the split is inferred.
VECTORS = {"signs": ("sign_efficiency", "negative_fraction")}


def unknowns(difference: Difference) -> dict[str, Input]:
    """The priors, and guides for the log odds of e, e- and r."""
    prior, posterior, split = difference.prior, difference.posterior, difference.split
    overall, negative = _rough_marginals(beta_like(posterior), difference.ratio)
    inputs: dict[str, Input] = {
        "sign_efficiency": Unknown(prior, dims=SIGNS),
        "overall": Unknown(None, Guide.of(overall)),
        "negative": Unknown(prior[1], Guide.of(negative)),
    }
    if split is None:
        return inputs
    means = posterior.mean()
    fraction, leaning = split.posterior, tilt(means[0], means[1], split.scales)
    # The fraction is cut where r = 1.
    below = np.multiply.outer(special.ndtr([-2.5, 0, 2.5]), fraction.cdf(1 / (1 + leaning)))
    r = np.clip(np.exp(special.logit(fraction.ppf(below))) * leaning, 1e-100, 1 - 4e-12)
    return inputs | {
        "negative_fraction": Unknown(broadcast(split.prior, fraction.shape)),
        "ratio": Unknown(None, Guide.of_quantiles(*special.logit(r))),
    }


def priors(given: ModelInputs) -> tuple[Any, Any]:
    """The priors of the signs' efficiencies, or of e- if the user gives e; and of the split."""
    signs = given["sign_efficiency" if given.efficiency is None else "negative"]
    return signs, given.get("negative_fraction")


def of_signs(difference: Difference) -> Hints:
    """An inferred fraction of negative events is sampled in one vector with e+ and e-."""
    size = 3 * math.prod(difference.ratio.shape)
    return Hints(coordinates=coordinates, shapes={"signs": (size,)} if difference.split else {})


def coordinates(given: ModelInputs) -> dict[str, Coordinates]:
    signs = _Signs(given)
    return {"signs" if signs.infers else "sign_efficiency": signs}


class _Signs:
    """From z to the log odds of (e, e-, r), and on to those of (e+, e-, negative fraction)."""

    def __init__(self, given: ModelInputs) -> None:
        self.infers = given.get("negative_fraction") is not None
        self.scaled = given.get("scales") is not None
        names = ["overall", "negative", *["ratio"] * self.infers]
        self.guides = [given.standardised(name) for name in names]

    def expand(self, z: Tensor, *given: Tensor) -> tuple[Tensor, Tensor]:
        pairs = [own.expand(v) for own, v in zip(self.guides, self._rows(z), strict=True)]
        e, minus = pt.sigmoid(pairs[0][0]), pt.sigmoid(pairs[1][0])
        r = pt.sigmoid(pairs[2][0]) if self.infers else given[-1]
        passes, fails = (1 - r) * e + r * minus, (1 - r) * (1 - e) + r * (1 - minus)
        log_passes, log_fails = pt.log(passes), pt.log(fails)
        # d logit(e+) / d logit(e) = (1 - r) e (1 - e) / (e+ (1 - e+))
        log_slope = pt.log1p(-r) + pt.log(e) + pt.log1p(-e) - log_passes - log_fails
        rows = [log_passes - log_fails, pairs[1][0]]
        if self.infers:
            rows.append(pt.log(r) - self._log_tilt(passes, minus, given))
            log_slope += pt.log1p(-r)
        return self._joined(rows), log_slope + sum(slope for _, slope in pairs)

    def standardise(self, value: Tensor, *given: Tensor) -> Tensor:
        x = self._rows(value)
        plus, minus = pt.sigmoid(x[0]), pt.sigmoid(x[1])
        r = pt.exp(x[2] + self._log_tilt(plus, minus, given)) if self.infers else given[-1]
        rows = logit((plus - r * minus) / (1 - r)), x[1], logit(r)
        return self._joined([own.standardise(v) for own, v in zip(self.guides, rows, strict=False)])

    def _log_tilt(self, plus: Tensor, minus: Tensor, given: tuple[Tensor, ...]) -> Tensor:
        return pt.log(tilt(plus, minus, given[-1])) if self.scaled else 0.0

    def _rows(self, value: Tensor) -> list[Tensor]:
        bins = self.guides[0].centre
        if self.infers:
            value = value.reshape((3, *(bins.shape[axis] for axis in range(bins.ndim))))
        return [value[i] for i in range(len(self.guides))]

    def _joined(self, rows: list[Tensor]) -> Tensor:
        return pt.stack(rows).ravel() if self.infers else pt.stack(rows)


def _rough_marginals(sides: Beta, r: Array) -> tuple[Beta, Beta]:
    """Betas that roughly follow e and e- after truncation: Laplace's method, to guide NUTS."""
    mirror = sides.a[0] > sides.b[0]  # work near 0, where floats are dense
    a: Array = np.asarray(np.where(mirror, sides.b, sides.a))
    b: Array = np.asarray(np.where(mirror, sides.a, sides.b))
    # Each of e, e- and e+ contributes a log p + b log(1 - p) to a concave log density.
    a = np.stack([np.ones(r.shape), a[1], np.maximum(a[0] - 1, 0)])
    b = np.stack([np.ones(r.shape), b[1], np.maximum(b[0] - 1, 0)])
    start = np.stack([(a[2] + 1) / (a[2] + b[2] + 2), a[1] / (a[1] + b[1])])
    p = np.clip(start, 1e-17, 1 - 1e-15)
    for _ in range(60):
        x = np.stack([p[0], p[1], (1 - r) * p[0] + r * p[1]])
        slope, bend = a / x - b / (1 - x), a / x**2 + b / (1 - x) ** 2
        g0, g1 = slope[0] + (1 - r) * slope[2], slope[1] + r * slope[2]
        h00, h11, h01 = (
            bend[0] + (1 - r) ** 2 * bend[2],
            bend[1] + r**2 * bend[2],
            r * (1 - r) * bend[2],
        )
        determinant = bend[0] * h11 + (1 - r) ** 2 * bend[2] * bend[1]
        step = np.stack([h11 * g0 - h01 * g1, h00 * g1 - h01 * g0]) / determinant
        if np.all(g0 * step[0] + g1 * step[1] < 1e-3):
            break
        reach = np.max(np.maximum(-step / p, step / (1 - p)), axis=0)
        p = np.clip(p + step / np.maximum(reach / 0.8, 1), 1e-17, 1 - 1e-15)
    size = p * (1 - p) * determinant / np.stack([h11, h00])
    first, second = np.where(mirror, 1 - p, p) * size, np.where(mirror, p, 1 - p) * size
    return any_beta(first[0], second[0]), any_beta(first[1], second[1])
