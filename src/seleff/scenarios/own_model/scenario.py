"""The scenario of a user's own PyMC model."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np

from seleff._errors import InputError, NoExactAnswerError, choose
from seleff._lazy import pm
from seleff._typing import Array, Shape, Tensor
from seleff._validate import common_shape
from seleff.core.axes import Axis, as_axes
from seleff.core.model_inputs import ModelInputs, key_of_graph
from seleff.core.scenario import Scenario, noted
from seleff.core.spec import Hints, ModelSpec, Observed
from seleff.core.tally import Tally
from seleff.distributions.base import Distribution, broadcast
from seleff.distributions.priors import Measurement, as_prior
from seleff.distributions.trigger_ratio import positive_of
from seleff.sampling import cache
from seleff.sampling.target import Key, dims_of
from seleff.scenarios.counted import Axes
from seleff.scenarios.own_model.layout import Layout


def from_pymc(
    model: Any, quantity: str = "efficiency", exact: Any = None, axes: Axes = None
) -> Scenario:
    """Make a scenario of your own PyMC model, to sample, check, plot, export and save.

    The model is copied, so later changes to it have no effect. It compiles once: a model that
    differs only in its `pm.Data` and observed values reuses that, in a later process too.

    Parameters
    ----------
    model
        A `pm.Model` whose free variables are all continuous.
    quantity
        The name of the variable or `pm.Deterministic` of interest. Its elements are the bins.
    exact
        The quantity's posterior, if you know it: one of our distributions or a frozen one of
        `scipy.stats`. `Fit.check` then holds the draws against it.
    axes
        An `Axis` for each dimension of the quantity; by default its dims, with their coords.

    Returns
    -------
    Scenario
        One whose quantity is that variable.

    Examples
    --------
    >>> from seleff import Beta
    >>> with pm.Model() as model:
    ...     _ = pm.Binomial("passed", 10, pm.Beta("efficiency", 1, 1), observed=3)
    >>> from_pymc(model, exact=Beta(4, 8)).sample(seed=1).check().agreement
    'agrees'
    """
    if not isinstance(model, pm.Model):
        raise InputError(f"model must be a pm.Model, got {model!r:.60}")
    model = model.root
    with cache.graph_lock:
        layout = Layout.of(model)
    shape = layout.shapes[choose("quantity", quantity, layout.shapes)]
    dims = dims_of(model, model[quantity])
    if axes is None and all(model.coords.get(dim) is not None for dim in dims):
        axes = [Axis(dim, labels=layout.coords[dim].tolist()) for dim in dims]
    counts = {n: (c.passed, c.total, c.probability, c.kind) for n, c in layout.counts.items()}
    free = tuple(v.name for v in model.free_RVs if v.name != quantity)
    posterior = None if exact is None else _as_exact(exact, shape)
    return noted(OwnModel(quantity, as_axes(axes, shape), posterior, free, counts), _layout=layout)


class OwnModel(Scenario):
    """What `from_pymc` returns. A saved fit keeps these arguments, but not the model's code."""

    posterior: Distribution | None
    variables: tuple[str, ...]
    counts: Mapping[str, tuple[Array, Array, str, Any]]
    _layout: Layout | None = None
    _key: Key | None = None

    additive = ()

    def __init__(
        self,
        quantity: str,
        axes: Sequence[Axis],
        posterior: Distribution | None,
        variables: Sequence[str],
        counts: Mapping[str, tuple[Array, Array, str, Any]],
    ) -> None:
        self.quantity = quantity
        self.axes = tuple(axes)
        self.posterior = posterior
        self.variables = tuple(variables)
        self.counts = dict(counts)

    def model(self) -> pm.Model:
        """A new copy of the model that was handed over."""
        return self._live.model()

    @cached_property
    def spec(self) -> ModelSpec:
        layout = self._layout
        shapes = layout.shapes if layout else {}
        size = -(-sum(map(math.prod, shapes.values())) // math.prod(self.bin_shape))
        return ModelSpec(
            self._write,
            lambda: self._live.inputs,
            coords=layout.coords if layout else {},
            monitored=self.variables,
            likelihood=self._likelihood,
            has_user_code=True,
            hints=Hints(
                tune=500,
                coordinates=lambda given: given.guided() if given.use == "nutpie" else {},
                shapes=shapes,
                spreads=layout.spreads if layout else {},
                parameters_a_bin=size,
                key=self._key,
            ),
        )

    def _write(self, given: ModelInputs) -> Tensor:
        quantity = self._live.embedded(given)[self.quantity]
        return quantity if given.use == "user" else quantity.ravel()

    @property
    def _live(self) -> Layout:
        if self._layout is None:
            raise InputError(
                "a saved fit holds no code, so this model cannot be sampled again; build it, and "
                "call seleff.from_pymc"
            )
        return self._layout

    def _likelihood(self) -> Mapping[str, Observed]:
        if self._layout is not None:
            return self._layout.counts
        return {name: Observed(*c[:3], (), c[3]) for name, c in self.counts.items()}

    def exact(self) -> Distribution:
        if self.posterior is None:
            raise NoExactAnswerError("no exact posterior was given with this model")
        return self.posterior

    @cached_property
    def tally(self) -> Tally:
        if len(self.counts) != 1:
            return Tally()
        ((passed, total, _, kind),) = self.counts.values()
        fits = kind == "binomial" and np.shape(passed) == self.bin_shape
        return Tally.of_pair(passed, total, ratio=None) if fits else Tally()

    def simulated(self, truth: Mapping[str, Array], rng: np.random.Generator) -> Self:
        layout = self._live.observing(truth)
        counts = {n: (c.passed, c.total, c.probability, c.kind) for n, c in layout.counts.items()}
        new = self.replace(posterior=None, counts=counts)
        return noted(new, _layout=layout, _key=key_of_graph(self))

    def with_prior(self, prior: Any) -> Scenario:
        raise InputError("the priors of your own model are in its code; change them there")

    def __repr__(self) -> str:
        return f"from_pymc(<model of {', '.join([self.quantity, *self.variables]):.80}>)"


def _as_exact(exact: Any, shape: Shape) -> Distribution:
    exact = exact.exact() if isinstance(exact, Measurement) else exact
    if not isinstance(exact, Distribution):
        if not hasattr(exact, "cdf") or np.ndim(exact.mean()) or exact.cdf(0) > 1e-9:
            raise InputError(
                "exact must be one of seleff's distributions, or a single SciPy one of a positive "
                f"quantity, got {exact!r:.60}; for any other use fit.check(against=...)"
            )
        exact = as_prior(exact) if exact.sf(1) < 1e-9 else positive_of(exact)
    if common_shape(quantity=shape, exact=exact.shape) != shape:
        raise InputError(f"exact has bins of shape {exact.shape}, but the quantity has {shape}")
    whole: Distribution = broadcast(exact, shape)
    return whole
