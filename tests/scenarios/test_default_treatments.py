"""Defaults that were chosen because the plainer ones missed the truth."""

from dataclasses import dataclass

import matplotlib.pyplot as plt
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import special, stats

import seleff as se
from seleff._lazy import pt, pytensor

from support import assert_follows, assert_ok, assert_recovers, quietly

RNG = np.random.default_rng


class TestScales:
    def test_a_light_passing_event_never_tightens_the_limit(self):
        k = np.arange(20)
        for scenario in (
            quietly(se.Weighted, k, 8350, k, 701350),
            quietly(
                se.Cutflow, [8350 + 0 * k, 4000 + 0 * k, k], [701350 + 0 * k, 350_000 + 0 * k, k]
            ),
        ):
            limits = scenario.exact().ppf(0.95)
            assert_allclose(limits[0], stats.beta.ppf(0.95, 0.5, 8350**2 / 701350 + 0.5), rtol=0.02)
            assert np.all(np.diff(limits) > 0)

    def test_separate_scales_are_each_sides_own(self):
        passing, failing = RNG(1).gamma([[10.5], [36.5]], [[3], [0.5]], (2, 200_000))
        exact = se.Weighted(30, 48, 90, 99, scales="separate").exact()
        assert_follows(passing / (passing + failing), exact)


@pytest.mark.slow
class TestInferredSplit:
    WEIGHTS = np.repeat([1, -1], [3000, 2000])
    PASSED = np.repeat([1, 0, 1, 0], [1000, 2000, 200, 1800])

    def test_every_reader_infers_it_unless_told_not_to(self, tmp_path):
        table = tmp_path / "sums.csv"
        table.write_text("passed,total,passed_sumw2,total_sumw2\n800,1000,1200,5000")
        (tmp_path / "m.toml").write_text('source = "sums.csv"')
        (tmp_path / "fixed.toml").write_text('source = "sums.csv"\ninfer_split = false')
        events = tmp_path / "events.csv"
        np.savetxt(events, np.c_[self.PASSED, self.WEIGHTS], "%d", ",", header="ok,weight")
        # Propagating Poisson errors: sqrt(0.2^2 1200 + 0.8^2 3800) / 1000
        for scenario in (
            se.from_events(self.PASSED, weights=self.WEIGHTS),
            se.read(events, passed="ok"),
            se.read(table),
            se.read(tmp_path / "m.toml"),
        ):
            assert_allclose(scenario.exact().std(), 0.0498, rtol=0.03)
        for scenario in (
            quietly(se.from_events, self.PASSED, weights=self.WEIGHTS, infer_split=False),
            quietly(se.read, events, passed="ok", infer_split=False),
        ):
            assert_allclose(scenario.exact().std(), np.sqrt(2000 / 3 + 180) / 1000, rtol=0.01)
        assert not quietly(se.read, tmp_path / "fixed.toml").infer_split

    def test_a_job_that_infers_it_adds_to_one_that_does_not(self):
        job = se.from_events(self.PASSED, weights=self.WEIGHTS)
        assert (se.SignedWeights([5, 1], [10, 2]) + job).infer_split

    @pytest.mark.parametrize(
        ("sumw", "sumw2"),
        [
            ([[30, 10], [2, 13]], [[30, 10], [2, 13]]),
            ([[210, 290], [25, 165]], [[900, 340], [30, 482]]),
            ([[1, 8000], [0, 300]], [[1, 700_000], [0, 900]]),
        ],
    )
    def test_the_four_sums_are_independent_gammas(self, sumw, sumw2):
        sumw, sumw2 = np.array([sumw, sumw2], dtype=float)
        s = sumw2.sum(axis=1, keepdims=True) / sumw.sum(axis=1, keepdims=True)
        mean, variance = sumw + s / 2, sumw2 + s**2 / 2
        cells = RNG(1).gamma(mean**2 / variance, variance / mean, (400_000, 2, 2))
        net = cells[:, 0] - cells[:, 1]
        allowed = net[(net > 0).all(axis=1)]
        sums = sumw[:, 0], sumw.sum(axis=1), sumw2[:, 0], sumw2.sum(axis=1)
        exact = quietly(se.Weighted, *sums, signed=True, infer_split=True).exact()
        assert_follows(allowed[:, 0] / allowed.sum(axis=1), exact)
        assert_allclose(exact.kept, len(allowed) / len(net), atol=0.004)

    @given(st.lists(st.integers(0, 300), min_size=4, max_size=4), st.floats(1e-3, 1e3))
    def test_equal_weights_give_signed_weights(self, cells, w):
        passed, total = np.array(cells[:2]), np.sum([cells[:2], cells[2:], [601, 1]], axis=0)
        sums = passed * w, total * w, passed * w**2, total * w**2
        found = quietly(se.Weighted, *sums, signed=True, infer_split=True).exact()
        expected = quietly(se.SignedWeights, passed, total, infer_split=True).exact()
        assert_allclose(found.interval(), expected.interval(), rtol=1e-5)

    def test_another_prior_is_each_signs(self):
        sums = [210, 25], [500, 190], [900, 30], [1240, 512]
        scenario = se.Weighted(*sums, se.Beta(3, 4), signed=True, infer_split=True)
        assert assert_ok(scenario.sample(seed=1)).agreement == "agrees"

    def test_net_sums_without_negative_weights_stay_as_they_are(self):
        both = quietly(se.Weighted, [5, 30], [4, 50], [5, 40], [6, 70], infer_split=True)
        alone = se.Weighted(30, 50, 40, 70).exact()
        assert_allclose(both.exact()[1].interval(), alone.interval(), rtol=1e-5)


