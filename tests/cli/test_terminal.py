"""The measurement comes first, and needs no sampler where it is exact."""

import json
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import seleff as se
from seleff._format import with_errors
from seleff.cli import main

from catalogue import EXAMPLES, fit_of
from support import ROOT, python, shared

TABLE = str(ROOT / "models/electron_trigger.csv")


@pytest.fixture
def narrow(capfd, monkeypatch):
    """Runs a command on a terminal of 80 columns, and gives its lines."""
    for name, value in {"FORCE_COLOR": "1", "TERM": "xterm", "COLUMNS": "80"}.items():
        monkeypatch.setenv(name, value)

    def run(*arguments):
        assert main(["run", *map(str, arguments)]) == 0
        lines = re.sub(r"\x1b\[[0-9;]*m", "", capfd.readouterr().out).splitlines()
        assert max(map(len, lines)) <= 80
        return lines

    return run


def test_interval(capfd):
    assert main(["interval", "3", "10"]) == 0
    assert capfd.readouterr().out.startswith("3 of 10: 0.31 +0.15 -0.13\n")
    for flags, wanted in (
        (["--prior", "2,3", "--level", "0.9"], stats.beta(2, 13).ppf([0.5, 0.05, 0.95])),
        (
            ["--method", "clopper-pearson", "--level", "0.95", "--side", "upper"],
            [0, 0, 1 - 0.05**0.1],
        ),
    ):
        assert main(["interval", "0", "10", "--json", *flags]) == 0
        found = json.loads(capfd.readouterr().out)
        assert [found[key] for key in ("estimate", "low", "high")] == pytest.approx(wanted)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["interval", "11", "10"], "passed (11) is above total (10)"),
        (["interval", "0", "0"], "nothing to measure"),
        (["interval", "1", "2", "--level", "95"], "--level 0.95"),
        (["interval", "1", "2", "--method", "wilsen"], "did you mean 'wilson'"),
        (["run", TABLE, "--flow"], "--flow does not apply"),
        (["run", TABLE, "--draws", "0"], "--draws"),
        (["run", TABLE, "--turn-on", "erf", "--method", "exact"], "leave out --method exact"),
    ],
)
def test_messages_name_flags(arguments, message, capfd):
    assert main(arguments) == 2
    assert message in capfd.readouterr().err


def test_a_users_text_is_not_reworded(tmp_path, capfd):
    (path := tmp_path / "events.csv").write_text("fired,raise draws x= weight\n1,2\n0,3\n")
    assert main(["run", str(path), "--passed", "fired", "--method", "exact"]) == 0
    assert "give --weights 'raise draws x= weight', or --weights ''" in capfd.readouterr().out
    with pytest.warns(
        se.SeleffWarning, match="give weights='raise draws x= weight', or weights=''"
    ):
        se.read(path, passed="fired")


def test_messages_name_samples(tmp_path, capfd):
    (path := tmp_path / "flow.csv").write_text("cut,ttbar,wjets\nall,10,10\nlepton,5,11\n")
    assert main(["run", str(path)]) == 2
    assert "sample wjets: the count of step 'lepton' rises" in capfd.readouterr().err


def test_the_exact_method_loads_no_sampler(tmp_path):
    arguments = ["run", TABLE, "--method=exact", "--json", "--out", str(tmp_path)]
    code = (
        "import sys; from seleff.cli import main\n"
        f"assert main({arguments!r}) == 0\n"
        "assert not {'pymc', 'pytensor', 'arviz', 'nutpie', 'numba'} & set(sys.modules)"
    )
    first = json.loads(python(code))["results"][0]["bins"][0]
    assert first["estimate"] == pytest.approx(stats.beta(0.5, first["total"] + 0.5).median())
    assert (tmp_path / "electron_trigger.efficiency.pdf").read_bytes().startswith(b"%PDF")
    page = (tmp_path / "index.html").read_text(encoding="utf-8")
    assert page.index("<img") < page.index("electron_trigger.csv") < page.index("<table")


def test_a_bin_takes_one_line_and_a_flag_shows_all(narrow, tmp_path):
    rows = "".join(f"{10 * i},{10 * i + 10},4,4\n" for i in range(40))
    rows = rows.replace("10,20,4,4", "10,20,0,0")
    (path := tmp_path / "many.csv").write_text(f"pt_low,pt_high,passed,total\n{rows}")
    brief, whole = narrow(path), narrow(path, "--all-bins", "--compare")
    assert brief[2].split() == ["[0,", "10)", "4", "4", "0.948", "+0.047", "-0.156"]
    assert brief[3].startswith("[20, 30)")
    assert "and 15 more rows, which --all-bins shows" in brief
    assert not any("R-hat" in line or "sampled" in line for line in brief)
    assert sum("[390, 400)" in line for line in whole) == 2


def test_the_comparison_is_shown_where_the_answers_differ(narrow, tmp_path):
    rows = "1,1\n" * 3 + "0,1\n" * 37 + "1,-1\n" * 2 + "0,-1\n" * 13
    (path := tmp_path / "signed.csv").write_text(f"passed,weight\n{rows}")
    lines = narrow(path, "--fixed-split")
    assert any("[0.023, 0.149]" in line and line.endswith("poor") for line in lines)


def test_a_turn_on_leads_with_its_parameters(narrow):
    names = [line[:9].strip() for line in narrow(TABLE, "--turn-on", "erf")[2:6]]
    assert names == ["plateau", "midpoint", "width", "95% point"]


def test_a_real_cutflow_shows_every_step(narrow):
    lines = narrow(shared("data/atlas_ttbar_cutflow.csv"))
    assert sum(line.startswith("two_bjets") for line in lines) == 8
    assert not any(line.startswith("caution:") for line in lines)


@pytest.mark.parametrize("name", [name for name in EXAMPLES if "," not in name])
def test_a_notebook_shows_what_a_plot_does(name):
    fit = fit_of(name)
    last = fit.summary().iloc[-1]
    value = with_errors(last["estimate"], last["interval_low"], last["interval_high"])[0]
    for shown in (repr(fit), fit._repr_html_()):
        assert shown.index(value) < shown.index("seed 1")


def test_labels_stay_text_in_a_notebook():
    scenario = se.Binomial([4], 4, axes=se.Axis("<i>", labels=["<b>"]))
    assert "&lt;b&gt;" in scenario._repr_html_()
    assert "<i>" not in scenario._repr_html_()
    assert EXAMPLES["TurnOn"]._repr_html_() is None


@given(st.integers(0, 12).flatmap(lambda p: st.tuples(st.integers(0, 10**p), st.just(10**p))))
def test_rounding_moves_nothing_by_more_than_a_tenth_of_its_error(counts):
    low, value, high = stats.beta(counts[0] + 0.5, counts[1] - counts[0] + 0.5).ppf(
        [0.16, 0.5, 0.84]
    )
    shown = np.array(with_errors(value, low, high), dtype=float)
    errors = np.array([high - value, value - low])
    assert np.all(np.abs(shown - [value, *errors]) <= 0.11 * errors.max())
