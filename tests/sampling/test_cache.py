import shutil
import time
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import version

import numba
import numpy as np
import pytest

import seleff as se
from seleff._lazy import nutpie, pm, pt
from seleff.cli import precompile
from seleff.sampling import cache
from seleff.sampling.native import machine

from catalogue import EXAMPLES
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


def for_numba():
    """The tangent is an operation that only Numba knows."""
    with pm.Model() as model:
        pm.Potential("known", pt.tan(pm.Uniform("efficiency")) * 1e-9)
    return se.from_pymc(model)


def fit(monkeypatch, compiles, scenario=None):
    """Fit as a new process would, and see whether that needs a compiler."""
    calls = []
    cache._models.clear()
    with monkeypatch.context() as patch:
        lower = cache.lower
        patch.setattr(
            cache, "lower", lambda *given, **how: calls.append(given) or lower(*given, **how)
        )
        assert_ok((scenario or se.Binomial(3, 10)).sample(seed=1))
    assert len(calls) == compiles


@pytest.mark.parametrize(
    "build",
    [
        lambda n: se.Binomial(np.ones((n, n)), 10 * n, se.Beta(n, 2)),
        lambda n: se.Runs(np.full((n + 1, n), 4), 10),
        lambda n: se.Runs(np.full((n + 2, n), 4), 10, pooling="partial"),
        lambda n: se.Mixture(np.full((n + 1, n), 40), 100, event_weights=range(1, n + 2)),
        lambda n: se.SignedWeights(np.full((2, n), [[30], [9]]), [[60], [20]], infer_split=True),
        lambda n: se.Cutflow(np.arange(100, 90 - n, -5)),
        lambda n: se.Trigger((np.full(n, 45), 60), (80, 100), shared="b"),
        lambda n: se.TurnOn([0, 5, 40, 80, *[90] * n], 100, range(n + 5)),
    ],
)
def test_any_number_of_bins_runs_and_samples_reuses_the_model(build, monkeypatch):
    build(1).sample(10, tune=10, seed=1)
    monkeypatch.setattr(cache, "_load_or_compile", lambda *_: pytest.fail("compiled again"))
    assert_ok(build(4).sample(seed=1))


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


@pytest.mark.slow
def test_processes_that_compile_at_once_all_succeed_and_spare_the_next_pymc(folder):
    with ThreadPoolExecutor(2) as pool:
        assert [out.split()[0] for out in pool.map(python, [FIT] * 2)] == ["True"] * 2
    assert python(FIT) == "True False"


def test_a_damaged_model_mends_itself(folder, monkeypatch):
    fit(monkeypatch, compiles=True)
    (stored,) = folder.rglob("*.py")
    whole = stored.read_bytes()
    for damaged in (b"damaged", whole[:-500] + b"00" * 20 + whole[-460:]):
        stored.write_bytes(damaged)
        fit(monkeypatch, compiles=True)
        fit(monkeypatch, compiles=False)


@pytest.mark.slow
def test_a_model_that_needs_numba_is_kept_too(folder, monkeypatch):
    cfunc, pending = numba.cfunc, [lambda: shutil.rmtree(folder)]

    def deleting_the_folder_halfway(signature, **options):
        if pending and signature.startswith("int64(uint64, uint64"):
            pending.pop()()
        return cfunc(signature, **options)

    monkeypatch.setattr(numba, "cfunc", deleting_the_folder_halfway)
    for compiles in (True, None, False):
        if compiles is None:
            assert not pending
            for stored in folder.rglob("*.nbi"):
                stored.write_bytes(b"damaged")
        fit(monkeypatch, compiles is not False, for_numba())


@pytest.mark.slow
def test_the_cache_is_private(folder, monkeypatch):
    fit(monkeypatch, compiles=True)
    (model,) = folder.iterdir()
    assert folder.stat().st_mode & 0o777 == model.stat().st_mode & 0o777 == 0o700
    (model / f"{model.name}.py").write_text("raise SystemExit('another user wrote this')")
    folder.chmod(0o775)
    with pytest.warns(se.SeleffWarning, match="other users can write to"):
        fit(monkeypatch, compiles=True)
    folder.chmod(0o700)
    model.chmod(0o777)
    fit(monkeypatch, compiles=True)
    assert model.stat().st_mode & 0o777 == 0o700


def test_a_nutpie_that_has_changed_is_used_through_its_public_interface(monkeypatch):
    monkeypatch.delattr(nutpie.compile_pymc.CompiledPyMCModel, "_make_model")
    with pytest.warns(se.SeleffWarning, match="public interface"):
        assert (
            assert_ok(se.Runs([[8, 1], [45, 9]], [[10], [60]]).sample(seed=1)).agreement == "agrees"
        )


@pytest.mark.slow
def test_a_run_of_many_models_compiles_on_another_core(folder, monkeypatch):
    monkeypatch.setattr(precompile.os, "cpu_count", lambda: 2)
    scenarios = [EXAMPLES[name] for name in ("Trigger", "Mixture", "Runs", "Binomial")]
    with precompile.compiling_ahead(scenarios):
        for _ in range(1200):
            if len(list(folder.glob("*/*.py"))) == 2:
                break
            time.sleep(0.1)
    fit(monkeypatch, compiles=False)


def test_a_folder_that_cannot_be_written_only_costs_time(folder, monkeypatch):
    folder.write_text("a file is in the way")
    fit(monkeypatch, compiles=True)
    assert folder.read_text() == "a file is in the way"


def test_each_processor_has_its_own_models(monkeypatch):
    environment = cache._environment()
    assert python("from seleff.sampling import cache; print(cache._environment())") == environment
    monkeypatch.setattr(machine, "processor", lambda: ("generic", ""))
    assert cache._environment.__wrapped__() != environment


@pytest.mark.slow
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
