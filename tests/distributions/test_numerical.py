import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, stats

import seleff as se

from support import assert_follows

Q = np.array([1e-5, 0.025, 0.5, 0.975])
JEFFREYS = se.Density(lambda x: (x * (1 - x)) ** -0.5)
TWO_PEAKS = se.BetaMixture([se.Beta(90, 10), se.Beta(2, 5)], [3, 1])


def two_peaks(x):
    return 0.75 * stats.beta.pdf(x, 90, 10) + 0.25 * stats.beta.pdf(x, 2, 5)


@given(st.integers(0, 10**6), st.floats(0, 1))
def test_a_numerical_prior_gives_the_conjugate_posterior(total, fraction):
    passed = round(total * fraction)
    ours, exact = JEFFREYS.update(passed, total), stats.beta(passed + 0.5, total - passed + 0.5)
    assert_allclose(ours.cdf(exact.ppf(Q)), Q, atol=1e-7)
    assert_allclose([ours.mean(), ours.std()], [exact.mean(), exact.std()], rtol=1e-7)
    assert_allclose(ours.pdf(exact.median()), exact.pdf(exact.median()), rtol=1e-6)


@pytest.mark.parametrize("prior", [TWO_PEAKS, se.Density(two_peaks)], ids=["mixture", "density"])
def test_posterior_of_a_two_peaked_prior_matches_scipy_quadrature(prior):
    def mass(upto, power=0):
        return integrate.quad(lambda x: two_peaks(x) * x ** (7 + power) * (1 - x) ** 3, 0, upto)[0]

    posterior = prior.update([7, 7], [10, 10])[1]
    assert_allclose(posterior.mean(), mass(1, 1) / mass(1), rtol=1e-7)
    assert_allclose(posterior.var(), mass(1, 2) / mass(1) - (mass(1, 1) / mass(1)) ** 2, rtol=1e-6)
    assert_allclose([mass(x) / mass(1) for x in posterior.ppf(Q)], Q, atol=1e-7)
    assert_follows(posterior.rvs(20_000, random_state=1), posterior)


def test_a_bounded_prior_truncates_the_posterior():
    posterior = se.Density(lambda x: (x > 0.2123) & (x < 0.6)).update(3, 100)
    free = stats.beta(4, 98)
    expected = free.isf(free.sf(0.2123) * (1 - Q))
    assert_allclose(posterior.ppf(Q), expected, atol=1e-8)
    assert_allclose(posterior.support(), (0.2123, 0.6), atol=1e-8)
    assert posterior.pdf(0.2) == posterior.cdf(0.2) == posterior.sf(0.7) == 0


def test_data_far_in_the_priors_tail():
    posterior = se.Density(stats.beta(900, 100).pdf).update(70_000, 100_000)
    assert_allclose(posterior.ppf(Q), stats.beta(70_900, 30_100).ppf(Q), atol=1e-8)


def test_a_density_written_for_one_number():
    assert_allclose(se.Density(lambda x: 1 if x < 0.5 else 3).cdf(0.5), 0.25, atol=1e-8)


@pytest.mark.parametrize(
    ("pdf", "message"),
    [
        (lambda x: x - 0.5, "not negative"),
        (lambda x: 0 * x, "zero everywhere"),
        (lambda x: 1 / x, "cannot be normalised"),
        (lambda x: np.nan * x, "finite"),
    ],
)
def test_bad_densities(pdf, message):
    with pytest.raises(se.InputError, match=message):
        se.Density(pdf)


@pytest.mark.parametrize("d", [se.Beta([3.5, 0.5], 7.5), JEFFREYS.update([3, 0], [10, 7])])
def test_shortest_interval_has_equal_density_or_touches_an_end(d):
    low, high = d.interval(0.9, "shortest")
    exact = stats.beta([3.5, 0.5], 7.5)
    assert_allclose(exact.cdf(high) - exact.cdf(low), 0.9, atol=1e-8)
    assert_allclose(exact.pdf(low)[0], exact.pdf(high)[0], rtol=1e-6)
    assert low[1] == 0
