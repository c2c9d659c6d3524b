"""What holds for every scenario."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import seleff as se
from seleff._lazy import az, pm
from seleff.scenarios import BY_NAME

from catalogue import EXAMPLES, WITHOUT_EXACT_ANSWER, fit_of
from prescaled import Prescaled
from support import assert_follows, assert_ok, plain_pymc


@pytest.fixture(params=EXAMPLES)
def name(request):
    return request.param


@pytest.fixture
def scenario(name):
    return EXAMPLES[name]


def test_the_catalogue_misses_no_scenario():
    listed = {type(scenario) for scenario in EXAMPLES.values()}
    assert listed == {*BY_NAME.values(), Prescaled}


def test_samples_cleanly_and_reproducibly(name, scenario, capfd):
    fit = fit_of(name)
    assert assert_ok(fit).agreement == ("not tested" if name in WITHOUT_EXACT_ANSWER else "agrees")
    draws = fit.idata["posterior"][scenario.quantity]
    assert draws.shape == (4, 1000, *scenario.bin_shape)
    first, again, other = (scenario.sample(20, 2, seed).trace.posterior for seed in (1, 1, 2))
    assert np.array_equal(first[scenario.quantity], again[scenario.quantity])
    assert not np.array_equal(first[scenario.quantity], other[scenario.quantity])
    assert len(fit.summary()) == np.prod(scenario.bin_shape)
    assert type(scenario).__name__ in repr(fit)
    assert "<table" in fit._repr_html_()
    assert capfd.readouterr() == ("", "")


@pytest.mark.slow
def test_plain_pymc_works_on_the_model(scenario):
    fit = scenario.sample(draws=50, chains=2, seed=1)
    with plain_pymc(), scenario.model() as model:
        observed = [variable.name for variable in model.observed_RVs]
        trace = pm.sample(
            5,
            tune=5,
            chains=1,
            random_seed=1,
            nuts_sampler="pymc",
            max_treedepth=3,
            progressbar=False,
        )
        prior = pm.sample_prior_predictive(20, random_seed=1)
        predicted = pm.sample_posterior_predictive(fit.idata, random_seed=1, progressbar=False)
        theirs = pm.compute_log_likelihood(fit.idata, extend_inferencedata=False, progressbar=False)
        score = az.loo(fit.idata, pointwise=True)
        stacked = az.extract(fit.idata, var_names=scenario.quantity)
    assert np.isfinite(score.pareto_k).any()
    assert stacked.sizes["sample"] == 100
    (ours,) = fit.idata["log_likelihood"].data_vars.values()
    expected = np.concatenate([theirs[name].values.reshape(100, -1) for name in observed], axis=1)
    expected = expected[:, np.ptp(expected, axis=0) > 0]  # an empty bin is no observation
    # Expected spectra are kept in single precision, and a count lies within 100 of its mean.
    rounding = 100 * max(np.finfo(v.dtype).eps for v in fit.trace.posterior.values())
    assert_allclose(np.sort(ours.values.reshape(100, -1)), np.sort(expected), atol=1e-6 + rounding)
    for variable in (*model.basic_RVs, *model.deterministics):
        dims = model.named_vars_to_dims.get(variable.name, ())
        assert len(dims) == variable.ndim or variable.name in ("factors", "signs")
    for result in (trace["posterior"], prior["prior"]):
        assert result[scenario.quantity].shape[2:] == scenario.bin_shape
        assert (result[scenario.quantity] >= 0).all()
    for counts in observed:
        seen = fit.idata["observed_data"][counts]
        assert prior["prior_predictive"][counts].shape[2:] == seen.shape
        simulated = predicted["posterior_predictive"][counts]
        centre, spread = simulated.mean(("chain", "draw")), simulated.std(("chain", "draw"))
        assert (abs(centre.values - seen.values) <= 4 * spread.values + 0.5).all()


@pytest.mark.slow
def test_two_can_share_a_model(scenario):
    with plain_pymc(), pm.Model() as model:
        first = scenario.to_pymc("first")
        se.Binomial([1, 2], 5, axes=se.Axis("pt", [0, 1, 2])).to_pymc("other")
        second = scenario.to_pymc("second")
        pm.Deterministic("difference", first - second)
        together, *alone = (
            sum(map(np.sum, part.compile_logp(sum=False)(part.initial_point())))
            for part in (model, scenario.model(), se.Binomial([1, 2], 5).model())
        )
    assert (first.name, second.name) == ("first", "second")
    assert_allclose(together, 2 * alone[0] + alone[1])


def test_is_immutable_and_survives_pickling(name, scenario):
    with pytest.raises(AttributeError, match="cannot be changed"):
        scenario.axes = ()
    assert not any(v.flags.writeable for v in scenario.arguments().values() if hasattr(v, "flags"))
    assert repr(pickle.loads(pickle.dumps(scenario))) == repr(scenario)
    assert pickle.loads(pickle.dumps(fit_of(name))).summary().equals(fit_of(name).summary())


def test_direct_draws_follow_the_exact_posterior(name, scenario):
    if name in WITHOUT_EXACT_ANSWER:
        with pytest.raises(se.NoExactAnswerError):
            scenario.sample(method="direct")
        return
    exact = scenario.exact()
    if getattr(scenario, "shared", ()):
        with pytest.raises(se.InputError, match="correlation"):
            scenario.sample(method="direct")
        return
    fit = scenario.sample(seed=1, method="direct")
    assert type(fit.idata) is type(fit_of(name).idata)
    first = (0,) * len(scenario.bin_shape)
    assert_follows(fit.idata["posterior"][scenario.quantity].values[..., *first], exact[first])
    report = fit.check()
    assert report.ok
    assert report.agreement == "not tested"
    assert "came from the exact posterior" in str(report)
    if not scenario.bin_shape:
        assert all(np.isscalar(v) for v in (exact.mean(), exact.cdf(0.5), *exact.interval()))


@pytest.mark.parametrize(
    ("scenario", "no_data"),
    [
        # Uniform priors with n-/n+ = 1/2 leave the overall efficiency uniform.
        (se.SignedWeights([3, 2], [20, 10], "uniform"), se.Beta(1, 1)),
        (se.Trigger((5, 10), (9, 10), (8, 10)), se.Trigger((0, 0), (0, 0), (0, 0)).exact()),
    ],
)
def test_prior_draws_are_truncated_as_the_model_is(scenario, no_data):
    with plain_pymc():
        draws = pm.draw(scenario.model()["efficiency"], 1500, random_seed=1)
    assert_follows(draws, no_data)