def test_a_shared_prior_adds_what_one_sample_would():
    mixture = se.Mixture([49] * 10 + [50] * 10, 50, cross_sections=[1] * 20, prior="shared")
    assert_allclose(mixture.exact().interval(), stats.beta(990.5, 10.5).interval(0.6827), atol=1e-4)
    assert assert_ok(mixture.sample(seed=1)).agreement == "agrees"


@pytest.mark.slow
class TestTurnOn:
    EDGES = np.arange(60.0, 361, 20)

    def test_a_falling_spectrum_does_not_move_the_midpoint(self):
        rng = RNG(1)
        x = 60 * (1 + rng.pareto(4, 10**6))
        passed = rng.random(len(x)) < 0.95 * special.ndtr((x - 100) / 12)
        counts = quietly(se.from_events, passed, x, self.EDGES)
        sloped, flat = (
            quietly(se.TurnOn.from_scenario, counts, spectrum=name).sample(seed=1)
            for name in ("sloped", "flat")
        )
        assert_ok(sloped)
        assert_recovers(sloped, midpoint=100, width=12, plateau=0.95)
        # A slope of -5 / x moves a bin's mean by 5 / 100 of its variance, 20^2 / 12.
        assert_allclose(flat.parameters().loc["midpoint", "mean"], 101.67, atol=0.3)

    def test_a_shape_that_reads_a_global_is_read_anew(self):
        @dataclass  # compares by value, and so cannot be hashed
        class Shape:
            offset: object

            def __call__(self, z):
                return pt.sigmoid(z - self.offset)

        shape = Shape(pytensor.shared(0.0))
        passed = np.rint(10**4 * special.expit((self.EDGES[:-1] + 10 - 150) / 30))
        scenario = se.TurnOn(passed, 10**4, self.EDGES, shape)
        before = scenario.sample(200, seed=1)
        band = before.band(150)
        shape.offset.set_value(1.0)
        after = scenario.sample(200, seed=1)
        assert_allclose(before.parameters().loc["midpoint", "mean"], 150, atol=1)
        assert_allclose(after.parameters().loc["midpoint", "mean"], 120, atol=1)
        assert before.band(150) == band
        assert_allclose(after.band(150)[0], 0.5, atol=0.01)


@pytest.mark.parametrize("weight", [None, 2.5])
def test_each_step_of_a_cutflow_is_quoted_as_its_own_binomial(weight):
    counts = np.array([500, 500, 450, 300, 300])
    sums = (counts,) if weight is None else (counts * weight, counts * weight**2)
    fit = se.Cutflow(*sums).sample(seed=1)
    step, cumulative = (
        stats.beta(counts[1:] + 0.5, before - counts[1:] + 0.5) for before in (counts[:-1], 500)
    )
    table = fit.parameters(0.9)
    assert_allclose(table.low, np.r_[step.ppf(0.05), cumulative.ppf(0.05)])
    figure, ax = plt.subplots()
    bars = se.plot.cutflow(fit, 0.9, ax=ax).containers[0].lines[2][0].get_segments()
    plt.close(figure)
    assert_allclose([bar[0, 1] for bar in bars], step.ppf(0.05))
    # The joint draws keep each step's quarter of the prior.
    assert_follows(
        fit.idata["posterior"]["step_efficiency"].values[:, ::4, 1], stats.beta(450.75, 50.125)
    )


def test_a_step_whose_weights_cancel_keeps_its_variance():
    low = quietly(se.Cutflow, [1000, 1000], [1500, 1400]).exact().interval()[0]
    assert_allclose(low, 1 - stats.halfnorm.ppf(0.8413, scale=10) / 1000, atol=0.002)


def test_an_inferred_split_of_very_many_events():
    exact = se.SignedWeights([8e14, 1e14], [1e15, 2e14], infer_split=True).exact()
    assert_allclose(exact.median(), 0.875)
