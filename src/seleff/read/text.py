"""Text files as people's editors and spreadsheets save them."""

from __future__ import annotations

import codecs
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from seleff._errors import InputError

LEGACY = "cp1252"

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@contextmanager
def reading(path: Path | str) -> Iterator[None]:
    """Put the file's name on any complaint about it."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from None
    except UnicodeError as error:
        raise InputError(f"{path}: the text is damaged ({error}); save it as UTF-8") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def encoding_of(path: Path) -> str:
    """The encoding that the file declares or fits; Windows' Western code page if none does."""
    with path.open("rb") as file:
        start = file.read(4096)
        for mark, name in _MARKS:
            if start.startswith(mark):
                return name
        even, odd = start[::2].count(0), start[1::2].count(0)
        if max(even, odd) > 0.3 * len(start) and min(even, odd) < 0.05 * len(start):
            return "utf-16-le" if odd > even else "utf-16-be"
        if even or odd or start.startswith((b"PK\x03\x04", b"\x1f\x8b")):
            raise InputError("this is not a text file; unpack it, or export it as CSV")
        decoder = codecs.getincrementaldecoder("utf-8")()
        try:
            decoder.decode(start)
            while block := file.read(1 << 20):
                decoder.decode(block)
            decoder.decode(b"", final=True)
        except UnicodeDecodeError:
            return LEGACY
    return "utf-8"


@contextmanager
def lines_of(path: Path, encoding: str) -> Iterator[Iterator[str]]:
    """The file's lines, whatever their endings."""
    errors = "replace" if encoding == LEGACY else "strict"
    with path.open(encoding=encoding, errors=errors) as file:
        yield (line.lstrip("\ufeff").rstrip("\x1a") for line in file)


def guessed_text(path: Path, text: str) -> str:
    """The warning for text that was read under a guessed code page and reaches the result."""
    return (
        f"{path}: the file is not UTF-8, so {text!r} was read as Western European text; if that "
        "is wrong, save the file as UTF-8"
    )
