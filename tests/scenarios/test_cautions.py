"""Whatever makes a correct answer doubtful is said, everywhere; and nothing else is."""

import json
import pickle
import re

import correctionlib
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import uproot
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import seleff as se
from seleff.cli import main

from support import quietly

HIGH = se.Beta(900, 100)
CONFLICT = "contradict the prior"
DOUBTFUL = {
    "prior": (lambda: se.Binomial(50, 100, HIGH), CONFLICT),
    "prior, one bin": (lambda: se.Binomial([90, 50], 100, HIGH), f"bin 1: the counts {CONFLICT}"),
    "function": (lambda: se.Binomial(20, 100, lambda x: x > 0.5), CONFLICT),
    "between peaks": (
        lambda: se.Binomial(50, 100, se.BetaMixture([HIGH, se.Beta(100, 900)], [1, 1])),
        CONFLICT,
    ),
    "waiting": (lambda: se.NegativeBinomial(50, 100, HIGH), CONFLICT),
    "runs": (lambda: se.Runs([25, 25], 50, HIGH), CONFLICT),
    "drifting runs": (lambda: se.Runs([25, 20, 30], 50, HIGH, pooling="partial"), CONFLICT),
    "mixture": (lambda: se.Mixture([90, 50], 100, event_weights=[1, 2], prior=HIGH), "sample 1"),
    "signed": (lambda: se.SignedWeights([50, 9], [100, 10], HIGH), "sign 0"),
    "weighted": (lambda: se.Weighted(50.5, 100, 60, 130, HIGH), CONFLICT),
    "cutflow": (lambda: se.Cutflow([100, 70, 50], prior=HIGH), CONFLICT),
    "factor": (lambda: se.Trigger((50, 100), 0.8, prior=HIGH), "prior of a_given_b"),
    "plateau": (lambda: se.TurnOn([0, 2, 25, 50, 51, 49], 100, range(7), prior=HIGH), "plateau"),
    "pinned class": (
        lambda: se.UnknownClasses(300, 1000, [0.7, 0.3], class_priors=[se.Beta(800, 200), None]),
        "class priors",
    ),
    "truncated trigger": (lambda: se.Trigger((998, 1000), (994, 1000), (988, 1000)), "kept 0.0776"),
    "truncated ratio": (lambda: se.Trigger((90, 100), ratio=1.2), r"P\(A\) exceeds 1"),
    "truncated signs": (
        lambda: se.SignedWeights([1, 15], [300, 100], infer_split=True),
        "passing.*3.5 errors below",
    ),
    "net sum below zero": (
        lambda: se.Weighted(1040, 1000, 1040, 1140),
        "failing.*4.0 errors below",
    ),
    "yield below zero": (lambda: se.Cutflow([1000, -40], [2000, 100]), "passing.*4.0 errors below"),
    "one heavy event": (
        lambda: se.from_events([1] * 20 + [0], weights=[1] * 20 + [100]),
        "far lighter",
    ),
    "heavy cutflow": (lambda: se.Cutflow([120, 20], [10020, 20]), "far lighter"),
    "ratio of priors": (
        lambda: se.ScaleFactor(se.Binomial(0, 26), se.Binomial(0, 35)),
        "only the priors",
    ),
    "fixed split": (lambda: se.SignedWeights([1000, 200], [3000, 2000]), "1.7. times as wide"),
    "fixed split of weights": (
        lambda: se.Weighted([1000, 200], [3000, 2000], [1500, 300], [4500, 3000], signed=True),
        "infer_split=True",
    ),
    "many samples": (
        lambda: se.Mixture([49] * 10 + [50] * 10, 50, cross_sections=[1] * 20),
        'prior="shared"',
    ),
    "many SciPy priors": (
        lambda: se.Mixture([49] * 20, 50, cross_sections=[1] * 20, prior=stats.uniform()),
        'prior="shared"',
    ),
    "priors off together": (
        lambda: se.Mixture([40] * 20, 50, cross_sections=[1] * 20, prior=se.Beta(90, 10)),
        "their priors together",
    ),
    "ratio of weak priors": (
        lambda: se.ScaleFactor(se.Binomial(0, 26), se.Binomial(0, 35, se.Beta(1.5, 2))),
        "only the priors",
    ),
    "wide bin on the rise": (
        lambda: se.TurnOn([10, 2000, 7000, 9400], 10**4, [60, 80, 100, 120, 1000]),
        "very wide bin",
    ),
    "threshold in a bin": (
        lambda: se.TurnOn([0, 3000, 7000, 9400], [0, *[10**4] * 3], range(60, 160, 20)),
        "first filled bin",
    ),
    "a sample left out": (lambda: se.Mixture([3, 0], [9, 0], cross_sections=[1, 1]), "left out"),
    "runs that differ": (lambda: se.Runs([10, 90], 100), "not compatible"),
}


@pytest.mark.parametrize("name", DOUBTFUL)
def test_is_a_warning_and_a_caution(name):
    build, words = DOUBTFUL[name]
    with pytest.warns(se.SeleffWarning) as caught:
        scenario = build()
    assert any(re.search(words, text) for text in scenario.cautions)
    assert scenario.cautions == tuple(str(warning.message) for warning in caught)
    if not isinstance(scenario, se.TurnOn) and name != "drifting runs":
        assert scenario.summary().caution.iloc[-1] in scenario.cautions[0]
    assert pickle.loads(pickle.dumps(scenario)).cautions == scenario.cautions


@given(st.integers(0, 10**9), st.integers(0, 10**9), st.sampled_from(["jeffreys", "uniform"]))
def test_plain_counts_stay_quiet(passed, failed, prior):
    assert se.Binomial(passed, passed + failed, prior).cautions == ()


