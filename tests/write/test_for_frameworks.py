"""What the programs that read our exports expect to find in them."""

import errno
import json
import os

import correctionlib
import numpy as np
import pytest
import uproot
from correctionlib.convert import from_uproot_THx
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure

import seleff as se
from seleff.cli import main

from support import python, quietly

PT, ETA = se.Axis("pt", [20, 50, np.inf]), se.Axis("abs_eta", [0, 1.2, 2.4])
MAP = se.Binomial([[90, 80], [50, 40]], 100, axes=[PT, ETA])


def correction(result, path, **options):
    se.to_correctionlib(result, path, name="e", point="ratio", **options)
    return correctionlib.CorrectionSet.from_file(str(path))["e"]


def clamped(histogram, *point):
    """As coffea looks a value up, and as analyses do through FindBin."""
    places = zip(histogram.axes, point, strict=True)
    at = [np.clip(np.searchsorted(a.edges(), x, "right") - 1, 0, len(a) - 1) for a, x in places]
    return histogram.values()[tuple(at)]


@given(st.integers(1, 3), st.booleans(), st.floats(-1e4, 1e4))
def test_an_open_bin_is_a_bin_and_the_overflow_too(tmp_path_factory, dimensions, under, x):
    edges = np.array([-np.inf if under else -1e5, 20, 50, np.inf])
    passed = np.array([10, 90, 50]).reshape(3, *[1] * (dimensions - 1))
    axes = [se.Axis("pt", edges), *(se.Axis(name, [0, 1]) for name in "yz"[: dimensions - 1])]
    path, rest = tmp_path_factory.mktemp("open") / "m.root", [0.5] * (dimensions - 1)
    quietly(se.to_root, se.Binomial(passed, 100, axes=axes), path, name="e", point="ratio")
    with uproot.open(path) as file:
        histogram = file["e_hist" if dimensions == 1 else "e"]
        assert histogram.classname == f"TH{dimensions}D"
        assert clamped(histogram, x, *rest) == (0.1 if x < 20 else 0.9 if x < 50 else 0.5)
        assert histogram.values(flow=True)[[0, -1], *[1] * len(rest)].tolist() == [0.1 * under, 0.5]


def test_a_histogram_has_its_numeric_labels_where_the_graph_does(tmp_path):
    scan = se.Binomial([4, 9], 10, axes=se.Axis("V", labels=[100, 200]))
    se.to_root(scan, tmp_path / "m.root", name="v", point="ratio")
    with uproot.open(tmp_path / "m.root") as file:
        assert file["v_hist"].axis().edges().tolist() == [50, 150, 250]
    with pytest.warns(se.SeleffWarning, match="held another 'v_hist'"):
        se.to_root(MAP[:1], tmp_path / "m.root", name="v_hist")


def test_correctionlibs_converter_reads_one_axis(tmp_path):
    se.to_root(MAP[0], tmp_path / "m.root", name="e", point="ratio")
    assert from_uproot_THx(f"{tmp_path}/m.root:e_hist").to_evaluator().evaluate(2.0) == 0.8


@pytest.mark.parametrize(
    ("name", "title"),
    [
        ("abs_eta", None),
        ("abs(Muon_eta[0])", None),
        ("probe_abseta", None),
        ("etaAbs", None),
        ("ABSETA", None),
        ("x", "Muon abs(#eta)"),
        ("y", r"Muon $|\eta|$"),
    ],
)
def test_an_absolute_value_takes_either_sign(tmp_path, name, title):
    grid = MAP.replace(axes=[PT, se.Axis(name, ETA.edges, title=title)])
    found = correction(grid, tmp_path / "c.json", outside="clamp")
    assert found.evaluate(30.0, np.array([-3, -2, -1, 2.0]), "nominal").tolist() == [
        0.8,
        0.8,
        0.9,
        0.8,
    ]


def test_other_axes_keep_their_sign(tmp_path):
    for name, edges in (("absorber", [0, 1, 2]), ("abs_mag", [-2, 0, 2])):
        found = correction(
            MAP[0].replace(axes=se.Axis(name, edges)), tmp_path / "c.json", outside="clamp"
        )
        assert found.evaluate(-1.5, "nominal") == 0.9
    with pytest.warns(se.SeleffWarning, match="call the axis 'abs_eta'"):
        correction(
            MAP[0].replace(axes=se.Axis("eta", ETA.edges)), tmp_path / "c.json", outside="clamp"
        )


