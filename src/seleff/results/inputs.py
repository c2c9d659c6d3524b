"""What a scenario hands to its model, as plain arrays.

A scenario declares its inputs apart from building its model. A second fit then only swaps these
arrays into the compiled model, and never touches PyMC.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from types import EllipsisType
from typing import Literal, TypeAlias

import numpy as np
from scipy import special

from seleff._typing import Array
from seleff.distributions.base import Distribution
from seleff.distributions.beta import Beta
from seleff.sampling.priors import prior_arrays

#: Names of a scenario's own axes, with ``...`` standing for the axes of the bins.
Dims: TypeAlias = tuple[str | EllipsisType, ...]
BINS: Dims = (...,)


@dataclass(frozen=True)
class Known:
    """Numbers that the model takes as given."""

    values: Array
    dims: Dims = BINS
    shown: bool = True  # in `constant_data`; False for what only steers the sampler

    def arrays(self, name: str) -> dict[str, Array]:
        return {name: self.values}


@dataclass(frozen=True)
class Observed:
    """Counts, and the name of the model's variable that is their probability to pass."""

    passed: Array
    total: Array
    probability: str
    dims: Dims = BINS
    #: "effective" counts are not whole; in a "negative binomial" the total is what is observed.
    kind: Literal["binomial", "effective", "negative binomial"] = "binomial"

    def names(self, prefix: str) -> tuple[str, str]:
        """The names of the observed variable and of the count that is fixed by design."""
        passed, total = f"{prefix}passed", f"{prefix}total"
        return (total, passed) if self.kind == "negative binomial" else (passed, total)

    def arrays(self, prefix: str) -> dict[str, Array]:
        return {f"{prefix}passed": self.passed, f"{prefix}total": self.total}

    def log_likelihood(self, p: Array) -> Array:
        """Each count's log probability for draws `p`: the NumPy twin of the model's."""
        k, n = np.asarray(self.passed, dtype=float), np.asarray(self.total, dtype=float)
        ways = -np.log1p(n) - special.betaln(k + 1, n - k + 1)
        if self.kind == "negative binomial":
            ways = ways + np.log(np.maximum(k, 1) / np.maximum(n, 1))
        p = np.clip(p, 1e-300, 1 - 1e-16)
        return np.asarray(ways + k * np.log(p) + (n - k) * np.log1p(-p))


@dataclass(frozen=True)
class Guide:
    """Roughly where a parameter's posterior lies, to choose the sampler's coordinates.

    The sampler moves in z, with parameter = centre + scale (z + skew (sqrt(z^2 + 4) - 2)). The
    Jacobian is included, so a poor guide costs speed and never changes the posterior.
    """

    centre: Array
    scale: Array
    skew: Array | float = 0.0

    @classmethod
    def of_counts(cls, prior: Distribution, passed: Array, failed: Array) -> Guide:
        """Coordinates for the log odds of a probability that these counts measure."""
        return cls.of(prior._updated(passed, failed))

    @classmethod
    def of(cls, rough: Distribution) -> Guide:
        """Coordinates in which the log odds of `rough` are close to a unit Gaussian.

        With none or all passing, the log odds fall off a cliff on one side, where an ordinary
        leapfrog step diverges. The skew shortens the steps on that side.
        """
        beta = Beta._like(rough)
        return cls.of_quantiles(*(beta._logit_quantile(z) for z in (-2.5, 0, 2.5)))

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
        values = np.broadcast_arrays(self.centre, self.scale, self.skew)
        return {f"{name}.{k}": v for k, v in zip(("centre", "scale", "skew"), values, strict=True)}


@dataclass(frozen=True)
class Unknown:
    """A probability to infer."""

    prior: Distribution
    guide: Guide
    dims: Dims = BINS
    #: Whether the prior is that of this very parameter, whose support then confines it.
    confined: bool = True

    def arrays(self, name: str) -> dict[str, Array]:
        prior = self.prior._broadcast(np.shape(self.guide.centre))
        arrays = {f"{name}.{key}": value for key, value in prior_arrays(prior).items()}
        low, high = special.logit(prior.support())
        if self.confined and (np.isfinite(low).any() or np.isfinite(high).any()):
            arrays |= {f"{name}.low": np.maximum(low, -300), f"{name}.high": np.minimum(high, 300)}
        return arrays | self.guide.arrays(name)


Input: TypeAlias = Known | Observed | Guide | Unknown


def prefixed_dims(dims: Dims, prefix: str) -> Dims:
    return tuple(prefix + dim if isinstance(dim, str) else dim for dim in dims)


def prefixed(inputs: Mapping[str, Input], prefix: str) -> dict[str, Input]:
    """A scenario's inputs as those of a part of a larger one."""
    renamed: dict[str, Input] = {}
    for name, entry in inputs.items():
        if isinstance(entry, Observed):
            entry = replace(entry, probability=prefix + entry.probability)
        if not isinstance(entry, Guide):
            entry = replace(entry, dims=prefixed_dims(entry.dims, prefix))
        renamed[prefix + name] = entry
    return renamed


def all_arrays(inputs: Mapping[str, Input]) -> dict[str, Array]:
    """Every number that the model reads, by name."""
    return {
        key: np.asarray(values, dtype=float)
        for name, entry in inputs.items()
        for key, values in entry.arrays(name).items()
    }
