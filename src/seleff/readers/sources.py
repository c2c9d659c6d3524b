"""Finding what the user named, and sending it to the reader for its kind."""

from __future__ import annotations

import glob
import re
import shutil
import sys
import tempfile
from contextlib import ExitStack
from os import PathLike
from pathlib import Path
from typing import Any

from seleff._errors import InputError, warn
from seleff._lazy import pa
from seleff._wording import library
from seleff.readers import file_formats
from seleff.readers.file_counts import Part
from seleff.readers.histograms.hists import of_pair, of_steps
from seleff.readers.options import Options
from seleff.readers.pair_names import pair_in, with_pair
from seleff.readers.root import root_file
from seleff.readers.tables import typed_formats
from seleff.readers.tables.contents import of_table, of_text
from seleff.readers.tables.workbooks import of_workbook
from seleff.readers.text_files import LEGACY, encoding_of, guessed_text, reading, text_of

STANDARD_INPUT = "-"


def is_url(source: str) -> bool:
    return bool(re.match(r"[A-Za-z][\w+]+://", source))


def split_key(source: str | PathLike[str]) -> tuple[str, str | None]:
    """``"file.root:key"`` as its two parts. Either may hold further colons."""
    text = str(source)
    for end in () if is_url(text) else [len(text), *(m.start() for m in re.finditer(":", text))]:
        try:
            if Path(text[:end]).is_file():
                return text[:end], text[end + 1 :] or None
        except (OSError, ValueError):  # too long to be a file's name
            continue
    pattern = r"(.*?\.(?:root|xlsx|zip)\b[^:/]*):(.*)"
    match = re.fullmatch(pattern, text, re.IGNORECASE | re.DOTALL)
    if match is None and (is_url(text) or "*" in text):
        match = re.fullmatch(r"((?:[\w+]+://[^/]*)?[^:]*/[^:/]*|[^:/]*\*[^:/]*):(?!//)(.*)", text)
    return (match[1], match[2] or None) if match else (text, None)


def joined(file: str, key: str | None) -> str:
    return f"{file}:{key}" if key else file


def expanded(source: Any) -> list[Any]:
    """Each of the sources in a list, or that a pattern matches."""
    if isinstance(source, list | tuple):
        return [one for item in source for one in expanded(item)]
    if not isinstance(source, str | PathLike):
        return [source]
    file, key = split_key(source)
    if is_url(file) or not re.search(r"[*?[]", file) or Path(file).exists():
        return [str(source)]
    if not (files := sorted(glob.glob(file, recursive=True))):  # noqa: PTH207
        raise InputError(f"{file}: no file matches this pattern")
    return [joined(file, key) for file in files]


def name_of(source: Any) -> str:
    if isinstance(source, str):
        return "standard input" if source == STANDARD_INPUT else split_key(source)[0]
    return str(getattr(getattr(source, "file", None), "file_path", f"a {type(source).__name__}"))


def location(file: str) -> Path | str:
    return file if is_url(file) else Path(file)


def two_files(path: str) -> tuple[str, str] | None:
    """The halves of ``a.root:passed,b.root:total``."""
    key = split_key(path)[1] or ""
    match = re.fullmatch(r"(.*?),\s*([^,]*\.root\b[^:,]*:.+)", key, re.IGNORECASE)
    return (joined(split_key(path)[0], match[1]), match[2]) if match else None


def part_of(source: Any, options: Options) -> Part:
    """What one ROOT file, table or object in memory holds."""
    if isinstance(source, str) and (pair := two_files(source)):
        options.allow("a pair of histograms named in the path", "flow", "prior")
        return pair_in_two_files(with_pair(options, *pair))
    name = name_of(source)
    with reading(name), file_formats.unpacking():
        if not isinstance(source, str):
            part = _of_object(source, options)
        elif source == STANDARD_INPUT:
            with tempfile.TemporaryDirectory() as folder:
                with (copy := Path(folder) / "input").open("wb") as file:
                    shutil.copyfileobj(sys.stdin.buffer, file)
                part = _of_file(copy, None, options, name)
        elif is_url(name):
            with root_file.opened(name) as remote:
                part = root_file.of_key(remote, split_key(source)[1], options)
        else:
            part = _of_file(Path(name), split_key(source)[1], options, name)
    return part.noting(files=(name,))


def pair_in_two_files(options: Options) -> Part:
    """The options name two histograms, each as ``file.root:key``."""
    names, found = pair_in(options), {}
    places = {role: split_key(name) for role, name in names.items()}
    for role, (file, key) in places.items():
        with reading(file):
            if key is None:
                raise InputError("name the histogram, as file.root:key")
            with root_file.opened(location(file)) as folder:
                found[role] = root_file.histogram(folder, key)
    files = tuple(dict.fromkeys(file for file, _ in places.values()))
    with reading(" and ".join(files)):
        part = of_pair(**found, flow=options.flow)
    return part.noting(files=files, **names)


def _of_object(source: Any, options: Options) -> Part:
    if hasattr(source, "iloc") and hasattr(source, "columns"):
        return of_table(typed_formats.of_frame(source), options)
    if hasattr(source, "classname"):
        with root_file.understood():
            part = root_file.of_object(source, options, "it")
        return part.noting(key=getattr(source, "object_path", "").strip("/"))
    if hasattr(source, "classnames"):
        with root_file.understood():
            return root_file.of_key(root_file.Folder(source), None, options)
    if hasattr(source, "axes") and hasattr(source, "variances"):
        options.allow("a cutflow", "prior")
        return of_steps(source)
    raise InputError(
        "read takes paths, a pandas table, a cutflow histogram or what uproot has opened; for "
        f"arrays use {library('from_events')} or a scenario"
    )


def _of_file(path: Path, key: str | None, options: Options, name: str) -> Part:
    kind, opener = file_formats.identified(path, key)
    if kind == "root":
        with root_file.opened(path) as folder:
            return root_file.of_key(folder, key, options)
    if not path.stat().st_size:
        return Part(None, remark="the table is empty; it needs columns such as passed and total")
    with ExitStack() as stack:
        if kind == "parquet":
            try:
                return of_table(typed_formats.of_parquet(stack.enter_context(opener())), options)
            except pa.ArrowException as error:
                raise InputError(f"the Parquet file is damaged or cut short ({error})") from None
        if kind == "xlsx":
            text, cells = of_workbook(stack.enter_context(opener()), key)
            return of_text(text, options, cells).noting(key=key)
        encoding = encoding_of(opener)
        text = stack.enter_context(text_of(opener, encoding))
        part = of_text(text, options)
    axes = part.axes or ()
    texts = [*(a.name for a in axes), *(str(v) for a in axes for v in a.labels or ())]
    foreign = [t for t in (*texts, *getattr(part.content, "names", ())) if not t.isascii()]
    if encoding == LEGACY and foreign:
        warn(guessed_text(name, foreign[0]))
    return part.noting(key=key)
