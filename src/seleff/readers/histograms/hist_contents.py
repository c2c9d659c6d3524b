"""The numbers in another library's histogram, and whether its storage could hold them."""

from __future__ import annotations

from typing import Any

import numpy as np

from seleff._errors import InputError
from seleff._validate import refuse

_STORAGE = {"F": np.float32, "I": np.int32, "S": np.int16, "C": np.int8}
_REMEDY = "fill a TH1D, or read the events themselves"


def contents(source: Any, flow: bool) -> tuple[Any, Any]:
    """The sums of weights and of their squares, in the precision in which they are stored."""
    if hasattr(source, "GetNcells"):  # PyROOT, whose UHI methods differ between releases
        sizes = [len(axis) + 2 for axis in source.axes]
        cells, squares = range(source.GetNcells()), source.GetSumw2()
        sumw = np.array([source.GetBinContent(i) for i in cells])
        sumw2 = np.array([squares.At(i) for i in cells]) if source.GetSumw2N() else sumw
        sumw = sumw.astype(_STORAGE.get(source.ClassName()[-1], float))
        inner = (slice(None) if flow else slice(1, -1),) * len(sizes)
        return sumw.reshape(sizes[::-1]).T[inner], sumw2.reshape(sizes[::-1]).T[inner]
    if not flow:
        return source.values(), source.variances()
    try:
        return source.values(flow=True), source.variances(flow=True)
    except TypeError:
        raise InputError("this kind of histogram does not give its flow bins") from None


def fills_of(source: Any) -> float | None:
    """How often the histogram was filled, which ROOT counts."""
    if hasattr(source, "member"):
        return float(source.member("fEntries"))
    return float(source.GetEntries()) if hasattr(source, "GetEntries") else None


def refuse_saturated(name: str, source: Any, sumw: Any, sumw2: Any) -> None:
    """A TH1F stops counting at 2**24 fills, and a histogram of integers at its largest one."""
    stored = np.asarray(sumw)
    values = stored.astype(float)
    if stored.dtype.kind == "i" and stored.dtype.itemsize < 8:
        full = values == np.iinfo(stored.dtype).max
    elif stored.dtype == np.float32:
        everywhere, squares = (np.sum(v, dtype=float) for v in contents(source, flow=True))
        fills = fills_of(source) or 0
        plain = np.array_equal(sumw, sumw2)
        weight = 1 if plain or not fills else np.sqrt(squares / fills)
        # A sum sticks at the power of two from which a weight is under half its last digit.
        limit = 2.0 ** np.ceil(np.log2(max(weight, 1e-300) * (1 - 1e-6)) + 24)
        full = np.abs(values - limit) <= 32 * weight * (not plain)
        # Jobs that were added may lie beyond that, but then nothing must be missing.
        full |= (values > limit) & plain & (everywhere < fills * (1 - 1e-6))
    else:
        return
    refuse(
        full,
        lambda i: (
            f"the bin is saturated: {name} stopped counting at {values[i]:.0f}, as its type of "
            f"storage ({stored.dtype}) holds no more; {_REMEDY}"
        ),
    )


def refuse_drift(name: str, source: Any) -> None:
    """Single precision rounds each fill, while ROOT keeps the true sum beside the bins."""
    if hasattr(source, "GetStats"):
        source.GetStats(stats := np.zeros(13))
    elif hasattr(source, "member"):
        stats = np.array([source.member("fTsumw"), source.member("fTsumw2")])
    else:
        return
    sumw, sumw2 = contents(source, flow=False)
    found = np.sum(sumw, dtype=float)
    # The true sums are stale if the contents were set, or include other bins.
    current = np.isclose(np.sum(sumw2, dtype=float), stats[1], rtol=1e-6, atol=0)
    if sumw.dtype == np.float32 and current and abs(found - stats[0]) > np.sqrt(stats[1]):
        raise InputError(
            f"the bins of {name} sum to {found:.7g}, but the weights that were filled to "
            f"{stats[0]:.7g}: they are saturated or close to it, and single precision has cost "
            f"more than the statistical error; {_REMEDY}"
        )
