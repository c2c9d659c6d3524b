"""What the user can tell a reader about a file."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import Any

from seleff._errors import InputError, choose
from seleff._validate import as_flag


@dataclass(frozen=True)
class Options:
    """The keyword arguments of `seleff.read`, which documents them."""

    passed: str | None = None
    total: str | None = None
    x: Any = None
    bins: Any = None
    weights: str | None = None
    selection: str | None = None
    flow: bool = False
    prior: Any = None
    decimal: str | None = None
    infer_split: bool = True

    def __post_init__(self) -> None:
        names = [("x", name) for name in self.variables]
        for option, name in names + [(n, getattr(self, n)) for n in _NAMES]:
            if name is not None and not isinstance(name, str):
                raise InputError(
                    f"{option} must name a column, a branch or a key, got {name!r:.60}"
                )
        as_flag("flow", self.flow)
        as_flag("infer_split", self.infer_split)
        if self.decimal is not None:
            choose("decimal mark", self.decimal, ".,")

    @property
    def variables(self) -> list[str]:
        """The binning variables."""
        if self.x is None:
            return []
        return list(self.x) if isinstance(self.x, list | tuple) else [self.x]

    @property
    def prior_or_default(self) -> Any:
        return "jeffreys" if self.prior is None else self.prior

    def allow(self, what: str, *names: str) -> None:
        """Refuse the options that would have no effect on this kind of input."""
        for field in fields(self):
            if (
                field.name not in (*names, "infer_split")
                and getattr(self, field.name) is not field.default
            ):
                raise InputError(f"the option {field.name!r} does not apply to {what}")


_NAMES = ("passed", "total", "weights", "selection")
