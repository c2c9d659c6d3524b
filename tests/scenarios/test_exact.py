"""`exact()` against numbers from elsewhere, identities, and simulation."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

import seleff as se

from reference_posteriors import CASES, PROBABILITIES
from support import assert_follows, quietly

counts = st.integers(0, 3000).flatmap(lambda n: st.tuples(st.integers(0, n), st.just(n)))


@pytest.mark.parametrize("name", CASES)
def test_reference_posteriors(name):
    kind, arguments, tolerance, mean, std, kept, quantiles = CASES[name]
    d = quietly(kind, **arguments).exact()
    found = [d.mean(), d.std(), d.kept, *d.ppf(PROBABILITIES)]
    assert_allclose(found, [mean, std, kept, *quantiles], rtol=0, atol=tolerance)
    assert np.array_equal(quietly(kind, **arguments).exact().ppf(PROBABILITIES), found[3:])


def test_closed_forms():
    assert se.Binomial(3, 10).exact() == se.Beta(3.5, 7.5)
    assert se.Binomial(3, 10, "uniform").exact() == se.Beta(4, 8)
    assert se.Binomial([3, 4], 10, se.Beta([1, 2], 5)).exact() == se.Beta([4, 6], [12, 11])
    assert se.NegativeBinomial(5, 40).exact() == se.Beta(5, 35.5)


@given(st.lists(counts, min_size=1, max_size=5))
def test_runs_equal_updating_run_by_run(runs):
    earlier = "jeffreys"
    for passed, total in runs:
        earlier = quietly(se.Binomial, passed, total, prior=earlier)
    assert quietly(se.Runs, *zip(*runs, strict=True)).exact() == earlier.exact()


def test_the_papers_weights_are_shares_not_weights_per_event():
    shares = se.Mixture([18, 3], [26, 10], cross_sections=[0.7, 0.3]).approx()
    per_event = se.Mixture([18, 3], [26, 10], event_weights=[0.7, 0.3]).approx()
    assert_allclose([shares.a, shares.b], [25.44, 18.80], atol=0.005)
    assert_allclose([per_event.a, per_event.b], [23.72, 13.74], atol=0.005)


def test_the_papers_approximation_fails_for_few_signed_events():
    scenario = se.SignedWeights([3, 2], [40, 15])
    assert_allclose(scenario.exact().interval(), [0.023, 0.149], atol=5e-4)
    assert_allclose(scenario.approx().interval(), [0.00001, 0.085], atol=5e-4)


def test_mixture_shares_follow_the_events_in_each_bin():
    total = np.array([[30, 10], [5, 15]])
    by_default = se.Mixture(0, total, cross_sections=[4, 2])
    assert_allclose(by_default.shares, [[3 / 3.5, 1 / 2.5], [0.5 / 3.5, 1.5 / 2.5]])
    stated = se.Mixture(0, total, cross_sections=[4, 2], generated=[400, 20])
    assert_allclose(stated.shares[0], [0.3 / 0.8, 0.1 / 1.6])


@pytest.mark.slow
@pytest.mark.parametrize("most", [10, 1000])
def test_fifty_samples_over_ten_decades(most):
    rng = np.random.default_rng(most)
    total = rng.integers(1, most, 50)
    passed = rng.binomial(total, rng.beta(0.3, 0.3, 50))
    weights = np.logspace(0, -10, 50)
    d = se.Mixture(passed, total, cross_sections=weights).exact()
    parts, shares = stats.beta(passed + 0.5, total - passed + 0.5), weights / weights.sum()
    assert_allclose([d.mean(), d.var()], [shares @ parts.mean(), shares**2 @ parts.var()], 1e-7)
    assert_follows(parts.rvs((200_000, 50), rng) @ shares, d)


def test_mean_of_two_uniforms_is_a_triangle():
    d = se.Mixture([1, 1], [1, 1], event_weights=[1, 1], prior=se.Density(lambda x: 1)).exact()
    # Each is Beta(2, 1); their mean has the CDF (2 z)^4 / 6 below one half.
    z = np.array([0.01, 0.2, 0.5])
    assert_allclose(d.cdf(z), (2 * z) ** 4 / 6, rtol=1e-5)


@pytest.mark.parametrize("passed", [(10, 41), (0, 70)])
def test_signed_weights_when_truncation_keeps_almost_nothing(passed):
    plus, minus = (
        stats.beta(k + 0.5, n - k + 0.5) for k, n in zip(passed, (1000, 100), strict=True)
    )

    def above(z):
        return integrate.quad(
            lambda y: minus.pdf(y) * plus.sf(0.9 * z + 0.1 * y), 0, 1, epsabs=0, points=[0.2, 0.4]
        )[0]

    with pytest.warns(se.SeleffWarning, match="more is subtracted than there is"):
        d = se.SignedWeights(passed, (1000, 100)).exact()
    assert d.kept < 2e-6
    assert_allclose(d.kept, above(0), rtol=1e-6)
    assert_allclose([1 - above(z) / above(0) for z in d.ppf(PROBABILITIES)], PROBABILITIES, 1e-5)


def assert_has_the_moments_of_its_samples(passed, total, shares):
    shares = np.divide(shares, np.sum(shares))
    samples = stats.beta(np.add(passed, 0.5), np.subtract(total, passed) + 0.5)
    d, std = (
        quietly(se.Mixture, passed, total, cross_sections=shares).exact(),
        np.sqrt(shares**2 @ samples.var()),
    )
    assert_allclose([d.mean(), d.std()], [shares @ samples.mean(), std], rtol=0, atol=1e-5 * std)


@pytest.mark.parametrize(
    "case",
    [
        ([10**6, 0, 0, 7, 4975], [10**6, 10**4, 1000, 10**4, 10**5], [4.7, 2.7, 0.6, 1.2, 35.9]),
        ([0, 0, 10**5], [10**5, 10**4, 10**5], [55.9, 0.6, 0.2]),
        ([281_305, 1, 1], [10**6, 10**6, 1000], [1.5, 8, 3.6]),
    ],
)
def test_a_mixture_keeps_the_steep_tails_of_large_samples(case):
    assert_has_the_moments_of_its_samples(*case)


@given(
    st.lists(
        st.tuples(st.sampled_from([0, 1e-4, 0.3, 1]), st.integers(1, 7), st.floats(0.1, 100)),
        min_size=3,
        max_size=5,
    )
)
@settings(max_examples=20)
def test_any_mixture_has_the_moments_of_its_samples(samples):
    efficiency, decades, shares = np.transpose(samples)
    assert_has_the_moments_of_its_samples(np.rint(efficiency * 10**decades), 10**decades, shares)


@pytest.mark.parametrize("bounds", [(0.76, 0.10), (0.696, 0.214), (0.5, 0.5), (0.2, 0.4)])
@pytest.mark.parametrize(
    "build",
    [
        lambda prior: se.SignedWeights([5, 0], [6, 0], prior),
        lambda prior: se.Trigger(se.Binomial(5, 6, prior), 1, 1),
        lambda prior: se.Mixture(
            [[5, 1], [0, 1]], [[6, 2], [0, 2]], event_weights=[1, 1], prior=prior
        ),
    ],
    ids=["SignedWeights", "Trigger", "Mixture"],
)
def test_a_combination_of_one_input_keeps_the_bounds_of_its_prior(build, bounds):
    prior, other = stats.uniform(*bounds), se.Binomial(900, 1000)
    scenario, plain = build(prior), se.Binomial(5, 6, prior)
    first = (0,) * len(scenario.bin_shape)
    d = scenario.exact()[first]
    assert_allclose(d.support(), prior.support(), atol=1e-6)
    assert_allclose(d.interval(0.68, "shortest"), plain.exact().interval(0.68, "shortest"), 1e-5)
    if not first:
        ratios = (se.ScaleFactor(one, other).exact().interval() for one in (scenario, plain))
        assert_allclose(*ratios, rtol=1e-5)


def test_a_posterior_beyond_a_numerical_priors_table_says_so():
    for total, prior in (
        (10**4, stats.norm(0.95, 0.005)),
        (10**6, se.SignedWeights([900, 90], [1000, 100])),
    ):
        scenario = quietly(se.Binomial, 5000, total, prior)
        with pytest.warns(se.SeleffWarning, match="beyond the prior's table"):
            scenario.exact()
    # Ten of the prior's standard deviations are well within it.
    x, d = (
        np.linspace(0.8, 0.9, 20_001),
        quietly(se.Binomial, 85_000, 10**5, stats.norm(0.9, 0.005)).exact(),
    )
    weights = stats.norm.pdf(x, 0.9, 0.005) * stats.binom.pmf(85_000, 10**5, x)
    assert_allclose(d.mean(), np.average(x, weights=weights), rtol=1e-7)


def above(beta, x):
    """Its sf, as the mirrored CDF, which SciPy evaluates far sooner."""
    return special.betainc(*beta.args[::-1], np.clip(1 - x, 0, 1))


def test_trigger_when_truncation_keeps_almost_nothing():
    x, b, c = stats.beta(45.5, 15.5), stats.beta(800.5, 200.5), stats.beta(108.5, 92.5)
    grid = (np.arange(1500) + 0.5) / 1500
    gx, gb = np.meshgrid(grid, 0.7 + 0.2 * grid)
    weight = x.pdf(gx) * b.pdf(gb) * 0.2 / 1500**2
    least_c = gx * gb / (1 - gb * (1 - gx))
    d = quietly(se.Trigger, (45, 60), (800, 1000), (108, 200)).exact()
    kept = np.sum(weight * above(c, least_c))
    assert d.kept < 2e-6
    assert_allclose(d.kept, kept, rtol=1e-4)
    below = np.sum(weight * above(c, np.maximum(least_c, gx * gb / d.median())))
    assert_allclose(below / kept, 0.5, atol=2e-4)


@pytest.mark.slow
@pytest.mark.parametrize("x", [(45, 60), (60, 60), (1, 12), (9000, 10_000)])
@pytest.mark.parametrize(
    ("b", "c"), [((800, 1000), (170, 200)), ((8, 10), (9, 10)), ((300, 300), (75, 80))]
)
def test_trigger_where_the_limit_binds_in_part(x, b, c):
    """P(B|A) through its CDF, and the other two on a grid of their quantiles."""
    z = np.linspace(-6, 6, 700)
    first, second, third = (stats.beta(k + 0.5, n - k + 0.5) for k, n in (x, b, c))
    gx, gb = first.ppf(stats.norm.cdf(z)), second.ppf(stats.norm.cdf(z))[:, None]
    weight = np.outer(*[stats.norm.pdf(z) * (z[1] - z[0])] * 2)
    least_c = gx * gb / (1 - gb * (1 - gx))
    d = quietly(se.Trigger, x, b, c).exact()
    kept = np.sum(weight * above(third, least_c))
    assert_allclose(d.kept, kept, rtol=2e-5)
    below = np.sum(weight * above(third, np.maximum(least_c, gx * gb / d.median())))
    assert_allclose(below / kept, 0.5, atol=2e-5)


@pytest.mark.parametrize("fixed", list(itertools.product([False, True], repeat=3))[:-1])
@pytest.mark.parametrize("pairs", [[(50, 100), (90, 100), (16, 19)], [(10, 10), (3, 10), (2, 4)]])
def test_trigger_with_any_factors_fixed_follows_simulation(fixed, pairs):
    rng = np.random.default_rng(3)
    betas = [stats.beta(k + 0.5, n - k + 0.5) for k, n in pairs]
    given = [d.mean() if f else pair for f, d, pair in zip(fixed, betas, pairs, strict=True)]
    x, b, c = (
        np.full(300_000, d.mean()) if f else d.rvs(300_000, rng)
        for f, d in zip(fixed, betas, strict=True)
    )
    allowed = x * b / c + b - x * b <= 1
    d = se.Trigger(*given).exact()
    assert_allclose(d.kept, allowed.mean(), atol=4.5 * 0.5 / np.sqrt(300_000))
    assert_follows((x * b / c)[allowed], d)


@given(counts, counts)
@settings(max_examples=25)
def test_signed_weights_mirror_when_passed_and_failed_swap(one, other):
    (k_minus, n_minus), (k_plus, n_plus) = sorted([one, other], key=lambda pair: pair[1])
    passed, total = np.array([k_plus, k_minus]), np.array([n_plus + 1, n_minus])
    d, mirror = (quietly(se.SignedWeights, k, total).exact() for k in (passed, total - passed))
    assert_allclose(d.ppf([0.1, 0.9]), 1 - mirror.ppf([0.9, 0.1]), atol=1e-5 * d.std() + 1e-12)
    assert_allclose(d.kept, mirror.kept, rtol=1e-5)


@given(counts)
@settings(max_examples=15)
def test_composite_scenarios_reduce_to_the_binomial(pair):
    k, n = pair
    expected = stats.beta(k + 0.5, n - k + 0.5).ppf(PROBABILITIES)
    for scenario in (
        se.SignedWeights([k, 0], [n, 0]),
        se.Mixture([k, 3], [n, 7], event_weights=[2, 0]),
        se.Trigger((k, n), 1.0, 1.0),
    ):
        assert_allclose(scenario.exact().ppf(PROBABILITIES), expected, rtol=1e-4)


def test_variance_shares():
    mixture = se.Mixture([18, 3], [26, 10], cross_sections=[0.7, 0.3])
    parts = np.array([0.49 * stats.beta(18.5, 8.5).var(), 0.09 * stats.beta(3.5, 7.5).var()])
    assert_allclose(list(mixture.variance_shares.values()), parts / parts.sum())

    x, b, c = stats.beta(45.5, 15.5), stats.beta(800.5, 200.5), stats.beta(50, 1)
    inverse = c.expect(lambda v: v**-2.0) / c.expect(lambda v: 1 / v) ** 2 - 1
    relative = np.array([x.var() / x.mean() ** 2, b.var() / b.mean() ** 2, inverse])
    for doubt in (se.Beta(50, 1), se.Density(c.pdf), se.BetaMixture([se.Beta(50, 1)], [1])):
        shares = se.Trigger((45, 60), (800, 1000), doubt).variance_shares
        assert_allclose(list(shares.values()), relative / relative.sum(), rtol=1e-6)


def test_trigger_has_no_approximation_when_the_inverse_has_no_variance():
    trigger = se.Trigger((45, 60), (100, 1000), se.Beta(2, 1))
    assert np.isnan(trigger.approx().mean())
    assert trigger.variance_shares == {"a_given_b": 0, "b": 0, "b_given_a": 1}
    assert 0 < trigger.exact().mean() < 1
