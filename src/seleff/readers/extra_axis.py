"""Scenarios that are read as counts with a first axis of their own: a mass, or a second cut."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from seleff._errors import InputError, doubt
from seleff._wording import option
from seleff.core.groups import LINKED_BINS
from seleff.core.notices import unannounced
from seleff.core.scenario import noted
from seleff.readers.options import Options
from seleff.scenarios import Binomial, Paired, Scenario, TagAndProbe, TisTos


def as_mass(mass: Any) -> tuple[Any, Any]:
    if not isinstance(mass, tuple) or len(mass) != 2 or np.ndim(mass[1]) != 1:
        raise InputError("mass must be a pair: the events' mass, and the edges of the mass bins")
    return mass[0], mass[1]


def with_extra_axis(
    read: Callable[[Options], Scenario],
    options: Options,
    mass: Any = None,
    paired: str | None = None,
    tis: str | None = None,
) -> Scenario:
    """What `read` gives; or with a mass or a second condition, the scenario that is made of it."""
    if (second := tis if paired is None else paired) is not None:
        has_both = None not in (paired, tis)
        if mass is not None or options.prior is not None or options.flow or has_both:
            raise InputError(
                "paired selections and tis take no mass, prior or flow, nor each other"
            )
        Options(passed=second)
        counts = cells(partial(read, _prepended(f"!({second})", [0, 1, 2], options)))
        return tis_tos_from(counts, second) if paired is None else paired_from(counts, second)
    if mass is None:
        return read(options)
    counts = cells(partial(read, _prepended(*as_mass(mass), options)))
    return TagAndProbe.from_scenario(counts, mass=0, prior=options.prior or "jeffreys")


def _prepended(expression: str, edges: Any, options: Options) -> Options:
    """The options, with one more variable in front."""
    bins = options.bins
    is_nested = isinstance(bins, list | tuple) and not np.isscalar(bins[0] if bins else 0)
    others = bins if is_nested else [bins] * (bins is not None)
    return replace(options, x=[expression, *options.variables], bins=[edges, *others])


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
