"""Record what a release offers, for test_promises.py: `python record.py CHECKOUT FOLDER`.

Run it with that release installed. CHECKOUT holds its source, and FOLDER is named after its commit.
"""

import argparse
import inspect
import json
import re
import shutil
import sys
import warnings
from contextlib import redirect_stdout
from io import StringIO
from pathlib import Path
from tempfile import TemporaryDirectory

import seleff as se
from seleff.cli import main as command_line
from seleff.cli.arguments import parser

#: Its example extends the library from within, through names that were never promised.
PRIVATE_PAGES = {"architecture"}


def parameters(value):
    try:
        found = inspect.signature(value).parameters.values()
    except (TypeError, ValueError):
        return []
    return [[p.name, p.kind.name, p.default is not p.empty] for p in found]


def interface():
    """Every public name with its parameters as (name, kind, optional), and every flag."""
    names = {name: getattr(se, name) for name in se.__all__}
    for package in ("plot", "studies"):
        names |= {f"{package}.{n}": getattr(names[package], n) for n in names[package].__all__}
    for name, kind in list(names.items()):
        if inspect.isclass(kind) and not issubclass(kind, Exception):
            names |= {f"{name}.{n}": getattr(kind, n) for n in dir(kind) if n[0] != "_"}
    (commands,) = (a for a in parser()._actions if isinstance(a, argparse._SubParsersAction))
    return {
        "python": {name: parameters(value) for name, value in names.items()},
        "flags": {
            name: sorted(flag for flag in command._option_string_actions if flag[1] == "-")
            for name, command in commands.choices.items()
        },
    }


def scenarios():
    """Those whose treatment is the likeliest to change."""
    passed, total = [30, 480, 30], [85, 575, 85]
    return {
        "sidebands": se.TagAndProbe.sidebands(passed, total, [0, 1, 2, 3], window=(1, 2)),
        "yields": se.Weighted.from_yields(900, 40, 100, 25),
        "paired": se.Paired([89, 40], [6, 0], [2, 1], [9, 3], axes=se.Axis("pt", [20, 30, 50])),
        "scale_factor": se.ScaleFactor(se.Binomial(16, 20), se.Weighted(12.3, 30.5, 20.1, 41.0)),
    }


def keys_of(value, path=""):
    """The path of each key in some JSON, such as ``.results.bins.mean``."""
    if isinstance(value, list):
        return {key for item in value for key in keys_of(item, path)}
    items = value.items() if isinstance(value, dict) else ()
    return {key for n, item in items for key in (f"{path}.{n}", *keys_of(item, f"{path}.{n}"))}


def json_keys(models):
    """Those that `seleff run --json` and `to_json` write for a few of the model files."""
    found = {}
    for name in ("cutflow", "scale_factor", "trigger_uncertain", "turn_on"):
        with redirect_stdout(StringIO()) as printed:
            command_line(["run", str(models / f"{name}.toml"), "--json"])
        with TemporaryDirectory() as folder:
            path = Path(folder, "fit.json")
            se.to_json(se.read(models / f"{name}.toml").sample(seed=0), path)
            texts = {"run": printed.getvalue(), "to_json": path.read_text()}
        found |= {f"{name} {how}": sorted(keys_of(json.loads(v))) for how, v in texts.items()}
    return found


def held(fit):
    summary = fit.summary()
    return {
        "ok": fit.check().ok,
        "columns": list(summary),
        "parameters": list(fit.parameters().index),
        **{name: summary[name].tolist() for name in ("mean", "exact_mean", "exact_std")},
    }


def main(checkout, folder):
    warnings.simplefilter("ignore")
    for part in ("fits", "models", "manual"):
        (folder / part).mkdir(parents=True, exist_ok=True)
    for path in (checkout / "models").iterdir():
        if path.suffix in (".toml", ".csv", ".py"):
            shutil.copy(path, folder / "models")
    for page in [checkout / "README.md", *(checkout / "docs").rglob("*.md")]:
        blocks = re.findall(r"^```(?:python|toml|sh)\n.*?^```\n", page.read_text(), re.M | re.S)
        blocks = [block for block in blocks if "pip install" not in block]
        if blocks and page.stem not in PRIVATE_PAGES:
            (folder / "manual" / f"{page.stem}.txt").write_text("\n".join(blocks))
    fits = {name: scenario.sample(400, seed=1) for name, scenario in scenarios().items()}
    for name, fit in fits.items():
        se.save(fit, folder / "fits" / f"{name}.nc")
    (folder / "json_keys.json").write_text(json.dumps(json_keys(folder / "models")) + "\n")
    offered = interface()
    python = ",\n".join(f"{json.dumps(n)}: {json.dumps(v)}" for n, v in offered["python"].items())
    flags = json.dumps(offered["flags"])
    (folder / "interface.json").write_text(f'{{"flags": {flags}, "python": {{\n{python}\n}}}}\n')
    (folder / "fits.json").write_text(json.dumps({n: held(fit) for n, fit in fits.items()}) + "\n")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
