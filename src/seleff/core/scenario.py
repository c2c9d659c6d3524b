"""What all scenarios share: three answers to one question."""

from __future__ import annotations

import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cached_property
from os import PathLike
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, ClassVar, Literal, NoReturn, Self, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from seleff._errors import InputError, NoExactAnswerError
from seleff._lazy import pd, pm, pt
from seleff._memo import MEMORY, remembered
from seleff._typing import Array, Shape, Tensor, Values
from seleff._validate import ONE_SIGMA, frozen
from seleff.core import adding, fitting, rebinning, summary
from seleff.core.axes import Axis
from seleff.core.comparison import cdf_distance, verdicts
from seleff.core.construction import BEING_BUILT, finishing, keeping
from seleff.core.fit import Fit
from seleff.core.model_inputs import ModelInputs, as_efficiency
from seleff.core.notices import Notice, raised_by, sentences
from seleff.core.quotes import Quote, fit_in, points, with_quoted
from seleff.core.selection import scenario_for
from seleff.core.spec import ModelSpec
from seleff.core.stored_notices import Stored, restored, stored
from seleff.core.tally import Extras, Tally
from seleff.distributions.base import Distribution
from seleff.distributions.beta import beta_like, brief

#: What a scenario keeps of the reading that it came from.
_HISTORY = ("origin", "dropped", "provenance", "common_weight", "carried")
#: What is worked out again, and not pickled.
_PER_PROCESS = (MEMORY, "spec", "tally", "extras")

S = TypeVar("S", bound="Scenario")


