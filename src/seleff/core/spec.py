"""What a scenario hands to its model, as plain arrays.

A scenario declares its inputs apart from building its model. A second fit then only swaps these
arrays into the compiled model, and never touches PyMC.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from types import EllipsisType
from typing import Any, Literal, TypeAlias, TypeVar

import numpy as np
from scipy import special

from seleff._typing import Array
from seleff.distributions.base import Distribution, broadcast
from seleff.distributions.parameters import parameters_of
from seleff.sampling.guide import Guide

#: Names of a scenario's own axes, with ``...`` standing for the axes of the bins.
Dims: TypeAlias = tuple[str | EllipsisType, ...]
BINS: Dims = (...,)
#: The sampler's one dim for the bins, whatever their shape.
ALL_BINS = "seleff_bins"


@dataclass(frozen=True)
class Known:
    """Numbers that the model takes as given."""

    values: Array
    dims: Dims = BINS
    #: Where a fit shows them; None for what only steers the sampler.
    group: Literal["constant_data", "observed_data"] | None = "constant_data"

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
    #: "poisson" counts have their mean as `probability`, and a `total` of 1, or 0 in an empty bin.
    kind: Literal["binomial", "effective", "negative binomial", "poisson"] = "binomial"

    def names(self, prefix: str) -> tuple[str, str]:
        """The names of the observed variable and of the count that is fixed by design."""
        passed, total = f"{prefix}passed", f"{prefix}total"
        return (total, passed) if self.kind == "negative binomial" else (passed, total)

    def arrays(self, prefix: str) -> dict[str, Array]:
        return {f"{prefix}passed": self.passed, f"{prefix}total": self.total}

    def log_likelihood(self, p: Array) -> Array:
        """Each count's log probability for draws `p`: the NumPy twin of the model's."""
        k, n = np.asarray(self.passed, dtype=float), np.asarray(self.total, dtype=float)
        if self.kind == "poisson":
            return np.asarray(special.xlogy(k, p) - p - special.gammaln(k + 1))
        ways = -np.log1p(n) - special.betaln(k + 1, n - k + 1)
        if self.kind == "negative binomial":
            ways = ways + np.log(np.maximum(k, 1) / np.maximum(n, 1))
        p = np.clip(p, 1e-300, 1 - 1e-16)
        return np.asarray(ways + k * np.log(p) + (n - k) * np.log1p(-p))


@dataclass(frozen=True)
class Unknown:
    """A variable's prior, a guide for the sampler, or a guide that the prior's support confines."""

    prior: Distribution | None
    guide: Guide | None = None
    dims: Dims = BINS
    #: Whether the guide only says where to start, and the sampler is to find a better one.
    search: bool = False

    def arrays(self, name: str) -> dict[str, Array]:
        arrays = self.guide.arrays(name) if self.guide else {}
        if self.prior is None:
            return arrays
        prior = broadcast(self.prior, np.shape(self.guide.centre)) if self.guide else self.prior
        arrays |= {f"{name}.prior.{key}": value for key, value in parameters_of(prior).items()}
        low, high = special.logit(prior.support())
        if self.guide and (np.isfinite(low).any() or np.isfinite(high).any()):
            arrays |= {f"{name}.low": np.maximum(low, -300), f"{name}.high": np.minimum(high, 300)}
        return arrays


Input: TypeAlias = Known | Observed | Unknown
Entry = TypeVar("Entry", bound=Input)


def prefixed(inputs: Mapping[str, Entry], prefix: str) -> dict[str, Entry]:
    """A scenario's inputs as those of a part of a larger one."""
    renamed: dict[str, Any] = {}
    for name, entry in inputs.items():
        dims = tuple(prefix + dim if isinstance(dim, str) else dim for dim in entry.dims)
        changes: dict[str, Any] = {"dims": dims}
        if isinstance(entry, Observed):
            changes["probability"] = prefix + entry.probability
        renamed[prefix + name] = replace(entry, **changes)
    return renamed
