"""A user's own PyMC model gets all that a scenario has."""

import pickle
import runpy

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import seleff as se
from seleff._lazy import az, pm, pt, pytensor
from seleff.core.model_inputs import target_of
from seleff.sampling import cache
from seleff.sampling.bound import Bound

from support import ROOT, assert_ok, plain_pymc

AXIS = se.Axis("pt", [20, 30, 50, 100])


def counting(passed=(0, 3, 10), total=10, a=0.5):
    with pm.Model(coords={"pt": ["low", "middle", "high"]}) as model:
        n = pm.Data("total", np.broadcast_to(1.0 * total, 3), dims="pt")
        efficiency = pm.Beta("efficiency", a, a, dims="pt")
        pm.Binomial("passed", n.astype(int), efficiency, observed=1.0 * np.array(passed), dims="pt")
    return model


@pytest.mark.parametrize("total", [10, 10**12])
def test_the_sampler_finds_coordinates_for_none_and_all(total):
    passed = (0, 3, total)
    scenario = se.from_pymc(counting(passed, total), exact=se.Binomial(passed, total))
    report = assert_ok(scenario.sample(seed=1, target_accept=0.8))
    assert (report.agreement, report.divergences) == ("agrees", 0)


def test_a_wrong_closed_form_is_caught():
    fit = se.from_pymc(counting(), exact=se.Binomial([0, 3, 10], 10, "uniform")).sample(seed=1)
    assert fit.check().agreement == "disagrees"


def test_tables_plots_exports_and_saving(tmp_path):
    exact = se.Binomial([0, 3, 10], 10).exact()
    scenario = se.from_pymc(counting(), exact=exact, axes=AXIS)
    fit = pickle.loads(pickle.dumps(scenario)).sample(seed=1)
    se.save(fit, tmp_path / "fit.nc")
    loaded = se.load(tmp_path / "fit.nc")
    pd.testing.assert_frame_equal(loaded.summary(), fit.summary())
    assert loaded.summary()[["pt_low", "passed"]].values.tolist() == [[20, 0], [30, 3], [50, 10]]
    assert str(loaded.check()) == str(fit.check())
    with pytest.raises(se.InputError, match="holds no code"):
        loaded.scenario.sample()
    se.to_csv(loaded, tmp_path / "table.csv")
    assert_allclose(pd.read_csv(tmp_path / "table.csv")["exact_mean"], exact.mean())
    se.to_correctionlib(loaded, tmp_path / "correction.json")
    assert se.plot.efficiency(loaded).get_xlabel() == "pt"
    plt.close("all")
    with plain_pymc():
        assert az.loo(fit.idata, pointwise=True).pareto_k.size == 3
        predicted = pm.sample_posterior_predictive(
            fit.idata.isel(draw=slice(100)), scenario.model(), random_seed=1, progressbar=False
        )
    means = predicted["posterior_predictive"]["passed"].mean(("chain", "draw"))
    assert_allclose(means, 10 * exact.mean(), atol=0.5)


def test_new_data_reuse_the_model_and_new_constants_do_not(monkeypatch):
    se.from_pymc(counting()).sample(10, seed=1)
    with monkeypatch.context() as patch:
        patch.setattr(cache, "lower", lambda *_: pytest.fail("compiled again"))
        other = se.from_pymc(counting((7, 70, 99), 100), exact=se.Binomial([7, 70, 99], 100))
        assert assert_ok(other.sample(seed=1)).agreement == "agrees"
    tight = se.from_pymc(counting(a=30), exact=se.Beta(30, 30).update([0, 3, 10], 10))
    assert assert_ok(tight.sample(seed=1)).agreement == "agrees"


def test_later_changes_to_the_model_have_no_effect():
    scenario = se.from_pymc(model := counting(), exact=se.Binomial([0, 3, 10], 10))
    pm.set_data({"total": np.full(3, 1000.0)}, model=model)
    assert_ok(scenario.sample(seed=1))


def times(factor):
    """An operation in Python, with no gradient, that looks the same whatever the factor."""

    class Times(pytensor.graph.Op):
        __props__ = ()
        itypes = otypes = (pt.dscalar,)

        def perform(self, node, inputs, outputs):
            outputs[0][0] = np.array(inputs[0] * factor)

    return Times()


