"""Turn-ons that an error function does not describe, and counts drawn from them."""

import numpy as np
from scipy import integrate, optimize, stats

EDGES = np.linspace(10, 90, 41)


def tailed(x):
    return 0.96 * stats.exponnorm(2, loc=27, scale=2).cdf(x)


def rising(x):
    return 0.96 * stats.norm(30, 3).cdf(x) * (1 - 0.15 * (90 - x) / 80)


def counts(curve, seed, total=500):
    means = [integrate.quad(curve, low, low + 2)[0] / 2 for low in EDGES[:-1]]
    return np.random.default_rng(seed).binomial(total, means), total, EDGES


def threshold(curve):
    return optimize.brentq(lambda x: curve(x) - 0.95 * 0.96, 10, 90)


def jets(resolution, seed, events=3000):
    """A trigger at 38 on a falling spectrum, in bins. `resolution` is a function of pT."""
    rng = np.random.default_rng(seed)
    pt = 20 + rng.exponential(25, events)
    fires = (rng.normal(pt, resolution(pt)) > 38) & (rng.random(events) < 0.96)
    edges = np.linspace(20, 100, 21)
    return np.histogram(pt[fires], edges)[0], np.histogram(pt, edges)[0], edges
