"""From a tag-and-probe fit to the export: refits, checkpoints, scale factors and the systematic."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import correctionlib
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import seleff as se
from seleff._lazy import az
from seleff.cli.case import Case
from seleff.cli.page import write_all
from seleff.core import single_bin
from seleff.display.document import Document

from support import quietly
from toy_spectra import EDGES, PEAKS, toys

pytestmark = pytest.mark.slow

AXES = se.Axis("eta", labels=[1, 2]), se.Axis("pt", [20, 30, 50])
MC = se.Binomial(np.full((2, 2), 9500), 10_000, axes=AXES)
AUTO = {"seed": 1, "method": "auto"}


@pytest.fixture(scope="module")
def data():
    passed, failed = toys(next(iter(PEAKS)), 3000, 0.9, 4, seed=1).reshape(2, 60, 2, 2)
    return se.TagAndProbe(passed, None, EDGES, "gaussian", "exponential", failed=failed, axes=AXES)


@pytest.fixture(scope="module")
def fit(data):
    return data.sample(**AUTO)


def draws(result, name="efficiency"):
    return result.trace.posterior[name]


def test_a_refit_keeps_the_other_draws_and_saves(fit, tmp_path):
    new = fit.refit((1, 0), signal="crystal-ball").refit(("2", "[20, 30)"), window=(70, 110))
    same = (draws(new) == draws(fit)).all(axis=(0, 1))
    assert same.tolist() == [[True, True], [False, True]]
    words = "signal=crystal-ball, window=(70, 110)"
    assert new.summary()["settings"].tolist() == ["", "", words, ""]
    assert f"settings in eta 2, pt [20, 30): {words}" in repr(new)
    assert_array_equal(draws(new.scenario.sample(**AUTO)), draws(new))
    alone = se.TagAndProbe.from_scenario(fit.scenario[1, 0], (70, 110), signal="crystal-ball")
    assert new.approx().mean()[1, 0] == pytest.approx(alone.approx().mean())

    se.save(new, tmp_path / "fit.nc")
    loaded = se.load(tmp_path / "fit.nc")
    pd.testing.assert_frame_equal(loaded.summary(), new.summary())
    assert loaded[1].scenario.overrides[0]["bins"] == (0,)
    assert np.isnan(loaded.idata["posterior"]["expected"][0, 0, 0, :, 1, 0]).sum() == 20
    again = loaded.refit(loaded.summary()["settings"] != "", signal="gaussian", window=(60, 120))
    assert_array_equal(draws(again), draws(fit))
    with pytest.raises(se.InputError, match="no one model"):
        new.scenario.model()


@pytest.mark.parametrize(
    ("bins", "changes", "message"),
    [
        ((2, 0), {}, "there is no bin 2 of eta"),
        ([1, 0], {}, "write one bin as a tuple"),
        ((0, 0), {"backgrund": "cms"}, "did you mean 'background'"),
        ((0, 1), {"background": "cubic"}, r"eta 1, pt \[30, 50\): unknown background"),
        ((0, 0), {"window": (50, 120)}, "reaches beyond the spectra"),
    ],
)
def test_a_wrong_refit_is_refused(fit, bins, changes, message):
    with pytest.raises(se.InputError, match=message):
        fit.refit(bins, **changes)


def test_what_follows_a_refit_knows_of_it(fit):
    flags = (fit.summary().index.to_series() == 1)[::-1]  # as after sorting the summary
    new = fit.refit(flags, window=(70, 110), priors={"width": ([[1, 2.5], [3, 4]], 0.5)})
    assert new.scenario.overrides == (
        {"bins": (0, 1), "window": (70, 110), "priors": {"width": (2.5, 0.5)}},
    )
    for mc in (MC, fit.scenario.replace(background="none")):
        with pytest.warns(
            se.SeleffWarning, match=r"eta 1, pt \[30, 50\): .*different mass windows"
        ):
            assert "scale factor" in str(se.ScaleFactor(new, mc))
    named, tails = fit.refit((0, 0), signal="gaussian"), {"tails": {"signal": "crystal-ball"}}
    assert_allclose(*(se.studies.shapes(one, tails).table["tails"] for one in (named, fit)))


def test_a_prior_for_each_bin(data):
    widths = np.array([[2.0, 2.2], [2.8, 3.0]])
    found = data.replace(priors={"width": (widths, 1e-4)})
    assert_allclose(draws(found.sample(**AUTO), "width").mean(axis=(0, 1)), widths, rtol=1e-3)
    assert found[1, 0].priors["width"] == (2.8, 1e-4)
    with pytest.raises(se.InputError, match="one for each bin"):
        data.replace(priors={"width": ([1, 2, 3], 0.1)})


def test_the_spectra_are_there_but_are_not_stored(fit, tmp_path):
    se.save(fit, path := tmp_path / "fit.nc")
    for one in (se.load(path), pickle.loads(pickle.dumps(fit))):
        posterior = one.idata["posterior"]
        assert_allclose(posterior["expected"].sum("mass"), posterior["events"], rtol=1e-5)
        rest = posterior["events"] - posterior["signal"]
        assert_allclose(posterior["background"].sum("mass"), rest, rtol=1e-3, atol=0.01)
    assert "expected" not in fit.trace.posterior
    assert "expected" not in az.from_netcdf(path)["posterior"]


def test_a_checkpoint_loses_no_finished_bin(data, tmp_path, monkeypatch):
    done, sampled = [], single_bin.sampled

    def counted(runner, piece):
        if len(done) == stop:
            raise interruption
        done.append(piece)
        return sampled(runner, piece)

    monkeypatch.setattr(single_bin, "sampled", counted)
    how = {"method": "auto", "checkpoint": tmp_path / "bins"}
    with ThreadPoolExecutor(1) as pool:
        stop, interruption = 2, KeyboardInterrupt()
        with pytest.raises(KeyboardInterrupt):
            data.sample(**how, executor=pool)
        stop, interruption = 3, MemoryError("killed")
        with pytest.raises(
            RuntimeError, match=r"eta 2, pt \[30, 50\): .*killed.*in the checkpoint"
        ):
            data.sample(**how, executor=pool)
    stop = None
    whole = data.sample(**how)
    assert len(done) == 4
    assert_array_equal(draws(data.sample(seed=whole.seed, method="auto")), draws(whole))

    passed = data.passed.copy()
    passed[30, 0, 1] -= 1
    next((tmp_path / "bins").glob("*.npz")).write_bytes(b"PK half a file")
    for scenario, changes, count in (
        (data, {}, 1),
        (data.replace(passed=passed), {}, 1),
        (data.replace(overrides=[{"bins": (0, 0), "priors": {"peak": (91, 1)}}]), {}, 1),
        (data, {"draws": 900}, 4),
    ):
        done.clear()
        scenario.sample(**how | changes)
        assert len(done) == count


def test_a_scale_factor_is_made_of_the_draws_that_were_seen(fit, tmp_path):
    ratio = se.ScaleFactor(fit, MC)
    sampled = ratio.sample(seed=5)
    assert_array_equal(draws(sampled, "data_efficiency"), draws(fit))
    assert_array_equal(draws(ratio[1].sample(seed=5), "data_efficiency"), draws(fit)[:, :, 1])
    se.to_correctionlib(ratio, tmp_path / "sf.json", replicas=10)
    found = correctionlib.CorrectionSet.from_file(str(tmp_path / "sf.json"))["scale_factor"]
    expected = np.median(draws(fit)[..., 1, 0]) / 0.95
    assert found.evaluate(2, 25.0, "nominal") == pytest.approx(expected, abs=5e-4)
    # One seed on both sides must not make the errors cancel.
    twice = draws(se.ScaleFactor(fit, fit[:]).sample(seed=1), "scale_factor").std(axis=(0, 1))
    assert_allclose(twice, np.sqrt(2) * draws(fit).std(axis=(0, 1)) / 0.9, rtol=0.1)


def test_a_scale_factors_page_shows_its_spectra(fit, tmp_path):
    ratio = se.ScaleFactor(fit[0], MC[0])
    figure = se.plot.spectra(ratio, "[30, 50)")
    title = figure.get_suptitle()
    plt.close(figure)
    assert f"p = {fit.summary()['p_value'][1]:.2g}, check passed" in title
    assert title.startswith("pt [30, 50): data efficiency")
    write_all([Case("sf", "sf", document=Document(ratio))], tmp_path)
    assert len(list(tmp_path.glob("sf.spectra_data_*.png"))) == 2
    page = write_all([Case("d", "d", document=Document(fit[0, 0]))], tmp_path).read_text("utf-8")
    assert "the Beta" not in page.partition("<details>")[0]


def test_a_rejected_shape_sets_no_systematic(fit):
    wrong = {"priors": {"failed_width": (0.3, 0.001)}}
    study = se.studies.shapes(fit, {"narrow": wrong, "tails": {"signal": "crystal-ball"}})
    table = study.table
    assert (table["rejected"] == "narrow").all()
    assert ((table["narrow"] - table["as given"]).abs() > table["shape_error"]).all()
    assert_allclose(table["shape_error"], (table["tails"] - table["as given"]).abs())
    assert_array_equal(draws(study.details["fit"]), draws(fit))


def test_the_systematic_is_in_each_output_or_is_said_not_to_be(tmp_path):
    counts = np.full((2, 2, 2), 4000)
    probes = se.TagAndProbe(
        counts, 2 * counts, range(3), background=None, systematic=0.03, axes=AXES
    )
    se.to_correctionlib(probes, tmp_path / "c.json", replicas=400)
    found = correctionlib.CorrectionSet.from_file(str(tmp_path / "c.json"))["efficiency"]
    both = [found.evaluate(1, np.array([25.0, 40]), f"replica_{i}").sum() for i in range(400)]
    assert np.std(both) == pytest.approx(np.hypot(0.06, np.sqrt(2 * 0.25 / 16_000)), rel=0.15)
    assert "but the replicas" in found.description
    se.to_table(probes, tmp_path / "t.md")
    assert "leaves out the shapes' error" in (tmp_path / "t.md").read_text("utf-8")
    ax = quietly(se.plot.efficiency_map, probes, annotate=True)
    assert ax.texts[0].get_text().endswith("(0.0300)")
    assert "in brackets: the shapes' error" in ax.figure.axes[1].get_ylabel()
    plt.close(ax.figure)
