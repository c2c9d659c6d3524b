"""The truncated difference of a positive and a negative sample, for the scenarios that have one.

With r = n-/n+ the overall efficiency is e = (e+ - r e-) / (1 - r). Walls at e = 0 and e = 1 would
make half of all draws diverge. But e+ = (1 - r) e + r e- is a probability for any e and e- in
[0, 1], so sampling those two covers exactly the allowed region and meets no wall.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from seleff._axes import Axis
from seleff._errors import InputError, warn
from seleff._lazy import pt
from seleff._typing import Array, Tensor, Values
from seleff._validate import describe
from seleff.distributions.base import Distribution
from seleff.distributions.beta import Beta
from seleff.distributions.net_sums import net_share, positive_share
from seleff.distributions.numerical import Density
from seleff.distributions.priors import UNIFORM
from seleff.distributions.sums import log_tilt, signed_difference, signed_moments
from seleff.results.cautions import NO_CAUTION, Caution
from seleff.results.inputs import Dims, Guide, Input, Known, Observed, Unknown
from seleff.sampling.graph import Graph
from seleff.sampling.logit import log_kernel
from seleff.sampling.priors import draw_truncated
from seleff.scenarios.cautions import truncation

SIGNS: Dims = ("sign", ...)
SIGN_AXIS = Axis("sign", labels=("positive", "negative"))

#: A fixed split draws a caution once inferring it would widen the interval by this factor.
_WIDER = 1.25
#: Bins in which that is decided by quadrature; in any further ones, to first order.
_MOST_INTEGRALS = 300
#: Beyond this, rounding spoils a Gamma's density, and the slower nested integrals take over.
_MOST_EVENTS = 1e13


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

    def split_logit(logits: Mapping[str, Tensor]) -> Tensor:
        """The log odds of an effective event being negative: log r, less the weights' tilt."""
        if difference.split is None or difference.split.scales is None:
            return pt.log(ratio(logits))
        scales = graph.known("scales")
        plus, minus = (
            pt.sigmoid(x) / scales[sign, 0] + pt.sigmoid(-x) / scales[sign, 1]
            for sign, x in enumerate((positive(logits), logits["negative"]))
        )
        return pt.log(ratio(logits)) - pt.log(plus / minus)

    def logp(logits: Mapping[str, Tensor]) -> dict[str, Tensor]:
        plus, r = positive(logits), ratio(logits)
        # d logit(e+) / d logit(e) = (1 - r) e (1 - e) / (e+ (1 - e+))
        jacobian = pt.log1p(-r) + log_kernel(logits["overall"], 1, 1) - log_kernel(plus, 1, 1)
        terms = {
            "overall": graph.log_prior("overall")(plus) + jacobian,
            "negative": graph.log_prior("negative")(logits["negative"]),
        }
        if "ratio" in logits:
            terms["ratio"] = graph.log_prior("ratio")(split_logit(logits)) + pt.log1p(-r)
        return terms

    logits = graph.joint_logits(names, logp, difference.draw_prior)
    if "ratio" in logits:
        log_odds = split_logit(logits)
        graph.keep("negative_fraction", pt.sigmoid(log_odds))
        graph.observe("split_", log_odds)  # n- ~ Binomial(n+ + n-, negative fraction)
    overall = pt.switch(graph.known("defined"), pt.sigmoid(logits["overall"]), np.nan)
    return overall, pt.stack([positive(logits), logits["negative"]])


@dataclass(frozen=True, eq=False)
class Split:
    """How the (effective) events divide into (positive, negative), where that is inferred too."""

    counts: Array
    #: Of the fraction of negative events.
    prior: Beta = UNIFORM
    #: For unequal weights, that of an effective event, by sign and outcome.
    scales: Array | None = None
    #: Under the reference priors the four sums are independent Gammas, with these shapes.
    shapes: Array | None = None

    @property
    def posterior(self) -> Beta:
        return self.prior._updated(self.counts[1], self.counts[0])

    def tilt(self, positive: Array, negative: Array) -> Array:
        """r over the odds of the fraction, at these efficiencies of the two signs."""
        if self.scales is None:
            return np.ones(())
        return np.asarray(np.exp(log_tilt(positive, negative, self.scales)))


