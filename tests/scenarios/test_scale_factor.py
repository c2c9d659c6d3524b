"""A scale factor against closed forms and known truth."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import seleff as se

from support import assert_ok, assert_recovers, quietly

RNG = np.random.default_rng


class TestScaleFactor:
    def test_the_ratio_of_two_uniforms(self):
        flat = se.Binomial(0, 0, "uniform")
        d = se.ScaleFactor(flat, se.Binomial(0, 0, "uniform")).exact()
        assert_allclose(d.cdf([0.1, 1, 2, 1000]), [0.05, 0.5, 0.75, 0.9995], rtol=1e-7)
        assert_allclose(d.pdf([0.5, 2]), [0.5, 0.125], rtol=1e-6)
        assert d.mean() == d.var() == np.inf

    def test_against_scipy_quadrature(self):
        data, mc = stats.beta(20.5, 0.5), stats.beta(188.5, 12.5)
        d = se.ScaleFactor(se.Binomial(20, 20), se.Binomial(188, 200)).exact()
        for q in (0.025, 0.5, 0.975):
            x = d.ppf(q)
            found = integrate.quad(
                lambda m, x=x: mc.pdf(m) * data.cdf(x * m), 0, 1, points=[min(1 / x, 0.99)]
            )
            assert_allclose(found[0], q, atol=1e-6)
        assert d.median() > 1
        assert_allclose(d.mean(), data.mean() * mc.expect(lambda m: 1 / m))

    def test_a_denominator_compatible_with_zero(self):
        fit = quietly(
            se.ScaleFactor, se.Binomial([3, 9, 10], 10), se.Binomial([0, 2, 10], 10)
        ).sample(seed=1)
        assert "bin 0: mc is compatible with zero" in str(assert_ok(fit))
        assert np.isinf(fit.summary().exact_std).tolist() == [True, False, False]

    def test_any_two_scenarios_recover_the_truth(self):
        rng = RNG(1)
        data = se.Runs(rng.binomial([3000, 5000], 0.72), [3000, 5000])
        w = rng.lognormal(size=20_000)
        fit = se.ScaleFactor(data, se.from_events(rng.random(len(w)) < 0.6, weights=w)).sample(
            seed=1
        )
        assert assert_ok(fit).agreement == "agrees"
        assert_recovers(fit, scale_factor=1.2)

    def test_undefined_bins_and_different_bins(self):
        signed = quietly(se.SignedWeights, [[5, 1], [1, 1]], [[10, 1], [2, 1]])
        assert np.isnan(
            se.ScaleFactor(se.Binomial([3, 3], 9), signed).exact().median()
        ).tolist() == [False, True]
        with pytest.raises(se.InputError, match="data and mc have different bins"):
            se.ScaleFactor(se.Binomial(3, 9), signed)


def test_merging_bins_of_different_spectra_draws_a_caution():
    """Each bin's ratio is 1, and that of the merged counts 0.909 / 0.945."""
    data, mc = se.Binomial([81_000, 9900], [90_000, 10_000]), se.Binomial([45_000, 49_500], 50_000)
    with pytest.warns(se.SeleffWarning, match="different spectra.*moves the ratio by -3.81%"):
        merged = se.ScaleFactor(data, mc).rebin(2)
    assert merged[0].cautions
    assert (
        not se.ScaleFactor(data, se.Binomial([810_000, 99_000], [900_000, 100_000]))
        .project()
        .cautions
    )


def test_a_plain_ratio_over_few_events_draws_a_caution(tmp_path):
    """E[1/k] is (1 + (1 - p) / k) / E[k], to first order."""
    scenario = se.ScaleFactor(se.Binomial([50, 50], 1000), se.Binomial([5, 500], [100, 10_000]))
    se.to_correctionlib(scenario, path := tmp_path / "c.json")
    assert "too high" not in path.read_text()
    with pytest.warns(se.SeleffWarning, match="^bin 0: so few events pass in mc.*about 19%"):
        se.to_correctionlib(scenario, path, point="ratio")
    assert "Caution: bin 0: so few events" in path.read_text()


def test_a_ratio_panel_over_few_events_draws_a_caution():
    x = se.Axis("x", [0, 1, 2])
    both = [se.Binomial([100, 100], 1000, axes=x), se.Binomial([5, 6], 55, axes=x)]
    with pytest.warns(se.SeleffWarning, match="so few events pass in the last result"):
        plt.close(se.plot.efficiency(both, ratio=True, point="ratio").figure)


def test_a_finite_mean_with_an_infinite_variance_passes_the_check():
    """1 / Beta(3/2, b) has a mean, and no variance."""
    ratio = quietly(se.ScaleFactor, se.Binomial([1, 30], [2, 40]), se.Binomial([1, 1], [3, 2]))
    assert np.isfinite(ratio.exact().mean()).all()
    assert np.isinf(ratio.exact().var()).all()
    assert ratio.sample(seed=1, method="direct").check().ok
