import itertools
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose

import seleff as se

from support import quietly, shared

CLEAN = "pt_low,pt_high,passed,total\n0.5,20,3,10\n20,40,1234,4769580\n"


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **options):
        (tmp_path / "table.csv").write_bytes(text.encode(encoding))
        return se.read(tmp_path / "table.csv", **options)

    return read


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN, "utf-8-sig"),
        (CLEAN.replace(",", "\t"), "utf-16"),
        (CLEAN, "utf-16-be"),
        ("Efficacité du déclencheur\n" + CLEAN, "cp1252"),
        (CLEAN.replace("\n", "\r"), "utf-8"),
        ("sep=;\n" + CLEAN.replace(",", ";").replace(".", ","), "utf-8"),
        (CLEAN.replace(",", ";").replace(".", ",").replace("1234", "1.234"), "utf-8"),
        (CLEAN.replace("4769580", "4.76958e+06"), "utf-8"),
        (CLEAN.replace("4769580", '"4,769,580"').replace("1234", '"1,234"'), "utf-8"),
        (CLEAN.replace("4769580", "4\u00a0769\u00a0580"), "utf-8"),
        (CLEAN.replace("passed,total", ' K , "Den"'), "utf-8"),
        (CLEAN.replace("passed,total", "N Pass,N_TOTAL"), "utf-8"),
        ("# " + CLEAN.replace(",", "   "), "utf-8"),
        (
            "Passed, total and more\n\n,,,\n" + CLEAN.replace("\n", "\n# it's \"a note\n,,,\n"),
            "utf-8",
        ),
        (CLEAN.replace("\n", ",\n"), "utf-8"),
        ("pt_low,pt_high,pass,failed\n20,40,1234,4768346\n0.5,20,3,7\n", "utf-8"),
    ],
)
def test_tables_as_people_save_them(read, text, encoding):
    scenario = read(text, encoding)
    assert (scenario.passed.tolist(), scenario.total.tolist()) == ([3, 1234], [10, 4769580])
    assert scenario.axes == (se.Axis("pt", [0.5, 20, 40]),)


@pytest.mark.parametrize("text", ['k,n\n3,"1,234"\n', "k;n\n3;1.234\n", "k\tn\n3\t1.000\n"])
def test_ambiguous_numbers_are_not_guessed(read, text):
    with pytest.raises(se.InputError, match=r"line 2: n is '1.\d+', which is ambiguous"):
        read(text)
    assert read(text, decimal="." if "," in text else ",").total[0] in (1234, 1000)


def test_labels_and_grids(read):
    text = 'region,k,n\n"#jets > 2",1,2\n# old,1,2\n//older,1,2\n%oldest,1,2\nendcap,3,4\n'
    assert read(text).axes[0].labels == ("#jets > 2", "endcap")
    grid = read("x_lo,x_hi,y_lo,y_hi,k,n\n0,1,0,1,1,2\n0,1,1,2,3,4\n2,3,0,1,5,6\n")
    assert read(",pt,eta,k,n\n0,10,1,1,2\n1,10,2,1,2\n2,20,1,1,2\n").bin_shape == (2, 2)
    assert grid.total.tolist() == [[2, 4], [0, 0], [6, 0]]
    with pytest.warns(se.SeleffWarning, match="line 4 is the sum"):
        assert read("region,k,n\na,1,2\nb,3,4\nTotal,4,6\n").total.tolist() == [2, 4]
    with pytest.warns(se.SeleffWarning, match="not UTF-8"):
        assert read("region,k,n\nrégion,1,2\n", "cp1252").axes[0].labels == ("région",)


def test_sums_of_weights(read):
    header = "passed,total,passed_sumw2,total_sumw2\n"
    assert read(header + "20,20,40,40\n").exact() == se.Beta([10.5], [0.5])
    assert_allclose(read(header + "12.3,30.5,20.1,41\n").passed_sumw2, 20.1)
    assert_allclose(read("k,n,k_w2,n_w2\n300,1000,3100.5,9700.5\n").passed_sumw2, 3100.5)


