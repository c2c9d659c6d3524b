"""Entries that belong to one event, and so pass or fail together more often than chance would.

An efficiency's variance is then that of independent entries times the *dispersion*. With each
event's k passing of n entries, and N in all, that is sum((k - e n)^2) / (N e (1 - e)).
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from seleff._typing import Array

if TYPE_CHECKING:
    from seleff.core.scenario import Scenario

#: The entry of a scenario's provenance which says that different bins share events.
LINKED_BINS = "linked bins"
#: Independent entries are taken for grouped ones about so often.
_FALSE_ALARMS = 0.005


def pair_sums(group: Array, cell: Array, failed: Array, weights: Array, cells: int) -> Array:
    """Sums over the ordered pairs of entries that share a `group` and a bin, shaped (4, bin).

    They are of the product of the two weights: where both pass, where the first passes and the
    second fails, and where both fail; and last of that product's square. They add between jobs.
    """
    keys = group * cells + cell
    order = np.argsort(keys, kind="stable")  # quick, as an event's entries mostly lie together
    follows = np.diff(keys[order], prepend=-1, append=-1) == 0
    in_pairs = follows[:-1] | follows[1:]
    order, is_first = order[in_pairs], ~follows[:-1][in_pairs]
    member, failing = np.cumsum(is_first) - 1, weights[order] * failed[order]
    passing = weights[order] - failing
    squares = passing**2, failing**2
    terms = passing, failing, *squares, (squares[0] + squares[1]) ** 2
    k, f, k2, f2, w4 = (np.bincount(member, values) for values in terms)
    each = k * k - k2, k * f, f * f - f2, (k2 + f2) ** 2 - w4
    return np.array([np.bincount(cell[order[is_first]], v, cells) for v in each], dtype=float)


def dispersion_of(pairs: Array, sumw: Array, sumw2: Array) -> Array | None:
    """Per bin, from `pair_sums` and net sums by outcome. None if chance explains the pairs."""
    total, squares = sumw.sum(axis=0), sumw2.sum(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        e = np.clip(sumw[0] / total, 0, 1)
        alone = (1 - e) ** 2 * sumw2[0] + e**2 * sumw2[1]
        together = (1 - e) ** 2 * pairs[0] - 2 * e * (1 - e) * pairs[1] + e**2 * pairs[2]
        links = pairs[0] + 2 * pairs[1] + pairs[2]
        # Taking e from the same entries hides the share of one event. That is given back.
        hidden = np.clip(links / total**2, 0, 0.5)
        excess = (1 + together / alone) / (1 - hidden) - 1
        error = np.sqrt(2 * np.maximum(pairs[3], 0)) / squares
        events = total**2 / (links + squares)
        # Where failures are rare, a few pairs of them make all of the excess.
        # The pairs are worth (error N)^2 / 4 of equal weight, for N effective entries.
        skew = (1 - 2 * e) ** 2 / (e * (1 - e)) * 2 * squares / (error * total**2)
    known = np.isfinite(excess) & (error > 1e-9)
    if not known.any():
        return None
    excess, error = np.where(known, excess, 0), np.where(known, error, np.inf)
    if _is_chance((excess / error)[known], skew[known]):
        return None
    # Few events give the variance only roughly, as Student's t allows for.
    excess = (1 + excess) * special.stdtrit(np.fmax(events - 1, 1), special.ndtr(1)) ** 2 - 1
    # Where none or all pass, the bin cannot tell. It takes the others' correlation of two entries.
    others = np.where(squares > 0, links / np.where(squares > 0, squares, 1), 0)
    correlation = np.clip(excess.sum() / max(others[known].sum(), 1e-9), 0, 1)
    return np.asarray(1 + np.maximum(np.where(known, excess, correlation * others), 0))


def _is_chance(pulls: Array, skews: Array) -> bool:
    """Whether neither the bins together, nor any one, lie far out in Pearson's type III tail."""

    def tail(pull: Array, skew: Array) -> Array:
        shape = 4 / np.clip(skew, 1e-3, 1e3) ** 2
        return np.asarray(special.gammaincc(shape, np.maximum(shape + pull * np.sqrt(shape), 0)))

    count = len(pulls)
    together = tail(pulls.sum() / count**0.5, skews.sum() / count**1.5)
    return bool(min(together, 10 * count * tail(pulls, skews).min()) > _FALSE_ALARMS)


def has_linked_bins(scenario: Scenario) -> bool:
    """Whether a reader found that entries of one event, in different bins, vary together."""
    return LINKED_BINS in scenario.provenance or any(map(has_linked_bins, scenario.parts.values()))


def pairs_for(dispersion: Array, sumw2: Array) -> Array:
    """`pair_sums` that stand for a dispersion whose own are not known."""
    excess = (dispersion - 1) * sumw2
    return np.array([excess[0], 0 * excess[0], excess[1], 1e-12 * sumw2.sum(axis=0) ** 2])
