"""Tables as people write them: with units, notes, merged cells, errors and percentages."""

import re
import zipfile

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import seleff as se

from support import quietly

HEAD, BODY = "pt_low,pt_high,passed,total\n", "20,30,3,10\n30,50,8,10\n"


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "table.csv").write_text(text, encoding="utf-8")
        return se.read(tmp_path / "table.csv", **options)

    return read


@pytest.fixture
def book(tmp_path):
    def book(rows, merged=(), **formats):
        sheet = (workbook := openpyxl.Workbook()).active
        for row in rows:
            sheet.append(row)
        for cells in merged:
            sheet.merge_cells(cells)
        for cell, style in formats.items():
            sheet[cell].number_format = style
        workbook.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return book


def counts(found):
    return found.passed.tolist(), found.total.tolist()


@pytest.mark.parametrize("name", ["Efficiency [%]", "efficiency"])
@pytest.mark.parametrize(("value", "style"), [(0.75, "0.00%"), (0.75, "0%"), (75, '0"%"')])
def test_a_percentage_is_what_the_cell_shows(book, name, value, style):
    path = book([["bin", name, "total"], ["a", value, 10_000]], B2=style)
    if style == "0.00%":
        assert counts(se.read(path)) == ([7500], [10_000])
    else:
        with pytest.warns(se.SeleffWarning, match="taken as exact"):
            assert counts(se.read(path)) == ([7500], [10_000])


def test_percentages_that_could_be_fractions(read, book):
    with pytest.warns(se.SeleffWarning, match="no value is above 1"):
        assert counts(read("eff [%],total\n0.75,10000\n")) == ([75], [10_000])
    with pytest.raises(se.InputError, match=r"line 3.*only other rows have a %"):
        read("eff,total\n75%,4\n0.5,200\n")
    events = book([["share", "ok"], [0.75, 1], [0.25, 0]], A2="0%", A3="0%")
    assert counts(se.read(events, passed="ok", selection="share > 0.5")) == (1, 1)


def test_a_merged_label_is_that_of_all_its_rows(book, read):
    rows = [["sample", "bin", "passed", "total"]]
    rows += [["ttbar", "a", 1, 9], [None, "b", 2, None], [None, "c", 3, None], ["W", "a", 4, 5]]
    path = book([["Efficiencies"], *rows], ["A1:D1", "A3:A5", "D3:D5"])
    assert counts(se.read(path, selection="sample == ttbar")) == ([1, 2, 3], [9, 9, 9])
    with pytest.warns(se.SeleffWarning, match="'sample' is blank from line 3"):
        found = read(
            "sample,bin,passed,total\nttbar,a,1,9\n,b,2,9\nW,a,4,5\n", selection="sample == ttbar"
        )
    assert counts(found) == ([1, 2], [9, 9])
    with pytest.raises(se.InputError, match="line 3: passed is merged"):
        se.read(book(rows, ["A2:A4", "C2:C3", "D2:D4"]))


def test_merged_samples_above_their_yields_and_errors(book):
    rows = [["Cut", "ttbar", None, "W", None], [None, "yield", "error", "yield", "error"]]
    rows += [["all", 1000.5, 12.0, 500.5, 9.0], ["tight", 400.5, 8.0, 100.5, 4.0]]
    found = se.read(book(rows, ["A1:A2", "B1:C1", "D1:E1"]))
    assert found.axes[0].labels == ("ttbar", "W")
    assert_allclose(found.sumw2, [[144, 81], [64, 16]])


@pytest.mark.parametrize(
    "text",
    [
        HEAD + "GeV,GeV,,\n" + BODY,
        HEAD + "[GeV],[GeV],events,events\n" + BODY,
        (HEAD + "(GeV) (GeV) - -\n" + BODY).replace(",", " "),
        HEAD + "GeV,GeV,,\n" + BODY + "\nStatistical errors only\n",
        HEAD + "GeV,GeV,,\n" + BODY + "\nLuminosity: 139 fb-1, 13 TeV\nPreliminary\n",
        (HEAD + "GeV GeV - -\n" + BODY).replace(",", " ") + "\nData of 2018 only\n",
        HEAD + "GeV,GeV,,\n" + BODY + "Source: our run of May, 2018\n* preliminary,,,\n",
    ],
)
def test_units_and_notes(read, text):
    found = read(text)
    assert (counts(found), found.axes[0].title) == (([3, 8], [10, 10]), "pt [GeV]")


def test_what_may_be_a_row_is_not_passed_over_in_silence(read):
    with pytest.warns(se.SeleffWarning, match="line 4, 'two b jets', is taken as a note"):
        read("cut,events\nall,10\none jet,5\ntwo b jets,\n")
    for text in (HEAD + BODY + "50,70\n", HEAD + "GeV,GeV,[10^3],[10^3]\n" + BODY):
        with pytest.raises(se.InputError, match=r"line 4|'passed' is in '10\^3'"):
            read(text)
    assert counts(read("eff,total\n%,events\n1.5,200\n")) == ([3], [200])


