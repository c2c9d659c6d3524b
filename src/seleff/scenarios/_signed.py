"""The truncated difference of a positive and a negative sample, for the scenarios that have one.

With r = n-/n+ the overall efficiency is e = (e+ - r e-) / (1 - r). Walls at e = 0 and e = 1 would
make half of all draws diverge. But e+ = (1 - r) e + r e- is a probability for any e and e- in
[0, 1], so sampling those two covers exactly the allowed region and meets no wall.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from seleff._axes import Axis
from seleff._errors import InputError, warn
from seleff._lazy import pt
from seleff._typing import Array, Tensor
from seleff._validate import describe
from seleff.distributions.base import Distribution
from seleff.distributions.beta import Beta
from seleff.distributions.numerical import Density
from seleff.distributions.priors import JEFFREYS
from seleff.distributions.sums import signed_difference, signed_moments
from seleff.inference.graph import Graph
from seleff.inference.inputs import Dims, Guide, Input, Known, Observed, Unknown
from seleff.inference.logit import log_kernel
from seleff.inference.priors import draw_truncated

SIGNS: Dims = ("sign", ...)
SIGN_AXIS = Axis("sign", labels=("positive", "negative"))


def signed_logits(graph: Graph, difference: Difference) -> tuple[Tensor, Tensor]:
    """The overall efficiency, and the log odds of (e+, e-), under the truncated prior."""
    names = ["overall", "negative", *["ratio"] * (difference.split is not None)]

    def ratio(logits: Mapping[str, Tensor]) -> Tensor:
        return pt.sigmoid(logits["ratio"]) if "ratio" in logits else graph.known("negative_ratio")

    def positive(logits: Mapping[str, Tensor]) -> Tensor:
        e, minus, r = logits["overall"], logits["negative"], ratio(logits)
        passes = (1 - r) * pt.sigmoid(e) + r * pt.sigmoid(minus)
        fails = (1 - r) * pt.sigmoid(-e) + r * pt.sigmoid(-minus)
        return pt.log(passes) - pt.log(fails)

    def logp(logits: Mapping[str, Tensor]) -> dict[str, Tensor]:
        plus, r = positive(logits), ratio(logits)
        # d logit(e+) / d logit(e) = (1 - r) e (1 - e) / (e+ (1 - e+))
        jacobian = pt.log1p(-r) + log_kernel(logits["overall"], 1, 1) - log_kernel(plus, 1, 1)
        terms = {
            "overall": graph.log_prior("overall")(plus) + jacobian,
            "negative": graph.log_prior("negative")(logits["negative"]),
        }
        if "ratio" in logits:  # log r is the log odds of an event being negative
            terms["ratio"] = graph.log_prior("ratio")(pt.log(r)) + pt.log1p(-r)
        return terms

    logits = graph.joint_logits(names, logp, difference.draw_prior)
    if "ratio" in logits:
        log_odds = pt.log(ratio(logits))
        graph.keep("negative_fraction", pt.sigmoid(log_odds))
        graph.observe("split_", log_odds)  # n- ~ Binomial(n+ + n-, negative fraction)
    overall = pt.switch(graph.known("defined"), pt.sigmoid(logits["overall"]), np.nan)
    return overall, pt.stack([positive(logits), logits["negative"]])


@dataclass(frozen=True, eq=False)
class Difference:
    """Prior, untruncated posterior and size of the two samples, each along the first axis."""

    prior: Distribution
    posterior: Distribution
    sizes: Array
    #: The posterior of the fraction of negative events, if that is inferred too.
    split: Distribution | None = None

    @cached_property
    def undefined(self) -> Array:
        return np.asarray((self.sizes[0] <= self.sizes[1] * (1 + 1e-14)) & (self.sizes[1] > 0))

    @cached_property
    def ratio(self) -> Array:
        """r; zero stands in where the bin is empty or undefined, so that the others can go on."""
        usable = ~self.undefined & (self.sizes[0] > 0)
        return np.where(usable, self.sizes[1] / np.where(usable, self.sizes[0], 1), 0)

    def announce(self, unit: str = "events") -> None:
        """Refuse or warn about undefined bins, and warn where truncation decides the result."""
        if self.undefined.any():
            message = describe(
                self.undefined,
                lambda i: (
                    f"the efficiency is undefined, as the negative {unit} ({self.sizes[1][i]:g}) "
                    f"cancel the positive ones ({self.sizes[0][i]:g}); rebin, or generate more "
                    "events"
                ),
            )
            if np.all(self.undefined | (self.sizes[0] == 0)):
                raise InputError(message)
            warn(message)
        # Most of the mass can be cut only if the bulk reaches a limit; spare the rest the integral.
        mean, variance = signed_moments(self.posterior[0], self.posterior[1], self.ratio)
        near = np.asarray(np.minimum(mean, 1 - mean) < np.sqrt(2 * variance)) & (self.ratio > 0)
        if near.any():
            kept = np.ones(near.shape)
            kept[near] = signed_difference(
                self.posterior[0][near], self.posterior[1][near], self.ratio[near]
            ).kept
            if np.any(kept < 0.5):
                warn(
                    describe(
                        kept < 0.5,
                        lambda i: (
                            "most of the posterior mass lay outside [0, 1] and was cut "
                            f"(truncation kept {kept[i]:.2g}); rebin, or generate more events"
                        ),
                    )
                )

    def exact(self) -> Density:
        density = signed_difference(self.posterior[0], self.posterior[1], self.ratio, self.split)
        return density._keeping(np.where(self.undefined, np.nan, density.kept))

    def approx(self) -> Beta:
        mean, variance = signed_moments(
            self.posterior[0], self.posterior[1], self.ratio, self.split
        )
        return Beta._matching(np.where(self.undefined, np.nan, mean), variance)

    def inputs(self) -> dict[str, Input]:
        overall, negative = _rough_marginals(Beta._like(self.posterior), self.ratio)
        inputs: dict[str, Input] = {
            "overall": Unknown(self.prior[0], Guide.of(overall), confined=False),
            "negative": Unknown(self.prior[1], Guide.of(negative)),
            "defined": Known(~self.undefined, shown=False),
        }
        if self.split is None:
            return inputs | {"negative_ratio": Known(self.ratio)}
        # The fraction is cut at one half, where r = 1.
        below = np.multiply.outer(special.ndtr([-2.5, 0, 2.5]), self.split.cdf(0.5))
        fraction = np.clip(self.split.ppf(below), 1e-100, 0.5 - 1e-12)
        guide = Guide.of_quantiles(*np.log(fraction / (1 - 2 * fraction)))
        counts = Observed(self.sizes[1], self.sizes.sum(axis=0), "negative_fraction")
        return inputs | {"ratio": Unknown(JEFFREYS, guide, confined=False), "split_": counts}

    def draw_prior(self, rng: np.random.Generator) -> dict[str, Array]:
        def derived(p: Mapping[str, Array]) -> dict[str, Array]:
            r = p["split"] / (1 - p["split"]) if "split" in p else self.ratio
            overall = (p["positive"] - r * p["negative"]) / (1 - r)
            return {"overall": overall, "negative": p["negative"], "ratio": r}

        def allowed(p: Mapping[str, Array]) -> Array:
            return np.asarray((abs(derived(p)["overall"] - 0.5) <= 0.5) & (derived(p)["ratio"] < 1))

        priors = {"positive": self.prior[0], "negative": self.prior[1]}
        if self.split is not None:
            priors["split"] = JEFFREYS._broadcast(self.ratio.shape)
        return derived(draw_truncated(priors, allowed, self.ratio.shape, rng))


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
    return Beta._unchecked(first[0], second[0]), Beta._unchecked(first[1], second[1])
