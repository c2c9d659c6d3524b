"""What plots, exports, studies and the command line read of results, beyond the public names."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from seleff._typing import Array
from seleff.core.chains import Trace
from seleff.core.diagnostics import Diagnostics
from seleff.core.notices import flagged
from seleff.core.problem import Problem
from seleff.core.report import Report


def draws_of(fit: Trace, name: str) -> Array:
    """A variable's draws, shaped (chain, draw, ...)."""
    return fit._values(name)


def flat_draws(fit: Trace, name: str | None = None) -> Array:
    """The same, shaped (draw, element); by default of the quantity."""
    return fit._flat_draws(name)


def element_names(fit: Trace, name: str) -> list[str]:
    return fit._element_names(name)


def diagnostics_of(fit: Trace, name: str) -> Diagnostics:
    return fit._diagnostics(name)


def sampler_statistics(fit: Trace) -> Mapping[str, Array]:
    return fit._statistics()


def attributes_of(fit: Trace) -> dict[str, Any]:
    """The method, the sampler, the seed and so on."""
    return fit._attrs


def distance_of(fit: Trace) -> Array:
    """Per bin, the largest difference between the approximate CDF and the true one."""
    return fit._distance


def monitored(problem: Problem) -> tuple[str, ...]:
    """The model's variables, other than the quantity, that are checked and listed."""
    return problem._monitored


def quoted_for(problem: Problem, variable: str) -> Problem | None:
    """The measurement that tables and plots show for a variable, in place of its draws."""
    return problem._quoted(variable)


def cautioned(problem: Problem) -> Array:
    """Per bin: whether it has a caution."""
    return flagged(problem._cautions, problem.bin_shape)


def plain_ratio(problem: Problem) -> Array | None:
    """The quantity as arithmetic on the counts gives it."""
    return problem._plain


def input_columns(problem: Problem) -> dict[str, Array]:
    return problem._columns()


def unconstrained(problem: Problem) -> Array:
    """Per bin: whether the events are there, but only the priors set the quantity."""
    return problem._unconstrained


def bins_are_correlated(problem: Problem) -> bool:
    return problem._bins_are_correlated


def what_was_read(problem: Problem) -> list[tuple[str, str]]:
    """In labelled lines."""
    return problem._read()


def verdict_of(report: Report) -> str:
    return report._verdict()


def sentence_of(report: Report) -> str:
    """The comparison of the three answers, in a line."""
    return report._sentence()


def sampler_line(report: Report) -> str:
    return report._sampler()


def details_of(report: Report) -> list[tuple[str, str]]:
    """Its notes, cautions and problems, in labelled lines."""
    return report._details()
