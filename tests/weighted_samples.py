"""Pseudo-experiments with the weights that analyses really have, and a known efficiency."""

import numpy as np
from scipy import special, stats

import seleff as se
from seleff.core.notices import by_bin
from seleff.studies.pseudo_experiments import root_bayesian, root_normal

from support import quietly

LEVELS = (0.682689492137, 0.95)
#: The efficiency of the background that sideband weights and sWeights subtract.
BACKGROUND = 0.3


def positive(draw):
    return lambda rng, e: (draw(rng, len(e)), e)


def signed(spread):
    """A fifth are negative, and on their rarer side they have half the overall rate."""

    def events(rng, e):
        negative, own = rng.random(len(e)) < 0.2, np.where(e < 0.5, e / 2, (1 + e) / 2)
        weights = np.where(negative, -1, 1) * rng.lognormal(0, spread, len(e))
        return weights, np.where(negative, own, (0.6 * e + 0.2 * own) / 0.8)

    return events


def sidebands(rng, e):
    """The window holds as much background as signal, and so do the sidebands."""
    kind = rng.integers(3, size=len(e))
    return np.where(kind == 2, -1.0, 1.0), np.where(kind == 0, e, BACKGROUND)


def s_weights(rng, e):
    """A unit Gaussian on twice as much flat background from -5 to 5 (Pivk and Le Diberder)."""

    def shapes(mass):
        both = np.array([stats.norm.pdf(mass), np.full(len(mass), 0.1)])
        return both, [1, 2] @ both

    is_signal = rng.random(len(e)) < 1 / 3
    mass = np.where(is_signal, rng.normal(size=len(e)), rng.uniform(-5, 5, len(e)))
    both, density = shapes(np.arange(-4.9995, 5, 0.001))
    covariance = np.linalg.inv((both / density) @ both.T * 0.001)
    both, density = shapes(mass)
    return covariance[0] @ both / density, np.where(is_signal, e, BACKGROUND)


#: For each kind, the events' weights and their chances to pass, given the true efficiency.
KINDS = {
    **{
        f"log-normal, width {width}": positive(lambda rng, n, s=width: rng.lognormal(0, s, n))
        for width in (0.5, 1, 1.5)
    },
    "5% prescaled by 100": positive(lambda rng, n: np.where(rng.random(n) < 0.05, 100.0, 1.0)),
    "signed, one size": signed(0),
    "signed, log-normal": signed(0.5),
    "sidebands": sidebands,
    "sWeights": s_weights,
}


def experiments(kind, events, efficiency, count, seed):
    """The truths, and the arguments of `from_events` that make each experiment a bin.

    The truths are spread by 0.3 in the log odds, so that the counts' steps average out.
    """
    rng = np.random.default_rng(seed)
    trial = KINDS[kind](rng, np.full(10**6, 0.5))[0]
    sizes = rng.poisson(events * np.mean(trial**2) / np.mean(trial) ** 2, count)
    truth = special.expit(rng.normal(special.logit(efficiency), 0.3, count))
    number = np.repeat(np.arange(count), sizes)
    weights, chance = KINDS[kind](rng, truth[number])
    return truth, (rng.random(len(number)) < chance, number, np.arange(count + 1), weights)


def quoted(scenario, level):
    """The interval that tables, plots and exports give."""
    table = quietly(scenario.summary, level=level)
    return table["interval_low"].to_numpy(), table["interval_high"].to_numpy()


def coverage(kind, events, efficiency, count, seed):
    """Each method's coverage at `LEVELS`; the poorer side's effective events; the cautioned."""
    truth, (passed, number, bins, w) = experiments(kind, events, efficiency, count, seed)
    scenario = quietly(se.from_events, passed, number, bins, w)
    k, n, k2, n2 = (np.bincount(number, v, count) for v in (w * passed, w, w**2 * passed, w**2))
    methods = {
        "seleff": lambda level: quoted(scenario, level),
        "ROOT normal": lambda level: root_normal(k, n, k2, n2, level),
        "ROOT Bayesian": lambda level: root_bayesian(k, n, k2, n2, level),
    }
    found = {
        name: [np.mean((low <= truth) & (truth <= high)) for low, high in map(interval, LEVELS)]
        for name, interval in methods.items()
    }
    sides = np.array([k, n - k]).clip(0) ** 2 / np.maximum([k2, n2 - k2], 1e-9)
    cautioned = np.mean(by_bin(scenario.notices, (count,)) != "")
    return found, np.median(sides, axis=1).min(), cautioned
