"""The library's exceptions and its warning, and the wording that they share."""

import difflib
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType


class InputError(ValueError):
    """Input that cannot be right. The message says what came, where, and what to do."""


class NoExactAnswerError(RuntimeError):
    """The scenario has no such deterministic answer, and has to be sampled."""


class SeleffWarning(UserWarning):
    """The result stands, but something about it needs the user's attention."""


_silent = ContextVar("silent", default=False)
_collector: ContextVar[list[str] | None] = ContextVar("collector", default=None)


@contextmanager
def silenced() -> Iterator[None]:
    """Hold back our warnings in this thread, for scenarios that the user did not write."""
    token = _silent.set(True)
    try:
        yield
    finally:
        _silent.reset(token)


@contextmanager
def collected() -> Iterator[list[str]]:
    """Gather our warnings in place of giving them, for work that may run in another process."""
    messages: list[str] = []
    token = _collector.set(messages)
    try:
        yield messages
    finally:
        _collector.reset(token)


def is_silenced() -> bool:
    return _silent.get()


def warn(message: str) -> None:
    """Issue a `SeleffWarning` that points at the user's own line."""
    if _silent.get():
        return
    if (messages := _collector.get()) is not None:
        messages.append(message)
        return
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame is not None:
        package = frame.f_globals.get("__name__", "").partition(".")[0]
        if package not in {"seleff", "dataclasses", "functools"}:
            break
        frame, level = frame.f_back, level + 1
    warnings.warn(str(message), SeleffWarning, stacklevel=level)


class Doubt(str):
    """A reader's warning that concerns the answer, and so stays with it as a caution."""


def doubt(message: str) -> None:
    """Warn that the input may have been taken otherwise than it was meant."""
    warn(Doubt(message))


def unknown(what: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that does not exist, with the nearest one and the choices."""
    choices = list(known)
    by_lower = {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(str(name).lower(), by_lower, n=8, cutoff=0.6)
    hint = f" did you mean {by_lower[nearest[0]]!r}?" if nearest else ""
    first = [by_lower[near] for near in nearest] if len(choices) > 40 else []
    shown = list(dict.fromkeys(first + choices))[:40]
    more = f" and {len(choices) - len(shown)} more" if len(choices) > len(shown) else ""
    return InputError(
        f"unknown {what} {name!r};{hint} Choose from: {', '.join(shown) or '(none)'}{more}"
    )


def choose(what: str, name: object, known: Iterable[str]) -> str:
    """Return `name` if it is one of `known`, else raise the error that lists them."""
    choices = list(known)
    if isinstance(name, str) and name in choices:
        return name
    raise unknown(what, name, choices)
