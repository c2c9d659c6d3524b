import awkward as ak
import numpy as np
import pandas as pd
import pytest
import uproot
from hypothesis import given
from hypothesis import strategies as st

import seleff as se

from support import quietly, shared

#: TTree::GetEntries of ROOT 6.40 on the two files, for the cut as it stands or in ROOT's words.
BY_ROOT = {
    "HLT_IsoMu20": (6, 33),
    "nMuon > 0 && MET_pt > 30": (4, 21),
    "!(nJet >= 3) || MET_pt < 20": (21, 128),
    "Muon_pt[0] > 26": (6, 29),
    "nMuon > 1 && Muon_pt[0] - Muon_pt[1] > 5": (5, 1),
    "any(Muon_pt > 26 & abs(Muon_eta) < 2.1)": (6, 24),
    "all(Jet_pt > 20)": (8, 89),
    "sum(Jet_pt) > 150": (16, 29),
    "count(Jet_pt > 30) >= 2": (21, 34),
    "Length$(Jet_pt) == nJet && Max$(Jet_pt) > 2*MET_pt": (21, 27),
    "min(Jet_pt) < 16": (18, 59),
    "any(Jet_jetId & 4)": (40, 159),
    "(event & 1) == 0": (21, 103),
    "TMath::Sqrt(MET_pt^2 + PV_z^2) * cos(MET_phi) > nJet / 2": (20, 85),
    "Jet_pt[Jet_eta > 0][0] > 30": (20, 72),
    "!HLT_IsoMu20 * MET_pt > 25": (18, 114),
}


@pytest.mark.parametrize(
    ("column", "name"),
    [(0, "nano_dy.root"), (0, "nano_dy.parquet"), (1, "nanoAOD_2015_CMS_Open_Data_ttbar.root")],
)
def test_counts_agree_with_root(column, name):
    path = shared(f"data/{name}")
    with uproot.open(path.with_suffix(".root")) as file:
        source = file["Events"] if path.suffix == ".root" else path
        found = {cut: quietly(se.read, source, passed=cut).passed for cut in BY_ROOT}
    assert found == {cut: counts[column] for cut, counts in BY_ROOT.items()}


@pytest.fixture(scope="module")
def muons(tmp_path_factory):
    path = tmp_path_factory.mktemp("events") / "muons.root"
    with uproot.recreate(path) as file:
        file.mktree("Events", {"HLT": bool, "Muon_pt": "var * float32"}).extend(
            {"HLT": np.array([1, 0, 0, 0], bool), "Muon_pt": ak.Array([[40.0, 50], [], [], []])}
        )
    return path


def counts(scenario):
    return scenario.passed, scenario.total


def test_objects_are_not_counted_for_events_in_silence(muons):
    for cut in ("HLT & Muon_pt > 26", "HLT * (Muon_pt > 26)"):
        with pytest.warns(se.SeleffWarning, match=r"objects are counted.*any\(\.\.\.\)"):
            assert counts(se.read(muons, passed=cut)) == (2, 2)
    assert counts(se.read(muons, passed="HLT & any(Muon_pt > 26)")) == (1, 4)
    assert se.read(muons, passed="Muon_pt > 45").provenance["unit"] == "objects"


@pytest.mark.parametrize("leading", ["Muon_pt[0]", "Muon_pt[-1]", "max(Muon_pt)"])
def test_an_event_without_the_object_is_left_out_and_counted(muons, leading):
    with pytest.warns(se.SeleffWarning, match="of 4 events, 3 have a NaN, a missing value"):
        scenario = se.read(muons, passed="HLT", x=leading, bins=[0, 100])
    assert (scenario.total.tolist(), scenario.dropped) == ([1], {"nan": 3})
    assert counts(se.read(muons, passed=f"count(Muon_pt) > 0 && {leading} > 26")) == (1, 4)


def test_a_condition_that_is_decided_keeps_its_event():
    rows = [(True, 500)] * 30 + [(True, 50)] * 10 + [(False, np.nan)] * 60
    table = pd.DataFrame(rows, columns=["recovered", "depth"])
    assert counts(se.read(table, passed="recovered & depth > 100")) == (30, 100)
    assert counts(se.read(table, passed="!recovered | depth > 100")) == (90, 100)
    assert counts(se.read(table, passed="isnan(depth)")) == (60, 100)
    assert counts(quietly(se.read, table, passed="recovered | depth > 100")) == (40, 40)


GRID = pd.DataFrame([(a, b) for a in range(-2, 4) for b in range(1, 4)], columns=["a", "b"])
NUMBERS = st.recursive(
    st.sampled_from(["a", "b", "2", "0.5"]),
    lambda inner: (
        st.builds("{} {} {}".format, inner, st.sampled_from("+-*"), inner)
        | st.builds("{}({})".format, st.sampled_from(["", "-", "abs"]), inner)
    ),
    max_leaves=5,
)
CONDITIONS = st.recursive(
    st.builds("a * {} {} {}".format, NUMBERS, st.sampled_from(["<", ">=", "==", "!="]), NUMBERS),
    lambda inner: (
        st.builds("{} {} {}".format, inner, st.sampled_from(["and", "or"]), inner)
        | st.builds("not ({})".format, inner)
    ),
    max_leaves=4,
)


