"""How a message names an option: as a Python argument, or as the flag that its reader has."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_flags: ContextVar[Collection[str]] = ContextVar("flags", default=())


def flags() -> set[str]:
    """The options that messages now name as flags."""
    return set(_flags.get())


def name_flags(names: Collection[str]) -> None:
    """From now on, messages in this thread name these options as flags."""
    _flags.set(names)


@contextmanager
def naming_flags(names: Collection[str]) -> Iterator[None]:
    """Inside the block, messages name these options as flags, and no others."""
    token = _flags.set(names)
    try:
        yield
    finally:
        _flags.reset(token)


def either(in_python: str, with_flags: str, flag: str | None = None) -> str:
    """The second text for a reader who has this `flag`, or any if none is named; else the first."""
    return with_flags if (flag in _flags.get() if flag else _flags.get()) else in_python


def argument(name: str) -> str:
    """An option as the subject of a sentence: ``draws``, or ``--draws``."""
    return either(name, f"--{name.replace('_', '-')}", name)


def option(name: str, value: object = None) -> str:
    """An option as it is typed: ``weights='w'`` or ``--weights 'w'``; ``x=`` or ``--x``."""
    if value is None or value is True:
        return either(f"{name}={value or ''}", argument(name), name)
    values = value if isinstance(value, list) else [value]
    return either(f"{name}={value!r}", " ".join(f"{argument(name)} {v!r}" for v in values), name)


def library(name: str) -> str:
    """A function or class that the command line does not offer."""
    return either(f"seleff.{name}", f"seleff.{name} in Python")


def exact_method() -> str:
    """How to ask for the exact posterior."""
    return either("exact()", "--method exact", "method")
