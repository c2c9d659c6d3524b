import io

import matplotlib.pyplot as plt
import mplhep
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import seleff as se

from catalogue import EXAMPLES, fit_of

PT = se.Axis("pt", [20, 30, 50, 100], title=r"cost in $ \bad{ $")
SPARSE = se.Binomial([3, 0, 10], [10, 0, 10], axes=PT)


@pytest.fixture
def ax():
    plt.switch_backend("agg")
    figure, ax = plt.subplots()
    yield ax
    figure.savefig(io.BytesIO())  # drawing is where bad text fails
    plt.close("all")


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_efficiency_has_asymmetric_bars_and_no_empty_bins(ax):
    assert se.plot.efficiency({"_data": SPARSE, "$mc": SPARSE}, ax=ax) is ax
    first, second = (container.lines for container in ax.containers)
    assert_allclose(
        first[0].get_ydata().astype(float),
        [stats.beta(3.5, 7.5).median(), np.nan, stats.beta(10.5, 0.5).median()],
    )
    assert_allclose(
        first[2][1].get_segments()[0][:, 1], stats.beta(3.5, 7.5).interval(0.682689492137)
    )
    assert first[0].get_marker() != second[0].get_marker()
    assert [text.strip() for text in legend(ax)] == ["_data", r"\$mc"]


@pytest.mark.parametrize("at_once", [True, False])
def test_overlaid_bins_meet_by_label(ax, at_once):
    values = [{"e": 9, "mu": 1}, {"tau": 5, "mu": 2, "e": 8}]
    results = [se.Binomial(list(v.values()), 10, axes=se.Axis("l", labels=list(v))) for v in values]
    for given in [results] if at_once else results:
        se.plot.efficiency(given, interval="wilson", ax=ax)
    ticks = [text.get_text() for text in ax.get_xticklabels()]
    for container, expected in zip(ax.containers, values, strict=True):
        drawn = {ticks[round(x)]: round(10 * y) for x, y in container.lines[0].get_xydata()}
        assert drawn == expected
    with pytest.raises(se.InputError, match="cannot share a plot"):
        se.plot.efficiency(SPARSE, ax=ax)
    ax.clear()
    assert se.plot.efficiency(SPARSE, ax=ax).get_xlim()[1] >= 100


def test_map(ax):
    grid = se.Binomial(
        [[1, 0], [2, 3], [4, 4]],
        [[4, 0], [4, 4], [4, 4]],
        "uniform",
        axes=[PT, se.Axis("q", labels=["+", "-"])],
    )
    values = se.plot.efficiency_map(grid, ax=ax).collections[-1].get_array()
    assert values.mask.tolist() == [[False] * 3, [True, False, False]]
    assert values[0, 1] == pytest.approx(0.5)


def test_the_three_answers(ax):
    with plt.style.context(mplhep.style.CMS | {"font.sans-serif": ["DejaVu Sans"]}):
        se.plot.posterior(fit_of("SignedWeights"), ax=ax)
    assert legend(ax) == ["Sampled", "Exact", "Moment-matched Beta"]
    assert np.trapezoid(*ax.lines[0].get_data()[::-1]) == pytest.approx(1, abs=0.02)


def test_coverage_and_loss(ax):
    se.plot.coverage(10, "clopper-pearson", 0.9, ax=ax)
    assert ax.lines[0].get_ydata().min() >= 0.9
    ax.clear()
    se.plot.loss(1, 10, ax=ax)
    assert_allclose(ax.lines[1].get_xydata(), [[0.124, 0.36]], atol=0.005)  # Table 1 of the paper


@pytest.mark.parametrize(
    ("name", "draw", "label"),
    [
        ("TurnOn", se.plot.turn_on, "68.3% band"),
        ("Cutflow", se.plot.cutflow, "Cumulative"),
        (
            "Runs, drifting",
            lambda fit, ax: se.plot.parameters(fit, "run_efficiency", ax=ax),
            "Overall efficiency",
        ),
        ("Mixture, uncertain", se.plot.posterior, "Sampled"),
        ("ScaleFactor", lambda fit, ax: se.plot.efficiency({"ratio": fit}, ax=ax), "ratio"),
    ],
)
def test_plots_of_the_complex_cases(name, draw, label, ax):
    assert label in legend(draw(fit_of(name), ax=ax))


def test_correlation(ax):
    fit = fit_of("Trigger, shared")
    draws = fit.idata["posterior"]["efficiency"].values.reshape(-1, 3)
    assert_allclose(se.plot.correlation(fit, ax=ax).images[0].get_array(), np.corrcoef(draws.T))


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda: se.plot.efficiency_map(SPARSE), "two axes"),
        (lambda: se.plot.posterior(SPARSE), "pick one of the bins"),
        (lambda: se.plot.efficiency(EXAMPLES["TurnOn"]), "call sample"),
        (lambda: se.plot.efficiency(EXAMPLES["Mixture"], interval="wilson"), "for a Binomial"),
    ],
)
def test_refusals(draw, message):
    with pytest.raises(se.InputError, match=message):
        draw()
