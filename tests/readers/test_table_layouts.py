"""Tables in other containers and of other layouts."""

import gzip
import io
import sys
import zipfile

import hist
import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import seleff as se
from seleff.readers.tables import delimited

from support import quietly

TEXT = "pt_low,pt_high,passed,total\n0.5,20,3,10\n20,40,1234,4769580\n"
FRAME = pd.read_csv(io.StringIO(TEXT))


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "table.csv").write_text(text)
        return se.read(tmp_path / "table.csv", **options)

    return read


def workbook(path):
    book = openpyxl.Workbook()
    for row in (["Trigger efficiency"], [], list(FRAME), *FRAME.itertuples(index=False)):
        book.active.append(list(row))
    book.save(path)


@pytest.mark.parametrize("name", ["t.parquet", "t.csv.gz", "t.csv.zip", "t.csv.bz2", "t.xlsx"])
def test_containers(name, tmp_path):
    path = tmp_path / name
    write = {".parquet": FRAME.to_parquet, ".xlsx": workbook}.get(path.suffix)
    write(path) if write else FRAME.to_csv(path, index=False)
    assert se.read(path).exact() == se.Beta([3.5, 1234.5], [7.5, 4768346.5])
    assert se.read(path).axes == (se.Axis("pt", [0.5, 20, 40]),)
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(se.InputError, match=f"{name}: .*damaged"):
        se.read(path)


def test_frames_and_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(TEXT.encode()))))
    assert se.read("-").exact() == se.read(FRAME).exact()
    events = pd.DataFrame({"pt": [1, 2, 12, 13], "ok": [True, False, True, True]})
    grouped = events.groupby(pd.cut(events.pt, [0, 10, 20]), observed=False).ok.agg(
        k="sum", n="size"
    )
    assert se.read(grouped).axes == (se.Axis("pt", [0, 10, 20]),)
    assert (
        se.read(grouped).exact() == se.read(events, passed="ok", x="pt", bins=[0, 10, 20]).exact()
    )


def test_an_archive_of_several_tables_needs_a_name(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "a.zip", "w") as archive:
        archive.writestr("one.csv", "k,n\n1,2\n")
        archive.writestr("in/two.csv", "k,n\n3,4\n")
    with pytest.raises(se.InputError, match=r"one\.csv, in/two\.csv"):
        se.read(path)
    assert se.read(f"{path}:in/two.csv").total == 4


@pytest.mark.parametrize(
    ("name", "write", "called"),
    [
        ("t.json", FRAME.to_json, "JSON"),
        ("t.feather", FRAME.to_feather, "Feather"),
        ("t.pkl", FRAME.to_pickle, "pickle"),
        ("t.npy", lambda path: np.save(path, FRAME), "NumPy"),
        ("t.npz", lambda path: np.savez(path, FRAME), "NumPy"),
        ("t.xls", lambda path: path.write_bytes(b"\xd0\xcf\x11\xe0\xa1\xb1"), "old .xls"),
    ],
)
def test_other_formats_are_refused_by_name(name, write, called, tmp_path):
    write(tmp_path / name)
    with pytest.raises(se.InputError, match=f"{name}: this is .*{called}"):
        se.read(tmp_path / name)


