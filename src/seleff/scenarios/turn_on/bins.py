"""What a turn-on's bins say: their effective counts, and where in each bin the events lie."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import special

from seleff._errors import InputError
from seleff._typing import Array
from seleff._wording import option
from seleff.core.axes import Axis
from seleff.core.notices import Notice
from seleff.core.weight_sums import overall_scale
from seleff.scenarios.cautions import FEW_EVENTS
from seleff.scenarios.weights.effective import Effective, with_prior_events

#: A bin with a sloping spectrum is averaged in this many parts, each of them flat.
PARTS = 6


def pooled_counts(sumw: Array, sumw2: Array) -> Effective:
    """Effective counts for a curve, from net sums shaped (outcome, bin).

    Were each sum to set its own scale, a bin that happens to lack a heavy failing event would count
    the most, and raise the plateau. So each bin has one scale, and the ratio of the failing to the
    passing scale is common to all bins. The half events of `Weighted` steady that ratio.
    Only a bin with plenty of events on both sides can, and does, set its two scales itself.
    """
    used = sumw.sum(axis=0) > 0
    sumw, sumw2 = sumw * used, sumw2 * used
    whole = overall_scale(sumw.sum(axis=0), sumw2.sum(axis=0))
    counts = sumw / whole
    counts = np.array([_carried(counts[0]), _carried(counts[1, ::-1])[::-1]])
    squares = sumw2 / whole**2
    scales, own = with_prior_events(counts, squares, np.ones(()))
    shared = used & counts.any(axis=0) & (own.min(axis=0) < FEW_EVENTS)
    if shared.any():
        scales[:, shared] = _common_ratio(counts[:, shared], squares[:, shared])
    return Effective(counts[0] / scales[0], counts[1] / scales[1], scales)


def _common_ratio(sums: Array, squares: Array) -> Array:
    """Scales by outcome and bin that keep one ratio between the outcomes, and fit the squares."""
    from scipy.optimize import brentq

    mixed = sums.prod(axis=0) / sums.sum(axis=0) + 1e-12
    sums, squares = (values + mixed / mixed.sum() / 2 for values in (sums, squares))

    def scales(log_ratio: float) -> Array:
        sides = np.array([[1], [np.exp(log_ratio)]])
        return np.asarray(sides * (squares / sides).sum(axis=0) / sums.sum(axis=0))

    return scales(brentq(lambda t: np.sum(squares[1] / scales(t)[1] - sums[1]), -99, 99))


def _carried(counts: Array) -> Array:
    """The counts, with what negative weights owe in one bin taken from the next ones.

    A count cannot be negative, and setting it to zero would invent events.
    """
    if counts.min() >= 0:
        return counts
    return np.diff(np.maximum.accumulate(np.maximum(np.cumsum(counts), 0)), prepend=0)


def log_shares(edges: Array, totals: Array) -> Array:
    """log of the share of a bin's events in each of its equal parts, shaped (bin, part).

    Within a bin the spectrum is exponential, with the slope that the neighbours' totals show. A
    monotone interpolation finds it, so that a step or a peak in the spectrum tilts no other bin.
    """
    from scipy.interpolate import PchipInterpolator

    filled, rise = totals > 0, np.zeros(len(totals))
    widths, centres = np.diff(edges)[filled], (edges[:-1] + edges[1:])[filled] / 2
    for _ in range(10 * (filled.sum() > 1)):
        # A bin's mean density is above that at its centre, by more the steeper it is.
        heights = np.log(totals[filled] / widths) + np.abs(rise[filled]) / -2
        heights -= np.log(special.exprel(-np.abs(rise[filled])))
        slopes = PchipInterpolator(centres, heights)(centres, nu=1)
        rise[filled] = np.clip(slopes * widths, -20, 20)
    if np.abs(rise).max() < 1e-6:
        return np.zeros((len(totals), 1))
    # Flat parts lose a little of the shift of the bin's mean, which a steeper rise gives back.
    places = (np.arange(PARTS) + 0.5) / PARTS * PARTS**2 / (PARTS**2 - 1)
    return np.asarray(special.log_softmax(rise[:, None] * places, axis=1))


def unknown_spectrum(edges: Array, passed: Array, total: Array, order: slice) -> Notice:
    """Bins on the rise in which the totals cannot show where the events lie.

    `order` sorts the bins from the foot to the plateau, as the `edges` are.
    """
    passed, total = passed[order], total[order]
    filled, widths = total > 0, np.diff(edges)
    rate = passed / np.where(filled, total, np.inf)
    plateau = np.max(rate - np.sqrt(0.25 / np.maximum(total, 1)))
    short = rate + 3 * np.sqrt(0.25 / np.maximum(total, 1)) < 0.95 * plateau
    # A threshold that the events were selected by may lie anywhere in the first filled bin.
    first = filled & (np.cumsum(filled) == 1) & (np.arange(len(total)) > 0)
    wide = np.r_[False, (widths[1:] > 5 * widths[:-1]) & short[:-1] & (rate[:-1] > 0.5 * plateau)]
    return Notice(
        "caution",
        (((first & short & (passed > 0.01 * plateau * total)) | wide) & (total >= 1000))[order],
        lambda i: (
            f"the curve still rises in this {'very wide' if wide[order][i] else 'first filled'} "
            "bin, and the fit depends on where in it the events lie, which the totals cannot show"
        ),
        "use narrower bins there, and start the axis where the events do",
    )


def edges_of(axis: Axis) -> Array:
    """The axis's edges; or those of a sliver around each point, in which a curve is constant."""
    if axis.points is not None and axis.size > 2 and (step := np.diff(axis.points).min()) > 0:
        return np.add.outer(axis.points, [-1e-4 * step, 1e-4 * step]).ravel()
    if axis.edges is None or not np.isfinite(axis.edges).all() or axis.size < 3:
        raise InputError(
            "a turn-on needs three or more bins with finite edges, or as many rising points; leave "
            "flow bins out, and give an open bin an end"
        )
    return axis.edges


def in_order(axis: Axis) -> tuple[Axis, Array]:
    """The axis of rising points that this one's labels stand for, and which label each is."""
    try:
        points = np.array(axis.labels if axis.points is None else axis.points, dtype=float)
    except ValueError:
        points = np.zeros(())
    if not points.ndim:
        raise InputError(f"a turn-on needs edges or numeric points, but its axis is {axis}")
    order = np.argsort(points)
    labels: Any = [(axis.labels or ())[i] for i in order]
    return Axis(axis.name, labels=labels, title=axis.title, points=points[order]), order


def wrong_way(passed: Array, total: Array, is_falling: bool) -> Notice:
    """Whether bins that should lead from the foot to the plateau plainly fall instead."""
    passed, total = passed[total > 0], total[total > 0]
    (k, first), (m, last) = (
        (passed[part].sum(), total[part].sum())
        for count in [-(-len(total) // 3)]
        for part in (slice(count), slice(-count, None))
    )
    with np.errstate(all="ignore"):
        both = (k + m) / (first + last)
        pull = (k / first - m / last) / np.sqrt(both * (1 - both) * (1 / first + 1 / last))
    seen, fitted = ("rises", "falls") if is_falling else ("falls", "rises")
    return Notice(
        "caution",
        pull > 3,
        f"the efficiency {seen} along the axis but the curve {fitted}, so the fit means nothing",
        f"{'leave out' if is_falling else 'give'} {option('falling', True)}",
    )
