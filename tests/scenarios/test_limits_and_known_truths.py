"""Each against a limit with a closed form, and against known truth."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

import seleff as se

from support import assert_follows, assert_ok, assert_recovers, quietly

RNG = np.random.default_rng


def draws_of(fit, name, every=4):
    values = fit.idata["posterior"][name].values
    return values.reshape(-1, *values.shape[2:])[::every]


class TestScaleFactor:
    def test_the_ratio_of_two_uniforms(self):
        flat = se.Binomial(0, 0, "uniform")
        d = se.ScaleFactor(flat, se.Binomial(0, 0, "uniform")).exact()
        assert_allclose(d.cdf([0.1, 1, 2, 1000]), [0.05, 0.5, 0.75, 0.9995], rtol=1e-7)
        assert_allclose(d.pdf([0.5, 2]), [0.5, 0.125], rtol=1e-6)
        assert d.mean() == d.var() == np.inf

    def test_against_scipy_quadrature(self):
        data, mc = stats.beta(20.5, 0.5), stats.beta(188.5, 12.5)
        d = se.ScaleFactor(se.Binomial(20, 20), se.Binomial(188, 200)).exact()
        for q in (0.025, 0.5, 0.975):
            x = d.ppf(q)
            found = integrate.quad(
                lambda m, x=x: mc.pdf(m) * data.cdf(x * m), 0, 1, points=[min(1 / x, 0.99)]
            )
            assert_allclose(found[0], q, atol=1e-6)
        assert d.median() > 1
        assert_allclose(d.mean(), data.mean() * mc.expect(lambda m: 1 / m))

    def test_a_denominator_compatible_with_zero(self):
        fit = quietly(
            se.ScaleFactor, se.Binomial([3, 9, 10], 10), se.Binomial([0, 2, 10], 10)
        ).sample(seed=1)
        assert "bin 0: mc is compatible with zero" in str(assert_ok(fit))
        assert np.isinf(fit.summary().exact_std).tolist() == [True, False, False]

    def test_any_two_scenarios_recover_the_truth(self):
        rng = RNG(1)
        data = se.Runs(rng.binomial([3000, 5000], 0.72), [3000, 5000])
        w = rng.lognormal(size=20_000)
        fit = se.ScaleFactor(data, se.from_events(rng.random(len(w)) < 0.6, weights=w)).sample(
            seed=1
        )
        assert assert_ok(fit).agreement == "agrees"
        assert_recovers(fit, scale_factor=1.2)

    def test_undefined_bins_and_different_bins(self):
        signed = quietly(se.SignedWeights, [[5, 1], [1, 1]], [[10, 1], [2, 1]])
        assert np.isnan(
            se.ScaleFactor(se.Binomial([3, 3], 9), signed).exact().median()
        ).tolist() == [False, True]
        with pytest.raises(se.InputError, match="data and mc have different bins"):
            se.ScaleFactor(se.Binomial(3, 9), signed)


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


@pytest.mark.parametrize(("prior", "half"), [("uniform", 1), ("jeffreys", 0.5)])
def test_the_inferred_split_follows_simulation(prior, half):
    rng = RNG(1)
    plus, minus, fraction = (
        rng.beta(a, b, 300_000) for a, b in ((30.5, 10.5), (2.5, 13.5), (15 + half, 40 + half))
    )
    overall = ((1 - fraction) * plus - fraction * minus) / (1 - 2 * fraction)
    allowed = (fraction < 0.5) & (overall >= 0) & (overall <= 1)
    exact = quietly(
        se.SignedWeights, [30, 2], [40, 15], infer_split=True, split_prior=prior
    ).exact()
    assert_allclose(exact.kept, allowed.mean(), atol=0.004)
    assert_follows(overall[allowed], exact)
