"""Pseudo-experiments for sums over a map: events with known efficiencies, and a fixed sample."""

import awkward as ak
import numpy as np
from scipy import special

import seleff as se
from seleff.analysis.application import Application

import weighted_samples
from support import quietly

BINS = 100
#: How the map is applied, to how many objects an event, and the weights that it is measured with.
KINDS = {
    "Average": ("average", "all", 1, None),
    "Both of two objects": ("average", "all", 2, None),
    "Any of two objects": ("average", "any", 2, None),
    "Corrected yield": ("inverse", "all", 1, None),
    "Corrected yield, both of two": ("inverse", "all", 2, None),
    "Corrected yield, any of two": ("inverse", "any", 2, None),
    "Scale factor": ("sum", "all", 1, None),
    "Scale factor, any of two": ("sum", "any", 2, None),
    "Average, log-normal weights": ("average", "all", 1, "log-normal, width 1"),
    "Corrected yield, log-normal weights": ("inverse", "all", 1, "log-normal, width 1"),
    "Average, 20% negative weights": ("average", "all", 1, "signed, log-normal"),
    "Corrected yield, 20% negative weights": ("inverse", "all", 1, "signed, log-normal"),
    "Average, sidebands": ("average", "all", 1, "sidebands"),
    "Corrected yield, sidebands": ("inverse", "all", 1, "sidebands"),
}
#: The entries for each effective event.
ENTRIES = {"log-normal, width 1": np.e, "signed, log-normal": np.exp(0.25) / 0.36, "sidebands": 9}


def measured(truth, events, weights, rng):
    """A map of so many effective events a bin, on average."""
    total = rng.poisson(events * ENTRIES.get(weights, 1), BINS)
    if weights is None:
        return se.Binomial(rng.binomial(total, truth), total)
    number = np.repeat(np.arange(BINS), total)
    w, chance = weighted_samples.KINDS[weights](rng, truth[number])
    return quietly(se.from_events, rng.random(len(w)) < chance, number, np.arange(BINS + 1), w)


def value(efficiencies, how, objects, bins, w):
    """The sum by plain arithmetic. `efficiencies` are data's, and for a scale factor mc's too."""
    each = [e[..., bins] for e in efficiencies]
    each = [1 - np.prod(1 - e, -1) if objects == "any" else np.prod(e, -1) for e in each]
    e = each[0] / each[1] if how == "sum" else each[0]
    return (1 / e if how == "inverse" else e) @ w / (w.sum() if how == "average" else 1)


def experiment(kind, events, efficiency, rng, peers=False):
    """Whether our interval covers, and is cautioned; with `peers` whether two others cover.

    A refusal gives NaN for ours. Events in bins without a measurement are left out.
    """
    how, objects, count, weights = KINDS[kind]
    truths = [special.expit(rng.normal(special.logit(efficiency), 0.3, BINS))]
    truths += [special.expit(special.logit(truths[0]) + 0.2)] * (how == "sum")
    maps = [measured(truth, events, weights, rng) for truth in truths]
    result = maps[0] if how != "sum" else quietly(se.ScaleFactor, *maps)
    filled = np.flatnonzero(~(result.empty | result.undefined))
    bins, w = rng.choice(filled, (300, count)), rng.lognormal(0, 0.5, 300)
    truth = value(truths, how, objects, bins, w)
    application = Application(result, how, objects, [], "error", "error", int(rng.integers(2**31)))
    application.fill([bins[:, 0] if count == 1 else ak.from_regular(ak.Array(bins))], w, None)
    try:
        fit = quietly(application.scenario).sample(500, 1, int(rng.integers(2**31)))
        found = [covers(fit.trace.flat(fit.quantity), truth), bool(fit.cautions)]
    except se.InputError:
        found = [np.nan, np.nan]
    if not peers:
        return found
    with np.errstate(all="ignore"):
        ratios = [np.nan_to_num(one.tally.ratio) for one in maps]
        plain, variance = value(ratios, how, objects, bins, w), 0
        for i, (one, p) in enumerate(zip(maps, ratios, strict=True)):
            moved = [v + 1e-7 * np.eye(BINS) * (i == j) for j, v in enumerate(ratios)]
            slopes = (value(moved, how, objects, bins, w) - plain) / 1e-7
            (sumw,), (sumw2,) = one.tally.sums.net().sumw, one.tally.sums.net().sumw2
            own = (sumw2[0] * (1 - p) ** 2 + sumw2[1] * p**2) / sumw.sum(axis=0) ** 2
            variance += np.sum((slopes**2 * own)[filled])
        found.append(abs(plain - truth) < np.sqrt(variance))
        if weights is None:
            drawn = [rng.beta(m.passed + 0.5, m.total - m.passed + 0.5, (200, BINS)) for m in maps]
    return [*found, np.nan if weights else covers(value(drawn, how, objects, bins, w), truth)]


def covers(draws, truth):
    low, high = np.quantile(draws, [0.158655, 0.841345])
    return bool(low <= truth <= high)


def coverage(kind, events, efficiency, count, seed, peers=False):
    """The results of so many experiments, a row for each."""
    rng = np.random.default_rng(seed)
    return np.array([experiment(kind, events, efficiency, rng, peers) for _ in range(count)], float)
