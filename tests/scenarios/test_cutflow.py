"""A cutflow against closed forms and known truth."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import seleff as se

from support import assert_ok, assert_recovers

RNG = np.random.default_rng


class TestCutflow:
    @given(st.lists(st.integers(0, 10**6), min_size=2, max_size=12))
    def test_overall_is_the_binomial_of_last_and_first(self, counts):
        counts = sorted(counts, reverse=True)
        assert se.Cutflow(counts).exact() == se.Binomial(counts[-1], counts[0]).exact()

    @pytest.mark.parametrize("counts", [[30, 21, 21, 4, 0], [10] * 5, [10**9] * 3 + [0] * 2])
    def test_the_joint_posterior_is_a_dirichlet(self, counts):
        fit = se.Cutflow(counts).sample(seed=1)
        assert assert_ok(fit).agreement == "agrees"
        if counts[0] == 30:
            cells = stats.dirichlet(np.r_[-np.diff(counts) + 0.5 / 4, counts[-1] + 0.5])
            later = np.triu(np.ones((4, 5)), k=1)
            assert_allclose(
                fit.covariance("cumulative_efficiency"),
                later @ cells.cov() @ later.T,
                rtol=0.15,
                atol=1e-4,
            )
            assert np.abs(fit.correlation("step_efficiency") - np.eye(4)).max() < 0.1

    def test_weights_that_change_along_the_cuts(self):
        rng = RNG(1)
        w = rng.lognormal(size=40_000)
        first, second = rng.random(len(w)) < np.where(w > 1, 0.4, 0.9), rng.random(len(w)) < 0.5
        kept = [w, w[first], w[first & second]]
        fit = se.Cutflow([v.sum() for v in kept], [v @ v for v in kept]).sample(seed=1)
        assert assert_ok(fit).agreement == "agrees"
        heavy = stats.norm.cdf(1)  # the share of the weight that events above 1 carry
        assert_recovers(fit, step_efficiency=[0.4 * heavy + 0.9 * (1 - heavy), 0.5])

    @pytest.mark.parametrize("idle", [0, 1, 5])
    def test_one_weighted_cut_is_weighted_however_many_remove_nothing(self, idle):
        found, expected = (
            se.Cutflow([48] * idle + [48, 30], [99] * idle + [99, 90]).exact(),
            se.Weighted(30, 48, 90, 99).exact(),
        )
        assert_allclose(found.interval(0.99), expected.interval(0.99), rtol=1e-6)

    @pytest.mark.parametrize(
        ("counts", "message"),
        [
            ([10, 5, 7], "step 'c' rises"),
            ([10, 5.5, 1], "step 'b' is not a whole number"),
            ([5, 1], "3 names"),
        ],
    )
    def test_refusals_name_the_step(self, counts, message):
        with pytest.raises(se.InputError, match=message):
            se.Cutflow(counts, steps=["a", "b", "c"])
