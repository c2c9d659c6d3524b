"""Applied histograms as variations, in real pyhf."""

import warnings

import numpy as np
import pytest

import seleff as se

RNG = np.random.default_rng(1)
AXES = [se.Axis("pt", np.linspace(20, 120, 11)), se.Axis("eta", np.linspace(-2.5, 2.5, 11))]
RATIO = se.ScaleFactor(
    se.Binomial(RNG.binomial(60, 0.8, (10, 10)), 60, axes=AXES),
    se.Binomial(RNG.binomial(20_000, 0.85, (10, 10)), 20_000),
)
EDGES = np.linspace(0, 300, 11)


def events(count, scale, centre):
    """The mass goes with the pT, and the two samples differ in pT and in eta."""
    pt = 20 + RNG.exponential(scale, count) % 100
    mass = np.clip(2 * pt + RNG.normal(0, 25, count), 0, 299)
    return {"pt": pt, "eta": np.clip(RNG.normal(centre, 1.2, count), -2.4, 2.4), "mass": mass}


SAMPLES = {"signal": events(20_000, 90, 0), "background": events(100_000, 25, 0.5)}


@pytest.fixture(scope="module")
def applied():
    return {
        name: se.apply(RATIO, sample, how="sum", by=(sample["mass"], EDGES), seed=seed)
        for seed, (name, sample) in enumerate(SAMPLES.items())
    }


def error_of_the_signal_strength(nominal, modifiers):
    """From the curvature of pyhf's likelihood, for data that are as expected."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import pyhf

        free = {"signal": [{"name": "mu", "type": "normfactor", "data": None}], "background": []}
        samples = [
            {"name": n, "data": list(nominal[n]), "modifiers": free[n] + modifiers[n]} for n in free
        ]
        model = pyhf.Model({"channels": [{"name": "mass", "samples": samples}]}, poi_name="mu")
    start, step = np.array(model.config.suggested_init()), 1e-3
    expected = model.expected_actualdata(start)
    slopes = (
        np.array(
            [model.expected_actualdata(start + d) - expected for d in step * np.eye(len(start))]
        )
        / step
    )
    constraints = np.diag(np.arange(len(start)) != model.config.poi_index)
    covariance = np.linalg.inv(slopes / expected @ slopes.T + constraints)
    return np.sqrt(covariance[model.config.poi_index, model.config.poi_index])


def test_few_modes_give_the_error_of_a_nuisance_for_each_bin(applied):
    found = se.variations(applied)
    nominal = {name: one["nominal"] for name, one in found.items()}
    assert found["signal"]["up"].shape[0] <= 10
    ours = error_of_the_signal_strength(nominal, {n: one.modifiers for n, one in found.items()})

    each = {}
    for name, s in SAMPLES.items():
        counts = np.histogramdd([s["pt"], s["eta"], s["mass"]], [*(a.edges for a in AXES), EDGES])[
            0
        ]
        p, q = RATIO.data.passed / 60, RATIO.mc.passed / 20_000
        errors = p / q * np.sqrt((1 - p) / (60 * p) + (1 - q) / (20_000 * q))
        each[name] = [
            {
                "name": f"bin_{i}",
                "type": "histosys",
                "data": {"hi_data": list(nominal[name] + v), "lo_data": list(nominal[name] - v)},
            }
            for i, v in enumerate((counts * errors[..., None]).reshape(100, 10))
        ]
    expected = error_of_the_signal_strength(nominal, each)
    assert ours == pytest.approx(expected, rel=0.03)
    assert error_of_the_signal_strength(nominal, {n: [] for n in each}) < 0.7 * expected


def test_all_modes_give_each_samples_covariance(applied):
    for name, one in se.variations(applied, keep=1).items():
        shifts, expected = one["up"] - one["nominal"], applied[name].covariance()
        spread = np.sqrt(np.outer(np.diag(expected), np.diag(expected)))
        assert shifts.T @ shifts / spread == pytest.approx(expected / spread, abs=0.1)
        assert one["down"] == pytest.approx(one["nominal"] - shifts)


def test_samples_move_together_only_under_one_map():
    one, other = se.Binomial([80, 90], 100), se.Binomial([70, 90], 100)
    for second, correlation in ((one, 1), (other, 0)):
        # A sample that is a millionth of the other still keeps its uncertainty.
        both = {
            "a": se.apply(one, [0], [1e6], "sum", seed=1),
            "b": se.apply(second, [0], None, "sum", seed=2),
        }
        a, b = (v.shifts[:, 0] for v in se.variations(both).values())
        assert a @ b / np.sqrt((a @ a) * (b @ b)) == pytest.approx(correlation, abs=0.04)
        assert np.sqrt(b @ b) == pytest.approx(second.exact().std()[0], rel=0.03)
    with pytest.raises(se.InputError, match=r"must be what seleff\.apply returns"):
        se.variations({"a": one})
