"""Adding jobs, and merging, slicing and projecting bins."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import seleff as se

from support import quietly

AXES = se.Axis("pt", [0, 10, 20, 40, 80]), se.Axis("charge", labels=["plus", "minus"])
PASSED = np.arange(8).reshape(4, 2)
MAP = se.Binomial(PASSED, 10, axes=AXES)


def test_counts_add():
    both = se.Binomial(1, 2) + se.Binomial(90, 100)
    assert (both.passed, both.total) == (91, 102)
    assert sum([MAP, MAP, MAP]).passed.tolist() == (3 * PASSED).tolist()
    assert (se.Cutflow([9, 5, 1]) + se.Cutflow([4, 4, 0])).counts.tolist() == [13, 9, 1]
    signed = se.SignedWeights([3, 0], [4, 0], se.Beta([1, 2], 1), infer_split=True)
    assert (signed + signed).infer_split
    half = se.Mixture([1, 2], [5, 5], cross_sections=[1, 2], generated=[10, 20])
    assert (half + half).generated.tolist() == [20, 40]


@given(
    st.lists(
        st.sampled_from([(1,), (2.5,), (2.5, 2.5, 2.5, -2.5), (0.3, 1, 4), (1, 2, 2, -0.5)]),
        min_size=2,
        max_size=3,
    )
)
def test_chunks_add_up_to_the_single_pass_whatever_their_weights(patterns):
    weights = [np.resize(pattern, 60) for pattern in patterns]
    passed = np.arange(60) % 7 < 3
    parts = sum(se.from_events(passed, weights=w) for w in weights)
    whole = se.from_events(np.tile(passed, len(weights)), weights=np.concatenate(weights))
    assert type(parts) is type(whole)
    assert_allclose(parts.exact().interval(), whole.exact().interval(), rtol=1e-7)


def test_slicing():
    part = MAP[1:3, "minus"]
    assert part.passed.tolist() == [3, 5]
    assert part.axes == (se.Axis("pt", [10, 20, 40]),)
    assert MAP[-1, 0].exact() == se.Beta(6.5, 4.5)
    assert se.Binomial([1, 2], 5, se.Beta([1, 7], 1))[1].exact() == se.Beta(9, 4)
    assert se.Trigger(([1, 2], 5), (8, 10))[1].a_given_b == (2, 5)
    assert quietly(se.ScaleFactor, MAP, MAP)[2].mc.passed.tolist() == [4, 5]


def test_merging_and_projecting():
    assert MAP.rebin(3).total[:, 0].tolist() == [30, 10]
    merged = MAP.rebin([10, 20, 80], "pt")
    assert merged.passed.tolist() == [[2, 3], [10, 12]]
    assert merged.axes[0].edges.tolist() == [10, 20, 80]
    assert MAP.rebin(2, "charge").axes[1].labels == ("plus+minus",)
    assert MAP.project("charge").passed.tolist() == [12, 16]
    assert MAP.project(1, 0).passed.tolist() == PASSED.T.tolist()
    assert MAP.project().exact() == se.Beta(28.5, 52.5)
    signed = se.SignedWeights([[3, 4], [1, 0]], [[9, 9], [2, 1]], se.Beta([[1], [2]], 1)).project()
    assert signed.total.tolist() == [18, 3]
    assert signed.prior == se.Beta([1, 2], 1)


def test_a_slice_of_a_mixture_keeps_the_weights_of_the_whole():
    whole = se.Mixture([[1, 2], [3, 4]], [[30, 10], [5, 15]], cross_sections=[4, 2])
    assert_allclose(whole[1].exact().mean(), whole.exact().mean()[1])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: MAP + MAP[1:], "different bins"),
        (lambda: MAP[:2] + MAP[2:], r"different binnings: bin 0 is pt \[0, 10\)"),
        (lambda: se.Binomial(1, 2) + se.Binomial(1, 2, "uniform"), "prior is"),
        (lambda: se.Binomial(1, 2) + se.NegativeBinomial(1, 2), "cannot be added"),
        (lambda: MAP.rebin([0, 15, 80]), "15 is no edge of pt"),
        (lambda: MAP.project("eta"), "Choose from: pt, charge"),
        (lambda: MAP[::2], "rebin"),
        (lambda: MAP[10.0:20.0], "by their numbers"),
        (lambda: se.Binomial([1, 2], 5, se.Beta([1, 7], 1)).project(), "different priors"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(se.InputError, match=message):
        quietly(call)
