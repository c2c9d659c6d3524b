"""The check passes what is right and fails what is wrong."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import seleff as se
from seleff._lazy import az
from seleff.core.diagnostics import effective_sizes

from support import quietly


@pytest.mark.slow
@pytest.mark.parametrize(("counts", "runs"), [((3, 10), 150), (([0, 3, 10], 10), 100)])
def test_a_right_model_rarely_fails(counts, runs):
    scenario = se.Binomial(*counts)
    failures = sum(not scenario.sample(seed=seed).check().ok for seed in range(runs))
    assert failures <= stats.binom(runs, 0.01).ppf(0.95)


@pytest.mark.parametrize(
    ("scenario", "against"),
    [
        (se.Binomial(3, 10), se.Binomial(4, 10).exact()),
        (se.Binomial(3, 10), stats.beta(4.5, 6.5)),
        (se.Binomial(0, 10, "uniform"), se.Binomial(0, 10).exact()),
        (se.Binomial(50, 100), se.Beta(35.5, 35.5)),  # the right mean, but 20% too wide
    ],
)
def test_the_wrong_posterior_fails(scenario, against):
    fit = scenario.sample(seed=1)
    report = fit.check(against=against)
    assert fit.check().ok
    assert report.converged
    assert not report.ok
    assert report.agreement == "disagrees"


def test_untruncated_signed_weights_fail():
    fit = se.SignedWeights([3, 2], [40, 15]).sample(seed=1)
    rng = np.random.default_rng(1)
    plus, minus = rng.beta(3.5, 37.5, (4, 1000)), rng.beta(2.5, 13.5, (4, 1000))
    fit.idata["posterior"]["efficiency"].values[...] = (40 * plus - 15 * minus) / 25
    report = fit.check()
    assert report.converged
    assert report.agreement == "disagrees"


def test_one_wrong_bin_among_200_is_found():
    passed = np.arange(200) % 11
    fit = se.Binomial(passed, 10).sample(seed=1)
    assert fit.check().ok
    passed[135] += 1
    report = fit.check(against=se.Binomial(passed, 10))
    assert len(report.problems) == 1
    assert "bin 135" in report.problems[0]


def test_chains_that_have_not_mixed_fail():
    fit = se.Binomial(3, 10).sample(seed=1)
    assert fit.check().ok
    # The same draws, so they still follow the posterior, but each chain keeps to its own quarter.
    draws = fit.idata["posterior"]["efficiency"].values
    draws[...] = np.random.default_rng(1).permuted(np.sort(draws, axis=None).reshape(4, -1), axis=1)
    report = fit.check()
    assert not report.converged
    assert any("not mixed" in problem for problem in report.problems)


@pytest.mark.parametrize(
    ("statistic", "values", "word"),
    [("diverging", np.arange(1000) < 2, "diverged"), ("energy", np.arange(1000), "BFMI")],
)
def test_sampler_statistics_can_fail_a_fit(statistic, values, word):
    fit = se.Binomial(3, 10).sample(seed=1)
    fit.idata["sample_stats"][statistic].values[...] = values
    (problem,) = fit.check().problems
    assert word in problem


def test_too_few_draws_fail():
    assert "raise draws" in str(se.Binomial(3, 10).sample(draws=30, seed=1).check())


def test_diagnostics_are_arvizs():
    fit = se.Binomial([0, 3, 10], 10).sample(seed=1)
    report = fit.check()
    assert_allclose(report.r_hat, az.rhat(fit.idata)["efficiency"])
    assert_allclose(report.ess_bulk, az.ess(fit.idata)["efficiency"])
    tails = az.ess(fit.idata, method="tail", prob=(0.05, 0.95))
    assert_allclose(report.ess_tail, tails["efficiency"])


@pytest.mark.parametrize(
    ("scenario", "verdict"),
    [
        (se.Mixture([18, 3], [26, 10], cross_sections=[0.7, 0.3]), "good"),
        (se.SignedWeights([3, 2], [40, 15]), "poor"),
        (quietly(se.SignedWeights, [1, 4], [30, 10]), "undefined"),
    ],
)
def test_the_approximations_verdict_never_fails_a_fit(scenario, verdict):
    report = scenario.sample(seed=1).check()
    assert report.ok
    assert report.approximation == verdict
    x = np.r_[np.logspace(-9, -2, 2000), np.linspace(0.01, 1, 20_000)]
    distance = np.abs(scenario.exact().cdf(x) - scenario.approx().cdf(x)).max()
    assert_allclose(report.distance, distance, atol=1e-4)


def test_users_text_stays_text_in_jupyter():
    axis = se.Axis("<b>", labels=["<script>", "b", "c"])
    fit = se.Binomial([0, 3, 10], 10, axes=axis).sample(seed=1)
    for page in (fit._repr_html_(), fit.check(against=se.Beta(50, 1))._repr_html_()):
        assert "&lt;script&gt;" in page
        assert "<script>" not in page
        assert "<b>" not in page


@pytest.mark.parametrize("interval", ["central", "shortest"])
def test_summary_rounds_nothing_and_sampled_intervals_hold_their_level(interval):
    fit = se.Binomial([0, 3, 10], 10).sample(seed=1)
    table, draws = fit.summary(0.9, interval), fit.idata["posterior"]["efficiency"].values
    assert table.exact_mean.tolist() == [0.5 / 11, 3.5 / 11, 10.5 / 11]
    inside = (draws >= table.low.to_numpy()) & (draws <= table.high.to_numpy())
    assert_allclose(inside.mean(axis=(0, 1)), 0.9, atol=0.002)
    assert_allclose(table[["low", "high"]], table[["exact_low", "exact_high"]], atol=0.04)


@pytest.mark.parametrize("draws", [8, 51, 1000])
def test_the_sizes_of_many_bins_at_once_are_arvizs(draws):
    series = np.random.default_rng(1).normal(size=(40, 3, draws))
    for i in range(1, draws):
        series[..., i] += np.linspace(-0.9, 0.999, 40)[:, None] * series[..., i - 1]
    series[0], series[1] = 2, series[1] > 1
    expected = [az.ess(one, method="mean") for one in series]
    np.testing.assert_allclose(effective_sizes(series), np.ravel(expected), rtol=1e-9)
