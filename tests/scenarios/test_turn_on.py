import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

import seleff as se
from seleff._lazy import pt
from seleff.core.model_inputs import target_of
from seleff.sampling.bound import Bound
from seleff.scenarios.turn_on.curves import BUILT_IN

from support import assert_follows, assert_ok, assert_recovers, plain_pymc, quietly, shared

EDGES = np.linspace(10, 55, 16)
CURVES = {"erf": special.ndtr, "logistic": special.expit}


def simulate(curve, total, seed=1):
    x = EDGES[:-1, None] + 3 * (np.arange(1000) + 0.5) / 1000
    return np.random.default_rng(seed).binomial(total, curve(x).mean(axis=1))


@pytest.mark.parametrize(("shape", "floor"), [("erf", 0), ("logistic", 0.1)])
def test_recovers_the_truth(shape, floor):
    def curve(x):  # narrower than a bin, so its value at the centres would not do
        return floor + (0.9 - floor) * CURVES[shape]((x - 30.2) / 1.5)

    fit = se.TurnOn(simulate(curve, 20_000), 20_000, EDGES, shape, floor=floor > 0).sample(seed=1)
    assert assert_ok(fit).agreement == "not tested"
    assert_recovers(
        fit, plateau=0.9, midpoint=30.2, width=1.5, **({"floor": floor} if floor else {})
    )
    x = np.array([[25.0, 31.0, 1000.0]])
    _, low, high = fit.band(x, 0.9999)
    assert np.all((low < curve(x)) & (curve(x) < high))
    for fraction in (0.95, 0.99):
        _, low, high = fit.threshold(fraction, 0.9999)
        assert curve(low) < fraction * 0.9 < curve(high)
        assert high - low < 1


def test_far_above_the_threshold_the_plateau_is_a_binomial():
    passed = np.array([0] * 5 + [50] + [93, 88, 90, 91, 95, 89, 92, 90, 87])
    total = np.array([10**6] * 5 + [100] * 10)
    # Half of one bin, after none of a million, confines the whole rise to that bin.
    passed[6], total[6] = 0, 0
    fit = se.TurnOn(passed, total, EDGES).sample(seed=1)
    draws = fit.idata["posterior"]["plateau"].values.ravel()[::4]
    assert_follows(draws, stats.beta(passed[7:].sum() + 1, 800 - passed[7:].sum() + 1))


def test_gev_and_mev_give_the_same_fit():
    passed = simulate(lambda x: 0.9 * special.ndtr((x - 30) / 4), 50)
    gev, mev = (
        se.TurnOn(passed, 50, EDGES * unit).sample(seed=1).parameters() for unit in (1, 1000)
    )
    error = gev["std"] * np.sqrt(2 / gev.ess_bulk)
    assert np.all(abs(mev["mean"] / [1, 1000, 1000] - gev["mean"]) < 4 * error)


def test_a_wrong_shape_is_flagged():
    passed = simulate(lambda x: 0.9 * special.expit((x - 30) / 3), 5000)
    report = se.TurnOn(passed, 5000, EDGES, "erf").sample(seed=1).check()
    assert report.converged
    assert not report.ok
    assert "does not describe the counts" in report.problems[0]


@pytest.mark.parametrize("shape", CURVES)
def test_bin_averages_keep_their_digits_far_in_the_tails(shape):
    z = np.array([-900, -60, -21, -19.5, -3, 0, 0.01, 9, 35, 900.0])
    log_curve = {"erf": special.log_ndtr, "logistic": special.log_expit}[shape]

    def log_mean(a, b):
        part = integrate.quad(
            lambda t: np.exp(log_curve(t) - log_curve(b)), max(a, b - 50) if b < 0 else a, b
        )
        return np.log(part[0] / (b - a)) + log_curve(b)

    with plain_pymc():
        on = BUILT_IN[shape].log_means(pt.constant(z), {}).eval()
    assert_allclose(on, list(map(log_mean, z[:-1], z[1:])), rtol=1e-7, atol=1e-7)


def test_stray_events_far_in_the_tails_leave_the_likelihood_finite():
    passed = simulate(lambda x: special.ndtr((x - 35) / 0.5), 200)
    passed[0], passed[-1] = 1, 198
    scenario = quietly(se.TurnOn, passed, 200, EDGES)
    bound, narrow = Bound(target_of(scenario)), np.array([0, -200.0, 0])
    assert bound.expand(narrow)["width"] < 0.1  # which puts the first bin 200 widths too low
    assert np.isfinite(bound.logp(narrow)[0])
    assert scenario.sample(seed=1).check().converged


def rising(z, slope):
    return pt.sigmoid(z) * pt.sigmoid(1 + slope * z)


@pytest.mark.slow
def test_the_users_own_function_and_saving_it(tmp_path):
    def curve(x):
        return 0.95 * special.expit((x - 25) / 1.5) * special.expit(1 + 0.1 * (x - 25) / 1.5)

    passed = simulate(curve, 3000)
    fit = se.TurnOn(passed, 3000, EDGES, rising, parameters={"slope": (0.1, 0.05)}).sample(
        300, seed=1
    )
    assert_recovers(fit, plateau=0.95, midpoint=25, width=1.5, slope=0.1)
    se.save(fit, tmp_path / "fit.nc")
    assert se.load(tmp_path / "fit.nc", shape=rising).band(30) == fit.band(30)
    without = se.load(tmp_path / "fit.nc")
    assert without.check().p_value == fit.check().p_value
    with pytest.raises(se.InputError, match="pass it again"):
        without.band(30)


@pytest.mark.slow
def test_weighted_events():
    rng = np.random.default_rng(1)
    x, w = rng.uniform(10, 55, 30_000), rng.lognormal(0, 0.7, 30_000)
    events = se.from_events(rng.random(len(x)) < 0.8 * special.ndtr((x - 30) / 6), x, EDGES, w)
    fit = se.TurnOn.from_scenario(events).sample(seed=1)
    assert_ok(fit)
    assert_recovers(fit, plateau=0.8, midpoint=30, width=6)


def test_a_real_electron_trigger():
    edges = [5, 25, 28, 30, 31, 32, 33, 34, 35, 36, 38, 40, 45, 50, 60, 200]
    probes = se.read(
        shared("data/TnPNTuples_el.root"),
        passed="passHltEle32WPTightGsf",
        x="el_pt",
        bins=[0, *edges[1:-1], 2000],
    )
    fit = quietly(se.TurnOn, probes.passed, probes.total, edges).sample(seed=1)
    assert_ok(fit)
    assert 32 < fit.parameters().loc["midpoint", "mean"] < 34  # the trigger's threshold is 32 GeV


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, 2, 3], 5, [0, 1, 2]), "three or more bins"),
        (([1, 2, 3], 5, [0, 1, 2, np.inf]), "finite edges"),
        (([1, 2, 3, 4], 5, [0, 1, 2, 3]), "the axes have"),
        (([1, 2, 3], 5, [0, 1, 2, 3], "sigmoid"), "Choose from: erf, logistic"),
        (([1, 2, 3], 5, [0, 1, 2, 3], lambda z: z), "between 0 and 1"),
        (([1, 2, 3], 5, [0, 1, 2, 3], lambda x, m, w: x), "function of z"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(se.InputError, match=message):
        se.TurnOn(*arguments)
