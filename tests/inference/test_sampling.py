import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import seleff as se
from seleff.inference import cache

from support import assert_ok


def python(code, **environment):
    done = subprocess.run(
        [sys.executable, "-W", "error", "-c", code],
        capture_output=True,
        text=True,
        env=os.environ | environment,
        check=False,
    )
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.strip()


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


def test_the_cache_in_memory_is_bounded(monkeypatch):
    monkeypatch.setattr(cache, "IN_MEMORY", 1)
    monkeypatch.setattr(cache, "_models", type(cache._models)())
    for scenario in (se.Binomial(3, 10), se.NegativeBinomial(3, 10), se.Binomial(4, 10)):
        assert_ok(scenario.sample(seed=1))
        assert len(cache._models) == 1


def test_the_disk_cache_spares_pymc_is_bounded_and_mends_itself(tmp_path):
    code = (
        "import sys, seleff as se; from seleff.inference import cache; cache.ON_DISK = 1;"
        "print(se.Binomial(3, 10).sample(seed=1).check().ok, 'pymc' in sys.modules)"
    )
    (tmp_path / "seleff_stale").mkdir()
    assert python(code, SELEFF_CACHE_DIR=str(tmp_path)) == "True True"
    assert not (tmp_path / "seleff_stale").exists()
    assert python(code, SELEFF_CACHE_DIR=str(tmp_path)) == "True False"
    for stored in tmp_path.rglob("*.nbc"):
        stored.write_bytes(b"damaged")
    assert python(code, SELEFF_CACHE_DIR=str(tmp_path)) == "True True"


def test_a_chosen_seed_is_kept():
    fit = se.Binomial(3, 10).sample()
    again = se.Binomial(3, 10).sample(seed=fit.seed)
    assert fit.idata["posterior"]["efficiency"].equals(again.idata["posterior"]["efficiency"])


def test_pymcs_own_sampler(capfd):
    fit = se.Binomial(10**9, 10**9).sample(seed=1, sampler="pymc")
    assert assert_ok(fit).agreement == "agrees"
    assert fit.idata.attrs["sampler"] == "pymc"
    assert capfd.readouterr() == ("", "")


def test_closed_form_work_loads_nothing_heavy():
    code = (
        "import sys, seleff as se; se.Mixture([1, 2], [3, 4], event_weights=[1, 2]).exact().mean();"
        "se.interval(3, 10, 'intrinsic'); se.coverage(10, 0.5);"
        "print(list({'pymc', 'arviz', 'matplotlib', 'pandas', 'uproot'} & set(sys.modules)))"
    )
    assert python(code) == "[]"
