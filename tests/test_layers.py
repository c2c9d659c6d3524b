"""Imports run one way, and a package keeps its underscore names to itself."""

import ast
from collections import defaultdict
from graphlib import TopologicalSorter

from support import ROOT

SOURCE = ROOT / "src/seleff"
LAYERS = [
    "distributions",
    "intervals",
    "models",
    "sampling",
    "core",
    "scenarios",
    "studies",
    "readers",
    "write",
    "plot",
    "cli",
]
TREES = {
    ".".join(path.relative_to(SOURCE.parent).with_suffix("").parts).removesuffix(".__init__"): (
        ast.parse(path.read_text(encoding="utf-8"))
    )
    for path in SOURCE.rglob("*.py")
}
#: Other libraries' own, each explained where it is used.
FOREIGN = {"_deeply_writable", "_getframe", "_serialize"}


def package(module):
    """The helpers at the top, such as seleff._errors, count as one package, open to all."""
    return next((name for name in module.split(".")[1:2] if name in LAYERS), "")


def imports(module):
    """Wherever they stand: at the top, in a function, or only for the type checker."""
    for node in ast.walk(TREES[module]):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names if alias.name in TREES)
        elif isinstance(node, ast.ImportFrom) and node.module in TREES:
            for alias in node.names:
                inner = f"{node.module}.{alias.name}"
                yield inner if inner in TREES else node.module


def is_private(name):
    return name.startswith("_") and not name.startswith("__")


def test_every_package_has_its_layer():
    assert {path.parent.name for path in SOURCE.glob("*/__init__.py")} == set(LAYERS)


def test_imports_run_one_way():
    ranks = {name: rank for rank, name in enumerate(["", *LAYERS])}
    for module in set(TREES) - {"seleff.__main__"}:
        for used in imports(module):
            assert used != "seleff", module
            assert ranks[package(used)] <= ranks[package(module)], (module, used)
            assert {package(used), package(module)} != {"models", "sampling"}, (module, used)


def test_no_circle_of_imports():
    order = TopologicalSorter({module: set(imports(module)) for module in TREES}).static_order()
    assert len(list(order)) == len(TREES)


def test_no_package_reads_anothers_underscore_names():
    own, read = defaultdict(set), set()
    for module, tree in TREES.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.ClassDef):
                for member in node.body:
                    targets = getattr(member, "targets", [getattr(member, "target", member)])
                    names = [n for t in targets for n in getattr(t, "elts", [t])]
                    own[package(module)] |= {
                        getattr(n, "name", getattr(n, "id", "")) for n in names
                    }
            elif isinstance(node, ast.Attribute) and is_private(node.attr):
                if getattr(node.value, "id", "") not in ("self", "cls"):
                    read.add((module, node.attr))
                elif isinstance(node.ctx, ast.Store):
                    own[package(module)].add(node.attr)
            elif isinstance(node, ast.ImportFrom) and node.module in TREES.keys() - {"seleff"}:
                assert not any(is_private(alias.name) for alias in node.names), module
    assert read
    assert not sorted((m, name) for m, name in read if name not in own[package(m)] | FOREIGN)
