import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import seleff as se

from support import quietly


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: se.Binomial(11, 10), r"passed \(11\) is above total \(10\)"),
        (lambda: se.Binomial([1, 12.4], 20), r"bin 1: passed \(12.4\) is not a whole.*Weighted"),
        (lambda: se.Binomial([[1, -1]], 20), r"bin \(0, 1\): passed \(-1\) is negative"),
        (lambda: se.Binomial(1, [5, np.nan]), "bin 1: total is nan"),
        (lambda: se.Binomial(1, np.inf), "total is inf"),
        (
            lambda: se.Binomial([1, 2], [3, 4, 5]),
            r"passed has shape \(2,\), total has shape \(3,\)",
        ),
        (lambda: se.Binomial("3", 10), "must be a number"),
        (lambda: se.Binomial(None, 10), "must be a number"),
        (lambda: se.Binomial([], []), "no bins"),
        (lambda: se.Binomial(1, 10**17), r"2\*\*53"),
        (lambda: se.Binomial(np.ma.array([1, 2], mask=[0, 1]), 3), "masked"),
        (lambda: se.Binomial(3, 10, "jefreys"), "did you mean 'jeffreys'"),
        (lambda: se.Binomial(3, 10, (1, 1)), r"seleff.Beta\(a, b\)"),
        (lambda: se.Binomial(3, 10, se.Beta([1, 2], 1)), "prior has shape"),
        (lambda: se.Binomial([3], [10], axes=se.Axis("x", [0, 1, 2])), "the axes have"),
        (lambda: se.Binomial(np.broadcast_to(0, 10**9), 1), "above the limit"),
        (lambda: se.NegativeBinomial(0, 10), "at least 1"),
        (lambda: se.Runs(3, 10), "each run along the first axis"),
        (lambda: se.Runs([[1, 2], [1, 9]], 5), "run 1, bin 1: passed"),
        (lambda: se.Mixture([1, 2], [3, 4]), "exactly one"),
        (lambda: se.Mixture([1], [3], cross_sections=[1], event_weights=[1]), "exactly one"),
        (lambda: se.Mixture([1, 2], [3, 4], cross_sections=[1]), r"each sample \(2\)"),
        (lambda: se.Mixture([1, 2], [3, 4], cross_sections=[1, -1]), "sample 1: cross_sections"),
        (lambda: se.Mixture([1], [3], cross_sections=[1], generated=[2]), "below its 3 events"),
        (lambda: se.SignedWeights([1, 1, 1], [3, 2, 1]), r"\(positive, negative\)"),
        (lambda: se.SignedWeights([1, 0], [1, 1]), "undefined.*rebin"),
        (lambda: se.Trigger((61, 60), (8, 10)), "a_given_b: passed"),
        (lambda: se.Trigger((6, 60), 1.2), "b: .*between 0 and 1"),
        (lambda: se.Trigger((6, 60), 0.5, 0), "b_given_a: .*above zero"),
        (lambda: se.Trigger((6, 60), [0.9, 0.8]), "NumPy array"),
        (lambda: se.Trigger((6, 60), (8, 10), [1.0, 1.0]), "NumPy array"),
        (lambda: se.Cutflow([55, 50], [505, 500], prior="uniform"), "only the reference prior"),
        (lambda: se.Trigger(0.5, 0.5, 1), "nothing is left to infer"),
        (lambda: se.Trigger((6, 60), 1.0, (9, 10)), "exceed 1"),
        (lambda: se.Binomial(3, 10).sample(draws=0), "draws"),
        (lambda: se.Binomial(3, 10).sample(seed=-1), "seed"),
        (lambda: se.Binomial(3, 10).sample(method="nut"), "did you mean 'nuts'"),
        (lambda: se.Binomial(3, 10).sample(target_accept=90), "target_accept=0.9"),
        (lambda: se.Binomial(np.zeros(10**5), 1).sample(), "method='direct'"),
        (lambda: se.Binomial(np.zeros(10**6), 1).sample(method="direct"), "fewer draws"),
        (lambda: se.Binomial(3, 10).to_pymc("x"), "inside `with pm.Model"),
    ],
)
def test_bad_input_is_named(build, message):
    with pytest.raises(se.InputError, match=message):
        build()


def test_counts_within_rounding_are_whole():
    scenario = se.Binomial([2.9999999999999996, -1e-14], [np.sqrt(10) ** 2, 0])
    assert scenario.passed.tolist() == [3, 0]
    assert scenario.total.tolist() == [10, 0]


def test_a_scenario_does_not_follow_its_inputs():
    passed = np.array([1, 2])
    scenario = se.Binomial(passed, 10)
    passed[0] = 9
    assert scenario.passed.tolist() == [1, 2]
    with pytest.raises(ValueError, match="read-only"):
        scenario.passed[0] = 9