@pytest.mark.parametrize("name", ["S/B", "S/sqrt(B)", "Data/MC", "ttH/Z", "Significance"])
def test_a_derived_column_is_no_sample(read, name):
    found = read(f"cut,ttH,Z,Z/gamma,{name}\nall,10,100,7,0.1\ntight,5,0,2,#DIV/0!\n")
    assert found.axes[0].labels == ("ttH", "Z", "Z/gamma")


@pytest.mark.parametrize("sign", [" ± ", "+/-", " +- ", r" $\pm$ "])
@pytest.mark.parametrize("delimiter", [",", " "])
def test_cells_with_their_errors(read, sign, delimiter):
    text = f"cut,ttbar,data\nall,1000.5{sign}12.1,900\ntight,400.5{sign}8.0,300\nlast,0,1\n"
    found = quietly(read, text.replace(",", delimiter))
    assert found.axes[0].labels == ("ttbar", "data")
    assert_allclose(found.sumw2, [[12.1**2, 900], [64, 300], [0, 1]])


@pytest.mark.parametrize("total", [1000, 1e3, "1000"])
def test_one_total_for_all_rows(read, total):
    assert counts(read("mag,found\n20,990\n21,3\n", passed="found", total=total)) == (
        [990, 3],
        [1000] * 2,
    )
    assert counts(read("mag,completeness\n20,0.991\n", total=total)) == ([991], [1000])


@pytest.mark.parametrize("total", [0, -5, 10.5, True])
def test_a_total_that_is_no_count(read, total):
    with pytest.raises(se.InputError, match="total"):
        read("mag,passed\n20,0\n", total=total)


@pytest.mark.parametrize(
    "text",
    [
        "bin,efficiency,error\na,0.8,0.02\n",
        "bin,eff [%],eff_err\na,80,2\n",
        "bin,eff\na,0.8 ± 0.02\n",
        "bin,eff\na,(80 ± 2)%\n",
    ],
)
def test_an_efficiency_with_its_error(read, text):
    # 0.8 * 0.2 / 0.02**2 = 400 events, and the reference prior
    found, expected = read(text).exact(), se.Beta(320.5, 80.5)
    assert_allclose([found.mean(), found.std()], [[expected.mean()], [expected.std()]], rtol=2e-3)


def test_an_error_that_fixes_no_count(read):
    with pytest.warns(se.SeleffWarning, match="line 3: no number of events follows"):
        assert read("bin,eff,err\na,0.8,0.02\nb,1,0\n").empty.tolist() == [False, True]
    with pytest.raises(se.InputError, match="absolute or relative"):
        read("bin,eff,err [%]\na,0.8,2\n")
    with pytest.raises(se.InputError, match="need a column of totals, or one of their"):
        read("bin,eff\na,0.8\n")


@given(
    st.lists(st.tuples(st.integers(0, 50), st.integers(1, 50)), min_size=1, max_size=6),
    st.sampled_from([",", " ", "\t", ";"]),
    st.sampled_from(["", "# a comment 1 2\n", "k{0}n\n"]),
)
def test_columns_by_number(tmp_path_factory, rows, delimiter, above):
    lines = "".join(f"{k}{delimiter}{k + more}\n" for k, more in rows)
    (path := tmp_path_factory.getbasetemp() / "bare.txt").write_text(
        above.format(delimiter) + lines
    )
    assert counts(se.read(path, passed=0, total=1)) == ([k for k, _ in rows], list(map(sum, rows)))


def test_events_and_cutflows_without_a_header(read):
    found = read("30.5 1\n45.0 0\n12.0 1\n", passed=1, x=0, bins=[0, 99], selection="`0` > 20")
    assert counts(found) == ([1], [2])
    assert read("all,10\ntight,4\n", steps=0, counts=1).steps == ("all", "tight")
    assert read("cut,1,0\nall,10,7\ntight,4,2\n", counts="1").counts.tolist() == [10, 4]
    with pytest.raises(se.InputError, match="counted from 0"):
        read("7,1,2\n8,1,2\n", passed=2, total=3)
    with pytest.raises(se.InputError, match="their numbers from 0"):
        read("7,1,2\n8,1,2\n")


@pytest.mark.parametrize(
    "text",
    [
        "sample,pt,fired\nttbar,30,1\nttbar,25,0\nW,40,1\n",
        "sample,pt,fired\nttbar,30.5,True\nW,25.1,False\n",
        "pt,selection,fired\n30,1,1\n25,1,0\n",
    ],
)
def test_events_are_no_cutflow(read, text):
    with pytest.raises(se.InputError, match="say which passed with passed='fired'"):
        read(text)


