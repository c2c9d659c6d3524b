"""The efficiency of a trigger that may fire in two independent ways.

With Gamma variables A, B and C for one way alone, the other alone and both, the events that fire
neither are A B / C. Then c = C / (A + B + C) and u = A / (A + B) are independent Betas, and the
odds to fire are 4 z / v, with z = c / (1 - c)^2 and v = 4 u (1 - u).
"""

from __future__ import annotations

import numpy as np

from seleff._typing import Array
from seleff.distributions.base import Distribution
from seleff.distributions.lines import Factor, along_line
from seleff.distributions.numerical import Density
from seleff.distributions.positive import landmarks_of_difference

_TOLERANCE = 1e-8


def either_way(both_share: Distribution, tis_share: Distribution) -> Density:
    """From the distributions of c and u."""
    shape = both_share.shape
    c, u = (
        Factor.of(one.take(np.arange(np.prod(shape, dtype=int)))) for one in (both_share, tis_share)
    )

    def of_log_z(rows: Array, z: Array) -> Array:
        odds = 2 * z / (1 + np.sqrt(1 + 4 * z))
        return np.asarray(c.log_density(rows, odds) + np.log(odds / (1 + odds) / (1 + 2 * odds)))

    def of_v(rows: Array, odds: Array) -> Array:  # u and 1 - u give the same v
        root = (1 + odds) ** -0.5
        lower = odds / (1 + odds) / (1 + root) ** 2
        both = np.logaddexp(u.log_density(rows, lower), u.log_density(rows, 1 / lower))
        return np.asarray(both - np.log(4 * root))

    z = Factor(of_log_z, c.landmarks * (1 + c.landmarks), c.noise, True)
    with np.errstate(divide="ignore"):
        v = Factor(of_v, 4 * u.landmarks / (1 - u.landmarks) ** 2, u.noise, True)

    def log_f(rows: Array, t: Array) -> Array:
        row, top = np.broadcast_to(rows, t.shape).ravel(), np.exp(t.ravel()) / 4
        legs = [(z.take(row), (0.0, 1.0), (top, 1.0)), (v.take(row), (0.0, 1.0), (1.0, 0.0))]
        return np.asarray(along_line(legs, _TOLERANCE).reshape(t.shape))

    marks = landmarks_of_difference(np.log(4 * z.landmarks), -np.log1p(1 / v.landmarks))
    return Density._tabulate(log_f, marks, shape, c.noise + u.noise).keeping(1.0)