@given(
    st.lists(
        st.sampled_from(["a,1", "b,0", "", "# a,1", ",", "g,ok", '"c\nd",1', "e,1,"]), max_size=12
    ),
    st.integers(1, 30),
)
def test_blocks_may_end_anywhere(tmp_path_factory, lines, block):
    (path := tmp_path_factory.getbasetemp() / "blocks.csv").write_text(
        "\n".join(["g,ok", "z,1", *lines])
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(delimited, "BLOCK", block)
        patch.setattr(delimited, "SEARCHED", 2)
        found = se.read(path, passed="ok")
    passed = 1 + sum(lines.count(row) for row in ("a,1", '"c\nd",1', "e,1,"))
    assert (found.passed, found.total) == (passed, passed + lines.count("b,0"))


def test_a_variable_is_never_a_weight_unasked(read):
    text = "Q2,W,found\n" + "2,1,1\n" * 60 + "2,3,0\n" * 40
    with pytest.warns(se.SeleffWarning, match="not taken as the events' weights.*weights='W'"):
        assert read(text, passed="found").exact() == se.Beta(60.5, 40.5)
    for name in ("W", "w", "weight"):
        binned = read(text.replace("W", name), passed="found", x=name, bins=[0, 5])
        assert (binned.passed, binned.total) == (60, 100)
        cut = quietly(read, text.replace("W", name), passed="found", selection=f"{name} > 0")
        assert (cut.passed, cut.total) == (60, 100)


@pytest.mark.parametrize(
    ("columns", "ends"),
    [
        ("wilson_lo,wilson_hi", [(0.8, 0.95), (0.4, 0.6), (0.05, 0.2)]),
        ("mine_min,mine_max", [(80, 95), (40, 60), (5, 20)]),
        ("lower,upper", [(0.1, 0.05), (0.1, 0.1), (0.05, 0.1)]),
    ],
)
def test_an_interval_is_no_pair_of_edges(read, columns, ends):
    rows = (
        f"{20 + i},{k},10,{low},{high}\n"
        for i, (k, (low, high)) in enumerate(zip((9, 5, 1), ends, strict=True))
    )
    found = read(f"mag,k,n,{columns}\n{''.join(rows)}")
    assert (found.axes, found.passed.tolist()) == (
        (se.Axis("mag", labels=[20, 21, 22]),),
        [9, 5, 1],
    )


def test_edges_that_happen_to_enclose_the_efficiency_are_edges(read):
    assert read("k,n,p_lo,p_hi\n2,10,0,0.5\n8,10,0.5,1\n").axes == (se.Axis("p", [0, 0.5, 1]),)


@pytest.mark.parametrize(
    "text",
    [
        "n,fraction\n30,0.233\n200,0.500\n",
        "n,eff\n30,0.23333333333333334\n200,0.5\n",
        "n;Efficiency (%)\n30;23,3\n200;50,0\n",
        "total,efficiency\n30,23.3%\n200,50.0%\n",
        "n,percent\n30,23.3\n200,50\n",
    ],
)
def test_a_fraction_whose_digits_fix_the_count(read, text):
    assert read(text).passed.tolist() == [7, 100]


@pytest.mark.parametrize(
    ("row", "message"), [("1000,0.23", "too few digits"), ("10,0.25", "no whole")]
)
def test_a_fraction_that_does_not(read, row, message):
    with pytest.raises(se.InputError, match=f"line 2: .*{message}"):
        read(f"n,eff\n{row}\n")


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("step,cut,events\n0,all,100\n1,mu,60\n2,jet,20\n", {}),
        ("Selection,Events,Efficiency [%]\nall,100,100\nmu,60,60\njet,20,20\n", {}),
        ("cut,events,events_err\nall,100,10.0\nmu,60,7.7\njet,20,4.5\n", {}),
        ("cut,yield,error\nall,200,20\nmu,120,15.491933384829668\njet,40,8.94427190999916\n", {}),
        ("what,left\nall,100\nmu,60\njet,20\n", {"steps": "what", "counts": "left"}),
        ("all,mu,jet\n100,60,20\n", {"steps": ["all", "mu", "jet"]}),
    ],
)
def test_cutflows(read, text, options):
    found = read(text, **options)
    assert found.steps == ("all", "mu", "jet")
    assert_allclose(np.ravel(found.exact().interval()), se.Beta(20.5, 80.5).interval())


@pytest.mark.parametrize(
    "text",
    [
        "cut,data,tt\nall,100,50\nmu,60,40\njet,20,30\n",
        "sample,all,mu,jet\ndata,100,60,20\ntt,50,40,30\n",
        "sample,all,mu,jet\ndata,100,60,20\ntt,50,40,30\nTotal,150,100,50\n",
        "cut,data,tt,tt_sumw2\nall,100,50,25\nmu,60,40,20\njet,20,30,15\n",
    ],
)
def test_a_column_for_each_sample_or_each_step(read, text):
    found = quietly(read, text)
    assert (found.steps, found.axes[0].labels) == (("all", "mu", "jet"), ("data", "tt"))
    assert found.counts.T.tolist() == [[100, 60, 20], [50, 40, 30]]
    assert (found.sumw2 is not None) == ("sumw2" in text)


def test_a_cutflows_third_column_is_used_or_named(read):
    with pytest.warns(se.SeleffWarning, match="'weighted_events' is not used"):
        assert read("cut,events,weighted_events\nall,100,55.5\nmu,60,20.1\n").counts[0] == 100
    assert_allclose(read("cut,events,events_err\nall,1000,50\nmu,600,40\n").sumw2, [2500, 1600])


def test_rounded_errors_do_not_make_a_mild_cut_impossible(read):
    found = read("cut,yield,error\nall,1000.5,5.0\nclean,999.9,5.0\nmu,500.2,3.5\n")
    assert_allclose(found.exact().std(), np.sqrt(0.25 * 25) / 1000, rtol=0.02)


def test_a_histogram_of_labelled_steps():
    steps = (
        hist.new.StrCat(["data", "tt"], name="process").StrCat(["all", "mu"], name="cut").Weight()
    )
    steps.fill("data", ["all"] * 9 + ["mu"] * 4).fill("tt", ["all"] * 5 + ["mu"] * 3, weight=0.5)
    for cutflow in (se.read(steps), se.from_hists(steps)):
        assert cutflow.steps == ("all", "mu")
        assert_allclose(cutflow.exact().mean(), [4.5 / 10, 3.5 / 6])


def test_steps_and_samples_may_have_any_name(read):
    steps = ("all", "acceptance", "id", "pt_ratio", "selection")
    assert read(f"sample,{','.join(steps)}\ntt,9,8,7,6,5\nW,5,4,3,2,1\n").steps == steps
    assert read("cut,2016,2017\nall,9,8\nmu,4,3\n").axes[0].labels == ("2016", "2017")
    assert read('cut,n,eff\nall,9,100%\n"# jets",4,44%\n').steps == ("all", "# jets")
