"""`read` and `read_all`: any file that holds a scenario."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from os import PathLike
from pathlib import Path
from typing import Any, Literal

from seleff._errors import InputError, collected, warn
from seleff._wording import library
from seleff.distributions.priors import PriorLike
from seleff.readers.doubts import keeping_doubts
from seleff.readers.extra_axis import with_extra_axis
from seleff.readers.file_counts import Part
from seleff.readers.many_files import summed
from seleff.readers.model_file import read_model_file
from seleff.readers.options import Options
from seleff.readers.root import root_file
from seleff.readers.sources import (
    expanded,
    joined,
    location,
    pair_in_two_files,
    part_of,
    split_key,
)
from seleff.readers.text_files import reading
from seleff.scenarios import Scenario


@keeping_doubts
def read(
    path: Any = None,
    *,
    passed: str | int | None = None,
    total: str | int | None = None,
    failed: str | int | None = None,
    x: str | int | Sequence[str | int] | None = None,
    bins: Any = None,
    weights: str | int | Sequence[str | int] | None = None,
    selection: str | Sequence[str] | None = None,
    define: Mapping[str, str] | None = None,
    steps: str | int | Sequence[str | int] | None = None,
    counts: str | int | Sequence[str | int] | None = None,
    errors: str | int | Sequence[str | int] | None = None,
    flow: bool = False,
    prior: PriorLike | None = None,
    decimal: Literal[".", ","] | None = None,
    infer_split: bool = True,
    executor: Executor | None = None,
    skip_bad_files: bool = False,
    progress: bool | None = None,
    mass: tuple[str, Any] | None = None,
    paired: str | None = None,
    group: str | Sequence[str] | None = None,
    tis: str | None = None,
    pairs: str | Sequence[str] | None = None,
    one_pair: bool = False,
) -> Scenario:
    """The scenario in a ROOT file, a table or a model file; or in several, added up.

    Its ``provenance`` records what was read.

    Parameters
    ----------
    path
        ``"file.root:key"`` or its URL, where the key names a `TEfficiency`, a tree, a cutflow
        histogram, or two histograms as ``passed,total`` or ``x_pass,x_fail``. A table as text
        (which may be packed), Parquet or ``.xlsx``, or ``"-"`` for standard input. A model file. A
        pandas table, a cutflow histogram, or a tree or `TEfficiency` that uproot has opened. A list
        of these, or a pattern such as ``"part*.root:Events"``, adds their counts.
    passed, total, failed
        Columns, or histograms, where the usual names do not do; without `path`, two histograms as
        ``file.root:key``. For events, `passed` is an expression such as
        ``"HLT_IsoMu24 && any(Muon_pt > 26)"``. A number as `total` is that of every row. In a table
        without a header, give the columns' numbers, counted from 0.
    x, bins
        For events, one to three expressions to bin in and the edges of each. For a table of
        counts, `x` names the columns that label the bins.
    weights
        An expression for the events' weights, or several to multiply. A table's column ``weight``
        is used unasked, and a tree's draws a caution; ``weights=""`` says that none is wanted.
    selection
        A condition that events, or rows, must meet to count at all; or several.
    define
        Names for expressions, to use in the others: ``{"good": "Muon_pt > 26 & Muon_tightId"}``.
    steps, counts, errors
        The columns of a cutflow: the one that names the steps, or else one for each step; those of
        the counts or yields, one for each sample; and those of the yields' errors.
    flow
        Whether to include underflow and overflow bins.
    prior
        As for `Binomial`; by default a `TEfficiency`'s own, or else Jeffreys's.
    decimal
        A table's decimal mark, needed only where it is ambiguous.
    infer_split
        For weights of both signs, as for `SignedWeights`. Signs are random unless you fixed their
        numbers beforehand.
    executor
        Reads the files on other processes: any `concurrent.futures` executor, or a Dask client.
    skip_bad_files
        Whether to go on without files that cannot be read. ``provenance["skipped"]`` lists them.
    progress
        Whether to show progress. By default a long read does, on a terminal.
    mass
        For events, an expression for their mass and the edges of the mass bins. They make the
        result a `TagAndProbe`.
    paired
        For events, a second condition. The result is the `Paired` ratio of `passed` to it.
    group
        For rows of which several come from one event: the column of its number, or a few such as
        run and event. The interval allows for their passing or failing together. The rows of an
        event must be near each other. Lists of objects need no such column.
    tis
        For events, the condition that the trigger fired independently of the signal. `passed` is
        then that it fired on the signal, and the result is a `TisTos`.
    pairs
        A collection such as ``"Muon"``, of which every ordered pair in an event is counted; or
        ``("1", "2")`` for rows with columns such as ``pt1`` and ``pt2``. Expressions then have
        ``tag.pt``, ``probe.tightId``, ``mass``, ``delta_r`` and ``delta_r(tag, TrigObj)``.
    one_pair
        Whether to keep only one of an event's pairs. It is chosen by chance, before the selection.

    Returns
    -------
    Scenario
        Its class depends on what was read, and its ``origin`` says why.
    """
    of_events = {"x": x, "bins": bins, "weights": weights, "selection": selection, "define": define}
    how = {"prior": prior, "decimal": decimal, "infer_split": infer_split, "progress": progress}
    columns = {"passed": passed, "total": total, "steps": steps, "counts": counts, "errors": errors}
    of_events |= {"pairs": pairs, "one_pair": one_pair}
    options = Options(**columns | of_events | how, flow=flow, group=group, failed=failed)  # type: ignore[arg-type]
    if path is None:
        if options.passed is None:
            raise InputError("give a path, or two histograms as passed='a.root:key', total=...")
        if any(option is not None for option in (mass, paired, tis)):
            raise InputError("mass, paired and tis belong to events, and not to two histograms")
        return pair_in_two_files(options).scenario(prior, infer_split)
    sources = expanded(path)
    if any(isinstance(source, str) and split_key(source)[1] == "*" for source in sources):
        raise InputError(f"the key * stands for several efficiencies; use {library('read_all')}")

    def summing(options: Options) -> Scenario:
        return summed(sources, options, executor, skip_bad_files, _any_part)

    return with_extra_axis(summing, options, mass, paired, tis)


def read_all(
    path: str | PathLike[str] | Sequence[str | PathLike[str]],
    *,
    flow: bool = False,
    prior: PriorLike | None = None,
    infer_split: bool = True,
) -> dict[str, Scenario]:
    """Every efficiency of a ROOT file, by key. Those of several files are added.

    These are its `TEfficiency` objects, in folders, lists and canvases too, and its pairs of
    histograms named like ``x_pass`` and ``x_total``, ``x_pass`` and ``x_fail``, or ``x_num`` and
    ``x_den``. One that cannot be read is left out with a warning.

    Parameters
    ----------
    path
        A file; or a list or a pattern of several.
    flow, prior, infer_split
        As for `read`.

    Returns
    -------
    dict
        Each scenario by its key in the file.
    """
    files = [split_key(source)[0] for source in expanded(path)]
    keys, found = keys_in(files), {}
    for key in keys:
        try:
            with collected() as warnings:
                found[key] = read(
                    [joined(f, key) for f in files],
                    flow=flow,
                    prior=prior,
                    infer_split=infer_split,
                    progress=False,
                )
        except InputError as error:
            if len(keys) == 1:
                raise
            warnings.append(f"it is left out: {error}")
        for message in warnings:
            warn(f"{key}: {message}")
    return found


def keys_in(files: Sequence[str]) -> list[str]:
    """The keys of the efficiencies in any of these ROOT files."""
    keys: dict[str, None] = {}
    for file in files:
        with reading(file), root_file.opened(location(file)) as folder:
            keys |= dict.fromkeys(root_file.efficiencies(folder))
    if not keys:
        raise InputError(
            f"{', '.join(files[:3]) or 'no file'}: there is no TEfficiency, and no pair of "
            "histograms named like x_pass and x_total or x_fail; name what to read, as "
            "file.root:key"
        )
    return list(keys)


def _any_part(source: Any, options: Options) -> Part:
    if not (isinstance(source, str) and source.lower().endswith(".toml")):
        return part_of(source, options)
    with reading(source):
        options.allow("a model file, which states its own")
        if not options.infer_split:
            raise InputError("a model file states its own infer_split")
    return Part(read_model_file(Path(source)).scenario)
