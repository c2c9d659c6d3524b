"""Scenarios from events: arrays in memory, or chunks of a file."""

from __future__ import annotations

import contextvars
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from seleff import _progress
from seleff._errors import InputError, doubt
from seleff._typing import Array
from seleff._validate import as_flag, require_aligned
from seleff._wording import argument
from seleff.core.axes import Axis
from seleff.core.groups import LINKED_BINS
from seleff.distributions.priors import PriorLike
from seleff.readers.doubts import keeping_doubts
from seleff.readers.events.accumulator import Accumulator
from seleff.readers.events.binning import axes_for
from seleff.readers.events.columns import as_column, as_numbers, as_truth, is_jagged
from seleff.readers.events.pairs import Pairing, Pairs
from seleff.readers.events.unused_weights import doubt_unweighted
from seleff.readers.expressions.evaluation import Chunk, Columns, Expressions
from seleff.readers.extra_axis import as_mass, cells, tis_tos_from
from seleff.readers.file_counts import Part
from seleff.readers.options import Options, listed
from seleff.scenarios import Scenario, TagAndProbe

#: A variance that is up to so many times too small is a tenth of an error.
_NOTABLE = 1.2


@keeping_doubts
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
    mass: tuple[Any, Any] | None = None,
    group: Any = None,
    tis: Any = None,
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
    mass
        Each event's mass and the edges of the mass bins, which make the result a `TagAndProbe`.
    group
        Each entry's event number, where several entries come from one event. The interval allows
        for their passing or failing together. Jagged arrays say that themselves.
    tis
        Whether each event fired the trigger independently of the signal. `passed` then says whether
        it fired on the signal, and the result is a `TisTos`.

    Returns
    -------
    Scenario
        Its class depends on what was read, and its ``origin`` says why.

    Examples
    --------
    >>> from_events([1, 0, 1, 1], x=[5, 5, 15, 15], bins=[0, 10, 20])
    Binomial(passed=[1, 2], total=[2, 2])  # chose Binomial: the events are unweighted
    """
    variables = _variables(x)
    axes = axes_for(list(variables), bins, flow, list(variables.values()))
    if mass is not None:
        values, edges = as_mass(mass)
        if "mass" in variables:
            raise InputError("x has a variable called mass too; give it another name")
        variables, axes = {"mass": values, **variables}, [Axis("mass", edges), *axes]
    require_aligned(passed, weights, selection, group, tis, *variables.values())
    if tis is not None:
        if mass is not None or prior != "jeffreys" or "tis" in variables:
            raise InputError("tis takes no mass or prior, and no variable of that name")
        is_not = 1 - as_numbers(as_truth("tis", as_column("tis", tis)))
        variables, axes = {"tis": is_not, **variables}, [Axis("tis", [0, 1, 2]), *axes]
    tally = Accumulator(axes)
    tally.fill(
        as_truth("passed", as_column("passed", passed)),
        [as_column(f"x ({name})", values) for name, values in variables.items()],
        None if weights is None else as_column("weights", weights),
        None if selection is None else as_truth("selection", as_column("selection", selection)),
        None if group is None else _numbered(group),
    )
    counts = partial(_part(tally).scenario, prior, as_flag("infer_split", infer_split))
    if tis is not None:
        return tis_tos_from(cells(counts), "")
    return (
        counts() if mass is None else TagAndProbe.from_scenario(cells(counts), mass=0, prior=prior)
    )


def from_chunks(
    options: Options,
    exists: Callable[[str], bool],
    chunks: Callable[[list[str]], Iterable[Columns]],
    branches: Iterable[str] = (),
) -> Part:
    """Bin a file's events. `chunks` yields the named columns, a part of the file at a time.

    `branches` are searched for a weight that is not used.
    """
    axes = [] if options.sink else axes_for(options.variables, options.bins, options.flow)
    pairing = None if options.pairs is None else Pairing(options.pairs, exists)
    expressions = Expressions(pairing.has if pairing else exists, options.define)
    for text in options.of_events:
        expressions.add(text)
    if not expressions.names:
        raise InputError(f"passed ({options.passed}) uses no column, so every event would be alike")
    if options.weights is None:
        doubt_unweighted([name for name in branches if name not in expressions.names], chunks)
    chunks = partial(pairing.chunks, chunks) if pairing else chunks
    with ThreadPoolExecutor(1) as reader:
        each = map(expressions.on, _ahead(iter(chunks(list(expressions.names))), reader))
        if options.sink is None:
            part = _counted(each, Accumulator(axes), options, expressions)
        else:
            for chunk in each:
                options.sink(chunk, options)
            part = Part(None, words=expressions.words)
    return part.noting(
        passed=options.passed,
        selection=" & ".join(_bracketed(options.cuts)) or "none",
        weights=" * ".join(_bracketed(options.factors)) or "none",
        x=", ".join(options.variables),
        group=", ".join(listed(options.group)),
        leptons=pairing and ", ".join(pairing.legs) + "; one pair an event" * options.one_pair,
        define="; ".join(f"{name} = {text}" for name, text in (options.define or {}).items()),
    )


def _counted(
    chunks: Iterable[Chunk], tally: Accumulator, options: Options, expressions: Expressions
) -> Part:
    assert options.passed is not None
    rng = np.random.default_rng(0)  # so that a file always gives the same pairs
    scattered, gaps, names = [], dict[str, None](), listed(options.group)
    with _progress.counter(options.progress) as advance:
        for chunk in chunks:
            group = _numbered(*(chunk.numbers([name]) for name in names)) if names else None
            scattered.append(group is not None and _is_scattered(group))
            selection = chunk.condition(options.cuts) if options.cuts else None
            if isinstance(pairs := chunk.columns, Pairs):
                group = pairs.events if group is None else group
                selection = (
                    pairs.one_of_each_event(selection, rng) if options.one_pair else selection
                )
            tally.fill(
                chunk.condition([options.passed]),
                [chunk.numbers([text]) for text in options.variables],
                chunk.numbers(options.factors) if options.factors else None,
                selection,
                group,
            )
            if tally.has_undecided:
                gaps |= dict.fromkeys(chunk.missing_in(options.passed))
            advance(f"Read {tally.seen['read']:,} events")
    if len(scattered) > 1 and any(scattered):
        doubt(
            "the rows of one event lie apart, and the file is read in parts, so some are taken as "
            "independent and the interval may be too narrow; sort the rows by event"
        )
    if tally.of_objects and not tally.repeats_events and expressions.mixed & {options.passed}:
        doubt(
            f"passed ({options.passed}) joins a condition on the event to one on its objects, so "
            "objects are counted, and events without any are not; to count events, put the "
            "objects' condition into any(...)"
        )
    if options.pairs is not None and tally.of_objects:
        raise InputError(
            "with pairs, each expression needs one value for each pair, but one holds a list; "
            "write tag.pt or probe.pt, and put conditions on other objects into any(...)"
        )
    part = replace(_part(tally, expressions.words), gaps=tuple(gaps))
    return part if options.pairs is None else replace(part, record={**part.record, "unit": "pairs"})


def _ahead(chunks: Iterator[Columns], reader: ThreadPoolExecutor) -> Iterator[Columns]:
    """The chunks, each read while the one before is binned."""
    context = contextvars.copy_context()

    def following() -> Columns | None:
        return context.run(lambda: next(chunks, None))

    coming = reader.submit(following)
    while (chunk := coming.result()) is not None:
        coming = reader.submit(following)
        yield chunk


def _bracketed(texts: list[str]) -> list[str]:
    return [text if len(texts) == 1 or text.isidentifier() else f"({text})" for text in texts]


def _part(tally: Accumulator, words: Mapping[tuple[str, str], bool] | None = None) -> Part:
    if tally.repeats_events:
        doubt(
            "passed has one entry per event, but another array has several, so each event counts "
            "once per object; reduce that array first, as with any(...), max(...) or [0]"
        )
    record: dict[str, Any] = {"unit": "objects" if tally.of_objects else "events", **tally.seen}
    if (across := tally.dispersion_across_bins or 1) > _NOTABLE:
        record[LINKED_BINS] = (
            f"events span several, which makes a sum's variance {across:.1f} times theirs"
        )
    return Part(tally.sums(), tally.axes, record, dropped=dict(tally.dropped), words=words or {})


def _numbered(*names: Any) -> Array:
    """From 0 on, a number for each event, which these columns name together."""
    numbers: Any = 0
    for column in names:
        if is_jagged(column) or np.ndim(column := np.asarray(column)) != 1:
            raise InputError(f"{argument('group')} needs one number or name for each entry")
        if np.any(column != column):
            raise InputError(
                f"{argument('group')} is missing for some entries; give each its event"
            )
        distinct, own = np.unique(column, return_inverse=True)
        numbers = np.unique(numbers * len(distinct) + own, return_inverse=True)[1]
    return np.asarray(numbers)


def _is_scattered(group: Array) -> bool:
    return bool(np.count_nonzero(np.diff(group)) > group.max(initial=0))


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
