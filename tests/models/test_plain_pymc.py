"""Every scenario's model behaves as one that a PyMC user wrote."""

import inspect
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import seleff as se
from seleff._lazy import pm, pytensor
from seleff.scenarios import BY_NAME

from catalogue import EXAMPLES
from support import ROOT, assert_follows, plain_pymc, python, quietly

#: Their densities have no maximum: a pole where none or all pass, or a funnel.
UNBOUNDED = {"Binomial", "Cutflow", "Paired", "Runs, drifting", "ScaleFactor"}
UNBOUNDED |= {"Smooth", "Smooth, scale factor"}


def probabilities_upstream(model):
    """The named probabilities that some counts depend on, with those counts."""
    for variable in (*model.free_RVs, *model.deterministics):
        if re.search(
            "efficiency|fraction$|^differ$|_alone$|^(both|tis)_share$|_pass$|^plateau|^typical|^b$|_given_|^events$",
            variable.name,
        ):
            below = [v for v in model.observed_RVs if variable in pytensor.graph.ancestors([v])]
            if below:
                yield variable.name, [v.name for v in below]


def mean_counts(model, names):
    draws = pm.draw([model[name] for name in names], 20, random_seed=1)
    return np.array([values.mean() for values in draws])


@pytest.mark.slow
@pytest.mark.parametrize("name", EXAMPLES)
def test_the_model_means_what_it_says(name):
    scenario = EXAMPLES[name]
    model, fit = scenario.model(), scenario.sample(draws=100, chains=2, seed=1)
    posterior, free = fit.idata["posterior"], [v.name for v in model.free_RVs]
    at_draw = {v: posterior[v].values[0, 0] for v in free}
    assert "Beta(" in model.str_repr()
    assert "seleff" not in model.str_repr() + model.str_repr("latex")
    with plain_pymc():
        upstream = dict(probabilities_upstream(model))
        assert {c for counts in upstream.values() for c in counts} == {
            v.name for v in model.observed_RVs
        }
        for probability, counts in upstream.items():
            # The rest is held at a draw, but for the runs, through which `typical` acts.
            held = {n: v for n, v in at_draw.items() if n != "run_log_odds"}
            shape = posterior[probability].shape[2:]
            low, high = (
                mean_counts(pm.do(model, held | {probability: np.full(shape, p)}), counts)
                for p in (0.02, 0.98)
            )
            if isinstance(scenario, se.NegativeBinomial):
                low, high = high, low
            assert (high > low).any(), probability

        log_prior = pm.stats.compute_log_prior(
            fit.idata, model=model, extend_inferencedata=False, progressbar=False
        )
        assert set(log_prior.data_vars) == set(free)
        for variable in free:  # a draw that has rounded to 0 or 1 may lie on a pole
            inside = ~np.isin(posterior[variable].values.reshape(200, -1), (0, 1)).any(axis=1)
            assert np.isfinite(log_prior[variable].values.reshape(200, -1)[inside]).all(), variable
            assert inside.any(), variable

        fixed, observed = pm.do(model, at_draw), [v.name for v in model.observed_RVs]
        before = mean_counts(fixed, observed)
        sizes = [v for v in fixed.data_vars if re.search("total$|^passed$", v.name)]
        pm.set_data({v.name: 100 * v.get_value() for v in sizes}, model=fixed)
        if "events" in at_draw:  # the number of a spectrum's events is a parameter
            fixed = pm.do(model, at_draw | {"events": 100 * at_draw["events"]})
        assert_allclose(mean_counts(fixed, observed), 100 * before, rtol=0.5)


