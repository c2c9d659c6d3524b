"""What the names of two histograms, or of two columns, say about the events in them."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from seleff._errors import InputError, doubt
from seleff._wording import option
from seleff.readers.options import OF_PAIR, Options

_WORD = re.compile(r"[A-Z]?[a-z]+?(?=pass|fail)|[A-Z]?[a-z]+|[A-Z]+(?![a-z])")
_PASSING = ("pass", "passed", "passing")
_FAILING = ("fail", "failed", "failing", "fails", "rejected")
_TOTAL = ("total", "tot", "all")
_NUMERATOR, _DENOMINATOR = ("num", "numer", "numerator"), ("den", "denom", "denominator")
#: These may be the other events, or all of them.
_DENIALS = ("not", "non", "anti", "unmatched", "unselected", "missed", "lost")


def partners(name: str, failing: bool) -> Iterator[str]:
    """What the total of the histogram `name` might be called; or else its `failing` events."""
    pairs = [(_PASSING, _FAILING)] if failing else [(_NUMERATOR, _DENOMINATOR), (_PASSING, _TOTAL)]
    for word in _WORD.finditer(name):
        for other in (o for ours, theirs in pairs if word[0].lower() in ours for o in theirs):
            for form in (other, other.title(), other.upper()):
                yield name[: word.start()] + form + name[word.end() :]


def with_pair(options: Options, passed: str, second: str) -> Options:
    """The options for ``file.root:passed,second``. The name `second` says what it holds."""
    ours, theirs = _own_words(passed, second)
    if _has(ours, _FAILING) and _has(theirs, _PASSING):
        raise InputError(f"name the passing histogram first: {second},{passed}")
    if ours & {*_PASSING} and _has(theirs, _FAILING):
        return replace(options, passed=passed, failed=second)
    return replace(options, passed=passed, total=second)


def pair_in(options: Options) -> dict[str, str]:
    """The names of the two histograms, by their roles."""
    options.allow("a pair of histograms", *OF_PAIR)
    given = {role: getattr(options, role) for role in ("passed", "total", "failed")}
    names = {role: name for role, name in given.items() if name is not None}
    if len(names) != 2 or "passed" not in names:
        raise InputError(
            f"name two histograms: {option('passed')}, and {option('total')} or {option('failed')}"
        )
    doubt_total(names["passed"], names.get("total", ""))
    return names


def doubt_total(passed: str, total: str) -> None:
    """Warn where the name of what is taken as the total says that it is not."""
    denials = _DENIALS + ("no",) * bool(re.search("(?i)no_?pass", total))
    if _has(_own_words(passed, total)[1], _FAILING + denials):
        doubt(
            f"{total!r} is taken as the total, but by its name it holds only the events that "
            f"fail; if so, give it as {option('failed')}"
        )


def _has(words: set[str], some: tuple[str, ...]) -> bool:
    return bool(words & {*some}) and not words & {*_TOTAL, *_DENOMINATOR, "plus", "and", "or"}


def _own_words(one: str, other: str) -> tuple[set[str], set[str]]:
    """The words of each name that the other has less often."""
    first, second = (Counter(map(str.lower, _WORD.findall(name))) for name in (one, other))
    return set(first - second), set(second - first)
