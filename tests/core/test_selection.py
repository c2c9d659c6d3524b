"""Indexing a fit selects bins, which keep their draws and their notices."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import seleff as se

from catalogue import EXAMPLES, fit_of
from support import quietly

AXES = se.Axis("pt", [20, 80, 200]), se.Axis("sample", labels=["a", "b", "c"])
QUOTED = ["mean", "std", "r_hat", "estimate", "interval_low", "interval_high"]
BINNED = [name for name, scenario in EXAMPLES.items() if scenario.axes]
WITH_OWN_AXES = {
    "signs": se.SignedWeights([[48, 30], [2, 9]], [[80, 70], [20, 15]], infer_split=True),
    "runs": se.Runs([[9, 4], [7, 8], [3, 6]], 10, pooling="partial"),
    "steps": se.Cutflow([[500, 300], [410, 100], [96, 50]]),
    "peaks": se.ScaleFactor(EXAMPLES["TagAndProbe"], se.Binomial([90, 80], 100)),
}


@pytest.mark.parametrize("name", [*BINNED, *WITH_OWN_AXES])
def test_selected_bins_are_what_they_were(name, tmp_path):
    fit = fit_of(name) if name in BINNED else WITH_OWN_AXES[name].sample(seed=1)
    whole = fit.summary()[QUOTED].to_numpy().reshape(*fit.bin_shape, -1)
    for index in [slice(1, None), *[1] * (name != "TurnOn")]:
        se.save(part := fit[index], tmp_path / "part.nc")
        for one in (part, se.load(tmp_path / "part.nc")[()]):
            assert type(one) is type(fit)
            assert one.axes == fit.scenario[index].axes
            assert_allclose(one.summary()[QUOTED], whole[index].reshape(-1, len(QUOTED)))
            assert one.check().ok
        posterior, model = part.idata["posterior"], part.scenario.model()
        # The waves of a smooth map belong to its whole grid, and are left behind.
        for variable in model.free_RVs * (not name.startswith("Smooth")):
            assert posterior[variable.name].shape[2:] == tuple(
                model.eval_rv_shapes()[variable.name]
            )


@pytest.fixture(scope="module")
def spoilt():
    """The draws of pt [80, 200), sample b are off, and the prior fails in sample c."""
    scenario = quietly(se.Binomial, [[88, 91, 50], [90, 92, 89]], 100, se.Beta(900, 100), axes=AXES)
    fit = scenario.sample(seed=1)
    fit.idata["posterior"]["efficiency"].values[..., 1, 1] += 0.005
    return fit


def test_notices_stay_with_their_bins(spoilt, tmp_path):
    assert spoilt.check().problems[0].startswith("pt [80, 200), sample b: the sampled")
    assert spoilt[0].check().ok
    assert spoilt[0, 2].notices[0].text_and_remedy(())[1].startswith("find out which is wrong")
    assert spoilt[0].cautions[0].startswith("sample c: the counts contradict")
    se.save(spoilt[1], tmp_path / "part.nc")
    for report in (spoilt[1].check(), se.load(tmp_path / "part.nc").check()):
        assert (report.agreement, report.cautions) == ("disagrees", ())
        assert report.problems[0].startswith("sample b: the sampled")
    assert "FAILED" in repr(spoilt[1, "b"])
    assert spoilt[:, ["c", "a"]].summary()["caution"].astype(bool).tolist() == [True] + [False] * 3


@given(st.integers(0, 1), st.integers(0, 2), st.integers(1, 3))
def test_a_selection_fails_if_and_only_if_it_holds_the_bad_bin(spoilt, row, start, length):
    part = spoilt[row, start : start + length]
    draws = spoilt.idata["posterior"]["efficiency"].values[..., row, start : start + length]
    assert_array_equal(part.trace.posterior["efficiency"], draws)
    assert part.check().ok != (row == 1 and start <= 1 < start + length)


def test_a_misfit_elsewhere_still_fails_the_curve_which_stays_the_same():
    passed = [0, 2, 30, 120, 180, 190, 188, 192, 120, 191]
    fit = se.TurnOn(passed, 200, range(20, 53, 3), rising=True).sample(seed=1)
    part = fit[:6]
    assert "does not describe the counts" in part.check().problems[0]
    assert_array_equal(part.band([30, 45]), fit.band([30, 45]))


def test_a_bin_that_a_shared_limit_has_moved_keeps_its_draws():
    trigger = quietly(se.Trigger, ([10, 59], 60), (80, 100), 0.75, shared="b")
    fit = trigger.sample(seed=1)
    assert abs(trigger[0].exact().median() - fit.summary()["estimate"][0]) > 0.005
    assert fit[0].summary()["estimate"].item() == fit.summary()["estimate"][0]


def test_a_fit_stands_for_its_scenario():
    fit = fit_of("Binomial")
    assert se.ScaleFactor(fit, se.Binomial([5, 6, 7], 10)).data is fit.scenario
    assert se.TurnOn.from_scenario(fit).axes == fit.axes
    assert len(se.studies.sensitivity(fit).table) == 9


def test_a_selection_that_is_changed_is_judged_anew():
    part = fit_of("Binomial")[1:]
    assert not se.Fit(se.Binomial([9, 10], 10), part.idata).check().ok
    assert not se.Fit(se.Binomial([3, 10], 10, se.Beta(1, 3)), part.idata).check().ok
    part.idata["posterior"]["efficiency"].values[0] *= 0.5
    assert not part.check().converged


def test_bins_that_share_parameters_are_not_solved_again_alone():
    with pytest.raises(se.InputError, match="select bins afterwards"):
        se.ScaleFactor(fit_of("TurnOn")[2:7], se.Binomial([9] * 5, 10))
