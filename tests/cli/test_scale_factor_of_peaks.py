"""`seleff scale-factor` from mass spectra to a correction, against known answers."""

import contextlib
import json
import re
import runpy
from pathlib import Path

import correctionlib
import numpy as np
import pytest
import uproot
from scipy import stats

import seleff as se
from seleff.cli import main
from seleff.core import checkpoints

from support import ROOT, quietly, shared

pytestmark = pytest.mark.slow

TAG = "tag.tightId && tag.pt > 26 && any(delta_r(tag, TrigObj) < 0.1 && TrigObj_id == 13)"
Z = ["data", "mc", "--pairs", "Muon", "--passed", "probe.tightId", "--selection", TAG]
Z += ["--x", "probe.pt", "--bins", "25,40,200", "--x", "abs(probe.eta)", "--bins", "0,1.2,2.4"]
Z += ["--window", "60", "120", "--weights", "genWeight", "--name", "tight", "--out", "out"]
EDGES = np.linspace(60, 120, 61)


def variations(path, name, *places):
    correction = correctionlib.CorrectionSet.from_file(path)[name]
    grid = np.meshgrid(*places, indexing="ij")
    return [correction.evaluate(*grid, key) for key in ("nominal", "down", "up")]


def pulls(nominal, down, up, truth):
    return (nominal - truth) / np.where(nominal > truth, nominal - down, up - nominal)


def test_toy_nanoaod_gives_its_scale_factors_and_one_bin_is_fitted_again(tmp_path, capsys):
    with contextlib.chdir(tmp_path):
        runpy.run_path(ROOT / "models/z_files.py", run_name="__main__")
        assert main(["scale-factor", *Z]) == 0
        places = "out/tight.json", "tight", [30.0, 50], [-0.5, 2]
        first, in_data = variations(*places), variations(places[0], "tight_data", *places[2:])[0]
        found = pulls(*first, [0.92 / 0.95, 0.88 / 0.95])
        assert stats.chi2(4).sf(np.sum(found**2)) > 0.001
        assert np.all(first[2] - first[1] < 0.02)
        correction = correctionlib.CorrectionSet.from_file("out/tight.json")["tight"]
        assert 0 < correction.evaluate(30.0, 0.5, "shape_up") - first[0][0, 0] < 0.01
        assert "the median" in correction.description
        page = Path("out/index.html").read_text("utf-8")
        assert {*re.findall(r'href="#(.*?)"', page)} <= {*re.findall(r'id="(.*?)"', page)}
        assert page.count('alt="spectra plot"') == 4

        # As the file's own comment says; the narrower window has to reach the simulation too.
        text = Path("out/tight.toml").read_text("utf-8")
        text = re.sub(r"# (?=\[\[data|bins =|background =)", "", text) + "window = [70, 110]\n"
        Path("out/tight.toml").write_text(text, "utf-8")
        capsys.readouterr()
        assert main(["scale-factor", "out/tight.toml"]) == 0
        printed = capsys.readouterr().out
        assert "Fitted 1 of 4 bins" in printed
        assert "different mass windows" not in printed
        assert se.load("out/tight.data.nc").scenario.overrides[0]["background"] == "bernstein"
        again = variations(places[0], "tight_data", *places[2:])[0]
        assert (again == in_data).tolist() == [[False, True], [True, True]]
        assert np.allclose(variations(*places)[0].flat[1:], first[0].flat[1:], atol=5e-4)


