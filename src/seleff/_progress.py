"""Signs of life during long work: on a terminal, and nowhere else."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from threading import Lock
from typing import TypeVar

T = TypeVar("T")

_display = Lock()  # one live display at a time; nested work stays quiet


def wanted(progress: bool | None) -> bool:
    """Whether to show progress: as asked, or else if standard error is a free terminal."""
    if progress is None:
        return sys.stderr is not None and sys.stderr.isatty() and not _display.locked()
    return progress


@contextmanager
def _claimed(progress: bool | None) -> Iterator[bool]:
    claimed = wanted(progress) and _display.acquire(blocking=False)
    try:
        yield claimed
    finally:
        if claimed:
            _display.release()


@contextmanager
def spinner(text: str, progress: bool | None = None) -> Iterator[None]:
    """Show `text` while work of unknown length goes on."""
    with _claimed(progress) as shown:
        if not shown:
            yield
            return
        from rich.console import Console
        from rich.text import Text

        with Console(stderr=True).status(Text(text)):
            yield


def track(items: Iterable[T], text: str, total: int, progress: bool | None = None) -> Iterator[T]:
    """Yield `items` under a progress bar."""
    with _claimed(progress) as shown:
        if not shown:
            yield from items
            return
        from rich import markup
        from rich import progress as bars
        from rich.console import Console

        console = Console(stderr=True)
        yield from bars.track(items, markup.escape(text), total, console=console, transient=True)
