"""Scenarios from events: arrays in memory, or chunks of a file."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from seleff._errors import InputError
from seleff._validate import as_flag
from seleff.distributions.priors import PriorLike
from seleff.read.conditions import Columns, parse, warn_of_unmet_words
from seleff.read.options import Options
from seleff.read.tally import Tally, axes_for
from seleff.scenarios import Scenario


def from_events(
    passed: Any,
    x: Any = None,
    bins: Any = None,
    weights: Any = None,
    *,
    selection: Any = None,
    flow: bool = False,
    prior: PriorLike = "jeffreys",
    infer_split: bool = True,
) -> Scenario:
    """Bin events, and return the scenario that their weights call for.

    Equal weights give `Binomial`, weights of one size and two signs `SignedWeights`, and any others
    `Weighted`; ``origin`` says which. Events with a NaN, or outside the bins, are left out with a
    warning and counted in ``dropped``.

    Parameters
    ----------
    passed
        Whether each event passed, as booleans or 0 and 1: a NumPy, pandas or Awkward array.
        Jagged arrays count objects, and spread per-event values over them.
    x
        The binning variable; or up to three, as a list, a dict by name or a data frame.
    bins
        For each variable its edges, an `Axis`, or a number of equal bins over the data's range.
        A bin holds its lower edge but not its upper one.
    weights
        Each event's weight.
    selection
        The denominator's selection: events for which it is false are ignored.
    flow
        Whether to add an underflow and an overflow bin.
    prior
        As for `Binomial`.
    infer_split
        For weights of both signs, as for `SignedWeights`. Signs are random unless you fixed their
        numbers beforehand.

    Examples
    --------
    >>> from_events([1, 0, 1, 1], x=[5, 5, 15, 15], bins=[0, 10, 20])
    Binomial(passed=[1, 2], total=[2, 2])  # chose Binomial: the events are unweighted
    """
    variables = _variables(x)
    tally = Tally(axes_for(list(variables), bins, flow, list(variables.values())))
    tally.fill(passed, list(variables.values()), weights, selection)
    return tally.scenario(prior, as_flag("infer_split", infer_split))


def from_chunks(
    options: Options,
    exists: Callable[[str], bool],
    chunks: Callable[[list[str]], Iterable[Columns]],
) -> Scenario:
    """Bin a file's events. `chunks` yields the named columns, a part of the file at a time."""
    assert options.passed is not None
    passed = parse(options.passed, exists)
    x = [parse(text, exists) for text in options.variables]
    optional = [parse(t, exists) if t else None for t in (options.weights, options.selection)]
    tally = Tally(axes_for(options.variables, options.bins, options.flow))
    expressions = [e for e in (passed, *x, *optional) if e]
    names = dict.fromkeys(term.name for e in expressions for term in e.terms)
    for chunk in chunks(list(names)):
        weights, selection = (e.values(chunk) if e else None for e in optional)
        tally.fill(passed.values(chunk), [e.values(chunk) for e in x], weights, selection)
    for expression in expressions:
        warn_of_unmet_words(expression)
    return tally.scenario(options.prior_or_default, options.infer_split)


def _variables(x: Any) -> dict[str, Any]:
    if x is None:
        return {}
    if isinstance(x, Mapping) or hasattr(x, "columns"):
        return {str(name): x[name] for name in x}
    if isinstance(x, np.ndarray) and x.ndim == 2:
        x = list(x.T)  # a row per event, as np.histogramdd takes it
    several = (
        isinstance(x, list | tuple)
        and len(x) > 0
        and np.iterable(x[0])
        and not isinstance(x[0], str)
    )
    arrays = list(x) if several else [x]
    if len(arrays) > 3:
        raise InputError(f"x holds {len(arrays)} variables; bin in at most 3")
    names = [
        str(v.name) if hasattr(v, "iloc") and v.name else d
        for v, d in zip(arrays, "xyz", strict=False)
    ]
    return dict(zip(names if len(set(names)) == len(names) else "xyz", arrays, strict=False))
