"""Small versions of the studies. docs/validation.md holds the full ones."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import seleff as se
from seleff.studies.pseudo_experiments import root_bayesian, root_normal

from catalogue import EXAMPLES


def test_the_beta_fails_for_few_signed_events_and_holds_for_many():
    table = se.studies.validity(
        se.SignedWeights, events=[20, 2000], efficiency=0.1, replicates=40
    ).table
    assert table.good.tolist() == [pytest.approx(0, abs=0.1), 1]
    assert table.tail_off[0] > 0.5


def test_equal_weights_need_no_approximation():
    table = se.studies.validity("Weighted", events=10, efficiency="prior", weight_ratio=1).table
    assert table[["median_distance", "good", "failed"]].to_numpy().tolist() == [[0, 1, 0]]


@pytest.mark.parametrize("scenario", ["Mixture", "Trigger"])
def test_the_beta_holds_where_everything_is_gaussian(scenario):
    assert (
        se.studies.validity(scenario, events=2000, efficiency=0.3, replicates=5).table.good[0] == 1
    )


def test_intrinsic_approximations():
    table = se.studies.intrinsic_approximations([10, 1000]).table.set_index(
        ["approximation", "events"]
    )
    # From Table 1 and the reference intervals: 0.3125 against 0.31365, and a half width of 0.139
    assert table.loc[("estimator, eq. 3.14", 10), "worst"] > 0.00115 / 0.139
    assert (table.xs(1000, level=1)["median"] < table.xs(10, level=1)["median"]).all()


def test_coverage_of_equal_weights_is_the_exact_binomial_sum():
    study = se.studies.coverage(
        "Weighted", events=12, efficiency=0.2, weight_ratio=1, replicates=3000
    )
    table = study.table.set_index("method")
    for method, exact in (
        ("exact", "central"),
        ("ROOT Bayesian", "central"),
        ("ROOT normal", "wald"),
    ):
        assert abs(table.coverage[method] - se.coverage(12, 0.2, exact)) < 4 * table.error[method]


def test_a_random_split_undercovers_unless_it_is_inferred():
    conditions = {
        "events": 2000,
        "efficiency": 0.8,
        "second_efficiency": 0.2,
        "negative_fraction": 0.1,
    }
    table = se.studies.coverage("SignedWeights", split="random", replicates=150, **conditions).table
    found = table.set_index("method")
    # By propagation of errors the split adds 0.09 * (0.6 / 0.64)^2 to a variance of 0.16 / 0.64.
    assert (
        abs(found.coverage["exact"] - (2 * stats.norm.cdf(1.316**-0.5) - 1))
        < 3 * found.error["exact"]
    )
    assert found.coverage["inferred split"] > found.coverage["exact"]
    assert abs(found.coverage["inferred split"] - 0.683) < 3 * found.error["inferred split"]


def test_roots_recipes():
    # TEfficiency of ROOT 6.40, for passing weights 1, 2, 4 and failing weights 1, 1, 0.5, 3
    k, n, k2, n2 = map(np.array, (7, 12.5, 21, 32.25))
    assert_allclose(
        root_normal(k, n, k2, n2, 0.682689492137), [0.339548100, 0.780451900], atol=1e-7
    )
    assert_allclose(
        root_bayesian(k, n, k2, n2, 0.682689492137), [0.344349737, 0.753795652], atol=1e-7
    )


def test_sensitivity():
    study = se.studies.sensitivity(se.Binomial([0, 500], [10, 1000]), ["uniform"])
    q = stats.norm.cdf([0, -1, 1])
    base, other = stats.beta(0.5, 10.5).ppf(q), stats.beta(1, 11).ppf(q)
    assert_allclose(study.table["shift"][2], np.abs(other - base).max() / (base[2] - base[1]) * 2)
    assert study.table.verdict.tolist()[2:] == ["large", "negligible"]
    assert "the prior decides" in study.verdict


def test_sensitivity_reaches_factors_given_as_scenarios():
    triggers = se.Trigger((0, 3), (8, 10)), se.Trigger(se.Binomial(0, 3), se.Binomial(8, 10))
    assert_allclose(*(se.studies.sensitivity(trigger).table["shift"] for trigger in triggers))


def test_impossible_truths_are_drawn_again():
    drawn = {"efficiency": "prior", "second_efficiency": "prior", "negative_fraction": 0.3}
    found = se.studies.coverage("SignedWeights", events=1000, replicates=200, **drawn).table.iloc[0]
    assert abs(found.coverage - 0.683) < 4 * found.error


@pytest.mark.parametrize(
    "name", ["ScaleFactor", "Cutflow", "Cutflow, weighted", "Mixture, uncertain"]
)
def test_sensitivity_of_other_scenarios(name):
    study = se.studies.sensitivity(EXAMPLES[name], {"same": "jeffreys", "strong": se.Beta(1, 300)})
    shifts = study.table.groupby("prior")["shift"].max()
    assert shifts["same"] < (0.05 if "weighted" in name else 1e-12)
    assert shifts["strong"] > 1


@pytest.mark.slow
@pytest.mark.parametrize("name", EXAMPLES)
def test_every_model_is_calibrated(name):
    scenario = EXAMPLES[name]
    if name == "NegativeBinomial":
        scenario = se.NegativeBinomial(5, 40, "uniform")
    study = se.studies.calibration(
        scenario, replicates=30 if name in ("TurnOn", "TagAndProbe") else 80
    )
    assert study.details["p_value"] > 0.01 / len(EXAMPLES)


@pytest.mark.slow
def test_calibration_catches_a_wrong_model():
    study = se.studies.calibration(
        se.Binomial(0, 100), replicates=500, fit_as=lambda s: se.Binomial(2 * s.passed, 2 * s.total)
    )
    assert study.verdict.startswith("NOT calibrated")
    wrong_prior = se.studies.calibration(
        se.Binomial(0, 5),
        replicates=200,
        fit_as=lambda s: se.Binomial(s.passed, s.total, "uniform"),
    )
    assert wrong_prior.details["p_value"] < 0.01


def fails_when_none_pass(scenario):
    if scenario.passed == 0:
        raise RuntimeError("none passed")
    return scenario


def test_failed_replicates_are_counted():
    with pytest.warns(se.SeleffWarning, match="failed.*none passed"):
        study = se.studies.calibration(
            se.Binomial(0, 2), replicates=40, fit_as=fails_when_none_pass
        )
    assert study.table.replicates[0] + study.table.failed[0] == 40
    assert len(study.failures) == study.table.failed[0] > 0
    assert "none passed" in repr(study)


def assert_same_on(executor):
    for run in (
        lambda **k: se.studies.coverage(
            "Weighted", events=[10, 30], efficiency="prior", replicates=250, **k
        ),
        lambda **k: se.studies.calibration(se.Binomial(0, 10), replicates=30, **k),
    ):
        alone = run(seed=3)
        pd.testing.assert_frame_equal(run(seed=3, executor=executor).table, alone.table)
        assert not run(seed=4).table.equals(alone.table)


@pytest.mark.slow
def test_a_process_pool_gives_the_same_numbers():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert_same_on(pool)


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_numbers(dask_client):
    assert_same_on(dask_client.get_executor())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: se.studies.validity("Binomial"), "Choose from: Mixture"),
        (lambda: se.studies.validity("Mixture", width=0.1), "condition of Mixture"),
        (lambda: se.studies.validity("SignedWeights", negative_fraction=0.5), "below 0.5"),
        (lambda: se.studies.validity("SignedWeights", second_efficiency=0.5), "outside"),
        (lambda: se.studies.coverage("Weighted", executor=2), "or a Dask client"),
        (lambda: se.studies.calibration(se.NegativeBinomial(3, 9), replicates=10), "improper"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(se.InputError, match=message):
        call()
