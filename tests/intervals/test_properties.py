import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

import seleff as se
from seleff.intervals.methods import METHODS

ESTIMATORS = ["mle", "mean", "median", "mode", "intrinsic", "intrinsic-approx"]
LOWEST_LOSS = ["intrinsic", "intrinsic-approx", "l1"]

totals = st.integers(0, 30) | st.integers(0, 10**5)
counts = totals.flatmap(lambda n: st.tuples(st.integers(0, n), st.just(n)))
levels = st.floats(0.05, 0.9999) | st.just(1 - 1e-7)


@pytest.mark.parametrize("method", METHODS)
@given(counts, levels)
@settings(max_examples=25)
def test_ordered_and_mirrored(method, pair, level):
    k, n = pair
    low, high = se.interval([k, n - k], n, method, level)
    assert 0 <= low[0] <= high[0] <= 1
    assert_allclose([low[0], high[0]], [1 - high[1], 1 - low[1]], atol=1e-8)


@pytest.mark.parametrize("method", ["central", "shortest", *LOWEST_LOSS])
@given(counts, levels, st.sampled_from([(0.5, 0.5), (1, 1), (1.01, 7), (30, 2)]))
@settings(max_examples=25)
def test_credible_intervals_hold_their_level(method, pair, level, prior):
    k, n = pair
    prior = (0.5, 0.5) if method == "intrinsic-approx" else prior
    low, high = se.interval(k, n, method, level, se.Beta(*prior))
    posterior = stats.beta(k + prior[0], n - k + prior[1])
    # Next to 1 a single step between floats can hold more than the whole tail.
    least, most = (posterior.cdf(low) + posterior.sf(high + step) for step in (3e-16, -3e-16))
    assert least * (1 - 1e-6) <= 1 - level <= most * (1 + 1e-6)


@pytest.mark.parametrize("method", LOWEST_LOSS)
@given(counts, st.floats(0.05, 0.999))
@settings(max_examples=20)
def test_lowest_loss_intervals_are_level_sets(method, pair, level):
    low, high = se.interval(*pair, method, level)
    at_low, at_high = se.expected_loss([low, high], *pair, method)
    if low > 0 and high < 1:
        assert_allclose(at_low, at_high, rtol=1e-5)
    else:
        assert at_low <= at_high + 1e-9 if low == 0 else at_high <= at_low + 1e-9
    if method == "intrinsic":
        assert low <= se.estimate(*pair) <= high


@pytest.mark.parametrize("level", [0.01, 0.68, 0.95, 1 - 1e-7])
def test_the_quick_solvers_agree_with_general_ones(level):
    n = np.repeat(np.r_[np.arange(1, 25), 300, 10**5], 25)
    k = np.minimum(np.tile(np.arange(25), 26), n)
    posterior = se.Binomial(k, n).exact()
    for method in ("central", "shortest"):
        found, expected = se.interval(k, n, method, level), posterior.interval(level, method)
        assert_allclose(found, expected, rtol=1e-6, atol=1e-10)
    low = se.interval(k, n, "mid-p", level)[0][k > 0]
    tail = stats.binom(n[k > 0], low)
    assert_allclose(tail.sf(k[k > 0]) + tail.pmf(k[k > 0]) / 2, (1 - level) / 2, rtol=1e-8)


def test_faults_met_in_other_libraries():
    assert_allclose(se.interval(10, 10, "clopper-pearson", 0.95), [0.69150, 1], atol=5e-6)
    assert_allclose(se.interval(0, 10, "clopper-pearson"), [0, 0.16815], atol=5e-6)
    assert_allclose(se.interval(0, 1000, "clopper-pearson", 1 - 1e-7), [0, 0.01667072], atol=5e-9)
    assert se.interval(0, 10, "arcsine", 0.999)[0] == 0  # not folded back


@pytest.mark.parametrize("method", METHODS)
def test_shapes_and_types_do_not_matter(method):
    expected = se.interval(91, 100, method)
    assert all(isinstance(end, np.float64) for end in expected)
    for dtype in (np.int8, np.uint8, np.uint64, np.float32):
        low, high = se.interval(np.array([[91, 0]] * 2, dtype), np.array([100, 0], dtype), method)
        assert low.shape == (2, 2)
        assert_allclose([low[1, 0], high[1, 0]], expected, rtol=1e-12)
        assert 0 <= low[0, 1] < high[0, 1] <= 1
    assert se.interval([], [], method)[0].shape == (0,)


def test_many_bins_give_what_few_do():
    k = np.arange(40_000) % 101
    assert_array_equal(np.array(se.interval(k, 100))[:, -101:], se.interval(k[-101:], 100))


