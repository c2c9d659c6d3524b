"""A cutflow's table, and tables for a paper."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import seleff as se

from support import quietly, shared

STEPS = ["all", "n_jets ≥ 2 & |η| < 2.4", "[100%] =cost $5 <b>\\"]
FLOW = se.Cutflow(
    [[1000, 400], [800, 100], [200, 0]], steps=STEPS, axes=se.Axis("s", labels=["t_t", "=W"])
)


def test_each_step_is_the_binomial_of_its_counts():
    table = FLOW.table(0.9)["t_t"]
    assert table.index.tolist() == STEPS
    assert_allclose(table[["yield", "error"]].T, [[1000, 800, 200], np.sqrt([1000, 800, 200])])
    for kind, failed in (("step", 600), ("cumulative", 800)):
        found = table.iloc[2][[f"{kind}_low", f"{kind}_efficiency", f"{kind}_high"]].astype(float)
        assert_allclose(found, stats.beta(200.5, failed + 0.5).ppf([0.05, 0.5, 0.95]))
    pd.testing.assert_frame_equal(FLOW[0].table(0.9), table.rename_axis(columns=None))


def test_a_step_that_nothing_reaches_has_no_efficiency():
    table = se.Cutflow([10, 0, 0]).table(interval="clopper-pearson")
    assert_allclose(table["step_efficiency"], [np.nan, 0, np.nan])


def test_the_real_cutflow_against_error_propagation():
    path = shared("data/atlas_ttbar_cutflow.csv")
    table = quietly(se.read, path).table()
    sumw, sumw2 = pd.read_csv(path).query("group == 'ttbar'")[["sumw", "sumw2"]].to_numpy().T
    e = sumw[1:] / sumw[:-1]
    error = np.sqrt((1 - e) ** 2 * sumw2[1:] - e**2 * np.diff(sumw2)) / sumw[:-1]
    ours = table["ttbar"][1:]
    assert np.all(np.abs(ours["step_efficiency"] - e) < error / 20)
    assert_allclose((ours["step_high"] - ours["step_low"]) / 2, error, rtol=0.01)
    assert not ours["caution"].any()


def test_users_text_is_escaped_in_every_format(tmp_path):
    for ending in ("md", "tex", "csv"):
        se.to_table(FLOW, tmp_path / f"t.{ending}", only="step", point="ratio")
    markdown = (tmp_path / "t.md").read_text(encoding="utf-8").splitlines()
    assert markdown[2] == r"| step | t\_t | =W |"
    assert markdown[4].startswith(r"| n\_jets ≥ 2 &amp; \|η\| &lt; 2.4 | 0.800 ± 0.013 | 0.250")
    latex = (tmp_path / "t.tex").read_text(encoding="ascii")
    assert r"n\_jets $\geq$ 2 \& \textbar{}$\eta$\textbar{} \textless{} 2.4 & $0.800 \pm" in latex
    assert r"{[}100\%{]} =cost \$5 \textless{}b\textgreater{}\textbackslash{} &" in latex
    numbers = pd.read_csv(tmp_path / "t.csv").query("quantity == 'step_efficiency'")
    assert_allclose(numbers[["t_t", "'=W"]][1:], [[0.8, 0.25], [0.25, 0]])


def test_any_result_makes_a_table(tmp_path):
    se.to_table(se.Binomial([3, 0], [10, 0], axes=se.Axis("pt", [0, 1, 2])), tmp_path / "t.md")
    assert (tmp_path / "t.md").read_text(encoding="utf-8").splitlines()[2:4] == [
        "| \\[0, 1) | 3 | 10 | 0.31 +0.15 \u22120.13 |  |",
        r"| \[1, 2) | 0 | 0 |  | empty |",
    ]
    with pytest.raises(se.InputError, match=r"\.md, \.tex, \.csv"):
        se.to_table(FLOW, tmp_path / "t.txt")


def test_samples_are_chosen_by_name():
    assert FLOW[["=W", "t_t"]].table().xs("yield", axis=1, level=1).iloc[0].to_dict() == {
        "=W": 400,
        "t_t": 1000,
    }


def test_raw_counts_do_not_take_the_errors_of_the_weights():
    rows = pd.DataFrame(
        {"cut": ["all", "a"], "raw": [404, 39], "sumw": [13.2, 1.4], "sumw2": [5.8, 0.14]}
    )
    table = se.read(rows, counts="raw").table()
    assert_allclose(table["error"], np.sqrt([404, 39]))


def test_light_survivors_of_heavy_events_draw_a_caution():
    with pytest.warns(se.SeleffWarning, match="sample W: the passing events are far lighter"):
        flow = se.Cutflow([[1e5], [5]], [[1e7], [0.05]], axes=se.Axis("sample", labels=["W"]))
    assert flow.table()["W"]["caution"].tolist() == [False, True]
