"""Central values, variations and maps, as an analysis framework reads them."""

import json

import correctionlib
import numpy as np
import pandas as pd
import pytest
import uproot
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import stats

import seleff as se

from catalogue import EXAMPLES, fit_of
from support import quietly

FIFTY = se.Axis("x", range(51))
PLACES = np.arange(50) + 0.5


def correction(result, path, **options):
    se.to_correctionlib(result, path := path / "c.json", name="c", **options)
    return correctionlib.CorrectionSet.from_file(str(path))["c"]


def test_the_error_of_a_yield_over_independent_bins(tmp_path):
    ratio = se.ScaleFactor(*(se.Binomial([0.9 * n] * 50, n, axes=FIFTY) for n in (200, 10_000)))
    one_bin = np.sqrt(0.1 / 0.9 * (1 / 200 + 1 / 10_000))  # 2.38%, and over 50 bins 0.34%
    found = correction(ratio, tmp_path, per_bin=True, replicas=400, seed=1)

    def events(key):
        return found.evaluate(PLACES, key).mean()

    assert (events("up") - events("down")) / 2 == pytest.approx(one_bin, rel=0.02)
    shifts = [(events(f"up_{i}") - events(f"down_{i}")) / 2 for i in range(50)]
    assert np.linalg.norm(shifts) == pytest.approx(one_bin / np.sqrt(50), rel=0.02)
    spread = np.std([events(f"replica_{i}") for i in range(400)])
    assert spread == pytest.approx(one_bin / np.sqrt(50), rel=3 / np.sqrt(2 * 400))
    assert "independent" in found.description
    assert "in quadrature" in found.description
    again = correction(ratio, tmp_path, replicas=400, seed=1)
    assert again.evaluate(3.5, "replica_7") == found.evaluate(3.5, "replica_7")


def test_replicas_keep_a_correlation(tmp_path):
    trigger = se.Trigger(([50_000] * 50, 10**5), (80, 100), shared="b", axes=FIFTY)[:3]
    with pytest.raises(se.InputError, match="give the fit"):
        correction(trigger, tmp_path, replicas=10)
    with pytest.warns(se.SeleffWarning, match="use replicas"):
        found = correction(trigger.sample(seed=1), tmp_path, replicas=300, per_bin=True)
    values = np.array([found.evaluate(PLACES[:3], f"replica_{i}") for i in range(300)])
    assert np.corrcoef(values.T).min() > 0.98  # P(B) is 15 times as uncertain as each P(A|B)
    assert values.std() == pytest.approx(0.5 * stats.beta(80.5, 20.5).std(), rel=0.15)
    assert "correlated" in found.description


def test_the_plain_ratio_is_the_unbiased_nominal_value(tmp_path):
    outcomes, axis = np.arange(11), se.Axis("x", range(12))
    mc = se.Binomial([980_000] * 11, 10**6)
    ratio = se.ScaleFactor(se.Binomial(outcomes, 10, axes=axis), mc)
    chance = stats.binom(10, 0.98).pmf(outcomes)
    median, plain = (
        chance @ correction(ratio, tmp_path, point=point).evaluate(outcomes + 0.5, "nominal")
        for point in ("median", "ratio")
    )
    biased = chance @ stats.beta(outcomes + 0.5, 10.5 - outcomes).median() / 0.98  # 0.979
    assert_allclose([median, plain], [biased, 1], rtol=1e-5)


@pytest.mark.parametrize(
    ("point", "wanted"),
    [("median", stats.beta(4.5, 0.5).median()), ("mean", 0.9), ("mode", 1), ("ratio", 1)],
)
def test_every_export_and_plot_shows_the_same_value(point, wanted, tmp_path):
    scenario = se.Binomial(4, 4)
    for write, name in ((se.to_csv, "t.csv"), (se.to_json, "t.json"), (se.to_root, "t.root")):
        write(scenario, tmp_path / name, point=point)
    found = correction(scenario, tmp_path, point=point)
    with uproot.open(tmp_path / "t.root") as file:
        in_root = file["efficiency"].values()[1][0]
    values = [
        pd.read_csv(tmp_path / "t.csv")["estimate"][0],
        json.loads((tmp_path / "t.json").read_text())["bins"][0]["estimate"],
        found.evaluate("nominal"),
        in_root,
        se.plot.efficiency(scenario, point=point, ax=Figure().subplots()).lines[0].get_ydata()[0],
    ]
    assert_allclose(values, wanted)
    assert found.evaluate("down") < wanted <= found.evaluate("up")


@pytest.mark.parametrize(
    ("scenario", "wanted"),
    [
        (EXAMPLES["Mixture"], 0.7 * 18 / 26 + 0.3 * 3 / 10),
        (EXAMPLES["SignedWeights"], 1 / 25),
        (EXAMPLES["Weighted"], 12.3 / 30.5),
        (EXAMPLES["Runs"], 166 / 210),
        (EXAMPLES["Cutflow"], 41 / 500),
        (se.Paired(89, 6, 2, 9), 95 / 91),
        (se.Trigger((45, 60), (80, 100), 0.9), 0.75 * 0.8 / 0.9),
        (EXAMPLES["Trigger, simulated ratio"], 0.35 * 0.5 / (10 / 50)),
    ],
)
def test_each_scenarios_plain_ratio(scenario, wanted, tmp_path):
    assert correction(scenario, tmp_path, point="ratio").evaluate("nominal") == pytest.approx(
        wanted
    )


