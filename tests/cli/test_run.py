import json
import re
import runpy
import subprocess
import sys

import pytest

import seleff as se
from seleff.cli import main

from support import ROOT, plain_pymc

SINGLE = str(ROOT / "models/single_selection.toml")


def strict(text):
    return json.loads(text, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


@pytest.mark.slow
def test_the_whole_catalogue_passes(capfd):
    assert main(["run", str(ROOT / "models"), "--json"]) == 0
    out, err = capfd.readouterr()
    results = {result["name"]: result for result in strict(out)["results"]}
    assert set(results) == {path.stem for path in (ROOT / "models").glob("*.toml")}
    assert results["mcnlo_many_events"]["bins"][0]["approximation"] == "good"
    assert results["mcnlo_few_events"]["bins"][0]["approximation"] == "poor"
    assert err == ""
    listing = (ROOT / "models/README.md").read_text()
    assert [name for name in results if f"{name}.toml" not in listing] == []


def test_table(capfd):
    assert main(["run", SINGLE, "--level", "0.95", "--seed", "3"]) == 0
    out = capfd.readouterr().out
    # Beta(3.5, 7.5): SciPy's median is 0.307, and its 95% interval [0.093, 0.606]
    assert out.splitlines()[2].split() == ["3", "10", "0.31", "+0.30", "-0.21"]
    assert out.count("[0.093, 0.606]") >= 2
    assert all(word in out for word in ("R-hat", "ESS", "match", "good", "95% central"))


def test_the_papers_beta_is_printed(capfd):
    assert main(["run", str(ROOT / "models/mixture.toml")]) == 0
    assert "Beta(25.44, 18.80)" in capfd.readouterr().out


def test_a_missing_optional_dependency_is_named(tmp_path):
    (tmp_path / "a.root").write_bytes(b"root\0\0\0\0")
    code = "import sys; sys.modules['uproot'] = None; from seleff.cli import main; sys.exit(main())"
    command = [sys.executable, "-c", code, "run", tmp_path / "a.root"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 2
    assert "pip install uproot" in done.stderr


def test_a_narrow_terminal_loses_nothing(capfd, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "80")
    assert main(["run", SINGLE]) == 0
    lines = re.sub(r"\x1b\[[0-9;]*m", "", capfd.readouterr().out).splitlines()
    assert max(map(len, lines)) <= 80
    assert any(line.count("[0.180, 0.458]") >= 2 for line in lines)


def test_a_failed_check_exits_1(capfd):
    assert main(["run", SINGLE, "--draws", "20"]) == 1
    assert "FAILED" in capfd.readouterr().out


def test_one_bad_file_loses_no_other_result(tmp_path, capfd):
    (tmp_path / "bad.toml").write_text('scenario = "Binomial"\npassed = 11\ntotal = 10')
    assert main(["run", str(tmp_path), SINGLE, "absent.toml", "--json"]) == 2
    out, err = capfd.readouterr()
    assert [result["ok"] for result in strict(out)["results"]] == [False, True, False]
    assert "bad.toml: passed (11) is above total (10)" in err
    assert "absent.toml: No such file" in err


@pytest.mark.parametrize(
    ("option", "message"),
    [("--level=95", "0.95"), ("--draws=0", "draws"), ("--seed=-1", "seed")],
)
def test_bad_options_exit_2(option, message, capfd):
    assert main(["run", SINGLE, option]) == 2
    assert message in capfd.readouterr().err


def test_markup_and_escapes_in_labels_stay_text(tmp_path, capfd):
    (tmp_path / "[bold]x.toml").write_text(
        'scenario = "Binomial"\npassed = [0, 3, 10]\ntotal = 10\n'
        'axes = { name = "[/red]", labels = ["\\u001b[2J", ":smile:", "c"] }'
    )
    assert main(["run", str(tmp_path)]) == 0
    out = capfd.readouterr().out
    assert all(text in out for text in ("[bold]x", "[/red]", "?[2J", ":smile:"))


def test_version_and_help_load_no_numpy():
    code = (
        "import sys; from seleff.cli import main\n"
        "for flag in ('--version', '--help'):\n"
        "    try: main([flag])\n"
        "    except SystemExit as stop: assert stop.code == 0\n"
        "assert 'numpy' not in sys.modules"
    )
    out = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert out.stdout.startswith(f"seleff {se.__version__}\nusage:")


@pytest.mark.slow
def test_the_cross_section_script(capsys):
    with plain_pymc(interpreted=False):
        runpy.run_path(str(ROOT / "models/cross_section.py"), run_name="__main__")
    # 152 events / 36 fb^-1 over an efficiency of 0.68 +- 0.11
    assert float(capsys.readouterr().out.split()[2]) == pytest.approx(152 / 36 / 0.68, rel=0.04)
