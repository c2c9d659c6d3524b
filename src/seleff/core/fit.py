"""A scenario together with draws from its posterior."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, Generic, Literal, Self, cast

import numpy as np
from typing_extensions import TypeVar

from seleff import _progress
from seleff._errors import InputError, NoExactAnswerError, choose
from seleff._lazy import pd
from seleff._memo import MEMORY
from seleff._typing import Array, Shape
from seleff._validate import ONE_SIGMA, as_level
from seleff._version import __version__
from seleff.core import summary
from seleff.core.arviz_container import element_names, from_arviz, to_arviz
from seleff.core.axes import Axis
from seleff.core.check import check, verdicts_of
from seleff.core.convergence import columns_by_bin, diagnostics_of
from seleff.core.notices import Notice, sentences
from seleff.core.quotes import Quote, of_variable, points, with_quoted
from seleff.core.rebinning import selecting
from seleff.core.report import Report
from seleff.core.selection import (
    cautions_of,
    known_notices,
    selected_attributes,
    selected_draws,
    whole_fit_of,
)
from seleff.distributions.base import Distribution
from seleff.sampling.target import Draws

if TYPE_CHECKING:
    from seleff.core.scenario import Scenario

S_co = TypeVar("S_co", bound="Scenario", default="Scenario", covariant=True)

_DIAGNOSTICS = ("r_hat", "ess_bulk", "ess_tail")


class Fit(Generic[S_co]):
    """A scenario with draws from its posterior, as `Scenario.sample` returns it.

    It stands wherever its scenario can. Indexing selects bins, which keep their draws, cautions
    and failed checks. Build one yourself to check a trace that you sampled from
    ``scenario.model()``.

    Parameters
    ----------
    scenario
        What was sampled.
    idata
        The trace, in ArviZ's container.

    Attributes
    ----------
    attrs
        How it was sampled: the method, the sampler, the seed and so on.
    """

    attrs: dict[str, Any]
    _draws: Draws

    def __new__(cls, scenario: Any = None, idata: Any = None) -> Self:
        own = scenario.extras.fit_type if hasattr(scenario, "extras") else None
        return cast("Self", super().__new__(own or cls))

    def __init__(self, scenario: S_co, idata: Any) -> None:
        self._scenario, self.idata, self.attrs = scenario, idata, dict(idata.attrs or {})
        draws = self.trace.posterior.get(scenario.quantity)
        if draws is None or draws.shape[2:] != scenario.bin_shape:
            raise InputError(
                f"the trace must hold {scenario.quantity!r} with bins of shape "
                f"{scenario.bin_shape}; sample it from scenario.model()"
            )

    @property
    def scenario(self) -> S_co:
        """The scenario that was sampled."""
        return self._scenario

    @cached_property
    def idata(self) -> Any:
        """ArviZ's own container: an `InferenceData` with ArviZ 0, a `DataTree` with ArviZ 1."""
        return to_arviz(self.scenario, self._draws, self.attrs)

    @property
    def trace(self) -> Draws:
        """The draws as NumPy arrays, shaped (chain, draw, ...): ``trace.posterior[name]``."""
        # Once `idata` exists the user may have changed it, so it is then the only source.
        return from_arviz(self.idata) if "idata" in vars(self) else self._draws

    @property
    def method(self) -> str:
        """``"nuts"``, ``"auto"`` or ``"direct"``."""
        return str(self.attrs.get("method", "nuts"))

    @property
    def seed(self) -> int | None:
        """The seed that reproduces this fit, whether it was given or chosen."""
        return int(self.attrs["seed"]) if "seed" in self.attrs else None

    @property
    def quantity(self) -> str:
        """The name of what was measured."""
        return self.scenario.quantity

    @property
    def axes(self) -> tuple[Axis, ...]:
        """An `Axis` for each dimension of the bins."""
        return self.scenario.axes

    @property
    def bin_shape(self) -> Shape:
        """The shape of the bins; ``()`` for a single one."""
        return self.scenario.bin_shape

    @property
    def notices(self) -> tuple[Notice, ...]:
        """The cautions and the failed checks, as data."""
        if self.method == "direct" and not self.scenario.spec.draws:  # such draws cannot fail
            return known_notices(self)
        return tuple(notice for notice in self.check().notices if notice.label != "note")

    @property
    def cautions(self) -> tuple[str, ...]:
        """The reasons to doubt the answer although it is computed correctly, with remedies."""
        return sentences(cautions_of(self))

    def exact(self) -> Distribution:
        """The scenario's exact posterior. Through it a fit can serve as a prior.

        Returns
        -------
        Distribution
            As `Scenario.exact` gives it.
        """
        if (whole := whole_fit_of(self)) and whole.no_exact_answer:
            raise NoExactAnswerError(whole.no_exact_answer)
        return self.scenario.exact()

    def approx(self) -> Distribution:
        """The scenario's moment-matched Beta.

        Returns
        -------
        Distribution
            As `Scenario.approx` gives it.
        """
        return self.scenario.approx()

    def check(self, against: Any = None) -> Report:
        """Judge convergence, agreement with the exact posterior, and the approximation.

        Parameters
        ----------
        against
            A distribution, ours or a frozen one of `scipy.stats`, to hold the draws against in
            place of the exact posterior.

        Returns
        -------
        Report
            It is true if the fit can be trusted, and prints its reasons.
        """
        with self._busy("Checking"):
            return check(self, against)

    def summary(
        self, level: float = ONE_SIGMA, interval: Literal["central", "shortest"] = "central"
    ) -> pd.DataFrame:
        """The three answers side by side, with the diagnostics.

        Parameters
        ----------
        level, interval
            The probability inside each interval, and which interval that is.

        Returns
        -------
        pandas.DataFrame
            A row for each bin. ``mean``, ``std``, ``low`` and ``high`` come from the draws. The
            same follow with the prefixes ``exact_`` and ``approx_``, then the diagnostics and the
            approximation's verdict. ``status`` says whether the bin is "measured", "empty",
            "undefined" or, for a ratio that only the priors set, "unconstrained". ``caution``
            holds the bin's cautions. The last columns, ``estimate``, ``interval_low`` and
            ``interval_high``, are the result as plots and corrections show it: the median and the
            interval, exact where that is possible.
        """
        level = as_level(level)
        summary.check_credible(interval)
        with self._busy("Summarising"):
            columns = summary.of_draws(self.trace.flat(self.quantity), level, interval)
            columns |= summary.of_answers(self, level, interval)
            found = diagnostics_of(self, self.quantity)
            columns |= {name: getattr(found, name) for name in _DIAGNOSTICS}
            columns |= columns_by_bin(self) | {"approximation": verdicts_of(self)}
            table = summary.with_cautions(self.scenario, cautions_of(self), columns)
            return with_quoted(table, points(self, Quote(level, interval)))

    def parameters(
        self, level: float = ONE_SIGMA, interval: Literal["central", "shortest"] = "central"
    ) -> pd.DataFrame:
        """The model's other variables: a turn-on's plateau, a cutflow's steps, and so on.

        Parameters
        ----------
        level, interval
            The probability inside each interval, and which interval that is.

        Returns
        -------
        pandas.DataFrame
            A row for each element, indexed as ``step_efficiency[trigger]``. A cutflow's steps are
            each quoted from their own counts.
        """
        level, tables = as_level(level), []
        summary.check_credible(interval)
        for name in self._variables[1:]:
            found = diagnostics_of(self, name)
            index = [f"{name}[{at}]" if at else name for at in element_names(self, name)]
            if (quoted := self.scenario.extras.measured(name)) is None:
                columns = summary.of_draws(self.trace.flat(name), level, interval)
            else:
                values = summary.of_distribution(quoted.exact(), level, interval)
                columns = {part: np.ravel(v) for part, v in values.items()}
            columns |= {n: getattr(found, n) for n in _DIAGNOSTICS}
            tables.append(
                pd.DataFrame(columns | {"median": of_variable(self, name, Quote())[0]}, index)
            )
        names = [*summary.PARTS, *_DIAGNOSTICS, "median"]
        return pd.concat(tables) if tables else pd.DataFrame(columns=names)

    def derived(self, level: float = ONE_SIGMA) -> dict[str, Array]:
        """What is worked out from the parameters, and printed with them.

        Parameters
        ----------
        level
            The probability inside each interval.

        Returns
        -------
        dict
            By name, the median and the ends of its interval. A turn-on has its 95% point here.
        """
        return {}

    def covariance(self, variable: str | None = None) -> Array:
        """The posterior covariance between bins. It leaves out any `systematic`.

        Parameters
        ----------
        variable
            One of the model's variables, whose elements then take the place of the bins.

        Returns
        -------
        numpy.ndarray
            A square matrix, with the bins in the summary's order.
        """
        draws = self.trace.flat(choose("variable", variable or self.quantity, self._variables))
        if draws.shape[1] > 20_000:
            raise InputError(
                f"the covariance of {draws.shape[1]:,} bins is above the limit of 20,000; take "
                "the draws of the bins that you need from fit.idata"
            )
        return np.atleast_2d(np.cov(draws, rowvar=False))

    def correlation(self, variable: str | None = None) -> Array:
        """The posterior correlation between bins.

        Parameters
        ----------
        variable
            As for `covariance`.

        Returns
        -------
        numpy.ndarray
            The covariance, scaled to a diagonal of ones.
        """
        covariance = self.covariance(variable)
        spread = np.sqrt(np.diag(covariance))
        return np.asarray(covariance / np.outer(spread, spread))

    def __getitem__(self, index: Any) -> Self:
        change = selecting(self.axes, index)
        scenario = change.applied(self.scenario)
        draws = selected_draws(self, change)
        attrs = selected_attributes(self, change, scenario, draws)
        return cast("Self", fit_of_draws(scenario, draws, attrs))

    __iter__ = None  # indexing selects bins; it does not make a fit a sequence

    def __repr__(self) -> str:
        from seleff.display import text

        return text.of_result(self)

    def _repr_html_(self) -> str:
        from seleff.display import html

        return html.of_result(self)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != MEMORY}

    @property
    def _variables(self) -> tuple[str, ...]:
        """The quantity, and the monitored variables. Direct draws are of the quantity alone."""
        return self.quantity, *self.scenario.spec.monitored * (self.method != "direct")

    def _busy(self, text: str) -> Any:
        return _progress.spinner(text, None if np.prod(self.bin_shape) > 100 else False)


def fit_of_draws(scenario: Scenario, draws: Draws, attrs: Mapping[str, Any]) -> Fit[Any]:
    """A fit whose `idata` is only made when somebody asks for it."""
    fit: Fit[Any] = Fit.__new__(Fit, scenario)
    fit._scenario, fit._draws = scenario, draws
    fit.attrs = {"seleff_version": __version__, **attrs}
    return fit
