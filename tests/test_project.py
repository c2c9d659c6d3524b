"""The manual, the docstrings' examples and the public names."""

import doctest
import importlib
import re
import runpy

import matplotlib.pyplot as plt
import pytest

import seleff as se

import manual
from support import ROOT, plain_pymc

SOURCE = ROOT / "src/seleff"
RUNNABLE = [p for p in manual.PAGES if any(language != "text" for language, _ in manual.blocks(p))]


@pytest.mark.slow
@pytest.mark.parametrize("page", RUNNABLE, ids=lambda page: page.stem)
def test_the_manuals_code_runs(page):
    with plain_pymc():
        assert manual.run(page) > 0


def test_links_lead_somewhere():
    for page in [*manual.PAGES, ROOT / "models/README.md"]:
        for target in re.findall(r"\]\((?!https:)([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), (page, target)


def test_the_docstrings_examples():
    attempted = 0
    for path in SOURCE.rglob("*.py"):
        if ">>>" in path.read_text(encoding="utf-8"):
            name = ".".join(path.relative_to(SOURCE.parent).with_suffix("").parts)
            result = doctest.testmod(importlib.import_module(name))
            assert not result.failed, name
            attempted += result.attempted
    assert attempted > 20


def test_the_program_that_is_type_checked_also_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    names = runpy.run_path(ROOT / "tests/typing/analysis.py")
    plt.close("all")
    assert 30 < names["least"] < names["median"] < names["most"] < 40


def test_every_public_name_is_documented():
    listed = set(re.findall(r"::: seleff[\w.]*\.(\w+)", (ROOT / "docs/docstrings.md").read_text()))
    assert listed == set(se.__all__) - {"__version__"}
    assert all(getattr(se, name).__doc__ for name in listed)
    inner = {f"{part}.{name}" for part in ("plot", "studies") for name in getattr(se, part).__all__}
    lines = re.findall(r"^\| `([\w.]+)` \| \w", (ROOT / "docs/api.md").read_text(), re.M)
    assert set(lines) == listed - {"plot", "studies"} | inner


def test_the_citation_has_this_version():
    assert f"version: {se.__version__}\n" in (ROOT / "CITATION.cff").read_text()
