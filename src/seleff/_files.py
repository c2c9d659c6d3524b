"""Writing files so that nobody ever sees half of one, or half of a set of them."""

import os
import secrets
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from seleff._errors import InputError


class WriteError(InputError, OSError):
    """A file could not be written, and whatever had its name is as it was."""

    def __init__(self, path: Path, reason: str) -> None:
        super().__init__(f"cannot write {path}: {reason}")
        self.path, self.reason = path, reason


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Put the name of what is being written on the system's complaints."""
    try:
        yield
    except WriteError:
        raise
    except OSError as error:
        raise WriteError(path, os.strerror(error.errno) if error.errno else str(error)) from None


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path beside `path`, which takes its place if the block succeeds."""
    if path.is_dir():
        raise WriteError(path, "it is a folder")
    scratch = path.with_name(f".{secrets.token_hex(6)}{path.suffix}")
    with writing(path):
        scratch.touch()
        try:
            yield scratch
            scratch.replace(path)
        finally:
            scratch.unlink(missing_ok=True)


@contextmanager
def replacing_together(folder: Path) -> Iterator[Path]:
    """Yield a scratch folder, whose files move into `folder` if the whole block succeeds."""
    with writing(folder):
        scratch = tempfile.TemporaryDirectory(prefix=".", dir=folder)
    try:
        yield Path(scratch.name)
        # The page comes last, as it tells of the others.
        files = sorted(Path(scratch.name).iterdir(), key=lambda file: file.suffix == ".html")
        for file in (file for file in files if (folder / file.name).is_dir()):
            raise WriteError(file, "it is a folder")
    except WriteError as error:
        reason = f"{error.reason}; nothing in {folder} has changed"
        raise WriteError(folder / error.path.name, reason) from None
    else:
        with writing(folder):
            for file in files:
                file.replace(folder / file.name)
    finally:
        scratch.cleanup()
