"""What all scenarios share: three answers to one question."""

from __future__ import annotations

import inspect
from abc import abstractmethod
from functools import cached_property
from typing import Any, Literal, NoReturn, Self

import numpy as np

from seleff._errors import InputError
from seleff._lazy import pm
from seleff._typing import Tensor
from seleff._validate import frozen
from seleff.distributions.base import Distribution
from seleff.distributions.beta import Beta, brief
from seleff.inference import sampling
from seleff.inference.fit import Fit
from seleff.inference.graph import Graph
from seleff.inference.inputs import BINS
from seleff.inference.problem import Problem


class Scenario(Problem):
    """A measurement that answers three ways: `sample`, `exact` and `approx`.

    Scenarios are immutable, and expose their inputs under the names of their arguments.
    """

    def exact(self) -> Distribution:
        """The posterior without sampling: in closed form, or by deterministic quadrature.

        Raises `NoExactAnswerError` if the scenario has none.
        """
        return self._exact

    def approx(self) -> Distribution:
        """The paper's moment-matched Beta; NaN in a bin where no Beta has those moments."""
        return self._approx

    def model(self) -> Any:
        """A new `pm.Model`, written from the prior and the likelihood."""
        with pm.Model(model=None) as model:
            graph = Graph(self)
            graph.keep(self.quantity, self._build(graph))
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
        graph = Graph(self)
        with pm.Model(name):
            quantity = self._build(graph)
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
            NUTS's warm-up draws and acceptance rate. The defaults depend on the scenario.
        progress
            Whether to show a progress bar. By default long work does, on a terminal.
        """
        return sampling.sample(
            self,
            draws=draws,
            chains=chains,
            seed=seed,
            method=method,
            sampler=sampler,
            tune=tune,
            target_accept=target_accept,
            progress=progress,
        )

    @property
    @abstractmethod
    def _exact(self) -> Distribution: ...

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
        return type(self)(**self._arguments() | changes)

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
        return f"{type(self).__name__}({', '.join(shown)})"


def _text(value: Any) -> str:
    if isinstance(value, tuple):
        return f"({', '.join(map(_text, value))})"
    return brief(value) if isinstance(value, np.ndarray | np.number | float) else repr(value)
