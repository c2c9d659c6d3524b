"""Signs of life during long work: on a terminal, and nowhere else."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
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
def spinner(text: str, progress: bool | None = None) -> Iterator[Callable[[str], None]]:
    """Show `text` while work of unknown length goes on. Yields a function that changes it."""
    with _claimed(progress) as shown:
        if not shown:
            yield lambda _: None
            return
        from rich.console import Console
        from rich.text import Text

        with Console(stderr=True).status(Text(text)) as status:
            yield lambda news: status.update(Text(news))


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


@contextmanager
def counter(progress: bool | None = None) -> Iterator[Callable[[str], None]]:
    """Yield a function that shows how far work of unknown length is, once it has taken a while."""
    with ExitStack() as stack:
        start = time.monotonic()
        shown: list[Callable[[str], None]] = []

        def advance(text: str) -> None:
            if not shown and (progress or time.monotonic() > start + 1):
                shown.append(stack.enter_context(spinner(text, progress)))
            if shown:
                shown[0](text)

        yield advance
