import json
import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
import uproot
from numpy.testing import assert_allclose

import seleff as se
from seleff.cli import main

RNG = np.random.default_rng(1)
PT, OK = RNG.uniform(0, 100, 900), RNG.random(900) < 0.6
W = np.r_[np.ones(300), [1.0, -1.0] * 50, RNG.normal(1, 0.7, 500)]
#: Unweighted; empty; weights that cancel; weights of any size
JOBS = [slice(300), slice(0), slice(300, 400), slice(400, None)]
HOW = {"passed": "ok", "x": "pt", "bins": [10, 50, 100], "weights": "w", "selection": "pt > 10"}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("jobs")
    for i, job in enumerate(JOBS):
        with uproot.recreate(folder / f"part{i}.root") as file:
            tree = file.mktree("Events", {"pt": float, "ok": bool, "w": float})
            if len(W[job]):
                tree.extend({"pt": PT[job], "ok": OK[job], "w": W[job]})
        rows = np.c_[PT[job], OK[job], W[job]]
        np.savetxt(folder / f"part{i}.csv", rows, delimiter=",", header="pt,ok,w", comments="")
    (folder / "bad.root").write_bytes((folder / "part0.root").read_bytes()[:900])
    return folder


def assert_is_the_single_pass(found):
    whole = se.from_events(OK, PT, HOW["bins"], W, selection=PT > 10)
    for name in ("passed", "total", "passed_sumw2", "total_sumw2"):
        assert_allclose(getattr(found, name), getattr(whole, name), rtol=1e-12)
    assert (found.provenance["read"], found.provenance["kept"]) == (900, np.sum(PT > 10))


@pytest.mark.parametrize("pattern", ["part*.root:Events", "part?.csv"])
def test_files_add_up(folder, pattern):
    assert_is_the_single_pass(found := se.read(f"{folder}/{pattern}", **HOW))
    assert len(found.provenance["files"]) == 4


@pytest.mark.slow
def test_on_a_process_pool_and_on_dask(folder, dask_client, monkeypatch):
    monkeypatch.chdir(folder)
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        for executor in (pool, dask_client):
            assert_is_the_single_pass(se.read("part*.root:Events", **HOW, executor=executor))
        with pytest.warns(se.SeleffWarning, match="part0.csv: the column 'w' is taken"):
            se.read("part*.csv", passed="ok", executor=pool)


def test_a_bad_file_stops_the_sum_unless_it_is_to_be_skipped(folder):
    with pytest.raises(se.InputError, match=r"bad\.root: the ROOT file is damaged"):
        se.read(f"{folder}/*.root:Events", **HOW)
    with pytest.warns(se.SeleffWarning, match=r"1 of 5 files are skipped.*bad\.root"):
        found = se.read(f"{folder}/*.root:Events", **HOW, skip_bad_files=True)
    assert_is_the_single_pass(found)
    assert ["bad.root" in reason for reason in found.provenance["skipped"]] == [True]
    with pytest.raises(se.InputError, match="no file matches"):
        se.read(f"{folder}/absent*.root:Events", **HOW)


def test_a_file_named_twice(folder):
    with pytest.warns(se.SeleffWarning, match=r"part0\.root is named twice"):
        se.read([folder / "part0.root", f"{folder}/../{folder.name}/part0.root"], passed="ok")


def test_counts_cutflows_and_model_files_add(tmp_path):
    def read(*texts, suffix="csv"):
        for i, text in enumerate(texts):
            (tmp_path / f"{i}.{suffix}").write_text(text)
        return se.read([tmp_path / f"{i}.{suffix}" for i in range(len(texts))])

    assert read("k,n\n1,2\n", "k,n\n", "k,n\n3,4\n").total.tolist() == [6]
    assert read("cut,n\na,5\nb,2\n", "cut,n\na,4\nb,4\n").counts.tolist() == [9, 6]
    assert read(*['scenario = "Binomial"\npassed = 1\ntotal = 3'] * 2, suffix="toml").total == 6
    assert read("r,k,n\na,1,2\nb,1,3\n", "r,k,n\nb,1,30\na,1,20\n").total.tolist() == [22, 33]
    with pytest.warns(se.SeleffWarning, match="not even a header"):
        assert read("k,n\n1,2\n", "").total == 2
    for other in ("cut,n\na,4\nc,4\n", "k,n\n1,2\n"):
        with pytest.raises(se.InputError, match=r"1\.csv: it"):
            read("cut,n\na,5\nb,2\n", other)


def test_the_command_line_merges_and_shows_what_it_read(folder, tmp_path, capfd):
    paths = [f"{folder}/part{i}.root:Events" for i in (0, 1)]
    cuts = ["--selection", "pt > 10", "--selection", "low", "--define", "low=pt < 50"]
    how = ["--passed", "ok", *cuts, "--weights", "w", "--weights", "2", "--method", "direct"]
    assert main(["run", "--merge", *paths, *how, "--workers", "2", "--out", str(tmp_path)]) == 0
    kept = np.sum((PT[:300] > 10) & (PT[:300] < 50))
    fit = se.load(tmp_path / "merged_Events.nc")
    assert (fit.scenario.total, fit.scenario.origin) == (kept, "chose Binomial: every weight is 2")
    page = (tmp_path / "index.html").read_text().replace("&gt;", ">").replace("&amp;", "&")
    for text in (capfd.readouterr().out, page, repr(fit), fit.idata.attrs["seleff_read"]):
        for fact in ("part1.root", "key: Events", "passed: ok", "(pt > 10) & low", "w * (2)"):
            assert fact in text
        assert f"{kept} kept of 300; left out: {300 - kept} not selected" in text


def test_a_flag_that_drops_a_value_says_so(folder, capfd):
    flags = ["--passed", "pt > 1", "--passed", "ok", "--method", "direct", "--json"]
    assert main(["run", f"{folder}/part0.root", *flags]) == 0
    out, err = capfd.readouterr()
    assert "--passed is given twice, so 'pt > 1' is dropped" in err
    assert json.loads(out)["results"][0]["provenance"]["passed"] == "ok"


@pytest.mark.parametrize(
    ("flags", "message"),
    [(["--bins", "9000000:0:100"], "above the limit"), (["--out", __file__], "cannot write")],
)
def test_what_cannot_work_is_refused_before_any_file_is_opened(flags, message, capfd):
    assert main(["run", "absent.root", "--passed", "ok", "--x", "pt", *flags]) == 2
    err = capfd.readouterr().err
    assert message in err
    assert "absent" not in err


def test_a_long_read_shows_progress(folder, capfd, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    for path, text in ((f"{folder}/part0.root", "Read 300"), (f"{folder}/part*.root", "Reading")):
        se.read(path, passed="ok", progress=True)
        assert text in capfd.readouterr().err
