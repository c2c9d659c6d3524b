"""Tag-and-probe pseudo-experiments with a known efficiency."""

import numpy as np
from scipy import stats

EDGES = np.linspace(60, 120, 61)
#: The passing and the failing peak as (mass, width); None for no failing peak at all.
PEAKS = {
    "wider, shifted failing peak": ((91, 2.5), (90.2, 3.5)),
    "no failing peak": ((91, 2.5), None),
    "narrow peak off the centre": ((76, 0.9), (76, 0.9)),
}


def crystal_ball(peak, width, left=1.5, left_power=4.0, right=1.8, right_power=6.0):
    """Each mass bin's share, from two of SciPy's one-sided shapes."""
    z = (np.linspace(EDGES[:-1], EDGES[1:], 21)[1::2] - peak) / width
    sides = [(np.minimum(z, 0), left, left_power + 1), (-np.maximum(z, 0), right, right_power + 1)]
    one, other = (stats.crystalball._pdf(*s) / stats.crystalball._pdf(0 * z, *s[1:]) for s in sides)
    return (one * other).sum(axis=0) / (one * other).sum()


def expected(kind, events, efficiency, tails=False):
    """Shaped (outcome, mass). The backgrounds are 5% and 20% of the whole signal."""

    def within(distribution):
        shares = np.diff(distribution.cdf(EDGES))
        return shares / shares.sum()

    passing, failing = (
        0 if peak is None else crystal_ball(*peak) if tails else within(stats.norm(*peak))
        for peak in PEAKS[kind]
    )
    return events * np.array(
        [
            efficiency * passing + 0.05 * within(stats.expon(scale=50)),
            (1 - efficiency) * failing + 0.2 * within(stats.expon(scale=25)),
        ]
    )


def toys(kind, events, efficiency, count, seed, tails=False):
    """Shaped (outcome, mass, experiment)."""
    mean = expected(kind, events, efficiency, tails)[..., None]
    return np.random.default_rng(seed).poisson(mean, (*mean.shape[:2], count))
