"""Two selections on the same events, and yields from another fit."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import seleff as se
from seleff.cli import main

from support import assert_follows, assert_ok, quietly


@pytest.mark.parametrize(
    "cells", [(890, 18, 2, 90), (0, 0, 0, 0), (50, 0, 0, 5), (0, 4, 9, 1), (10**8, 30, 9000, 10**7)]
)
def test_against_draws_of_the_four_cells(cells):
    paired = se.Paired(*cells)
    both, only_a, only_b, _ = np.random.default_rng(1).dirichlet(np.add(cells, 0.5), 200_000).T
    assert_follows((both + only_a) / (both + only_b), paired.exact())
    difference = only_a - only_b
    assert_allclose(
        paired.difference(), [difference.mean(), difference.std()], atol=0.01 * difference.std()
    )
    assert paired.probability_worse() == pytest.approx(np.mean(difference < 0), abs=0.004)
    assert_ok(paired.sample(seed=1))


@settings(derandomize=True, deadline=None, max_examples=15)
@given(st.lists(st.integers(0, 300), min_size=4, max_size=4))
def test_swapping_the_selections_inverts_the_ratio(cells):
    one, other = (quietly(se.Paired, *np.array(cells)[i]) for i in ([0, 1, 2, 3], [0, 2, 1, 3]))
    assert_allclose(one.exact().ppf([0.1, 0.6]) * other.exact().ppf([0.9, 0.4]), 1, rtol=1e-5)
    assert one.exact().cdf(1) == pytest.approx(one.probability_worse(), abs=1e-5)


def test_the_interval_covers():
    rng = np.random.default_rng(1)
    truth = np.array([0.89, 0.018, 0.004, 0.088])
    low, high = se.Paired(*rng.multinomial(1000, truth, 300).T).exact().interval()
    assert 0.6 < np.mean((low < 0.908 / 0.894) & (high > 0.908 / 0.894)) < 0.76


def test_from_two_conditions_on_events():
    a, b = np.array([1, 1, 0, 0, 1, 1, 0], bool), [1, 0, 1, 0, 1, 1, 1]
    whole = se.Paired.from_events(a, b)
    assert (whole.both, whole.only_a, whole.only_b, whole.neither) == (3, 1, 2, 1)
    binned = se.Paired.from_events(a, b, [0, 0, 0, 1, 1, 1.5, 2], bins=[0, 1, 2])
    assert binned.summary()[["both", "only_a", "only_b", "neither"]].values.tolist() == [
        [1, 1, 1, 0],
        [2, 0, 0, 1],
    ]
    assert (binned + binned).project().both == 6
    assert binned.dropped == {"outside": 1}
    with pytest.raises(se.InputError, match=r"event 1.*0 or 1"):
        se.Paired.from_events([1, 2], [0, 1])


def test_doubtful_ratios_are_announced():
    with pytest.warns(se.SeleffWarning, match="no event passes b"):
        se.Paired(0, 3, 0, 10)
    with pytest.warns(se.SeleffWarning, match="Paired"):
        se.ScaleFactor(same := se.Binomial(90, 100), same)


def test_yields_with_small_errors_propagate_linearly():
    exact = se.Weighted.from_yields(9e4, 400, 1e4, 250).exact()
    assert_allclose([exact.mean(), exact.std()], [0.9, np.hypot(0.1 * 400, 0.9 * 250) / 1e5], 1e-3)
    assert se.Weighted.from_yields(9, 3, 4, 2).exact() == se.Binomial(9, 13).exact()


def test_from_two_conditions_in_a_file(tmp_path, capsys):
    path = tmp_path / "events.csv"
    path.write_text("new,old,pt\n1,1,5\n1,0,5\n1,0,5\n0,1,15\n0,0,15\n1,1,15\n")
    paired = se.read(path, passed="new", paired="old", x="pt", bins=[0, 10, 20])
    cells = paired.summary()[["both", "only_a", "only_b", "neither"]]
    assert cells.values.tolist() == [[1, 2, 0, 0], [1, 0, 1, 1]]
    assert main(["run", str(path), "--passed", "new", "--paired", "pt < 10", "--json"]) == 0
    (row,) = json.loads(capsys.readouterr().out)["results"][0]["bins"]
    assert (row["both"], row["only_a"], row["only_b"], row["neither"]) == (3, 1, 0, 2)
    with pytest.raises(se.InputError, match="pt"):
        se.read(path, passed="new", paired="pt")
    with pytest.raises(se.InputError, match="unweighted"):
        se.read(path, passed="new", paired="old", weights="pt")
