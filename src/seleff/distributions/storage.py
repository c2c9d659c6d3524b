"""A distribution as its kind and its parts, and back. Nothing is rounded."""

from __future__ import annotations

from typing import Any

from seleff._typing import Array
from seleff.distributions.beta import Beta
from seleff.distributions.beta_mixture import BetaMixture
from seleff.distributions.numerical import Density
from seleff.distributions.positive import Positive
from seleff.distributions.quadrature import Panels
from seleff.distributions.shifted_beta import ShiftedBeta
from seleff.distributions.table import Table
from seleff.distributions.trigger_ratio import as_odds


def parts_of(value: Any) -> tuple[str, dict[str, Any]] | None:
    """The key in `BUILDERS` and its arguments; None for anything that is not one of ours."""
    if isinstance(value, Beta):
        return "Beta", {"a": value.a, "b": value.b}
    if isinstance(value, BetaMixture):
        return "BetaMixture", {"betas": value._betas, "weights": value._weights}
    if isinstance(value, ShiftedBeta):
        return "ShiftedBeta", {"beta": value._beta, "shift": value._shift}
    if type(value) is Density:
        table = {"panels": tuple(value._table.panels), "log_values": value._table.log_values}
        return "Density", table | {
            "rows": value._rows,
            "kept": value._kept,
            "bounds": value._bounds,
        }
    if type(value) is Positive:
        return "Positive", {"odds": as_odds(value), "moments": value._stated}
    return None


def _density(panels: Any, log_values: Array, rows: Array, kept: Array, bounds: Any) -> Density:
    return Density._from_table(Table(Panels(*panels), log_values), rows, kept, bounds)


def _positive(odds: Density, moments: Any) -> Positive:
    return Positive._from_table(odds._table, odds._rows, odds._kept, odds._bounds)._stating(
        *moments
    )


BUILDERS: dict[str, Any] = {
    "Beta": Beta,
    "BetaMixture": BetaMixture._stacked,
    "ShiftedBeta": ShiftedBeta,
    "Density": _density,
    "Positive": _positive,
}
