"""How well the bins cover that a caution marks, on pseudo-experiments with a known truth."""

from functools import partial

import numpy as np
from scipy import special

import seleff as se
from seleff.core.notices import flagged

from support import quietly
from toy_curves import jets
from weighted_samples import LEVELS, quoted


def wrong_prior(rng, count):
    truth = rng.uniform(0.7, 0.95, count)
    return truth, se.Binomial(rng.binomial(300, truth), 300, se.Beta(270, 30))


def too_much_subtracted(rng, count):
    """The sidebands hold up to twice the passing background that the window does."""
    passed = rng.poisson([np.full(count, 20 + 200), 200 * rng.uniform(1, 2, count)])
    failed = rng.poisson([[980 + 500], [500]], (2, count))
    return 0.02, se.SignedWeights(passed, passed + failed, infer_split=True)


def light_passing_events(rng, count):
    """Failing events are prescaled by up to 300."""
    weight = rng.uniform(1, 300, count)
    passed, kept = rng.poisson(100, count), rng.poisson(1900 / weight)
    return 0.05, se.Weighted(passed, passed + kept * weight, passed, passed + kept * weight**2)


def fluctuating_split(rng, count):
    plus, minus = 0.5, rng.uniform(0, 0.5, count)
    total = rng.poisson([[3000], [2000]], (2, count))
    passed = rng.binomial(total, [np.full(count, plus), 0.5 - minus / 2])
    return 3 * plus - 2 * (0.5 - minus / 2), se.SignedWeights(passed, total)


def many_samples(rng, count):
    truth = special.expit(rng.uniform(0, 4, count))
    return truth, se.Mixture(rng.binomial(50, truth, (20, count)), 50, cross_sections=[1] * 20)


def biased_factor(rng, count):
    """Two independent triggers. In half of the toys P(B|A) is taken up to 30% too low."""
    truth, bias = rng.uniform(0.8, 0.99, count), rng.uniform(-0.3, 0.3, count).clip(None, 0)
    reference = rng.uniform(0.3, 0.95, count)
    rates = truth, reference, reference * (1 + bias)
    return truth, se.Trigger(*((rng.binomial(2000, e, count), 2000) for e in rates))


def drifting_runs(rng, count):
    each = 0.8 + rng.uniform(0, 0.04, count) * rng.normal(size=(10, count))
    return 0.8, se.Runs(rng.binomial(1000, each), 1000)


def of_bins(toy, seed, count=1000):
    """Per experiment: whether it drew a caution, and whether its 68.3% interval covers."""
    truth, scenario = quietly(toy, np.random.default_rng(seed), count)
    low, high = quoted(scenario, LEVELS[0])
    cautions = [notice for notice in scenario.notices if notice.label == "caution"]
    return flagged(cautions, (count,)), (low <= truth) & (truth <= high)


def of_turn_ons(seed, count=60):
    """The same for the 95% point, where the resolution is constant or up to 15% of pT."""
    found = []
    for i, share in enumerate(np.random.default_rng(seed).choice([0, 0, 0.5, 1], count)):
        constant, slope = 5 * (1 - share), 0.15 * share
        scenario = quietly(se.TurnOn, *jets(partial(np.polyval, [slope, constant]), i))
        _, low, high = scenario.sample(seed=i, progress=False).threshold()
        truth = (38 + special.ndtri(0.95) * constant) / (1 - special.ndtri(0.95) * slope)
        found.append((bool(scenario.cautions), low <= truth <= high))
    return tuple(np.transpose(found))


TOYS = {
    "The counts contradict the prior": partial(of_bins, wrong_prior),
    "Too much is subtracted": partial(of_bins, too_much_subtracted),
    "One side is far lighter": partial(of_bins, light_passing_events),
    "The split is held fixed": partial(of_bins, fluctuating_split),
    "The samples' priors pile up": partial(of_bins, many_samples, count=300),
    "A trigger's factors exceed a limit": partial(of_bins, biased_factor, count=300),
    "Runs disagree": partial(of_bins, drifting_runs),
    "Another shape fits a turn-on as well": of_turn_ons,
}
