"""Smooth maps: the exact flat case, dead modules, what they take, and their exports."""

import json

import correctionlib
import matplotlib.pyplot as plt
import mpmath
import numpy as np
import pandas as pd
import pytest
import uproot
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import seleff as se
from seleff._lazy import pt
from seleff.models.families import beta_binomial_kernel
from seleff.sampling import cache
from seleff.scenarios.smooth.bins import given_surface
from seleff.scenarios.smooth.counts import effective_counts

import smooth_toys
from catalogue import EXAMPLES, fit_of
from real_spectra import SELECTIONS
from support import assert_ok, plain_pymc, quietly, shared


def flat(passed, total, tau, share):
    """The flat model by quadrature over its level: the evidence, the outliers and the means."""
    x = np.linspace(-12, 12, 481)[:, None]
    a, b = (1 + np.exp(x)) / tau**2, (1 + np.exp(-x)) / tau**2
    usual = (1 - share) * stats.betabinom.pmf(passed, total, a, b)
    apart = share * stats.betabinom.pmf(passed, total, 0.5, 0.5)
    weights, p = (
        stats.norm(0, 3).pdf(x[:, 0]) * (usual + apart).prod(axis=1),
        apart / (usual + apart),
    )
    means = p * (passed + 0.5) / (total + 1) + (1 - p) * (a + passed) / (a + b + total)
    ours = given_surface(1.0 * passed, 1.0 * (total - passed), x, tau**2, share)[0]
    assert ours == pytest.approx(p, abs=1e-6)
    return weights.sum(), weights @ p / weights.sum(), weights @ means / weights.sum()


def test_the_flat_case_has_its_exact_answer():
    case = json.loads(shared("reference/applied.json").read_text())["cases"][
        "smooth_flat_five_bins"
    ]
    passed, total = np.array([case["passed"], case["total"]])
    _, apart, means = flat(passed, total, case["tau"], case["outlier_share"])
    assert [*apart, *means] == pytest.approx(case["outlier_probability"] + case["mean"], abs=1e-6)

    # The library also infers the scatter and the share, so integrate over their priors.
    q = (np.arange(12) + 0.5) / 12
    taus, shares = np.hypot(stats.halfnorm(0, 0.5).ppf(q), 0.04), stats.beta(1, 19).ppf(q)
    evidence, apart, means = zip(
        *(flat(passed, total, t, s) for t in taus for s in shares), strict=True
    )
    fit = se.Smooth(se.Binomial(passed, total, axes=se.Axis("part", labels=list("abcde")))).sample(
        4000, seed=1
    )
    assert_ok(fit)
    table = fit.summary()
    errors = table["std"] / np.sqrt(table["ess_bulk"])
    assert np.all(np.abs(table["mean"] - np.average(means, 0, evidence)) < 4 * errors + 1e-3)
    assert fit.outliers() == pytest.approx(np.average(apart, 0, evidence), abs=0.01)
    assert table["status"].tolist() == ["measured"] * 4 + ["interpolated"]


def test_the_beta_binomial_keeps_its_digits():
    k, f = np.array([0, 3, 2.5, 10**5]), np.array([7, 0, 11.25, 10**4])
    for a, b in ((0.3, 0.4), (50, 7), (1e15, 600)):
        with plain_pymc():
            found = beta_binomial_kernel(
                *map(pt.as_tensor, (k, f, np.float64(a), np.float64(b)))
            ).eval()
        with mpmath.workdps(40):
            rising = lambda x, n: mpmath.loggamma(mpmath.mpf(x) + n) - mpmath.loggamma(x)  # noqa: E731
            expected = [
                float(rising(a, i) + rising(b, j) - rising(mpmath.mpf(a) + b, i + j))
                for i, j in zip(k, f, strict=True)
            ]
        assert found == pytest.approx(expected, abs=1e-5)


