"""Text files as people's editors and spreadsheets save them."""

from __future__ import annotations

import codecs
import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, TypeAlias

from seleff._errors import InputError

#: Opens a file's bytes, unpacked if need be.
Opener: TypeAlias = Callable[[], IO[bytes]]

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


def bytes_of(path: Path) -> Opener:
    return lambda: path.open("rb")


def encoding_of(opener: Opener) -> str:
    """The encoding that the file declares or fits; Windows' Western code page if none does."""
    with opener() as file:
        start = file.read(4096)
        for mark, name in _MARKS:
            if start.startswith(mark):
                return name
        even, odd = start[::2].count(0), start[1::2].count(0)
        if max(even, odd) > 0.3 * len(start) and min(even, odd) < 0.05 * len(start):
            return "utf-16-le" if odd > even else "utf-16-be"
        if even or odd:
            raise InputError("this is not a text file, nor in any format that seleff knows")
        decoder = codecs.getincrementaldecoder("utf-8")()
        try:
            decoder.decode(start)
            while block := file.read(1 << 20):
                decoder.decode(block)
            decoder.decode(b"", final=True)
        except UnicodeDecodeError:
            return LEGACY
    return "utf-8"


def text_of(opener: Opener, encoding: str) -> IO[str]:
    """The file's text, whatever its lines' endings."""
    return io.TextIOWrapper(
        opener(), encoding, errors="replace" if encoding == LEGACY else "strict"
    )


def without_marks(text: str) -> str:
    """Files that were joined end to end keep their byte-order marks, and DOS's end of file."""
    return text.replace("\ufeff", "").replace("\x1a", "")


def guessed_text(path: Path | str, text: str) -> str:
    """The warning for text that was read under a guessed code page and reaches the result."""
    return (
        f"{path}: the file is not UTF-8, so {text!r} was read as Western European text; if that "
        "is wrong, save the file as UTF-8"
    )
