"""Tag and probe on weighted, partial and oddly named spectra."""

import numpy as np
import pandas as pd
import pytest
import uproot
from numpy.testing import assert_allclose
from scipy import stats

import seleff as se
from seleff.cli import main

from support import assert_ok, quietly

EDGES = np.linspace(60, 120, 21)
SIGNAL, BACKGROUND = (np.diff(d.cdf(EDGES)) for d in (stats.norm(91, 3), stats.expon(60, 30)))


def mixed(signal_weight, background_weight, count, seed):
    """Two samples of different weights, with an efficiency of 0.9."""
    rng, sums = np.random.default_rng(seed), 0
    for weight, mean in (
        (signal_weight, np.outer([4500, 500], SIGNAL)),
        (background_weight, np.outer([1000, 3000], BACKGROUND)),
    ):
        events = rng.poisson(mean[..., None] / weight, (2, 20, count))
        sums = sums + np.multiply.outer([weight, weight**2], events).cumsum(axis=1)
    (passed, total), (passed2, total2) = sums
    squares = {"passed_sumw2": passed2, "total_sumw2": total2}
    return se.TagAndProbe(passed, total, EDGES, SIGNAL, BACKGROUND, failed_signal=SIGNAL, **squares)


@pytest.mark.slow
def test_signal_and_background_of_different_weights():
    probes = mixed(1, 0.1, 60, seed=1)
    pulls = (probes.exact().mean() - 0.9) / probes.exact().std()
    assert pulls.std() == pytest.approx(1, abs=2.5 / np.sqrt(2 * 60))
    assert abs(pulls.mean()) < 3 / np.sqrt(60)
    assert assert_ok(probes[0].sample(seed=1)).agreement == "agrees"


@pytest.mark.slow
def test_a_fitted_peak_of_heavy_events_above_light_ones():
    probes = se.TagAndProbe.from_scenario(
        mixed(10, 0.01, 20, seed=1), signal="gaussian", background="exponential"
    )
    pulls = (probes.approx().mean() - 0.9) / probes.approx().std()
    assert np.abs(pulls).max() < 4


def test_weights_that_cancel_leave_a_bin_undefined():
    squares = {"passed_sumw2": [[1, 9], [0, 0]], "total_sumw2": [[1, 10], [0, 0]]}
    with pytest.warns(se.SeleffWarning, match="bin 0: the weights sum to zero or less"):
        probes = se.TagAndProbe(
            [[-1, 9], [0, 0]], [[-1, 10], [0, 0]], range(3), background=None, **squares
        )
    assert_allclose(probes.exact().mean(), [np.nan, 9.5 / 11])
    fit = probes.sample(seed=1)
    assert fit.summary()["status"].tolist() == ["undefined", "measured"]
    assert fit.check().ok


def test_jobs_add_whatever_their_weights():
    jobs = [
        se.from_events([1, 0, 1] * 9, weights=[1, 1, w] * 9, mass=([1.5] * 27, range(4)))
        for w in (1, 2)
    ]
    both = jobs[0] + jobs[1]
    assert (both.passed[1], both.passed_sumw2[1], both.total_sumw2[1]) == (45, 63, 81)


def test_windows_priors_and_flow_bins():
    events = pd.DataFrame({"ok": [1, 0, 1], "m": [65, 91, 200], "pt": [5, 50, 5]})
    how = {"passed": "ok", "x": "pt", "bins": [0, 10], "flow": True, "prior": "uniform"}
    probes = se.read(events, mass=("m", EDGES), **how)
    narrow = se.TagAndProbe.from_scenario(probes, np.array([81, 99]))
    assert (narrow.total.sum(axis=0).tolist(), narrow.edges[0]) == ([0, 0, 1], 81)
    counts = se.Binomial([1, 2], 3, "uniform", axes=se.Axis("m", [0, 1, 2]))
    assert se.TagAndProbe.from_scenario(counts).prior == narrow.prior == "uniform"
    with pytest.raises(se.InputError, match="run from 60 to 120"):
        se.TagAndProbe.from_scenario(probes, (70_000, 110_000))


def test_templates_may_be_empty_where_the_data_are_and_dip_below_zero():
    counts = np.c_[np.rint(900 * SIGNAL + 90 * BACKGROUND), 0 * SIGNAL]
    template = np.c_[1000 * SIGNAL - 0.5 * (np.arange(20) == 7), 0 * SIGNAL]
    probes = se.TagAndProbe(counts, 2 * counts, EDGES, template, BACKGROUND, failed_signal=template)
    assert_allclose(probes.exact().mean(), 0.5, atol=1e-6)
    with pytest.warns(se.SeleffWarning, match="scaled to its yield"):
        probes.rebin(2)


def test_the_shape_error_is_not_lost(tmp_path):
    pt, counts = se.Axis("pt", range(4)), np.full((2, 3), 40)
    probes = se.TagAndProbe(counts, 2 * counts, range(3), background=None, systematic=0.03, axes=pt)
    ratio = se.ScaleFactor(probes, se.TurnOn([5000] * 3, 10_000, pt))
    assert_allclose(ratio.project("pt").systematic, 0.06)
    se.to_root(probes, tmp_path / "s.root")
    with uproot.open(tmp_path / "s.root") as file:
        assert_allclose(file["efficiency_shapes"].errors("high", "y"), 0.03)
    with pytest.warns(se.SeleffWarning, match="no shape error"):
        assert probes.rebin(3).systematic is None
    with pytest.raises(se.InputError, match="vary the window"):
        se.studies.shapes(probes)


def test_files_add_and_axes_are_matched_by_name(tmp_path):
    for job in "ab":
        with uproot.recreate(tmp_path / f"job_{job}.root") as file:
            for eta, pt in np.ndindex(2, 2):
                for end in ("Pass", "Fail"):
                    file[f"ID_eta_{eta}_pt_{pt}_{end}"] = (
                        np.array([10.0 * pt + eta, 1]),
                        np.arange(3.0),
                    )
    axes = se.Axis("pt", [20, 30, 50]), se.Axis("eta", [0, 1, 2])
    probes = se.read_spectra(tmp_path / "job_*.root", axes=axes)
    assert probes.passed[0].tolist() == [[0, 2], [20, 22]]
    flags = ["--tag-and-probe=gaussian", "--background=none", "--method=exact"]
    assert main(["run", str(tmp_path / "job_*.root"), *flags]) == 0


def test_names_count_upwards(tmp_path):
    with uproot.recreate(tmp_path / "a.root") as file:
        for name in ("bin10_Pass", "bin10_Fail", "bin2_Pass", "bin2_Fail"):
            file[name] = np.ones(2), np.arange(3.0)
    assert se.read_spectra(tmp_path / "a.root").axes[0].labels == ("bin2", "bin10")
    with pytest.warns(se.SeleffWarning, match="named twice"):
        se.read_spectra([tmp_path / "a.root"] * 2)


@pytest.mark.parametrize(
    "yields", [(10_000, 500, 100, 12), (50, 8, 10_000, 500), (900, 40, 100, 25)]
)
def test_each_yield_keeps_its_own_error(yields):
    k, dk, f, df = yields
    error, exact = (
        np.hypot(f * dk, k * df) / (k + f) ** 2,
        quietly(se.Weighted.from_yields, *yields).exact(),
    )
    assert_allclose([exact.median(), exact.std()], [k / (k + f), error], atol=error / 10)
