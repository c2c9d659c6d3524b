"""A map applied to a sample: its values, its uncertainty, and what it refuses."""

import json

import awkward as ak
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import seleff as se
from seleff.analysis import application, matched_prior

import applied_toys
from catalogue import EXAMPLES, fit_of
from support import assert_follows, quietly, shared

PT = se.Axis("pt", [20, 30, 50, 100])
MAP = se.Binomial([80, 450, 190], [100, 500, 200], axes=PT)


def draws(fit):
    return fit.trace.flat(fit.quantity)


def means(fit):
    return fit.summary()["exact_mean"].to_numpy()


@pytest.mark.parametrize(
    ("name", "how"),
    [
        ("average_two_bins", {}),
        ("corrected_yield_two_bins", {"how": "inverse"}),
        ("objects_all", {}),
        ("objects_any", {"objects": "any"}),
    ],
)
def test_the_reference_cases(name, how):
    reference = json.loads(shared("reference/applied.json").read_text())
    case = reference["cases"][name]
    sample = {"bin": case.get("bins_of_each_event", [0, 1])}
    fit = se.apply(
        se.Binomial(case["passed"], case["total"]), sample, case["sample_weight"], **how, seed=1
    )
    row = fit.summary().iloc[0]
    assert [row["exact_mean"], row["exact_std"]] == pytest.approx([case["mean"], case["sd"]], 1e-6)
    assert fit.check().agreement == "agrees"
    for level, quantile in zip(reference["levels"], case.get("quantiles", ()), strict=False):
        assert np.mean(draws(fit) < quantile) == pytest.approx(level, abs=4 * 0.5 / np.sqrt(4000))


def test_the_check_finds_wrong_draws(monkeypatch):
    right = matched_prior.Matched.rvs
    monkeypatch.setattr(matched_prior.Matched, "rvs", lambda *given: right(*given) ** 1.03)
    with pytest.warns(se.SeleffWarning, match="check failed"):
        assert not se.apply(MAP, {"pt": [25, 40, 60]}, seed=1).check()


def test_one_bin_has_the_reference_prior_and_an_average_is_a_mixture():
    one = se.apply(MAP, {"pt": [25, 26]}, how="inverse", seed=1)
    assert_follows(2 / draws(one), stats.beta(80.5, 20.5))
    mixture = se.Mixture([8, 45], [10, 50], cross_sections=[1, 3], prior="shared")
    assert_follows(
        draws(se.apply(se.Binomial([8, 45], [10, 50]), [0, 1], [1, 3], seed=1)), mixture.exact()
    )


def test_a_chosen_prior_is_kept_and_cautioned_where_it_piles_up():
    own = se.Binomial([19] * 100, 20, prior=se.Beta(0.5, 0.5))
    with pytest.warns(se.SeleffWarning, match=r"pile up, and move the sum by 3\.9 standard"):
        assert means(se.apply(own, np.arange(100), seed=1)) == pytest.approx(19.5 / 21)
    assert means(se.apply(own.with_prior("jeffreys"), np.arange(100))) == pytest.approx(
        19.005 / 20.01
    )


def test_two_objects_in_one_bin_share_its_efficiency():
    both = se.apply(MAP, [[21, 22]], seed=1)
    assert_follows(np.sqrt(draws(both)), stats.beta(80.5, 20.5))


def test_a_scale_factor_for_any_object_is_the_ratio_of_the_events_efficiencies():
    ratio = se.ScaleFactor(*(se.Binomial([k * 10**8] * 2, 10**9) for k in (5, 8)))
    found = se.apply(ratio, [[0, 1], [0], []], how="sum", objects="any", seed=1)
    assert draws(found).mean() == pytest.approx(0.75 / 0.96 + 0.5 / 0.8 + 1, rel=1e-5)
    with pytest.raises(se.InputError, match="needs efficiencies"):
        se.apply(EXAMPLES["Paired"], [[0, 1]], objects="any")


@pytest.mark.parametrize(
    ("how", "objects"), [("average", "all"), ("inverse", "any"), ("sum", "any")]
)
def test_many_events_with_several_objects_give_what_a_loop_over_them_does(
    how, objects, monkeypatch
):
    monkeypatch.setattr(application, "_CHUNK", 25_000)
    rng = np.random.default_rng(1)
    maps = [se.Binomial(rng.binomial(40, 0.6, 30), 40) for _ in range(1 + (how == "sum"))]
    bins, w = rng.integers(30, size=(60_000, 3)), rng.normal(1, 1, 60_000)
    result = se.ScaleFactor(*maps) if how == "sum" else maps[0]
    applied = se.apply(result, [bins], w, how, objects, seed=1).scenario
    assert len(applied.sums.rows) < 20_000
    e = np.array([one.exact().rvs((40, 30), rng) for one in maps])
    expected = applied_toys.value(e, how, objects, bins, w)
    found = applied.values(e.transpose(0, 2, 1))[:, 0]
    assert np.abs(found - expected).max() < 0.03 * expected.std()


