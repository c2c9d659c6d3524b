"""Cautions, failed checks and remarks, as data that becomes prose when it is shown."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from seleff._errors import choose, is_silenced, silenced, warn
from seleff._memo import once
from seleff._typing import Array, Shape
from seleff._validate import Index
from seleff.core.axes import Axis, bin_name

if TYPE_CHECKING:
    from seleff.core.scenario import Scenario

Kind: TypeAlias = Literal[
    "note",
    "no exact answer",
    "warning",
    "caution",
    "unconstrained",
    "unconverged",
    "disagreement",
    "misfit",
]
#: What each kind is called where it is shown. A note is a remark, and a warning concerns the input.
#: A caution doubts an answer that was computed correctly, and a problem fails the check.
LABELS: dict[Kind, str] = {
    "note": "note",
    "no exact answer": "note",
    "warning": "warning",
    "caution": "caution",
    "unconstrained": "caution",  # only the priors set the answer
    "unconverged": "PROBLEM",
    "disagreement": "PROBLEM",  # with the exact answer
    "misfit": "PROBLEM",
}

#: Words that are alike in all bins, or a function of the bin's index.
Words: TypeAlias = str | Callable[[Index], str]


@dataclass(frozen=True, eq=False)
class Notice:
    """Something that the reader of a result should know.

    Attributes
    ----------
    kind
        What sort of thing it is.
    bins
        Per bin, whether it applies. A lone flag stands for the result as a whole.
    text, remedy
        What is the matter, and what to do about it: in lower case, without a full stop.
    """

    kind: Kind
    bins: ArrayLike
    text: Words
    remedy: Words = ""
    #: The bins' axes, which a scenario adds to the notices that it finds.
    axes: tuple[Axis, ...] = ()
    #: Per bin, how bad it is. The worst are named first.
    severity: Array | None = None
    #: How many bins get a sentence of their own.
    listed: int = 1
    #: The parts of a larger scenario in which it arose, the outermost first.
    parts: tuple[str, ...] = ()
    #: Equal for the notices of one cause, whatever their bins and numbers.
    topic: Hashable = None

    def __post_init__(self) -> None:
        choose("kind of notice", self.kind, LABELS)
        if self.topic is None:
            object.__setattr__(self, "topic", getattr(self.text, "__qualname__", self.text))

    @property
    def flags(self) -> Array:
        """`bins` as an array."""
        return np.asarray(self.bins, dtype=bool)

    @property
    def applies(self) -> bool:
        return bool(self.flags.any())

    @property
    def label(self) -> str:
        """``"note"``, ``"warning"``, ``"caution"`` or ``"PROBLEM"``."""
        return LABELS[self.kind]

    @property
    def is_failure(self) -> bool:
        return self.label == "PROBLEM"

    def over(self, axes: tuple[Axis, ...]) -> Notice:
        """The notice with its bins broadcast to these axes."""
        own, shape = self.flags.shape, tuple(axis.size for axis in axes)
        if own in ((), shape):
            return replace(self, axes=axes)

        def narrowed(words: Words) -> Words:
            return lambda i: _said(words, tuple(np.minimum(i[-len(own) :], np.subtract(own, 1))))

        words = {"text": narrowed(self.text), "remedy": narrowed(self.remedy)}
        return replace(self, bins=np.broadcast_to(self.flags, shape), axes=axes, **words)  # type: ignore[arg-type]

    def in_part(self, name: str) -> Notice:
        """The notice as a larger scenario gives it, of its part `name`."""
        return replace(self, parts=(name, *self.parts))

    def text_and_remedy(self, index: Index) -> tuple[str, str]:
        """The two as they read for one bin."""
        index = tuple(map(int, index[: self.flags.ndim]))
        return _said(self.text, index), _said(self.remedy, index)

    def words_for(self, index: Index) -> str:
        """What it says of one bin, without the bin's name."""
        both = "; ".join(filter(None, self.text_and_remedy(index)))
        return "".join(f"in {name}, " for name in self.parts) + both

    def sentences(self) -> list[str]:
        """One for each of the first bins. The last one counts the others."""
        if not self.flags.ndim:
            return [self.words_for(())]
        flagged = np.flatnonzero(self.flags)
        if self.severity is not None:
            flagged = flagged[np.argsort(-self.severity.ravel()[flagged], kind="stable")]
        named = [self._index(flat) for flat in flagged[: self.listed]]
        places = [bin_name(self.axes, index) for index in named]
        if others := len(flagged) - len(named):
            places[-1] += f" (and {others} more)"
        return [f"{place}: {self.words_for(i)}" for place, i in zip(places, named, strict=True)]

    def _index(self, flat: int) -> Index:
        return tuple(map(int, np.unravel_index(flat, self.flags.shape)))


