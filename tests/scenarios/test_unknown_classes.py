"""Classes that cannot be told apart, against closed forms and known truth."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import seleff as se

from support import assert_ok, assert_recovers, draws_of

RNG = np.random.default_rng


@pytest.mark.slow
class TestUnknownClasses:
    def test_only_the_overall_efficiency_is_measured(self):
        fit = se.UnknownClasses(600_000, 10**6, [0.7, 0.3]).sample(seed=1)
        assert fit.exact() == se.Binomial(600_000, 10**6).exact()
        assert "not measured" in str(assert_ok(fit))
        each = draws_of(fit, "class_efficiency")
        assert_allclose(each @ [0.7, 0.3], draws_of(fit, "efficiency"))
        assert each.std(axis=0).min() > 0.1

    def test_the_likelihood_is_the_papers_sum(self):
        p, e, passed, total = 0.7, (0.8, 0.3), 4, 6
        n, k = np.ogrid[: total + 1, : passed + 1]
        pmf = stats.binom.pmf
        summed = np.sum(pmf(n, total, p) * pmf(k, n, e[0]) * pmf(passed - k, total - n, e[1]))
        pins = [se.Beta(1e9 * x, 1e9 * (1 - x)) for x in e]
        fit = se.UnknownClasses(passed, total, [p, 1 - p], class_priors=pins).sample(50, seed=1)
        assert_allclose(fit.idata["log_likelihood"]["passed"], np.log(summed), atol=1e-3)

    def test_pinning_all_but_one_measures_it(self):
        passed = RNG(1).binomial(10**6, 0.7 * 0.8 + 0.3 * 0.45)
        fit = se.UnknownClasses(
            passed, 10**6, [0.7, 0.3], class_priors=[se.Beta(8e4, 2e4), None]
        ).sample(seed=1)
        assert "class 1 is measured" in str(assert_ok(fit))
        assert_recovers(fit, class_efficiency=[0.8, 0.45])
        assert draws_of(fit, "class_efficiency")[:, 1].std() < 0.005

    def test_several_loose_classes(self):
        fit = se.UnknownClasses(5000, 10_000, [0.5, 0.3, 0.2], class_priors=[None] * 3).sample(
            seed=1
        )
        assert "not measured" in str(assert_ok(fit))
        prior = RNG(1).random((400_000, 3))
        on_the_ridge = prior[np.abs(prior @ [0.5, 0.3, 0.2] - 0.5) < 0.008]
        assert_allclose(
            draws_of(fit, "class_efficiency", 1).std(axis=0), on_the_ridge.std(axis=0), rtol=0.06
        )