def test_events(read):
    text = "pt;eta;tight;weight\n25,5;0,1;TRUE;2\n35;-3;false;2\n45;1;false;2\n;1;true;2\n"
    scenario = quietly(
        read, text, passed="tight", x="pt", bins=[20, 40, 60], selection="abs(eta) < 2.4"
    )
    assert (scenario.passed.tolist(), scenario.total.tolist()) == ([1, 0], [1, 1])
    assert scenario.dropped == {"nan": 1}
    assert "column 'weight'" in scenario.origin
    assert quietly(read, text, passed="(pt > 30) & !tight").passed == 2


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("passed,generated\n1,300\n0,200\n", {}, "each row is taken as one event"),
        ("ok,evt_weight\n1,3\n", {"passed": "ok"}, "'evt_weight' is not used"),
        ("probe,tag\n" + "0,1\n" * 30, {"passed": "probe", "total": "tag"}, "selection="),
        ("ok,weight,pu_weight\n1,3,2\n", {"passed": "ok"}, "'pu_weight' is not used"),
        ("passed,n\n" + "0,3\n1,2\n" * 15, {}, "passed='passed == 1'"),
        ("group,x\nttbar,1\n", {"passed": "group == ttbr"}, "'ttbr', which it never holds"),
        ("cut,events\nall,100\n#old,90\ntrigger,80\n", {}, "line 3 is read as a row"),
        ("run,k,n\nA,1,2\nB,1,2\nA,1,2\n", {}, "labels in 'run' repeat"),
        ("k,k_err,n,n_err\n300,55,1000,98\n", {}, "'k_err' says it is a sum of weights"),
        ("k,n,var_n\n300,1000,9700\n", {}, "'var_n' says it is a sum of weights"),
        ("k,n,cross section\n3,10,0.7\n", {}, "seleff.Mixture"),
    ],
)
def test_likely_misreads_draw_a_warning(read, text, options, message):
    with pytest.warns(se.SeleffWarning, match=message):
        read(text, **options)


def test_an_exported_sum_of_weights_is_not_read_back_as_counts(tmp_path):
    weighted = se.from_events([1, 0] * 50, weights=[10, 20, 300, 400] * 25)
    se.to_csv(weighted, tmp_path / "t.csv")
    assert_allclose(se.read(tmp_path / "t.csv").exact().std(), weighted.exact().std())


def test_poisson_errors_and_an_efficiencys_own_draw_no_warning(read):
    assert read("k,k_err,n,eff,eff_err\n300,14.5,1000,0.3,0.014\n0,1.84,4,0,0.2\n").total[0] == 1000
    assert read("weight_low,weight_high,k,n\n0,1,1,2\n").axes[0].name == "weight"
    assert read("k,n\n" + "0,1000\n1,900\n" * 15).passed.sum() == 15


def test_an_exported_mixture_is_not_read_back_in_silence(tmp_path):
    se.to_csv(se.Mixture([18, 3], [26, 10], event_weights=[1, 10]), tmp_path / "t.csv")
    with pytest.warns(se.SeleffWarning, match="summary of another scenario"):
        se.read(tmp_path / "t.csv")


@pytest.mark.parametrize(
    ("cut", "holds"),
    [
        ("a | b & x > 0", lambda a, b, x: a or (b and x > 0)),
        ("(a || b) && x > 0", lambda a, b, x: (a or b) and x > 0),
        ("(a or x < 0) and (b or x > 1)", lambda a, b, x: (a or x < 0) and (b or x > 1)),
        ("!(a | (x > 0))", lambda a, b, x: not (a or x > 0)),
        ("not (a & b) | fabs(x) >= 2", lambda a, b, x: not (a and b) or abs(x) >= 2),
        ("-1 <= x < 2 & !b", lambda a, b, x: -1 <= x < 2 and not b),
        ("a == True AND b == false OR x > 1", lambda a, b, x: (a and not b) or x > 1),
    ],
)
def test_conditions_mean_what_they_do_in_python(read, cut, holds):
    events = list(itertools.product((0, 1), (0, 1), range(-2, 3)))
    text = "i,a,b,x\n" + "".join(f"{i},{a},{b},{x}\n" for i, (a, b, x) in enumerate(events))
    found = read(text, passed=cut, x="i", bins=range(len(events) + 1))
    assert found.passed.tolist() == [holds(*event) for event in events]


