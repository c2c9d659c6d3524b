"""Telling a file's format from its first bytes, and unpacking it."""

from __future__ import annotations

import bz2
import gzip
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path, PurePath
from typing import IO, Any

from seleff._errors import InputError, choose
from seleff.readers.text_files import Opener, bytes_of

_PACKED: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh9": bz2.open, b"\xfd7zXZ": lzma.open}
_BY_START = {
    b"root\0": "root",
    b"PAR1": "parquet",
    b"\x89HDF": "HDF5 (open a saved fit with seleff.load)",
    b"\xd0\xcf\x11\xe0": "Excel's old .xls format",
    b"\x93NUMPY": "NumPy's .npy format",
    b"ARROW1": "Arrow's Feather format",
    b"SQLite": "an SQLite database",
    b"%PDF": "PDF",
    b"\x28\xb5\x2f\xfd": "Zstandard",
    b"7z\xbc\xaf": "7-Zip",
    b"<LesHouches": "Les Houches events (LHE)",
    b"HepMC::": "HepMC",
    b"BEGIN YODA": "YODA",
    b"<?xml": "XML",
    b'{"': "JSON",
    **dict.fromkeys((b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"), "a Python pickle"),
}
_BY_SUFFIX = {
    **dict.fromkeys((".json", ".jsonl"), "JSON"),
    **dict.fromkeys((".yaml", ".yml"), "YAML"),
    **dict.fromkeys((".html", ".htm"), "HTML"),
    **dict.fromkeys((".tar", ".tgz"), "a tar archive"),
    ".lhe": "Les Houches events (LHE)",
    ".hepmc": "HepMC",
    ".yoda": "YODA",
    ".tex": "LaTeX",
    ".npz": "NumPy's .npz format",
    ".ods": "OpenDocument's .ods format",
    ".xlsb": "Excel's binary .xlsb format",
    ".toml": "a model file, which cannot be the source of another",
}


def identified(path: Path, key: str | None) -> tuple[str, Opener]:
    """One of "root", "parquet", "xlsx" and "text", and how to open the file's bytes."""
    opener = bytes_of(path)
    name, start = PurePath(path.name), _start(opener)
    is_packed = (
        start.startswith((*_PACKED, b"PK\x03\x04")) and name.suffix.lower() not in _BY_SUFFIX
    )
    if is_packed and start.startswith(b"PK"):
        with zipfile.ZipFile(path) as archive:
            members = [n for n in archive.namelist() if not n.endswith("/") and "__MACOSX" not in n]
        if "xl/workbook.xml" in members:
            return "xlsx", opener
        if key is None and len(members) != 1:
            raise InputError(
                f"say which file to read, as archive.zip:name. There are: {', '.join(members[:40])}"
            )
        name = PurePath(choose("file", key or members[0], members))
        opener, key = partial(_member, path, name.as_posix()), None
    elif is_packed:
        unpack = next(function for magic, function in _PACKED.items() if start.startswith(magic))
        name, opener = PurePath(name.stem), partial(unpack, path, "rb")

    start, suffix = _start(opener), name.suffix.lower()
    kind = next(
        (v for magic, v in _BY_START.items() if start.startswith(magic)), _BY_SUFFIX.get(suffix)
    )
    if kind == "root" and is_packed:
        raise InputError("a ROOT file cannot be read while it is packed; unpack it")
    if kind is None and suffix in (".root", ".parquet", ".xlsx"):
        title = {".root": "ROOT", ".parquet": "Parquet", ".xlsx": "Excel"}[suffix]
        raise InputError(f"this is no {title} file, or a damaged one: it does not begin as they do")
    if kind not in (None, "root", "parquet"):
        raise InputError(
            f"this is {kind}; seleff reads ROOT files, and tables as text, Parquet or .xlsx"
        )
    if key is not None and kind != "root":
        raise InputError(f"a table has no key such as {key!r}")
    return kind or "text", opener


@contextmanager
def unpacking() -> Iterator[None]:
    try:
        yield
    except (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, gzip.BadGzipFile) as error:
        raise InputError(f"the file is damaged or cut short ({error})") from None


def _start(opener: Opener) -> bytes:
    with opener() as file:
        return file.read(16)


def _member(path: Path, name: str) -> IO[bytes]:
    with zipfile.ZipFile(path) as archive:  # the open member keeps the archive's file open
        if archive.getinfo(name).flag_bits & 1:
            raise InputError("the archive needs a password; unpack it")
        return archive.open(name)
