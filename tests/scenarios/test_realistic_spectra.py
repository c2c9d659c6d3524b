"""Tag and probe on spectra that know more physics than the model."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

import seleff as se
from seleff._lazy import pt, pytensor
from seleff.core.arviz_versions import smoothed_weights
from seleff.models import spectra as shapes
from seleff.models.tag_and_probe import finite_simulation

import z_spectra
from support import assert_ok, plain_pymc, quietly

EDGES = np.linspace(60, 120, 61)


def probes(count, seed, background=1.0, scale=1.0, resolution=1.5, weights=False):
    """A fifth of a Breit-Wigner radiates. Half of that fails, and 5% of the rest: 86% pass."""
    rng = np.random.default_rng(seed)
    has_radiated = rng.random(count) < 0.2
    passed = rng.random(count) > np.where(has_radiated, 0.5, 0.05)
    mass = 91.19 + 1.25 * np.tan(rng.uniform(-1.35, 1.35, count))
    mass = scale * (mass - has_radiated * rng.gamma(3, 3, count).clip(0, 24)) + rng.normal(
        0, resolution, count
    )
    fakes = 60 + rng.exponential(30, int(0.15 * background * count))
    mass, passed = np.r_[mass, fakes], np.r_[passed, rng.random(len(fakes)) < 0.1]
    w = rng.lognormal(0, 0.4, len(mass)) * rng.choice([1, -1], len(mass), p=[0.95, 0.05])
    return quietly(se.from_events, passed, weights=w if weights else None, mass=(mass, EDGES))


@pytest.mark.slow
@pytest.mark.parametrize("weights", [False, True])
def test_a_simulation_that_is_too_sharp_and_too_high_gives_the_truth(weights):
    pulls = []
    for seed in range(10):
        mc = probes(30_000, [seed, 1], 0, 1.003, 1.2, weights)
        fit = probes(10_000, seed).replace(simulation=mc).sample(seed=1, method="auto")
        assert_ok(fit)
        pulls.append((fit.summary()["mean"][0] - 0.86) / fit.summary()["std"][0])
    assert abs(np.mean(pulls)) < 3.3 / np.sqrt(10)
    assert stats.chi2(10).sf(np.sum(np.square(pulls))) > 0.001


@pytest.mark.slow
def test_importance_sampling_agrees_with_nuts():
    """The default formula is so free that "auto" often takes NUTS for it; the others need none."""
    data = probes(3000, 0)
    simple = data.replace(signal="crystal-ball", background="exponential")
    for scenario in (data, simple, data.replace(simulation=probes(30_000, 1, 0))):
        quick, slow = (
            scenario.sample(seed=1, method=m).summary().iloc[0] for m in ("auto", "nuts")
        )
        assert "sampler" not in slow
        assert (quick["sampler"] == "importance") == (quick["pareto_k"] < 0.7)
        assert quick["sampler"] == "importance" or scenario is data
        error = slow["std"] * np.sqrt(1 / quick["ess_tail"] + 1 / slow["ess_tail"])
        for name, factor in (("mean", 1), ("std", 1), ("low", 1.5), ("high", 1.5)):
            assert abs(quick[name] - slow[name]) < 4 * factor * error, name


def test_importance_sampling_agrees_with_the_exact_posterior():
    counted = se.TagAndProbe.sidebands(
        [[3, 0], [48, 5], [3, 1]], [[8, 1], [57, 5], [9, 1]], range(4), (1, 2)
    )
    fit = counted.sample(seed=1, method="auto")
    assert assert_ok(fit).agreement == "agrees"
    assert "importance sampling in 2 of 2 bins" in repr(fit)
    assert se.Binomial(3, 10).sample(method="auto").method == "nuts"


def test_nuts_takes_over_where_the_weights_are_not_reliable(monkeypatch):
    monkeypatch.setattr("seleff.core.single_bin.MAX_PARETO_K", -9)
    fit = se.TagAndProbe.sidebands([3, 48, 3], [8, 57, 9], range(4), (1, 2)).sample(
        seed=1, method="auto"
    )
    assert (fit.summary()["sampler"][0], assert_ok(fit).agreement) == ("nuts", "agrees")


def test_the_pareto_shape_is_that_of_the_weights():
    tail = stats.genpareto(0.5).ppf((np.arange(4000) + 0.5) / 4000)
    weights, k = smoothed_weights(np.log(tail))
    assert k == pytest.approx(0.5, abs=0.05)
    assert_allclose(weights[:3000], tail[:3000] / tail.sum(), rtol=0.05)


@pytest.mark.slow
@pytest.mark.parametrize(
    "setting", [("isolation", "exponential", 10**4), ("identification", "sculpted", 3000)]
)
def test_the_generators_spectra(setting):
    truth = z_spectra.truth(setting[0])
    fit = z_spectra.toys(*setting, 12, 0, simulated=10**4).sample(seed=1, method="auto")
    table = fit.summary()
    assert fit.check().ok
    assert stats.chi2(12).sf(np.sum(((table["mean"] - truth) / table["std"]) ** 2)) > 0.001
    # The shapes that were once the default are far off here, and must say so.
    plain = z_spectra.toys(*setting, 12, 0).replace(signal="crystal-ball", background="exponential")
    table = plain.sample(seed=1, method="auto").summary()
    is_off = np.abs(table["mean"] - truth) > 2 * table["std"]
    assert is_off.sum() >= 8
    assert (is_off & ~table["caution"].str.contains("the shapes decide")).sum() <= 4


def test_a_thin_simulation_says_so():
    data = se.TagAndProbe(np.ones((60, 3)), np.full((60, 3), 2), EDGES)
    failed = np.ones((60, 1)) * [5, 0, 0]
    failed[30, 1] = 12
    mc = se.TagAndProbe(np.ones((60, 1)) * [9, 9, 0], edges=EDGES, failed=failed)
    with pytest.warns(
        se.SeleffWarning, match="bin 1 .and 1 more.: the simulation has only 12 effective failing"
    ):
        both = data.replace(simulation=mc)
    assert "the simulation is empty" in both[2].cautions[0]
    assert ["radiation" in one.spec.monitored for one in (both[0], both[1])] == [True, False]
    assert {"radiation", "shoulder"} <= {*both.spec.monitored}
    assert (quietly(both.__add__, both).simulation.total == mc.total).all()


def test_a_simulation_must_fit_the_data():
    data = se.TagAndProbe(np.ones(60), np.full(60, 2), EDGES)
    mc = se.TagAndProbe(np.full(60, 9), np.full(60, 12), EDGES)
    narrow = se.TagAndProbe.from_scenario(data, (70, 110), simulation=mc)
    assert narrow.simulation.edges.tolist() == narrow.edges.tolist()
    assert se.TagAndProbe.from_scenario(narrow, signal="gaussian").simulation is None
    for changes, message in (
        ({"simulation": narrow}, "do not include the data's 60"),
        (
            {"simulation": se.TagAndProbe(np.ones((60, 2)), np.ones((60, 2)), EDGES)},
            "different bins",
        ),
        ({"simulation": mc, "signal": "gaussian"}, "name no other"),
        ({"simulation": mc, "priors": {"peak": (91.2, 1)}}, "is its shift"),
        ({"simulation": np.ones(60)}, "must be a TagAndProbe"),
    ):
        with pytest.raises(se.InputError, match=message):
            data.replace(**changes)


def test_one_template_for_both_outcomes_draws_a_caution():
    template = np.diff(special.ndtr((EDGES - 91) / 2))
    with pytest.warns(se.SeleffWarning, match="one template serves both outcomes"):
        one = se.TagAndProbe(np.ones(60), np.full(60, 2), EDGES, template, smear=True)
    assert not one.replace(failed_signal=template).cautions


@cache
def both_smearings(continued):
    template, numbers = pt.dmatrix(), pt.dvector()
    p = {
        "signal_template": template,
        "peak": numbers[0][None, None],
        "width": numbers[1][None, None],
    }
    edges = pt.constant(np.linspace(70, 110, 9)[None])
    found = [f(edges, p, continued) for f in (shapes.smeared, shapes.smeared_on_even_bins)]
    return pytensor.function([template, numbers], found, mode="FAST_COMPILE")


@given(st.floats(-30, 30), st.floats(0.01, 25), st.booleans())
def test_the_short_kernel_is_the_whole_convolution(shift, width, continued):
    template = np.array([[2, 1, 5, 9, 3, 0, 0, 1.0]])
    with plain_pymc():
        whole, short = both_smearings(continued)(template, [shift, width])
        flat = both_smearings(True)(np.ones((1, 8)), [shift, width])
    assert_allclose(short, whole, atol=1e-5)
    assert_allclose(flat, 1, atol=1e-5)


def test_a_finite_simulation_is_the_likelihood_of_barlow_and_beeston():
    expected, simulated = np.array([900.0, 2500, 400]), np.array([1500.0, 2000, 3000])
    counts = expected + np.array([45, 60, -10])

    def loss(two):  # the factors' changes add up to zero
        factors = 1 + np.r_[two, -two @ expected[:2] / expected[2]]
        return special.kl_div([counts, simulated], factors * [expected, simulated]).sum()

    best = optimize.minimize(loss, np.zeros(2), method="Nelder-Mead", options={"fatol": 1e-9}).fun
    with plain_pymc():
        given = (pt.constant(v[None]) for v in (counts, expected, expected**2 / simulated))
        found = finite_simulation(*given).eval()
    for_smearing = np.sum(expected / (expected + simulated)) / 4
    assert_allclose(found + for_smearing, special.kl_div(counts, expected).sum() - best, atol=0.02)


@pytest.mark.slow
def test_a_bin_without_a_peak_says_that_it_cannot_be_measured():
    counts = np.random.default_rng(0).poisson(50 * np.exp(-np.arange(60) / 30), (2, 60))
    fit = se.TagAndProbe(counts[0], edges=EDGES, failed=counts[1]).sample(seed=1)
    assert any("too weak" in caution for caution in fit.cautions)


@pytest.mark.slow
def test_probes_beyond_the_end_of_a_template_are_background():
    rng, peak = np.random.default_rng(1), np.diff(stats.norm(91, 3).cdf(EDGES))
    mc = se.TagAndProbe(rng.poisson(27_000 * peak), edges=EDGES, failed=rng.poisson(3000 * peak))
    passed, failed = (rng.poisson(n * peak + np.linspace(0, 1, 60)) for n in (9000, 1000))
    fit = se.TagAndProbe(passed, edges=EDGES, failed=failed, simulation=mc).sample(
        seed=1, method="auto"
    )
    assert_ok(fit)
    share = fit.parameters().loc["signal[passing]", "mean"], fit.trace.posterior["signal_share"]
    assert 10 < share[0] * (1 / share[1][..., 0].mean() - 1) < 70  # 30 are expected
