"""The command line's grammar."""

from __future__ import annotations

import argparse
from typing import Any

from seleff._version import __version__

OK, CHECK_FAILED, BAD_INPUT = 0, 1, 2


def parser() -> argparse.ArgumentParser:
    main = argparse.ArgumentParser(
        prog="seleff",
        description="Selection efficiencies, sampled with PyMC and checked against the exact "
        "posterior.",
        epilog="Exit status: 0 if all checks hold, 1 if one fails, 2 on bad input.",
        allow_abbrev=False,
    )
    main.add_argument("--version", action="version", version=f"seleff {__version__}")
    commands = main.add_subparsers(title="commands", required=True, metavar="COMMAND")
    _run(commands)
    return main


def _command(commands: Any, name: str, module: str, text: str) -> argparse.ArgumentParser:
    command: argparse.ArgumentParser = commands.add_parser(
        name, help=text, description=f"{text[0].upper()}{text[1:]}.", allow_abbrev=False
    )
    command.set_defaults(module=module, command=name)
    return command


def _run(commands: Any) -> None:
    run = _command(commands, "run", "run", "sample and check model files")
    run.epilog = "Exit status: 0 if all checks hold, 1 if one fails, 2 on bad input."
    run.add_argument("paths", nargs="+", metavar="PATH", help="a model file, or a folder of them")
    run.add_argument("--version", action="version", version=f"seleff {__version__}")
    _seed(run)
    run.add_argument("--draws", type=int, default=1000, help="per chain (default: 1000)")
    run.add_argument("--chains", type=int, default=4, help="(default: 4)")
    run.add_argument("--method", choices=("nuts", "direct"), default="nuts", help="(default: nuts)")
    run.add_argument(
        "--sampler", choices=("nutpie", "pymc"), default="nutpie", help="(default: nutpie)"
    )
    _level(run)
    run.add_argument(
        "--interval", choices=("central", "shortest"), default="central", help="(default: central)"
    )
    _json(run)


def _seed(command: argparse.ArgumentParser) -> None:
    command.add_argument("--seed", type=int, default=0, help="(default: 0)")


def _level(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--level", type=float, help="probability inside each interval (default: 0.6827)"
    )


def _json(command: argparse.ArgumentParser) -> None:
    command.add_argument("--json", action="store_true", help="print JSON in place of the table")
