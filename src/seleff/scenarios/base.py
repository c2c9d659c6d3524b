"""What all scenarios share: three answers to one question."""

from __future__ import annotations

import inspect
from abc import abstractmethod
from collections.abc import Mapping
from functools import cached_property
from types import MappingProxyType
from typing import Any, ClassVar, Literal, NoReturn, Self

import numpy as np
from numpy.typing import ArrayLike

from seleff import _provenance
from seleff._errors import InputError, is_silenced, silenced, warn
from seleff._lazy import pm
from seleff._typing import Array, Tensor
from seleff._validate import ONE_SIGMA, as_level, frozen
from seleff.distributions.base import Distribution
from seleff.distributions.beta import Beta, brief
from seleff.results import fitting, summary
from seleff.results.cautions import Caution
from seleff.results.comparison import cdf_distance, verdicts
from seleff.results.fit import Fit
from seleff.results.inputs import BINS
from seleff.results.problem import Problem
from seleff.sampling.graph import Graph
from seleff.scenarios import rebinning
from seleff.scenarios.weights.sums import Sums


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
        columns = summary.of_answers(self, as_level(level), interval)
        distance = cdf_distance(self.exact(), self.approx())
        return summary.with_cautions(self, columns | {"approximation": verdicts(distance)})

    def model(self) -> Any:
        """A new `pm.Model`, written from the prior and the likelihood."""
        with pm.Model(model=None) as model:
            graph = Graph(current := self._current())
            graph.keep(self.quantity, current._build(graph))
        return model

    def to_pymc(self, name: str) -> Tensor:
        """Add the scenario to the enclosing ``with pm.Model():`` and return its quantity.

        The quantity is called `name`. The other variables are those of `model`, called
        ``name::passed`` and so on.
        """
        if not isinstance(name, str) or not name:
            raise InputError(f"name must be a non-empty string, got {name!r}")
        if pm.Model.get_context(error_if_none=False) is None:
            raise InputError("call to_pymc inside `with pm.Model():`, or use model() on its own")
        graph = Graph(current := self._current())
        with pm.Model(name):
            quantity = current._build(graph)
        return graph.keep(name, quantity, BINS)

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
            Whose NUTS. With nutpie the compiled model is reused for later fits of the same shape.
        tune, target_accept
            NUTS's warm-up draws and acceptance rate. The defaults depend on the scenario. With
            both left out, a run that diverges is repeated with smaller steps.
        progress
            Whether to show a progress bar. By default long work does, on a terminal.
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
        from seleff.scenarios.adding import added  # may turn one scenario into another

        return added(self, other) if isinstance(other, Scenario) else NotImplemented

    def __radd__(self, other: int) -> Self:
        return self if isinstance(other, int) and other == 0 else NotImplemented  # for sum()

    @property
    @abstractmethod
    def _exact(self) -> Distribution: ...

    @abstractmethod
    def _simulated(self, truth: Mapping[str, Array], rng: np.random.Generator) -> Self:
        """The same experiment with new counts, drawn for these values of the model's variables."""

    def _own_cautions(self) -> list[Caution]:
        """Every caution that this kind of scenario can have, whether or not it applies."""
        return []

    @property
    def _parts(self) -> Mapping[str, Scenario]:
        """The scenarios that this one is built from."""
        return {}

    @cached_property
    def _raised(self) -> list[Caution]:
        """Its own cautions, in the bins that hold a measurement."""
        with silenced():
            found = [caution for caution in self._own_cautions() if caution.bins.any()]
        if found:
            measured = ~np.asarray(self.empty | self.undefined)
            found = [Caution(c.bins & (measured if c.bins.ndim else True), c.text) for c in found]
        return [caution for caution in found if caution.bins.any()]

    @property
    def _cautions(self) -> list[Caution]:
        parts = self._parts.items()
        return [*(c.of_part(name) for name, part in parts for c in part._cautions), *self._raised]

    def _read(self) -> list[tuple[str, str]]:
        own = _provenance.lines(self.provenance, self.dropped)
        parts = self._parts.items()
        return own + [(f"{name} {label}", text) for name, p in parts for label, text in p._read()]

    def _announce(self) -> None:
        """Give its own cautions as warnings. Those of its parts were given with them."""
        for caution in () if is_silenced() else self._raised:
            warn(caution.sentence)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_raised"}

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
        return Beta._like(self.exact())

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


def _text(value: Any) -> str:
    if isinstance(value, tuple):
        return f"({', '.join(map(_text, value))})"
    return brief(value) if isinstance(value, np.ndarray | np.number | float) else repr(value)
