"""Turn-ons with a tail or a rising plateau, and the comparison of shapes."""

import json
from itertools import pairwise

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import integrate, stats

import seleff as se
from seleff._lazy import pt
from seleff.cli import main
from seleff.models import curves

from support import ROOT, assert_ok, plain_pymc
from toy_curves import counts, rising, tailed, threshold


@pytest.mark.parametrize("tail", [0.02, 0.5, 3, 40])
def test_the_tailed_shape_is_scipys(tail):
    z, cdf = np.array([-40, -6, -3, 0, 0.01, 2, 9, 300.0]), stats.exponnorm(tail).cdf
    with plain_pymc():
        found = np.exp(curves.tailed(pt.constant(z), {"log_tail": np.log(tail)}).eval())
    expected = [integrate.quad(cdf, a, b, epsabs=0)[0] / (b - a) for a, b in pairwise(z)]
    assert_allclose(found, expected, rtol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("curve", "options"), [(tailed, {"shape": "tailed"}), (rising, {"rising": True})]
)
def test_the_threshold_is_recovered(curve, options, tmp_path):
    se.save(se.TurnOn(*counts(curve, 1), **options).sample(seed=1), tmp_path / "fit.nc")
    fit = se.load(tmp_path / "fit.nc")
    assert_ok(fit)
    _, low, high = fit.threshold(0.95, level=0.999)
    assert low < threshold(curve) < high
    _, low, high = fit.band(x := np.array([28.0, 40, 80]), level=0.999)
    assert np.all((low < curve(x)) & (curve(x) < high))


@pytest.mark.slow
def test_the_comparison_sets_a_wrong_shape_aside():
    named = {"flat": {}, "rising": {"rising": True}}
    study = se.studies.shapes(se.TurnOn(*counts(rising, 1, total=2000)), named)
    assert study.table[["shape", "plausible"]].values.tolist() == [
        ["rising", True],
        ["flat", False],
    ]
    assert study.table["threshold"][0] - study.table["threshold"][1] > 15
    assert "'rising'" in study.verdict
    ax = se.plot.study(study, ax=Figure().subplots())
    assert [label.get_text() for label in ax.get_yticklabels()] == ["rising", "flat"]


@pytest.mark.slow
def test_the_command_line_fits_a_file(capsys):
    table = str(ROOT / "models/electron_trigger.csv")
    assert main(["run", table, "--turn-on", "tailed", "--json"]) == 0
    names = [row["name"] for row in json.loads(capsys.readouterr().out)["results"][0]["parameters"]]
    assert names == ["plateau", "midpoint", "width", "log_tail"]
    assert main(["run", table, "--rising"]) == 2
    assert "--turn-on" in capsys.readouterr().err
