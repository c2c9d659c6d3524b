"""Triggered events whose two ways of firing both rise with pT, so that they are correlated."""

import numpy as np

import seleff as se

from support import quietly

BINS = 25
TOS, TIS = np.linspace(0.2, 0.8, BINS), np.linspace(0.05, 0.25, BINS)


def coverage(in_both, of, count, seed):
    """With so many events in both a bin: the coverage, the relative bias, and the cautioned."""
    rng, events = np.random.default_rng(seed), in_both / (TOS * TIS)
    rates = events * np.array([TIS * (1 - TOS), TOS * (1 - TIS), TOS * TIS])
    truth = events @ {"tos": TOS, "tis": TIS, "either": TOS + TIS - TOS * TIS}[of] / events.sum()
    found = []
    for _ in range(count):
        fit = quietly(
            quietly(se.TisTos, *rng.poisson(rates), of).integrated, int(rng.integers(2**31))
        )
        low, median, high = np.quantile(fit.trace.flat("efficiency"), [0.158655, 0.5, 0.841345])
        found.append([low <= truth <= high, median / truth - 1, bool(fit.cautions)])
    return np.mean(found, axis=0)
