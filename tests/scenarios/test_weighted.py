import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, stats

import seleff as se

from support import assert_follows, assert_ok, quietly


@given(st.integers(0, 500), st.integers(0, 500), st.floats(1e-8, 1e8))
def test_equal_weights_give_the_binomial(passed, failed, w):
    total = passed + failed
    weighted = se.Weighted(passed * w, total * w, passed * w**2, total * w**2)
    assert weighted.exact() == se.Binomial(passed, total).exact()


def test_the_posterior_is_a_ratio_of_gammas():
    rng = np.random.default_rng(1)
    half = np.array([99 / 48, (99 / 48) ** 2]) / 2  # half an event at the whole bin's scale
    passing, failing = (
        q / s * rng.gamma(s**2 / q, size=200_000) for s, q in np.array([(30, 90), (18, 9)]) + half
    )
    exact = se.Weighted(30, 48, 90, 99).exact()
    assert_follows(passing / (passing + failing), exact)
    mean = integrate.quad(exact.sf, 0, 1)[0]
    assert_allclose([exact.mean(), se.Weighted(30, 48, 90, 99).approx().mean()], mean)
    assert_allclose(integrate.quad(exact.pdf, 0, 0.6)[0], exact.cdf(0.6))


def test_an_empty_side_borrows_the_overall_scale():
    assert_allclose(se.Weighted(0, 30.5, 0, 41).exact().b, 30.5**2 / 41 + 0.5)


def test_another_prior_is_one_for_the_efficiency_itself():
    def density(x):  # 10 effective events pass at scale 3, and 36 fail at scale 1/2
        q = x / 3 / (x / 3 + 2 * (1 - x))
        return stats.beta.pdf(x, 8, 2) * stats.binom.pmf(10, 46, q)

    scenario = se.Weighted(30, 48, 90, 99, prior=se.Beta(8, 2), scales="separate")
    expected = integrate.quad(density, 0, 0.7)[0] / integrate.quad(density, 0, 1)[0]
    assert_allclose(scenario.exact().cdf(0.7), expected, rtol=1e-6)
    assert_ok(scenario.sample(seed=1))


def test_a_negative_sum_can_be_split_into_signs():
    with pytest.warns(se.SeleffWarning, match="one size and two signs"):
        scenario = se.Weighted(5, 4, 5, 6, split_sums=True)  # ROOT gives 1.25
    expected = quietly(se.SignedWeights, [5, 0], [5, 1]).exact()
    assert_allclose(scenario.exact().interval(), expected.interval())
    assert_ok(scenario.sample(seed=1))
    many = quietly(se.Weighted, -2, 98, 98, 198, split_sums=True).exact()
    assert_allclose(many.mean(), quietly(se.SignedWeights, [48, 50], [148, 50]).exact().mean())


@pytest.mark.parametrize(
    ("sums", "message"),
    [
        ((1, 0, 1, 2), "undefined"),
        ((3, 10, 5, 4), "cannot be sums of squared weights"),
        ((3, 10, 0, 4), "passing .* squares to 0"),
        ((3, 10, 4, 4), "failing .* squares to 0"),
        ((3, 10, -1, 4), "passed_sumw2 .* must not be negative"),
    ],
)
def test_impossible_sums(sums, message):
    with pytest.raises(se.InputError, match=message):
        se.Weighted(*sums)
