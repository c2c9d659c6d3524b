"""One input of `seleff run` on its way from a path to a checked fit."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from seleff._errors import SeleffWarning
from seleff.cli.entry import complain, explain
from seleff.core.fit import Fit
from seleff.core.report import Report
from seleff.display.tables import Table
from seleff.readers.sources import split_key
from seleff.scenarios import Scenario


@dataclass
class Case:
    source: str
    name: str
    title: str = ""
    scenario: Scenario | None = None
    fit: Fit | None = None
    report: Report | None = None
    listings: list[Table] = field(default_factory=list)
    table: Any = None
    parameters: Any = None
    pictures: dict[str, Path] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    error: str | None = None

    @property
    def result(self) -> Any:
        """The fit, or the scenario where nothing is sampled."""
        return self.scenario if self.fit is None else self.fit

    @property
    def has_failed(self) -> bool:
        return self.report is not None and not self.report.ok

    @property
    def is_model_file(self) -> bool:
        return self.source.lower().endswith(".toml")

    @property
    def other_warnings(self) -> list[str]:
        """Those that are not repeated as a caution."""
        cautions = self.scenario.cautions if self.scenario is not None else ()
        # A caution may name the part that gave the warning, after the bin.
        return [w for w in self.warnings if not any(w.split(": ", 1)[-1] in c for c in cautions)]

    @contextmanager
    def attempt(self) -> Iterator[None]:
        """Keep this case's warnings and its failure to itself, so that the others go on."""
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", SeleffWarning)
            try:
                yield
            except Exception as error:
                text = explain(error)
                named = text.startswith(str(split_key(self.source)[0]))
                self.error = text if named else f"{self.source}: {text}"
                complain(self.error)
        ours = [str(w.message) for w in caught if issubclass(w.category, SeleffWarning)]
        self.warnings = list(dict.fromkeys(self.warnings + ours))