def test_a_ratio_that_is_no_efficiency_is_announced(tmp_path):
    with pytest.warns(se.SeleffWarning, match="plain ratio is 1.25"):
        found = correction(quietly(se.SignedWeights, [10, 0], [10, 2]), tmp_path, point="ratio")
    assert found.evaluate("nominal") == 1
    nothing = quietly(se.ScaleFactor, se.Binomial(1, 9), se.Binomial(0, 9))
    with pytest.warns(se.SeleffWarning, match="no finite ratio"):
        assert correction(nothing, tmp_path, point="ratio", fill=7).evaluate("nominal") == 7


@pytest.mark.parametrize("name", ["c.json", "c.json.gz"])
def test_corrections_join_a_file(name, tmp_path):
    path = tmp_path / name
    for key, passed in (("id", 1), ("iso", 2), ("id", 3), (None, 4), (None, 4)):
        se.to_correctionlib(se.Binomial(passed, 10), path, name=key, point="ratio")
    found = correctionlib.CorrectionSet.from_file(str(path))
    values = {key: found[key].evaluate("nominal") for key in found}
    assert values == {"id": 0.3, "iso": 0.2, "efficiency": 0.4}
    with pytest.warns(se.SeleffWarning, match="held another 'efficiency'"):
        se.to_correctionlib(se.Binomial(5, 10), path)
    for content in (b'{"mine": 1}', path.read_bytes()[:90]):
        path.write_bytes(content)
        with pytest.raises(se.InputError, match="left as it is"):
            se.to_correctionlib(se.Binomial(5, 10), path)
        assert path.read_bytes() == content


def test_a_map_is_also_a_th2(tmp_path):
    axes = se.Axis("pt", [20, 30, 50, np.inf], title="p_{T}"), se.Axis("l", labels=["e", "mu"])
    grid = se.Binomial([[1, 0], [2, 3], [4, 1]], [[4, 0], [4, 4], [4, 4]], axes=axes)
    for name in ("a", "b", "a"):
        quietly(se.to_root, grid, tmp_path / "m.root", name=name, point="ratio", fill=9)
    with uproot.open(tmp_path / "m.root") as file:
        assert len(file.keys()) == 2 * (2 + 3)
        h, low, high = file["a"], *stats.beta(1.5, 3.5).interval(0.682689492137)
        assert (h.classname, h.axis(1).labels()) == ("TH2D", ["e", "mu"])
        assert h.axis(0).member("fTitle") == "p_{T}"
        assert_allclose(h.values(), [[0.25, 9], [0.5, 0.75], [1, 0.25]])
        ends = file["a_down"].values()[0, 0], file["a_up"].values()[0, 0], h.errors()[0, 0]
        assert_allclose(ends, [low, high, (high - low) / 2])
    with pytest.warns(
        se.SeleffWarning, match="there is no measurement, so the TH2D .* is left at 0"
    ):
        se.to_root(grid[:2], tmp_path / "m.root")


@given(st.lists(st.integers(2, 4), max_size=2), st.integers(5, 9))
def test_a_count_of_draws_is_drawn_for_each_bin(bins, count):
    for scenario in (se.Binomial(np.ones(bins), 3), se.Weighted(np.full(bins, 50.0), 90, 60, 99)):
        exact = scenario.exact()
        assert exact.rvs(count, 1).shape == exact.rvs((count, *bins), 1).shape == (count, *bins)
        assert len(np.unique(exact.rvs(count, 1))) == count * np.prod(bins)
        assert np.shape(exact.rvs()) == tuple(bins)


def test_as_many_draws_as_bins_is_ambiguous():
    with pytest.warns(se.SeleffWarning, match="one draw of each"):
        assert se.Beta([1, 2, 3], 4).rvs(3).shape == (3,)


def test_two_corrections_replicas_are_independent(tmp_path):
    path, values = tmp_path / "c.json", []
    for name in ("id", "iso"):
        se.to_correctionlib(
            se.ScaleFactor(se.Binomial(18, 20), se.Binomial(90, 100)), path, name=name, replicas=200
        )
        found = correctionlib.CorrectionSet.from_file(str(path))[name]
        values.append([found.evaluate(f"replica_{i}") for i in range(200)])
    assert abs(np.corrcoef(values)[0, 1]) < 3 / np.sqrt(200)


def test_a_fitted_curve_has_no_plain_ratio(tmp_path):
    fit = fit_of("TurnOn")
    with pytest.warns(se.SeleffWarning, match="no plain ratio"):
        found = correction(fit, tmp_path, point="ratio")
    table = fit.summary().iloc[-3]  # 38 of 40, where the curve is lower
    assert found.evaluate(45.0, "nominal") == pytest.approx(table["mean"], abs=table["std"] / 2)


def test_a_map_and_a_graph_do_not_clash(tmp_path):
    path, grid = tmp_path / "m.root", se.Binomial(np.ones((2, 2)), 4)
    se.to_root(se.Binomial(1, 2), path, name="e_up")
    with pytest.warns(se.SeleffWarning, match="not written"):
        se.to_root(grid, path, name="e")
    se.to_root(grid[0], path, name="e")
    with uproot.open(path) as file:
        graphs = dict.fromkeys(["e_up", "e"], "TGraphAsymmErrors")
        histograms = dict.fromkeys(["e_hist", "e_hist_down", "e_hist_up"], "TH1D")
        assert file.classnames(cycle=False) == graphs | histograms


def test_an_axis_keeps_its_columns_beside_the_quoted_interval():
    table = se.Binomial([3], 10, axes=se.Axis("interval", [20, 30])).summary()
    assert table[["interval_low", "interval_high"]].values.tolist() == [[20, 30]]
    assert_allclose(table["interval_high_"], stats.beta(3.5, 7.5).ppf(0.841344746))
