"""Tag-and-probe pairs from events."""

import itertools

import awkward as ak
import numpy as np
import pandas as pd
import pytest
import uproot
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import seleff as se
from seleff.cli import main

from real_spectra import FILES, spectra
from support import quietly, shared

ON_THE_PEAK = "tag.tightId && tag.pt > 26 && tag.charge != probe.charge && 60 < mass < 120"
MATCHED = "any(delta_r(tag, TrigObj) < 0.1 && TrigObj_id == 13)"


@pytest.mark.parametrize(
    ("selection", "expected"),
    [
        ("tag.pt > 0", [10, 12]),
        (ON_THE_PEAK, [8, 8]),
        ([ON_THE_PEAK, MATCHED], [8, 8]),
        ("delta_r > 2.5", [8, 10]),
    ],
)
@pytest.mark.parametrize("file", ["nano_dy.root", "nano_dy.parquet"])
def test_the_counts_of_rdataframe(file, selection, expected):
    """The passing and all pairs are those of a loop in ROOT 6.40, with its own four-vectors."""
    how = {"passed": "probe.tightId", "selection": selection, "weights": ""}
    found = quietly(se.read, shared(f"data/{file}"), pairs="Muon", **how)
    assert [found.passed, found.total] == expected


@pytest.mark.parametrize(
    ("sample", "cut", "least"),
    [
        ("zee", "@.isoTrack / @.pt < 0.05 && @.isoEcal / @.pt < 0.08 && @.HoverE < 0.05", 25),
        ("zmumu", "@.iso < 3", 20),
    ],
)
def test_the_reference_spectra_straight_from_their_tables(sample, cut, least):
    expected, _ = spectra(sample)
    found = quietly(
        se.read,
        shared(f"data/{FILES[sample]}.csv"),
        pairs=("1", "2"),
        passed=cut.replace("@", "probe"),
        selection=[cut.replace("@", "tag"), f"tag.pt > {least} && tag.Q != probe.Q"],
        mass=("mass", expected.edges),
        x="probe.pt",
        bins=expected.axes[0].edges,
    )
    assert np.array_equal([found.passed, found.total], [expected.passed, expected.total])


@given(st.lists(st.lists(st.integers(1, 5), max_size=4), min_size=1, max_size=6))
def test_every_ordered_pair_counts_once(tmp_path_factory, events):
    path = tmp_path_factory.mktemp("pairs") / "events.root"
    with uproot.recreate(path) as file:
        pt = ak.values_astype(ak.Array([*events, [1]]), float)
        file.mktree("Events", {"Mu_pt": pt.type.content}).extend({"Mu_pt": pt})
    pairs = [pair for event in events for pair in itertools.permutations(event, 2)]
    how = {"pairs": "Mu", "passed": "probe.pt > 2", "selection": "tag.pt > 3"}
    found, single = (quietly(se.read, path, **how, one_pair=one) for one in (False, True))
    probes = [probe for tag, probe in pairs if tag > 3]
    assert (found.passed, found.total) == (sum(probe > 2 for probe in probes), len(probes))
    always, sometimes = (sum(len(e) > 1 and f(e) > 3 for e in events) for f in (min, max))
    assert always <= single.total <= sometimes


def test_one_pair_of_each_event_leaves_the_efficiency_as_it_is():
    tight = np.random.default_rng(1).random((2, 20_000)) < 0.8
    rows = pd.DataFrame({"pt1": 30, "pt2": 40, "id1": tight[0], "id2": tight[1]})
    found = se.read(rows, pairs=("1", "2"), passed="probe.id", selection="tag.id", one_pair=True)
    assert abs(found.exact().mean() - 0.8) < 3.3 * found.exact().std()
    assert found.total == pytest.approx(0.8 * 20_000, abs=3.3 * np.sqrt(0.16 * 20_000))


def test_both_probes_of_an_event_are_one_group(tmp_path, capsys):
    together = np.arange(400) % 2
    pd.DataFrame({"pt1": 30, "pt2": 40, "id1": together, "id2": together}).to_csv(
        path := tmp_path / "z.csv"
    )
    found = se.read(path, pairs=("1", "2"), passed="probe.id")
    assert found.exact().std() == pytest.approx(0.5 / np.sqrt(400), rel=0.02)
    assert (
        main(["run", str(path), "--pairs", "1,2", "--passed", "probe.id", "--method", "exact"]) == 0
    )
    assert "pairs: 800 kept of 800" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("how", "message"),
    [
        ({"passed": "probe.tight"}, "a column called Muon_tight"),
        ({"pairs": "Myon"}, "Myon_"),
        ({"pairs": ("1", "1")}, "names a collection"),
        ({"selection": "Muon_pt > 20"}, "one value for each pair"),
        ({"pairs": None, "one_pair": True}, "chooses among"),
    ],
)
def test_what_is_refused(how, message):
    given = {"pairs": "Muon", "passed": "probe.tightId", "weights": ""} | how
    with pytest.raises(se.InputError, match=message):
        se.read(f"{shared('data/nano_dy.root')}:Events", **given)


def test_spectra_of_pairs_scatter_as_their_sums_of_squares_say():
    """An event with two tight muons enters the passing spectrum twice, at one mass."""
    rng, each = np.random.default_rng(1), []
    for _ in range(300):
        tight = rng.random((rng.poisson(200), 2)) < 0.8
        mass = np.repeat(rng.uniform(0, 2, len(tight)), 2), [0, 1, 2]
        how = {"selection": tight[:, ::-1].ravel(), "group": np.repeat(range(len(tight)), 2)}
        found = quietly(se.from_events, tight.ravel(), mass=mass, **how)
        each.append([found.passed, found.passed_sumw2, found.total_sumw2 - found.passed_sumw2])
    passed, squares, of_failed = np.moveaxis(each, 1, 0)
    # In each mass bin, 64 events have two passing probes, and 32 have one that fails.
    assert_allclose([squares.mean(), of_failed.mean()], [4 * 64, 32], rtol=0.03)
    assert passed.var() == pytest.approx(squares.mean(), rel=3.3 * np.sqrt(2 / passed.size))
