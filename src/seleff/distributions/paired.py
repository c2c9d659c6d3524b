"""The ratio of two selections' efficiencies on the same events.

With Gamma variables for the cells, it is (both + only_a) / (both + only_b) = w + q. Here
w = both / (both + only_b) is a Beta variable, independent of q = only_a / (both + only_b).
"""

from __future__ import annotations

import numpy as np
from scipy.special import expit

from seleff._typing import Array
from seleff.distributions.beta import any_beta
from seleff.distributions.lines import Factor, along_line
from seleff.distributions.positive import Positive

_TOLERANCE = 1e-8


def paired_ratio(both: Array, only_a: Array, only_b: Array) -> Positive:
    """From the shapes of the three Gamma variables: the counts with the prior's events."""
    x, y, z = (np.ravel(shapes) for shapes in (both, only_a, only_b))
    share = any_beta(x, z)
    w = Factor.of(share)
    q = Factor.of(any_beta(y, x + z)).times(lambda odds: -2 * np.log1p(odds))

    def log_f(rows: Array, t: Array) -> Array:
        row, r = np.broadcast_to(rows, t.shape).ravel(), np.exp(t.ravel())
        # w runs from 0 to min(R, 1), and q = R - w from R to what is left.
        top, gap = np.minimum(r, 1), np.expm1(t.ravel())
        legs = [
            (w.take(row), (0.0, 1.0), (top, np.maximum(-gap, 0))),
            (q.take(row), (r, 1.0), (np.maximum(gap, 0), 1.0)),
        ]
        return np.asarray((along_line(legs, _TOLERANCE) + np.log(top)).reshape(t.shape) + t)

    ws, qs = np.sort(expit(share._landmarks()), axis=1), np.sort(q.landmarks, axis=1)
    middles = ws + np.median(qs, axis=1, keepdims=True), qs + np.median(ws, axis=1, keepdims=True)
    marks = np.log(np.concatenate([*middles, ws[:, [0, -1]] + qs[:, [0, -1]]], axis=1))
    marks = np.c_[marks, marks.min(axis=1) - 20, marks.max(axis=1) + 20, np.zeros(len(marks))]
    n = x + z
    with np.errstate(all="ignore"):
        mean = share.mean() + np.where(n > 1, y / (n - 1), np.inf)
        variance = share.var() + np.where(n > 2, y * (y + n - 1) / (n - 2) / (n - 1) ** 2, np.inf)
    density = Positive._tabulate(log_f, marks, np.shape(both), w.noise + q.noise)
    return density._stating(mean, variance).keeping(1.0)