@pytest.mark.slow
def test_an_operation_of_the_users_own_is_never_taken_for_an_earlier_one():
    for factor in (2.0, 3.0):
        with pm.Model() as model:
            pm.Deterministic("scaled", times(factor)(x := pm.Normal("x")))
        fit = se.from_pymc(model, "scaled").sample(20, 1, tune=20, seed=1)
        assert_allclose(fit.idata["posterior"]["scaled"], factor * fit.idata["posterior"][x.name])


@pytest.mark.slow
def test_a_hierarchy_with_indices_a_simplex_and_other_likelihoods():
    group = np.repeat([0, 1, 2], 4)
    seen = np.array([3, 5, 4, 6, 20, 18, 25, 22, 9, 11, 8, 10])
    with pm.Model() as model:
        rate = pm.Gamma("rate", 2, 0.1, shape=3)
        pm.Poisson("seen", rate[pm.Data("group", group)], observed=seen)
        pm.Deterministic("first", rate[0])
        shares = pm.Dirichlet("shares", np.ones(3))
        pm.Multinomial("sorted", 20, shares, observed=[2, 5, 13])
    fit = se.from_pymc(model, "first", exact=stats.gamma(2 + 18, scale=1 / 4.1)).sample(seed=1)
    assert assert_ok(fit).agreement == "agrees"
    means = fit.parameters()["mean"]
    assert_allclose(means[["rate[1]", "shares[2]"]], [87 / 4.1, 14 / 23], rtol=0.02)


def test_a_funnel_is_left_in_pymcs_coordinates():
    """Its mode lies infinitely far down the neck."""
    with pm.Model() as model:
        pm.Normal("each", 0, pm.HalfNormal("spread"), shape=10)
    bound = Bound(target_of(se.from_pymc(model, "spread")))
    assert_allclose(bound.expand(np.ones(11))["each"], 1)
    assert_allclose(bound.expand(np.ones(11))["spread"], np.e)


@pytest.mark.slow
def test_it_is_calibrated_and_can_be_a_part():
    own = se.from_pymc(counting(), exact=se.Binomial([0, 3, 10], 10), axes=AXIS)
    assert se.studies.calibration(own, replicates=100).details["calibrated"]
    ratio = se.ScaleFactor(own, se.Binomial([80, 85, 90], 100, axes=AXIS))
    assert assert_ok(ratio.sample(seed=1)).agreement == "agrees"
    with pm.Model() as model:
        assert own.to_pymc("inner").name == "inner"
    assert [v.name for v in model.basic_RVs] == ["inner::efficiency", "inner::passed"]


def discrete():
    pm.Binomial("passed", pm.Poisson("total", 20), pm.Uniform("efficiency"), observed=3)


def impossible():
    pm.Poisson("passed", pm.Uniform("efficiency"), observed=-3)


def above_the_total():
    pm.Binomial("passed", 2, pm.Uniform("efficiency"), observed=3)


def no_gradient():
    pm.Binomial("passed", 10, times(0.5)(pm.Uniform("efficiency")), observed=3)


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (discrete, "discrete variable 'total'"),
        (impossible, "not finite at its initial point"),
        (above_the_total, r"passed \(3\) is above total \(2\)"),
        (no_gradient, "needs the gradient"),
        (lambda: pm.Uniform("eff"), "quantity 'efficiency'.*eff"),
        (lambda: None, "no free variable"),
    ],
)
def test_a_model_that_cannot_be_sampled_is_told_why(write, message):
    with pm.Model() as model:
        write()
    with pytest.raises(se.InputError, match=message):
        se.from_pymc(model).sample(seed=1)


def test_the_smooth_map_beats_the_bins_alone():
    script = runpy.run_path(ROOT / "models/smooth_map.py")
    assert_ok(script["fit"])
    assert script["errors"]["smooth"] < script["errors"]["bin by bin"] / 2


def test_the_prescaled_trigger_agrees_with_its_closed_form():
    fit = runpy.run_path(ROOT / "models/prescaled_trigger.py")["fit"]
    assert assert_ok(fit).agreement == "agrees"
