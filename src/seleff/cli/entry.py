"""The command line's entry point: parse, run, and turn every failure into a message."""

from __future__ import annotations

import codecs
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from seleff._errors import InputError, NoExactAnswerError
from seleff._format import printable
from seleff._wording import naming_flags
from seleff.cli.arguments import BAD_INPUT, parser


def _spelt_out(error: UnicodeError) -> tuple[str | bytes, int]:
    """What a stream shows for a character that its encoding lacks."""
    assert isinstance(error, UnicodeEncodeError)
    if error.object[error.start] == "\u00b1":
        return "+-", error.start + 1
    return codecs.backslashreplace_errors(error)


codecs.register_error("seleff", _spelt_out)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    while "--bins" in words[:-1]:  # argparse would take edges that start with a minus for an option
        at = words.index("--bins")
        words[at : at + 2] = [f"--bins={words[at + 1]}"]
    options = parser().parse_args(words)
    options.words = words
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="seleff")
    try:
        # Imported only now, so that --help needs nothing beyond the standard library.
        with naming_flags(set(vars(options))):
            status = int(import_module(f"seleff.cli.{options.module}").main(options))
        sys.stdout.flush()
    except KeyboardInterrupt:
        complain("interrupted")
        return 130
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except Exception as error:
        complain(explain(error))
        return BAD_INPUT
    return status


def explain(error: Exception) -> str:
    """An exception in one line."""
    if isinstance(error, InputError | NoExactAnswerError | ModuleNotFoundError | OSError):
        return str(error)
    return f"unexpected {type(error).__name__}: {str(error).partition(chr(10))[0]}"


def complain(message: str) -> None:
    print(f"seleff: {printable(message)}", file=sys.stderr)
