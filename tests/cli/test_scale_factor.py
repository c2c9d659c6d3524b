"""`seleff scale-factor` on counts, and its model file."""

import json
import shutil
from pathlib import Path

import correctionlib
import hist
import numpy as np
import pandas as pd
import pytest
import uproot
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import seleff as se
from seleff.cli import main
from seleff.cli.scale_factor.plan_file import move_paths

BINS = ["--x", "pt", "--bins", "20,40,80", "--x", "abs(eta)", "--bins", "0,1,2"]
HOW = ["--passed", "tight", *BINS, "--method", "exact"]


@pytest.fixture
def events(tmp_path, monkeypatch):
    """Two files of data in a folder, and one of simulation with weights and fakes."""
    monkeypatch.chdir(tmp_path)
    rng, tables = np.random.default_rng(1), {}
    for name, chance in (("data", 0.8), ("mc", 0.9)):
        columns = {"pt": rng.uniform(20, 80, 4000), "eta": rng.uniform(-2, 2, 4000)}
        tables[name] = pd.DataFrame(columns | {"tight": rng.random(4000) < chance})
    tables["mc"] = tables["mc"].assign(scale=rng.uniform(1, 3, 4000), true=rng.random(4000) < 0.9)
    Path("data/more").mkdir(parents=True)
    tables["data"][:1500].to_parquet("data/a.parquet")
    tables["data"][1500:].to_parquet("data/more/b.parquet")
    tables["mc"].to_csv("mc.csv", index=False)
    return tables


def efficiency(table, weights=1):
    def filled(w):
        edges = [20, 40, 80], [0, 1, 2]
        return np.histogram2d(table["pt"], table["eta"].abs(), edges, weights=w)[0]

    return filled(weights * table["tight"]) / filled(weights + 0 * table["pt"])


def nominal(path, name):
    correction = correctionlib.CorrectionSet.from_file(str(path))[name]
    return correction.evaluate(*np.meshgrid([30.0, 60], [-0.5, 1.5], indexing="ij"), "nominal")


def test_counts_become_a_correction_that_the_model_file_repeats(events, capsys, monkeypatch):
    own = ["--weights", "scale", "--mc-selection", "`true`", "--name", "id", "--out", "out"]
    assert main(["scale-factor", "data", "mc.csv", *HOW, *own]) == 0
    data, mc = events["data"], events["mc"][events["mc"]["true"]]
    data, mc = efficiency(data), efficiency(mc, mc["scale"])
    for name, expected in (("id", data / mc), ("id_data", data), ("id_mc", mc)):
        assert_allclose(nominal("out/id.json", name), expected)
        with uproot.open("out/id.root") as file:
            assert_allclose(file[name].values(), expected)
    assert (
        "the plain ratio"
        in json.loads(Path("out/id.json").read_text())["corrections"][0]["description"]
    )
    assert "seleff scale-factor out/id.toml" in capsys.readouterr().out
    page = Path("out/index.html").read_text("utf-8")
    assert (
        page.index("<img") < page.index("Bins that need a look") < page.index("Data and simulation")
    )
    assert page.count('alt="data and simulation plot"') == 2

    # From anywhere, by either command, with the user's comments kept and the paths moved.
    Path("out/id.toml").write_text(text := "# mine\n" + Path("out/id.toml").read_text("utf-8"))
    monkeypatch.chdir("data")
    assert main(["run", "../out/id.toml", "--out", "../again/deeper", "--point", "median"]) == 0
    assert Path("../out/id.toml").read_text() == text
    assert Path("../again/deeper/id.toml").read_text().startswith("# mine")
    ratio = se.read("../again/deeper/id.toml")
    assert_allclose(nominal("../again/deeper/id.json", "id"), ratio.exact().median())
    assert_allclose(ratio.tally.ratio, data / mc)


