"""A ROOT file of mass histograms in pairs, ``..._Pass`` and ``..._Fail``."""

from __future__ import annotations

import re
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from seleff._errors import InputError, doubt, silenced
from seleff._lazy import uproot
from seleff.core.axes import Axis, as_axes
from seleff.core.scenario import noted
from seleff.readers.doubts import keeping_doubts
from seleff.readers.sources import expanded
from seleff.readers.tables.sheet import key
from seleff.readers.text_files import reading
from seleff.scenarios import Binomial, Scenario, TagAndProbe, Weighted
from seleff.scenarios.counted import Axes

_PAIRED = re.compile(r"(.*)_(pass|fail)", re.IGNORECASE)


@keeping_doubts
def read_spectra(
    path: str | PathLike[str] | Sequence[str | PathLike[str]],
    window: tuple[float, float] | None = None,
    *,
    axes: Axes = None,
    **options: Any,
) -> TagAndProbe:
    """Read all pairs of histograms called ``NAME_Pass`` and ``NAME_Fail`` as one `TagAndProbe`.

    Numbers that vary between the names, as in ``abseta_1_pt_3_Pass``, become the axes of the bins.

    Parameters
    ----------
    path
        A file; or a list or a pattern of several, which are added.
    window
        The range of masses to fit, to the nearest edges; by default all.
    axes
        The names hold no edges, so give them here, for plots and corrections. They are matched
        to the names' own by their names, and else by their order.
    options
        Further arguments of `TagAndProbe`.

    Returns
    -------
    TagAndProbe
        With a bin for each pair of histograms.
    """
    files = [str(file) for file in expanded(path)]
    if not files:
        raise InputError("the list of files is empty")
    if len({Path(file).resolve() for file in files}) < len(files):
        doubt("a file is named twice, so its probes count twice")
    pairs: dict[str, Any] = {}
    edges = None
    for file in files:
        with reading(Path(file)):
            own, edges = _pairs(Path(file), edges)
        for name, pair in own.items():  # (sumw, sumw2), outcome, mass
            pairs[name] = pairs.get(name, 0) + np.swapaxes(
                [pair["pass"], pair["fail"]], 0, 1
            ).astype(float)
    with reading(Path(files[0])):
        names = sorted(pairs, key=_in_counting_order)
        named, places = _grid(names)
        sums: Any = np.zeros((*pairs[names[0]].shape, *(axis.size for axis in named)))
        for place, name in zip(places, names, strict=True):
            sums[..., *place] = pairs[name]
        order = _order(named, axes)
        sums = sums.transpose(0, 1, 2, *(3 + i for i in order))
        every = Axis("mass", edges), *as_axes(named if axes is None else axes, sums.shape[3:])
        (passed, passed2), (total, total2) = sums[:, 0], sums.sum(axis=1)
        with silenced():  # each mass bin alone holds few events, which is no concern here
            counts: Scenario = (
                Binomial(passed, total, axes=every)
                if np.array_equal(sums[0], sums[1])
                else Weighted(passed, total, passed2, total2, axes=every)
            )
        counts = noted(counts, provenance={"files": tuple(files)})
        return TagAndProbe.from_scenario(counts, window, **options)


def _in_counting_order(name: str) -> list[Any]:
    return [int(part) if i % 2 else part for i, part in enumerate(re.split(r"(\d+)", name))]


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


def _pairs(path: Path, edges: Any) -> tuple[dict[str, dict[str, Any]], Any]:
    pairs: dict[str, dict[str, Any]] = {}
    path.open("rb").close()  # a missing file is not to be called a damaged one
    try:
        with uproot.open(path) as file:
            names = file.keys(cycle=False, filter_classname="TH1*")
            found = [(m, file[name]) for name in names if (m := _PAIRED.fullmatch(name))]
    except (OSError, ValueError, uproot.DeserializationError):
        raise InputError("this is no ROOT file, or a damaged one") from None
    for match, histogram in found:
        own = histogram.axis().edges()
        edges = own if edges is None else edges
        if own.shape != edges.shape or not np.allclose(own, edges, rtol=1e-6, atol=0):
            raise InputError(
                f"{match[0]} has other mass bins than the histograms before it; rebin it"
            )
        pairs.setdefault(match[1], {})[match[2].lower()] = histogram.values(), histogram.variances()
    if not pairs:
        raise InputError("no histograms are called ..._Pass and ..._Fail")
    for name, pair in pairs.items():
        if len(pair) < 2:
            raise InputError(f"{name} has only its {next(iter(pair))}ing histogram")
    return pairs, edges


def _grid(names: Sequence[str]) -> tuple[list[Axis], list[tuple[int, ...]]]:
    """The axes that the names span, and each name's place. Without a pattern, they are labels."""
    pieces = [re.split(r"(?<=_)(\d+)(?=_|$)", name) for name in names]
    if len({tuple(parts[::2]) for parts in pieces}) == 1:
        numbers = np.array([parts[1::2] for parts in pieces], dtype=int).T
        words = [word.strip("_").rpartition("_")[2] for word in pieces[0][::2]]
        varied = [
            (w, *np.unique(n, return_inverse=True))
            for w, n in zip(words, numbers, strict=False)
            if np.ptp(n)
        ]
        places = [tuple(int(at[i]) for _, _, at in varied) for i in range(len(names))]
        if len(set(places)) == len(names) and len({w for w, _, _ in varied} - {""}) == len(varied):
            return [Axis(word, labels=values.tolist()) for word, values, _ in varied], places
    return [Axis("name", labels=names)], [(i,) for i in range(len(names))]
