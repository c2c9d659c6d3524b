import shutil
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import version

import numba
import numpy as np
import pytest

import seleff as se
from seleff.sampling import cache

from support import assert_ok, python

FIT = (
    "import sys, seleff as se;"
    "print(se.Binomial(3, 10).sample(seed=1).check().ok, 'pymc' in sys.modules)"
)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty cache, in memory and on disk."""
    monkeypatch.setenv("SELEFF_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(cache, "_models", type(cache._models)())
    return tmp_path / "cache"


def fit(monkeypatch, compiles):
    """Fit as a new process would, and see whether that needs the PyMC model."""
    calls = []
    cache._models.clear()
    with monkeypatch.context() as patch:
        lower = cache.lower
        patch.setattr(cache, "lower", lambda *given: calls.append(given) or lower(*given))
        assert_ok(se.Binomial(3, 10).sample(seed=1))
    assert len(calls) == compiles


def between_the_two_callbacks(monkeypatch, action):
    """Do `action` once, when one callback of a model is compiled and the other is not."""
    cfunc, pending = numba.cfunc, [action]

    def interrupted(signature, **options):
        if pending and signature.startswith("int64(uint64, uint64"):
            pending.pop()()
        return cfunc(signature, **options)

    monkeypatch.setattr(numba, "cfunc", interrupted)
    return pending


def test_new_data_reuse_the_compiled_model(monkeypatch):
    se.Binomial(3, 10).sample(seed=1)
    monkeypatch.setattr(cache, "_load_or_compile", lambda *_: pytest.fail("compiled again"))
    assert_ok(se.Binomial(700, 1000, se.Beta(5, 2)).sample(seed=1))


def test_threads_never_see_each_others_data():
    def draws(passed):
        return se.Binomial(passed, 1000).sample(seed=passed).idata["posterior"]["efficiency"].values

    counts = range(0, 1001, 100)
    with ThreadPoolExecutor(4) as pool:
        assert np.array_equal(list(pool.map(draws, counts)), [draws(passed) for passed in counts])


def test_both_caches_are_bounded(folder, monkeypatch):
    monkeypatch.setattr(cache, "IN_MEMORY", 1)
    monkeypatch.setattr(cache, "ON_DISK", 1)
    (folder / "seleff_notes").mkdir(parents=True)
    for scenario in (se.Binomial(3, 10), se.NegativeBinomial(3, 10)):
        assert_ok(scenario.sample(seed=1))
        assert len(cache._models) == len(list(folder.glob("*/*.py"))) == 1
    assert (folder / "seleff_notes").exists()


def test_processes_that_compile_at_once_all_succeed_and_spare_the_next_pymc(folder):
    with ThreadPoolExecutor(2) as pool:
        assert [out.split()[0] for out in pool.map(python, [FIT] * 2)] == ["True"] * 2
    assert python(FIT) == "True False"


def test_a_model_that_another_process_is_compiling_is_left_alone(folder, monkeypatch):
    def second_process_gets_as_far_as_pymc():
        before = {path: path.stat().st_mtime_ns for path in folder.rglob("*.nb?")}
        python(f"import os, seleff.sampling.cache as c; c.lower = lambda *_: os._exit(0); {FIT}")
        assert before
        assert before.items() <= {p: p.stat().st_mtime_ns for p in folder.rglob("*.nb?")}.items()

    failures = []

    def action():
        try:
            second_process_gets_as_far_as_pymc()
        except AssertionError as failure:  # the cache would swallow it
            failures.append(failure)

    pending = between_the_two_callbacks(monkeypatch, action)
    fit(monkeypatch, compiles=True)
    assert (pending, failures) == ([], [])
    fit(monkeypatch, compiles=False)


def test_the_folder_may_be_deleted_while_a_model_compiles(folder, monkeypatch):
    pending = between_the_two_callbacks(monkeypatch, lambda: shutil.rmtree(folder))
    fit(monkeypatch, compiles=True)
    assert not pending


@pytest.mark.parametrize("pattern", ["*.py", "*.nbi", "*.nbc"])
def test_a_damaged_model_mends_itself(folder, monkeypatch, pattern):
    fit(monkeypatch, compiles=True)
    for stored in folder.rglob(pattern):
        stored.write_bytes(b"damaged")
    fit(monkeypatch, compiles=True)
    fit(monkeypatch, compiles=False)


def test_a_folder_that_cannot_be_written_only_costs_time(folder, monkeypatch):
    folder.write_text("a file is in the way")
    fit(monkeypatch, compiles=True)
    assert folder.read_text() == "a file is in the way"


def test_each_processor_has_its_own_models():
    environment = cache._environment()
    code = "from seleff.inference import cache; print(cache._environment())"
    assert python(code) == environment
    assert python(code, NUMBA_CPU_NAME="generic") != environment


@pytest.mark.skipif(not version("arviz").startswith("0."), reason="later ones keep no such file")
def test_another_process_may_take_arvizs_daily_file_from_under_us(tmp_path):
    code = """
import pathlib, seleff as se
replace, lost = pathlib.Path.replace, []
def second(scratch, target):
    replace(scratch, target)
    if target.name == "daily_warning":
        lost.append(target)
        replace(scratch, target)
pathlib.Path.replace = second
print(se.Binomial(3, 10).model()["efficiency"].name, len(lost))
"""
    out = python(code, XDG_CACHE_HOME=str(tmp_path))
    if out == "efficiency 0":
        pytest.skip("this ArviZ renames no such file")
    assert out == "efficiency 1"
