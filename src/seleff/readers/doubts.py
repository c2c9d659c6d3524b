"""Keeping a reader's doubts with the scenario that it returns."""

from __future__ import annotations

from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

from seleff._errors import Doubt, collected, warn
from seleff.core.notices import Notice
from seleff.core.scenario import Scenario, carrying

P = ParamSpec("P")
S = TypeVar("S", bound=Scenario)


def keeping_doubts(reader: Callable[P, S]) -> Callable[P, S]:
    """A reader that gives each warning once, and adds those about the answer to its cautions."""

    @wraps(reader)
    def reading(*args: P.args, **kwargs: P.kwargs) -> S:
        said: list[str] = []
        try:
            with collected() as said:
                scenario = reader(*args, **kwargs)
        finally:
            for message in dict.fromkeys(said):
                warn(message)
        doubts = [text for text in dict.fromkeys(said) if isinstance(text, Doubt)]
        known = {n.words_for(()) for n in scenario.notices if not n.flags.ndim} if doubts else ()
        new = [Notice("caution", True, str(text)) for text in doubts if text not in known]
        return carrying(scenario, *new)

    return reading
