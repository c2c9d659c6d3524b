"""What all scenarios share: three answers to one question."""

from __future__ import annotations

import inspect
from abc import abstractmethod
from collections.abc import Hashable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, singledispatch
from types import MappingProxyType
from typing import Any, ClassVar, Literal, NoReturn, Self

import numpy as np
from numpy.typing import ArrayLike

from seleff._errors import InputError, NoExactAnswerError, is_silenced, silenced, warn
from seleff._lazy import pm
from seleff._typing import Array, Shape, Tensor, Values
from seleff._validate import ONE_SIGMA, frozen
from seleff.core import fitting, measurement, provenance, rebinning, summary
from seleff.core.comparison import cdf_distance, verdicts
from seleff.core.fit import Fit
from seleff.core.model_inputs import Given, as_efficiency, key_of_graph, target_of
from seleff.core.notices import Notice
from seleff.core.problem import Problem
from seleff.core.quotes import Quote, points, with_quoted
from seleff.core.weight_sums import Sums
from seleff.distributions.base import Distribution
from seleff.distributions.beta import beta_like, brief
from seleff.sampling.coordinates import Coordinates
from seleff.sampling.target import Key, Target

#: What is worked out again, and not pickled.
_PER_PROCESS = ("_raised", "_graph_key")


class Scenario(Problem):
    """A measurement that answers three ways: `sample`, `exact` and `approx`.

    Scenarios are immutable, and expose their inputs under the names of their arguments. Those of
    separate jobs over the same bins add with ``+``, and indexing selects bins.

    Attributes
    ----------
    origin
        For a scenario that a reader built: which it chose and why, in words.
    dropped
        For one built from events: how many were left out, by cause.
    provenance
        What a reader read, as far as it applies: ``files``, ``key``, ``passed``, ``selection``,
        ``weights``, the numbers of events ``read``, ``unselected`` and ``kept``, and any files
        ``skipped``.
    """

    #: Per bin, an uncertainty from the choice of shapes, apart from the posterior's; or None.
    systematic: Values = None
    origin: str | None = None
    dropped: Mapping[str, int] = MappingProxyType({})
    provenance: Mapping[str, Any] = MappingProxyType({})

    #: The arguments that add between jobs, and between bins that are merged.
    _additive: ClassVar[tuple[str, ...]] = ()
    #: The common size of the weights, where a reader turned sums of weights into counts.
    _weight: float = 1.0

    def exact(self) -> Distribution:
        """The posterior without sampling: in closed form, or by deterministic quadrature.

        Raises `NoExactAnswerError` if the scenario has none.
        """
        return self._exact

    def approx(self) -> Distribution:
        """The paper's moment-matched Beta; NaN in a bin where no Beta has those moments."""
        return self._approx

    def summary(
        self, level: float = ONE_SIGMA, interval: Literal["central", "shortest"] = "central"
    ) -> Any:
        """The columns of `Fit.summary` that need no sampling."""
        summary.check_credible(interval)
        quote = Quote(level, interval)
        columns = summary.of_answers(self, quote.level, interval)
        approx, verdict, quoted = self.approx(), np.array("not tested"), None
        with suppress(NoExactAnswerError):
            verdict, quoted = verdicts(cdf_distance(self.exact(), approx)), points(self, quote)
        table = summary.with_cautions(self, columns | {"approximation": verdict})
        return table if quoted is None else with_quoted(table, quoted)

    def model(self) -> Any:
        """A new `pm.Model`, written from the prior and the likelihood."""
        with pm.Model(model=None) as model:
            Given(current := self._current(), "user").write_for_user(current)
        return model

    def to_pymc(self, name: str, *, efficiency: Tensor | None = None) -> Tensor:
        """Add the scenario to the enclosing ``with pm.Model():`` and return its quantity.

        The quantity is called `name`. The other variables are those of `model`, called
        ``name::passed`` and so on.

        Parameters
        ----------
        efficiency
            Your own tensor, with one value or one for each bin (for `Runs`, also for each run). It
            takes the place of the prior, and only the likelihood is added.
        """
        if not isinstance(name, str) or not name:
            raise InputError(f"name must be a non-empty string, got {name!r}")
        if pm.Model.get_context(error_if_none=False) is None:
            raise InputError("call to_pymc inside `with pm.Model():`, or use model() on its own")
        current = self._current() if efficiency is None else self._likelihood()
        if efficiency is not None:
            efficiency = as_efficiency(efficiency, current._efficiency_shapes)
        given = Given(current, "user", efficiency)
        with pm.Model(name):
            quantity = given.write_for_user(current)
        dims = given.bins if quantity.ndim == len(given.bins) else None
        return pm.Deterministic(name, quantity, dims=dims)

    def sample(
        self,
        draws: int = 1000,
        chains: int = 4,
        seed: int | None = None,
        method: Literal["nuts", "direct"] = "nuts",
        *,
        sampler: Literal["nutpie", "pymc"] = "nutpie",
        tune: int | None = None,
        target_accept: float | None = None,
        progress: bool | None = None,
        executor: Any = None,
    ) -> Fit:
        """Draw from the posterior.

        Parameters
        ----------
        draws, chains
            Draws kept from each chain, and the number of chains.
        seed
            Makes the fit reproducible. If none is given one is chosen, and kept as `Fit.seed`.
        method
            ``"nuts"`` samples the PyMC model. ``"direct"`` draws the quantity independently from
            `exact`, which is far quicker for very many bins but checks nothing.
        sampler
            Whose NUTS. With nutpie the compiled model is reused, whatever the number of bins.
        tune, target_accept
            NUTS's warm-up draws and acceptance rate. The defaults depend on the scenario. With
            both left out, a run that diverges is repeated with smaller steps.
        progress
            Whether to show a progress bar. By default long work does, on a terminal.
        executor
            Takes the bins of a `TagAndProbe`: a `concurrent.futures` executor or a Dask client.
        """
        return fitting.sample(
            self._current(),
            draws=draws,
            chains=chains,
            seed=seed,
            method=method,
            sampler=sampler,
            tune=tune,
            target_accept=target_accept,
            progress=progress,
            executor=executor,
        )

    def rebin(self, bins: int | ArrayLike, axis: int | str = 0) -> Self:
        """Merge neighbouring bins along `axis`: `bins` at a time, or into these of its edges."""
        return rebinning.rebinned(self, bins, axis)

    def project(self, *axes: int | str) -> Self:
        """Keep these axes, and add up the bins along the others; with none, add up all bins."""
        return rebinning.projected(self, axes)

    def __getitem__(self, index: Any) -> Self:
        return rebinning.sliced(self, index)

    __iter__ = None  # indexing selects bins; it does not make a scenario a sequence

    def __add__(self, other: Scenario) -> Scenario:
        return added(self, other) if isinstance(other, Scenario) else NotImplemented

    def __radd__(self, other: int) -> Self:
        return self if isinstance(other, int) and other == 0 else NotImplemented  # for sum()

    @property
    @abstractmethod
    def _exact(self) -> Distribution: ...

    @abstractmethod
    def _build(self, given: Given) -> Tensor:
        """Call the model. Take every number from `given`, as the graph is reused for others."""

    def _coordinates(self, given: Given) -> Mapping[str, Coordinates]:
        """Hints for the sampler, by free variable."""
        return given.guided()

    def _likelihood(self) -> Scenario:
        """The scenario whose model can take the user's own efficiency in place of a prior."""
        raise InputError(
            f"efficiency= serves counts, runs and weighted events, not a {type(self).__name__}; "
            "give it to the Binomial or Weighted of the counts that your efficiency describes"
        )

    @property
    def _efficiency_shapes(self) -> list[Shape]:
        return [self.bin_shape]

    @property
    def _shapes(self) -> Mapping[str, Shape]:
        """Those of the model's variables that have no dims."""
        return {}

    @property
    def _structure(self) -> Hashable:
        """Whatever shapes the graph, other than the names and kinds of the inputs."""
        return type(self).__name__

    @property
    def _is_builtin(self) -> bool:
        """Whether the library's own source says all that the model does."""
        return type(self).__module__.startswith("seleff.")

    @cached_property
    def _graph_key(self) -> Key:
        return key_of_graph(self)

    def _target(self, sampler: Literal["nutpie", "pymc"]) -> Target:
        key = None if self._is_builtin else self._graph_key
        return target_of(self, key or self._structure, self._shapes, sampler)

    @abstractmethod
    def _simulated(self, truth: Mapping[str, Array], rng: np.random.Generator) -> Self:
        """The same experiment with new counts, drawn for these values of the model's variables."""

    def _own_cautions(self) -> list[Notice]:
        """Every caution that this kind of scenario can have, whether or not it applies."""
        return []

    @property
    def _parts(self) -> Mapping[str, Scenario]:
        """The scenarios that this one is built from."""
        return {}

    @cached_property
    def _raised(self) -> list[Notice]:
        """Its own cautions, in the bins that hold a measurement."""
        with silenced():
            found = [caution for caution in self._own_cautions() if caution.applies]
        if found:
            measured = ~np.asarray(self.empty | self.undefined)
            found = [c.over(self.axes) for c in found]
            found = [replace(c, bins=c.flags & (measured if c.flags.ndim else True)) for c in found]
        return [caution for caution in found if caution.applies]

    @property
    def _cautions(self) -> list[Notice]:
        parts = self._parts.items()
        return [
            *(c.in_part(name).over(self.axes) for name, part in parts for c in part._cautions),
            *self._raised,
        ]

    def _read(self) -> list[tuple[str, str]]:
        own = provenance.lines(self.provenance, self.dropped)
        parts = self._parts.items()
        return own + [(f"{name} {label}", text) for name, p in parts for label, text in p._read()]

    def _announce(self) -> None:
        """Give its own cautions as warnings. Those of its parts were given with them."""
        for caution in () if is_silenced() else self._raised:
            warn(*caution.sentences())

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in _PER_PROCESS}

    def _current(self) -> Self:
        """The scenario as the user's own functions define it now."""
        return self

    def _under(self, prior: Any) -> Scenario:
        """The same measurement under another prior."""
        return self._replace(prior=prior)

    def _sums(self) -> Sums | None:
        """The events as sums of weights, for scenarios that are nothing more than that."""
        return None

    def _rebinned(self, change: rebinning.Change) -> Self:
        """The same scenario over other bins."""
        if not self._additive:
            raise InputError(f"the bins of a {type(self).__name__} cannot be changed")
        counts = {
            n: change.counts(v) for n in self._additive if (v := getattr(self, n)) is not None
        }
        return self._replace(
            **counts, prior=change.prior(self._arguments()["prior"]), axes=change.axes
        )

    @cached_property
    def _approx(self) -> Distribution:
        return beta_like(self.exact())

    def _set(self, **fields: Any) -> None:
        for name, value in fields.items():
            is_array = isinstance(value, np.ndarray)
            self.__dict__[name] = frozen(value)[()] if is_array else value

    def _arguments(self) -> dict[str, Any]:
        """The arguments that build this scenario again."""
        return {name: getattr(self, name) for name in inspect.signature(type(self)).parameters}

    def _replace(self, **changes: Any) -> Self:
        return type(self)(**self._arguments() | changes)._with(**self._history())

    def _history(self) -> dict[str, Any]:
        return {
            k: v
            for k, v in vars(self).items()
            if k in ("origin", "dropped", "provenance", "_weight")
        }

    def _with(self, **fields: Any) -> Self:
        """Set fields of a scenario that nobody else has seen yet."""
        self.__dict__.update(fields)
        return self

    def __setattr__(self, name: str, value: Any) -> NoReturn:
        raise AttributeError(f"a scenario cannot be changed; build a new {type(self).__name__}")

    def __delattr__(self, name: str) -> NoReturn:
        self.__setattr__(name, None)

    def __repr__(self) -> str:
        defaults = {n: p.default for n, p in inspect.signature(type(self)).parameters.items()}
        shown = [
            f"{name}={_text(value)}"
            for name, value in self._arguments().items()
            if name != "axes" and _text(value) != _text(defaults[name])
        ]
        remark = f"  # {self.origin}" if self.origin else ""
        return f"{type(self).__name__}({', '.join(shown)}){remark}"

    def _repr_html_(self) -> str | None:
        """A notebook shows the exact result, where there is one and it is soon had."""
        if np.prod(self.bin_shape) <= 200:
            with suppress(NoExactAnswerError):
                self.exact()
                return measurement.as_html(
                    self, ["This is the exact posterior; nothing was sampled."]
                )
        return None


@singledispatch
def added(one: Any, other: Scenario) -> Scenario:
    """The scenario of both jobs' events. `adding` registers how, as it knows all the scenarios."""
    raise TypeError(f"a {type(one).__name__} is no scenario")


def _text(value: Any) -> str:
    if isinstance(value, tuple):
        return f"({', '.join(map(_text, value))})"
    return brief(value) if isinstance(value, np.ndarray | np.number | float) else repr(value)
