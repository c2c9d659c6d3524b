"""The intrinsic summaries beyond the binomial, and a trigger's ratio from simulation."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats

import seleff as se

from support import assert_follows, assert_ok


def intrinsic(scenario, path):
    se.to_csv(scenario, path, interval="intrinsic")
    return pd.read_csv(path)[["estimate", "interval_low", "interval_high"]].iloc[0].tolist()


def test_pooled_runs_have_the_intrinsic_summaries_of_their_sum(tmp_path):
    found = intrinsic(se.Runs([1, 0], [4, 6]), tmp_path / "a.csv")
    assert_allclose(found, [se.estimate(1, 10), *se.interval(1, 10, "intrinsic")])
    with pytest.raises(se.InputError, match="not for drifting Runs"):
        intrinsic(se.Runs([1, 0], [4, 6], pooling="partial"), tmp_path / "a.csv")


@pytest.mark.parametrize(("passed", "total"), [(5, 40), (1, 3), (7, 8)])
def test_the_negative_binomials_intrinsic_loss(passed, total, tmp_path):
    posterior = stats.beta(passed, total - passed + 0.5)

    def divergence(p, q):  # the mean of log(pmf_p / pmf_q) under p, over the failures
        failures = stats.nbinom.mean(passed, p)
        return passed * np.log(p / q) + failures * np.log((1 - p) / (1 - q))

    def loss(x):
        def lesser(p):
            return min(divergence(p, x), divergence(x, p)) * posterior.pdf(p)

        return integrate.quad(lesser, 0, 1, points=[x])[0]

    best, low, high = intrinsic(se.NegativeBinomial(passed, total), tmp_path / "a.csv")
    assert_allclose(best, optimize.minimize_scalar(loss, bounds=(low, high)).x, atol=1e-4)
    assert_allclose(posterior.cdf(high) - posterior.cdf(low), 0.682689, atol=1e-5)
    assert_allclose(loss(low), loss(high), rtol=1e-4)


@pytest.mark.parametrize("cells", [(300, 20, 100, 580), (3, 2, 1, 5), (30, 0, 10, 50)])
def test_a_ratio_from_the_same_simulated_events(cells):
    rng = np.random.default_rng(1)
    both, only_a, only_b, _ = rng.dirichlet(np.add(cells, 0.5), 300_000).T
    p = rng.beta(45.5, 15.5, len(both)) * (both + only_b) / (both / (both + only_a))
    exact = se.Trigger((45, 60), ratio=cells).exact()
    assert_follows(p[p <= 1], exact)
    assert_allclose(exact.kept, np.mean(p <= 1), atol=0.002)


@pytest.mark.parametrize(
    ("ratio", "draw"),
    [
        (1.2, lambda n: 1.2),
        (stats.norm(1.05, 0.05), lambda n: stats.norm.rvs(1.05, 0.05, size=n, random_state=2)),
        (
            se.ScaleFactor(se.Binomial(80, 100), se.Binomial(70, 100)),
            lambda n: (
                stats.beta.rvs(80.5, 20.5, size=n, random_state=2)
                / stats.beta.rvs(70.5, 30.5, size=n, random_state=3)
            ),
        ),
    ],
)
def test_a_ratio_may_exceed_one(ratio, draw, tmp_path):
    p = np.random.default_rng(1).beta(45.5, 15.5, 200_000) * draw(200_000)
    trigger = se.Trigger((45, 60), ratio=ratio)
    assert_follows(p[p <= 1], trigger.exact())
    se.save(trigger.sample(seed=1, method="direct"), tmp_path / "a.nc")
    assert se.load(tmp_path / "a.nc").exact().median() == trigger.exact().median()


def test_a_ratio_in_a_model_file(tmp_path):
    (tmp_path / "m.toml").write_text(
        'scenario = "Trigger"\na_given_b = { passed = 45, total = 60 }\n'
        "ratio = { neither = 580, both = 300, only_a = 20, only_b = 100 }"
    )
    fit = se.read(tmp_path / "m.toml").sample(seed=1)
    assert assert_ok(fit).agreement == "agrees"
    assert_allclose(fit.parameters().loc["ratio", "mean"], 0.4 / (300 / 320), atol=0.005)


@pytest.mark.parametrize("arguments", [{}, {"b": 0.8, "ratio": 1}, {"b_given_a": 0.9, "ratio": 1}])
def test_a_trigger_takes_the_factors_or_their_ratio(arguments):
    with pytest.raises(se.InputError, match="or else their ratio"):
        se.Trigger((45, 60), **arguments)