@pytest.mark.parametrize(
    "scenario",
    [
        se.Binomial([0, 3], [0, 10]),
        se.Runs([[0, 1], [0, 2]], [[0, 5], [0, 5]]),
        se.Mixture([[0, 1], [0, 2]], [[0, 5], [0, 5]], cross_sections=[1, 2]),
        se.SignedWeights([[0, 5], [0, 1]], [[0, 10], [0, 2]]),
    ],
)
def test_an_empty_bin_returns_its_prior(scenario):
    assert scenario.empty.tolist() == [True, False]
    q = np.array([0.1, 0.5, 0.8])
    assert_allclose(scenario.exact()[0].ppf(q), stats.beta(0.5, 0.5).ppf(q), atol=1e-7)


def test_an_undefined_bin_is_nan_and_the_others_go_on():
    with pytest.warns(se.SeleffWarning, match="bin 1 .and 1 more.*undefined.*rebin") as caught:
        scenario = se.SignedWeights([[20, 1, 0], [6, 0, 0]], [[27, 2, 0], [6, 2, 3]])
    assert [w.filename for w in caught] == [__file__]
    assert_allclose(scenario.exact().mean(), [0.6759498, np.nan, np.nan], atol=1e-6)
    assert np.isnan(scenario.approx().interval()).all(axis=0).tolist() == [False, True, True]


def test_a_trigger_keeps_what_its_factors_know_of_their_bins():
    pt = se.Axis("pt", [0, 1, 2, 3])
    signed = quietly(se.SignedWeights, [[30, 1, 0], [2, 1, 0]], [[40, 2, 0], [5, 2, 0]], axes=pt)
    trigger = se.Trigger(signed, (800, 1000))
    assert trigger.axes == (pt,)
    table = trigger.summary()
    assert table.status.tolist() == ["measured", "undefined", "empty"]
    assert table.exact_mean.isna().tolist() == [False, True, False]
    assert_allclose(trigger[0].exact().mean(), signed.exact().mean()[0] * 800.5 / 1001, rtol=1e-5)
    with pytest.raises(se.InputError, match="different binnings"):
        se.Trigger(signed, se.Binomial([1, 1, 1], 2, axes=se.Axis("pt", [0, 5, 6, 7])))


def test_contradictory_trigger_factors_are_undefined():
    with pytest.warns(se.SeleffWarning, match="bin 0: the factors contradict"):
        trigger = se.Trigger(
            ([900_000, 45], [10**6, 60]), (900_000, 10**6), ([10**5, 950_000], 10**6)
        )
    assert trigger.undefined.tolist() == [True, False]


def test_a_sample_without_events_is_not_dropped_in_silence():
    with pytest.warns(se.SeleffWarning, match="sample 1: no events"):
        se.Mixture([3, 0], [10, 0], cross_sections=[1, 5])


@pytest.mark.parametrize(
    ("passed", "total"),
    [([90, 50], [100, 100]), ([0, 8], [8, 8]), ([10**9, 10**9 - 40], [10**9, 10**9])],
)
def test_incompatible_runs_warn(passed, total):
    with pytest.warns(se.SeleffWarning, match="not compatible"):
        se.Runs(passed, total)


def test_two_small_runs_get_fishers_exact_test():
    expected = 2 * stats.fisher_exact([[1, 9], [6, 4]], alternative="less").pvalue
    assert_allclose(se.Runs([1, 6], [10, 10]).compatibility, expected)


@pytest.mark.parametrize("rate", [0.5, 0.99, 0.9999])
def test_compatible_runs_rarely_look_otherwise(rate):
    total = np.array([5, 20, 1000, 30_000])[:, None] * np.ones(4000, dtype=int)
    passed = np.random.default_rng(1).binomial(total, rate)
    p = quietly(se.Runs, passed, total).compatibility
    assert np.sum(p < 0.01) <= stats.binom(4000, 0.01).ppf(0.999)


@pytest.mark.parametrize("scenario", [se.Runs, se.SignedWeights])
def test_totals_that_could_run_along_either_axis_are_refused(scenario):
    with pytest.raises(se.InputError, match=r"along the bins.*\(2, 1\)"):
        scenario([[3, 5], [1, 1]], [40, 15])
    assert scenario([[3, 5], [1, 1]], [[40], [15]]).total.tolist() == [[40, 40], [15, 15]]


def test_a_cutflow_names_the_steps_that_no_event_reaches():
    fit = se.Cutflow([100, 0, 0, 0], steps=["all", "a", "b", "c"]).sample(10, method="direct")
    assert "no event reaches step 'b'" in str(fit.check())
    with pytest.raises(se.InputError, match="step '2' rises from 5 to 7"):
        se.Cutflow([9, 5, 7])
