"""Efficiencies on a peak above background."""

import json
from concurrent.futures import ThreadPoolExecutor

import correctionlib
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import uproot
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

import seleff as se
from seleff._lazy import pm, pt
from seleff.cli import main
from seleff.models import spectra as shapes

from real_spectra import spectra
from support import assert_ok, plain_pymc, shared
from toy_spectra import EDGES, expected, toys

WIDER = "wider, shifted failing peak"


def of(counts, signal="gaussian", edges=EDGES, background="exponential", **options):
    return se.TagAndProbe(counts[0], None, edges, signal, background, failed=counts[1], **options)


def test_fixed_shapes_against_the_reference():
    for case in json.loads(shared("reference/templates.json").read_text())["cases"]:
        p, f = (
            {"counts": [v["on"], v["off"]], "signal": [1, 0], "background": [1, v["tau"]]}
            if case["kind"] == "sideband"
            else v
            for v in (case["passed"], case["failed"])
        )
        scenario = of(
            [p["counts"], f["counts"]],
            p["signal"],
            range(len(p["counts"]) + 1),
            background=p["background"],
            failed_signal=f["signal"],
            failed_background=f["background"],
            prior=se.Beta(case["prior"]["a"], case["prior"]["b"]),
            background_events=case["prior"]["g"],
        )
        exact, wanted = scenario.exact(), case["posterior"]
        found = exact.mean(), exact.std(), *exact.interval()
        assert_allclose(
            found, [wanted[k] for k in ("mean", "sd", "lower_1sigma", "upper_1sigma")], atol=1e-6
        )
        assert assert_ok(scenario.sample(seed=1)).agreement == "agrees"


def test_sidebands_of_many_events_subtract_the_background():
    passed, failed = np.array([3, 3, 46, 50, 3, 3]) * 10**5, np.array([6, 6, 9, 10, 6, 6]) * 10**5
    scenario = se.TagAndProbe.sidebands(passed, passed + failed, range(7), window=(2, 4))
    errors = np.sqrt([96e5 + 12e5 / 4, 19e5 + 24e5 / 4])
    std = np.hypot(7 * errors[0], 90 * errors[1]) / 97**2 / 1e5
    assert_allclose([scenario.exact().mean(), scenario.exact().std()], [90 / 97, std], rtol=1e-3)
    assert assert_ok(scenario.sample(seed=1)).agreement == "agrees"


def crystal_ball(z):
    left, right = stats.crystalball(1.2, 4), stats.crystalball(2, 7)
    return left.pdf(z) / left.pdf(0) if z < 0 else right.pdf(-z) / right.pdf(0)


TEMPLATE = np.array([0, 1, 5, 9, 3, 0, 0, 0.0])
PLACES = np.linspace(70, 110, 9)


def smeared(mass):
    return TEMPLATE @ -np.diff(stats.norm(PLACES + 1.5, 3).cdf(mass))


@pytest.mark.parametrize(
    ("name", "density", "tolerance"),
    [
        ("gaussian", stats.norm(91, 3).pdf, 1e-9),
        ("crystal_ball", lambda m: crystal_ball((m - 91) / 3), 1e-9),
        ("voigt", lambda m: special.voigt_profile(m - 91, 3, 1.25), 6e-3),
        ("smeared", smeared, 1e-9),
        ("exponential", lambda m: np.exp(-0.05 * m), 1e-6),
        ("cms", lambda m: special.erfc((80 - m) / 12) * np.exp(-0.05 * m), 1e-4),
        (
            "bernstein",
            lambda m: np.dot([2, 0.5, 2, 0.3], stats.binom(3, (m - 70) / 40).pmf(range(4))),
            1e-9,
        ),
    ],
)
def test_each_shape_against_scipy(name, density, tolerance):
    p = {"peak": 1.5 if name == "smeared" else 91, "width": 3, "natural_width": 2.5, "slope": -0.05}
    p |= {"alpha_left": 1.2, "power_left": 3, "alpha_right": 2, "power_right": 6}
    p |= {"turn_on": 80, "turn_on_width": 12, "first": 2, "last": 0.3, "middle": 4}
    p |= {"signal_template": TEMPLATE}
    with plain_pymc():
        given = {k: pt.constant(np.reshape(v, (1, -1)) * 1.0) for k, v in p.items()}
        found = getattr(shapes, name)(pt.constant(PLACES[None]), given).eval()[0]
    wanted = np.array([integrate.quad(density, low, low + 5)[0] for low in PLACES[:-1]])
    assert_allclose(found / found.sum(), wanted / wanted.sum(), atol=tolerance)


