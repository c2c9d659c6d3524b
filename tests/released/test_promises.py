"""Programs written against a release keep working, and what they stored opens whole.

Each release has a folder here, made by record.py, and a fuller one beside the checkout.
"""

import json
from functools import reduce
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import seleff as se
from seleff._lazy import pm
from seleff.cli import main

import manual
from released.record import json_keys, parameters
from support import plain_pymc, quietly, shared

HERE = Path(__file__).parent
RELEASES = [path.parent for path in sorted(HERE.glob("*/interface.json"))]
PAGES = [page for release in RELEASES for page in sorted(release.glob("manual/*.txt"))]
MODELS = [path for release in RELEASES for path in sorted(release.glob("models/*.toml"))]


def named(path):
    return f"{path.parent.parent.name}-{path.stem}"


@pytest.fixture(params=[f"{r.name}-{where}" for r in RELEASES for where in ("here", "shared")])
def release(request):
    commit, where = request.param.split("-")
    return HERE / commit if where == "here" else shared(f"released/{commit}")


def test_every_signature_still_takes_its_calls(release):
    for name, then in json.loads((release / "interface.json").read_text())["python"].items():
        now = parameters(reduce(getattr, name.split("."), se))
        old, new = ([n for n, kind, _ in v if kind.startswith("POSITIONAL")] for v in (then, now))
        assert new[: len(old)] == old, name
        was_optional = {n: optional for n, _, optional in then}
        assert set(was_optional) <= {n for n, _, _ in now}, name
        for parameter, kind, optional in now:
            needed = not optional and not kind.startswith("VAR")
            assert not (needed and was_optional.get(parameter, True)), (name, parameter)


def test_every_flag_is_still_offered(release, capsys):
    for command, flags in json.loads((release / "interface.json").read_text())["flags"].items():
        with pytest.raises(SystemExit, match="0"):
            main([command, "--help"])
        assert set(flags) <= set(capsys.readouterr().out.replace(",", " ").split()), command


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(HERE.glob("*/json_keys.json")), ids=lambda p: p.parent.name)
def test_every_json_key_is_still_written(path):
    now = quietly(json_keys, path.parent / "models")
    for output, keys in json.loads(path.read_text()).items():
        assert set(keys) <= set(now[output]), output


@pytest.mark.slow
def test_saved_fits_hold_what_they_held(release, tmp_path):
    for name, then in json.loads((release / "fits.json").read_text()).items():
        first = se.load(release / "fits" / f"{name}.nc")
        se.save(first, tmp_path / "again.nc")
        for fit in (first, se.load(tmp_path / "again.nc")):
            summary = fit.summary()
            assert [c for c in summary if c in then["columns"]] == then["columns"], name
            assert set(then["parameters"]) <= set(fit.parameters().index), name
            assert_allclose(summary["mean"], then["mean"], rtol=1e-12, err_msg=name)
            for column in ("exact_mean", "exact_std"):
                assert_allclose(summary[column], then[column], rtol=1e-6, err_msg=name)
            assert fit.check().ok == then["ok"], name


@pytest.mark.slow
def test_saved_fits_still_predict_their_counts(release):
    for path in sorted(release.glob("fits/*.nc")):
        fit = se.load(path)
        if fit.method == "direct" or fit.scenario.spec.has_user_code:  # which no file holds
            continue
        model, few = fit.scenario.model(), fit.idata.isel(draw=slice(10))
        assert {v.name for v in model.free_RVs} <= set(fit.idata["posterior"]), path.name
        with plain_pymc():
            predicted = pm.sample_posterior_predictive(few, model, random_seed=1, progressbar=False)
        for name, seen in fit.idata["observed_data"].items():
            drawn = predicted["posterior_predictive"][name].values
            # Counts drawn from the prior would scatter far more than Poisson's do (a
            # negative binomial's total does so anyway).
            spread = np.sqrt(np.mean((drawn - seen.values) ** 2, axis=(0, 1)))
            assert np.all(spread < 6 * np.sqrt(seen.values) + 6) or name == "total", path.name


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=named)
def test_the_released_manual_still_runs(page):
    with plain_pymc():
        assert manual.run(page, models=page.parent.parent / "models") > 0


@pytest.mark.slow
@pytest.mark.parametrize("path", MODELS, ids=named)
def test_released_model_files_still_pass_their_check(path):
    fit = quietly(se.read, path).sample(seed=0)
    assert fit.check().ok
    assert np.isfinite(fit.summary()["mean"]).any()
