"""What the user can tell a reader about a file."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any

from seleff._errors import InputError, choose
from seleff._validate import as_flag
from seleff._wording import argument, either

#: These say how to work, or apply to any kind of input.
_ALWAYS = ("infer_split", "progress")
#: The options that name one column, and those that may name several.
_SINGLE = ("passed", "total", "failed")
_SEVERAL = ("x", "weights", "selection", "steps", "counts", "errors", "group")
OF_COLUMNS = (*_SINGLE, *_SEVERAL)


@dataclass(frozen=True)
class Options:
    """The keyword arguments of `seleff.read`, which documents them."""

    passed: str | None = None
    total: str | None = None
    failed: str | None = None
    x: Any = None
    bins: Any = None
    weights: Any = None
    selection: Any = None
    define: Mapping[str, str] | None = None
    steps: Any = None
    counts: Any = None
    errors: Any = None
    flow: bool = False
    prior: Any = None
    decimal: str | None = None
    infer_split: bool = True
    progress: bool | None = None
    group: Any = None
    pairs: Any = None
    one_pair: bool = False
    #: Takes each chunk of events, with these options, in place of the counting. `passed` then only
    #: tells which tree or which header is meant.
    sink: Callable[[Any, Options], None] | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.define or {}, Mapping):
            raise InputError(
                f"define must give an expression for each name, got {self.define!r:.60}"
            )
        for name in OF_COLUMNS:
            object.__setattr__(self, name, _numbers_as_names(getattr(self, name)))
        texts = [(n, v) for n in _SINGLE if (v := getattr(self, n)) is not None]
        for name in _SEVERAL:
            texts += [(name, text) for text in listed(getattr(self, name))]
        for name, text in (self.define or {}).items():
            if not (isinstance(name, str) and name.isidentifier()):
                raise InputError(
                    f"a defined name must be one word, such as n_jets, got {name!r:.60}"
                )
            texts.append((f"the definition of {name}", text))
        for option, text in texts:
            if not isinstance(text, str):
                raise InputError(
                    f"{option} must name a column, a branch or a key, got {text!r:.60}"
                )
        if as_flag("one_pair", self.one_pair) and self.pairs is None:
            raise InputError(
                f"{argument('one_pair')} chooses among {argument('pairs')}; give those"
            )
        as_flag("flow", self.flow)
        as_flag("infer_split", self.infer_split)
        if self.decimal is not None:
            choose("decimal mark", self.decimal, ".,")

    @property
    def variables(self) -> list[str]:
        """The binning variables."""
        return listed(self.x)

    @property
    def cuts(self) -> list[str]:
        """The conditions of the selection, which must all hold."""
        return [text for text in listed(self.selection) if text]

    @property
    def factors(self) -> list[str]:
        """The expressions whose product is the weight."""
        return [text for text in listed(self.weights) if text]

    @property
    def of_events(self) -> list[str]:
        """All expressions that are worked out for each event."""
        groups = listed(self.passed), self.variables, self.factors, self.cuts, listed(self.group)
        return [text for group in groups for text in group]

    def allow(self, what: str, *names: str) -> None:
        """Refuse the options that would have no effect on this kind of input."""
        if self.sink and "sink" not in names:
            raise InputError(f"this is {what}, but events are needed: a tree, or a table of them")
        for field in fields(self):
            if (
                field.name not in (*names, *_ALWAYS)
                and getattr(self, field.name) is not field.default
            ):
                named = either(f"the option {field.name!r}", argument(field.name), field.name)
                raise InputError(f"{named} does not apply to {what}")


def listed(value: Any) -> list[Any]:
    """None, one value or several, as a list."""
    return [] if value is None else list(value) if isinstance(value, list | tuple) else [value]


def _numbers_as_names(value: Any) -> Any:
    """A whole number means the same as its digits, which is how the command line gives it."""
    if isinstance(value, list | tuple):
        return list(map(_numbers_as_names, value))
    is_whole = isinstance(value, Real) and not isinstance(value, bool) and value % 1 == 0
    return f"{value:.0f}" if is_whole else value


#: The options of a pair of histograms.
OF_PAIR = ("passed", "total", "failed", "flow", "prior")
#: The options of any source of events.
OF_EVENTS = (
    "passed",
    "x",
    "bins",
    "weights",
    "selection",
    "define",
    "flow",
    "prior",
    "group",
    "pairs",
    "one_pair",
    "sink",
)
