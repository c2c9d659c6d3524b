"""Turning whatever the user gave as `prior` into a distribution."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Protocol, TypeAlias, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from seleff._errors import InputError, choose
from seleff._typing import Array
from seleff._validate import refuse
from seleff._wording import library
from seleff.distributions.base import Distribution
from seleff.distributions.beta import Beta
from seleff.distributions.numerical import Density


@runtime_checkable
class Measurement(Protocol):
    """An earlier scenario or fit, whose exact posterior can serve as a prior."""

    def exact(self) -> Distribution: ...


#: "jeffreys", "reference" or "uniform"; a distribution; an earlier measurement; a density.
PriorLike: TypeAlias = str | Distribution | Measurement | Callable[[Array], ArrayLike]

JEFFREYS = Beta(0.5, 0.5)
UNIFORM = Beta(1, 1)


def as_prior(prior: Any, reference: Distribution = JEFFREYS) -> Distribution:
    """The distribution that `prior` stands for; `reference` is the likelihood's Jeffreys prior."""
    if isinstance(prior, str):
        name = choose("prior", prior, ("jeffreys", "reference", "uniform"))
        return UNIFORM if name == "uniform" else reference
    if isinstance(prior, Measurement):
        prior = prior.exact()
    if isinstance(prior, Distribution):
        refuse(np.isnan(prior.mean()), lambda _: "the prior is undefined; rebin, or choose another")
        refuse(prior.support()[1] > 1, lambda _: "the prior reaches above 1; it is no efficiency")
        return prior
    density = getattr(prior, "pdf", prior)  # a frozen scipy.stats distribution
    if hasattr(prior, "dist") and np.ndim(prior.mean()):
        raise InputError(
            f"a SciPy prior must be one distribution; for one a bin use {library('Beta')}"
        )
    if callable(density):
        return Density(density)
    raise InputError(
        "prior must be 'jeffreys', 'uniform', a distribution such as seleff.Beta(a, b), an "
        f"earlier measurement or a density function, got {prior!r:.80}"
    )
