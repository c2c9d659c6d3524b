"""A ROOT file of mass histograms in pairs, such as ``..._Pass`` and ``..._Fail``."""

from __future__ import annotations

import operator
import re
from collections.abc import Sequence
from contextlib import nullcontext, suppress
from functools import reduce
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from seleff._errors import InputError, doubt, silenced
from seleff.core.axes import Axis, as_axes
from seleff.core.notices import unannounced
from seleff.core.scenario import noted
from seleff.readers.doubts import keeping_doubts
from seleff.readers.histograms.hists import of_pair
from seleff.readers.root import root_file, spectrum_names
from seleff.readers.sources import expanded, is_url, split_key
from seleff.readers.tables.sheet import key
from seleff.readers.text_files import reading
from seleff.scenarios import Binomial, Scenario, TagAndProbe, Weighted
from seleff.scenarios.counted import Axes
from seleff.scenarios.tag_and_probe.mass_axis import is_named_otherwise

_SIDE = r"(?P<side>pass|fail)(?:ed|ing)?"
#: How pairs are named. A file that has pairs of the first kind is not searched for the second.
_PATTERNS = (
    re.compile(rf"(?P<before>.*)_{_SIDE}(?P<after>)", re.IGNORECASE),
    re.compile(rf"(?P<before>(?:.*[/_])?){_SIDE}[/_](?P<after>.*)", re.IGNORECASE),
)
#: Passing and failing histograms, by the rest of their names.
Pairs: TypeAlias = dict[str, tuple[Any, Any]]


@keeping_doubts
def read_spectra(
    path: str | PathLike[str] | Sequence[str | PathLike[str]],
    window: tuple[float, float] | None = None,
    *,
    axes: Axes = None,
    mass: str | int | None = None,
    **options: Any,
) -> TagAndProbe:
    """Read the pairs of passing and failing mass histograms in a ROOT file as one `TagAndProbe`.

    Each bin may have its pair, ``NAME_Pass`` and ``NAME_Fail``. Ranges in the names, as in
    ``bin03_eta_m2p50To0p00_pt_20p00To35p00_Pass``, then become the axes of the bins; or else
    numbers that vary, as in ``abseta_1_pt_3_Pass``. Or one pair, such as ``pass_x`` and ``fail_x``,
    has the mass as one of its two or three axes.

    Parameters
    ----------
    path
        A file; or a list or a pattern of several, which are added. ``file.root:x`` reads only the
        pairs whose names are, or else begin with, ``x`` once "pass" and "fail" are left out.
    window
        The range of masses to fit, to the nearest edges; by default all.
    axes
        Where the names hold no edges, give them here, for plots and corrections. They are matched
        to the names' own by their names, and else by their order.
    mass
        The name or the number of the mass axis, as for `TagAndProbe.from_scenario`.
    options
        Further arguments of `TagAndProbe`. `simulation` may be the path of a file like this one.

    Returns
    -------
    TagAndProbe
        With a bin for each pair of histograms, or for each bin of their other axes.
    """
    sources = [split_key(source) for source in expanded(path)]
    if not (files := [file for file, _ in sources]):
        raise InputError("the list of files is empty")
    if len({Path(file).resolve() for file in files}) < len(files):
        doubt("a file is named twice, so its probes count twice")
    if isinstance(options.get("simulation"), str | PathLike | list | tuple):
        how: Any = {"axes": axes, "mass": mass, "background": "none"}
        if axes is not None:  # which would hide that the two files number their bins otherwise
            with silenced():
                own = (read_spectra(p, mass=mass).axes for p in (path, options["simulation"]))
                if any(map(_are_other_numbers, *own)):
                    raise InputError("the data and the simulation number their bins differently")
        options["simulation"] = read_spectra(options["simulation"], **how)
    each = []
    for file, name in sources:
        with reading(Path(file)), root_file.opened(Path(file)) as folder:
            each.append(_pairs(folder, name))
    with reading(Path(files[0])), unannounced():  # a mass bin alone holds few events
        name, (first, _) = next(iter(each[0].items()))
        if len(first.axes) > 1:
            counts = _of_one_pair([pairs[name] for pairs in each if name in pairs], len(each))
        else:
            if mass is None and (other := _other_axis(each[0])):
                doubt(f"the histograms' axis is called {other.name!r}, but is fitted as a mass")
            counts, mass = _of_each_bin(each, axes), 0
    with reading(Path(files[0])):
        counts = noted(counts, provenance={"files": tuple(files)})
        found = TagAndProbe.from_scenario(counts, window, mass=mass, **options)
        with unannounced():
            return found if axes is None or len(first.axes) == 1 else found.replace(axes=axes)


def _are_other_numbers(one: Axis, other: Axis) -> bool:
    return one.name != "name" and one.labels != other.labels


