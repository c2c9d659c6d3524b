"""Scenarios that are read as counts with a first axis of their own: a mass, or a second cut."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from seleff._errors import InputError, doubt
from seleff._wording import option
from seleff.core.groups import LINKED_BINS
from seleff.core.notices import unannounced
from seleff.core.scenario import noted
from seleff.readers.options import listed
from seleff.scenarios import Binomial, Paired, Scenario, TisTos


def as_mass(mass: Any) -> tuple[Any, Any]:
    if not isinstance(mass, tuple) or len(mass) != 2 or np.ndim(mass[1]) != 1:
        raise InputError("mass must be a pair: the events' mass, and the edges of the mass bins")
    return mass[0], mass[1]


def prepended(expression: str, edges: Any, x: Any, bins: Any) -> tuple[list[Any], list[Any]]:
    """The options `x` and `bins`, with one more variable in front."""
    is_nested = isinstance(bins, list | tuple) and not np.isscalar(bins[0] if bins else 0)
    return [expression, *listed(x)], [edges, *(bins if is_nested else [bins] * (bins is not None))]


def cells(read: Callable[[], Scenario]) -> Scenario:
    """What `read` gives, without its warnings about single cells, which are no bins of a result."""
    with unannounced():
        return read()


def paired_from(counts: Scenario, condition: str) -> Paired:
    """From counts whose first bin holds the events that meet `condition`."""
    passed, failed, history = _by_two_conditions(counts, "a paired ratio", paired=condition)
    return noted(
        Paired(passed[0], passed[1], failed[0], failed[1], axes=counts.axes[1:]), **history
    )


def tis_tos_from(counts: Scenario, tis: str) -> TisTos:
    """From counts of TOS events, whose first bin holds those that are TIS."""
    passed, failed, history = _by_two_conditions(counts, "TISTOS", tis=tis)
    return noted(TisTos(failed[0], passed[1], passed[0], axes=counts.axes[1:]), **history)


def _by_two_conditions(
    counts: Scenario, what: str, **named: str
) -> tuple[Any, Any, dict[str, Any]]:
    """The passing and the failing events, and the record of their reading."""
    if not isinstance(counts, Binomial):
        raise InputError(f"{what} needs unweighted events; give {option('weights', '')}")
    record = {name: value for name, value in counts.provenance.items() if name != "x"}
    record |= {name: text for name, text in named.items() if text}
    if counts.dispersion is not None or LINKED_BINS in record:
        doubt(
            f"entries of one event vary together, but {what} takes them as independent, so "
            "its interval may be too narrow; keep one entry of each event"
        )
    if counts.axes[1:]:
        record["x"] = ", ".join(axis.name for axis in counts.axes[1:])
    history = {
        "provenance": record,
        "dropped": counts.dropped,
        "common_weight": counts.common_weight,
    }
    return counts.passed, counts.total - counts.passed, history
