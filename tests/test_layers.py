"""Imports run one way, and only a scenario's own files ask for its class."""

import ast
from graphlib import TopologicalSorter

from seleff.scenarios import BY_NAME

from support import ROOT

SOURCE = ROOT / "src/seleff"
LAYERS = [
    "distributions",
    "intervals",
    "models",
    "sampling",
    "core",
    "scenarios",
    "display",
    "studies",
    "readers",
    "analysis",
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


def layer(module):
    """The helpers at the top, such as seleff._errors, lie below all packages."""
    return next((LAYERS.index(name) for name in module.split(".")[1:2] if name in LAYERS), -1)


def imports(node, skipped=()):
    """Ours, but for those that only the type checker sees, and those inside `skipped` functions."""
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names if alias.name in TREES)
    elif isinstance(node, ast.ImportFrom) and node.module in TREES:
        for alias in node.names:
            inner = f"{node.module}.{alias.name}"
            yield inner if inner in TREES else node.module
    is_for_types = isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"
    if not is_for_types and getattr(node, "name", None) not in skipped:
        for child in ast.iter_child_nodes(node):
            yield from imports(child, skipped)


def test_every_package_has_its_layer():
    assert {path.parent.name for path in SOURCE.glob("*/__init__.py")} == set(LAYERS)


def test_imports_run_one_way():
    reprs = "__repr__", "_repr_html_"
    graph = {m: set(imports(tree, reprs)) for m, tree in TREES.items() if m != "seleff.__main__"}
    for module, used in ((name, used) for name in graph for used in graph[name]):
        assert used != "seleff", module
        assert layer(used) <= layer(module), (module, used)
        assert {layer(used), layer(module)} != {LAYERS.index("models"), LAYERS.index("sampling")}
    # The sum of two scenarios may be of a third kind.
    graph["seleff.scenarios.weights.summable"].remove("seleff.scenarios.weights.choice")
    TopologicalSorter(graph).prepare()


def test_no_underscore_name_is_imported():
    nodes = (node for tree in TREES.values() for node in ast.walk(tree))
    ours = [
        n for n in nodes if isinstance(n, ast.ImportFrom) and n.module in TREES.keys() - {"seleff"}
    ]
    assert ours
    assert not [a.name for node in ours for a in node.names if a.name[0] == "_" != a.name[1]]


def test_only_readers_and_migrations_ask_for_a_scenarios_class():
    kinds, asking = {*BY_NAME, "OwnModel", "TurnOnFit"}, set()
    for module, tree in TREES.items():
        defined = {node.name for node in tree.body if isinstance(node, ast.ClassDef)}
        for node in ast.walk(tree):
            if isinstance(node, ast.Call) and ast.unparse(node.func) in (
                "isinstance",
                "issubclass",
            ):
                named = {name.id for name in ast.walk(node.args[1]) if isinstance(name, ast.Name)}
                asking |= {module} if named & (kinds - defined) else set()
    assert asking == {"seleff.readers.extra_axis", "seleff.write.migration"}
