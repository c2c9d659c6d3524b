"""Files of passing and failing mass histograms, as tag-and-probe tools write them."""

import hist
import numpy as np
import pytest
import uproot
from hypothesis import given
from hypothesis import strategies as st

import seleff as se
from seleff.cli import main

MASSES = np.arange(60.0, 121, 20)
ETA, PT = ["m2p50", "0p00", "2p50"], ["20p00", "35p00", "50p00", "Inf"]


def written(path, names, times=1):
    with uproot.recreate(path) as file:
        for name, count in names.items():
            file[f"{name}_Pass"] = np.full(3, 1.0 * count * times), MASSES
            file[f"{name}_Fail"] = np.full(3, 20.0 * times), MASSES
    return path


def with_edges(order):
    places = (np.unravel_index(i, (2, 3)) for i in order)
    return {
        f"bin{n:02}_sc_eta_{ETA[i]}To{ETA[i + 1]}_pt_{PT[j]}To{PT[j + 1]}": 10 * i + j + 1
        for n, (i, j) in enumerate(places)
    }


@given(st.permutations(range(6)))
def test_edges_come_from_the_names_in_any_order(tmp_path_factory, order):
    found = se.read_spectra(written(tmp_path_factory.getbasetemp() / "s.root", with_edges(order)))
    assert found.axes == (se.Axis("sc_eta", [-2.5, 0, 2.5]), se.Axis("pt", [20, 35, 50, np.inf]))
    assert found.passed[0].tolist() == [[1, 2, 3], [11, 12, 13]]


def test_gaps_overlaps_and_axes_of_ones_own(tmp_path):
    path = written(tmp_path / "s.root", {"eta_0p00To1p44": 1, "eta_1p57To2p50": 2})
    assert se.read_spectra(path).empty.tolist() == [False, True, False]
    assert se.read_spectra(path, axes=se.Axis("part", labels=["barrel", "endcap"])).bin_shape == (
        2,
    )
    path = written(path, {"eta_0p00To1p44": 1, "eta_0p00To2p50": 2})
    with pytest.warns(se.SeleffWarning, match="eta_0p00To2p50 has no width, or overlaps"):
        assert se.read_spectra(path).axes[0].name == "name"
    assert se.read_spectra(path, axes=se.Axis("part", labels=["barrel", "all"])).bin_shape == (2,)
    path = written(path, with_edges(range(6)))
    assert se.read_spectra(path, axes=se.Axis("n", range(7))).passed[0, 3] == 11


def test_a_simulation_that_cannot_be_meant(tmp_path):
    data = written(tmp_path / "d.root", {"pt_1": 30, "pt_2": 40})
    with pytest.warns(se.SeleffWarning, match="the very spectra of the data"):
        se.read_spectra(data, simulation=data)
    mc = written(tmp_path / "mc.root", {"pt_2": 50, "pt_3": 60})
    with pytest.raises(se.InputError, match="number their bins differently"):
        se.read_spectra(data, simulation=mc, axes=se.Axis("pt", [20, 40, 60]))
    (model := tmp_path / "model.toml").write_text(
        'scenario = "TagAndProbe"\nsource = "d.root"\nsimulation = "mc.root"\n'
        'axes = [{ name = "pt", edges = [20, 40, 60] }]'
    )
    with pytest.raises(se.InputError, match="number their bins differently"):
        se.read(model)


@pytest.fixture
def cubes(tmp_path):
    axes = [
        hist.axis.Regular(n, 60, 120, name=name) for n, name in ((2, "pt"), (4, "mll"), (3, "eta"))
    ]
    counts = np.arange(24.0).reshape(2, 4, 3)
    with uproot.recreate(tmp_path / "c.root") as file:
        for name, values in (
            ("pass_id", counts),
            ("fail_id", 2 * counts),
            ("pass_iso", counts + 1),
            ("fail_iso", counts),
        ):
            file[name] = hist.Hist(*axes, data=values)
    return tmp_path / "c.root", counts.transpose(1, 0, 2)


def test_the_mass_as_one_of_three_axes(cubes):
    path, counts = cubes
    found = se.read_spectra(f"{path}:id")
    assert [axis.name for axis in found.axes] == ["pt", "eta"]
    assert (found.passed.tolist(), found.total.tolist()) == (counts.tolist(), (3 * counts).tolist())
    with pytest.raises(se.InputError, match=r"say which pair to read.*id, iso"):
        se.read_spectra(path)
    flags = ["--tag-and-probe", "--background=none", "--method=exact"]
    assert main(["run", f"{path}:iso", *flags]) == 0


def test_a_model_file_can_do_the_same(tmp_path, cubes):
    names = {f"ID_abseta_{i}_pt_{j}": 10 * i + j for i in (1, 2) for j in (1, 2)}
    written(tmp_path / "data.root", names), written(tmp_path / "mc.root", names, times=100)
    (tmp_path / "m.toml").write_text("""
scenario = "TagAndProbe"
source = "data.root"
simulation = "mc.root"
axes = [{ name = "pt", edges = [3, 5, 9] }, { name = "abseta", edges = [0, 1, 2] }]
priors = { slope = [[[0, 0], [0.1, 0.2]], 0.5] }
overrides = [{ bins = [0, 1], background = "bernstein", window = [60, 100] }]
""")
    found = se.read(tmp_path / "m.toml")
    assert (found.passed[0].tolist(), found.axes[0].edges.tolist()) == (
        [[11, 21], [12, 22]],
        [3, 5, 9],
    )
    assert found.simulation.passed[0].tolist() == [[1100, 2100], [1200, 2200]]
    assert (found.overrides[0]["bins"], found[1, 1].priors["slope"]) == ((0, 1), (0.2, 0.5))
    (tmp_path / "m.toml").write_text('scenario = "TagAndProbe"\nsource = "c.root:id"')
    assert se.read(tmp_path / "m.toml").passed.tolist() == cubes[1].tolist()


def test_a_printed_label_selects_its_bin():
    axes = (
        se.Axis("abseta", labels=[1, 2]),
        se.Axis("pt", [20, 30, 50]),
        se.Axis("run", labels=[7, 9]),
    )
    grid = se.Binomial(np.arange(8).reshape(2, 2, 2), 10, axes=axes)
    for index in (
        ("1", "[30, 50)", "9"),
        "1  [30, 50)  9",
        "abseta 1, pt [30, 50), run 9",
        (0, 1, 9),
        (0, 1, 1),
    ):
        assert grid[index].passed == 3
    assert 'quote them: ["1", "[20, 30)", "7"]' in repr(grid.sample(method="direct"))
