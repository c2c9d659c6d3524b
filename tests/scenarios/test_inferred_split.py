"""Signed weights with an inferred share of negative events, against simulation."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import seleff as se

from support import assert_follows, quietly

RNG = np.random.default_rng


@pytest.mark.parametrize(("prior", "half"), [("uniform", 1), ("jeffreys", 0.5)])
def test_the_inferred_split_follows_simulation(prior, half):
    rng = RNG(1)
    plus, minus, fraction = (
        rng.beta(a, b, 300_000) for a, b in ((30.5, 10.5), (2.5, 13.5), (15 + half, 40 + half))
    )
    overall = ((1 - fraction) * plus - fraction * minus) / (1 - 2 * fraction)
    allowed = (fraction < 0.5) & (overall >= 0) & (overall <= 1)
    exact = quietly(
        se.SignedWeights, [30, 2], [40, 15], infer_split=True, split_prior=prior
    ).exact()
    assert_allclose(exact.kept, allowed.mean(), atol=0.004)
    assert_follows(overall[allowed], exact)
