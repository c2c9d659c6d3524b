"""Histograms as analysts keep them: passing and failing, merged, and with the mass last."""

import hist
import numpy as np
import pytest
import uproot
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from uhi.numpy_plottable import ensure_plottable_histogram

import seleff as se
from seleff.cli import main

from support import quietly

EDGES = np.arange(4.0)
PASSING, FAILING = np.array([20, 30, 40]), np.array([80, 70, 60])


def filled(counts, weight=None, storage="Double"):
    empty = hist.Hist(
        hist.axis.Variable(EDGES, name="pt"), storage=getattr(hist.storage, storage)()
    )
    return empty.fill(np.repeat(EDGES[:-1], counts), weight=weight)


def written(path, **contents):
    with uproot.recreate(path) as file:
        for name, counts in contents.items():
            file[name] = filled(counts)
    return path


def assert_right(found):
    assert isinstance(found, se.Binomial)
    assert_allclose(found.passed / found.total, [0.2, 0.3, 0.4])


@pytest.mark.parametrize(
    "names", ["h_pass,h_fail", "hPassed,hFailed", "ptpass,ptfail", "failIso_PASS,failIso_FAIL"]
)
def test_a_failing_histogram_is_known_by_its_name(tmp_path, names):
    path = written(
        tmp_path / "f.root", **dict(zip(names.split(","), (PASSING, FAILING), strict=True))
    )
    assert_right(se.read(f"{path}:{names}"))
    with pytest.raises(se.InputError, match=f"passing histogram first: {names}"):
        se.read(f"{path}:{','.join(names.split(',')[::-1])}")
    assert_right(se.read_all(path)[names])


def test_failed_is_an_option_everywhere(tmp_path, capfd):
    path = written(tmp_path / "f.root", a=PASSING, b=FAILING)
    assert_right(se.read(path, passed="a", failed="b"))
    assert_right(se.read(passed=f"{path}:a", failed=f"{path}:b"))
    assert_right(se.from_hists(filled(PASSING), failed=filled(FAILING)))
    (tmp_path / "t.csv").write_text("ok,bad\n20,80\n30,70\n40,60\n")
    assert_right(se.read(tmp_path / "t.csv", passed="ok", failed="bad"))
    (tmp_path / "m.toml").write_text('source = { path = "f.root", passed = "a", failed = "b" }')
    assert_right(se.read(tmp_path / "m.toml"))
    one, other = (
        written(tmp_path / "pass.root", h=PASSING),
        written(tmp_path / "fail.root", h=FAILING),
    )
    assert_right(se.read(f"{one}:h,{other}:h"))
    assert main(["run", str(path), "--passed", "a", "--failed", "b", "--method", "exact"]) == 0
    assert capfd.readouterr().out.splitlines()[2].split()[-5:-3] == ["20", "100"]
    with pytest.raises(se.InputError, match="total= or failed="):
        se.read(path, passed="a", failed="b", total="b")


def test_a_total_that_is_named_as_failing_draws_a_caution(tmp_path):
    sums = {"h_pass_or_fail": PASSING + FAILING, "h_total": PASSING + FAILING}
    path = written(
        tmp_path / "f.root",
        h_pass=PASSING,
        h_fail=FAILING,
        h_not_pass=FAILING,
        h_nopass=FAILING,
        **sums,
    )
    assert_right(se.read(f"{path}:h_pass,h_pass_or_fail"))
    assert "h_pass,h_fail" not in se.read_all(path)
    for read in (
        lambda: se.read(path, passed="h_pass", total="h_fail"),
        lambda: se.read(f"{path}:h_pass,h_not_pass"),
        lambda: se.read(f"{path}:h_pass,h_nopass"),
        lambda: se.from_hists(*(uproot.open({path: name}) for name in ("h_pass", "h_fail"))),
    ):
        with pytest.warns(se.SeleffWarning, match="give it as failed="):
            assert "failed=" in read().cautions[0]


