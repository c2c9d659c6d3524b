"""What a reader warns of about the answer stays with it; and one call says each thing once."""

import numpy as np
import pytest

import seleff as se

from support import quietly


def test_a_doubt_is_a_caution_wherever_the_result_goes(tmp_path):
    (path := tmp_path / "events.csv").write_text("ok,pt\n1,1\n0,2\n1,nan\n1,3\n")
    with pytest.warns(se.SeleffWarning) as caught:
        scenario = se.read([path, path], passed="ok", x="pt", bins=[0, 2, 4])
    said = tuple(str(warning.message) for warning in caught)
    assert ["named twice" in said[0], "2 have a NaN" in said[1], len(said)] == [True, True, 2]
    se.save(scenario.sample(method="direct", seed=1), tmp_path / "fit.nc")
    for result in (
        scenario,
        scenario[0],
        scenario.project(),
        se.load(tmp_path / "fit.nc").scenario,
    ):
        assert result.cautions == said
    assert (scenario + scenario).cautions == said
    assert len(se.ScaleFactor(scenario, se.Binomial([3, 3], 4)).cautions) == 2


def test_events_beyond_the_bins_are_no_doubt():
    with pytest.warns(se.SeleffWarning, match="left out"):
        assert se.from_events([1, 0, 1], [1, 1, 9], [0, 2]).cautions == ()


def nlo(seed, events=20_000):
    rng = np.random.default_rng(seed)
    weights = rng.choice([1, -1], events, p=[0.85, 0.15]) * rng.lognormal(0, 0.3, events)
    x = {"pt": rng.exponential(25, events).clip(0, 99), "eta": rng.uniform(0, 2.4, events)}
    return rng.random(events) < 0.97, x, [np.linspace(0, 100, 9), np.linspace(0, 2.4, 7)], weights


def test_ordinary_nlo_maps_are_quiet():
    assert [se.from_events(*nlo(seed)).cautions for seed in range(10)] == [()] * 10


def test_single_mass_cells_draw_no_warning():
    passed, _, _, weights = nlo(1, 2000)
    mass = np.random.default_rng(1).normal(91, 3, 2000).clip(71, 109)
    weights[np.argmax(mass)] = -1
    scenario = se.from_events(passed, weights=weights, mass=(mass, np.linspace(70, 110, 81)))
    assert scenario.cautions == ()


def test_many_doubtful_bins_give_one_warning_and_their_slices_none():
    prior = se.Beta(900, 100)
    with pytest.warns(se.SeleffWarning, match="and 9 more") as caught:
        se.Binomial([50] * 10, 100, prior)
    assert len(caught) == 1
    assert len(quietly(se.Binomial, [50] * 10, 100, prior)[2:5].cautions) == 1
