"""`seleff apply` on files."""

import json

import awkward as ak
import numpy as np
import pytest
import uproot

import seleff as se
from seleff.cli import main

from support import shared

MAP = se.Binomial([80, 450], [100, 500], axes=se.Axis("pt", [10, 40, np.inf]))


@pytest.fixture
def saved(tmp_path):
    se.save(MAP.sample(method="direct", seed=1), tmp_path / "map.nc")
    return str(tmp_path / "map.nc")


def result(capsys, *words):
    assert main(["apply", *map(str, words), "--json"]) == 0
    return json.loads(capsys.readouterr().out)["results"][0]


def test_a_real_nanoaod_gives_what_its_arrays_do(saved, capsys, tmp_path):
    path = shared("data/nanoAOD_2015_CMS_Open_Data_ttbar.root")
    with uproot.open(path) as file:
        e = file["Events"].arrays(["Muon_pt", "genWeight", "nJet"])
    pt = e.Muon_pt[e.Muon_pt > 10]
    has = ak.num(pt) > 0
    by = e.nJet[has], [0, 4, 30]
    expected = se.apply(MAP, {"pt": pt[has]}, e.genWeight[has], "sum", "any", by, seed=0)
    how = ["--x", "Muon_pt", "--selection", "Muon_pt > 10", "--how", "sum", "--objects", "any"]
    more = ["--weights", "genWeight", "--by", "nJet", "--bins", "0,4,30", "--out", tmp_path / "out"]
    found = result(capsys, saved, path, *how, *more)
    assert [row["estimate"] for row in found["bins"]] == pytest.approx(
        expected.summary()["estimate"]
    )
    assert se.load(tmp_path / "out/map_applied.nc").bin_shape == (2,)
    assert "without their weight 'genWeight'" in result(capsys, saved, path, *how)["cautions"][0]


def test_tables_are_added_and_bad_input_is_named(saved, capsys, tmp_path):
    (tmp_path / "a.csv").write_text("pt,weight,total\n20,2,9\n")
    (tmp_path / "b.csv").write_text("pt,weight,total\n50,6,9\n5,2,9\n")
    (row,) = result(capsys, saved, tmp_path / "?.csv", "--outside", "drop")["bins"]
    assert row["exact_mean"] == pytest.approx(80.125 / 100.25 / 4 + 450.375 / 500.75 * 3 / 4)
    for words, message in (
        ([tmp_path / "?.csv"], "20% of the weight lie outside the map's pt, such as pt = 5"),
        ([tmp_path / "a.csv", "--by", "pt"], "both --by and --bins"),
        ([f"{shared('data/teff_root640.root')}:e1d_unw"], "events are needed"),
    ):
        assert main(["apply", saved, *map(str, words)]) == 2
        assert message in capsys.readouterr().err