def test_histograms_tables_model_files_and_saved_fits_mix(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    with uproot.recreate("h.root") as file:
        for name, counts in (("h_pass", [80, 45]), ("h_fail", [20, 5])):
            file[name] = hist.Hist(
                hist.axis.Variable([20, 40, 80], name="pt"), data=np.array(counts)
            )
    Path("t.csv").write_text("pt_low,pt_high,passed,total\n20,40,900,1000\n40,80,950,1000\n")
    Path("cases").mkdir()
    Path("cases/m.toml").write_text('source = "../t.csv"')
    se.save(se.read("t.csv").sample(method="direct", seed=1), "t.nc")
    assert main(["scale-factor", "h.root", "t.csv"]) == 2  # and no peak is fitted to the pT
    assert "h_pass" in capsys.readouterr().err
    with pytest.warns(se.SeleffWarning, match="called 'pt', but is fitted as a mass"):
        se.read_spectra("h.root")
    for data, mc in (
        ("h.root:h_pass,h_fail", "t.csv"),
        ("h.root:h_pass,h.root:h_fail", "cases/m.toml"),
        ("h.root:h_pass,h_fail", "t.nc"),
    ):
        assert main(["scale-factor", data, mc, "--method", "exact", "--out", "out"]) == 0
        capsys.readouterr()
        assert main(["scale-factor", "out/scale_factor.toml", "--json"]) == 0
        rows = json.loads(capsys.readouterr().out)["results"][0]["bins"]
        assert_allclose([row["estimate"] for row in rows], [0.8 / 0.9, 0.9 / 0.95])


def test_an_empty_bin_is_listed_and_text_stays_text(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, row in (("d", "0,0"), ("m", "9,10")):
        Path(f"{name}.csv").write_text(f"kind,passed,total\n<script>,{row}\nb,70,100\n")
    assert main(["scale-factor", "d.csv", "m.csv", "--method", "exact", "--out", "."]) == 0
    page = Path("index.html").read_text("utf-8")
    assert "<script>" not in page
    assert "1 of 2 bins needs a look" in page


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["data/a.parquet", "data/more/b.parquet", "mc.csv"], "in quotes"),
        (["data"], "give both DATA and MC"),
        (["data", "mc.csv", "--name", "../x"], "a name consists of"),
        (["data", "mc.csv", "--mass", "m"], "give the range of m to fit"),
        (["data", "mc.csv", "--mc-passed", "loose"], "in mc: "),
        (["data", "mc.csv", "--smooth"], "no exact answer"),
        (["data", "mc.csv", "--count", "--window", "1", "2"], "--count fits no peak"),
        (["data", "mc.csv", "--name", "mine", "--out", "."], "no correctionlib file"),
        (["data", "mc.csv", "--name", "model", "--out", "."], "another model file"),
        (["data", "mc.csv", "--out", "data/out"], "would be read as"),
        (["data", "mc.csv", "--selection", "pt > 500"], "data has no events"),
        (["model.toml"], "--bins is for the model file to say"),
    ],
)
def test_what_is_refused_changes_nothing(events, capsys, words, message):
    Path("mine.json").write_text("[1]")
    Path("model.toml").write_text('source = "mc.csv"')
    before = sorted(Path().rglob("*"))
    assert main(["scale-factor", *words, *HOW]) == 2
    assert message in capsys.readouterr().err
    assert (sorted(Path().rglob("*")), Path("mine.json").read_text()) == (before, "[1]")


def test_an_edited_model_file_survives_a_new_command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("t.csv").write_text("passed,total\n70,100\n")
    words = ["scale-factor", "t.csv", "t.csv", "--method", "exact", "--out", "out"]
    for edit in ("", "# one", "# two"):
        assert main(words) == 0
        with Path("out/scale_factor.toml").open("a") as file:
            file.write(edit)
    assert main(words) == 0
    assert capsys.readouterr().out.count("were not used") == 2
    copies = sorted(Path("out").glob("*.old*"))
    assert [copy.read_text()[-5:] for copy in copies] == ["# one", "# two"]


@given(*[st.lists(st.sampled_from(["a", "b c", "d.e"]), max_size=3)] * 3)
def test_moved_paths_name_the_same_file(old, new, inside):
    old, new = Path(*old), Path(*new)
    table = {"data": {"source": {"path": [str(Path(*inside, "f*.root:dir/tree"))], "x": "a"}}}
    move_paths(table, old, new)
    file, key = table["data"]["source"]["path"][0].split(":")
    assert ((new / file).resolve(), key) == (Path(old, *inside, "f*.root").resolve(), "dir/tree")
    assert table["data"]["source"]["x"] == "a"


def test_run_writes_corrections_and_opens_a_saved_fit(events, capsys):
    files = ["--correction", "c.json", "--root", "c.root"]
    shutil.copy("mc.csv", "other.csv")
    assert main(["run", "mc.csv", "other.csv", *HOW, *files]) == 0
    se.save(
        se.read(
            "mc.csv", passed="tight", x=["pt", "abs(eta)"], bins=[[20, 40, 80], [0, 1, 2]]
        ).sample(method="direct", seed=1),
        "fit.nc",
    )
    assert main(["run", "fit.nc", *files, "--name", "saved"]) == 0
    for name in ("mc", "other", "saved"):
        assert_allclose(nominal("c.json", name), efficiency(events["mc"]))
        with uproot.open("c.root") as file:
            assert_allclose(file[name].values(), efficiency(events["mc"]))
    assert main(["run", "fit.nc", "--passed", "tight"]) == 2
    assert main(["run", "mc.csv", *HOW, "--fill", "1"]) == 2
    assert "give --correction" in capsys.readouterr().err
