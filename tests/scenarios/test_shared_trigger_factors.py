"""A trigger whose bins share a factor, against its limits and known truth."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import seleff as se

from support import assert_ok, assert_recovers, draws_of

RNG = np.random.default_rng


@pytest.mark.slow
class TestSharedTriggerFactors:
    def test_covariance_between_bins(self):
        passed = np.array([120, 450, 570])
        x, b = stats.beta(passed + 0.5, 600.5 - passed), stats.beta(80.5, 20.5)
        expected = np.outer(x.mean(), x.mean()) * b.var() + np.diag(x.var() * b.moment(2))
        trigger = se.Trigger((passed, 600), (80, 100), shared="b")
        fit = trigger.sample(seed=1)
        assert assert_ok(fit).agreement == "agrees"
        assert_allclose(fit.covariance(), expected, rtol=0.15)
        assert_recovers(fit, efficiency=0.8 * passed / 600)
        with pytest.raises(se.InputError, match="lose the correlation"):
            trigger.sample(method="direct")

    def test_a_limit_that_binds_in_one_bin_moves_the_others(self):
        rng, passed = RNG(1), np.array([50, 450, 580])
        x, b, c = (
            rng.beta(passed + 0.5, 600.5 - passed, (10**5, 3)),
            rng.beta(80.5, 20.5, (10**5, 1)),
            rng.beta(16, 4, (10**5, 1)),
        )
        allowed = (x * b / c + b - x * b <= 1).all(axis=1)
        fit = se.Trigger(
            (passed, 600), (80, 100), se.Beta(16, 4), shared=["b", "b_given_a"]
        ).sample(seed=1)
        assert assert_ok(fit).agreement == "not tested"
        assert (
            stats.ks_2samp(draws_of(fit, "efficiency")[:, 0], (x * b / c)[allowed, 0]).pvalue > 1e-3
        )
