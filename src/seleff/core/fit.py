"""A scenario together with draws from its posterior."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Literal, Self, cast

import numpy as np

from seleff import _progress
from seleff._errors import InputError, choose
from seleff._lazy import pd
from seleff._typing import Array
from seleff._validate import ONE_SIGMA, as_level
from seleff._version import __version__
from seleff.core import arviz_versions, measurement, summary
from seleff.core.chains import Trace
from seleff.core.check import check
from seleff.core.problem import Problem
from seleff.core.quotes import Quote, of_variable, points, with_quoted
from seleff.core.report import Report
from seleff.distributions.base import Distribution
from seleff.sampling.target import Draws

_DIAGNOSTICS = ("r_hat", "ess_bulk", "ess_tail")
_MOST_CHECKED = 200


class Fit(Trace):
    """Draws from a scenario's posterior, as `Scenario.sample` returns them.

    Build one yourself to check a trace that you sampled from ``scenario.model()``.

    Parameters
    ----------
    scenario
        What was sampled.
    idata
        The trace, in ArviZ's container.
    """

    def __new__(cls, scenario: Problem | None = None, idata: Any = None) -> Self:
        return cast("Self", super().__new__(getattr(scenario, "_fit_type", None) or cls))

    def __init__(self, scenario: Problem, idata: Any) -> None:
        self._start(scenario, idata.attrs or {})
        self.idata = idata
        posterior = arviz_versions.groups(idata).get("posterior", {})
        found = posterior[scenario.quantity].shape[2:] if scenario.quantity in posterior else None
        if found != scenario.bin_shape:
            raise InputError(
                f"the trace must hold {scenario.quantity!r} with bins of shape "
                f"{scenario.bin_shape}; sample it from scenario.model()"
            )

    @classmethod
    def _of_draws(cls, scenario: Problem, draws: Draws, attrs: Mapping[str, Any]) -> Self:
        fit = cls.__new__(cls, scenario)
        fit._start(scenario, {**attrs, "seleff_version": __version__})
        fit._draws = draws
        return fit

    @property
    def scenario(self) -> Any:
        """The scenario that was sampled."""
        return self._problem

    def exact(self) -> Distribution:
        """The scenario's exact posterior. Through it a fit can serve as a prior."""
        return self._problem.exact()

    def check(self, against: Any = None) -> Report:
        """Judge convergence, agreement with the exact posterior, and the approximation.

        Parameters
        ----------
        against
            A distribution, ours or a frozen one of `scipy.stats`, to hold the draws against in
            place of the exact posterior.
        """
        with self._busy("Checking"):
            return check(self, against)

    def summary(
        self, level: float = ONE_SIGMA, interval: Literal["central", "shortest"] = "central"
    ) -> Any:
        """A pandas table with a row per bin.

        ``mean``, ``std``, ``low`` and ``high`` come from the draws. The same follow with the
        prefixes ``exact_`` and ``approx_``, then the diagnostics and the approximation's verdict.
        ``status`` says whether the bin is "measured", "empty", "undefined" or, for a ratio that
        only the priors set, "unconstrained". ``caution`` holds the bin's cautions. The last
        columns, ``estimate``, ``interval_low`` and ``interval_high``, are the result as plots and
        corrections show it: the median and the interval, exact where that is possible.
        """
        level, problem = as_level(level), self._problem
        summary.check_credible(interval)
        with self._busy("Summarising"):
            columns = summary.of_draws(self._flat_draws(), level, interval)
            columns |= summary.of_answers(problem, level, interval)
            found = self._diagnostics(problem.quantity)
            columns |= {name: getattr(found, name) for name in _DIAGNOSTICS} | self._by_bin
            table = summary.with_cautions(problem, columns | {"approximation": self._verdicts})
            return with_quoted(table, points(self, Quote(level, interval)))

    def parameters(
        self, level: float = ONE_SIGMA, interval: Literal["central", "shortest"] = "central"
    ) -> Any:
        """A pandas table of the model's other variables, indexed as ``step_efficiency[trigger]``.

        These are a turn-on's plateau, a cutflow's steps, a trigger's factors and so on. A
        cutflow's steps are each quoted from their own counts.
        """
        level, tables = as_level(level), []
        summary.check_credible(interval)
        for name in self._problem._monitored if self.method == "nuts" else ():
            found = self._diagnostics(name)
            index = [f"{name}[{at}]" if at else name for at in self._element_names(name)]
            if (quoted := self._problem._quoted(name)) is None:
                columns = summary.of_draws(self._flat_draws(name), level, interval)
            else:
                values = summary.of_distribution(quoted.exact(), level, interval)
                columns = {part: np.ravel(v) for part, v in values.items()}
            columns |= {n: getattr(found, n) for n in _DIAGNOSTICS}
            tables.append(
                pd.DataFrame(columns | {"median": of_variable(self, name, Quote())[0]}, index)
            )
        names = [*summary.PARTS, *_DIAGNOSTICS, "median"]
        return pd.concat(tables) if tables else pd.DataFrame(columns=names)

    def covariance(self, variable: str | None = None) -> Array:
        """The posterior covariance between bins, in the summary's order.

        With `variable`, between the elements of that variable of the model.
        """
        names = [self._problem.quantity, *(self._problem._monitored * (self.method == "nuts"))]
        draws = self._flat_draws(choose("variable", variable or names[0], names))
        if draws.shape[1] > 20_000:
            raise InputError(
                f"the covariance of {draws.shape[1]:,} bins is above the limit of 20,000; take "
                "the draws of the bins that you need from fit.idata"
            )
        return np.atleast_2d(np.cov(draws, rowvar=False))

    def correlation(self, variable: str | None = None) -> Array:
        """`covariance`, scaled to a diagonal of ones."""
        covariance = self.covariance(variable)
        spread = np.sqrt(np.diag(covariance))
        return np.asarray(covariance / np.outer(spread, spread))

    def __repr__(self) -> str:
        return measurement.as_text(self, self._closing())

    def _repr_html_(self) -> str:
        return measurement.as_html(self, self._closing())

    def _closing(self) -> list[str]:
        """The check in a line, unless there are so many bins that it would keep the reader."""
        chains, draws = self._values(self._problem.quantity).shape[:2]
        how = f"{chains} chains of {draws} draws, {self.method}, seed {self.seed}"
        if np.prod(self._problem.bin_shape) > _MOST_CHECKED:
            return [f"Call check() to compare the three answers ({how})."]
        report = self.check()
        return [f"{report._sentence()} ({how})", *(f"PROBLEM: {text}" for text in report.problems)]

    def _busy(self, text: str) -> Any:
        return _progress.spinner(text, None if np.prod(self._problem.bin_shape) > 100 else False)