@settings(max_examples=15)
@given(
    st.lists(
        st.tuples(
            st.lists(st.sampled_from([25, 40, 60]), min_size=1, max_size=3), st.integers(0, 2)
        ),
        min_size=1,
        max_size=8,
    ),
    st.sampled_from(["sum", "inverse"]),
    st.sampled_from(["all", "any"]),
)
def test_a_histogram_adds_up_to_the_whole(events, how, objects):
    pt, x = map(list, zip(*events, strict=True))
    whole, split = (
        quietly(se.apply, MAP, {"pt": pt}, None, how, objects, by, seed=1)
        for by in (None, (x, range(4)))
    )
    assert draws(split).sum(axis=1) == pytest.approx(draws(whole)[:, 0])
    assert split.covariance().sum() == pytest.approx(whole.covariance().item())


@pytest.mark.parametrize(
    "name", [n for n, one in EXAMPLES.items() if len(one.axes) == 1 and n != "Binomial"]
)
def test_every_binned_result_can_be_applied(name):
    fit, (axis,) = fit_of(name), EXAMPLES[name].axes
    found = quietly(se.apply, fit, {axis.name: axis.values[[-2, -1, -1]]}, seed=1)
    expected = draws(fit)[:, -2:] @ [1 / 3, 2 / 3]
    if name != "ScaleFactor":  # whose prior is matched
        assert np.median(draws(found)) == pytest.approx(
            np.median(expected), abs=0.1 * expected.std()
        )
        assert draws(found).std() == pytest.approx(expected.std(), rel=0.1)
    assert found.check().ok


def test_a_fits_systematic_and_failures_come_along(tmp_path):
    fit = fit_of("TagAndProbe")
    shaped = se.Fit(fit.scenario.replace(systematic=[0.01, 0.03]), fit.idata)
    mc = se.Binomial([9 * 10**5, 8 * 10**5], 10**6)
    found = se.apply(se.ScaleFactor(shaped, mc), {"pt": [25, 40]}, [100, 200], "sum", seed=1)
    assert found.scenario.systematic == pytest.approx(1 / 0.9 + 6 / 0.8, rel=1e-3)
    se.save(found, tmp_path / "applied.nc")
    assert repr(se.load(tmp_path / "applied.nc")) == repr(found)
    varied = se.variations({"signal": found}, name="id")["signal"]
    assert varied.names == ("id_0", "id_shapes")
    assert varied["up"][-1] - varied["nominal"] == pytest.approx(found.scenario.systematic)
    with pytest.warns(se.SeleffWarning, match=r"check failed.* in the map, "):
        assert not se.apply(MAP.sample(20, seed=1), {"pt": [25]}).check()


def test_events_that_the_map_does_not_reach():
    sample, w = {"pt": [25, 60, 150]}, [3, 3, 2]
    with pytest.raises(
        se.InputError, match="25% of the weight lie outside the map's pt, such as pt = 150"
    ):
        se.apply(MAP, sample, w)
    for outside, like in (("clamp", ([25, 60, 60], w)), ({"pt": "drop"}, ([25, 60], None))):
        found = se.apply(MAP, sample, w, outside=outside)
        assert means(found) == pytest.approx(means(se.apply(MAP, *like)))
        assert "25% of the weight" in repr(found)
    holed = se.Binomial([80, 0, 0, 190], [100, 0, 0, 200])
    with pytest.raises(se.InputError, match=r"50% of the weight lie in bins without .* bin 2"):
        se.apply(holed, [[0, 2], [3]])
    for empty, like in (("clamp", [[0, 3], [3]]), ("drop", [[3]])):
        assert means(se.apply(holed, [[0, 2], [3]], empty=empty)) == means(se.apply(holed, like))


