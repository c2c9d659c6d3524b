import awkward as ak
import hist
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import seleff as se

from support import quietly

RNG = np.random.default_rng(1)
X, Y, PASSED = RNG.uniform(0, 4, 600), RNG.uniform(-1, 1, 600), RNG.random(600) < 0.4
EDGES = [0, 1, 2, 4]


def pair(weights=None, storage="Weight", axis=None):
    axis = axis or hist.axis.Variable(EDGES, name="pt", label="pT [GeV]")
    weight = [None if weights is None else weights[mask] for mask in (PASSED, slice(None))]
    return [
        hist.Hist(axis, storage=getattr(hist.storage, storage)()).fill(X[mask], weight=w)
        for mask, w in zip((PASSED, slice(None)), weight, strict=True)
    ]


def test_the_weights_choose_the_scenario():
    ten = se.from_events(np.ones(10, bool), weights=np.full(10, 2.0))
    assert ten.exact() == se.Binomial(10, 10).exact()
    assert ten.origin == "chose Binomial: every weight is 2"
    assert se.from_events([1, 0] * 5, weights=0.37).exact() == se.Binomial(5, 10).exact()
    over = se.from_events([1] * 5 + [0], weights=[1] * 5 + [-1])
    assert isinstance(over, se.SignedWeights)
    assert 0 < over.exact().interval()[0] < over.exact().interval()[1] < 1
    with pytest.raises(se.InputError, match="undefined"):
        se.from_events([1, 0], weights=[1, -1])


def test_mixed_signs_of_varying_size_are_summed_apart():
    w = RNG.normal(1, 1, 600)
    events, hists = se.from_events(PASSED, X, EDGES, w), se.from_hists(*pair(w))
    assert events.signed
    assert_allclose(events.total[1], -np.histogram(X[w < 0], EDGES, weights=w[w < 0])[0])
    assert "taken as all positive" in hists.origin
    assert_allclose(events.exact().interval(), hists.exact().interval(), atol=0.01)


@given(st.floats(1e-6, 1e6), st.sampled_from([0, 0.05, 0.3]))
def test_histograms_give_back_the_events_counts(size, negative):
    w = np.where(np.arange(600) % 20 < 20 * negative, -size, size)
    events, hists = se.from_events(PASSED, X, EDGES, w), se.from_hists(*pair(w))
    assert type(hists) is (se.SignedWeights if negative else se.Binomial)
    assert np.array_equal([hists.passed, hists.total], [events.passed, events.total])


def test_whole_weights_such_as_prescales_are_not_taken_for_signs():
    assert type(se.from_hists(*pair(RNG.choice([1.0, 50.0], 600)))) is se.Weighted


def test_numpy_pandas_and_awkward_agree():
    expected = np.histogram2d(X[PASSED], Y[PASSED], [EDGES, [-1, 0, 1]])[0]
    frame = pd.DataFrame({"pt": X, "eta": Y, "ok": pd.array(PASSED, dtype="boolean")})
    jagged = [ak.unflatten(v, [1, 0, 5] * 100) for v in (PASSED, X, Y)]
    for passed, x in [
        (PASSED.astype(np.uint8), [X, Y]),
        (PASSED, np.c_[X, Y]),
        (frame.ok, frame[["pt", "eta"]]),
        (jagged[0], {"pt": jagged[1], "eta": jagged[2]}),
    ]:
        scenario = se.from_events(passed, x, [EDGES, [-1, 0, 1]])
        assert np.array_equal(scenario.passed, expected)
    assert [axis.name for axis in scenario.axes] == ["pt", "eta"]
    per_event = se.from_events(jagged[0], weights=np.tile([1, 7, -1.0], 100)[::-1] * 2)
    assert per_event.total.tolist() == [500, 100]
    assert se.from_events(PASSED, [X, Y, X], 2).total.sum() == 600


def test_nan_and_out_of_range_are_counted():
    x, w = [0.5, np.nan, 4, -1, 0.5, np.inf], [1, 1, 1, 1, np.nan, 1]
    with pytest.warns(se.SeleffWarning, match="of 6 events, 2 have a NaN.* 3 lie outside"):
        scenario = se.from_events([1] * 6, x, EDGES, w)
    assert (scenario + scenario).dropped == {"nan": 4, "outside": 6}
    assert quietly(se.from_events, [1] * 6, x, EDGES, w, flow=True).total.tolist() == [
        1,
        1,
        0,
        0,
        2,
    ]
    assert quietly(se.from_events, ak.Array([True, None])).dropped == {"nan": 1}


