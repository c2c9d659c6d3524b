"""One input of `seleff run` on its way from a path to a checked fit."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, field
from pathlib import Path

from seleff._errors import SeleffWarning
from seleff._files import WriteError
from seleff._wording import flags, naming_flags
from seleff.cli.entry import complain, explain
from seleff.core.fit import Fit
from seleff.display.document import Document
from seleff.readers.sources import split_key
from seleff.scenarios import Scenario


@dataclass
class Case:
    """An input, and as far as it has come: its scenario, and the document of its result."""

    source: str
    name: str
    title: str = ""
    scenario: Scenario | None = None
    #: The fit that the input was.
    saved: Fit | None = None
    document: Document | None = None
    #: The pictures of each kind that were written.
    pictures: dict[str, list[Path]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    error: str | None = None

    @property
    def has_failed(self) -> bool:
        return self.document is not None and bool(self.document.failures)

    @property
    def is_model_file(self) -> bool:
        return self.source.lower().endswith(".toml")

    @contextmanager
    def attempt(self) -> Iterator[None]:
        """Keep this case's warnings and its failure to itself, so that the others go on."""
        with warnings.catch_warnings(record=True) as caught, self._wording():
            warnings.simplefilter("always", SeleffWarning)
            try:
                yield
            except WriteError:  # a full disk is not one case's concern
                raise
            except Exception as error:
                text = explain(error)
                named = text.startswith(str(split_key(self.source)[0]))
                self.document = None
                self.error = text if named else f"{self.source}: {text}"
                complain(self.error)
        ours = [str(w.message) for w in caught if issubclass(w.category, SeleffWarning)]
        self.warnings = list(dict.fromkeys(self.warnings + ours))
        if self.document is not None:
            with self._wording():
                self.document.add_warnings(self.warnings)

    def _wording(self) -> AbstractContextManager[None]:
        """A model file has a key of its own where a table has --fixed-split."""
        return naming_flags(flags() - {"fixed_split"}) if self.is_model_file else nullcontext()