def _pairs(folder: root_file.Folder, chosen: str | None) -> Pairs:
    folder.require_keys()
    entries = {
        n: e for n, e in folder.walk(lists=False).items() if e.kind[:3] in ("TH1", "TH2", "TH3")
    }
    found: dict[str, dict[str, str]] = {}
    for pattern in _PATTERNS:
        for name in entries if not found else ():
            if match := pattern.fullmatch(name):
                stem = match["before"] + match["after"]
                found.setdefault(stem, {})[match["side"].lower()] = name
        found = {n: v for n, v in found.items() if chosen is None or n.startswith(chosen)}
    if not found:
        raise InputError(
            "no histograms are called ..._Pass and ..._Fail, or pass_... and fail_..."
            + f", with the name {chosen!r}" * bool(chosen)
        )
    found = {chosen: found[chosen]} if chosen in found and chosen else found
    for name, pair in found.items():
        if len(pair) < 2:
            raise InputError(f"{name} has only its {next(iter(pair))}ing histogram")
    plain = {n: pair for n, pair in found.items() if entries[pair["pass"]].kind.startswith("TH1")}
    if len(found) > 1 and len(plain) < 2 and len(plain) < len(found):
        raise InputError(
            f"say which pair to read, as file.root:name. There are: {', '.join(found)}"
        )
    return {
        n: (entries[v["pass"]].load(), entries[v["fail"]].load())
        for n, v in (plain or found).items()
    }


def _other_axis(pairs: Pairs) -> Axis | None:
    """The histograms' axis, if they have only one, and its title says that it is no mass."""
    passed, failed = next(iter(pairs.values()))
    if len(passed.axes) > 1:
        return None
    with silenced(), suppress(InputError):
        (axis,) = of_pair(passed, failed=failed).axes or ()
        return axis if is_named_otherwise(axis) else None
    return None


def _of_one_pair(pairs: Sequence[tuple[Any, Any]], files: int) -> Scenario:
    if len(pairs) < files:
        raise InputError("the other files do not all hold this pair of histograms")
    parts = (of_pair(passed, failed=failed) for passed, failed in pairs)
    return reduce(operator.add, parts).scenario(None, True)


def _of_each_bin(each: Sequence[Pairs], axes: Axes) -> Scenario:
    """Counts with the mass as their first axis."""
    cells: dict[str, Any] = {}  # (sumw, sumw2), outcome, mass
    edges = next(iter(each[0].values()))[0].axis(0).edges()
    for name, pair in (item for pairs in each for item in pairs.items()):
        for own in (histogram.axis(0).edges() for histogram in pair):
            if own.shape != edges.shape or not np.allclose(own, edges, rtol=1e-6, atol=0):
                raise InputError(
                    f"{name} has other mass bins than the histograms before it; rebin it"
                )
        sums = [[h.values() for h in pair], [h.variances() for h in pair]]
        cells[name] = cells.get(name, 0) + np.array(sums, dtype=float)
    names = spectrum_names.in_counting_order(list(cells))
    named, places = _grid(names, axes)
    whole: Any = np.zeros((*cells[names[0]].shape, *(axis.size for axis in named)))
    for place, name in zip(places, names, strict=True):
        whole[..., *place] = cells[name]
    order = _order(named, axes)
    whole = whole.transpose(0, 1, 2, *(3 + i for i in order))
    every = Axis("mass", edges), *as_axes(named if axes is None else axes, whole.shape[3:])
    for own, given in zip((named[i] for i in order), every[1:], strict=True):
        if (
            own.edges is not None
            and given.edges is not None
            and not np.allclose(own.edges, given.edges, 0, 0.01)
        ):
            doubt(f"the names give {own.name} the edges {own.edges.tolist()}, but yours are used")
    (passed, passed2), (total, total2) = whole[:, 0], whole.sum(axis=1)
    if np.array_equal(whole[0], whole[1]):
        return Binomial(passed, total, axes=every)
    return Weighted(passed, total, passed2, total2, axes=every)


def _grid(names: list[str], axes: Axes) -> spectrum_names.Grid:
    """One axis of the user's with a bin for each name takes them in their order."""
    given = [axes] if isinstance(axes, Axis) else list(axes or ())
    is_flat = len(given) == 1 and getattr(given[0], "size", 0) == len(names)
    with silenced() if is_flat else nullcontext():
        found = spectrum_names.by_edges(names)
    if found and (not is_flat or [axis.size for axis in found[0]] == [len(names)]):
        return found
    return spectrum_names.by_numbers(names)


def _order(named: Sequence[Axis], axes: Axes) -> list[int]:
    """Which of the names' axes each of the user's is: that of its name, or else of its place."""
    given = [] if axes is None else [axes] if isinstance(axes, Axis) else list(axes)
    own, theirs = ([key(getattr(a, "name", "")) for a in some] for some in (named, given))
    if len(own) != len(theirs):
        return list(range(len(own)))
    spare = [i for i, name in enumerate(own) if name not in theirs]
    order = [
        own.index(name) if name in own else spare.pop(0) for name in theirs if name in own or spare
    ]
    if sum(name not in own for name in theirs) > 1:
        doubt(f"the histograms' names have the axes {own}, and yours are taken to be in that order")
    return order if sorted(order) == list(range(len(own))) else list(range(len(own)))


def has_pairs(source: str) -> bool:
    """Whether the first file that `source` names has pairs of histograms that may be spectra."""
    if not holds_spectra([source]):
        return False
    file, name = split_key(expanded(source)[0])
    with reading(file), root_file.opened(Path(file)) as folder:
        try:
            return _other_axis(_pairs(folder, name)) is None
        except InputError:
            return False


def holds_spectra(sources: Sequence[str]) -> bool:
    """Whether these are ROOT files with no key, or with one that names none of their objects."""
    for file, name in map(split_key, expanded(list(sources))):
        if not file.lower().endswith(".root") or is_url(file) or "," in (name or ""):
            return False
        if name is not None:
            with reading(file), root_file.opened(Path(file)) as folder:
                if (entry := folder.find(name)) and not entry.kind.startswith("TDirectory"):
                    return False
    return True