@pytest.mark.parametrize("method", [m for m in METHODS if m != "l1"])
def test_huge_totals_keep_their_relative_precision(method):
    # Three events are a Poisson count long before 10^12, and half of them a Gaussian.
    assert_allclose(
        np.multiply(se.interval(3, 10**12, method), 1e4), se.interval(3, 10**8, method), rtol=1e-6
    )
    low, high = se.interval(5 * 10**11, 10**12, method)
    assert_allclose([0.5 - low, high - 0.5], 0.5e-6, rtol=1e-4)


def test_poisson_limits():
    tail = special.ndtr(-1)
    expected = special.gammaincinv([3, 4], [tail, 1 - tail])
    assert_allclose(np.multiply(se.interval(3, 10**12, "clopper-pearson"), 1e12), expected, 1e-9)


@pytest.mark.parametrize("method", ["wald", "agresti-coull", "mid-p", "central", "arcsine"])
def test_a_one_sided_limit_is_an_end_of_the_wider_interval(method):
    low, high = se.interval([0, 3, 10], 10, method, 0.9)
    assert_allclose(se.interval([0, 3, 10], 10, method, 0.95, side="upper"), [[0] * 3, high])
    assert_allclose(se.interval([0, 3, 10], 10, method, 0.95, side="lower"), [low, [1] * 3])


@pytest.mark.parametrize("method", ["central", "shortest"])
def test_any_prior(method):
    found = se.interval([3, 9], 10, method, prior=lambda x: x * (1 - x) ** 2)
    assert_allclose(found, se.interval([3, 9], 10, method, prior=se.Beta(2, 3)), atol=1e-7)


def test_estimators():
    found = [se.estimate(3, 10, method) for method in ESTIMATORS[:4]]
    assert_allclose(found, [0.3, 3.5 / 11, stats.beta(3.5, 7.5).median(), 2.5 / 9])
    assert_allclose(
        [se.estimate(0, 0, m) for m in ESTIMATORS], [np.nan, 0.5, 0.5, np.nan, 0.5, 0.5]
    )
    assert_allclose(se.estimate(3, 10, "mode", prior=lambda x: 1), 0.3, atol=1e-6)
    assert_allclose(se.estimate(3, 10**12) * 1e4, se.estimate(3, 10**8), rtol=1e-6)


@pytest.mark.parametrize("method", ["clopper-pearson", "feldman-cousins"])
@given(st.integers(0, 300), st.floats(0.1, 0.999))
@settings(max_examples=15)
def test_never_undercover(method, n, level):
    ends = np.ravel(se.interval(np.arange(n + 1), n, method, level))
    just_outside = np.clip(np.r_[ends - 1e-9, ends + 1e-9], 0, 1)
    assert se.coverage(n, just_outside, method, level).min() >= level - 1e-9


@pytest.mark.parametrize("n", [0, 7, 5000])
def test_coverage_and_width_are_the_binomial_sums(n):
    x, k = np.array([0, 0.001, 0.31, 1])[:, None], np.arange(n + 1)
    low, high = se.interval(k, n, "wilson", 0.9)
    mass = stats.binom.pmf(k, n, x)
    assert_allclose(
        se.coverage(n, x[:, 0], "wilson", 0.9), (mass * ((low <= x) & (x <= high))).sum(1)
    )
    assert_allclose(se.expected_width(n, x[:, 0], "wilson", 0.9), mass @ (high - low))


def test_mean_coverage():
    # A credible interval covers as stated when the truth is drawn from its prior.
    assert_allclose(se.mean_coverage([1, 40], "shortest", 0.9, "uniform"), 0.9)
    grid = (np.arange(20_000) + 0.5) / 20_000
    assert_allclose(se.mean_coverage(9, "wald"), se.coverage([[9]], grid, "wald").mean(), atol=1e-4)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: se.interval(3, 10, level=95), "level=0.95"),
        (lambda: se.interval(3, 10, "clopper_pearson"), "did you mean 'clopper-pearson'"),
        (lambda: se.interval(3, 10, "shortest", side="upper"), "no one-sided"),
        (lambda: se.interval(3, 10, "wilson", prior="uniform"), "takes no prior"),
        (lambda: se.interval(3, 10, "intrinsic", prior=lambda x: x), "needs a Beta"),
        (lambda: se.interval(3, 10**9, "l1"), "limit of the l1"),
        (lambda: se.coverage(10**9, 0.5), "limit for the exact coverage"),
        (lambda: se.coverage(10, 1.5), "between 0 and 1"),
        (lambda: se.estimate(11, 10), "above total"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(se.InputError, match=message):
        call()


def test_the_approximate_loss_holds_under_the_reference_prior_alone():
    for function in (se.interval, se.estimate, lambda *a, **k: se.expected_loss(0.5, *a, **k)):
        with pytest.raises(se.InputError, match="takes no prior"):
            function(5, 10, "intrinsic-approx", prior=se.Beta(90, 10))
