"""The manual, the docstrings' examples, the public names and the layering."""

import ast
import doctest
import importlib
import re

import pytest

import seleff as se

import manual
from support import ROOT, plain_pymc

SOURCE = ROOT / "src/seleff"
LAYERS = [
    "distributions",
    "intervals",
    "inference",
    "scenarios",
    "studies",
    "read",
    "write",
    "plot",
    "cli",
]
RUNNABLE = [p for p in manual.PAGES if any(language != "text" for language, _ in manual.blocks(p))]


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


def test_every_public_name_is_documented():
    listed = set(re.findall(r"::: seleff[\w.]*\.(\w+)", (ROOT / "docs/api.md").read_text()))
    assert listed == set(se.__all__) - {"__version__"}
    assert all(getattr(se, name).__doc__ for name in listed)


def test_imports_run_one_way():
    for rank, layer in enumerate(LAYERS):
        for path in (SOURCE / layer).glob("*.py"):
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
                if isinstance(node, ast.ImportFrom) and node.module.startswith("seleff"):
                    used = {*node.module.split(".")[1:2]} or {alias.name for alias in node.names}
                    assert not used & set(LAYERS[rank + 1 :]), (path, node.module)
