"""Coordinates for class efficiencies of which the data fix only the weighted mean.

Sampled as they are, they would lie on a thin, curved ridge. So one coordinate is the mean of the
loosely known classes, and the others say how those classes differ.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import special

from seleff._lazy import pt
from seleff._typing import Array, Tensor
from seleff.core.model_inputs import ModelInputs
from seleff.core.spec import Dims, Input, Known, Unknown
from seleff.distributions.base import Distribution, broadcast
from seleff.distributions.beta import Beta, any_beta, beta_like
from seleff.models.unknown_classes import split
from seleff.sampling.coordinates import Standardised
from seleff.sampling.guide import Guide

CLASSES: Dims = ("class", ...)

#: A prior with a smaller standard deviation pins its class.
PINNED = 0.1


def _mean_logit(logits: Sequence[Tensor], shares: Sequence[Tensor]) -> Tensor:
    passes, fails = (
        sum(share * pt.sigmoid(side * x) for share, x in zip(shares, logits, strict=True))
        for side in (1, -1)
    )
    return pt.log(passes) - pt.log(fails)


class ClassPriors:
    """Independent priors for the classes."""

    def __init__(self, priors: Sequence[Distribution], shares: Array) -> None:
        self.priors, self.shares = priors, shares
        self.means, self.spreads = np.array([(p.mean(), p.std()) for p in priors]).T
        loose = [i for i, spread in enumerate(self.spreads) if spread >= PINNED]
        self.free = loose or [int(np.argmax(shares * self.spreads))]
        self.pinned = [i for i in range(len(priors)) if i not in self.free]

    def inputs(self, passed: Array, failed: Array) -> dict[str, Input]:
        """Guides from the Gaussian approximation of priors and counts."""
        share = self.shares[self.free].sum()
        parts = np.array([self.shares * self.means, (self.shares * self.spreads) ** 2])
        (free, free_var), (pinned, pinned_var) = (
            parts[:, c].sum(axis=1) for c in (self.free, self.pinned)
        )
        measured = (passed + 0.5) / (passed + failed + 1.0)
        noise = measured * (1 - measured) / np.maximum(passed + failed, 0.1)
        gain = free_var / (free_var + noise)
        centre = (free + gain * (measured - free - pinned)) / share
        scale = np.sqrt(gain * noise) / share
        pull = (measured - free - pinned) / (free_var + pinned_var + noise)
        inputs: dict[str, Input] = {
            "free_mean": Unknown(None, Guide(np.clip(centre, -scale, 1 + scale), scale)),
            "shares": Known(self.shares, ("class",), group=None),
            "free_support": Known(self._free_support(), (), group=None),
            "gain": Known(gain, group=None),
            "expected": Known(pinned + 0 * gain, group=None),
        }
        for i, prior in enumerate(self.priors):
            guide, mean = Guide.of(broadcast(prior, np.shape(passed))), self.means[i]
            moved = np.clip(
                mean + self.shares[i] * self.spreads[i] ** 2 * pull, mean / 9, (8 + mean) / 9
            )
            shift = special.logit(moved) - special.logit(mean)
            inputs[f"class_{i}"] = Unknown(
                prior, Guide(guide.centre + shift, guide.scale, guide.skew)
            )
        if all(isinstance(prior, Beta) for prior in self.priors):
            each = [broadcast(beta_like(prior), np.shape(passed)) for prior in self.priors]
            together = any_beta([beta.a for beta in each], [beta.b for beta in each])
            inputs["class_efficiency"] = Unknown(together, dims=CLASSES)
        return inputs

    def _free_support(self) -> Array:
        """The least and the greatest mean that the free classes' priors allow."""
        ends = np.array([self.priors[i].support() for i in self.free])
        return np.asarray(np.average(ends, axis=0, weights=self.shares[self.free]))


class Ridge:
    """z is laid out as: the free classes' mean, their contrasts, then the pinned classes."""

    _CONTRAST_SCALE = 2.0

    def __init__(self, given: ModelInputs, free: list[int], pinned: list[int]) -> None:
        self.free, self.pinned = free, {i: given.standardised(f"class_{i}") for i in pinned}
        self.shares = [given.tensor("shares")[i] for i in range(len(free) + len(pinned))]
        self.guide = given.standardised("free_mean")
        self.gain, self.expected = given.tensor("gain"), given.tensor("expected")
        self.support = given.tensor("free_support")

    def expand(self, z: Tensor, *given: Tensor) -> tuple[Tensor, Tensor]:
        x, log_jacobian = {}, 0
        for place, (i, coordinates) in enumerate(self.pinned.items(), start=len(self.free)):
            x[i], log_slope = coordinates.expand(z[place])
            log_jacobian += log_slope
        mean, log_slope = self._mean(x).expand(z[0])
        contrasts = [self._CONTRAST_SCALE * z[place] for place in range(1, len(self.free))]
        logit = pt.log(mean) - pt.log1p(-mean)
        logits, spreading = split(
            logit, contrasts, [self.shares[i] for i in self.free], len(self.free)
        )
        x |= dict(zip(self.free, logits, strict=True))
        log_jacobian += log_slope - pt.log(mean * (1 - mean)) + spreading
        return pt.stack([x[i] for i in sorted(x)]), log_jacobian

    def standardise(self, value: Tensor, *given: Tensor) -> Tensor:
        def together(classes: list[int]) -> Tensor:
            return _mean_logit([value[i] for i in classes], [self.shares[i] for i in classes])

        mean = self._mean({i: value[i] for i in self.pinned}).standardise(
            pt.sigmoid(together(self.free))
        )
        contrasts = [
            (value[i] - together(self.free[place + 1 :])) / self._CONTRAST_SCALE
            for place, i in enumerate(self.free[:-1])
        ]
        return pt.stack(
            [mean, *contrasts, *(c.standardise(value[i]) for i, c in self.pinned.items())]
        )

    def _mean(self, pinned: dict[int, Tensor]) -> Standardised:
        """Coordinates for the free classes' mean, which makes up for what the pinned ones do."""
        excess = sum(self.shares[i] * pt.sigmoid(x) for i, x in pinned.items()) - self.expected
        centre = self.guide.centre - self.gain * excess / sum(self.shares[i] for i in self.free)
        numbers = {"centre": centre, "scale": self.guide.scale, "skew": self.guide.skew}
        return Standardised(numbers | {"low": self.support[0], "high": self.support[1]})