def test_a_cutflow_that_might_be_events(read):
    with pytest.warns(se.SeleffWarning, match="if the rows are events"):
        read("sample,pt,fired\nttbar,30,1\nW,25,0\n")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("| cut | events |\n|---|--:|\n| all | 10 |\n| tight | 4 |\n", "Markdown"),
        ("\\name = 'x'\n| passed| total|\n|    int|   int|\n       3     10\n", "IPAC"),
        ("tight : pass=80  all=100  -- eff=80.00 % cumulative eff=80.00 %\n", "RDataFrame"),
        ("cut & events \\\\\nall & 10 \\\\\ntwo jets & 4 \\\\\n", "LaTeX"),
        (HEAD + BODY + "MC,,,\n" + HEAD + BODY, "second table begins in line 5"),
        (HEAD + BODY + "\ncut,events\nall,10\n", "second table begins in line 5"),
        ("passed,total,,passed,total\n1,2,,3,4\n", "side by side"),
    ],
)
def test_a_refusal_names_the_layout(read, text, cause):
    with pytest.raises(se.InputError, match=cause):
        read(text)


def test_formulas_without_their_results(book, tmp_path):
    rows = [["passed", "total", "ratio"], [3, 10, "=A2/B2"]]
    assert counts(se.read(book(rows))) == ([3], [10])
    path = book([*rows, ["=A2+1", 10]])
    with pytest.raises(se.InputError, match=r"line 3: passed is '=A2\+1', a formula whose result"):
        se.read(path)
    for stored in (b"4", b"0"):  # as a spreadsheet program saves them, and as XlsxWriter does
        with zipfile.ZipFile(path) as old, zipfile.ZipFile(tmp_path / "new.xlsx", "w") as new:
            for name in old.namelist():
                new.writestr(
                    name, re.sub(rb"<v ?/>|<v></v>", b"<v>%s</v>" % stored, old.read(name))
                )
        if stored == b"4":
            assert counts(se.read(tmp_path / "new.xlsx")) == ([3, 4], [10, 10])
    with pytest.raises(se.InputError, match="a formula whose result"):
        se.read(tmp_path / "new.xlsx")


def test_a_blank_that_means_failure(read):
    text, cut = "m_in,m_out\n20,20.1\n21,\n22,22.2\n23,\n", "abs(m_in - m_out) < 0.5"
    with pytest.warns(se.SeleffWarning, match="isfinite") as said:
        assert counts(read(text, passed=cut)) == (2, 2)
    remedy = str(said[0].message).partition("passed=")[2].strip("'")
    assert remedy == f"isfinite(m_out) && ({cut})"
    assert counts(read(text, passed=remedy)) == (2, 4)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("pt,eff\n20,0.5 ± 2%\n", "may be relative"),
        ("cut,yield\nall,1000.5 ± 1.2%\ntrig,900.5 ± 1.3%\n", "may be relative"),
        ("cut,yield\nall,1.00 ± 0.01e6\ntrig,0.50 ± 0.01e6\n", "exponent"),
        ("pt,eff,error\n20,75%,0.005\n", "one unit"),
        ("pt,eff,error\nGeV,%,[rel. %]\n20,50,2\n", "is relative"),
        ("cut,yield,error\n,events,%\nall,1000.5,3.2\ntrig,900.2,3.1\n", "'error' is in '%'"),
        ("pt,passed,total\n[GeV],[Hz],[kHz]\n20,75,100\n", "is in 'Hz'"),
        ("cut,events\n,(in 000s)\nall,100\ntrig,50\n", "is in 'in 000s'"),
        ("cut,events\na) all,1000\nb) trig,500\nc) met,\n", "line 4: events is missing"),
        ("period,passed,total\nA,,\nB,5,10\n", "line 2: passed is missing"),
    ],
)
def test_what_could_mean_two_things_is_refused(read, text, cause):
    with pytest.raises(se.InputError, match=cause):
        read(text)


def test_passed_in_percent(read):
    for head in ("pt,passed,total\nGeV,%,events\n", "pt,passed [%],total\n"):
        assert counts(read(head + "20,75.0,1000\n")) == ([750], [1000])
    assert read("cut,ttbar,kept\n,events,%\nall,1000,100\ntrig,500,50\n").axes == ()


def test_real_blanks_stay_blank(read):
    text = "flag,run,passed,total\nbad,1,4,10\n,2,5,10\n,3,6,10\n"
    assert counts(read(text, selection="flag != bad")) == ([5, 6], [10, 10])
    with pytest.warns(se.SeleffWarning, match="blank in some rows"):
        read("sample,fired\ntt,1\n,0\nW,0\n", passed="fired", selection="sample == tt")


def test_numbers_and_names_in_one_table(read):
    assert read(HEAD + BODY, passed=2, total=3).axes[0].edges.tolist() == [20, 30, 50]
    with pytest.warns(se.SeleffWarning, match="'total' is not used"):
        read(HEAD + BODY, total=1000)
    assert read("cut,W,Z,W/Z\nall,10,5,15\ntight,4,2,6\n").axes[0].labels == ("W", "Z", "W/Z")


def test_a_sample_that_cannot_be_read_is_named(read):
    with pytest.warns(se.SeleffWarning, match=r"'ttbar' is not used, as '1000\(12\)' is no number"):
        read("cut,ttbar,data\nall,1000(12),900\ntight,400(8),300\n")