def test_kinds_of_axes_and_samples():
    axes = [se.Axis("abs_eta", [0, 1, np.inf]), se.Axis("era", labels=["A", "B"])]
    result = se.Binomial(np.array([[1, 2], [3, 4]]) * 10**8, 10**9, axes=axes)
    frame = pd.DataFrame({"era": ["B", "A"], "eta": [-0.5, np.inf]})
    assert means(se.apply(result, frame)) == pytest.approx(0.25)
    lists = {"abs_eta": ak.Array([[0.5, -2], [0.1]]), "era": ["B", "A"]}
    assert means(se.apply(result, lists, how="sum")) == pytest.approx(0.2 * 0.4 + 0.1)
    with pytest.raises(se.InputError, match="such as era = C"):
        se.apply(result, frame.assign(era="C"), outside="clamp")


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"sample": {"eta": [1]}}, "has an axis 'pt'"),
        ({"sample": {"pt": [25, np.nan]}, "outside": "clamp"}, "50% of the weight have no value"),
        ({"weights": [1]}, "their lengths are"),
        ({"weights": [1, np.inf]}, "event 1 has the weight inf"),
        ({"weights": [1, -2]}, "sum to zero or less"),
        ({"weights": [[1], [2]]}, "one number for each event"),
        ({"sample": {"pt": [[25], None]}}, "None for 1 of the events"),
        ({"sample": ak.to_dataframe(ak.Array({"pt": [[25, 40]]}))}, "rows are objects"),
        ({"weights": "w"}, "unknown column 'w'"),
        (
            {"result": se.Binomial([0] + [18] * 19, 20), "sample": np.arange(20), "how": "inverse"},
            "5.0% .* nothing passes",
        ),
        ({"by": [1, 2, 3]}, "must be a pair"),
        ({"sample": {"pt": [[25], []]}, "how": "inverse", "objects": "any"}, "have no object"),
        ({"sample": {"pt": []}}, "none of the sample's 0 events"),
        (
            {"result": MAP.replace(passed=[0, 450, 190]), "how": "inverse"},
            r"50.0% .* pt \[20, 30\)",
        ),
        (
            {"result": MAP.replace(passed=[0, 450, 190], prior="uniform"), "how": "inverse"},
            "nothing passes",
        ),
    ],
)
def test_what_is_refused(given, message):
    with pytest.raises(se.InputError, match=message):
        se.apply(**{"result": MAP, "sample": {"pt": [25, 40]}} | given)


@pytest.mark.parametrize(
    ("result", "how", "message"),
    [
        (se.Binomial([4] * 100, 5), {}, "too few events for a sum"),
        (
            se.Binomial([20] * 50 + [16] * 50, 20),
            {"by": (np.arange(100), [0, 10, 100])},
            "all the events behind",
        ),
        (se.Binomial([0] * 2 + [20] * 98, 50), {"how": "inverse"}, "too low"),
        (se.Binomial([1] + [18] * 99, 20), {"how": "inverse"}, "too low"),
        (se.Binomial([18] * 100, 20), {"objects": "any"}, "the sample is flat"),
        (se.Binomial([18] * 40, 20), {"outside": "drop"}, "60% of the weight lies where"),
    ],
)
def test_what_is_cautioned(result, how, message):
    with pytest.warns(se.SeleffWarning, match=message):
        assert len(se.apply(result, np.arange(100), **how, seed=1).cautions) == 1


def test_a_ratio_of_two_sums_over_one_map_is_cautioned():
    events = pd.DataFrame({"pt": [25, 40], "w": [1, 2]})
    with pytest.warns(se.SeleffWarning, match="both come from one map"):
        se.ScaleFactor(se.apply(MAP, events), se.apply(MAP, events, "w"))


def test_a_histogram_is_a_result_like_any_other(tmp_path):
    by = [1, 1, 3, 3], se.Axis("mass", [0, 2, 4, 6])
    fit = se.apply(MAP, {"pt": [[25, 40], [40], [40], [60, 60]]}, how="sum", by=by, seed=1)
    assert "error is the map's, and not the sample's own" in repr(fit)
    assert fit.summary()["status"].tolist() == ["measured", "measured", "empty"]
    assert means(fit[1:2]) == pytest.approx(means(fit)[1])
    se.save(fit, tmp_path / "fit.nc")
    assert se.load(tmp_path / "fit.nc").summary().equals(fit.summary())
    se.to_correctionlib(fit, tmp_path / "c.json", replicas=5)
    assert "not the sample's own" in (tmp_path / "c.json").read_text()


@pytest.mark.slow
@pytest.mark.parametrize(
    "kind", ["Average", "Corrected yield, any of two", "Scale factor", "Average, sidebands"]
)
def test_sums_cover_from_twenty_events_a_bin(kind):
    found = np.concatenate([applied_toys.coverage(kind, 20, e, 150, 1) for e in (0.2, 0.8, 0.98)])
    assert 0.6 <= np.nanmean(found[:, 0]) <= 0.77
    assert np.nanmean(found[:, 1]) < 0.15
