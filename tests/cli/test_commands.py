"""`seleff run` on data files and with --out, and the other commands."""

import json
from html.parser import HTMLParser

import pandas as pd
import pytest

import seleff as se
from seleff.cli import main

from support import ROOT, quietly

SINGLE = str(ROOT / "models/single_selection.toml")


def test_events_with_a_chosen_interval(tmp_path, capfd):
    (path := tmp_path / "events.csv").write_text(
        "pt,ok\n" + "-5,1\n" * 10 + "5,0\n" * 10 + "15,1\n"
    )
    options = ["--passed", "ok", "--x", "pt", "--bins", "-10,0,10,20", "--level", "0.95"]
    assert main(["run", str(path), *options, "--interval", "clopper-pearson"]) == 0
    out = capfd.readouterr().out
    assert "1.00 +0.00 -0.31" in out  # 10 of 10: 0.025^(1/10) = 0.692
    assert "chose Binomial" in out
    assert main(["run", str(ROOT / "models/mixture.toml"), "--interval", "wilson"]) == 2


def test_out_writes_a_self_contained_page(tmp_path):
    (path := tmp_path / "a.toml").write_text(
        'title = "<script>x</script>"\nscenario = "Binomial"\n'
        "passed = [0, 3, 0]\ntotal = [9, 9, 0]\n"
        'axes = { name = "<i>", labels = ["<b>", "a/$b", "c"] }'
    )
    assert main(["run", str(path), str(path), "absent.toml", "--out", str(tmp_path / "out")]) == 2
    tags = []
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.append((tag, dict(attributes)))
    parser.feed((tmp_path / "out/index.html").read_text())
    assert not {"script", "i", "b", "link"} & {tag for tag, _ in tags}
    images = [attributes for tag, attributes in tags if tag == "img"]
    assert all(image["src"].startswith("data:image/png") for image in images)
    assert [image["alt"].split()[0] for image in images] == [
        "efficiency",
        "posterior",
        "trace",
        "rank",
    ] * 2
    assert se.load(tmp_path / "out/a_2.nc").check().ok
    assert pd.read_csv(tmp_path / "out/a.summary.csv").total.tolist() == [9, 9, 0]


@pytest.mark.slow
@pytest.mark.parametrize(
    "arguments",
    [
        [
            "validity",
            "Weighted",
            "--events",
            "10",
            "30",
            "--efficiency",
            "prior",
            "--replicates",
            "20",
        ],
        ["validity", "intrinsic", "--events", "10", "30"],
        [
            "coverage",
            "SignedWeights",
            "--events",
            "30",
            "--efficiency",
            "0.5",
            "--replicates",
            "20",
        ],
        ["sensitivity", SINGLE, "--priors", "uniform", "2,3"],
        ["calibration", SINGLE, "--replicates", "30"],
    ],
    ids=lambda arguments: arguments[0],
)
def test_each_study_has_a_table_and_a_plot(arguments, tmp_path, capfd):
    assert main([*arguments, "--json", "--out", str(tmp_path)]) == 0
    record = json.loads(capfd.readouterr().out)
    assert len(pd.read_csv(tmp_path / f"{record['kind']}.csv")) == len(record["table"]) > 0
    assert (tmp_path / f"{record['kind']}.png").read_bytes().startswith(b"\x89PNG")


def test_a_bad_study_exits_2(capfd):
    assert main(["validity", "Trigger", "--events", "many"]) == 2
    assert "events must be a number" in capfd.readouterr().err


@pytest.mark.slow
def test_paper(tmp_path):
    assert main(["paper", "--out", str(tmp_path)]) == 0
    assert len(list(tmp_path.glob("figure_*.png"))) == 4
    table = pd.read_csv(tmp_path / "table_1.csv").round(3)
    assert table.exact.tolist()[1:] == [0.124, 0.218, 0.314, 0.408, 0.5]
    assert table.approx1.tolist() == [0.028, 0.122, 0.216, 0.311, 0.405, 0.5]


def test_models_never_overwrites_an_edit(tmp_path):
    assert main(["models", str(tmp_path)]) == main(["models", str(tmp_path)]) == 0
    assert quietly(se.read, tmp_path / "turn_on.toml").shape == "erf"
    (tmp_path / "mixture.toml").write_text("mine")
    assert main(["models", str(tmp_path)]) == 2
    assert (tmp_path / "mixture.toml").read_text() == "mine"
