import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, stats

import seleff as se


@pytest.mark.parametrize(("a", "b"), [(0.5, 0.5), (3.5, 7.5), (1, 50), (3.5, 1e9), (4e6, 6e6)])
def test_agrees_with_scipy(a, b):
    ours, theirs = se.Beta(a, b), stats.beta(a, b)
    x = theirs.ppf([0.01, 0.3, 0.9])
    for name in ("mean", "var", "std", "median"):
        assert_allclose(getattr(ours, name)(), getattr(theirs, name)(), rtol=1e-12)
    for name in ("pdf", "cdf", "sf"):
        assert_allclose(getattr(ours, name)(x), getattr(theirs, name)(x), rtol=1e-8)
    assert_allclose(ours.interval(0.9), theirs.interval(0.9), rtol=1e-9)
    assert_allclose(ours.skewness(), theirs.stats("s"), atol=1e-12)


@pytest.mark.parametrize(
    ("a", "b", "mode"),
    [(3, 5, 1 / 3), (1, 4, 0), (0.5, 9, 0), (4, 1, 1), (1, 1, np.nan), (0.5, 0.5, np.nan)],
)
def test_mode(a, b, mode):
    assert_allclose(se.Beta(a, b).mode(), mode)


@pytest.mark.parametrize(("a", "b", "t"), [(3.5, 7.5, 2), (0.5, 0.5, 200), (300, 700, 40)])
def test_characteristic_function_is_the_confluent_hypergeometric(a, b, t):
    expected = complex(mpmath.hyp1f1(a, a + b, 1j * t))
    assert_allclose(se.Beta(a, b).characteristic_function(t), expected, atol=1e-10)


def test_the_papers_characteristic_function_belongs_to_exp_ixt():
    beta = se.Beta(3.5, 7.5)

    def average(factor):
        return integrate.quad(lambda x: beta.pdf(x) * np.exp(factor * x), 0, 1, complex_func=True)[
            0
        ]

    assert_allclose(beta.characteristic_function(2), average(2j))
    assert abs(beta.characteristic_function(2) - average(-2 * np.pi * 2j)) > 0.5


@given(st.floats(0.001, 0.999), st.floats(1e-6, 0.99))
def test_from_mean_and_variance_has_them(mean, fraction):
    variance = fraction * mean * (1 - mean)
    beta = se.Beta.from_mean_variance(mean, variance)
    assert_allclose(stats.beta(beta.a, beta.b).stats(), (mean, variance), rtol=1e-9)


@given(st.sampled_from([0, 1e-3, 0.3, 0.5, 1]), st.floats(1e-12, 0.08))
def test_from_mode_and_variance_has_them(mode, variance):
    beta = se.Beta.from_mode_variance(mode, variance)
    assert_allclose((beta.a - 1) / (beta.a + beta.b - 2), mode, atol=1e-9)
    assert_allclose(stats.beta(beta.a, beta.b).var(), variance, rtol=1e-9)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: se.Beta([1, -2], 1), r"bin 1: Beta's a \(-2\) must be above zero"),
        (lambda: se.Beta([1, 2], [1, 2, 3]), "shapes do not fit"),
        (lambda: se.Beta.from_mean_variance(0.999, 0.01), "from_mode_variance"),
        (lambda: se.Beta.from_mode_variance(1, 0.1), "below 1/12"),
        (lambda: se.Beta(1, 1).interval(95), "level=0.95"),
        (lambda: se.Beta(1, 1).interval(0.9, "shortes"), "did you mean 'shortest'"),
    ],
)
def test_bad_input(build, message):
    with pytest.raises(se.InputError, match=message):
        build()