def test_outside_for_each_axis(tmp_path):
    found = correction(MAP, tmp_path / "c.json", outside={"pt": "clamp"})
    assert found.evaluate(5.0, 0.0, "nominal") == 0.9
    with pytest.raises(Exception, match="above bounds"):
        found.evaluate(30.0, -2.5, "nominal")
    with pytest.raises(se.InputError, match="did you mean 'abs_eta'"):
        correction(MAP, tmp_path / "c.json", outside={"abseta": "clamp"})


def test_every_edge_is_a_number_as_correctionlib_2_5_needs(tmp_path):
    path = tmp_path / "c.json"
    assert correction(MAP, path).evaluate(1e9, 0.0, "nominal") == 0.5
    edges = []
    json.loads(path.read_text(), object_hook=lambda node: edges.extend(node.get("edges", ())))
    assert {type(edge) for edge in edges} == {float}
    assert np.isfinite(edges).all()


def test_other_names_for_the_variations(tmp_path):
    ours = correction(MAP, tmp_path / "a.json", per_bin=True)
    names = {"nominal": "sf", "up": "sfup", "down": "sfdown"}
    theirs = correction(MAP, tmp_path / "b.json", per_bin=True, variation_names=names)
    for old, new in (*names.items(), ("up_0", "sfup_0")):
        assert theirs.evaluate(30.0, 0.0, new) == ours.evaluate(30.0, 0.0, old)
    assert "sfup and sfdown move all bins" in theirs.description
    for wrong in ({"up": "down"}, {"up": "down_1"}, {"up": ""}, {"upp": "x"}):
        with pytest.raises(se.InputError, match="variation"):
            correction(MAP, tmp_path / "b.json", variation_names=wrong)


@pytest.mark.parametrize(
    ("label", "expected"),
    [
        ("$p_T$ > 30 GeV", r"$p_T$ \textgreater{} 30 GeV"),
        ("E_{T}^{miss} & more", r"$\mathrm{E_{T}^{miss}}$ \& more"),
        ("$|η| < 2$", r"$|\eta | < 2$"),
        ("costs 5$", r"costs 5\$"),
        (r"$\input{x}$", r"\$\textbackslash{}input\{x\}\$"),
        (r"$N_\text{b_tag}$", r"$N_\text{b\_tag}$"),
        ("n_jets", r"n\_jets"),
    ],
)
def test_mathematics_in_a_latex_table(tmp_path, label, expected):
    se.to_table(se.Cutflow([10, 5], steps=["all", label]), tmp_path / "t.tex")
    assert f"\n{expected} & " in (tmp_path / "t.tex").read_text()


def test_replacing_a_result_in_a_root_file(tmp_path):
    path, one, other = tmp_path / "m.root", MAP[0], MAP[1]
    for _ in range(2):
        se.to_root(one, path)
    with pytest.warns(se.SeleffWarning, match="held another 'efficiency', which is now replaced"):
        se.to_root(other, path)
    se.to_root(one, path, name="e_0")
    with pytest.warns(se.SeleffWarning, match="held another 'e_0'"):
        se.to_root(MAP[:1], path, name="e")


def test_a_full_disk_leaves_the_earlier_results(tmp_path, monkeypatch, capfd):
    def run(passed):
        (tmp_path / "t.csv").write_text(f"passed,total\n{passed},10\n")
        status = main(["run", f"{tmp_path}/t.csv", "--method", "exact", "--out", str(out)])
        return status, {file.name: file.read_bytes() for file in out.iterdir()}

    def full(*_, **__):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    out = tmp_path / "out"
    status, before = run(3)
    assert (status, "Wrote" in capfd.readouterr().out) == (0, True)
    monkeypatch.setattr(Figure, "savefig", full)  # by when the tables are written
    assert run(7) == (2, before)
    printed, error = capfd.readouterr()
    assert ("Wrote" in printed, "0.69" in printed) == (False, True)
    assert f"No space left on device; nothing in {out} has changed" in error


@pytest.mark.skipif(os.name != "posix", reason="needs a limit on the size of files")
def test_a_fit_that_does_not_fit_on_the_disk(tmp_path):
    (path := tmp_path / "fit.nc").write_text("earlier")
    code = f"""
import resource, seleff as se
fit = se.Binomial(3, 10).sample(method="direct")
fit.idata
resource.setrlimit(resource.RLIMIT_FSIZE, (10_000, 10_000))
try:
    se.save(fit, {str(path)!r})
except OSError as error:
    print(error)
"""
    said = python(code, PYTHONDONTWRITEBYTECODE="1")  # the limit would cut cached bytecode short
    assert said == f"cannot write {path}: File too large"
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]