@pytest.fixture(scope="module")
def dead():
    measured, truth, odd = smooth_toys.toy("dead modules", 1)
    empty = np.arange(200).reshape(20, 10) == 44
    measured = measured.replace(passed=measured.passed * ~empty, total=20 * ~empty)
    return se.Smooth(measured).sample(seed=1), truth, odd


def test_dead_modules_stay_dead_and_the_rest_gains(dead):
    fit, truth, odd = dead
    assert_ok(fit)
    found = fit.summary()["estimate"].to_numpy().reshape(truth.shape)
    passed = fit.summary()["passed"].to_numpy().reshape(truth.shape)
    plain = odd & (passed <= 5)  # the others may look like chance
    assert found[plain] == pytest.approx(
        stats.beta(passed + 0.5, 20.5 - passed).median()[plain], abs=0.01
    )
    assert fit.outliers()[plain].min() > 0.95
    assert fit.outliers()[~odd].mean() < 0.05  # which the prior alone gives
    assert np.std((found - truth)[~odd]) < 0.4 * np.sqrt(np.mean(truth * (1 - truth) / 20))
    assert np.all(fit.pulls()[plain] < -3)
    assert fit[4:6, 4].outliers() == pytest.approx(fit.outliers()[4:6, 4])
    plt.switch_backend("agg")
    (marks, _), (along,) = (
        se.plot.smoothing(f).axes[1].collections[-2:][n:] for f, n in ((fit, 0), (fit[:, 4], 1))
    )
    assert (len(marks.get_offsets()), along.get_label()) == (
        np.sum(fit.outliers() > 0.5),
        "Interpolated",
    )
    plt.close("all")


def test_exports_keep_correlations_and_mark_interpolated_bins(dead, tmp_path):
    fit = dead[0]
    se.to_correctionlib(fit, tmp_path / "c.json", replicas=400, modes=8)
    correction = correctionlib.CorrectionSet.from_file(str(tmp_path / "c.json"))["efficiency"]

    def mean(key):
        return np.mean([correction.evaluate(i, j, key) for i in range(10) for j in range(10)])

    expected = fit.trace.flat("efficiency")[:, :100].mean(axis=1).std()
    shifts = [mean(f"mode_up_{i}") - mean("nominal") for i in range(8)]
    assert np.linalg.norm(shifts) == pytest.approx(expected, rel=0.1)
    assert np.std([mean(f"replica_{i}") for i in range(400)]) == pytest.approx(expected, rel=0.15)
    assert [correction.evaluate(4, j, "interpolated") for j in (3, 4)] == [0, 1]
    assert "interpolated: bin (4, 4)" in correction.description
    se.to_root(fit, tmp_path / "m.root", modes=2)
    quietly(se.to_root, fit, tmp_path / "m.root", modes=1)
    with uproot.open(tmp_path / "m.root") as file:
        assert np.argwhere(file["efficiency_interpolated"].values()).tolist() == [[4, 4]]
        assert ("efficiency_mode_up_0" in file, "efficiency_mode_up_1" in file) == (True, False)


def test_full_bins_keep_their_own_answer():
    measured = smooth_toys.toy("crack", 1, (8, 6), 10**5)[0]
    fit, own = se.Smooth(measured).sample(seed=1), measured.exact()
    assert_ok(fit)
    draws = fit.trace.posterior["efficiency"]
    assert np.abs((draws.mean((0, 1)) - own.mean()) / own.std()).max() < 0.5
    assert draws.std((0, 1)) == pytest.approx(own.std(), rel=0.1)


def test_a_scale_factor_is_not_biased_by_sparse_simulation():
    passed = np.random.default_rng(1).binomial(20, 0.98, (8, 8))
    empty = np.arange(64).reshape(8, 8) == 63
    data, mc = (se.Binomial(passed * ~empty, 20 * ~empty) for _ in range(2))
    draws = se.Smooth(se.ScaleFactor(data, mc)).sample(seed=1).trace.flat("scale_factor")
    mean = draws[:, :-1].mean(axis=1)
    assert mean.mean() == pytest.approx(1, abs=0.5 * mean.std())
    assert np.median(draws[:, -1]) == pytest.approx(1, abs=0.01)