@given(CONDITIONS, st.sampled_from([("and", "or", "not "), ("&&", "||", "!"), ("&", "|", "~")]))
def test_any_spelling_means_what_python_makes_of_it(text, spelling):
    expected = sum(bool(eval(text, {"a": a, "b": b})) for a, b in GRID.to_numpy())
    for python, other in zip(("and", "or", "not "), spelling, strict=True):
        text = text.replace(python, other)
    assert se.read(GRID, passed=text).passed == expected


@pytest.mark.parametrize(
    ("cut", "passed"),
    [
        ("pT [GeV] > 15 & pass", 1),
        ("`pT [GeV]` / 2 > 5 & 2jets", 1),
        ("n jets >= 2", 2),
        ("pt/2 == 7", 1),
        ("group == W+jets", 1),
        ("(group != 't t' & pass)", 1),
        ("group == t t | group == pass-through", 2),
        ("!n_jets > 2", 2),
        ("not n_jets == 1", 2),
        ("1 < n_jets <= 3", 2),
        ("n_jets & 2", 2),
        ("bit(n_jets, 0) && n_jets != pass", 1),
        ("(n_jets >> 1) & 1", 2),
    ],
)
def test_names_words_and_bits(cut, passed):
    columns = ["pT [GeV]", "pass", "2jets", "n_jets", "pt/2", "group"]
    rows = [(10, 1, 1, 1, 7, "W+jets"), (20, 1, 0, 2, 0, "t t"), (30, 0, 1, 3, 0, "pass-through")]
    assert se.read(pd.DataFrame(rows, columns=columns), passed=cut).passed == passed


def test_definitions_also_in_a_model_file(muons, tmp_path):
    (path := tmp_path / "m.toml").write_text(
        f'[source]\npath = "{muons}:Events"\npassed = "HLT && n > 1"\nweights = ["2", "1 + HLT"]\n'
        'define = { n = "count(good)", good = "Muon_pt > 26" }\n'
    )
    assert counts(quietly(se.read, path)) == (4, 10)


DOUBLING = {f"d{i}": f"d{i + 1} + d{i + 1}" for i in range(50)} | {"d50": "b"}


def test_a_definition_is_worked_out_once():
    assert se.read(GRID, passed="d0 == 2**50", define=DOUBLING).passed == 6


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"passed": "open('x')"}, "open is none of the functions"),
        ({"passed": "a.__class__ > 1"}, "unknown column"),
        ({"passed": "a if b else a"}, "an operator should come before 'if"),
        ({"passed": "a = 1"}, "to compare write =="),
        ({"passed": "a" + " + a" * 300 + " > 1"}, "nests deeper"),
        ({"passed": "-" * 15_000 + "a > 1"}, "nest"),
        ({"passed": "a > 1 |" * 5000 + "a > 1"}, "longer than"),
        ({"passed": "a > " + "9" * 5000}, "cannot read"),
        ({"passed": "b & 4 != 0"}, r"test bits as \(flags & 4\)"),
        ({"passed": "(a / 2 & 1) > 0"}, "whole numbers"),
        ({"passed": "sqrt(a, b) > 1"}, "sqrt takes 1 argument"),
        ({"passed": "any(a > 1)"}, "one value per event"),
        ({"passed": "a[0] > 1"}, "one value per event"),
        ({"passed": "a > 'x'"}, "a word can only be compared"),
        ({"passed": "b && a > 1"}, "b must be true or false"),
        ({"passed": "a > 0 == b"}, "ROOT and Python differ"),
        ({"passed": "1"}, "uses no column"),
        ({"passed": "c", "define": {"c": "d", "d": "c > 1"}}, "in terms of itself"),
        ({"passed": "a > 1", "define": {"a": "b"}}, "is a column too"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(se.InputError, match=message):
        se.read(GRID, **options)


def test_an_index_of_numbers_gathers_objects(tmp_path):
    lists = {"pt": [[50.0, 10], [10, 50], [60, 5]], "order": [[0, 1], [1, 0], [-1, 0]]}
    pd.DataFrame(lists).to_parquet(path := tmp_path / "a.parquet")
    for cut in ("pt[order][0] > 30", "pt[order[0]] > 30"):
        assert counts(quietly(se.read, path, passed=cut)) == (2, 2)


@pytest.mark.parametrize("word", ["pi", "2018-05-01", "1-2", "pi+", "+", "SR(1)"])
def test_to_a_column_of_words_anything_is_a_word(word):
    assert se.read(pd.DataFrame({"ch": [word, "K", word]}), passed=f"ch == {word}").passed == 2


@pytest.mark.parametrize("cut", ["(b & 1<<1) != 0", "b & (2|4)", "(b & 2u) != 0", "b != 2 - 1"])
def test_masks_as_c_writes_them(cut):
    assert se.read(GRID, passed=cut).passed == 12
