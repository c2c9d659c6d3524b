"""With default settings the check holds, and at most 0.1% of draws diverge."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import seleff as se
from seleff._lazy import az
from seleff.core.spec import Hints

from reference_posteriors import CASES
from support import assert_ok, plain_pymc, quietly

EXTREMES = [(0, 0), (0, 1), (0, 10), (10, 10), (10**9, 10**9), (3, 10**12), (5 * 10**11, 10**12)]
BUILDERS = {
    "Binomial": se.Binomial,
    "Runs": lambda k, n: se.Runs([k] * 3, [n] * 3),
    "Mixture": lambda k, n: se.Mixture([k, k], [n, n], cross_sections=[1, 2]),
    "SignedWeights": lambda k, n: se.SignedWeights([k, k // 3], [n, n // 3]),
    "Trigger": lambda k, n: se.Trigger((k, n), (k, n), (k, n)),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_reference_cases(name):
    kind, arguments, *_, kept, _ = CASES[name]
    report = assert_ok(quietly(kind, **arguments).sample(seed=1))
    assert report.agreement == "agrees"
    assert report.removed == pytest.approx(1 - kept, abs=2e-4)


@pytest.mark.parametrize("counts", EXTREMES, ids=str)
@pytest.mark.parametrize("name", BUILDERS)
def test_extreme_counts(name, counts):
    assert_ok(quietly(BUILDERS[name], *counts).sample(seed=1))


@pytest.mark.slow
@pytest.mark.parametrize(
    "build",
    [
        lambda: se.NegativeBinomial(1, 1),
        lambda: se.NegativeBinomial(0, 0),
        lambda: se.Trigger((58, 60), (800, 1000), stats.uniform(0.7, 0.12)),
        lambda: se.UnknownClasses(
            60, 100, [0.7, 0.3], class_priors=[stats.uniform(0.6, 0.3), stats.uniform(0, 0.5)]
        ),
        lambda: se.NegativeBinomial(3, 10**12),
        lambda: se.SignedWeights([10, 45], [1000, 100]),
        lambda: se.SignedWeights([500, 490], [1000, 999]),
        lambda: se.Trigger((45, 60), (800, 1000), (20, 200)),
        lambda: se.Trigger((450, 600), (9, 10), (1700, 2000)),
        lambda: se.Trigger((45, 60), (80_000, 100_000), (7500, 10_000)),
    ],
)
def test_improper_and_bounded_priors_and_heavy_truncation(build):
    assert_ok(quietly(build).sample(seed=1))


@pytest.mark.parametrize("passed", [0, 10**6])
def test_drifting_runs_in_which_none_or_all_pass(passed):
    fit = se.Runs([passed] * 3, 10**6, pooling="partial").sample(seed=2)
    assert_ok(fit)
    assert fit.parameters().ess_bulk.min() > 1000


@pytest.mark.slow
@pytest.mark.parametrize(
    "scenario",
    [
        se.TurnOn([0, 0, 0, 1, 1, 2, 3, 1, 2, 2], 200, np.linspace(0, 100, 11)),
        se.UnknownClasses(
            680_000, 10**6, [0.7, 0.2, 0.1], class_priors=[se.Beta(800, 200), se.Beta(50, 50), None]
        ),
    ],
    ids=lambda scenario: type(scenario).__name__,
)
def test_weakly_constrained_models(scenario):
    assert_ok(scenario.sample(seed=1))


def test_a_diverging_run_is_repeated_unless_the_user_chose_its_steps():
    class Hasty(se.Binomial):
        @property
        def spec(self):
            return replace(super().spec, hints=Hints(target_accept=0.5))

    scenario = Hasty(10, 10, se.Beta(3, 0.03))
    chosen = scenario.sample(seed=1, target_accept=0.5).check()
    assert not chosen.ok
    report = assert_ok(scenario.sample(seed=1))
    assert f"{chosen.divergences} draws of a first run diverged" in str(report)


@pytest.mark.parametrize("scenario", [se.Binomial, se.Runs])
def test_loo_leaves_empty_bins_out(scenario):
    idata = scenario([3, 0, 5], [10, 0, 10]).sample(seed=1).idata
    assert idata["log_likelihood"]["observation"].values.tolist() == ["passed[0]", "passed[2]"]
    with plain_pymc():
        assert az.loo(idata, pointwise=True).pareto_k.size == 2


@pytest.mark.slow
def test_a_thousand_bins():
    rng = np.random.default_rng(1)
    total = rng.integers(0, 30, 1000) * 10 ** rng.integers(0, 4, 1000)
    assert_ok(se.Binomial(rng.binomial(total, rng.beta(0.5, 0.5, 1000)), total).sample(seed=1))


@pytest.mark.slow
@pytest.mark.parametrize(
    "prior",
    [
        "uniform",
        se.Beta(0.05, 0.05),
        se.Beta.from_mean_variance(0.9, 0.001),
        se.Beta.from_mode_variance(1, 0.001),
        se.BetaMixture([se.Beta(90, 10), se.Beta(1, 1)], [0.9, 0.1]),
        se.Binomial(40, 50),
        se.SignedWeights([3, 2], [40, 15]),
        stats.norm(0.9, 0.05),
        lambda x: (x > 0.6) & (x < 0.8),
    ],
    ids=lambda prior: type(prior).__name__,
)
def test_every_kind_of_prior_reaches_the_model(prior):
    fit = quietly(se.Binomial, 5, 10, prior).sample(seed=1)
    assert_ok(fit)
    if prior != "uniform" and getattr(prior, "a", 1) > 0.1:
        assert not fit.check(against=se.Beta(5.5, 5.5)).ok


def test_undefined_and_empty_bins_in_a_fit():
    scenario = quietly(se.SignedWeights, [[3, 1, 0], [2, 0, 0]], [[40, 2, 0], [15, 2, 0]])
    fit = scenario.sample(seed=1)
    report = assert_ok(fit)
    assert report.approximation.tolist() == ["poor", "undefined", "good"]
    table = fit.summary()
    assert table.status.tolist() == ["measured", "undefined", "empty"]
    assert table["mean"].isna().tolist() == [False, True, False]
