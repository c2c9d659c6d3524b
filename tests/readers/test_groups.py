"""Entries of one event, which pass or fail together more often than chance would have it."""

import itertools

import awkward as ak
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import seleff as se
from seleff.cli import main
from seleff.core.groups import pair_sums
from seleff.core.quotes import Quote, points

from support import assert_ok, quietly

COUNT = 1000


def tracks(rng, events, each=30):
    return rng.random((events, each)) < rng.beta(9, 1, (events, 1))


def probes(rng, events):
    """Each of two leptons is a probe if the other one passes."""
    passes = rng.random((events, 2)) < 0.5
    return ak.drop_none(ak.mask(ak.from_regular(ak.Array(passes)), passes[:, ::-1]))


def covers(passed, truth, weights=None):
    """So many experiments of equally many events, each as a bin."""
    number = np.arange(len(passed)) // (len(passed) // COUNT)
    jagged = ak.from_regular(ak.Array(passed))
    table = quietly(se.from_events, jagged, number, np.arange(COUNT + 1), weights).summary()
    return np.mean((table.interval_low <= truth) & (truth <= table.interval_high))


@pytest.mark.parametrize("signs", [None, [1.0, 1, 1, 1, -1], [0.5, 1, 2]])
def test_tracks_of_one_event_cover(signs):
    rng = np.random.default_rng(1)
    weights = signs and rng.choice(signs, 60 * COUNT)
    assert 0.62 < covers(tracks(rng, 60 * COUNT), 0.9, weights) < 0.74


def test_bins_of_five_events_cover():
    assert 0.62 < covers(tracks(np.random.default_rng(1), 5 * COUNT), 0.9) < 0.8


def test_leptons_that_tag_in_turn_cover():
    assert 0.65 < covers(probes(np.random.default_rng(1), 200 * COUNT), 0.5) < 0.72


def test_the_dispersion_is_that_of_a_beta_binomial():
    """It is 1 + (n - 1) / (a + b + 1)."""
    passed = tracks(np.random.default_rng(1), 20_000)
    scenario = se.from_events(ak.from_regular(ak.Array(passed)))
    assert type(scenario) is se.Binomial
    assert (scenario.passed, scenario.total) == (passed.sum(), passed.size)
    assert scenario.dispersion == pytest.approx(1 + 29 / 11, rel=0.04)
    assert scenario.exact().std() == pytest.approx(passed.mean(axis=1).std() / 20_000**0.5, 0.01)


