"""Running the code blocks of a page of the manual, as a reader would."""

import contextlib
import re
import runpy
import shlex
import shutil
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt

import seleff as se
from seleff.cli import main

from support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page):
    return re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def run(page, after_python=lambda: None, models=ROOT / "models"):
    """Run the page in an empty folder that has the catalogue. Returns the blocks that ran."""
    plt.switch_backend("agg")
    names, count = {"__name__": "page"}, 0
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder), plt.rc_context():
        shutil.copytree(models, "models")
        for language, text in blocks(page):
            if language == "python":
                exec(compile(text, str(page), "exec"), names)
                after_python()
            elif language == "toml":
                Path("block.toml").write_text(text, encoding="utf-8")
                se.read("block.toml").exact()
            elif language == "sh" and not text.startswith("python3 -m venv"):  # .ci/run has those
                for command, *arguments in map(shlex.split, text.replace("\\\n", "").splitlines()):
                    if command == "python":
                        runpy.run_path(*arguments, run_name="__main__")
                    else:
                        assert (command, main(arguments)) == ("seleff", 0)
            else:
                # A "py" block is a copy of the library's source, which a test keeps equal to it.
                assert language in ("py", "text", "sh"), f"nothing runs a {language!r} block"
                continue
            count += 1
    plt.close("all")
    return count