def test_axes_travel():
    scenario = se.from_hists(*pair())
    fit = scenario.sample(seed=1)
    assert fit.summary().pt_high.tolist() == [1, 2, 4]
    assert fit.idata["posterior"]["efficiency"].dims == ("chain", "draw", "pt")
    assert fit.idata["posterior"]["pt_low"].values.tolist() == [0, 1, 2]
    assert scenario.axes[0].title == "pT [GeV]"
    axis = hist.axis.StrCategory(["e", "mu"], name="flavour")
    flavours = [hist.Hist(axis).fill(values) for values in (["mu"], ["e", "mu", "tau"])]
    assert se.from_hists(*flavours).summary().flavour.tolist() == ["e", "mu"]
    assert se.from_hists(*flavours, flow=True).total.tolist() == [1, 1, 1]


def test_growing_categories_are_matched_by_label():
    hists = [hist.new.StrCat([], growth=True).Double().fill(v) for v in (["b"], ["a", "b", "b"])]
    assert se.from_hists(*hists).passed.tolist() == [0, 1]


def test_likely_mistakes_draw_a_warning():
    with pytest.warns(se.SeleffWarning, match="once per object"):
        se.from_events([1, 0], selection=ak.Array([[True, True], [True]]))
    with pytest.warns(se.SeleffWarning, match="'pt' and 'eta'"):
        sum(se.from_events([1], {name: [1]}, EDGES) for name in ("pt", "eta"))


def test_flow_bins_on_request():
    narrow = pair(axis=hist.axis.Regular(2, 1, 3))
    assert se.from_hists(*narrow).bin_shape == (2,)
    whole = se.from_hists(*narrow, flow=True)
    assert whole.total.tolist() == np.histogram(X, range(5))[0].tolist()
    assert whole.axes[0].edges.tolist() == [-np.inf, 1, 2, 3, np.inf]


@pytest.mark.parametrize(
    "histogram",
    [
        lambda m: np.histogram(X[m], EDGES),
        lambda m: np.histogram2d(X[m], Y[m], [EDGES, [-1, 0, 1]]),
        lambda m: np.histogramdd(np.c_[X, Y][m], [EDGES, [-1, 0, 1]]),
    ],
)
def test_numpy_tuples(histogram):
    scenario = se.from_hists(histogram(PASSED), histogram(slice(None)))
    assert np.array_equal(scenario.passed, histogram(PASSED)[0])
    assert scenario.axes[0].edges.tolist() == EDGES


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: se.from_hists(*pair(np.full(600, 2.0), "Double")), "keeps no variances"),
        (lambda: se.from_hists(*[np.histogram(X, EDGES, weights=X)] * 2), "is a sum of weights"),
        (lambda: se.from_hists(np.histogram(X, EDGES), np.histogram(X, [0, 1, 3, 4])), "binnings"),
        (lambda: se.from_hists(*pair()[::-1]), "bin 0.*is above total"),
        (lambda: se.from_hists([1, 2], [3, 4]), "must be a histogram"),
        (lambda: se.from_events([0, 2]), "true or false"),
        (lambda: se.Binomial(*pair()), "from_hists"),
        (lambda: se.interval(pd.Series([0, 1]), pd.Series([1, 2], [1, 0])), "indices"),
        (lambda: se.from_events([0], [11], hist.axis.IntCategory([11, 13])), "not by labels"),
        (
            lambda: se.from_events([0], {"a": [0], "b": [0]}, [se.Axis(n, EDGES) for n in "ba"]),
            "order",
        ),
        (lambda: se.from_events([0, 1], [1, 2, 3], EDGES), "one entry per event"),
        (lambda: se.from_events([0, 1], [1, 2]), "needs bins"),
        (lambda: se.from_events([0, 1], [1, 2], [3, 1]), "edges must rise"),
        (lambda: se.from_events(PASSED, [X, Y, X], 1000), "above the limit"),
        (lambda: se.from_events(pd.Series([0, 1]), pd.Series([1, 2], [1, 0]), EDGES), "indices"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(se.InputError, match=message):
        call()


def test_chunks_filled_on_a_dask_cluster_add_up(dask_client):
    w = np.where(np.arange(600) % 5 == 0, -1.0, 1.0)
    w[:200] = 1  # the first chunk alone is a Binomial
    chunks = [
        dask_client.submit(
            se.from_events, PASSED[i : i + 200], X[i : i + 200], EDGES, w[i : i + 200]
        )
        for i in (0, 200, 400)
    ]
    parts, whole = sum(dask_client.gather(chunks)), se.from_events(PASSED, X, EDGES, w)
    assert np.array_equal([parts.passed, parts.total], [whole.passed, whole.total])
