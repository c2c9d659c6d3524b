"""Feldman and Cousins's construction for the binomial, without listing the outcomes.

At an efficiency above k / n, the outcomes that outrank k in likelihood ratio are k + 1, ..., m,
and k is accepted while they hold less than `level`. Each m takes over at an efficiency known in
closed form. So the limit needs only a bisection over m, and its cost grows as log n.

The accepted efficiencies can have gaps. The limit is the outermost one, which never undercovers.
"""

from __future__ import annotations

import numpy as np
from scipy import special

from seleff._typing import Array
from seleff.intervals.log_odds import cdf


def feldman_cousins(k: Array, n: Array, level: float) -> Array:
    """The upper limit, as log odds."""
    from scipy.optimize.elementwise import find_root

    limit = np.full(len(k), np.inf)
    some_fail = np.flatnonzero(k < n)
    k, n = k[some_fail], n[some_fail]

    def spare(t: Array, k: Array, n: Array, m: Array) -> Array:
        """Positive where k is accepted: the mass outside k + 1, ..., m, less 1 - level."""
        above = np.where(m < n, cdf(m + 1, np.maximum(n - m, 1), t), 0)
        return np.asarray(cdf(n - k, k + 1, -t) + above - (1 - level))

    # The last m that accepts k somewhere in its range, which if so includes one of its ends.
    z = -special.ndtri((1 - level) / 2) + 3
    m, beyond = k.copy(), np.minimum(n + 1, np.ceil(k + 3 * z * np.sqrt(k * (n - k) / n + z * z)))
    while len(left := np.flatnonzero(beyond - m > 1)):
        at = k[left], n[left], np.floor((m[left] + beyond[left]) / 2)
        start, stop = _takes_over(*at), _takes_over(at[0], at[1], at[2] + 1)
        accepted = (spare(start, *at) > 0) | (spare(stop, *at) > 0)
        m[left[accepted]], beyond[left[~accepted]] = at[2][accepted], at[2][~accepted]

    stop = _takes_over(k, n, m + 1)
    inside = np.flatnonzero((m > k) & (spare(stop, k, n, m) <= 0))
    at = k[inside], n[inside], m[inside]
    if len(inside):
        root = find_root(spare, (_takes_over(*at), stop[inside]), args=at)
        stop[inside] = np.where(root.success, root.x, stop[inside])
    limit[some_fail] = stop
    return limit


def _takes_over(k: Array, n: Array, m: Array) -> Array:
    """The log odds at which outcomes k and m > k have the same likelihood ratio."""
    gap = m - k
    rest = special.xlog1py(k, gap / k) + special.xlog1py(n - m, -gap / (n - k))
    return np.where(m > n, 100.0, np.log(m / (n - k)) + rest / gap)
