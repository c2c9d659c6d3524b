"""A ROOT file of mass histograms in pairs, ``..._Pass`` and ``..._Fail``."""

from __future__ import annotations

import re
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from seleff._axes import Axis, as_axes
from seleff._errors import InputError, silenced
from seleff._lazy import uproot
from seleff.read.text import reading
from seleff.scenarios import Binomial, Scenario, TagAndProbe, Weighted
from seleff.scenarios.access import noted
from seleff.scenarios.counted import Axes

_PAIRED = re.compile(r"(.*)_(pass|fail)", re.IGNORECASE)


def read_spectra(
    path: str | PathLike[str],
    window: tuple[float, float] | None = None,
    *,
    axes: Axes = None,
    **options: Any,
) -> TagAndProbe:
    """Read all pairs of histograms called ``NAME_Pass`` and ``NAME_Fail`` as one `TagAndProbe`.

    Numbers that vary between the names, as in ``abseta_1_pt_3_Pass``, become the axes of the bins.

    Parameters
    ----------
    window
        The range of masses to fit, to the nearest edges; by default all.
    axes
        The names hold no edges, so give them here, for plots and corrections.
    options
        Further arguments of `TagAndProbe`.
    """
    with reading(Path(path)):
        pairs, edges = _pairs(Path(path))
        named, places = _grid(list(pairs))
        bins = tuple(axis.size for axis in named)
        sums: Any = np.zeros((2, 2, len(edges) - 1, *bins))  # (sumw, sumw2), outcome, mass
        for place, pair in zip(places, pairs.values(), strict=True):
            sums[..., *place] = np.swapaxes([pair["pass"], pair["fail"]], 0, 1)
        every = Axis("mass", edges), *as_axes(named if axes is None else axes, bins)
        (passed, passed2), (total, total2) = sums[:, 0], sums.sum(axis=1)
        with silenced():  # each mass bin alone holds few events, which is no concern here
            counts: Scenario = (
                Binomial(passed, total, axes=every)
                if np.array_equal(sums[0], sums[1])
                else Weighted(passed, total, passed2, total2, axes=every)
            )
        counts = noted(counts, provenance={"files": (str(path),)})
        return TagAndProbe.from_scenario(counts, window, **options)


def _pairs(path: Path) -> tuple[dict[str, dict[str, Any]], Any]:
    pairs: dict[str, dict[str, Any]] = {}
    edges = None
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
            raise InputError(f"{match[0]} has other mass bins than {found[0][0][0]}; rebin it")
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