def _said(words: Words, index: Index) -> str:
    return words if isinstance(words, str) else words(index)


NO_CAUTION = Notice("caution", False, "")


@once
def raised_by(scenario: Scenario) -> list[Notice]:
    """A scenario's own cautions, in the bins that hold a measurement."""
    with silenced():
        found = [notice.over(scenario.axes) for notice in scenario.own_cautions() if notice.applies]
    if found:
        measured = ~np.asarray(scenario.empty | scenario.undefined)
        found = [
            replace(n, bins=n.flags & (measured if n.flags.ndim else measured.any())) for n in found
        ]
    return [notice for notice in found if notice.applies]


_announcing = ContextVar("announcing", default=True)


@contextmanager
def unannounced() -> Iterator[None]:
    """Scenarios that are built inside the block give no warning of what their bins hold."""
    token = _announcing.set(False)
    try:
        yield
    finally:
        _announcing.reset(token)


def announce(*sentences: str) -> None:
    """Warn of what a new scenario's bins hold, unless that has been said of them before."""
    for sentence in sentences if _announcing.get() else ():
        warn(sentence)


def is_announcing() -> bool:
    return _announcing.get() and not is_silenced()


@once
def announcement(scenario: Scenario) -> tuple[str, ...]:
    """The warnings with which a scenario's own cautions are given when it is built."""
    return sentences(raised_by(scenario))


def announced_by(scenario: Scenario) -> set[str]:
    """The `announcement` of a scenario, and those of its parts."""
    return set(announcement(scenario)).union(*map(announced_by, scenario.parts.values()))


def notes_of(scenario: Scenario) -> list[Notice]:
    """The notes of a scenario and of its parts."""
    inner = [note.in_part(name) for name, part in scenario.parts.items() for note in notes_of(part)]
    return [note.over(scenario.axes) for note in (*inner, *scenario.own_notes()) if note.applies]


def not_yet_said(notices: Iterable[Notice], said: Iterable[Notice]) -> list[Notice]:
    """Those that add anything. A part that came as a fit brings what its draws show again."""
    told = [notice for notice in said if notice.parts]

    def is_new(notice: Notice) -> bool:
        same = [old for old in told if old.kind == notice.kind and old.topic == str(notice.topic)]
        return not same or bool(np.any(notice.flags & ~flagged(same, ())))

    return [notice for notice in notices if is_new(notice)]


def sentences(notices: Iterable[Notice]) -> tuple[str, ...]:
    """All that these notices say."""
    return tuple(sentence for notice in notices for sentence in notice.sentences())


def by_bin(notices: Iterable[Notice], shape: Shape) -> Array:
    """Each bin's notices as one text, which is empty if there are none."""
    texts = np.full(shape, "", dtype=object)
    for notice in notices:
        own = np.full(notice.flags.shape, "", dtype=object)
        for index in map(tuple, np.argwhere(notice.flags)):
            own[index] = notice.words_for(index)
        texts = np.asarray(texts + np.where((texts != "") & (own != ""), ". ", "") + own, object)
    return texts


def flagged(notices: Iterable[Notice], shape: Shape) -> Array:
    """Per bin: whether any of these notices applies to it."""
    flags = np.zeros(shape, dtype=bool)
    for notice in notices:
        flags = flags | notice.flags
    return np.asarray(flags)
