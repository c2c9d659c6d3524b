"""Sending a data file to the reader for its kind."""

from __future__ import annotations

import re
from pathlib import Path

from seleff._errors import InputError
from seleff.read.options import Options
from seleff.read.root_file import read_root
from seleff.read.tables import read_table
from seleff.read.text import reading
from seleff.scenarios import Scenario


def split_key(source: Path | str) -> tuple[Path, str | None]:
    """``"file.root:key"`` as its two parts."""
    match = re.fullmatch(r"(.*\.root):(.*)", str(source), re.IGNORECASE | re.DOTALL)
    if match is None or Path(source).is_file():
        return Path(source), None
    return Path(match[1]), match[2] or None


def read_data(source: Path | str, options: Options) -> Scenario:
    """The scenario in a ROOT file or a table."""
    path, key = split_key(source)
    with reading(path):
        with path.open("rb") as file:
            start = file.read(8)
        if start.startswith(b"root\0"):
            return read_root(path, key, options)
        if path.suffix.lower() == ".root":
            raise InputError("this is no ROOT file, or a damaged one: it does not begin as they do")
        if start.startswith(b"\x89HDF"):
            raise InputError("this is no table; if it is a saved fit, open it with seleff.load")
        if path.suffix.lower() == ".toml":
            raise InputError("a source must be a ROOT file or a table, not another model file")
        return read_table(path, options)
