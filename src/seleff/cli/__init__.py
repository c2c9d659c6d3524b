"""The `seleff` command."""

from seleff.cli.entry import main

__all__ = ["main"]
