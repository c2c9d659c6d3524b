"""Partly pooled runs, against their limits and known truth."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

import seleff as se

from support import assert_ok, assert_recovers, draws_of

RNG = np.random.default_rng


@pytest.mark.slow
class TestDriftingRuns:
    @pytest.mark.parametrize("spread", [0, 0.2])
    def test_500_runs_of_a_million_events(self, spread):
        rng = RNG(1)
        truth, luminosity = special.expit(rng.normal(2, spread, 500)), rng.uniform(1, 3, 500)
        runs = se.Runs(rng.binomial(10**6, truth), 10**6, pooling="partial", luminosity=luminosity)
        fit = runs.sample(seed=1)
        assert_ok(fit)
        assert_recovers(fit, efficiency=np.average(truth, weights=luminosity), logit_spread=spread)

    @pytest.mark.parametrize("passed", [[9, 4, 7], [10, 10, 10], [0, 10, 5]])
    def test_3_runs_of_ten(self, passed):
        assert (
            assert_ok(se.Runs(passed, 10, pooling="partial").sample(seed=1)).agreement
            == "not tested"
        )

    def test_large_runs_that_differ_keep_their_own_binomials(self):
        passed = np.array([5, 7, 9]) * 10**5
        fit = se.Runs(passed, 10**6, pooling="partial", luminosity=[1, 1, 2]).sample(seed=1)
        assert fit.check(against=se.Mixture(passed, 10**6, cross_sections=[1, 1, 2])).ok
        assert_allclose(draws_of(fit, "spread").mean(), np.std([0.5, 0.7, 0.9, 0.9]), rtol=1e-3)
