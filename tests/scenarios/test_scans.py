"""Turn-ons at points and falling ones, axes of points, and curves as corrections."""

import correctionlib
import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import special

import seleff as se
from seleff.cli import main

from catalogue import fit_of
from support import assert_ok, assert_recovers, quietly

HV = np.round(np.arange(6.1, 7.8, 0.2), 1)
PASSED = np.random.default_rng(1).binomial(5000, 0.98 * special.expit((HV - 6.8) / 0.07))


@pytest.fixture
def table(tmp_path):
    """A scan whose rows are not in order, and whose points are not evenly spaced."""
    rows = [f"{HV[i]},{PASSED[i]},5000" for i in (8, 0, 1, 2, 3, 4, 5, 6)]
    (path := tmp_path / "scan.csv").write_text("\n".join(["HV,passed,total", *rows]))
    return path


def correction(result, path, **how):
    quietly(se.to_correctionlib, result, path, name="c", **how)
    return correctionlib.CorrectionSet.from_file(str(path))["c"]


def test_a_column_of_numbers_is_an_axis_of_points(table, tmp_path):
    scan = se.read(table)
    assert scan.summary()["HV"].tolist()[:2] == [7.7, 6.1]
    assert scan["6.9"].passed == scan[6.9].passed == PASSED[4]
    assert (
        scan[1:3].axes[0].points.tolist()
        == scan[["6.1", "6.3"]].axes[0].points.tolist()
        == [6.1, 6.3]
    )
    plt.switch_backend("agg")
    assert se.plot.efficiency(scan).containers[0][0].get_xdata().tolist()[:2] == [7.7, 6.1]
    plt.close("all")
    found = correction(scan, tmp_path / "c.json", point="ratio")
    assert found.evaluate(float(np.float32(6.9)), "nominal") == PASSED[4] / 5000
    with pytest.raises(Exception, match="nominal"):
        found.evaluate(7.0, "nominal")
    assert se.apply(scan, {"HV": [6.9]}).summary()["exact_mean"][0] == (PASSED[4] + 0.5) / 5001
    for name, has_points in (("volts", True), ("run", False)):
        table.write_text(f"{name},passed,total\n6100,1,9\n6300,5,9\n7000,8,9")
        assert (se.read(table).axes[0].points is not None, se.read(table)[6300].passed) == (
            has_points,
            5,
        )


def test_a_scan_is_fitted_at_its_points(table, tmp_path, capsys):
    fit = se.TurnOn.at_points(HV, PASSED, 5000, shape="logistic").sample(seed=1)
    assert_ok(fit)
    assert_recovers(fit, width=0.07, midpoint=6.8, plateau=0.98)
    median, low, high = fit.threshold(0.95)
    assert median == pytest.approx(6.8 + 0.07 * np.log(19), abs=2 * (high - low))
    assert fit.trace.flat("efficiency") == pytest.approx(fit.curves(HV), rel=1e-6)
    se.save(fit, tmp_path / "fit.nc")
    assert repr(se.load(tmp_path / "fit.nc")) == repr(fit)
    assert se.TurnOn.from_scenario(se.read(table), shape="logistic").passed[-1] == PASSED[8]
    assert main(["run", str(table), "--turn-on", "logistic"]) == 0
    assert "95% point  7.0" in capsys.readouterr().out


@pytest.mark.slow
@pytest.mark.parametrize("how", [{}, {"rising": True, "floor": True, "shape": "tailed"}])
def test_a_falling_curve_is_the_mirror_image(how):
    edges, rng = np.linspace(20, 27, 15), np.random.default_rng(1)
    x = 27 - rng.exponential(3, 20_000) % 7
    found = rng.random(len(x)) < 0.95 * special.ndtr((24 - x) / 0.5)
    counts, mirrored = (se.from_events(found, s * x, np.sort(s * edges)) for s in (1, -1))
    with pytest.warns(se.SeleffWarning, match="the efficiency falls .*; give falling=True"):
        se.TurnOn.from_scenario(counts)
    with pytest.warns(se.SeleffWarning, match="leave out falling=True"):
        se.TurnOn.from_scenario(mirrored, falling=True)
    fit = quietly(se.TurnOn.from_scenario, counts, falling=True, **how).sample(seed=1)
    other = quietly(se.TurnOn.from_scenario, mirrored, **how).sample(seed=2)
    assert_ok(fit)
    (median, low, high), mirror = fit.threshold(0.5), other.threshold(0.5)
    assert median == pytest.approx(24, abs=2 * (high - low))
    assert [-median, -high, -low] == pytest.approx(mirror, abs=0.1 * (high - low))
    assert np.array(fit.band(edges)) == pytest.approx(np.array(other.band(-edges)), abs=0.002)


def test_a_curve_is_a_smooth_correction(tmp_path):
    fit, x = fit_of("TurnOn"), np.linspace(20, 50, 301)
    found = correction(fit, tmp_path / "c.json", outside="clamp", replicas=3)
    for key, expected in zip(("nominal", "down", "up"), fit.band(x), strict=True):
        assert found.evaluate(x, key) == pytest.approx(expected, abs=0.002)
    assert found.evaluate(500.0, "nominal") == pytest.approx(found.evaluate(50.0, "nominal"))
    assert np.abs(fit.curves(x) - found.evaluate(x, "replica_2")).max(axis=1).min() < 0.003
    steps = correction(fit, tmp_path / "c.json", steps=True)
    assert steps.evaluate(32.1, "nominal") == steps.evaluate(33.9, "nominal")

    mc = quietly(fit.scenario.replace, passed=np.r_[fit.scenario.passed[1:], 37]).sample(seed=2)
    ratio = correction(quietly(se.ScaleFactor, fit, mc), tmp_path / "c.json").evaluate(x, "nominal")
    assert ratio[100:] == pytest.approx(fit.band(x[100:])[0] / mc.band(x[100:])[0], rel=0.02)
    assert ratio[0] == ratio[10] > 0
