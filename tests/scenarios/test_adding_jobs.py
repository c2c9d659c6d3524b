"""The sum of two jobs is what one pass over all their events gives."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

import seleff as se
from seleff.scenarios import BY_NAME

from support import quietly

RNG = np.random.default_rng(1)
COUNT, EDGES, MASSES = 4000, np.linspace(20, 50, 7), np.linspace(80, 100, 5)
FIRST = np.arange(COUNT) < 3000
X, MASS, CLASS = (
    RNG.uniform(20, 50, COUNT),
    RNG.uniform(80, 100, COUNT),
    RNG.integers(2, size=COUNT),
)
PASSED = RNG.random(COUNT) < np.where(FIRST, 0.5, 0.9) * special.ndtr((X - 28) / 3)
OTHER = RNG.random(COUNT) < 0.7
WEIGHTS = {
    "none": np.ones(COUNT),
    "two sizes": np.where(FIRST, 0.01, 5),
    "one job weighted": np.where(FIRST, RNG.lognormal(0, 0.5, COUNT), 1),
    "one job signed": np.where(FIRST, RNG.choice([3.0, 3, 3, -3], COUNT), 2),
}


def by_class(job):
    return [[np.sum(job & v & (i == CLASS)) for i in range(2)] for v in (PASSED, True)]


def cutflow(job, w):
    steps = [job, job & OTHER, job & OTHER & PASSED]
    sums, squares = ([v[step].sum() for step in steps] for v in (w, w**2))
    return se.Cutflow(sums, None if np.all(w[job] == 1) else squares)


def events(job, w, **options):
    return se.from_events(PASSED[job], X[job], EDGES, w[job], **options)


WEIGHTED = {
    "Binomial, SignedWeights, Weighted": events,
    "TurnOn": lambda job, w: se.TurnOn.from_scenario(events(job, w)),
    "TagAndProbe": lambda job, w: events(job, w, mass=(MASS[job], MASSES)).replace(background=None),
    "Cutflow": cutflow,
}
UNWEIGHTED = {
    "Paired": lambda job, _: se.Paired.from_events(PASSED[job], OTHER[job], X[job], EDGES),
    "TisTos": lambda job, _: se.from_events(PASSED[job], X[job], EDGES, tis=OTHER[job]),
    "Runs": lambda job, _: se.Runs(*by_class(job)),
    "Mixture": lambda job, _: se.Mixture(*by_class(job), cross_sections=[3, 1]),
    "NegativeBinomial": lambda job, _: se.NegativeBinomial(*by_class(job)),
    "UnknownClasses": lambda job, _: se.UnknownClasses(*by_class(job), [0.7, 0.3]),
}
REFUSED = {
    "Smooth": se.Smooth(se.Binomial([5, 6], 10)),
    "Trigger": se.Trigger((5, 10), (9, 10)),
    "ScaleFactor": se.ScaleFactor(se.Binomial(5, 10), se.Binomial(50, 100)),
}


def test_no_scenario_is_left_out():
    assert set(", ".join([*WEIGHTED, *UNWEIGHTED, *REFUSED]).split(", ")) == set(BY_NAME)


@pytest.mark.parametrize(
    ("name", "weights"),
    [*((name, w) for name in WEIGHTED for w in WEIGHTS), *((name, "none") for name in UNWEIGHTED)],
)
def test_against_one_pass(name, weights):
    build = (WEIGHTED | UNWEIGHTED)[name]
    first, second, whole = (quietly(build, job, WEIGHTS[weights]) for job in (FIRST, ~FIRST, X > 0))
    for both in (quietly(first.__add__, second), quietly(second.__add__, first)):
        assert type(both) is type(whole)
        for column, values in whole.tally.columns.items():
            assert_allclose(both.tally.columns[column], values, rtol=1e-9)
        if name != "TurnOn":
            assert_allclose(both.exact().interval(), whole.exact().interval(), rtol=1e-6)


@pytest.mark.parametrize("name", REFUSED)
def test_ratios_do_not_add(name):
    with pytest.raises(se.InputError, match="cannot be added"):
        REFUSED[name] + REFUSED[name]


def test_paired_jobs_of_different_weights_do_not_add(tmp_path):
    jobs = []
    for weight in (0.01, 5):
        (path := tmp_path / "job.csv").write_text(f"a,b,weight\n1,1,{weight}\n0,1,{weight}\n")
        jobs.append(se.read(path, passed="a", paired="b"))
    with pytest.raises(se.InputError, match=r"weigh 0\.01 in one job and 5 in the other"):
        jobs[0] + jobs[1]
