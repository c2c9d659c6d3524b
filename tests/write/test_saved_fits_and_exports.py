"""Saved fits and exports."""

import json

import correctionlib
import h5py
import numpy as np
import pandas as pd
import pytest
import uproot
from numpy.testing import assert_allclose
from scipy import stats

import seleff as se
from seleff._lazy import az, xr

from catalogue import EXAMPLES, fit_of
from support import ROOT, quietly

PT = se.Axis("pt", [20, 30, 50, np.inf], title="pT [GeV]")
SPARSE = se.Binomial([3, 0, 10], [10, 0, 10], axes=PT)
SIGMA = stats.norm.cdf([0, -1, 1])


@pytest.mark.parametrize("name", EXAMPLES)
def test_every_scenario_comes_back_whole(name, tmp_path):
    fit = fit_of(name)
    se.save(fit, path := tmp_path / "fit.nc")
    loaded = se.load(path)
    assert (type(loaded), loaded.seed, repr(loaded.scenario)) == (type(fit), 1, repr(fit.scenario))
    pd.testing.assert_frame_equal(loaded.summary(), fit.summary())
    assert str(loaded.check()) == str(fit.check())
    assert az.from_netcdf(path)["posterior"][fit.scenario.quantity].shape[:2] == (4, 1000)
    assert {"pymc_version", "seleff_version", "seleff_format"} <= set(loaded.idata.attrs)


@pytest.mark.parametrize(
    "prior",
    [
        se.Beta([1, 2, 3], 1.2),
        se.BetaMixture([se.Beta(9, 1), se.Beta(1, 1)], [0.3, 0.7]),
        lambda x: (x > 0.1) * x,
        se.Weighted(12.3, 30.5, 20.1, 41),
        se.SignedWeights([3, 2], [40, 15]),
    ],
)
def test_priors_and_axes_come_back(prior, tmp_path):
    fit = quietly(se.Binomial, SPARSE.passed, SPARSE.total, prior, axes=PT).sample(
        10, method="direct"
    )
    se.save(fit, tmp_path / "fit.nc")
    loaded = se.load(tmp_path / "fit.nc")
    assert np.array_equal(loaded.exact().interval(), fit.exact().interval())
    assert (loaded.method, loaded.scenario.axes, loaded.scenario.axes[0].title) == (
        "direct",
        (PT,),
        PT.title,
    )


def test_a_weight_is_not_rounded(tmp_path):
    fit = se.Mixture([1, 2], [3, 4], event_weights=[1.2, 1 / 3]).sample(10, method="direct")
    se.save(fit, tmp_path / "fit.nc")
    assert se.load(tmp_path / "fit.nc").scenario.event_weights.tolist() == [1.2, 1 / 3]


def test_a_file_of_format_1_still_opens():
    fit = se.load(ROOT / "tests/write/format_1.nc")
    assert fit.scenario.mc.exact() == se.Beta([173, 186], [29, 17])
    assert fit.summary().pt_high.tolist() == [30, 50]


def test_a_failed_write_keeps_the_old_file(tmp_path, monkeypatch):
    def fail(tree, stream, **_):
        stream.write(b"half")
        raise OSError("disk full")

    (path := tmp_path / "fit.nc").write_bytes(b"old")
    monkeypatch.setattr(xr.DataTree, "to_netcdf", fail)
    with pytest.raises(OSError, match="disk full"):
        se.save(SPARSE.sample(10, method="direct"), path)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"old"]


def test_files_that_cannot_be_loaded(tmp_path):
    se.save(SPARSE.sample(10, method="direct"), path := tmp_path / "fit.nc")
    with h5py.File(path, "r+") as file:
        file.attrs["seleff_format"] = 4
    with pytest.raises(se.InputError, match=r"format version 4.*newer seleff"):
        se.load(path)
    path.write_bytes(path.read_bytes()[:3000])
    with pytest.raises(se.InputError, match="damaged"):
        se.load(path)
    with pytest.raises(se.InputError, match="No such file"):
        se.load(tmp_path / "absent.nc")
    with pytest.raises(se.InputError, match="cannot write"):
        se.to_csv(SPARSE, tmp_path / "absent/table.csv")


def test_csv_and_json_leave_empty_bins_blank(tmp_path):
    fit = SPARSE.sample(seed=1)
    se.to_csv(fit, tmp_path / "t.csv")
    se.to_json(fit, tmp_path / "t.json")
    record = json.loads((tmp_path / "t.json").read_text())
    for table in (pd.read_csv(tmp_path / "t.csv"), pd.DataFrame(record["bins"])):
        assert_allclose(table.exact_mean, [3.5 / 11, np.nan, 10.5 / 11], rtol=1e-15)
        assert table.status.tolist() == ["measured", "empty", "measured"]
        assert table.approximation.isna().tolist() == [False, True, False]
    assert (record["format"], record["ok"], record["bins"][2]["pt_high"]) == (1, True, "inf")
    again = se.read(tmp_path / "t.csv")
    assert (again.axes, again.exact()) == (SPARSE.axes, SPARSE.exact())


