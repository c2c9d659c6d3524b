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
from pathlib import Path

import numpy as np

import seleff as se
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
    heavy = np.array([1.0, 8, 60, 95, 97])
    return {
        "weighted": se.Weighted(1, 8350, 1, 701350),
        "signed_weighted": se.Weighted([21, 2.5], [50, 9], [30, 3], [64, 12], signed=True),
        "inferred_split": se.SignedWeights([9, 1], [12, 3], infer_split=True),
        "cutflow": se.Cutflow([100.5, 61.2, 20.3], [250.1, 90.4, 21.9]),
        "turn_on": se.TurnOn(
            heavy * [16, 8, 4, 2, 1],
            100 * np.array([16, 8, 4, 2, 1]),
            range(20, 50, 5),
            passed_sumw2=heavy * [16, 8, 4, 2, 1],
            total_sumw2=(300 - 2 * heavy) * [16, 8, 4, 2, 1],
        ),
    }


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
        if path.suffix in (".toml", ".csv"):
            shutil.copy(path, folder / "models")
    for page in [checkout / "README.md", *(checkout / "docs").rglob("*.md")]:
        blocks = re.findall(r"^```(?:python|toml)\n.*?^```\n", page.read_text(), re.M | re.S)
        if blocks and page.stem not in PRIVATE_PAGES:
            (folder / "manual" / f"{page.stem}.txt").write_text("\n".join(blocks))
    fits = {name: scenario.sample(400, seed=1) for name, scenario in scenarios().items()}
    for name, fit in fits.items():
        se.save(fit, folder / "fits" / f"{name}.nc")
    offered = interface()
    python = ",\n".join(f"{json.dumps(n)}: {json.dumps(v)}" for n, v in offered["python"].items())
    flags = json.dumps(offered["flags"])
    (folder / "interface.json").write_text(f'{{"flags": {flags}, "python": {{\n{python}\n}}}}\n')
    (folder / "fits.json").write_text(json.dumps({n: held(fit) for n, fit in fits.items()}) + "\n")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
