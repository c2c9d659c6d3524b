"""The defaults on pseudo-experiments with known truth: a small copy of the validation table."""

import numpy as np
import pytest
from scipy import special

import seleff as se

from support import quietly
from weighted_samples import KINDS, coverage

COUNT = 200
#: Two and a half binomial errors of the coverage, at the two levels.
SLACK = 2.5 * np.sqrt(np.array([0.683 * 0.317, 0.95 * 0.05]) / COUNT)


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_ordinary_samples_cover_and_stay_quiet(kind):
    found, events, cautioned = coverage(kind, 100, 0.5, COUNT, seed=1)
    assert events >= 30
    assert np.all(found["seleff"] >= np.array([0.6, 0.9]) - SLACK)
    assert found["seleff"][0] <= 0.76 + SLACK[0]
    assert cautioned <= 0.05


@pytest.mark.slow
@pytest.mark.parametrize("efficiency", [0.01, 0.99])
@pytest.mark.parametrize("kind", KINDS)
def test_rare_outcomes_cover(kind, efficiency):
    found = coverage(kind, 25, efficiency, COUNT, seed=1)[0]
    assert np.all(found["seleff"] >= np.array([0.6, 0.9]) - SLACK)


def prescaled(rng, passed, x):
    return np.where(rng.random(len(passed)) < 0.05, 100.0, 1.0)


def negative(rng, passed, x):
    return np.where(rng.random(len(passed)) < 0.2, -1.0, 1.0)


def failures_prescaled(rng, passed, x):
    return np.where(passed, 1.0, 50.0 * (rng.random(len(passed)) < 0.02))


def prescaled_below_40(rng, passed, x):
    return failures_prescaled(rng, passed | (x > 40), x)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("weights", "events"),
    [
        (prescaled, 10_000),
        (negative, 3000),
        (failures_prescaled, 10_000),
        (prescaled_below_40, 200_000),
    ],
)
def test_a_weighted_turn_on_is_unbiased(weights, events):
    pulls, edges = [], np.linspace(10, 70, 16)
    for seed in range(12):
        rng = np.random.default_rng(seed)
        x = rng.uniform(10, 70, events)
        passed = rng.random(events) < 0.95 * special.ndtr((x - 30) / 4)
        counts = quietly(se.from_events, passed, x, edges, weights(rng, passed, x))
        fit = quietly(se.TurnOn.from_scenario, counts).sample(150, 2, seed=1, tune=300)
        found = fit.parameters()
        pulls.append((found["mean"] - [0.95, 30, 4]) / found["std"])
    assert np.all(np.abs(np.mean(pulls, axis=0)) < 3.5 / np.sqrt(12))
    assert np.all(np.abs(np.std(pulls, axis=0) - 1) < 0.7)
