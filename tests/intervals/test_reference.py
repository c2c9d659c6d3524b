"""Against ROOT, independent quadrature, the definitions, and the paper's Table 1."""

import csv

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize, special, stats

import seleff as se

from support import shared


def rows(name):
    with shared(f"reference/{name}").open() as file:
        return list(csv.DictReader(file))


def test_every_interval_of_root():
    for row in rows("root_intervals.csv"):
        counts = int(row["passed"]), int(row["total"])
        found = se.interval(*counts, row["method"], float(row["level"]), row["prior"] or "jeffreys")
        assert_allclose(found, [float(row["low"]), float(row["high"])], atol=1e-6, err_msg=str(row))


def test_every_intrinsic_reference():
    for row in rows("intrinsic.csv"):
        k, n, level, *expected = map(float, row.values())
        best = se.estimate(k, n)
        found = [best, se.expected_loss(best, k, n), *se.interval(k, n, "intrinsic", level)]
        assert_allclose(found, expected, atol=1e-5, err_msg=str(row))


@pytest.mark.parametrize(
    ("method", "expected"),
    # ROOT 6.40's TEfficiency for 3 of 10 at 95%
    [("feldman-cousins", (0.08726443, 0.61941066)), ("mid-p", (0.08260022, 0.61991857))],
)
def test_roots_values_where_the_reference_files_are_absent(method, expected):
    assert_allclose(se.interval(3, 10, method, 0.95), expected, atol=1e-7)


