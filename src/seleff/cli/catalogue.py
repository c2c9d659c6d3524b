"""`seleff models`: the catalogue of worked cases, for users without the checkout."""

from __future__ import annotations

from argparse import Namespace
from pathlib import Path

from seleff._errors import InputError
from seleff._files import replacing
from seleff._format import printable
from seleff.cli.arguments import OK

_PACKAGE = Path(__file__).parent.parent


def main(options: Namespace) -> int:
    # A wheel carries the catalogue inside the package; an editable install finds the checkout's.
    source = next(
        p for p in (_PACKAGE / "catalogue", _PACKAGE.parent.parent / "models") if p.is_dir()
    )
    folder = Path(options.folder)
    files = {
        folder / file.name: file.read_bytes() for file in sorted(source.iterdir()) if file.is_file()
    }
    changed = [
        str(path)
        for path, content in files.items()
        if path.exists() and path.read_bytes() != content
    ]
    if changed:
        raise InputError(
            f"{changed[0]} exists and differs, so nothing was written; choose another folder"
        )
    folder.mkdir(parents=True, exist_ok=True)
    for path, content in files.items():
        with replacing(path) as scratch:
            scratch.write_bytes(content)
    print(printable(f"Wrote {len(files)} files to {folder}. Try: seleff run {folder}"))
    return OK
