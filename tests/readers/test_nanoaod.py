"""Trees as NanoAOD has them: beside other trees, with weights, and cut in ROOT's words."""

import awkward as ak
import numpy as np
import pytest
import uproot

import seleff as se

from support import shared

PHI, WEIGHTS = np.array([0.5, 2.0, 3.0, -1.0]), np.array([2.0, 2.0, -2.0, 2.0])
MUONS = ak.Array([[30.0], [], [10.0, 50.0], [40.0]])


def nano(path, **more):
    events = {"phi": PHI, "kind": np.array([1, 2, 1, 2]), "Muon_pt": MUONS, **more}
    if path.suffix == ".parquet":
        ak.to_parquet(ak.Array(events), path)
        return path
    with uproot.recreate(path) as file:
        file.mktree("Runs", {"kind": np.arange(1)})
        file.mktree("Events", events)
    return path


def test_the_tree_is_the_one_that_has_the_branches(tmp_path):
    path = nano(tmp_path / "n.root")
    assert se.read(path, passed="kind == 1 && phi > 1").provenance["key"] == "Events"
    with pytest.raises(se.InputError, match="say which object"):
        se.read(path, passed="kind == 1")


@pytest.mark.parametrize("file", ["n.root", "n.parquet"])
@pytest.mark.parametrize("name", ["genWeight", "weight_mc", "lumi_wgt"])
def test_an_unused_weight_draws_a_caution(tmp_path, file, name):
    path = nano(tmp_path / file, **{name: WEIGHTS})
    with pytest.warns(se.SeleffWarning, match=f"without their weight '{name}'"):
        assert f"weights='{name}'" in se.read(path, passed="phi > 1").cautions[0]
    assert se.read(path, passed="phi > 1", weights="").total == 4


def test_collision_data_have_no_weight(tmp_path):
    branches = {"L1PreFiringWeight_Nom": PHI, "totWeight": np.ones(4), "Muon_weight": MUONS}
    for name, values in branches.items():
        assert se.read(nano(tmp_path / "n.root", **{name: values}), passed="phi > 1").total == 4


def test_the_open_data_ttbar():
    path = shared("data/nanoAOD_2015_CMS_Open_Data_ttbar.root")
    with pytest.warns(se.SeleffWarning, match="weights='genWeight'"):
        found = se.read(path, passed="HLT_IsoMu27", selection="HLT_IsoMu20")
    assert (found.passed, found.total) == (26, 33)


@pytest.mark.parametrize(
    ("cut", "passed"),
    [
        ("abs(phi) < TMath::Pi() / 2", 2),
        ("abs(phi) < TMath::PiOver4() || phi > M_PI - 1", 2),
        ("(phi < 0 ? phi + TMath::TwoPi() : phi) > 2.5", 2),
        ("kind == 1 ? phi > 1 : phi < 3", 3),
        ("(kind == 1 ? 2 : 3) > phi", 3),
        ("(phi < 0 ? 0 : phi < 1 ? 1 : 2) == 2", 2),
        ("(phi > 0 ? phi > 2.5 ? 1 : 2 : 3) == 2", 2),
        ("kind & 2 ? true : false", 2),
        ("count(Muon_pt) ? Muon_pt[0] > 20 : false", 2),
        ("any(Muon_pt > (kind == 1 ? 35 : 20))", 2),
        ("count(Muon_pt > 20 ? Muon_pt < 45 : phi > 2) == 1", 3),
    ],
)
def test_roots_constants_and_choices(tmp_path, cut, passed):
    found = se.read(f"{nano(tmp_path / 'n.root')}:Events", passed=cut)
    assert (found.passed, found.total) == (passed, 4)


@pytest.mark.parametrize("cut", ["phi > 1 ? 1", "phi : 1", "phi > 1 ? : 0"])
def test_half_a_choice_is_refused(tmp_path, cut):
    with pytest.raises(se.InputError, match="cannot read"):
        se.read(nano(tmp_path / "n.root"), passed=cut)
