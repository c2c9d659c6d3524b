"""Guides for a model that brings none, from its compiled gradient.

Parameters that do not act on each other, such as the bins of a histogram, are searched all at once:
bisect to the mode, then walk out 2.5 sigmas to each side. Groups that do take turns. If they never
settle, the posterior is a ridge or a funnel, its mode is no place to start, and no guide is given.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from seleff._typing import Array
from seleff.sampling.guide import Guide

#: The gradient at a point; NaN where the density is zero.
Gradient = Callable[[Array], Array]

_MOST_GROUPS = 40
_MOST_TURNS = 10


def search(gradient: Gradient, size: int, variables: Sequence[Array]) -> Guide | None:
    """A guide for a vector of `size`; `variables` are the places in it of those to search."""
    probe = np.random.default_rng(0).uniform(-0.1, 0.1, size)
    groups, pending = [], list(variables)
    while pending:
        places = pending.pop(0)
        if _independent(gradient, probe, places.ravel()):
            groups.append(places.ravel())
        else:
            pending += list(places)
        if len(groups) + len(pending) > _MOST_GROUPS:
            return None
    centre = np.zeros(size)
    with np.errstate(all="ignore"):
        for _ in range(_MOST_TURNS):
            moves = [_climb(gradient, centre, group) for group in groups]
            if not np.isfinite(moves).all():
                return None
            if max(moves) < 0.1 or len(groups) == 1:
                break
        else:
            return None
        if not np.isfinite(gradient(centre)).all():
            return None
        low, high = centre - 2.5, centre + 2.5
        for group in groups:
            for end, side in ((low, -1), (high, 1)):
                end[group] = centre[group] + side * _reach(gradient, centre, group, side)
    return Guide.of_quantiles(low, centre, high)


def _independent(gradient: Gradient, point: Array, places: Array) -> bool:
    """Any two places differ in some bit of their number, so a few probes try every pair."""
    before = gradient(point)
    for bit in range((len(places) - 1).bit_length()):
        moves = (np.arange(len(places)) >> bit) % 2 == 1
        after = _along(gradient, point, places, moves * (0.1 + point[places] / 2))
        if not np.allclose(after[~moves], before[places][~moves], rtol=1e-9, atol=1e-9):
            return False
    return True


def _along(gradient: Gradient, point: Array, group: Array, step: Array) -> Array:
    moved = point.copy()
    moved[group] += step
    return gradient(moved)[group]


def _climb(gradient: Gradient, point: Array, group: Array) -> float:
    """Move a group to its mode given the rest. Returns the longest move's square, in sigmas."""
    first = gradient(point)[group]
    side = np.sign(first)
    near, far = np.zeros(len(group)), np.full(len(group), np.inf)
    near_slope, far_slope = np.abs(first), np.full(len(group), -np.inf)
    for _ in range(80):
        # Done once the bracket is a tenth of a sigma wide.
        is_open = (side != 0) & ~((near_slope - far_slope) * (far - near) < 0.01)
        if not is_open.any():
            break
        step = np.where(is_open, np.where(np.isinf(far), 2 * near + 1, (near + far) / 2), near)
        slope = side * _along(gradient, point, group, side * step)
        rises, falls = is_open & (slope > 0), is_open & ~(slope > 0)
        near, near_slope = np.where(rises, step, near), np.where(rises, slope, near_slope)
        far, far_slope = np.where(falls, step, far), np.where(falls, slope, far_slope)
    else:
        return np.inf  # the density rises for as long as floats can tell
    point[group] += side * near
    return float(np.max(np.abs(first) * near))


def _reach(gradient: Gradient, centre: Array, group: Array, side: int) -> Array:
    """The distance t at which t times the slope is 2.5^2, as it is for a Gaussian at 2.5 sigmas."""
    log_distance = np.zeros(len(group))
    for step in 12 * 0.5 ** np.arange(10):
        distance = np.exp(log_distance)
        fall = -side * distance * _along(gradient, centre, group, side * distance)
        log_distance += np.where((fall < 2.5**2) & (fall != 0), step, -step)
    return np.asarray(np.exp(log_distance))
