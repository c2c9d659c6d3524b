"""Coordinates for a smooth map, from a rough robust fit.

The counts decide the long waves and the cracks, and the prior decides the rest. Either form of the
hierarchy is therefore a funnel for some terms. Each is standardised given its own spread instead.
Shifted rows can stand in for waves, so the waves are also centred on what the shifts leave.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import linalg, special

from seleff._lazy import pm, pt
from seleff._typing import Array, Tensor
from seleff.core.model_inputs import ModelInputs
from seleff.core.spec import Input, Known, Unknown
from seleff.models.smooth import LEAST_SCATTER, UNEVEN
from seleff.sampling.coordinates import Coordinates, NormalGivenParents
from seleff.sampling.guide import Guide
from seleff.scenarios.smooth.grid import Grid

_SCATTERS = np.geomspace(1e-3, 2, 40)[:, None]
_ROUNDS, _PLAIN_ROUNDS = 14, 5


def coordinates(given: ModelInputs) -> dict[str, Coordinates]:
    """For every free variable that the guides do not serve."""
    of_rows = (given.tensor(f"row_{name}") for name in ("information", "centring", "centre"))
    score = given.tensor("score")
    if given.use == "nutpie":  # a PyMC transform sees only its variable's parents
        model = pm.modelcontext(None)
        moved = model.rvs_to_values[model["shift"]] - given.tensor("row_shift")
        score -= (given.tensor("overlap") * moved).sum(axis=1)
    return given.guided() | {
        "coefficient": NormalGivenParents(given.tensor("information"), score),
        "shift": _Shifts(*of_rows),
    }


@dataclass(frozen=True)
class _Shifts:
    """A sinh takes in the heavy tails. At a `centring` of 1 its unit ignores the prior's scale."""

    information: Tensor
    centring: Tensor
    centre: Tensor

    def expand(self, z: Tensor, *given: Tensor) -> tuple[Tensor, Tensor]:
        log_unit, u = self._log_unit(given[-1]), self.centre + z * self._step
        return pt.exp(log_unit) * pt.sinh(u), log_unit + pt.log(pt.cosh(u) * self._step)

    def standardise(self, value: Tensor, *given: Tensor) -> Tensor:
        return (pt.arcsinh(value / pt.exp(self._log_unit(given[-1]))) - self.centre) / self._step

    @property
    def _step(self) -> Tensor:
        return 1 / pt.cosh(self.centre)

    def _log_unit(self, scale: Tensor) -> Tensor:
        of_prior = pt.log1p(1 / (self.information * scale**2))
        return -(pt.log(self.information) + (1 - self.centring) * of_prior) / 2


def rough_numbers(
    grid: Grid, passed: Array, total: Array, offset: Array, noise: Array
) -> dict[str, Input]:
    """What `coordinates` needs. Log odds are the surface plus `offset`, of variance `noise`."""
    best, precision, variances, scatter = _rough_fit(grid, passed, total, offset, noise)
    terms, rows = slice(len(grid.waves)), slice(len(grid.waves), None)
    diagonal = np.diag(precision)[terms]
    following = linalg.solve(precision[terms, terms], precision[terms, rows], assume_a="pos")
    left = np.diag(precision[rows, rows] - precision[rows, terms] @ following)
    of_rows = np.maximum(left - 1 / variances[rows], 1e-2)  # once the waves have followed
    pulls, axes = best[rows] * np.sqrt(of_rows), np.ones(len(grid.rows))
    numbers = {
        "information": np.maximum(diagonal - 1 / variances[terms], 1e-2),
        "score": best[terms] * diagonal,
        "overlap": diagonal[:, None] * following,
        "row_shift": best[rows],
        "row_information": of_rows,
        "row_centre": np.arcsinh(pulls),
        "row_centring": pulls**2 / (pulls**2 + 4),
    }
    guides = {
        "amplitude": Guide(np.log(0.5), np.array(0.5)),
        "length": Guide(0 * axes, 0.5 * axes),
        "crack_scale": Guide(np.log(0.06) * axes, 0.8 * axes, -0.6),
        "scatter": Guide(np.log(scatter), np.array(0.5), -0.5),
        "outlier_share": Guide(np.array(-3.5), np.array(0.7), -0.5),
    }
    return {name: Known(values, (), group=None) for name, values in numbers.items()} | {
        name: Unknown(None, guide, ()) for name, guide in guides.items()
    }


def _rough_fit(
    grid: Grid, passed: Array, total: Array, offset: Array, noise: Array
) -> tuple[Array, Array, Array, float]:
    """By least squares: the terms and shifts, their precision and priors, and the scatter."""
    terms, rows = len(grid.waves), len(grid.axis_of_row)
    waves, cracks = (v.T for v in grid.log_odds(*np.hsplit(np.eye(terms + rows), [terms])))
    design, best = waves + cracks, np.zeros(terms + rows)
    variances = np.r_[9, 4 * (1 + np.sum(grid.waves[1:] ** 2, axis=1)) ** -2.5, np.full(rows, 0.05)]
    x, scatter, trust = np.log((passed + 0.5) / (total - passed + 0.5)), 0.3, 1.0
    for number in range(_ROUNDS):
        p = special.expit(x.clip(-12, 12))
        binomial = np.maximum(total * p * (1 - p), 1e-9)
        residual = np.clip((passed - total * p) / binomial, -30, 30)
        own = 1 / binomial + noise + LEAST_SCATTER**2 + (UNEVEN * cracks @ best) ** 2
        if number >= _PLAIN_ROUNDS:  # by now the cracks are found, and outliers can be set aside
            squares = residual**2 / (own + _SCATTERS**2)
            at = np.sum(np.log(own + _SCATTERS**2) + 9 * np.log1p(squares / 8), axis=1).argmin()
            scatter, trust = _SCATTERS[at, 0], 1 / (1 + (squares[at] / 12) ** 2)
        weighted = design.T * (trust / (own + scatter**2))
        precision, used = weighted @ design + np.diag(1 / variances), variances.copy()
        best = linalg.solve(precision, weighted @ (x + residual - offset), assume_a="pos")
        x = x + np.clip(design @ best + offset - x, -3, 3)
        variances[terms:] = (2 * 0.07**2 + best[terms:] ** 2 + 1 / np.diag(precision)[terms:]) / 3
    return best, precision, used, float(np.clip(np.sqrt(own.min()) / 5, scatter, 1))
