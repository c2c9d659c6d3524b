"""The bins that the names of mass histograms stand for."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from seleff._errors import warn
from seleff.core.axes import Axis

#: The axes, and each name's place on them.
Grid: TypeAlias = tuple[list[Axis], list[tuple[int, ...]]]

_NUMBER = r"(?:m|-|minus)?(?:\d+(?:[p.]\d+)?|[iI]nf)"
#: Such as ``_m2p50To0p00``.
_RANGE = re.compile(rf"_({_NUMBER})_?[tT]o_?({_NUMBER})(?=_|$)")


def in_counting_order(names: Sequence[str]) -> list[str]:
    """``bin2`` before ``bin10``."""

    def parts(name: str) -> list[int | str]:
        return [int(part) if i % 2 else part for i, part in enumerate(re.split(r"(\d+)", name))]

    return sorted(names, key=parts)


def by_edges(names: Sequence[str]) -> Grid | None:
    """From names such as ``bin03_eta_m2p50To0p00_pt_20p00To35p00``."""
    pieces = [_RANGE.split(re.sub(r"(^|[/_])bin_?\d+(?=_)", r"\1/", name)) for name in names]
    if len({tuple(parts[::3]) for parts in pieces}) > 1 or len(pieces[0]) == 1:
        return None
    axes, places = [], []
    for at in range(0, len(pieces[0]) - 1, 3):
        name = pieces[0][at].rpartition("/")[2].strip("_")
        low, high = (np.array([_number(parts[at + end]) for parts in pieces]) for end in (1, 2))
        edges = np.unique([low, high])
        places.append(np.searchsorted(edges, low))
        if np.any(bad := np.searchsorted(edges, high) != places[-1] + 1):
            warn(
                f"the range of {name} in {names[int(bad.argmax())]} has no width, or overlaps "
                "another, so the names are taken as labels"
            )
            return None
        axes.append(Axis(name or "xyz"[at // 3 % 3], edges))
    each = list(zip(*(own.tolist() for own in places), strict=True))
    return (axes, each) if len(set(each)) == len(names) else None


def by_numbers(names: Sequence[str]) -> Grid:
    """From names such as ``abseta_1_pt_3``. Without such a pattern, the names are labels."""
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


def _number(text: str) -> float:
    return float(re.sub("^(?:minus|m)", "-", text).replace("p", "."))