@pytest.mark.parametrize(
    "build",
    [
        lambda: se.Mixture([18, 3], [26, 10], cross_sections=[0.7, 0.3]),
        lambda: se.SignedWeights([3, 2], [40, 15]),
        lambda: se.SignedWeights([80, 20], [80, 20], infer_split=True),
        lambda: se.SignedWeights([249, 49], [250, 50], infer_split=True),
        lambda: se.SignedWeights([4, 1], [8, 4], infer_split=True),
        lambda: se.Weighted(1.5, 4, 1.3, 5),
        lambda: se.Binomial(0, 10, se.Beta(1, 1e6)),
        lambda: se.Binomial(1000, 10**6, se.Beta(2, 2)),  # surprised, but without a say
        lambda: se.ScaleFactor(se.Binomial(0, 26), se.Binomial(1, 35)),
    ],
)
def test_harmless_cases_stay_quiet(build):
    assert build().cautions == ()


def test_a_true_prior_is_rarely_said_to_be_contradicted():
    rng = np.random.default_rng(1)
    passed = rng.binomial(300, rng.beta(90, 10, 1000))
    raised = [quietly(se.Binomial, k, 300, se.Beta(90, 10)).cautions != () for k in range(301)]
    assert np.mean(np.array(raised)[passed]) < 0.01
    # It speaks up where the beta-binomial's own tail is below a thousandth.
    assert all(np.array(raised)[stats.betabinom.cdf(range(301), 300, 90, 10) < 1e-3])


def test_cautions_reach_the_report_and_every_export(tmp_path):
    part = quietly(se.Binomial, [90, 50], 100, HIGH)
    ratio = quietly(se.ScaleFactor, part, se.Binomial([0, 60], 100))
    fit = ratio.sample(seed=1)
    report = fit.check()
    assert report.ok
    assert str(report).startswith("Check passed, with 2 cautions\n")
    assert report.cautions[0].startswith("bin 1: in data, the counts contradict")
    se.to_json(fit, tmp_path / "a.json")
    se.to_csv(ratio, tmp_path / "a.csv")
    se.to_correctionlib(ratio, tmp_path / "c.json")
    for _ in range(2):  # the text beside the graphs must not make the file a foreign one
        se.to_root(ratio, tmp_path / "a.root")
    se.save(fit, tmp_path / "a.nc")
    assert json.loads((tmp_path / "a.json").read_text())["cautions"] == list(report.cautions)
    assert se.load(tmp_path / "a.nc").check().cautions == report.cautions
    with uproot.open(tmp_path / "a.root") as file:
        assert str(file["scale_factor_cautions"]).splitlines() == list(report.cautions)
    assert all(text in (tmp_path / "c.json").read_text() for text in report.cautions)
    table = pd.read_csv(tmp_path / "a.csv")
    assert ["only the priors" in text for text in table.caution] == [True, False]
    assert table.status.tolist() == ["unconstrained", "measured"]


@pytest.mark.slow
def test_cautions_reach_the_terminal_and_the_page_once(tmp_path, capfd):
    model = tmp_path / "m.toml"
    model.write_text('scenario = "Binomial"\npassed = 50\ntotal = 100\nprior = {a = 900, b = 100}')
    assert main(["run", str(model), "--out", str(tmp_path)]) == 0
    for text in (capfd.readouterr().out, (tmp_path / "index.html").read_text()):
        assert text.count(CONFLICT) == 1
        assert "passed, with 1 caution" in text


def test_without_an_exact_answer_the_headline_claims_only_convergence():
    fit = se.Mixture([18, 3], [26, 10], cross_sections=[7, 3], relative_uncertainty=0.3).sample(
        seed=1
    )
    assert fit.check().ok
    assert str(fit.check()).splitlines()[0] == "Sampler converged"


def test_a_ratio_of_priors_can_be_filled_and_sets_no_range(tmp_path):
    pt = se.Axis("pt", [0, 1, 2])
    ratio = quietly(se.ScaleFactor, se.Binomial([0, 24], 26, axes=pt), se.Binomial([0, 33], 35))
    for fill, expected in ((None, ratio.exact().ppf(0.841344746)[0]), (1, 1)):
        se.to_correctionlib(ratio, path := tmp_path / f"{fill}.json", fill=fill)
        correction = correctionlib.CorrectionSet.from_file(str(path))["scale_factor"]
        assert_allclose(correction.evaluate(0.5, "up"), expected)
        assert_allclose(correction.evaluate(1.5, "nominal"), ratio.exact().median()[1])
    figure, ax = plt.subplots()
    low, high = se.plot.efficiency(ratio, ax=ax).get_ylim()
    plt.close(figure)
    assert 0.8 < low < high < 1.2


def test_a_caution_names_its_bin_by_label_or_edges():
    labelled = se.Axis("bin", labels=["1", "2", "3"])
    with pytest.warns(se.SeleffWarning, match="^bin 1: no event passes b"):
        paired = se.Paired([0, 50, 60], [5, 3, 2], [0, 2, 1], [9, 9, 9], axes=labelled)
    assert "Caution: bin 1: no event" in repr(paired.sample(method="direct", seed=1))
    axes = se.Axis("pt", [20, 80, 200]), se.Axis("abs_eta", [0, 2.1, 2.4])
    place = r"^pt \[80, 200\), abs_eta \[0, 2.1\): "
    with pytest.warns(se.SeleffWarning, match=place + "the counts contradict"):
        se.Binomial([[90, 90], [50, 90]], 100, HIGH, axes=axes)
    with pytest.raises(se.InputError, match=place + "passed"):
        se.Binomial([[90, 90], [150, 90]], 100, axes=axes)
