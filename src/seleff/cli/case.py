"""One input of `seleff run` on its way from a path to a checked fit."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from seleff._errors import SeleffWarning
from seleff.cli.entry import complain, explain
from seleff.inference.fit import Fit
from seleff.inference.report import Report
from seleff.scenarios import Scenario


@dataclass
class Case:
    source: str
    name: str
    title: str = ""
    scenario: Scenario | None = None
    fit: Fit | None = None
    report: Report | None = None
    table: Any = None
    warnings: list[str] = field(default_factory=list)
    error: str | None = None

    @contextmanager
    def attempt(self) -> Iterator[None]:
        """Keep this case's warnings and its failure to itself, so that the others go on."""
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", SeleffWarning)
            try:
                yield
            except Exception as error:
                text = explain(error)
                self.error = text if text.startswith(self.source) else f"{self.source}: {text}"
                complain(self.error)
        ours = [str(w.message) for w in caught if issubclass(w.category, SeleffWarning)]
        self.warnings = list(dict.fromkeys(self.warnings + ours))