@dataclass(frozen=True, eq=False)
class Difference:
    """Prior, untruncated posterior and size of the two samples, each along the first axis."""

    prior: Distribution
    posterior: Distribution
    sizes: Array
    split: Split | None = None

    @cached_property
    def undefined(self) -> Array:
        return np.asarray((self.sizes[0] <= self.sizes[1] * (1 + 1e-14)) & (self.sizes[1] > 0))

    @cached_property
    def ratio(self) -> Array:
        """r; zero stands in where the bin is empty or undefined, so that the others can go on."""
        usable = ~self.undefined & (self.sizes[0] > 0)
        return np.where(usable, self.sizes[1] / np.where(usable, self.sizes[0], 1), 0)

    def announce(self, unit: str = "events") -> None:
        """Refuse or warn about undefined bins."""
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

    def exact(self) -> Density:
        split = self.split
        if split is not None and split.shapes is not None and split.shapes.max() < _MOST_EVENTS:
            density = self._of_gammas(split, np.ones(self.ratio.shape, dtype=bool))
            density = density._take(np.arange(self.ratio.size).reshape(self.ratio.shape))
        else:
            density = signed_difference(*self._arguments(split))
        return density._keeping(np.where(self.undefined, np.nan, density.kept))

    def approx(self) -> Beta:
        mean, variance = signed_moments(*self._arguments(self.split))
        return Beta._matching(np.where(self.undefined, np.nan, mean), variance)

    def truncation(self, seen: Values) -> Caution:
        """`seen` says whether any event passes, and whether any fails."""
        if self.split is not None and self.split.shapes is not None:
            kept = positive_share(self.split.shapes, self._scales(self.split))
        else:
            # Most of the mass is cut only if the bulk reaches a limit; spare the rest the integral.
            mean, variance = signed_moments(*self._arguments(self.split))
            near = np.asarray(np.minimum(mean, 1 - mean) < np.sqrt(2 * variance)) & (self.ratio > 0)
            kept = np.ones(near.shape)
            if near.any():
                kept[near] = self._in_bins(near).exact().kept
        # Where no event of either sign passes, the two priors alone put half the mass below zero.
        least = np.where(self.undefined, 0, 0.5 ** (3 - seen.sum(axis=0)) * seen.any(axis=0))
        return truncation(kept, "outside [0, 1]", "rebin, or generate more events", least)

    def fixed_split(self, inferred: Split) -> Caution:
        """Where the split is held fixed, though inferring it would give a much wider interval."""
        if self.split is not None:
            return NO_CAUTION
        mean, fixed = signed_moments(*self._arguments(None))
        free = signed_moments(*self._arguments(inferred))[1]
        factor = np.where(self.ratio > 0, np.sqrt(free / fixed), 1)
        # To first order will do, but for bins near a limit or with a barely positive net sum.
        rough = (np.minimum(mean, 1 - mean) < 3 * np.sqrt(free)) | (
            (1 - self.ratio) ** 2 * inferred.counts.sum(axis=0) < 100 * (1 + self.ratio) ** 2
        )
        rough = np.asarray(rough & (factor > 1.05))
        rough.flat[np.flatnonzero(rough)[_MOST_INTEGRALS:]] = False
        if rough.any() and inferred.shapes is not None:
            answers = self._of_gammas(inferred, rough), self._in_bins(rough).exact()
            wide, narrow = (np.diff(answer.interval(), axis=0)[0] for answer in answers)
            factor[rough] = wide / narrow
        return Caution(
            factor >= _WIDER,
            lambda i: (
                "the numbers of positive and negative events are held fixed, but the two signs "
                "pass at different rates, so their own fluctuation would make the interval "
                f"{factor[i]:.2f} times as wide; unless they were fixed beforehand, give "
                "infer_split=True"
            ),
        )

    def _arguments(self, split: Split | None) -> tuple[Any, ...]:
        fixed = self.posterior[0], self.posterior[1], self.ratio
        return fixed if split is None else (*fixed, split.posterior, split.scales)

    def _in_bins(self, chosen: Array) -> Difference:
        split = self.split
        if split is not None:
            scales = None if split.scales is None else split.scales[:, :, chosen]
            split = Split(split.counts[:, chosen], split.prior, scales)
        prior, posterior = self.prior[:, chosen], self.posterior[:, chosen]
        return Difference(prior, posterior, self.sizes[:, chosen], split)

    def _of_gammas(self, split: Split, chosen: Array) -> Density:
        assert split.shapes is not None
        # Stand-ins keep the quadrature of undefined bins harmless.
        shapes, scales = (
            np.where(self.undefined, 1, v) for v in (split.shapes, self._scales(split))
        )
        return net_share(shapes[:, :, chosen], scales[:, :, chosen])

    def _scales(self, split: Split) -> Array:
        return np.ones((2, *self.sizes.shape)) if split.scales is None else split.scales

    def inputs(self) -> dict[str, Input]:
        overall, negative = _rough_marginals(Beta._like(self.posterior), self.ratio)
        inputs: dict[str, Input] = {
            "overall": Unknown(self.prior[0], Guide.of(overall), confined=False),
            "negative": Unknown(self.prior[1], Guide.of(negative)),
            "defined": Known(~self.undefined, shown=False),
        }
        if self.split is None:
            return inputs | {"negative_ratio": Known(self.ratio)}
        split, means = self.split, self.posterior.mean()
        fraction, tilt = split.posterior, split.tilt(means[0], means[1])
        # The fraction is cut where r = 1.
        below = np.multiply.outer(special.ndtr([-2.5, 0, 2.5]), fraction.cdf(1 / (1 + tilt)))
        r = np.clip(np.exp(special.logit(fraction.ppf(below))) * tilt, 1e-100, 1 - 4e-12)
        inputs["ratio"] = Unknown(
            split.prior, Guide.of_quantiles(*special.logit(r)), confined=False
        )
        counts = Observed(split.counts[1], split.counts.sum(axis=0), "negative_fraction")
        if split.scales is None:
            return inputs | {"split_": counts}
        scales = Known(split.scales, shown=False)
        return inputs | {"split_": replace(counts, kind="effective"), "scales": scales}

    def draw_prior(self, rng: np.random.Generator) -> dict[str, Array]:
        def derived(p: Mapping[str, Array]) -> dict[str, Array]:
            r = self.ratio
            if self.split is not None:
                r = p["split"] / (1 - p["split"]) * self.split.tilt(p["positive"], p["negative"])
            overall = (p["positive"] - r * p["negative"]) / (1 - r)
            return {"overall": overall, "negative": p["negative"], "ratio": r}

        def allowed(p: Mapping[str, Array]) -> Array:
            return np.asarray((abs(derived(p)["overall"] - 0.5) <= 0.5) & (derived(p)["ratio"] < 1))

        priors = {"positive": self.prior[0], "negative": self.prior[1]}
        if self.split is not None:
            priors["split"] = self.split.prior._broadcast(self.ratio.shape)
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