@pytest.mark.slow
def test_hard_bins_need_no_start_values_and_spoil_no_others(tmp_path):
    cases = [
        (WIDER, 10**6, 0.95),
        ("narrow peak off the centre", 300, 0.5),
        ("no failing peak", 3000, 1),
    ]
    counts = np.concatenate([toys(*case, 1, seed=1) for case in cases] + [np.zeros((2, 60, 2))], 2)
    counts[:, [10, 30, 50], 4] = 500  # three peaks
    fit = of(counts).sample(seed=1)
    table, problems = fit.summary(), fit.check().problems
    assert np.all(np.abs(table["mean"][:3] - [0.95, 0.5, 1]) < 4 * table["std"][:3])
    assert table["status"].tolist() == ["measured"] * 3 + ["empty", "measured"]
    assert table["p_value"][:3].min() > 0.005 > table["p_value"][4]
    assert any("bin 4: the shapes do not describe" in problem for problem in problems)
    assert not any(f"bin {i}" in problem for i in range(4) for problem in problems)
    assert table["approximation"][0] == "good"
    se.save(fit, tmp_path / "fit.nc")
    pd.testing.assert_frame_equal(se.load(tmp_path / "fit.nc").summary(), table)


@pytest.mark.slow
def test_units_weights_jobs_and_executors_change_nothing():
    counts = toys(WIDER, 2000, 0.9, 2, seed=1)
    plain, total = of(counts), counts.sum(axis=0)
    for other in (
        of(counts, edges=1000 * EDGES),
        of(counts // 2) + of(counts - counts // 2),
        se.TagAndProbe(
            3 * counts[0],
            3 * total,
            EDGES,
            "gaussian",
            "exponential",
            passed_sumw2=9 * counts[0],
            total_sumw2=9 * total,
        ),
    ):
        assert_allclose(other.approx().interval(), plain.approx().interval(), atol=1e-4)
    with ThreadPoolExecutor(2) as pool:
        one, two = (plain.sample(100, seed=1, executor=e).covariance() for e in (None, pool))
    assert np.array_equal(one, two)
    tight = of(counts, priors={"failed_width": (0.3, 0.001)})
    assert np.all(tight.approx().mean() > plain.approx().mean() + 0.01)


def test_events_with_a_mass():
    events = pd.DataFrame({"ok": [1, 1, 0, 1], "m": [85, 91, 91, 91], "pt": [5, 5, 5, 15]})
    edges, bins = [80, 90, 100], [0, 10, 20]
    for probes in (
        se.from_events(events.ok, {"pt": events.pt}, bins, mass=(events.m, edges)),
        se.read(events, passed="ok", x="pt", bins=bins, mass=("m", edges)),
    ):
        assert (probes.passed.tolist(), probes.total.tolist()) == (
            [[1, 0], [1, 1]],
            [[1, 0], [2, 1]],
        )
        counted = se.TagAndProbe.from_scenario(probes, background="none")
        assert (counted.exact(), counted.axes[0].name) == (se.Beta([2.5, 1.5], [1.5, 0.5]), "pt")
    assert se.read(events, passed="ok", mass=("m", edges)).total.tolist() == [1, 3]
    with pytest.raises(se.InputError, match="must be a pair"):
        se.from_events(events.ok, mass=events.m)


@pytest.mark.slow
def test_negative_weights_in_the_tails_keep_the_sums(tmp_path):
    rng = np.random.default_rng(1)
    weights = rng.lognormal(0, 0.3, 3000) * rng.choice([-1, 1], 3000, p=[0.2, 0.8])
    events = pd.DataFrame({"ok": rng.random(3000) < 0.9, "m": rng.normal(91, 3, 3000).round(2)})
    events.loc[0], weights[0] = (False, 70), -1
    events.assign(w=weights).to_csv(tmp_path / "events.csv", index=False)
    (tmp_path / "model.toml").write_text(
        'scenario = "TagAndProbe"\nbackground = "none"\n[source]\npath = "events.csv"\n'
        f'passed = "ok"\nweights = "w"\nx = "m"\nbins = {EDGES.tolist()}'
    )
    probes = se.read(tmp_path / "model.toml")
    assert (probes.total - probes.passed).min() < -0.1
    share = weights[events.ok].sum() / weights.sum()
    error = np.sqrt(np.sum((weights * (events.ok - share)) ** 2)) / weights.sum()
    assert_allclose([probes.exact().mean(), probes.exact().std()], [share, error], atol=error / 10)
    table = se.from_events(events.ok, weights=weights, mass=(events.m, EDGES)).summary()
    assert table["approx_mean"][0] == pytest.approx(share, abs=error)


@pytest.mark.slow
def test_smeared_templates_and_the_users_own_shapes(tmp_path):
    counts = toys(WIDER, 10**5, 0.8, 1, seed=1)[..., 0]
    template = np.diff(stats.norm(91.5, 2).cdf(EDGES))
    for scenario in (
        of(counts, template, smear=True, failed_signal=template),
        of(counts, lambda z: pt.exp(-(z**2) / 2), background=lambda u: 1 + 0 * u),
    ):
        assert scenario.approx().mean() == pytest.approx(0.8, abs=4 * scenario.approx().std())
    se.save(fit := scenario.sample(50, 1, seed=1), path := tmp_path / "fit.nc")
    assert se.load(path).summary()["mean"][0] == fit.summary()["mean"][0]
    both = {"signal": scenario.signal, "background": scenario.background}
    assert se.load(path, shape=both).scenario.background is scenario.background
    with pytest.raises(se.InputError, match="a dict with those keys"):
        se.load(path, shape=scenario.signal)


@pytest.mark.slow
def test_the_model_is_plain_pymc_and_calibrated():
    scenario = of(toys(WIDER, 300, 0.9, 2, seed=1))
    model = scenario.model()
    assert "signal_share ~ Beta(" in model.str_repr()
    with plain_pymc():
        assert pm.draw(model["counts"], random_seed=1).shape == (2, 60, 2)
        assert np.isfinite(model.compile_logp()(model.initial_point()))
    counted = se.TagAndProbe.sidebands([3, 48, 3], [8, 57, 9], range(4), window=(1, 2))
    assert se.studies.calibration(counted, replicates=100).details["calibrated"]


@pytest.mark.slow
def test_from_a_file_of_pairs_to_a_correction_with_a_systematic(tmp_path, capsys):
    for name, efficiency in (("data", 0.9), ("mc", 0.95)):
        with uproot.recreate(tmp_path / f"{name}.root") as file:
            for pt_bin in (10, 2):
                counts = toys(WIDER, 1000 * pt_bin, efficiency, 1, seed=pt_bin)[..., 0]
                for end, values in zip(("Pass", "Fail"), counts, strict=True):
                    file[f"ID_eta_1_pt_{pt_bin}_{end}"] = 1.0 * values, EDGES
    axis = se.Axis("pt", [20, 40, 100])
    data, mc = (
        se.read_spectra(
            tmp_path / f"{n}.root", axes=axis, signal="gaussian", background="exponential"
        )
        for n in ("data", "mc")
    )
    assert data.total.sum(axis=0)[0] < data.total.sum(axis=0)[1]
    study = se.studies.shapes(data, {"none": {"background": "none"}})
    naive = se.Binomial(data.passed.sum(axis=0), data.total.sum(axis=0)).exact().mean()
    assert_allclose(study.table["shape_error"], 0.9 - naive, atol=0.03)
    assert "best for 'as given'" in study.verdict
    assert "statistical error in 2 of 2 bins" in study.verdict

    fit = se.ScaleFactor(study.details["scenario"], mc).sample(seed=1)
    assert_ok(fit)
    se.to_correctionlib(fit, tmp_path / "sf.json")
    correction = correctionlib.CorrectionSet.from_file(str(tmp_path / "sf.json"))["scale_factor"]
    nominal, up, shifted = (correction.evaluate(50.0, key) for key in ("nominal", "up", "shape_up"))
    assert nominal == pytest.approx(0.9 / 0.95, abs=4 * (up - nominal))
    assert shifted - nominal == pytest.approx(study.table["shape_error"][1] / 0.95, rel=0.03)

    out = tmp_path / "out"
    flags = ["--tag-and-probe", "gaussian", "--window", "70", "110", "--out", str(out)]
    assert main(["run", str(tmp_path / "data.root"), *flags]) == 0
    assert len(list(out.glob("*spectra*.png"))) == 2
    assert "pt" in capsys.readouterr().out


def test_the_plot_shows_the_fit_and_its_background():
    mean = expected(WIDER, 10**5, 0.8)
    figure = se.plot.spectra(of(np.rint(mean)).sample(seed=1))
    drawn = [patch.get_data().values for patch in figure.axes[1].patches]
    plt.close(figure)
    assert_allclose(drawn, [mean[1], expected("no failing peak", 10**5, 0.8)[1]], rtol=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("sample", ["zee", "zmumu", "psi2s"])
def test_real_spectra_against_the_reference(sample):
    scenario, reference = spectra(sample)
    assert scenario.passed.sum(axis=0).tolist() == reference["passed"].tolist()
    fit = scenario.sample(seed=1)
    assert fit.check().converged
    shift = fit.summary()["mean"].values - reference["nuts_mean"]
    assert np.all(np.abs(shift) < reference["nuts_std"] / 2)


@pytest.mark.slow
def test_other_shapes_against_the_reference():
    scenario, reference = spectra(
        "zee", signal="voigt", natural_width=2.495, background="bernstein"
    )
    shift = scenario[0].sample(seed=1).summary()["mean"][0] - reference["nuts_voigt_bernstein"][0]
    assert abs(shift) < reference["nuts_std"][0] / 2


@pytest.mark.slow
def test_the_j_psi_files_become_a_scale_factor(tmp_path):
    data, mc = (
        se.read_spectra(
            shared(f"data/jpsi2018_{name}_LooseID_abseta_pt.root"), (2.9, 3.3), background=shape
        )
        for name, shape in (("data", "exponential"), ("mc", "none"))
    )
    assert (data.bin_shape, data.passed.sum(), data.total.sum()) == ((5, 5), 780, 780 + 77)
    # This bin has a second, far lower peak, at which the tails start outside the window.
    fitted = se.TagAndProbe.from_scenario(mc[4, 2], background="exponential").sample(seed=1)
    tails = fitted.parameters()["mean"]
    assert fitted.check().converged
    assert max(tails["alpha_left"], tails["alpha_right"]) * tails["width"] < 0.2
    fit = se.ScaleFactor(data, mc)[0].sample(seed=1)
    assert_ok(fit)
    se.to_correctionlib(fit, tmp_path / "sf.json")
    correction = correctionlib.CorrectionSet.from_file(str(tmp_path / "sf.json"))["scale_factor"]
    assert 0.95 < correction.evaluate(3, "nominal") < 1.05  # all 49 probes pass


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"edges": range(5)}, "edges make 4 mass bins"),
        ({"total": [1, 9, 9]}, r"mass bin 0.*passed \(2\) is above total \(1\)"),
        ({"passed": [0.5, 1, 1]}, "not a whole number"),
        ({"failed": [1, 1, 1]}, "either total or failed"),
        ({"passed_sumw2": [0, 0, 0], "total_sumw2": [4, 9, 3]}, "squares"),
        ({"passed_sumw2": [9, 9, 9], "total_sumw2": [4, 9, 3]}, "squares|sumw2"),
        ({"signal": "voigt"}, "natural_width"),
        ({"signal": "crystalball"}, "crystal-ball"),
        ({"signal": [0, 1, 0], "background": [0, 1, 1]}, "both templates are zero"),
        ({"failed_signal": [0, 1, 0]}, "needs a template"),
        ({"priors": {"width": (-1, 1)}}, "median, spread"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(se.InputError, match=message):
        se.TagAndProbe(**{"passed": [2, 5, 1], "total": [4, 9, 3], "edges": range(4)} | changes)