def test_any_number_of_axes_shares_one_compiled_model(monkeypatch):
    fit_of("Smooth")
    monkeypatch.setattr(cache, "lower", None)
    axes = [
        se.Axis("pt", range(5)),
        se.Axis("era", labels=["A", "B"]),
        se.Axis("hv", points=[3, 1, 2.5]),
    ]
    for count in (1, 3):
        shape = [axis.size for axis in axes[:count]]
        fit = se.Smooth(se.Binomial(np.full(shape, 16), 20, axes=axes[:count])).sample(seed=1)
        assert fit.trace.flat("efficiency").mean(axis=0) == pytest.approx(0.8, abs=0.03)


def test_a_tag_and_probe_fit_comes_through_its_posterior(tmp_path):
    peaks = fit_of("TagAndProbe")
    shaped = se.Fit(peaks.scenario.replace(systematic=0.01), peaks.idata)
    smooth = se.Smooth(shaped)
    passed, total = smooth.counts[0]
    alone, draws = stats.beta(passed + 0.5, total - passed + 0.5), peaks.trace.flat("efficiency")
    assert [*alone.mean(), *alone.std()] == pytest.approx([*draws.mean(0), *draws.std(0)])
    fit = se.Smooth(se.ScaleFactor(shaped, se.Binomial([900, 900], 1000))).sample(seed=1)
    assert fit.scenario.systematic == pytest.approx(0.01 / 0.9, rel=0.01)
    se.save(fit, tmp_path / "fit.nc")
    assert repr(se.load(tmp_path / "fit.nc")) == repr(fit)


@given(
    st.lists(st.tuples(st.booleans(), st.floats(0.1, 10)), min_size=1, max_size=30),
    st.floats(0.01, 100),
)
def test_effective_counts_have_the_plain_ratio_whatever_the_unit(events, unit):
    passed, weights = map(np.array, zip(*events, strict=True))
    (k, n), scaled = (
        effective_counts(quietly(se.from_events, passed, weights=w))
        for w in (weights, unit * weights)
    )
    assert k / n == pytest.approx(weights @ passed / weights.sum())
    assert scaled == pytest.approx((k, n))


@pytest.mark.parametrize(
    ("measured", "message"),
    [
        (se.Binomial(3, 10), "one to three axes"),
        (se.Binomial([0, 0], 0), "nothing to smooth"),
        (EXAMPLES["TagAndProbe"], r"call sample\(\)"),
        (EXAMPLES["TurnOn"], "no independent efficiencies"),
    ],
)
def test_what_cannot_be_smoothed(measured, message):
    with pytest.raises(se.InputError, match=message):
        se.Smooth(measured)


@pytest.mark.slow
def test_a_fifth_of_the_z_electrons_predict_the_rest():
    e = pd.read_csv(shared("data/Zee_Run2011A.csv"))
    legs = [[SELECTIONS["zee"](e, i), e[f"pt{i}"], e[f"eta{i}"]] for i in (1, 2)]
    passed, *x = map(np.concatenate, zip(*legs, strict=True))
    is_fitted = np.tile(np.random.default_rng(1).random(len(e)) < 0.2, 2)
    edges = [[25, 28, 31, 34, 37, 40, 43, 46, 50, 60, 100], np.linspace(-2.5, 2.5, 21)]
    fifth, rest = (
        quietly(se.from_events, passed, x, edges, selection=s) for s in (is_fitted, ~is_fitted)
    )
    fit = se.Smooth(fifth).sample(seed=1)
    assert_ok(fit)
    ratio, smooth = rest.passed / rest.total, np.median(fit.trace.posterior["efficiency"], (0, 1))
    noise = np.mean(ratio * (1 - ratio) / (rest.total - 1))
    errors = [np.sqrt(np.mean((v - ratio) ** 2) - noise) for v in (fifth.exact().median(), smooth)]
    assert errors[1] < 0.7 * errors[0]
