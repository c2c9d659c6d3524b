"""The truncated difference of a positive and a negative sample, for the scenarios that have one."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from seleff._errors import InputError
from seleff._typing import Array
from seleff._validate import describe
from seleff._wording import either
from seleff.core.notices import NO_CAUTION, Notice, announce
from seleff.core.spec import Dims
from seleff.distributions.base import Distribution
from seleff.distributions.beta import Beta, beta_matching
from seleff.distributions.net_sums import net_share
from seleff.distributions.numerical import Density
from seleff.distributions.priors import UNIFORM
from seleff.distributions.sums import signed_difference, signed_moments

SIGNS: Dims = ("sign", ...)
SIGN_COORDS = {"sign": np.array(["positive", "negative"])}

#: A fixed split draws a caution once inferring it would widen the interval by this factor.
_WIDER = 1.25
#: Bins in which that is decided by quadrature; in any further ones, to first order.
_MOST_INTEGRALS = 300
#: Beyond this, rounding spoils a Gamma's density, and the slower nested integrals take over.
_MOST_EVENTS = 1e13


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
        return self.prior.given_counts(self.counts[1], self.counts[0])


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

    def announce_undefined(self, unit: str = "events") -> None:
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
            announce(message)

    def exact(self) -> Density:
        split = self.split
        if split is not None and split.shapes is not None and split.shapes.max() < _MOST_EVENTS:
            density = self._of_gammas(split, np.ones(self.ratio.shape, dtype=bool))
            density = density.take(np.arange(self.ratio.size).reshape(self.ratio.shape))
        else:
            density = signed_difference(*self._arguments(split))
        return density.keeping(np.where(self.undefined, np.nan, density.kept))

    def approx(self) -> Beta:
        mean, variance = signed_moments(*self._arguments(self.split))
        return beta_matching(np.where(self.undefined, np.nan, mean), variance)

    def fixed_split(self, inferred: Split) -> Notice:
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
        return Notice(
            "caution",
            factor >= _WIDER,
            lambda i: (
                "the numbers of positive and negative events are held fixed, but the two signs "
                "pass at different rates, so their own fluctuation would make the interval "
                f"{factor[i]:.2f} times as wide"
            ),
            lambda _: (
                "unless they were fixed beforehand, "
                + either("give infer_split=True", "leave out --fixed-split", "fixed_split")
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
