"""Ratio panels, mathematics, and where a plot lands."""

import io
import re

import matplotlib.pyplot as plt
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import stats

import seleff as se
from seleff.display.formulae import typeset

from catalogue import EXAMPLES

PT = se.Axis("pt", [20, 30, 50], title="p_{T} [GeV]")
DATA, MC = se.Binomial([3, 8], 10, axes=PT), se.Binomial([5 * 10**8] * 2, 10**9, axes=PT)
GRID = se.Binomial([[50, 0], [10, 90]], [[100, 0], [100, 100]], axes=[PT, se.Axis("q", [0, 1, 2])])


@pytest.fixture(autouse=True)
def figures():
    plt.switch_backend("agg")
    yield
    for number in plt.get_fignums():
        plt.figure(number).savefig(io.BytesIO(), dpi=30)
    plt.close("all")


def test_the_ratio_panel():
    ax = se.plot.efficiency({"Data": DATA, "MC": MC}, ratio=True, color=["k", "r"], marker="*")
    lower = ax.ratio_panel
    assert ax.get_shared_x_axes().joined(ax, lower)
    assert (ax.get_xlabel(), lower.get_ylabel()) == ("", "Data / MC")
    assert lower.get_xlabel() == r"$\mathdefault{p_{T}}$ [GeV]"
    (line, _, (_, bars)) = lower.containers[0].lines
    wanted = stats.beta([3.5, 8.5], [7.5, 2.5])
    assert_allclose(line.get_xydata().T, [[25, 40], 2 * wanted.median()], rtol=1e-5)
    assert_allclose(np.array(bars.get_segments())[:, 1, 1], 2 * wanted.ppf(0.841345), rtol=1e-5)
    looks = [(c[0].get_color(), c[0].get_marker(), c[0].get_xdata()[0]) for c in ax.containers]
    assert looks == [("k", "*", 25), ("r", "*", 25)]


def test_options():
    upper, lower = plt.subplots(2)[1]
    ax = se.plot.efficiency(
        [DATA, MC], interval="wilson", ratio=True, offset=True, ax=(upper, lower), label=["a", "b"]
    )
    assert ax.containers[0][0].get_xdata()[0] < 25 < ax.containers[1][0].get_xdata()[0]
    assert_allclose(lower.lines[0].get_ydata(), [0.6, 1.6])
    wilson = stats.binomtest(3, 10).proportion_ci(0.682689492137, "wilson")
    assert_allclose(lower.containers[0][2][1].get_segments()[0][:, 1], 2 * np.array(wilson), 1e-5)
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["a", "b"]
    with pytest.raises(se.InputError, match="one for each"):
        se.plot.efficiency([DATA, MC], color=["k"])
    with pytest.raises(se.InputError, match="two results"):
        se.plot.efficiency(DATA, ratio=True)


def test_turn_ons_with_their_parameters_and_a_ratio():
    edges = np.linspace(20, 50, 16)
    shape = stats.norm(32, 3).cdf(np.linspace(edges[:-1], edges[1:], 41)[1::2]).mean(axis=0)
    total = np.where(np.arange(15) == 12, 0, 10**5)
    fits = {
        name: se.TurnOn(np.rint(plateau * shape * total), total, edges).sample(seed=1)
        for name, plateau in (("Data", 0.72), ("MC", 0.9))
    }
    ax = se.plot.turn_on(fits, ratio=True)
    curve = max(ax.ratio_panel.lines, key=lambda line: len(line.get_xdata()))
    assert_allclose(curve.get_ydata(), 0.8, atol=0.01)
    name, *lines = ax.get_legend().get_texts()[0].get_text().split("\n")
    shown = [float(re.search(r"\$\{?([\d.]+)", line)[1]) for line in lines]
    assert name == "Data"
    assert_allclose(shown, [0.72, 32, 3, 32 + 3 * stats.norm.ppf(0.95)], rtol=0.005)


def test_a_map_prints_its_cells():
    texts = [text.get_text() for text in se.plot.efficiency_map(GRID, annotate=True).texts]
    assert (len(texts), texts[0]) == (3, "0.500\n±0.050")


def test_a_cutflow_needs_no_fit():
    ax = se.plot.cutflow(EXAMPLES["Cutflow"], point="ratio")
    assert_allclose(ax.containers[0][0].get_ydata(), [0.82, 96 / 410, 1, 41 / 96])


def users_own_ratio():
    for ax in plt.subplots(2, sharex=True)[1]:
        ax.plot([0, 1])


@pytest.mark.parametrize(
    "earlier",
    [
        lambda: se.plot.efficiency([DATA, MC], ratio=True),
        lambda: plt.sca(se.plot.efficiency([DATA, MC], ratio=True).ratio_panel),
        lambda: se.plot.efficiency_map(GRID),
        lambda: plt.sca(plt.colorbar(plt.imshow([[1]])).ax),
        lambda: se.plot.posterior(DATA, 0),
        lambda: se.plot.efficiency(GRID[0]),
        users_own_ratio,
    ],
)
def test_a_plot_does_not_land_in_an_earlier_one(earlier):
    earlier()
    before = plt.gcf()
    first = se.plot.efficiency(DATA)
    assert first.figure is not before
    assert se.plot.efficiency(MC) is first


@pytest.mark.parametrize(
    ("text", "drawn"),
    [
        ("$p_T$ [GeV]", "$p_T$ [GeV]"),
        ("|#eta|", r"|$\mathdefault{\eta }$|"),
        ("#DeltaR", r"$\mathdefault{\Delta R}$"),
        ("E_{T}^{miss} of #jets", r"$\mathdefault{E_{T}^{miss}}$ of #jets"),
        ("$x$ #LT#mu#GT", r"$x$ $\mathdefault{\langle \mu \rangle }$"),
        ("pt_low", "pt_low"),
        ("5 $", r"5 \$"),
        (r"$\bad{$", r"\$\bad{\$"),
    ],
)
def test_mathematics(text, drawn):
    assert typeset(text) == drawn


@given(st.lists(st.sampled_from([*"$\\{}_^# \nx%", "#eta", r"\frac", "_{T}", "#bar"])).map("".join))
def test_no_text_breaks_a_plot(text):
    figure = Figure((1, 1), dpi=20)
    drawn = figure.text(0, 0, typeset(text))
    figure.draw_without_rendering()
    assert np.isfinite(drawn.get_window_extent().bounds).all()


UNEVEN = se.Binomial(
    [[80, 41], [183, 77], [40, 9]],
    [[100, 60], [200, 90], [40, 10]],
    axes=[se.Axis("pt", [25, 35, 45, 200]), se.Axis("eta", [0, 1.4, 2.5])],
)


def test_the_numbers_of_narrow_bins_are_as_large_as_the_others():
    ax = se.plot.efficiency_map(UNEVEN, annotate=True)
    assert len({text.get_size() for text in ax.texts}) == 1
    assert [tick.get_text() for tick in ax.get_xticklabels()] == ["25", "35", "45", "200"]
    assert se.plot.efficiency_map(UNEVEN, annotate=True, even=False).get_xlim() == (25, 200)


def test_two_axes_give_a_series_for_each_bin_of_the_second():
    ax = se.plot.efficiency(UNEVEN, point="ratio")
    assert [t.get_text() for t in ax.get_legend().get_texts()] == ["eta [0, 1.4)", "eta [1.4, 2.5)"]
    assert_allclose(ax.containers[1][0].get_ydata(), [41 / 60, 77 / 90, 0.9])
