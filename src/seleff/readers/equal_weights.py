"""Telling from sums of weights, and of their squares, whether the weights had one size."""

from __future__ import annotations

import numpy as np

from seleff._typing import Array
from seleff._validate import is_whole
from seleff.core.weight_sums import Sums
from seleff.scenarios.weights.effective import as_sums, passed_and_failed

#: Whole weights such as prescales also fit "one size, two signs", with implausibly many negative.
_MOST_NEGATIVE = 0.4
_MOST_CANDIDATES = 200_000


def sums_of(
    passed: Array,
    total: Array,
    passed_sumw2: Array,
    total_sumw2: Array,
    single: bool = False,
    entries: float | None = None,
) -> Sums:
    """The events behind two histograms, as counts where they can be recovered.

    `single` says that the weights were summed in float32; `entries` is their number, if known.
    """
    sumw, sumw2 = passed_and_failed(*as_sums(passed, total, passed_sumw2, total_sumw2))
    filled = sumw2 > 0
    if not filled.any():
        return Sums.of_counts(np.zeros((2, *sumw.shape)), 1.0)
    if single and entries and (counted := _from_squares(sumw, sumw2, entries)):
        return counted
    # The failing sums are differences, and carry the rounding of the totals.
    slack = (2e-6 if single else 1e-10) * np.broadcast_to(
        np.abs(sumw).sum(axis=0) + np.sqrt(sumw2.sum(axis=0)), sumw.shape
    )
    weight = _common_size(sumw[filled], sumw2[filled], slack[filled], entries)
    if weight is None:
        return Sums(sumw[None], sumw2[None])
    events, net = np.rint(sumw2 / weight**2), np.rint(sumw / weight)
    return Sums.of_counts(np.stack([events + net, events - net]) / 2, weight)


def _from_squares(sumw: Array, sumw2: Array, entries: float) -> Sums | None:
    """A TH1F's contents drift with every fill, but it sums the squares in double precision."""
    size = np.sqrt(sumw2.sum() / entries)
    events = sumw2 / size**2
    # The size was chosen to make the events' sum whole, so one count alone proves nothing.
    if np.count_nonzero(events) < 2 or not is_whole(events, 1e-9 * events.max()).all():
        return None
    events = np.rint(events)
    negative = np.zeros(events.shape)
    if not _replays(np.cumsum(sumw, axis=0), np.cumsum(events, axis=0), size):
        # Negative events can be told from the drift only while that stays well below one event.
        drift = np.finfo(np.float32).eps * events.sum(axis=0) ** 2 / 2
        negative = np.rint(found := (events - sumw / size) / 2)
        fits = (np.abs(found - negative) <= drift) & (negative >= 0) & (negative <= events)
        if drift.max() > 0.25 or not fits.all():
            return None
    return Sums.of_counts(np.stack([events - negative, negative]), float(f"{size:.12g}"))


def _replays(sumw: Array, events: Array, size: float) -> bool:
    """Whether so many positive fills, added one by one in float32, give these very sums."""
    if events.max() > 2**24:  # beyond which a float32 no longer notices a fill
        return False
    running = np.cumsum(np.full(int(events.max()), size, dtype=np.float32))
    expected = np.where(events > 0, running[events.astype(int) - 1], 0)
    return bool(np.all(np.abs(sumw - expected) < size / 2))


def _common_size(sumw: Array, sumw2: Array, slack: Array, entries: float | None) -> float | None:
    def fits(size: Array, cell: slice | int) -> Array:
        net, events = sumw[cell] / size, sumw2[cell] / size**2
        allowed = np.minimum(
            slack[cell] / size * np.maximum(events / np.maximum(abs(net), 1), 1), 0.02
        )
        whole = (abs(net - np.rint(net)) <= allowed) & (
            abs(events - np.rint(events)) <= 2 * allowed
        )
        spare = np.rint(events) - np.abs(np.rint(net))
        return np.asarray(whole & (spare >= 0) & (spare % 2 == 0) & (events > 0.5))

    every, net, squares = slice(None), np.abs(sumw).sum(), sumw2.sum()
    if net > 0 and fits(np.array(squares / net), every).all():  # nothing cancels within a sum
        return float(f"{squares / net:.12g}")
    if entries:
        size = np.sqrt(squares / entries)
        return float(f"{size:.12g}") if fits(np.array(size), every).all() else None

    # Try each number of events that the smallest sum could hold, and 1 as the usual size.
    smallest = int(np.argmin(sumw2))
    least = max(int(sumw[smallest] ** 2 / sumw2[smallest]), 1)
    sizes = np.sqrt(
        sumw2[smallest] / np.arange(least, least + min(30 * least + 200, _MOST_CANDIDATES))
    )
    # Among so many candidates one could fit by chance, unless enough other sums confirm it.
    others = np.delete(np.minimum(4 * slack / sizes[-1], 1), smallest)[:20]
    chance = len(sizes) * min(2 * slack[smallest] / sizes[-1], 1) * np.prod(others**2)
    sizes = np.r_[1.0, sizes[: len(sizes) * int(chance < 1e-3)]]
    # A few events can have any mix of signs.
    sizes = sizes[(net * sizes >= (1 - 2 * _MOST_NEGATIVE) * squares) | (squares <= 20 * sizes**2)]
    for cell in range(min(len(sumw), 8)):
        sizes = sizes[fits(sizes, cell)]
    return next((float(f"{s:.12g}") for s in np.sort(sizes)[::-1] if fits(s, every).all()), None)