@given(st.lists(st.tuples(st.integers(0, 2), st.booleans(), st.floats(0.5, 3)), min_size=1))
def test_failed_gives_what_the_total_gives(events):
    x, ok, w = np.array([*events, *((i, k, 1 + i / 7) for i in range(3) for k in (0, 1))] * 9).T
    axis = hist.axis.Variable(EDGES)
    passing, failing, total = (
        hist.Hist(axis, storage=hist.storage.Weight()).fill(x[m], weight=w[m])
        for m in (ok == 1, ok == 0, ok >= 0)
    )
    one, other = (
        quietly(se.from_hists, passing, failed=failing),
        quietly(se.from_hists, passing, total),
    )
    assert_allclose(one.exact().std(), other.exact().std(), rtol=1e-6)
    assert_allclose(one.exact().mean(), other.exact().mean(), rtol=1e-6)


def test_labels_that_only_passed_or_only_failed():
    passing, failing = (
        hist.Hist(hist.axis.StrCategory([], growth=True)).fill(list(v)) for v in ("aab", "bc")
    )
    found = se.from_hists(passing, failed=failing)
    assert found.axes[0].labels == ("a", "b", "c")
    assert (found.passed.tolist(), found.total.tolist()) == ([2, 1, 0], [2, 2, 1])


def test_histograms_that_were_added_hold_counts():
    passing, failing = filled(PASSING), filled(FAILING)
    assert (passing + failing).variances() is None
    assert_right(se.from_hists(passing, passing + failing))
    assert_right(
        se.from_hists(
            *(ensure_plottable_histogram((v, EDGES)) for v in (PASSING, PASSING + FAILING))
        )
    )
    jobs = passing + filled([1, 0, 0]), passing + failing + filled([1, 0, 0])
    with pytest.warns(se.SeleffWarning, match="taken as counts; say unweighted=True"):
        assert se.from_hists(*jobs).total.tolist() == [101, 100, 100]
    with pytest.warns(se.SeleffWarning, match="taken as counts"):
        se.from_hists(passing, failed=filled(FAILING, 100))
    assert_right(se.from_hists(passing + passing, 2 * (passing + failing), unweighted=True))
    with pytest.raises(se.InputError, match="keeps no variances"):
        se.from_hists(passing, (passing + failing) * 1.001)
    with pytest.raises(se.InputError, match="the other keeps no variances"):
        se.from_hists(filled(PASSING, 0.5, "Weight"), passing + failing)


def spectra(*names):
    """Counts whose first axis has 2 bins, and whose second has 6."""
    axes = se.Axis(names[0], [20, 40, 60]), se.Axis(names[1], np.arange(60, 121, 10))
    return se.Binomial(np.arange(12).reshape(2, 6), 20, axes=axes)


@pytest.mark.parametrize("name", ["mll", "pair_mass", "M_ee", "mZ", "m", "dimuon_M", "invMass"])
def test_the_mass_is_the_axis_of_that_name(name):
    found = se.TagAndProbe.from_scenario(spectra("el_pt", name))
    assert ([axis.name for axis in found.axes], found.edges[0]) == (["el_pt"], 60)
    assert found.passed[:, 1].tolist() == [6, 7, 8, 9, 10, 11]


def test_the_mass_can_be_chosen():
    counts = spectra("el_pt", "q")
    for mass in ("q", 1):
        assert se.TagAndProbe.from_scenario(counts, mass=mass).edges[0] == 60
    with pytest.warns(se.SeleffWarning, match="'el_pt', is fitted as one; choose with mass="):
        found = se.TagAndProbe.from_scenario(counts, background="none")
    assert "choose with mass=" in found.cautions[0]
    for names in (("jet_mass", "mll"), ("run", "dimuon")):
        with pytest.warns(se.SeleffWarning, match="choose with mass="):
            se.TagAndProbe.from_scenario(spectra(*names))
    with pytest.raises(se.InputError, match="el_pt, q"):
        se.TagAndProbe.from_scenario(counts, mass="mll")
