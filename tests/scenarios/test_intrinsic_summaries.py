"""The intrinsic summaries beyond the binomial."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats

import seleff as se


def intrinsic(scenario, path):
    se.to_csv(scenario, path, interval="intrinsic")
    return pd.read_csv(path)[["estimate", "interval_low", "interval_high"]].iloc[0].tolist()


def test_pooled_runs_have_the_intrinsic_summaries_of_their_sum(tmp_path):
    found = intrinsic(se.Runs([1, 0], [4, 6]), tmp_path / "a.csv")
    assert_allclose(found, [se.estimate(1, 10), *se.interval(1, 10, "intrinsic")])
    with pytest.raises(se.InputError, match="pooled Runs of unweighted events, not for this Runs"):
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
