"""The share of the signal that passes, where the shapes of signal and background are known.

A spectrum's total is a Gamma variable, independent of the signal's share of it. Their product is
the signal, and the two spectra are independent.
"""

from __future__ import annotations

import numpy as np
from scipy.special import expit, log_expit, xlogy

from seleff._typing import Array
from seleff.distributions.lines import Factor, along_line
from seleff.distributions.numerical import Density
from seleff.distributions.positive import Positive, gamma_factor, share_of

_TOLERANCE = 1e-8
_SIGMAS = np.array([-12.0, -6, -2.5, 0, 2.5, 6, 12])
_FAR = np.array([-90.0, -40, -15, -5, 0, 5, 15, 40, 90])


def template_share(
    counts: Array, signal: Array, background: Array, a: Array, g: float, scale: Array
) -> Density:
    """The first three are shaped (outcome, mass, *bins), and `a` and `scale` (outcome, *bins)."""
    n, s, b = (v.reshape(*v.shape[:2], -1) for v in (counts, signal, background))
    a, scale = a.reshape(2, -1), scale.reshape(2, -1)
    sides = [_signal(n[i].T, s[i].T, b[i].T, a[i], g, scale[i]) for i in (0, 1)]
    return share_of(sides[0], sides[1], counts.shape[2:])


def _signal(n: Array, s: Array, b: Array, a: Array, g: float, scale: Array) -> Factor:
    """For spectra shaped (bin, mass)."""

    def log_share(rows: Array, t: Array) -> Array:
        total = a[rows] * log_expit(t) + g * log_expit(-t)
        up, down = expit(t), expit(-t)
        for i in np.flatnonzero(n.any(axis=0)):
            total = total + xlogy(
                n[rows, i], (up * s[rows, i] + down * b[rows, i]) / either[rows, i]
            )
        return np.asarray(total)

    either, events = s + b + 1e-300, n.sum(axis=1)
    low, high = np.full(len(a), -60.0), np.full(len(a), 60.0)
    for _ in range(50):  # to the peak, where the slope in the log odds t changes sign
        t = (low + high) / 2
        is_signal = expit(t[:, None] + np.log(s + 1e-300) - np.log(b + 1e-300))
        rises = a + (n * is_signal).sum(axis=1) > (a + g + events) * expit(t)
        low, high = np.where(rises, t, low), np.where(rises, high, t)
    bend = (a + g + events) * expit(t) * expit(-t) - (n * is_signal * (1 - is_signal)).sum(axis=1)
    near = t[:, None] + _SIGMAS / np.sqrt(np.maximum(bend, 0.1))[:, None]
    noise = 2e-15 * (events + 1)
    marks = np.c_[near, np.broadcast_to(_FAR, (len(a), len(_FAR)))]
    density = Density._tabulate(log_share, marks, a.shape, noise).keeping(1.0)
    share, total = Factor.of(density), gamma_factor(a + g + events, scale)
    over_share = share.times(lambda odds: np.log1p(1 / odds))

    def log_f(rows: Array, t: Array) -> Array:
        row, value = np.broadcast_to(rows, t.shape).ravel(), np.exp(t.ravel())
        # The share runs from 0 to 1, and the total from infinity down to the signal itself.
        legs = [(over_share.take(row), (0.0, 1.0), (1.0, 0.0))]
        legs += [(total.take(row), (value, 0.0), (value, 1.0))]  # type: ignore[list-item]
        return np.asarray(along_line(legs, _TOLERANCE).reshape(t.shape) + t)

    totals = np.sort(np.log(total.landmarks), axis=1)
    middle = np.median(totals, axis=1, keepdims=True)
    marks = np.c_[middle + log_expit(marks), totals + log_expit(t)[:, None], totals[:, -1] + 1]
    return Factor.of(Positive._tabulate(log_f, marks, a.shape, noise + total.noise).keeping(1.0))
