"""What can be asked of a fitted turn-on curve."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from seleff._typing import Array, Values
from seleff._validate import ONE_SIGMA, as_level, as_numbers
from seleff.core.fit import Fit
from seleff.core.selection import FITTED_RANGE
from seleff.sampling.target import Draws

if TYPE_CHECKING:
    from seleff.scenarios.turn_on.scenario import TurnOn


class TurnOnFit(Fit["TurnOn"]):
    """The `Fit` of a `TurnOn`. Its goodness of fit is ``check().p_value``.

    Parameters
    ----------
    scenario, idata
        As for `Fit`.
    """

    def band(self, x: ArrayLike, level: float = ONE_SIGMA) -> tuple[Values, Values, Values]:
        """The fitted curve, with a central credible interval.

        Parameters
        ----------
        x
            The places at which to evaluate the curve.
        level
            The probability inside the interval.

        Returns
        -------
        median, low, high
            Efficiencies, each in the shape of `x`.
        """
        points, level = as_numbers("x", x), as_level(level)
        parts = np.array_split(points.ravel(), 1 + points.size // 256)
        quantiles = [_central(self.curves(part).T, level) for part in parts]
        median, low, high = np.concatenate(quantiles, axis=1).reshape(3, *points.shape)
        return median, low, high

    def threshold(
        self, fraction: float = 0.95, level: float = ONE_SIGMA
    ) -> tuple[float, float, float]:
        """The x at which the curve reaches a fraction of its plateau.

        Parameters
        ----------
        fraction
            The share of the plateau.
        level
            The probability inside the interval.

        Returns
        -------
        median, low, high
            In the unit of x. It is -inf for draws whose floor is that high already, and inf if the
            curve never is; for a falling curve the reverse.
        """
        fraction = as_level(fraction, "fraction")
        v = _parameters(self.scenario, self.trace)
        wanted = (fraction * v["plateau"] - v["floor"]) / (v["plateau"] - v["floor"])
        low, high = np.full(len(wanted), -15.0), np.full(len(wanted), 15.0)
        for _ in range(50):  # bisection in asinh z, as a user's shape may have long tails
            middle = (low + high) / 2
            reached = _rise(self.scenario, self.attrs, np.sinh(middle), v) >= wanted
            low, high = np.where(reached, low, middle), np.where(reached, middle, high)
        z = np.select([low == -15, high == 15], [-np.inf, np.inf], np.sinh(high))
        median, least, most = _central(v["midpoint"] + v["step"] * z, as_level(level)).tolist()
        return median, least, most

    def derived(self, level: float = ONE_SIGMA) -> dict[str, Array]:
        return {"95% point": np.array(self.threshold(0.95, level))}

    def curves(self, x: ArrayLike) -> Array:
        """The curve that each draw gives.

        Parameters
        ----------
        x
            The places at which to evaluate it.

        Returns
        -------
        numpy.ndarray
            Efficiencies, shaped (draw, x).
        """
        return curve_draws(self.scenario, self.trace, self.attrs, as_numbers("x", x))


def curve_draws(scenario: TurnOn, draws: Draws, attrs: Mapping[str, Any], x: Array) -> Array:
    """The curve of each draw, shaped (draw, x). `attrs` are those of the fit."""
    v = _parameters(scenario, draws)
    rise = _rise(scenario, attrs, (x.reshape(-1, 1) - v["midpoint"]) / v["step"], v)
    return np.transpose(v["floor"] + (v["plateau"] - v["floor"]) * rise)


def _parameters(scenario: TurnOn, draws: Draws) -> dict[str, Array]:
    """The curve's own, and the ``step``: the width, with the sign that leads to the plateau."""
    v = {name: draws.posterior[name].ravel() for name in scenario.spec.monitored}
    return {"floor": np.zeros(1), "step": -v["width"] if scenario.falling else v["width"]} | v


def _rise(scenario: TurnOn, attrs: Mapping[str, Any], z: Array, v: dict[str, Array]) -> Array:
    """From 0 at the floor to 1 at the plateau. Beyond the axis the level rises no further."""
    shape = scenario.curve.values(z, v)
    if not scenario.rising:
        return np.asarray(shape)
    ends = np.asarray(attrs.get(FITTED_RANGE, scenario.edges[[0, -1]]))
    start, end = ends[::-1] if scenario.falling else ends
    to_go = (end - v["midpoint"] - v["step"] * z) / (end - start)
    return np.asarray(shape * (1 - v["deficit"] * np.clip(to_go, 0, 1)))


def _central(draws: Array, level: float) -> Array:
    return np.quantile(draws, [0.5, (1 - level) / 2, (1 + level) / 2], axis=-1, method="nearest")
