"""A fit's draws, and what is worked out from them once."""

from __future__ import annotations

import itertools
import zlib
from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from seleff._errors import NoExactAnswerError
from seleff._typing import Array
from seleff.core import arviz_versions, goodness_of_fit
from seleff.core.arviz_container import to_arviz
from seleff.core.comparison import cdf_distance, distance_from_draws, verdicts
from seleff.core.diagnostics import Diagnostics
from seleff.core.problem import Problem
from seleff.sampling.target import Draws

_JUDGED = ("diverging", "energy")


class Trace:
    """The draws, as the sampler's arrays or in ArviZ's container. `Fit` is its public face."""

    def _start(self, scenario: Problem, attrs: Mapping[str, Any]) -> None:
        self._problem, self._attrs = scenario, dict(attrs)
        self._draws: Draws
        self._diagnosed: dict[str, tuple[int, Diagnostics]] = {}

    @property
    def method(self) -> str:
        """``"nuts"`` or ``"direct"``."""
        return str(self._attrs.get("method", "nuts"))

    @property
    def seed(self) -> int | None:
        """The seed that reproduces this fit, whether it was given or chosen."""
        return int(self._attrs["seed"]) if "seed" in self._attrs else None

    @cached_property
    def idata(self) -> Any:
        """ArviZ's own container: an `InferenceData` with ArviZ 0, a `DataTree` with ArviZ 1."""
        return to_arviz(self._problem, self._draws, self._attrs)

    # Once `idata` exists the user may have changed it, so it is then the only source.

    def _values(self, name: str) -> Array:
        if "idata" in self.__dict__:
            return np.asarray(self.idata["posterior"][name].values)
        return self._draws.posterior[name]

    def _statistics(self) -> Mapping[str, Array]:
        if "idata" in self.__dict__:
            found = arviz_versions.groups(self.idata).get("sample_stats", {})
            return {name: found[name].values for name in found if name.endswith(_JUDGED)}
        return self._draws.statistics

    def _flat_draws(self, name: str | None = None) -> Array:
        values = self._values(name or self._problem.quantity)
        return values.reshape(values.shape[0] * values.shape[1], -1)

    def _element_names(self, name: str) -> list[str]:
        variable = self.idata["posterior"][name]
        places = itertools.product(*(variable[dim].values for dim in variable.dims[2:]))
        return [", ".join(map(str, place)) for place in places]

    def _derived(self, level: float) -> dict[str, Array]:
        """The median and the interval's ends of whatever else is shown with the parameters."""
        return {}

    def _diagnostics(self, name: str) -> Diagnostics:
        values = self._values(name)
        if self.method == "direct":
            return Diagnostics.of(values, independent=True)
        checksum = zlib.crc32(np.ascontiguousarray(values).data)
        if name not in self._diagnosed or self._diagnosed[name][0] != checksum:
            self._diagnosed[name] = checksum, Diagnostics.of(values)
        return self._diagnosed[name][1]

    @cached_property
    def _verdicts(self) -> Array:
        try:
            self._problem.exact()
        except NoExactAnswerError:
            if np.isnan(self._distance).all():
                return np.full(self._problem.bin_shape, "not tested")
        return verdicts(self._distance)

    @cached_property
    def _distance(self) -> Array:
        problem = self._problem
        try:
            return np.asarray(cdf_distance(problem.exact(), problem.approx()))
        except NoExactAnswerError:
            if not problem._is_piecewise or problem.quantity != "efficiency":
                return np.full(problem.bin_shape, np.nan)
        ess = self._diagnostics(problem.quantity).ess_bulk.reshape(problem.bin_shape)
        draws = self._flat_draws().reshape(-1, *problem.bin_shape)
        with suppress(NoExactAnswerError):
            return distance_from_draws(draws, ess, problem.approx())
        return np.full(problem.bin_shape, np.nan)

    @cached_property
    def _by_bin(self) -> dict[str, Array]:
        """Where each bin is sampled alone: its divergences, BFMI and goodness of fit."""
        problem, statistics = self._problem, self._statistics()
        if not problem._is_piecewise or self.method != "nuts" or "bin_" not in " ".join(statistics):
            return {}
        lead = statistics["diverging"].shape
        flags, energies = (
            [v.reshape(*lead, -1) for name, v in statistics.items() if name.endswith(f"bin_{end}")]
            for end in _JUDGED
        )
        bfmi = [[arviz_versions.bfmi(one).min() for one in np.moveaxis(v, 2, 0)] for v in energies]
        found = {"divergences": np.max(np.sum(flags, axis=(1, 2)), axis=0), "bfmi": np.min(bfmi, 0)}
        p_values = [
            goodness_of_fit.p_values_of_spectra(
                c, self._values(c.probability), self.seed or 0
            ).ravel()
            for c in problem._counts.values()
            if c.kind == "poisson" and c.passed.shape[1] > 3  # sidebands say nothing of a shape
        ]
        return found | {"p_value": np.fmin.reduce([np.nan + found["bfmi"], *p_values])}
