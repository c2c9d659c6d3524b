"""Checking the spectra that a tag-and-probe fit is given."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from seleff._errors import InputError
from seleff._typing import Array
from seleff._validate import as_nonnegative, as_numbers, is_whole, refuse
from seleff.core.axes import as_edges
from seleff.scenarios.weights.effective import as_sums, passed_and_failed


def as_spectra(
    passed: Any, total: Any, failed: Any, squares: tuple[Any, Any], edges: Array
) -> dict[str, Any]:
    """The scenario's fields. `squares` are passed_sumw2 and total_sumw2."""
    if (total is None) == (failed is None):
        raise InputError("give either total or failed")
    if (squares[0] is None) != (squares[1] is None):
        raise InputError("give both passed_sumw2 and total_sumw2, or neither")
    other = ("total", total) if failed is None else ("failed", failed)
    given = [("passed", passed), other, *zip(("passed_sumw2", "total_sumw2"), squares, strict=True)]
    readers = [as_nonnegative if squares[0] is None else as_numbers] * 2 + [as_nonnegative] * 2
    sums = [
        None if v is None else read(name, v, "mass bin")
        for read, (name, v) in zip(readers, given, strict=True)
    ]
    k, n = np.asarray(sums[0]), np.asarray(sums[1])
    for (name, _), values in zip(given, sums, strict=True):
        if values is not None and (values.shape != k.shape or k.shape[:1] != (len(edges) - 1,)):
            raise InputError(
                f"{name} has shape {values.shape}, but the edges make {len(edges) - 1} mass "
                "bins along the first axis, and all spectra need one shape"
            )
    if not math.isfinite(np.ptp(edges)):
        raise InputError("the mass window needs finite edges; leave flow bins out")
    n = n if failed is None else n + k
    if squares[0] is None:
        refuse(k > n, lambda i: f"passed ({k[i]:g}) is above total ({n[i]:g})", "mass bin")
        text = "a count is not a whole number; for weights give passed_sumw2 and total_sumw2"
        refuse(~(is_whole(k) & is_whole(n)), lambda _: text, "mass bin")
        k, n = np.rint(k), np.rint(n)
    else:  # each spectrum's scale comes from its sums, which must be possible ones
        k2, n2 = np.asarray(sums[2]), np.asarray(sums[3])
        passed_and_failed(*as_sums(k.sum(axis=0), n.sum(axis=0), k2.sum(axis=0), n2.sum(axis=0)))
    return {"passed": k, "total": n, "passed_sumw2": sums[2], "total_sumw2": sums[3]}


def in_window(sums: dict[str, Any], edges: Array, window: Any) -> dict[str, Any]:
    """These spectra and their edges, cut to the nearest edges of the window, or to finite ones."""
    finite = np.flatnonzero(np.isfinite(edges))
    low, high = finite[[0, -1]]
    if window is not None:
        ends = as_numbers("the window", window)
        if ends.shape == (2,):
            low, high = np.abs(edges[:, None] - ends).argmin(axis=0)
        if ends.shape != (2,) or high <= low:
            raise InputError(
                f"the window {ends.tolist()} must be a lower and a higher mass within the spectra, "
                f"which run from {edges[finite[0]]:g} to {edges[finite[-1]]:g}"
            )
    return {name: v[low:high] for name, v in sums.items()} | {"edges": edges[low : high + 1]}


def window_edges(edges: Array, window: Any) -> list[int]:
    """The numbers of the two edges that bound the window."""
    ends = as_edges("window", window)
    places = np.abs(edges[:, None] - ends).argmin(axis=0)
    if len(ends) != 2 or not np.allclose(edges[places], ends, atol=1e-6 * np.ptp(edges), rtol=0):
        raise InputError(f"the window must be two of the edges, such as {edges[places].tolist()}")
    return list(places)
