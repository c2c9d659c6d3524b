"""The model file that repeats a run of `seleff scale-factor`."""

from __future__ import annotations

import os
import zlib
from collections.abc import MutableMapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from seleff._errors import InputError, silenced
from seleff._lazy import tomlkit
from seleff.readers.model_file import RUN, is_relative, table_in
from seleff.readers.options import listed
from seleff.readers.sources import joined, split_key, two_files

#: The keys whose texts name files.
_PATHS = ("path", "source", "simulation", "fit", "checkpoint")
_HEAD = "# Repeat this run with `seleff scale-factor THIS_FILE`. Paths start in its folder.\n"
_HOW_TO_CHANGE_A_BIN = """
# To fit one bin otherwise, take the # off the next three lines, and run this file again. Only that
# bin is fitted. The page gives each bin's numbers. Besides background = "exponential", "bernstein",
# "cms" or "sculpted" it can have signal = "radiative", "crystal-ball" or "gaussian", a narrower
# window = [70, 110], or priors = {{ slope = [0, 0.01] }}. Repeat the lines for another bin.
# [[data.overrides]]
# bins = {first}
# background = "bernstein"
"""


@dataclass(frozen=True)
class Plan:
    """A model file of a scale factor, written or not yet."""

    #: Its text as tomlkit holds it, with any comments.
    document: Any
    #: Where its relative paths start.
    folder: Path
    path: Path | None = None

    @classmethod
    def read(cls, path: Path) -> Plan:
        text, table = table_in(path)
        parts = [table.get(name) for name in ("data", "mc")]
        if table.get("scenario") != "ScaleFactor" or not all(isinstance(p, dict) for p in parts):
            raise InputError(
                f"{path} holds no ScaleFactor with the tables data and mc; give DATA and MC, or "
                "the model file of an earlier run"
            )
        return cls(tomlkit.parse(text), path.parent, path)

    @property
    def table(self) -> dict[str, Any]:
        return dict(self.document.unwrap())

    def text_in(self, folder: Path, axes: int, has_peak: bool) -> str:
        """The file as it is to stand in `folder`."""
        document = tomlkit.parse(tomlkit.dumps(self.document))
        move_paths(document, self.folder, folder)
        if self.path is not None:
            return str(tomlkit.dumps(document))
        hint = _HOW_TO_CHANGE_A_BIN.format(first=[0] * axes) * has_peak
        return _with_checksum(_HEAD + str(tomlkit.dumps(document)) + hint)


def _with_checksum(text: str) -> str:
    return f"# Written by seleff, with the checksum {zlib.crc32(text.encode()):08x}.\n{text}"


def is_edited(text: str) -> bool:
    """Whether a model file's text is no longer what seleff wrote."""
    return text != _with_checksum(text.partition("\n")[2])


def is_plan(path: str | Path) -> bool:
    """Whether this is a model file that `seleff scale-factor` wrote."""
    if str(path).lower().endswith(".toml"):
        with suppress(InputError), silenced():
            return RUN in table_in(Path(path))[1]
    return False


def move_paths(table: MutableMapping[str, Any], old: Path, new: Path) -> None:
    """Let the relative paths of a model file in the folder `old` start in `new`."""

    def moved(path: str) -> str:
        if pair := two_files(path):  # only the first of these would be looked for in `new`
            return ",".join(str(old.resolve() / one) for one in pair)
        if not is_relative(path):
            return path
        file, key = split_key(old / path)
        whole = Path(file).parent.resolve() / Path(file).name
        with suppress(ValueError):  # on another drive
            return joined(Path(os.path.relpath(whole, new.resolve())).as_posix(), key)
        return joined(str(whole), key)

    for key, value in list(table.items()) if old.resolve() != new.resolve() else ():
        if isinstance(value, MutableMapping) and key != "define":
            move_paths(value, old, new)
        elif key in _PATHS and all(isinstance(path, str) for path in listed(value)):
            table[key] = moved(value) if isinstance(value, str) else list(map(moved, value))
