"""Adding up many files, here or on other processes."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from pathlib import Path
from typing import Any

from seleff import _progress
from seleff._errors import InputError, collected, doubt, warn
from seleff._threads import as_executor
from seleff.readers.file_counts import Part
from seleff.readers.options import Options
from seleff.readers.sources import STANDARD_INPUT, is_url, name_of, part_of
from seleff.readers.text_files import reading
from seleff.scenarios import Scenario

Reader = Callable[[Any, Options], Part]
#: What a file gave or why it did not, and its warnings.
Outcome = tuple[Part | InputError, list[str]]


def summed(
    sources: Sequence[Any],
    options: Options,
    executor: Any = None,
    skip_bad_files: bool = False,
    reader: Reader = part_of,
) -> Scenario:
    """The scenario of all the sources' events together. They add in the order given."""
    if not sources:
        raise InputError("the list of files is empty")
    several = len(sources) > 1
    each = replace(options, progress=False) if several else options
    outcomes = _outcomes(reader, sources, each, as_executor(executor))
    total: Part | None = None
    skipped: list[str] = []
    said: set[str] = set()
    seen: Counter[tuple[str, ...]] = Counter()
    shown = options.progress if several else False
    for (part, warnings), source in zip(
        _progress.track(outcomes, "Reading", len(sources), shown), sources, strict=True
    ):
        if isinstance(part, InputError):
            if not skip_bad_files:
                outcomes.close()
                raise part
            skipped.append(str(part))
            continue
        if several and part.content is None and "is empty" in part.remark:
            warn(f"{name_of(source)} has not even a header, and adds nothing")
        for message in warnings:
            if message not in said:
                warn(type(message)(f"{name_of(source)}: {message}") if several else message)
            said.add(message)
        seen[_identity(source, part)] += 1
        with reading(name_of(source)):
            total = part if total is None else total + part
    if total is None:
        raise InputError(f"every file was bad, the first being {skipped[0]}")
    if twice := [name for (name, *_), count in seen.items() if count > 1]:
        more = f", as are {len(twice) - 1} more" * (len(twice) > 1)
        doubt(
            f"{twice[0]} is named twice{more}; its events count twice, so the errors are too small"
        )
    if skipped:
        doubt(f"{len(skipped)} of {len(sources)} files are skipped, the first being {skipped[0]}")
        total = replace(total, record={**total.record, "skipped": tuple(skipped)})
    with reading(f"the sum of {len(sources)} files" if several else name_of(sources[0])):
        return total.scenario(options.prior, options.infer_split)


def _outcomes(
    reader: Reader, sources: Sequence[Any], options: Options, executor: Executor | None
) -> Generator[Outcome, None, None]:
    if executor is None:
        yield from (_attempt(reader, source, options) for source in sources)
        return
    futures = {
        i: executor.submit(_attempt, reader, source, options, Path.cwd())
        for i, source in enumerate(sources)
        if isinstance(source, str) and source != STANDARD_INPUT  # the others exist only here
    }
    try:
        for i, source in enumerate(sources):
            yield futures[i].result() if i in futures else _attempt(reader, source, options)
    finally:
        for future in futures.values():
            future.cancel()


def _attempt(reader: Reader, source: Any, options: Options, folder: Path | None = None) -> Outcome:
    """`folder` is where relative paths start, which may not be where a worker does."""
    if folder not in (None, Path.cwd()) and isinstance(source, str) and not is_url(source):
        source = source if Path(source).is_absolute() else f"{folder}/{source}"
    with collected() as warnings:
        try:
            return reader(source, options), warnings
        except InputError as error:
            return error, warnings


def _identity(source: Any, part: Part) -> tuple[str, ...]:
    """What was read, however its name was spelt."""
    if not isinstance(source, str):
        return name_of(source), str(id(source))
    file, key = name_of(source), str(part.record.get("key", "")).partition(";")[0].strip("/")
    return file if is_url(file) else str(Path(file).resolve()), key, part.record.get("passed", "")
