"""Sums that negative weights, or a subtracted background, bring near zero."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import seleff as se

from support import assert_ok, quietly

YIELDS = np.linspace(-150, 150, 601)
WAYS = {
    "yields": lambda failed: se.Weighted.from_yields(1000, 32, failed, 30),
    "net sums": lambda failed: se.Weighted(1000, 1000 + failed, 32**2, 32**2 + 30**2),
}


@pytest.mark.parametrize("way", WAYS)
def test_the_inefficiency_rises_steadily_with_the_failing_sum(way):
    """No quantile of a Gaussian that is cut at zero moves by more than its mean does."""
    exact = quietly(WAYS[way], YIELDS).exact()
    for q in (0.16, 0.5, 0.84):
        steps = np.diff(1 - exact.ppf(q)) / (0.5 / 1000)
        assert steps.min() > -1e-9
        assert steps.max() < 2


def test_a_small_yield_has_the_median_of_a_gaussian_that_is_cut_at_zero():
    failed = np.array([-60, -5, 0, 20, 21])
    medians = stats.truncnorm(-failed / 30, np.inf, failed, 30).median()
    found = 1 - quietly(WAYS["yields"], failed).exact().median()
    assert_allclose(found, medians / (1000 + medians), rtol=0.002)
    assert_allclose(found[-1], 0.0294, atol=1e-4)
    assert_ok(quietly(WAYS["yields"], failed).sample(seed=1))


@pytest.mark.parametrize("stuck", [(0.01, 0.01), (0.01, 0), (1e-9, 1e-3), (0, 1e-6)])
def test_a_yield_at_its_limit_is_no_tighter_than_counting(stuck):
    with pytest.warns(se.SeleffWarning, match="failing yield.*less than counting"):
        scenario = se.Weighted.from_yields(1000, 32, *stuck)
    row = scenario.summary().iloc[0]
    assert row["interval_low"] <= stats.beta(1000.5, 0.5).ppf(0.1587)


def test_the_quoted_interval_reaches_a_limit_that_the_sum_is_compatible_with():
    scenario = se.SignedWeights(
        [[20, 500], [18, 100]], [[1000, 1000], [200, 200]], infer_split=True
    )
    table = scenario.summary()
    assert table["interval_low"].tolist() == [0, table["exact_low"][1]]
    ratio = se.ScaleFactor(scenario, se.Binomial([500, 500], 1000)).summary()
    assert (ratio["interval_low"] == 0).tolist() == [True, False]
    assert "extended where a net sum" in scenario._repr_html_()


@given(st.lists(st.tuples(st.floats(1e-3, 1e3), st.booleans()), min_size=1, max_size=6))
def test_positive_weights_never_extend_it(events):
    weights, passed = map(np.array, zip(*events, strict=True))
    assert quietly(se.from_events, passed, weights=weights).tally.reach(0.95) is None


def test_a_step_that_rises_within_its_error_is_a_measurement_near_one():
    sums, squares = [5000, 1035.07, 1035.09, 200], [9000, 3300, 3290, 640]
    cutflow = se.Cutflow(sums, squares)
    step = cutflow.table().iloc[2]
    alone = se.Weighted(sums[2], sums[1], squares[2], squares[1]).summary().iloc[0]
    assert (step["step_efficiency"], step["step_high"]) == (pytest.approx(alone["estimate"]), 1)
    assert 0.99 < step["step_low"] < step["step_efficiency"] < 1
    assert cutflow.exact().median() == pytest.approx(200 / 5000, rel=0.01)
    assert_ok(cutflow.sample(seed=1))
    with pytest.raises(se.InputError, match="more than negative weights explain"):
        se.Cutflow([5000, 1035, 1135, 200], squares)


def test_ordinary_cutflows_with_negative_weights_are_all_taken():
    rng = np.random.default_rng(1)
    weights = np.where(rng.random((300, 2000)) < 0.2, -1.0, 1.0)
    kept = np.cumprod(rng.random((4, 300, 2000)).T < [1, 0.3, 0.995, 0.01], axis=-1).T
    cutflow = quietly(se.Cutflow, (kept * weights).sum(axis=-1), kept.sum(axis=-1))
    assert (np.diff(cutflow.counts, axis=0) > 0).any(axis=0).mean() > 0.05
    assert (cutflow.counts[-1] < 0).any()
    table = cutflow.table()
    for step, truth in ((2, 0.995), (3, 0.01)):
        low, high = (table.xs(f"step_{end}", axis=1, level=1).iloc[step] for end in ("low", "high"))
        assert np.mean((low <= truth) & (truth <= high)) > 0.6


def test_errors_that_are_nearly_equal_are_not_averaged_past_a_limit():
    assert "0.072 +0.077 -0.072" in repr(se.SignedWeights([3, 2], [40, 15]).sample(seed=1))
    assert "0.928 +0.072 -0.077" in repr(se.SignedWeights([37, 13], [40, 15]).sample(seed=1))
