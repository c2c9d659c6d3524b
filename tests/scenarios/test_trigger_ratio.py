"""A trigger whose P(B) / P(B|A) comes from simulation."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import seleff as se

from support import assert_follows, assert_ok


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
