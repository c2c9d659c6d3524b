"""A turn-on whose counts cannot tell its shape says so."""

import numpy as np
import pytest

import seleff as se

from support import quietly
from toy_curves import jets


def test_a_resolution_that_grows_with_pt_draws_a_caution():
    """The true 95% point is 38 / (1 - 1.645 * 0.15) = 50.4."""
    for seed in range(4):
        with pytest.warns(se.SeleffWarning, match="'tailed' fits the counts no worse") as caught:
            scenario = se.TurnOn(*jets(lambda pt: 0.15 * pt, seed))
        assert scenario.cautions == (str(caught[0].message),)
        moved_to = float(scenario.cautions[0].split(" to ")[1].split(",")[0])
        assert moved_to == pytest.approx(50.4, abs=4)


@pytest.mark.slow
def test_a_true_error_function_is_mostly_quiet():
    found = [quietly(se.TurnOn, *jets(lambda pt: 5, seed)).cautions for seed in range(40)]
    assert np.mean([cautions == () for cautions in found]) >= 0.75