class Scenario(ABC):
    """A measurement that answers three ways: `sample`, `exact` and `approx`.

    Scenarios are immutable, and expose their inputs under the names of their arguments. Those of
    separate jobs over the same bins add with ``+``, and indexing selects bins.

    A new kind of scenario needs a constructor, `additive` and `spec`. The manual's page on the
    architecture shows one, and lists the other members that it may override.

    Attributes
    ----------
    quantity
        The name of what is measured, in the model and in the fit.
    axes
        An `Axis` for each dimension of the bins.
    systematic
        Per bin, an uncertainty from the choice of shapes, apart from the posterior's; or None.
    origin
        For a scenario that a reader built: which it chose and why, in words.
    dropped
        For one built from events: how many were left out, by cause.
    provenance
        What a reader read, as far as it applies: ``files``, ``key``, ``passed``, ``selection``,
        ``weights``, the numbers of events ``read``, ``unselected`` and ``kept``, and any files
        ``skipped``.
    common_weight
        The size of the events' weights, where a reader turned their sums into counts; else 1.
    """

    #: The arguments that hold counts, with the bins as their last axes. They add between jobs, and
    #: between bins that are merged.
    additive: ClassVar[tuple[str, ...]]
    quantity: str = "efficiency"
    axes: tuple[Axis, ...]
    systematic: Values | None = None
    origin: str | None = None
    dropped: Mapping[str, int] = MappingProxyType({})
    provenance: Mapping[str, Any] = MappingProxyType({})
    common_weight: float = 1.0
    #: Notices that do not follow from the arguments: a reader's doubts, or a fit's failed checks.
    carried: tuple[Stored, ...] = ()
    #: As a part of another scenario: the fit that it stands for, if only draws give its posterior.
    fitted: Fit | None = None

    # What a kind of scenario says of itself. All but `spec` have a safe default.

    @property
    @abstractmethod
    def spec(self) -> ModelSpec:
        """The PyMC model as a value: its function, its numbers, and hints for the sampler."""

    def exact(self) -> Distribution:
        """The posterior without sampling: in closed form, or by deterministic quadrature.

        Returns
        -------
        Distribution
            That of the quantity, in each bin.

        Raises
        ------
        NoExactAnswerError
            If the scenario has none.
        """
        raise NoExactAnswerError(f"this {type(self).__name__} has no exact answer")

    def approx(self) -> Distribution:
        """The paper's quick answer: the Beta with the posterior's mean and variance.

        Returns
        -------
        Distribution
            A Beta for each bin; NaN in a bin where none has those moments.
        """
        return remembered(self, "matched Beta", lambda: beta_like(self.exact()))

    @property
    def empty(self) -> Values:
        """Per bin: whether it holds no events, so that its answer is only the prior."""
        lacking = self._in_any_part(lambda part: part.empty)
        if not (counts := self._held_counts):
            return lacking
        filled = [np.reshape(v, (-1, *self.bin_shape)).any(axis=0) for v in counts.values()]
        return np.asarray(lacking | ~np.any(filled, axis=0))[()]

    @property
    def undefined(self) -> Values:
        """Per bin: whether it has no efficiency, so that its answers are NaN."""
        return self._in_any_part(lambda part: part.undefined)

    @property
    def variance_shares(self) -> dict[str, Values]:
        """Each input's share of the variance, per bin, where the quantity combines several."""
        return {}

    @cached_property
    def tally(self) -> Tally:
        """The counts that tables show, and what plain arithmetic makes of them."""
        own = {n: v for n, v in self._held_counts.items() if np.shape(v) == self.bin_shape}
        each = {name: part.tally for name, part in self.parts.items()}
        columns = {f"{name}_{n}": v for name, t in each.items() for n, v in t.columns.items()}
        pairs = {f"{name} {t.label}".strip(): t.pair for name, t in each.items() if t.pair}
        if own.keys() == {"passed", "total"} and not each:
            return Tally.of_pair(own["passed"], own["total"], ratio=None)
        return Tally(own | columns, shown={**own, **pairs})

    @cached_property
    def extras(self) -> Extras:
        """What the result has to show, besides a value in each bin."""
        return Extras()

    def own_cautions(self) -> list[Notice]:
        """Look for reasons to doubt the answer. Users read them in `cautions`.

        Returns
        -------
        list of Notice
            Every caution that this kind of scenario can have, each with the bins where it applies.
        """
        return []

    def own_notes(self) -> list[Notice]:
        """Look for what a reader of the report should know. Users read it in `Report.notes`.

        Returns
        -------
        list of Notice
            Every note that this kind of scenario can have, each with the bins where it applies.
        """
        return []

    def with_bins(self, change: rebinning.Change) -> Self:
        """Build the scenario over other bins. Indexing, `rebin` and `project` call this.

        Parameters
        ----------
        change
            Maps counts, priors and axes from the old bins to the new.

        Returns
        -------
        Scenario
            A new one of the same kind.
        """
        changed = change.of_arguments(self)
        for name, value in self.arguments().items():
            if name not in changed and change.may_run_over_bins(value):
                raise InputError(
                    f"{name} seems to have a value for each bin, but a {type(self).__name__} does "
                    "not say how to select or merge those; list it in additive if it adds, and "
                    "else override with_bins"
                )
        return self.replace(**changed)

    def with_prior(self, prior: Any) -> Scenario:
        """The same measurement under another prior.

        Parameters
        ----------
        prior
            As for `Binomial`. A scenario made of others gives it to each of those.

        Returns
        -------
        Scenario
            A new one.
        """
        changes: dict[str, Any] = {n: part.with_prior(prior) for n, part in self.parts.items()}
        if "prior" in self.arguments():
            changes["prior"] = prior
        if not changes:
            raise InputError(f"a {type(self).__name__} takes no other prior than its own")
        return self.replace(**changes)

    def simulated(self, truth: Mapping[str, Array], rng: np.random.Generator) -> Self:
        """The same experiment with new counts, as `studies.calibration` needs it.

        Parameters
        ----------
        truth
            One draw of all the model's variables from its prior, the observed ones too.
        rng
            The source of any further random numbers.

        Returns
        -------
        Scenario
            A new one, with counts that are drawn for that truth.
        """
        changes: dict[str, Any] = {}
        for name, part in self.parts.items():
            own = {n.removeprefix(f"{name}_"): v for n, v in truth.items() if n.startswith(name)}
            changes[name] = part.simulated(own, rng)
        counts = self.spec.counts.get("passed")
        if counts and counts.kind == "binomial" and set(self.additive) == {"passed", "total"}:
            total = np.asarray(counts.total).astype(np.int64)
            changes["passed"] = rng.binomial(total, truth[counts.probability])
        if not changes or (self.additive and "passed" not in changes):
            raise InputError(f"a {type(self).__name__} does not say how to simulate its counts")
        return self.replace(**changes)

    def arguments(self) -> dict[str, Any]:
        """The constructor's arguments.

        Returns
        -------
        dict
            By name, the values that build this scenario again.
        """
        return {name: getattr(self, name) for name in inspect.signature(type(self)).parameters}

    # What every scenario gets from those.

    @property
    def bin_shape(self) -> Shape:
        """The shape of the bins; ``()`` for a single one."""
        return tuple(axis.size for axis in self.axes)

    @property
    def parts(self) -> dict[str, Scenario]:
        """The arguments, other than the prior, that are scenarios themselves."""
        given = ((n, v) for n, v in vars(self).items() if n[0] != "_" and n != "prior")
        return {name: value for name, value in given if isinstance(value, Scenario)}

    @property
    def notices(self) -> tuple[Notice, ...]:
        """The cautions as data, with those of the parts; and the failures of fits among those."""
        parts = self.parts.items()
        inner = (notice.in_part(name).over(self.axes) for name, p in parts for notice in p.notices)
        return (*inner, *(restored(notice, self.axes) for notice in self.carried), *raised_by(self))

    @property
    def cautions(self) -> tuple[str, ...]:
        """The reasons to doubt the answer although it is computed correctly, with remedies."""
        return sentences(notice for notice in self.notices if not notice.is_failure)

    def replace(self, **changes: Any) -> Self:
        """The scenario with some of its arguments changed.

        Parameters
        ----------
        **changes
            Arguments of the constructor.

        Returns
        -------
        Scenario
            A new one of the same kind, which keeps the record of what was read.
        """
        history = {name: value for name, value in vars(self).items() if name in _HISTORY}
        return noted(type(self)(**self.arguments() | changes), **history)

    def summary(
        self, level: float = ONE_SIGMA, interval: Literal["central", "shortest"] = "central"
    ) -> pd.DataFrame:
        """The columns of `Fit.summary` that need no sampling.

        Parameters
        ----------
        level, interval
            The probability inside each interval, and which interval that is.

        Returns
        -------
        pandas.DataFrame
            A row for each bin.
        """
        if (fit := fit_in(self)) is not None:
            return fit.summary(level, interval)
        summary.check_credible(interval)
        quote = Quote(level, interval)
        columns = summary.of_answers(self, quote.level, interval)
        approx, verdict, quoted = self.approx(), np.array("not tested"), None
        with suppress(NoExactAnswerError):
            verdict, quoted = verdicts(cdf_distance(self.exact(), approx)), points(self, quote)
        cautions = (notice for notice in self.notices if not notice.is_failure)
        table = summary.with_cautions(self, cautions, columns | {"approximation": verdict})
        return table if quoted is None else with_quoted(table, quoted)

    def model(self) -> pm.Model:
        """Write the scenario's model from its prior and its likelihood.

        Returns
        -------
        pymc.Model
            A new one, with which all of PyMC works.
        """
        with pm.Model(model=None) as model:
            ModelInputs(self, "user").write_for_user(self.spec)
        return model

    def to_pymc(self, name: str, *, efficiency: Tensor | None = None) -> pt.TensorVariable:
        """Add the scenario to the enclosing ``with pm.Model():``.

        Parameters
        ----------
        name
            What the quantity is called. The other variables are those of `model`, called
            ``name::passed`` and so on.
        efficiency
            Your own tensor, with one value or one for each bin (for `Runs`, also for each run). It
            takes the place of the prior, and only the likelihood is added.

        Returns
        -------
        pytensor.tensor.TensorVariable
            The quantity.
        """
        if not isinstance(name, str) or not name:
            raise InputError(f"name must be a non-empty string, got {name!r}")
        if pm.Model.get_context(error_if_none=False) is None:
            raise InputError("call to_pymc inside `with pm.Model():`, or use model() on its own")
        if efficiency is not None:
            efficiency = as_efficiency(efficiency, self)
        given = ModelInputs(self, "user", efficiency)
        with pm.Model(name):
            quantity = given.write_for_user(self.spec)
        dims = given.bins if quantity.ndim == len(given.bins) else None
        return pm.Deterministic(name, quantity, dims=dims)

    def sample(
        self,
        draws: int = 1000,
        chains: int = 4,
        seed: int | None = None,
        method: Literal["nuts", "auto", "direct"] = "nuts",
        *,
        sampler: Literal["nutpie", "pymc"] = "nutpie",
        tune: int | None = None,
        target_accept: float | None = None,
        progress: bool | None = None,
        executor: Any = None,
        checkpoint: str | PathLike[str] | None = None,
    ) -> Fit[Self]:
        """Draw from the posterior.

        Parameters
        ----------
        draws, chains
            Draws kept from each chain, and the number of chains.
        seed
            Makes the fit reproducible. If none is given one is chosen, and kept as `Fit.seed`.
        method
            ``"nuts"`` samples the PyMC model. ``"direct"`` draws the quantity independently from
            `exact`, which is far quicker for very many bins but checks nothing. ``"auto"`` draws
            each bin of a `TagAndProbe` by importance sampling where that is reliable, which is
            several times quicker, and takes NUTS for all else.
        sampler
            Whose NUTS. With nutpie the compiled model is reused, whatever the number of bins.
        tune, target_accept
            NUTS's warm-up draws and acceptance rate. The defaults depend on the scenario. With
            both left out, a run that diverges is repeated with smaller steps.
        progress
            Whether to show a progress bar. By default long work does, on a terminal.
        executor
            Takes the bins of a `TagAndProbe`: a `concurrent.futures` executor or a Dask client.
        checkpoint
            A folder that keeps each bin of a `TagAndProbe` once it is finished. A second call goes
            on from there, and fits again any bin whose input or settings have changed.

        Returns
        -------
        Fit
            The scenario with its draws. Print it for the result, and `Fit.check` it.
        """
        return fitting.sample(
            self,
            draws=draws,
            chains=chains,
            seed=seed,
            method=method,
            sampler=sampler,
            tune=tune,
            target_accept=target_accept,
            progress=progress,
            executor=executor,
            checkpoint=checkpoint,
        )

    def rebin(self, bins: int | ArrayLike, axis: int | str = 0) -> Self:
        """Merge neighbouring bins.

        Parameters
        ----------
        bins
            How many to merge at a time, or those of the edges that are to remain.
        axis
            The number or the name of the axis.

        Returns
        -------
        Scenario
            A new one of the same kind, with the counts added up.
        """
        return rebinning.merging(self.axes, bins, axis).announced(self)

    def project(self, *axes: int | str) -> Self:
        """Add up the bins along some of the axes.

        Parameters
        ----------
        *axes
            The numbers or names of the axes to keep. With none, all bins are added up.

        Returns
        -------
        Scenario
            A new one of the same kind.
        """
        return rebinning.projecting(self.axes, axes).announced(self)

    def __getitem__(self, index: Any) -> Self:
        return rebinning.selecting(self.axes, index).applied(self)

    __iter__ = None  # indexing selects bins; it does not make a scenario a sequence

    def __add__(self, other: Scenario) -> Scenario:
        if not isinstance(other, Scenario):
            return NotImplemented
        return adding.added(self, other)

    def __radd__(self, other: int) -> Self:
        return self if isinstance(other, int) and other == 0 else NotImplemented  # for sum()

    def __repr__(self) -> str:
        defaults = {n: p.default for n, p in inspect.signature(type(self)).parameters.items()}
        shown = [
            f"{name}={_text(value)}"
            for name, value in self.arguments().items()
            if name != "axes" and _text(value) != _text(defaults[name])
        ]
        remark = f"  # {self.origin}" if self.origin else ""
        return f"{type(self).__name__}({', '.join(shown)}){remark}"

    def __str__(self) -> str:
        return repr(fit_in(self) or self)

    def _repr_html_(self) -> str | None:
        """A notebook shows the exact result, where there is one and it is soon had."""
        from seleff.display import html

        if fit_in(self) is not None:
            return html.of_result(self)
        if np.prod(self.bin_shape) <= 200:
            with suppress(NoExactAnswerError):
                self.exact()
                return html.of_result(self)
        return None

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        for name, wrap in (("__init__", finishing), ("exact", keeping), ("approx", keeping)):
            if name in vars(cls):
                setattr(cls, name, wrap(vars(cls)[name]))

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in _PER_PROCESS}

    if not TYPE_CHECKING:  # which would take any attribute for a valid one

        def __setattr__(self, name: str, value: Any) -> None:
            if BEING_BUILT not in vars(self):
                self.__delattr__(name)
            value = scenario_for(value) if isinstance(value, Fit) and name != "prior" else value
            vars(self)[name] = frozen(value)[()] if isinstance(value, np.ndarray) else value

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"a scenario cannot be changed; build a new {type(self).__name__}")

    @property
    def _held_counts(self) -> dict[str, Array]:
        return {n: np.asarray(v) for n in self.additive if (v := getattr(self, n)) is not None}

    def _in_any_part(self, flags_of: Callable[[Scenario], Values]) -> Values:
        flags = np.zeros(self.bin_shape, dtype=bool)
        for part in self.parts.values():
            flags = flags | flags_of(part)
        return flags[()]


#: What tables, plots and exports take.
Result: TypeAlias = Scenario | Fit


def carrying(scenario: S, *cautions: Notice) -> S:
    """A new scenario, with cautions added that its arguments alone would not give."""
    return noted(scenario, carried=(*scenario.carried, *map(stored, cautions)))


def noted(scenario: S, **fields: Any) -> S:
    """Set the origin, the provenance and so on of a scenario that nobody else has seen yet."""
    vars(scenario).update(fields)
    return scenario


def _text(value: Any) -> str:
    if isinstance(value, tuple):
        return f"({', '.join(map(_text, value))})"
    return brief(value) if isinstance(value, np.ndarray | np.number | float) else repr(value)
