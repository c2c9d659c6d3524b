"""TISTOS: each bin's exact answer, the integrated efficiency, and the readers."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import seleff as se
from seleff.cli import main

import tis_tos_toys
from support import assert_follows, assert_ok, quietly, shared


@pytest.mark.parametrize("of", ["tos", "either"])
def test_one_bin_against_the_reference(of):
    reference = json.loads(shared("reference/applied.json").read_text())
    exact = se.TisTos(30, 110, 12, of).exact()
    expected = reference["cases"][f"tistos_one_bin_{of}"]["quantiles"]
    assert exact.ppf(reference["levels"]) == pytest.approx(expected, rel=1e-6)


@settings(max_examples=10)
@given(st.lists(st.sampled_from([0, 1, 7, 300, 10**6]), min_size=3, max_size=3))
def test_the_exact_answer_is_that_of_three_gamma_rates(counts):
    a, b, c = np.random.default_rng(1).gamma(np.add(counts, 0.5)[:, None], size=(3, 20_000))
    assert_follows((a + b + c) / (a + b + c + a * b / c), quietly(se.TisTos, *counts).exact())


@pytest.mark.parametrize("of", ["tos", "tis"])
def test_each_way_alone_samples_and_integrates_to_its_beta(of):
    scenario, beta = se.TisTos(30, 110, 12, of), se.Beta(12.5, {"tos": 30.5, "tis": 110.5}[of])
    assert scenario.exact() == beta
    assert assert_ok(scenario.sample(seed=1)).agreement == "agrees"
    assert_follows(scenario.integrated(1).trace.flat("efficiency"), beta)


def test_the_missed_events_and_a_saved_result(tmp_path):
    case = json.loads(shared("reference/applied.json").read_text())["cases"][
        "tistos_missed_three_bins"
    ]
    fit = se.TisTos(case["tis_only"], case["tos_only"], case["both"]).integrated(1)
    missed = fit.scenario.sample(50_000, seed=1).trace.flat("missed")
    assert missed.mean() == pytest.approx(case["mean"], abs=4 * case["sd"] / np.sqrt(missed.size))
    assert missed.std() == pytest.approx(case["sd"], rel=0.02)
    se.save(fit, tmp_path / "fit.nc")
    assert repr(pickle.loads(pickle.dumps(fit))) == repr(fit)
    assert repr(se.load(tmp_path / "fit.nc")) == repr(fit)


@pytest.mark.parametrize("in_both", [5, 20])
def test_the_integrated_efficiency_covers(in_both):
    covered, bias, _ = tis_tos_toys.coverage(in_both, "either", 250, seed=1)
    assert covered >= 0.6
    assert abs(bias) < 0.05


def test_sparse_bins_and_added_bins_are_cautioned():
    with pytest.warns(se.SeleffWarning, match="fewer than 5 events in both hold 100%"):
        se.TisTos([20] * 25, 40, 2).integrated(1)
    scenario = se.TisTos([20] * 25, 40, 5)
    assert not scenario.integrated(1).cautions
    assert not scenario.project().cautions
    tos, tis = np.array([[0.1, 0.1], [0.8, 0.8]]), np.array([[0.03], [0.3]])
    varying = se.TisTos(*np.rint(1e5 * np.array([tis * (1 - tos), tos * (1 - tis), tis * tos])))
    assert not varying.project(0).cautions
    with pytest.warns(se.SeleffWarning, match="correlated across the merged bins"):
        assert varying.project(1).integrated(1).cautions
    assert quietly(se.TisTos, 0, 9, 0).summary()["status"][0] == "unconstrained"


def test_reading_two_conditions(tmp_path, capsys):
    tis, tos = [1, 1, 0, 0, 1, 0, 1, 1, 0], [0, 1, 1, 0, 1, 1, 0, 0, 1]
    events = pd.DataFrame({"tis": tis, "tos": tos, "pt": [1] * 4 + [3] * 5})
    events.to_csv(path := tmp_path / "events.csv", index=False)
    for found in (
        se.from_events(tos, events["pt"], [0, 2, 4], tis=tis),
        se.read(path, passed="tos", tis="tis", x="pt", bins=[0, 2, 4]),
    ):
        assert np.array_equal(
            [found.tis_only, found.tos_only, found.both], [[1, 2], [1, 2], [1, 1]]
        )
        assert found.axes == (se.Axis("pt", [0, 2, 4]),)
    flags = [
        "--passed",
        "tos",
        "--tis",
        "tis",
        "--x",
        "pt",
        "--bins",
        "0,2,4",
        "--method",
        "direct",
    ]
    assert main(["run", str(path), *flags, "--of", "tos"]) == 0
    assert "integrated over the bins, the efficiency is" in capsys.readouterr().out
    with pytest.raises(se.InputError, match="TISTOS needs unweighted events"):
        se.from_events(tos, weights=events["pt"], tis=tis)