def test_memory_does_not_grow_with_the_events(tmp_path):
    peaks = []
    for rows in (1_500_000, 4_500_000):
        (path := tmp_path / "events.csv").write_text("x,passed\n" + "0.5,1\n1.5,0\n" * (rows // 2))
        tracemalloc.start()
        assert se.read(path, x="x", bins=[0, 1, 2]).total.sum() == rows
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.3 * peaks[0]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("", {}, "is empty"),
        ("1,2\n3,4\n", {}, "no header"),
        ("passed,total\n", {}, "no rows"),
        ("a,b\n1,2\n", {}, "The columns are: a, b"),
        ("passed,totl\n3,10\n", {}, "no column holds the total.*totl"),
        (CLEAN, {"passed": "pased"}, "did you mean 'passed'.* pt_low, pt_high"),
        ("k,num,n\n1,1,2\n", {}, "could each be passed"),
        ("k,n\n1,2\n1\n", {}, "line 3 has 1 cells"),
        ("k,n\n1,2\n1,2,3\n", {}, "line 3 has 3 cells"),
        ("k,n\n1,\n", {}, "line 2: n is missing"),
        ("k,n\n1,2\n\nx,2\n", {}, "line 4: k is 'x'"),
        ("k,n\n3,2\n", {}, r"line 2: passed \(3\) is above"),
        ("k,n\n1.5,2\n", {}, "line 2.*squares"),
        ("sumw_pass,sumw_total\n2,4\n", {}, "no counts"),
        ("k,n,fail\n1,3,1\n", {}, "add up to 2"),
        ("lo,hi,k,n\n0,2,1,2\n1,3,1,2\n", {}, "overlaps"),
        ("lo,hi,k,n\n0,2,1,2\n0,2,1,2\n", {}, "lines 2 and 3 are the same bin"),
        (CLEAN, {"flow": True}, "'flow' does not apply"),
        ("x,ok\n1,1\n", {"passed": "__import__('os') | 1"}, "cannot read"),
        ("pt,passed,total\n10,1,300\n", {"x": "pt", "bins": [0, 20]}, "'bins' does not apply"),
        ("a,b\n1,1\n", {"passed": "(a | b"}, "cannot read"),
        ("a,b\n1,1\n", {"passed": "|a| < 2"}, r"cannot read '\|a"),
        ("a,b\n1,1\n", {"passed": "(" * 2000 + "a" + ")" * 2000}, "cannot read"),
        ("weight,z\n-1.5,2.5\n1.5,3.5\n1.5,2.5\n", {}, "The columns are: weight, z"),
        ("cut,events\nall,5\ntight,7\n", {}, "step 'tight' rises"),
    ],
)
def test_refusals(read, text, options, message):
    with pytest.raises(se.InputError, match=f"table.csv: .*{message}"):
        read(text, **options)


def test_a_model_file_points_at_a_table_beside_it(tmp_path):
    (tmp_path / "sub").mkdir()
    (tmp_path / "sub/t.csv").write_text(CLEAN)
    (path := tmp_path / "sub/m.toml").write_text(
        'source = { path = "t.csv", selection = "pt_low < 5" }\nprior = "uniform"'
    )
    assert se.read(path).exact() == se.Beta([4], [8])
    path.write_text('source = { path = "t.csv", selecton = "x" }')
    with pytest.raises(se.InputError, match="did you mean 'selection'"):
        se.read(path)


def test_the_fxfx_events():
    scenario = se.read(shared("data/fxfx_z_events.csv"), passed="pt_above_30")
    assert (scenario.passed.tolist(), scenario.total.tolist()) == ([1151, 295], [8148, 1852])


def test_the_atlas_cutflow():
    cutflow = se.read(shared("data/atlas_ttbar_cutflow.csv"))
    assert cutflow.counts.shape == (7, 8)
    assert cutflow["data"].exact() == se.Binomial(36945, 6242521).exact()
    assert_allclose(cutflow.exact().mean()[1], 35431.556 / 642595.752, rtol=1e-4)
    assert np.all(cutflow.sample(seed=1).check().ok)