def test_the_j_psi_files_give_a_correction_with_the_edges_that_are_named(tmp_path):
    files = [str(shared(f"data/jpsi2018_{n}_LooseID_abseta_pt.root")) for n in ("data", "mc")]
    axes = ["--x", "abseta", "--bins", "5:0:5", "--x", "pt", "--bins", "5:0:5"]
    own = ["--window", "2.9", "3.3", "--keep-shapes", "--out", str(tmp_path)]
    assert main(["scale-factor", *files, *axes, *own]) == 0
    path, centres = str(tmp_path / "scale_factor.json"), [np.arange(5) + 0.5] * 2
    data, mc = (variations(path, f"scale_factor_{n}", *centres) for n in ("data", "mc"))

    def counted(file, side):
        with uproot.open(file) as held:
            name = "NUM_LooseID_DEN_TrackerMuons_abseta_{}_pt_{}_" + side
            each = [held[name.format(i + 1, j + 1)].to_hist() for i, j in np.ndindex(5, 5)]
        return np.reshape([one[2.9j + 1e-6j : 3.3j + 1e-6j].values().sum() for one in each], (5, 5))

    plain = [(k := counted(f, "Pass")) / (k + counted(f, "Fail")) for f in files]
    assert np.allclose(mc[0], plain[1], atol=2e-3)
    # Background can only have lowered the plain ratio. A loose muon is simulated within a percent.
    assert np.all((data[2] > plain[0] - 0.005) | (plain[0] == 1))
    assert np.abs(pulls(*variations(path, "scale_factor", *centres), 1)).max() < 3


def write_spectra(path, widths, efficiency, probes, fakes=0.0, bump=()):
    """A Gaussian peak for each width, as _Pass and _Fail histograms."""
    rng = np.random.default_rng(probes)
    with uproot.recreate(path) as file:
        for i, width in enumerate(widths):
            peak = probes * np.diff(stats.norm(91, width).cdf(EDGES))
            extra = probes * 0.05 * np.diff(stats.norm(108, 0.7).cdf(EDGES)) * (i in bump)
            means = efficiency * peak, (1 - efficiency) * peak + fakes * probes / 60 + extra
            for side, mean in zip(("Pass", "Fail"), means, strict=True):
                name = f"bin{i:02}_pt_{20 + 10 * i}p00To{30 + 10 * i}p00_{side}"
                file[name] = rng.poisson(mean).astype(float), EDGES


def test_ctrl_c_loses_no_bin_and_a_failed_one_sets_the_status(tmp_path, monkeypatch, capsys):
    """The second bin's simulation is too broad for templates, and nothing describes the third."""
    monkeypatch.chdir(tmp_path)
    write_spectra("d.root", [3, 2, 3], 0.8, 4000, 0.1, bump=[2])
    write_spectra("m.root", [2.7, 3.5, 2.7], 0.9, 50_000)
    words, write = (
        ["scale-factor", "d.root", "m.root", "--keep-shapes", "--out", "o"],
        checkpoints.write,
    )

    def interrupted(*arguments):
        write(*arguments)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(checkpoints, "write", interrupted)
        assert main(words) == 130
    assert (kept := len([*Path("o/scale_factor.bins").glob("bin_*")]))
    assert main(words) == 1
    assert f"Fitted {3 - kept} of 3 bins" in capsys.readouterr().out
    table = quietly(se.load("o/scale_factor.nc").summary)
    has_formula = ["templates do not describe" in text for text in table["caution"]]
    assert has_formula == [False, True, False]
    assert np.all(np.abs(table["mean"] - 0.8 / 0.9)[:2] < 3.3 * table["std"][:2])
    page = Path("o/index.html").read_text("utf-8")
    assert re.findall(r'href="#(bin-\d)"', page) == ["bin-2", "bin-1"]
    described = json.loads(Path("o/scale_factor.json").read_text())["corrections"][0]
    assert "Problem: pt [40, 50)".lower() in described["description"].lower()


def test_a_smoothed_map_and_simulation_that_has_background(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write_spectra("d.root", [3] * 6, 0.8, 300, 0.1)
    write_spectra("m.root", [2.7] * 6, 0.9, 20_000)
    words = ["scale-factor", "d.root", "m.root", "--keep-shapes", "--json", "--out", "o"]
    errors = []
    for more in ([], ["--smooth"]):
        assert main([*words, *more]) == 0
        rows = json.loads(capsys.readouterr().out)["results"][0]["bins"]
        assert all(abs(row["mean"] - 0.8 / 0.9) < 3.3 * row["std"] for row in rows)
        errors.append(np.mean([row["std"] for row in rows]))
    assert errors[1] < errors[0]
    assert "seem to include background" not in Path("o/index.html").read_text("utf-8")
    write_spectra("d.root", [3], 0.8, 300, 0.1)
    write_spectra("m.root", [2.7], 0.9, 20_000, 0.02)
    main(words)
    assert "seem to include background" in capsys.readouterr().out
