"""A scenario's model as a value: its function, its numbers, and hints for the sampler.

A scenario declares its inputs apart from building its model. A second fit then only swaps these
arrays into the compiled model, and never touches PyMC.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from types import EllipsisType
from typing import TYPE_CHECKING, Literal, TypeAlias

import numpy as np
from scipy import special

from seleff._errors import InputError
from seleff._typing import Array, Shape, Tensor
from seleff._validate import Index, refuse
from seleff.distributions.base import Distribution, broadcast
from seleff.distributions.parameters import parameters_of
from seleff.distributions.priors import as_prior
from seleff.sampling.guide import Guide
from seleff.sampling.target import Draws, Key, Names, Target

if TYPE_CHECKING:
    from seleff.core.model_inputs import ModelInputs
    from seleff.core.nuts_runner import Runner
    from seleff.sampling.coordinates import Coordinates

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

    def __post_init__(self) -> None:
        if self.kind == "binomial":
            passed, total = np.broadcast_arrays(self.passed, self.total)
            refuse(
                passed > total, lambda i: f"passed ({passed[i]:g}) is above total ({total[i]:g})"
            )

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

    def __post_init__(self) -> None:
        if not isinstance(self.prior, Distribution | None):  # such as "uniform"
            object.__setattr__(self, "prior", as_prior(self.prior))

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


@dataclass(frozen=True)
class OnDemand:
    """A variable that is too large to keep, and is worked out from the others when it is needed."""

    dims: Dims
    #: Takes a bin's index and its draws by name, each shaped (draw, ...), and gives this one's.
    compute: Callable[[Index, Mapping[str, Array]], Array]
    #: What the names of the other variables begin with.
    prefix: str = ""


@dataclass(frozen=True)
class Hints:
    """What helps the sampler. Nothing here changes the posterior."""

    #: Warm-up is short because each parameter is centred and scaled beforehand.
    tune: int = 300
    target_accept: float = 0.8
    #: NUTS steps for each draw that is kept.
    thinning: int = 1
    #: The coordinates of the free variables, by name. By default, those that the guides give.
    coordinates: Callable[[ModelInputs], Mapping[str, Coordinates]] | None = None
    #: The shapes of the model's variables that have no dims.
    shapes: Mapping[str, Shape] = field(default_factory=dict)
    #: About how many parameters a bin has. By default, the length of the longest coord.
    parameters_a_bin: int | None = None
    #: Whether to look for several peaks before sampling. In a user's model that is always done.
    may_have_peaks: bool = False
    #: The priors' widths, by free variable, over which that search scatters its starts too.
    spreads: Mapping[str, Array] = field(default_factory=dict)
    #: Samples the model in independent pieces, where one run of NUTS over all would be slow.
    in_pieces: Callable[[Runner], Draws] | None = None
    #: Adds the variables that the sampler's model has integrated out, to the draws of the others.
    #: Such a model is sampled until those have mixed.
    completed: Callable[[Draws, np.random.Generator], Draws] | None = None
    #: What nutpie gets, where the scenario finds the coordinates by a fit of its own.
    target: Callable[[], Target] | None = None
    #: The key of the model's graph, where that is known without building it.
    key: Key | None = None


@dataclass(frozen=True, eq=False)
class ModelSpec:
    """All that is needed to build a scenario's PyMC model, to sample it and to check the draws.

    Attributes
    ----------
    write
        Adds the model's variables to the current `pm.Model`, and returns the quantity. It takes
        every number from its argument, because the compiled model is reused for other numbers.
    numbers
        The inputs by name; or a function that gives them, if they take time to prepare.
    coords
        The labels of each dim that is not one of bins, such as runs, samples and steps.
    monitored
        The variables besides the quantity that are checked for convergence, and listed.
    independent_bins
        Whether no parameter is shared between bins, so that each could be drawn alone.
    efficiency_shapes
        The shapes that a user's own efficiency may have in `Scenario.to_pymc`. `write` then gets
        it in place of the prior called "efficiency". None are accepted by default.
    likelihood
        Gives the counts by the name of their observed variable, if they are not among `numbers`.
    vectors
        The free variables that are only other variables laid end to end, with the names of those.
    on_demand
        The variables that a fit does not keep, by name.
    structure
        Whatever shapes the graph, other than the names and kinds of the inputs.
    has_user_code
        Whether `write` calls a function of the user's. Such a model is known by its graph.
    hints
        What helps the sampler.
    draws
        For a sum over the bins of another result, which has no model of its own: takes a count and
        a seed, and gives so many independent draws of each variable. See `of_draws`.
    """

    write: Callable[[ModelInputs], Tensor]
    numbers: Mapping[str, Input] | Callable[[], Mapping[str, Input]]
    coords: Mapping[str, Array] = field(default_factory=dict)
    monitored: Names = ()
    independent_bins: bool = False
    efficiency_shapes: tuple[Shape, ...] = ()
    likelihood: Callable[[], Mapping[str, Observed]] | None = None
    vectors: Mapping[str, Names] = field(default_factory=dict)
    structure: Hashable = ()
    has_user_code: bool = False
    hints: Hints = Hints()
    on_demand: Mapping[str, OnDemand] = field(default_factory=dict)
    draws: Callable[[int, int], Mapping[str, Array]] | None = None

    @classmethod
    def of_draws(cls, draws: Callable[[int, int], Mapping[str, Array]]) -> ModelSpec:
        """The spec of a scenario that is always drawn directly."""
        return cls(_no_model, {}, draws=draws)

    @cached_property
    def inputs(self) -> Mapping[str, Input]:
        """Every number that the model and the sampler's hints use."""
        return self.numbers() if callable(self.numbers) else self.numbers

    @property
    def counts(self) -> Mapping[str, Observed]:
        """The likelihood's counts, by the name of the observed variable."""
        if self.likelihood is not None:
            return self.likelihood()
        return {e.names(n)[0]: e for n, e in self.inputs.items() if isinstance(e, Observed)}

    @property
    def recipe(self) -> Hashable | None:
        """What tells this graph from the library's others; None if anybody else's code is in it."""
        functions = filter(None, (self.write, self.hints.coordinates))
        is_ours = all(getattr(f, "__module__", "").startswith("seleff.") for f in functions)
        if self.has_user_code or not is_ours:
            return None
        return self.write.__module__, self.write.__qualname__, self.structure

    @property
    def parameters_a_bin(self) -> int:
        return self.hints.parameters_a_bin or max(map(len, self.coords.values()), default=1)

    @property
    def steps_a_draw(self) -> int:
        """NUTS crosses slowly between the peaks that a prior may have."""
        priors = [entry.prior for entry in self.inputs.values() if isinstance(entry, Unknown)]
        return self.hints.thinning if all(p.has_one_peak for p in priors if p is not None) else 6


def _no_model(given: ModelInputs) -> Tensor:
    raise InputError("a sum over bins has no PyMC model of its own; take that of its bins")