def test_labels_do_not_become_formulae(tmp_path):
    se.to_csv(se.Binomial([1, 2], 3, axes=se.Axis("@x", labels=["=1+1", "ok"])), tmp_path / "t.csv")
    assert pd.read_csv(tmp_path / "t.csv")["'@x"].tolist() == ["'=1+1", "ok"]


def correction(result, tmp_path, **options):
    se.to_correctionlib(result, path := tmp_path / "c.json.gz", **options)
    (found,) = correctionlib.CorrectionSet.from_file(str(path)).values()
    return found


def test_correctionlib_evaluates_the_file(tmp_path):
    found = correction(SPARSE, tmp_path)
    values = [found.evaluate(25.0, variation) for variation in ("nominal", "down", "up")]
    assert_allclose(values, stats.beta(3.5, 7.5).ppf(SIGMA))
    assert found.evaluate(1e6, "nominal") > 0.9
    for x in (40.0, 10.0):  # an empty bin, and below the first
        with pytest.raises((IndexError, RuntimeError)):
            found.evaluate(x, "nominal")
    lenient = correction(SPARSE, tmp_path, fill=1, outside="clamp")
    assert [lenient.evaluate(x, "nominal") for x in (40.0, 10.0)] == [1, values[0]]


def test_a_scale_factor_map_in_correctionlib(tmp_path):
    axes = se.Axis("flavour", labels=["e", "mu"]), se.Axis("eta", [0, 1, 2.5])
    ratio = se.ScaleFactor(
        se.Binomial([[9, 8], [7, 2]], 10, axes=axes), se.Binomial(np.full((2, 2), 5 * 10**8), 10**9)
    )
    found = correction(ratio, tmp_path)
    assert found.name == "scale_factor"
    assert_allclose(
        found.evaluate("mu", 0.5, "up"), 2 * stats.beta(7.5, 3.5).ppf(SIGMA[2]), rtol=1e-6
    )


def test_root_graph(tmp_path):
    scenario = se.Binomial(
        [3, 0, 10, 1], [10, 0, 10, 2], axes=se.Axis("pt", [20, 30, 50, 90, np.inf])
    )
    quietly(se.to_root, scenario, tmp_path / "g.root", interval="clopper-pearson")
    with uproot.open(tmp_path / "g.root") as file:
        graph = file["efficiency"]
        assert graph.classname == "TGraphAsymmErrors"
        assert_allclose(graph.values(), [[25, 70], [0.3, 1]])
        assert_allclose(graph.errors("low", "y")[1], 0.16815, atol=5e-6)
        assert_allclose([graph.errors("high", "y")[1], graph.errors("high", "x")[1]], [0, 20])


def test_graphs_of_other_names_are_kept(tmp_path):
    path, other = tmp_path / "g.root", se.Binomial([1, 2], 4, axes=se.Axis("n", labels=[25, 100]))
    for name, scenario in (("a", se.Binomial(1, 4)), ("b", se.Binomial(3, 4)), ("a", other)):
        se.to_root(scenario, path, interval="wilson", name=name)
    with uproot.open(path) as file:
        assert sorted(file.keys(cycle=True)) == [
            "a;1",
            "a_hist;1",
            "a_hist_down;1",
            "a_hist_up;1",
            "b;1",
        ]
        assert_allclose(file["a"].values(), [[25, 100], [0.25, 0.5]])
        assert_allclose(file["b"].values(), [[0], [0.75]])


def test_no_slice_of_an_earlier_map_is_left_behind(tmp_path):
    for slices in (3, 2):
        se.to_root(se.Binomial(np.ones((2, slices)), 4), tmp_path / "g.root", name="g")
    with uproot.open(tmp_path / "g.root") as file:
        assert set(file.keys(cycle=False)) == {"g", "g_down", "g_up", "g_0", "g_1"}


def test_a_root_file_that_holds_anything_else_is_not_overwritten(tmp_path):
    with uproot.recreate(path := tmp_path / "mine.root") as file:
        file["h"] = np.histogram([1, 2])
    for content in (path.read_bytes(), path.read_bytes()[:200]):
        path.write_bytes(content)
        with pytest.raises(se.InputError, match="left as it is"):
            se.to_root(se.Binomial(1, 2), path)
        assert path.read_bytes() == content
    with pytest.raises(se.InputError, match="name="):
        se.to_root(se.Binomial(1, 2), tmp_path / "new.root:g")


def test_a_graph_says_that_it_drops_labels(tmp_path):
    with pytest.warns(se.SeleffWarning, match="holds no labels"):
        se.to_root(
            se.Binomial([1, 2], 3, axes=se.Axis("l", labels=["e", "mu"])), tmp_path / "g.root"
        )


def test_json_holds_a_cutflows_steps(tmp_path):
    se.to_json(se.Cutflow([1000, 800, 200], steps=["all", "a", "b"]).sample(seed=1), tmp_path / "c")
    found = {p["name"]: p["mean"] for p in json.loads((tmp_path / "c").read_text())["parameters"]}
    assert_allclose([found[f"step_efficiency[{s}]"] for s in "ab"], [0.8, 0.25], atol=0.003)