@pytest.mark.parametrize(("ours", "theirs"), [("wilson", "wilson"), ("clopper-pearson", "exact")])
def test_against_scipy(ours, theirs):
    for k in range(13):
        for side, alternative in (("both", "two-sided"), ("upper", "less"), ("lower", "greater")):
            expected = stats.binomtest(k, 12, alternative=alternative).proportion_ci(0.9, theirs)
            assert_allclose(se.interval(k, 12, ours, 0.9, side=side), expected, atol=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize("level", [0.3, 0.6827, 0.9, 0.999])
@pytest.mark.parametrize("n", [1, 2, 7, 23, 60])
def test_feldman_cousins_is_the_hull_of_the_neyman_construction(n, level):
    p, k = (np.arange(20_000)[:, None] + 0.5) / 20_000, np.arange(n + 1)
    mass = stats.binom.pmf(k, n, p)
    order = np.argsort(stats.binom.logpmf(k, n, k / n) - stats.binom.logpmf(k, n, p), axis=1)
    ranked = np.take_along_axis(mass, order, axis=1)
    accepted = np.empty(mass.shape, dtype=bool)
    np.put_along_axis(accepted, order, np.cumsum(ranked, axis=1) - ranked < level, axis=1)
    low, high = se.interval(k, n, "feldman-cousins", level)
    assert_allclose(low, np.where(accepted, p, 1).min(axis=0), atol=1e-4)
    assert_allclose(high, np.where(accepted, p, 0).max(axis=0), atol=1e-4)


@pytest.mark.parametrize(("k", "n", "reported"), [(0, 3, 0.2), (3, 10, 0.45), (20, 25, 0.0)])
def test_losses_follow_their_definitions(k, n, reported):
    def average(loss):
        x = np.sin(np.pi / 2 * (np.arange(100_000) + 0.5) / 100_000) ** 2  # Jeffreys, evenly
        return np.average(loss(x), weights=stats.binom.pmf(k, n, x))

    def kl(p, q):
        return special.rel_entr(p, q) + special.rel_entr(1 - p, 1 - q)

    outcomes = np.arange(n + 1)[:, None]
    pmf = stats.binom.pmf
    l1 = average(lambda x: np.abs(pmf(outcomes, n, reported) - pmf(outcomes, n, x)).sum(axis=0))
    intrinsic = n * average(lambda x: np.minimum(kl(x, reported), kl(reported, x)))
    assert_allclose(se.expected_loss(reported, k, n, "l1"), l1, atol=1e-5)
    assert_allclose(se.expected_loss(reported, k, n), intrinsic, rtol=1e-7)


K = np.arange(6)
# Table 1 of the paper, for 0 to 5 of 10
PRINTED_LOSS = [0.24, 0.36, 0.40, 0.42, 0.43, 0.43]
PRINTED_ESTIMATE = [0.033, 0.124, 0.218, 0.314, 0.408, 0.500]
PRINTED_EXACT = [
    (0, 0.060),
    (0.024, 0.193),
    (0.090, 0.326),
    (0.171, 0.446),
    (0.257, 0.552),
    (0.350, 0.651),
]
PRINTED_ARCSINE = [
    (0.002, 0.082),
    (0.054, 0.211),
    (0.125, 0.323),
    (0.205, 0.427),
    (0.290, 0.526),
    (0.380, 0.620),
]


def test_table_1_where_it_is_right():
    best = se.estimate(K, 10)
    assert_allclose(best[1:], PRINTED_ESTIMATE[1:], atol=5e-4)
    assert_allclose(se.expected_loss(best, K, 10)[1:], PRINTED_LOSS[1:], atol=5e-3)
    approximate = [0.031, 0.125, 0.219, 0.313, 0.406, 0.500]
    assert_allclose(se.estimate(K, 10, "intrinsic-approx"), approximate, atol=5.01e-4)
    centres = se.interval(K, 10, "arcsine", level=1e-9)[0]
    assert_allclose(centres, [0.028, 0.122, 0.216, 0.311, 0.405, 0.500], atol=5e-4)


@pytest.mark.parametrize("method", ["intrinsic", "intrinsic-approx"])
@pytest.mark.parametrize("k", [1, 2, 3, 4, 5])
def test_table_1s_intervals_minimise_the_loss_summed_over_them(k, method):
    posterior = stats.beta(k + 0.5, 10.5 - k)

    def summed(tail):
        x = np.linspace(*posterior.ppf([tail, tail + 0.683]), 101)
        return integrate.simpson(se.expected_loss(x, k, 10, method), x=x)

    tail = optimize.minimize_scalar(summed, bounds=(0, 0.317)).x
    # The paper's "Approx 2" column repeats these, up to 0.003 for 3/10.
    assert_allclose(
        posterior.ppf([tail, tail + 0.683]),
        PRINTED_EXACT[k],
        atol=0.003 + 0.003 * (method != "intrinsic"),
    )


def test_the_level_set_differs_from_table_1():
    assert_allclose(se.interval(1, 10, "intrinsic", 0.683), [0.0418, 0.2337], atol=5e-5)


def test_table_1s_first_row():
    best = se.estimate(0, 10)
    assert_allclose([best, se.expected_loss(best, 0, 10)], [0.0314, 0.2548], atol=5e-5)
    assert_allclose(se.interval(0, 10, "intrinsic", 0.683), [0.0015, 0.0853], atol=5e-5)
    posterior = stats.beta(0.5, 10.5)
    assert posterior.cdf(0.060) > 0.73
    # The appendix's grid of 2000 steps drops the first, which holds 8% of this posterior.
    grid = np.arange(1, 2000) / 2000
    weights = posterior.pdf(grid) / 2000
    reach = grid[np.searchsorted(np.cumsum(weights), 0.683)]
    assert reach == pytest.approx(0.060, abs=0.002)


def test_table_1s_arcsine_intervals_use_the_probability_in_place_of_its_quantile():
    mistaken = 2 * stats.norm.cdf((1 + 0.683) / 2) - 1
    assert_allclose(
        np.transpose(se.interval(K, 10, "arcsine", mistaken)), PRINTED_ARCSINE, atol=6e-4
    )
    assert_allclose(se.interval(5, 10, "arcsine", 0.683), [0.358, 0.642], atol=5e-4)


def test_eq_3_14_is_not_the_minimum_of_eq_3_15():
    alpha = 14 / 50
    assert se.expected_loss(
        (1 + alpha) / (10 + 2 * alpha), 1, 10, "intrinsic-approx"
    ) == pytest.approx(0.5, abs=1e-12)
    assert (
        se.expected_loss(se.estimate(1, 10, "intrinsic-approx"), 1, 10, "intrinsic-approx") > 0.5005
    )