def test_the_figures_of_three_in_ten():
    model = se.Binomial(3, 10).model()
    assert "efficiency ~ Beta(0.5, 0.5)" in model.str_repr()
    with plain_pymc():
        counts = pm.draw(pm.do(model, {"efficiency": 0.99})["passed"], 500, random_seed=1)
        best = pm.find_MAP(model=model, progressbar=False)
        pm.set_data({"total": 20}, model=model)
        of_twenty = pm.find_MAP(model=model, progressbar=False)
    assert counts.mean() == pytest.approx(9.9, abs=0.06)
    assert best["efficiency"] == pytest.approx(2.5 / 9, abs=1e-4)
    assert of_twenty["efficiency"] == pytest.approx(2.5 / 19, abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("name", EXAMPLES)
def test_the_maximum_is_that_of_the_stated_densities(name):
    """No Jacobian of the sampler's coordinates is in it, so no draw has a higher density."""
    scenario = EXAMPLES[name]
    model, posterior = scenario.model(), scenario.sample(20, 1, seed=1).idata["posterior"]
    bare = pm.model.transform.conditioning.remove_value_transforms(model)
    with plain_pymc():
        density, in_coordinates = bare.compile_logp(), model.compile_logp(jacobian=False)
        point = {n: v + 0.3 for n, v in model.initial_point().items()}
        values = model.compile_fn(
            model.replace_rvs_by_values(model.free_RVs), inputs=model.value_vars
        )(point)
        names = [v.name for v in model.free_RVs]
        assert_allclose(in_coordinates(point), density(dict(zip(names, values, strict=True))))
        drawn = [density({n: posterior[n].values[0, i] for n in names}) for i in range(20)]
        assert np.isfinite(drawn).all()
        if name not in UNBOUNDED:
            best = pm.find_MAP(model=model, progressbar=False)
            assert density({n: best[n] for n in names}) >= max(drawn) - 1e-6


@pytest.mark.parametrize(
    ("prior", "pdf"),
    [
        ("uniform", lambda x: 1 + 0 * x),
        (se.Beta(2, 5), stats.beta(2, 5).pdf),
        (
            se.BetaMixture([se.Beta(9, 2), se.Beta(1, 1)], [0.7, 0.3]),
            lambda x: 0.7 * stats.beta(9, 2).pdf(x) + 0.3,
        ),
        (lambda x: x**2, lambda x: 3 * x**2),
    ],
    ids=["uniform", "Beta", "mixture", "tabulated"],
)
def test_every_kind_of_prior_has_its_density_and_its_draws(prior, pdf):
    scenario, x = se.Binomial(0, 0, prior), np.array([0.03, 0.4, 0.9])
    with plain_pymc():
        efficiency = scenario.model()["efficiency"]
        assert_allclose([pm.logp(efficiency, v).eval() for v in x], np.log(pdf(x)), atol=2e-3)
        assert_follows(pm.draw(efficiency, 1000, random_seed=1), scenario.exact())


def test_the_prior_of_weighted_events_is_jeffreyss_for_the_effective_ones():
    model = se.Weighted(10, 30, 50, 70).model()
    shift, x = model["log_scale_ratio"].get_value(), 0.3
    with plain_pymc():
        fraction = pm.draw(model["effective_fraction"], 1000, random_seed=1)
        found = pm.logp(model["efficiency"], x).eval()
    assert_follows(fraction, se.Beta(0.5, 0.5))
    u = special.expit(special.logit(x) - shift)
    assert_allclose(found, np.log(stats.beta(0.5, 0.5).pdf(u) * u * (1 - u) / (x * (1 - x))))


def test_a_flat_prior_has_a_flat_log_prior():
    """So ArviZ's prior sensitivity has nothing to find a conflict in."""
    scenario = se.Binomial(3, 10, "uniform")
    idata = scenario.sample(100, seed=1).idata
    with plain_pymc():
        pm.stats.compute_log_prior(idata, model=scenario.model(), progressbar=False)
    assert_allclose(idata["log_prior"]["efficiency"], 0, atol=1e-12)


@pytest.mark.slow
def test_pymcs_own_sampler_holds_at_none_and_all():
    scenario = se.Binomial([0, 10, 10**9], [10, 10, 10**9])
    with plain_pymc(interpreted=False):
        trace = pm.sample(
            model=scenario.model(), chains=2, cores=1, random_seed=1, progressbar=False
        )
    report = se.Fit(scenario, trace).check()
    assert (report.agreement, report.divergences) == ("agrees", 0)


def test_each_page_shows_the_source_of_its_models():
    pages = "".join(page.read_text(encoding="utf-8") for page in ROOT.glob("docs/scenarios/*.md"))
    functions = [f for f in vars(se.models).values() if inspect.isfunction(f)]
    assert len(functions) >= len(BY_NAME)
    for function in functions:
        assert inspect.getsource(function) in pages, "run tools/sources.py"
        assert len(inspect.getsourcelines(function)[0]) <= 40


def test_a_model_can_be_called_directly():
    with pm.Model(coords={"pt": [25, 40]}) as model:
        se.models.binomial(
            np.array([3, 9]), np.array([10, 10]), se.models.Prior("uniform"), ("pt",)
        )
    report = se.from_pymc(model, exact=se.Beta([4, 10], [8, 2])).sample(seed=1).check()
    assert (report.ok, report.agreement) == (True, "agrees")


@pytest.mark.slow
def test_single_precision_does_not_crash(tmp_path):
    code = """
import warnings, seleff as se
warnings.simplefilter("ignore")
import pymc as pm
signed = se.SignedWeights([3, 2], [40, 15])
pm.sample(5, tune=5, chains=1, model=signed.model(), nuts_sampler="pymc", quiet=True,
          compile_kwargs={"mode": "FAST_COMPILE"}, compute_convergence_checks=False)
with pm.Model() as model:
    pm.Binomial("passed", 10, pm.Beta("efficiency", 1, 1), observed=3)
own = se.from_pymc(model, exact=se.Beta(4, 8))
print([s.sample(seed=1).check().ok for s in (se.Binomial(3, 10**12), signed, own)])
"""
    out = python(code, PYTENSOR_FLAGS="floatX=float32,cxx=", SELEFF_CACHE_DIR=str(tmp_path))
    assert out == "[True, True, True]"


@pytest.mark.slow
@pytest.mark.parametrize(
    "scenario",
    [
        se.Binomial([0, 3], 10),
        se.NegativeBinomial(5, 40, "uniform"),
        se.Runs([8, 45], [10, 60]),
        se.Weighted(12.3, 30.5, 20.1, 41.0, se.Beta(2, 3)),
    ],
    ids=lambda scenario: type(scenario).__name__,
)
def test_the_likelihood_alone_under_the_users_prior(scenario):
    with pm.Model() as model:
        efficiency = pm.Beta("efficiency", 2, 3, shape=scenario.bin_shape)
        scenario.to_pymc("counts", efficiency=efficiency)
    assert model.free_RVs == [efficiency]
    expected = scenario.replace(prior=se.Beta(2, 3))
    report = se.from_pymc(model, exact=expected).sample(seed=1).check()
    assert (report.ok, report.agreement) == (True, "agrees")


@pytest.mark.slow
@pytest.mark.parametrize(
    "scenario",
    [
        se.SignedWeights([4200, 610], [10_000, 1500]),
        se.SignedWeights([4800, 200], [8000, 2000], infer_split=True),
        se.Weighted(
            [2100, 250], [5000, 1900], [9000, 300], [12400, 5120], signed=True, infer_split=True
        ),
    ],
    ids=["fixed", "inferred", "weighted"],
)
def test_the_likelihood_alone_of_signed_weights(scenario):
    """With so many events the prior hardly matters, so the two answers agree."""
    with pm.Model() as model:
        scenario.to_pymc("counts", efficiency=pm.Uniform("efficiency"))
    row, exact = se.from_pymc(model).sample(seed=1).summary().iloc[0], scenario.exact()
    assert_allclose([row["mean"], row["std"]], [exact.mean(), exact.std()], atol=0.2 * exact.std())


def test_runs_take_one_efficiency_for_each():
    with pm.Model() as model:
        runs = quietly(se.Runs, [1, 59], [10, 60])
        runs.to_pymc("runs", efficiency=pm.Beta("efficiency", 1, 1, shape=2))
    assert se.from_pymc(model, exact=se.Beta([2, 60], [10, 2])).sample(seed=1).check().ok


def test_an_efficiency_that_does_not_fit_is_refused():
    with pm.Model():
        with pytest.raises(se.InputError, match=r"shape \(3,\), but the counts need \(2,\)"):
            se.Binomial([1, 2], 5).to_pymc("a", efficiency=pm.Uniform("three", shape=3))
        with pytest.raises(se.InputError, match="not a Trigger"):
            EXAMPLES["Trigger"].to_pymc("b", efficiency=0.5)
