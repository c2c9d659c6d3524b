"""A failed check goes wherever its result goes, and a correct fit of many bins passes."""

import json

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import uproot
from scipy import special

import seleff as se
from seleff.core.goodness_of_fit import p_values_of_spectra
from seleff.core.spec import Observed

from catalogue import fit_of

PT = se.Axis("pt", [20, 30, 50, 80])
PLACE = "pt [30, 50)"
EDGES = np.arange(80.0, 101)
PEAK = np.diff(special.ndtr((EDGES - 90) / 2))


def warned():
    return pytest.warns(se.SeleffWarning, match=r"check failed in pt \[30, 50\), so")


@pytest.fixture(scope="module")
def misfit():
    """The middle bin's failing peak is not where the template has it."""
    passed = np.rint(np.outer(900 * PEAK + 5, [1, 1, 1]))
    failed = np.rint(np.transpose([100 * v + 5 for v in (PEAK, np.roll(PEAK, 5), PEAK)]))
    scenario = se.TagAndProbe(
        passed, passed + failed, EDGES, PEAK, np.ones(20), failed_signal=PEAK, axes=PT
    )
    return scenario.sample(seed=1)


@pytest.fixture(params=["the fit", "a ratio of it", "a sampled ratio", "a saved, direct ratio"])
def result(request, misfit, tmp_path):
    if request.param == "the fit":
        return misfit
    mc = se.Binomial([900] * 3, 1000)
    if request.param == "a sampled ratio":
        return se.ScaleFactor(misfit.scenario, mc).sample(seed=1)
    if request.param == "a ratio of it":
        return se.ScaleFactor(misfit, mc)
    se.save(se.ScaleFactor(misfit, mc).sample(seed=1, method="direct"), tmp_path / "fit.nc")
    return se.load(tmp_path / "fit.nc")


def test_every_export_warns_and_stores_it(result, tmp_path):
    exports = {"c.json": se.to_correctionlib, "g.root": se.to_root, "r.json": se.to_json}
    exports |= {"s.csv": se.to_csv, "t.md": se.to_table, "t.tex": se.to_table}
    for name, export in exports.items():
        with warned() as caught:
            export(result, tmp_path / name)
        assert len(caught) == 1
    texts = {name: (tmp_path / name).read_text("utf-8") for name in exports if "root" not in name}
    with uproot.open(tmp_path / "g.root") as file:
        texts["g.root"] = str(file[f"{result.quantity}_cautions"])
    for name in ("c.json", "g.root", "t.md", "t.tex"):
        assert f"PROBLEM: {PLACE}: " in texts[name].replace("\\[", "["), name
    record = json.loads(texts["r.json"])
    assert (record["ok"], record["notices"][0]["bins"]) == (False, [1])
    assert pd.read_csv(tmp_path / "s.csv")["problem"].notna().tolist() == [False, True, False]
    se.to_correctionlib(result[2:], tmp_path / "rest.json")  # without a warning


@pytest.mark.parametrize(
    "draw",
    [
        se.plot.efficiency,
        se.plot.correlation,
        lambda fit: se.plot.posterior(fit, 1),
        lambda fit: se.plot.parameters(fit, "signal"),
    ],
)
def test_every_plot_warns_and_shows_it(draw, misfit):
    plt.switch_backend("agg")
    with warned():
        ax = draw(misfit)
    assert f"check failed in {PLACE}" in [text.get_text() for text in ax.texts]
    plt.close("all")


def test_spectra_show_it_in_their_title(misfit):
    plt.switch_backend("agg")
    with warned():
        assert "check FAILED" in se.plot.spectra(misfit, 1).get_suptitle()
    assert "check passed" in se.plot.spectra(misfit, 2).get_suptitle()
    plt.close("all")


def test_maps_curves_and_cutflows_do_too():
    plt.switch_backend("agg")
    for draw, scenario in (
        (se.plot.efficiency_map, se.Binomial([[1, 2], [3, 4]], 5)),
        (se.plot.turn_on, fit_of("TurnOn").scenario),
        (se.plot.cutflow, fit_of("Cutflow").scenario),
    ):
        with pytest.warns(se.SeleffWarning, match="check failed"):
            ax = draw(scenario.sample(20, seed=1), ax=plt.figure().subplots())
        assert any("check failed" in text.get_text() for text in ax.texts)
    plt.close("all")


def test_a_file_says_that_it_holds_the_mode(tmp_path):
    for export, name in ((se.to_correctionlib, "c.json"), (se.to_table, "t.md"), (se.to_json, "r")):
        with pytest.warns(se.SeleffWarning, match="the mode, is given"):
            export(fit_of("TagAndProbe"), tmp_path / name, point="ratio")
        text = (tmp_path / name).read_text("utf-8")
        assert "the mode, with" in text or '"point": "mode"' in text
        assert "ratio" not in text.replace("calibration", "")


@pytest.mark.parametrize("events", [20, 300, 10_000])
def test_the_p_value_of_spectra_holds_far_into_its_tail(events):
    """With the true means as the only draw, it is uniform down to the limits of many bins."""
    count, mean = 20_000, events * np.stack([PEAK + 0.002, PEAK / 10 + 0.005])
    seen = np.random.default_rng(1).poisson(mean[..., None], (*mean.shape, count))
    expected = np.broadcast_to(mean[..., None], (1, 1, *seen.shape))
    p = p_values_of_spectra(Observed(seen, np.ones(seen.shape), "", kind="poisson"), expected)
    for limit in (0.1, 0.005, 0.0005):
        assert (
            abs(np.sum(p < limit) - limit * count)
            < 0.15 * limit * count + 3 * (limit * count) ** 0.5
        )


@pytest.mark.slow
def test_250_correct_bins_pass():
    rng = np.random.default_rng(1)
    passed, failed = (rng.poisson((n * PEAK + 5)[:, None], (20, 250)) for n in (900, 100))
    fit = se.TagAndProbe(
        passed, passed + failed, EDGES, PEAK, np.ones(20), failed_signal=PEAK
    ).sample(seed=1, method="auto")
    assert fit.check().ok
