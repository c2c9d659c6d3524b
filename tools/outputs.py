"""Write down all that seleff says of the catalogue: `python tools/outputs.py FOLDER`.

Run it before and after a change that should leave the output alone, and compare the two folders
with `diff -r`. It covers `print`, notebooks, the terminal, the page, tables, JSON and the exports.
"""

import contextlib
import io
import re
import shutil
import sys
import warnings
from pathlib import Path

import uproot

import seleff as se
from seleff.cli import main

ROOT = Path(__file__).resolve().parent.parent
EXPORTS = {
    "table.md": se.to_table,
    "table.tex": se.to_table,
    "table.csv": se.to_table,
    "summary.csv": se.to_csv,
    "summary.json": se.to_json,
    "correction.json": se.to_correctionlib,
    "graphs.root": se.to_root,
}
COMMANDS = {
    "models": "run models --out page",
    "json": "run models --json",
    "exact": "run models --method exact",
    "table": "run models/electron_trigger.csv --compare",
    "turn-on": "run models/electron_trigger.csv --turn-on erf",
    "frequentist": "run models/electron_trigger.csv --interval clopper-pearson --method exact",
    "failing": "run models/mixture.toml models/tag_and_probe.toml --draws 30 --out failing",
    "interval": "interval 3 10",
}


@contextlib.contextmanager
def recording(path):
    """What is printed, warned of or refused goes into `path`."""
    said = io.StringIO()
    with (
        contextlib.redirect_stdout(said),
        contextlib.redirect_stderr(said),
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.simplefilter("always", se.SeleffWarning)
        try:
            yield
        except (se.InputError, se.NoExactAnswerError) as error:
            print(f"refused: {error}")
    ours = [f"warning: {w.message}\n" for w in caught if w.category is se.SeleffWarning]
    if text := said.getvalue() + "".join(ours):
        path.write_text(text)


def one_tag_a_line(page):
    page = re.sub(r"base64,[^'\"]*", "", page or "").replace('"', "'")
    return "\n".join(filter(None, map(str.strip, page.replace("<", "\n<").splitlines())))


def record_result(result, folder):
    folder.mkdir(parents=True)
    with recording(folder / "shown.txt"):
        print(result, one_tag_a_line(result._repr_html_()), sep="\n")
        if isinstance(result, se.Fit):
            print(result.check(), one_tag_a_line(result.check()._repr_html_()), sep="\n")
    for name, export in EXPORTS.items():
        with recording(folder / f"{name}.txt"):
            export(result, folder / name)
    if (path := folder / "graphs.root").exists():
        with uproot.open(path) as file, recording(folder / "graphs.txt"):
            for key, held in file.items():
                print(key, held if isinstance(held, str) else held.values())
        path.unlink()


def record(folder):
    folder.mkdir(parents=True)
    with contextlib.chdir(folder):
        shutil.copytree(ROOT / "models", "models")
        for path in sorted(Path("models").glob("*.toml")):
            with recording(Path(f"{path.stem}.txt")):
                scenario = se.read(path)
            record_result(scenario, Path(path.stem, "scenario"))
            record_result(scenario.sample(seed=0), Path(path.stem, "fit"))
        for name, command in COMMANDS.items():
            with recording(Path(f"command-{name}.txt")):
                print("exit status", main(command.split()))
    for page in folder.glob("*/index.html"):
        page.with_suffix(".txt").write_text(one_tag_a_line(page.read_text()))
    for ending in ("nc", "pdf"):  # these hold the date
        for path in folder.glob(f"*/*.{ending}"):
            path.write_bytes(b"")


if __name__ == "__main__":
    record(Path(sys.argv[1]).absolute())
