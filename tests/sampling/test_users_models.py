"""A user's model is sampled as PyMC would compute it, or the check says why not."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse, special, stats

import seleff as se
from seleff._lazy import pm, pt, pytensor
from seleff.core.model_inputs import target_of
from seleff.sampling import cache
from seleff.sampling.bound import Bound
from seleff.sampling.native import scalars

from support import assert_ok, plain_pymc


def scenario_of(write, quantity="q"):
    with plain_pymc(), pm.Model() as model:
        write()
    return se.from_pymc(model, quantity)


def two_peaks(centre=0.0, spread=2.0, shape=()):
    """The mean is 1000 at q = 0.5 and at q = -1."""
    q = pm.Normal("q", centre, spread, shape=shape)
    pm.Poisson("n", 500 + 500 * q + 1000 * q**2, observed=np.full(shape, 1000))


@pytest.mark.parametrize("seed", range(10))
def test_equal_peaks_fail_the_check_by_name(seed):
    report = scenario_of(two_peaks).sample(seed=seed).check()
    assert "several peaks (q near 0.5 and near -1)" in str(report)


@pytest.mark.parametrize("unit", [1e-3, 100, 1e4])
def test_peaks_are_found_in_any_unit(unit):
    def write():
        z = pm.Normal("q", 0, pm.Data("spread", 2.0 * unit)) / pm.Data("unit", 1.0 * unit)
        pm.Poisson("n", 500 + 500 * z + 1000 * z**2, observed=1000)

    assert "several peaks" in str(scenario_of(write).sample(seed=1).check())


def test_peaks_on_one_side_of_the_initial_point_are_found():
    def write():
        pm.Poisson("n", 500 + (pm.Normal("q", 0, 200) - 70) ** 2, observed=1000)

    assert "(q near 47.6 and near 92.4)" in str(scenario_of(write).sample(seed=1).check())


def test_one_bin_of_many_with_two_peaks_fails_it_too():
    spreads = np.where(np.arange(30) == 17, 2, 0.2)
    report = scenario_of(lambda: two_peaks(0.5, spreads, (30,))).sample(seed=1).check()
    assert "several peaks (q[17] near 0.5 and near -1)" in str(report)


def test_the_better_peak_is_sampled_where_the_other_is_negligible():
    def write():
        q = pm.Normal("q", -1, 0.3, initval=0.6)
        pm.Poisson("n", 500 + 500 * q + 1000 * q**2, observed=1000)

    fit = scenario_of(write).sample(seed=1)
    assert_ok(fit)
    assert fit.summary()["mean"].item() == pytest.approx(-1, abs=0.005)


def test_peaks_that_the_chains_move_between_pass():
    def write():
        pm.NormalMixture("q", [0.5, 0.5], [-2.4, 2.4], 1)

    fit = scenario_of(write).sample(10_000, seed=1)
    assert Bound(target_of(fit.scenario)).rivals
    assert_ok(fit)
    assert fit.summary()["std"].item() == pytest.approx(np.hypot(2.4, 1), rel=0.03)


def test_two_bumps_in_a_spectrum_fail_the_check():
    edges = np.linspace(0, 60, 61)
    bumps = sum(np.diff(special.ndtr((edges - at) / 2)) for at in (20, 40))
    passed, failed = np.rint(150 * bumps + 40), np.rint(30 * bumps + 40)
    fit = se.TagAndProbe(
        passed, passed + failed, edges, "gaussian", "exponential", priors={"width": (2, 0.2)}
    )
    assert any("several peaks" in problem for problem in fit.sample(seed=1).check().problems)


MASSES = np.array([89.0, 91.19, 95.0])
BIG = np.array([2**60 + 1, 2**53 + 1])
#: For each: the data, an expression of them, and NumPy's value of it.
ARITHMETIC = {
    "floor division": ([0.3, 0.5, 0.9, 1.0], lambda x: x // 0.1, [2, 4, 8, 9]),
    "complex": (
        MASSES,
        lambda m: abs(m**2 - 91.19**2 + 1j * 91.19 * 2.5),
        abs(MASSES**2 - 91.19**2 + 1j * 91.19 * 2.5),
    ),
    "single precision": ([0.1, 0.7], lambda x: x.astype("float32") > np.float64(0.1), [1, 1]),
    "unsigned": ([3.0, 7], lambda x: x.astype("uint8") - np.uint8(5), [254, 2]),
    "small and signed": (
        [100.0, 3],
        lambda x: (x.astype("int8") * np.int8(2)).astype(float),
        [-56, 6],
    ),
    "large": (
        [2.0**31, 3],
        lambda x: (x.astype(int) ** 2 + 1) - x.astype(int) * (2**31),
        [1, 10 - 3 * 2**31],
    ),
    "large constants": ([1.0, 1], lambda x: (x.astype(int) * BIG) - (BIG - 1), [1, 1]),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", ARITHMETIC)
def test_arithmetic_is_pymcs(name):
    data, expression, wanted = ARITHMETIC[name]

    def write():
        value = pm.Deterministic("value", expression(pm.Data("x", np.array(data))))
        pm.Normal("y", pm.Normal("q", 0, 10) * value, 0.01 * np.abs(wanted), observed=wanted)

    fit = scenario_of(write).sample(200, seed=1)
    assert_allclose(fit.trace.posterior["value"][0, 0], wanted)
    assert fit.summary()["mean"].item() == pytest.approx(1, abs=0.005)


def test_wrong_machine_code_is_found_on_a_cache_hit_too(monkeypatch, tmp_path):
    def write():
        pm.Normal("y", pt.sinh(pm.Normal("q")), 0.01, observed=pm.Data("seen", np.sinh(2)))

    def without_numba(graphs, may_be_native):  # which would take long
        return real(graphs, True)

    real = cache.lower
    monkeypatch.setenv("SELEFF_CACHE_DIR", str(tmp_path))
    monkeypatch.setitem(scalars._IN_C, "Sinh", "cosh")
    monkeypatch.setattr(cache, "lower", without_numba)
    monkeypatch.setattr(cache, "_models", type(cache._models)())
    for _ in range(2):
        fit = scenario_of(write).sample(100, 2, seed=1, tune=100)
        assert fit.summary()["mean"].item() == pytest.approx(2, abs=0.002)
        cache._models.clear()
    assert list(tmp_path.glob("*/*.py"))


@pytest.mark.slow
def test_an_interpolated_prior(tmp_path, monkeypatch):
    def write():
        x = np.linspace(0, 1, 20)
        pm.Binomial("passed", 10, pm.Interpolated("q", x, x), observed=3)

    monkeypatch.setenv("SELEFF_CACHE_DIR", str(tmp_path))
    assert scenario_of(write).sample(seed=1).check(against=stats.beta(5, 8)).ok
    assert not list(tmp_path.glob("*/*.py"))  # a later process would crash on it


FACTOR = 1


def scaled(x):
    return FACTOR * x


@pytest.mark.slow
def test_a_wrapped_function_is_sampled_and_read_anew(monkeypatch):
    with plain_pymc():
        wrapped = pytensor.compile.ops.wrap_py([pt.dvector], [pt.dvector])(scaled)
    monkeypatch.setitem(globals(), "scaled", wrapped)

    def write():
        pm.Poisson("n", pm.Gamma("q", 1, 1e-3) * wrapped(pm.Data("x", np.ones(1))), observed=[99])

    for factor in (1, 4):
        monkeypatch.setitem(globals(), "FACTOR", factor)
        fit = scenario_of(write).sample(seed=1)
        assert fit.check(against=stats.gamma(100, scale=1 / (factor + 1e-3))).ok


def test_sparse_constants_have_their_own_keys():
    def key(factor):
        def write():
            import pytensor.sparse

            matrix = pytensor.sparse.as_sparse_variable(sparse.csr_matrix(factor * np.eye(2)))
            mean = pytensor.sparse.structured_dot(matrix, pm.Normal("q", shape=(2, 1)))
            pm.Normal("y", mean, observed=np.ones((2, 1)))

        return target_of(scenario_of(write)).key

    assert len({key(factor).digest for factor in range(1, 7)}) == 6


PRIORS = [
    lambda: pm.Normal("q", 0.3, 1, shape=3),
    lambda: pm.StudentT("q", 4, mu=0.2, shape=3),
    lambda: pm.Gamma("q", 2, 3, shape=3),
    lambda: pm.Beta("q", 2, 3, shape=3),
    lambda: pm.Uniform("q", -1, 2, shape=3),
    lambda: pm.Dirichlet("q", np.ones(3)),
    lambda: pm.TruncatedNormal("q", pm.Normal("centre"), 1, lower=0, shape=3),
    lambda: pm.Normal(
        "q", shape=3, transform=pm.distributions.transforms.ordered, initval=[0, 1, 2]
    ),
    lambda: pm.LogNormal("q", 0, pm.HalfNormal("spread"), shape=3),
    lambda: pm.ZeroSumNormal("q", shape=3),
]
LINKS = [
    lambda q, x: pt.exp(q * x),
    lambda q, x: pt.softplus(q[::-1] - x) + 0.1,
    lambda q, x: 1 + pt.cumsum(q**2) * (x > 0.5),
    lambda q, x: pt.abs(pt.dot(q, x)) + pt.sqrt(x),
    lambda q, x: 1 + pt.sigmoid(q[(2 * x).astype(int)]),
    lambda q, x: 1 + pt.clip(q, -0.5, 0.5) ** 2 + x // 0.25,
]
LIKELIHOODS = [
    lambda m, y: pm.Poisson("y", m, observed=y),
    lambda m, y: pm.Binomial("y", 9, m / (1 + m), observed=y),
    lambda m, y: pm.Normal("y", m, pm.HalfNormal("sigma"), observed=y),
    lambda m, y: pm.NegativeBinomial("y", mu=m, alpha=pm.Exponential("alpha", 1), observed=y),
    lambda m, y: pm.Gamma("y", 3, m, observed=y + 0.5),
    lambda m, y: pm.Laplace("y", m, 2, observed=y),
]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(len(PRIORS)))
def test_ordinary_models_have_pymcs_density_and_gradient(seed, monkeypatch):
    """As they are first compiled, without the comparison that would make up for a fault."""
    rng = np.random.default_rng(seed)

    def write():
        mean = rng.choice(LINKS)(PRIORS[seed](), pm.Data("x", rng.uniform(size=3)))
        rng.choice(LIKELIHOODS)(pm.Deterministic("mean", mean), rng.integers(0, 9, 3))

    scenario = scenario_of(write)
    monkeypatch.setattr(Bound, "_guides", lambda *_: {})  # which leaves PyMC's own coordinates
    bound = Bound(replace(target_of(scenario), has_user_code=False, peaks=False))
    with plain_pymc():
        model = scenario.model()
        density, slope, start = model.compile_logp(), model.compile_dlogp(), model.initial_point(0)
        ends, gaps = np.cumsum([values.size for values in start.values()])[:-1], []
        for point in rng.uniform(-1, 1, (5, bound.size)):
            steps = zip(start.items(), np.split(point, ends), strict=True)
            theirs = {name: v + step.reshape(v.shape) for (name, v), step in steps}
            gaps.append(bound.logp(point)[0] - density(theirs))
            assert_allclose(bound.logp(point)[1], slope(theirs), rtol=1e-6, atol=1e-8)
    assert np.ptp(gaps) < 1e-6
