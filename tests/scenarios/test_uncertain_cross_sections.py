"""A mixture whose weights are uncertain, against its limits and known truth."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import seleff as se

from support import assert_follows, assert_ok, assert_recovers, draws_of

RNG = np.random.default_rng


class TestUncertainCrossSections:
    def mixture(self, doubt, passed=(18, 3), total=(26, 10)):
        return se.Mixture(passed, total, cross_sections=[0.7, 0.3], relative_uncertainty=doubt)

    def test_returns_to_the_papers_answer(self):
        certain = self.mixture(0)
        assert_allclose(certain.approx().a, 25.44, atol=0.005)
        assert_allclose(self.mixture(1e-6).approx().a, certain.approx().a)
        assert self.mixture(1e-6).sample(seed=1).check(against=certain).ok
        with pytest.raises(se.NoExactAnswerError):
            self.mixture(0.1).exact()

    def test_with_known_efficiencies_the_result_is_logit_normal(self):
        fit = self.mixture([0.1, 0.5], [10**9, 0], 10**9).sample(seed=1)
        assert_ok(fit)
        first, second = np.log1p([0.01, 0.25])
        expected = stats.norm(np.log(7 / 3) + (second - first) / 2, np.sqrt(first + second))
        assert_follows(special.logit(draws_of(fit, "efficiency")), expected)

    def test_recovers_the_truth(self):
        passed = RNG(1).binomial(10**5, [0.7, 0.2])
        assert_recovers(
            self.mixture(0.2, passed, 10**5).sample(seed=1), efficiency=0.7 * 0.6 + 0.2 * 0.4
        )
