"""What can be asked of a smoothed map."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from scipy import special

from seleff._errors import InputError
from seleff._typing import Array
from seleff.core.fit import Fit, fit_of_draws
from seleff.core.selection import portable_draws
from seleff.models.smooth import LEAST_SCATTER

if TYPE_CHECKING:
    from seleff.scenarios.smooth.scenario import Smooth  # noqa: F401

#: These belong to the whole grid, and mean nothing for a part of it.
_OF_THE_GRID = ("length", "coefficient", "crack_scale", "shift")


class SmoothFit(Fit["Smooth"]):
    """The `Fit` of a `Smooth` map.

    Parameters
    ----------
    scenario, idata
        As for `Fit`.
    """

    def outliers(self) -> Array:
        """Each bin's probability of being apart from its neighbours, as a dead module is.

        A whole row or column that differs is a crack, and its bins are no outliers.

        Returns
        -------
        numpy.ndarray
            In the shape of the bins. An empty bin has the share of outliers among the others.
        """
        return np.asarray(self._draws_of("outlier_probability").mean((0, 1), dtype=float))

    def pulls(self) -> Array:
        """How far each bin's own counts lie from the smooth surface, in standard deviations.

        The surface is what a bin would be without its own scatter, and without being an outlier.

        Returns
        -------
        numpy.ndarray
            In the shape of the bins, and NaN in the empty ones.
        """
        p = np.median(self._draws_of("surface"), axis=(0, 1)).astype(float).clip(1e-9, 1 - 1e-9)
        (passed, total), scatter = (
            self.scenario.counts[0],
            np.median(self.trace.posterior["scatter"]),
        )
        deviance = special.kl_div(passed, total * p) + special.kl_div(
            total - passed, total * (1 - p)
        )
        pulls = np.sqrt(
            2 * deviance.clip(0) / (1 + (scatter**2 + LEAST_SCATTER**2) * total * p * (1 - p))
        )
        return np.where(total > 0, np.sign(passed - total * p) * pulls, np.nan)

    def __getitem__(self, index: Any) -> Self:
        draws = portable_draws(self)
        kept = {name: v for name, v in draws.posterior.items() if name not in _OF_THE_GRID}
        whole = fit_of_draws(self.scenario, replace(draws, posterior=kept), self.attrs)
        return Fit.__getitem__(whole, index)  # type: ignore[return-value]

    def _draws_of(self, name: str) -> Array:
        if name not in self.trace.posterior:
            raise InputError(f"the trace has no {name!r}, which only Smooth.sample() adds")
        return self.trace.posterior[name]