@pytest.mark.parametrize(
    ("events", "each", "efficiency", "bins"),
    [(300, 3, 0.8, 5), (2000, 2, 0.95, 40), (100, 2, 0.97, 1), (500, 3, 0.98, 10)],
)
def test_independent_objects_almost_always_get_the_plain_answer(events, each, efficiency, bins):
    rng, edges, n = np.random.default_rng(1), np.linspace(0, 1, bins + 1), events * each
    found = [
        se.from_events(rng.random(n) < efficiency, rng.random(n), edges, group=np.arange(n) // each)
        for _ in range(500)
    ]
    assert np.mean([scenario.dispersion is None for scenario in found]) >= 0.98


@given(st.integers(2, 9), st.integers(10, 40), st.integers(10, 40))
def test_copies_of_an_entry_add_next_to_nothing(copies, passing, failing):
    passed = np.repeat(np.arange(passing + failing) < passing, copies)
    scenario = se.from_events(passed, group=np.arange(len(passed)) // copies)
    free = passing + failing - 1
    student = stats.t(free).ppf(stats.norm.cdf(1)) ** 2
    assert scenario.dispersion == pytest.approx(copies * student, rel=1 / free)


@pytest.fixture(scope="module")
def rows():
    rng = np.random.default_rng(2)
    event = np.repeat(np.arange(600), 10)
    pt = np.repeat(rng.uniform(0, 4, 600), 10)
    table = pd.DataFrame({"event": event, "pt": pt, "ok": 1 * tracks(rng, 600, 10).ravel()})
    return table.sample(frac=1, random_state=1)


def grouped(rows, edges=(0, 1, 2, 3, 4)):
    return se.from_events(rows.ok, rows.pt, list(edges), group=rows.event)


def test_a_column_names_the_events_in_a_file(rows, tmp_path):
    rows.to_csv(path := tmp_path / "tracks.csv", index=False)
    read = se.read(path, passed="ok", x="pt", bins=[0, 1, 2, 3, 4], group="event")
    assert_allclose(read.dispersion, grouped(rows).dispersion)
    flags = [
        "--passed",
        "ok",
        "--group",
        "event",
        "--method",
        "exact",
        "--out",
        str(out := tmp_path / "out"),
    ]
    assert main(["run", str(path), *flags]) == 0
    (table,) = out.glob("*.csv")
    assert_allclose(pd.read_csv(table).dispersion, grouped(rows, [0, 4]).dispersion, rtol=1e-5)


def test_jobs_and_bins_add_as_one_pass_does(rows):
    whole, first = grouped(rows), rows.event < 200
    assert_allclose((grouped(rows[first]) + grouped(rows[~first])).dispersion, whole.dispersion)
    assert_allclose(whole.rebin(2).dispersion, grouped(rows, [0, 2, 4]).dispersion)
    assert_array_equal(whole[1:3].dispersion, whole.dispersion[1:3])


def test_merging_bins_that_share_events_draws_a_caution(rows, tmp_path):
    spread = grouped(rows.assign(pt=np.random.default_rng(1).uniform(0, 4, len(rows))))
    with pytest.warns(se.SeleffWarning, match="lay in several of the merged bins"):
        assert spread.project().cautions
    with pytest.warns(se.SeleffWarning, match="bins share events"):
        assert se.TurnOn.from_scenario(spread).cautions
    with pytest.warns(se.SeleffWarning, match="bins share events"):
        se.to_correctionlib(se.ScaleFactor(spread, grouped(rows)), tmp_path / "c.json", replicas=10)
    assert "independent" not in (tmp_path / "c.json").read_text()


def test_the_result_goes_wherever_plain_counts_do(rows, tmp_path):
    scenario = grouped(rows)
    plain = se.Binomial(scenario.passed, scenario.total, axes=scenario.axes)
    assert_allclose(scenario.exact().var() / plain.exact().var(), scenario.dispersion, rtol=0.02)
    assert_ok(fit := scenario.sample(seed=1))
    assert "entries of one event vary together" in str(fit)
    se.save(fit, tmp_path / "fit.nc")
    assert_array_equal(se.load(tmp_path / "fit.nc").scenario.dispersion, scenario.dispersion)
    assert se.ScaleFactor(scenario, plain).exact().std().min() > scenario.exact().std().min()
    wide, narrow = (points(s, Quote(interval="wilson")).low for s in (scenario, plain))
    assert (wide < narrow).all()
    assert "passed" in scenario.model().named_vars
    assert_allclose(
        se.TurnOn.from_scenario(scenario).total_sumw2, plain.total * scenario.dispersion
    )


def test_every_entry_needs_its_event():
    with pytest.raises(se.InputError, match="group is missing for some entries"):
        se.from_events([1, 0, 1], group=[1, np.nan, 2])
    with pytest.raises(se.InputError, match=r"one entry per event.*'group': 2"):
        se.from_events([1, 0, 1], group=[1, 2])


def test_a_long_file_must_keep_an_events_rows_together(tmp_path):
    event = np.arange(210_000) // 3
    table = pd.DataFrame({"event": event, "ok": event % 2})
    table.to_parquet(path := tmp_path / "rows.parquet")
    assert se.read(path, passed="ok", group="event").dispersion == pytest.approx(3, rel=1e-3)
    table.sample(frac=1, random_state=1).to_parquet(path)
    with pytest.warns(se.SeleffWarning, match="sort the rows by event"):
        se.read(path, passed="ok", group="event")


@given(
    st.lists(
        st.tuples(st.integers(0, 3), st.integers(0, 1), st.booleans(), st.integers(-3, 3)),
        min_size=1,
    )
)
def test_pair_sums_against_a_loop_over_all_pairs(entries):
    expected = np.zeros((4, 2))
    for (*place, fails, w), (*other, fails_too, v) in itertools.permutations(entries, 2):
        if place == other:
            outcomes = [not (fails or fails_too), fails_too and not fails, fails and fails_too]
            expected[:, place[1]] += w * v * np.array([*outcomes, w * v])
    assert_array_equal(pair_sums(*map(np.array, zip(*entries, strict=True)), 2), expected)


def test_that_bins_share_events_outlasts_a_file_and_a_new_prior(tmp_path):
    """Each event has one track in each bin, so no bin has a dispersion of its own."""
    passed = tracks(np.random.default_rng(1), 3000, 4).ravel()
    entry = np.arange(len(passed))
    scenario = se.from_events(passed, entry % 4, np.arange(5), group=entry // 4)
    assert scenario.dispersion is None
    se.save(scenario.sample(method="direct", seed=1), path := tmp_path / "fit.nc")
    for later in (se.load(path).scenario, scenario.with_prior("uniform")):
        with pytest.warns(se.SeleffWarning, match="lay in several of the merged bins"):
            assert later.project().cautions
