"""The chores that every scenario is spared: freezing it, warning, and keeping its answers."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial, reduce, wraps
from typing import TYPE_CHECKING, Any

import numpy as np

from seleff._errors import is_silenced, warn
from seleff._memo import remembered
from seleff._validate import naming_bins
from seleff.core.axes import Axis, as_axes, common_axes, name_if_fitting
from seleff.core.notices import announcement
from seleff.distributions.base import Distribution

if TYPE_CHECKING:
    from seleff.core.scenario import Scenario

Answer = Callable[["Scenario"], Distribution]
#: The attribute that a scenario has while its constructor runs.
BEING_BUILT = "_is_being_built"


def finishing(init: Callable[..., None]) -> Callable[..., None]:
    """A constructor that may set attributes, names bins in its errors, and gives its cautions."""

    @wraps(init)
    def finished(self: Scenario, *args: Any, **kwargs: Any) -> None:
        fields = vars(self)
        if BEING_BUILT in fields:  # a subclass's constructor has called this one
            return init(self, *args, **kwargs)
        if not hasattr(self, "additive"):
            raise TypeError(f"{type(self).__name__} must name its counts in `additive`")
        fields[BEING_BUILT] = True
        with naming_bins(
            lambda *at: name_if_fitting(fields.get("axes") or kwargs.get("axes"), *at)
        ):
            init(self, *args, **kwargs)
        self.axes = _axes_of(self, fields.get("axes"))
        del fields[BEING_BUILT]
        for sentence in () if is_silenced() else announcement(self):
            warn(sentence)  # those of its parts were given with them
        return None

    return finished


def keeping(answer: Answer) -> Answer:
    """An answer that is worked out once, and whose warnings name the bins."""

    @wraps(answer)
    def kept(self: Scenario) -> Distribution:
        with naming_bins(partial(name_if_fitting, self.axes)):
            return remembered(self, answer, lambda: answer(self))

    return kept


def _axes_of(scenario: Scenario, given: Any) -> tuple[Axis, ...]:
    """The axes that the constructor has set, checked; or else those of its counts or its parts."""
    if isinstance(given, tuple) and all(isinstance(axis, Axis) for axis in given):
        return given
    if scenario.additive:
        return as_axes(given, np.shape(getattr(scenario, scenario.additive[0])))
    each = (part.axes for part in scenario.parts.values())
    return reduce(partial(common_axes, what=" and ".join(scenario.parts)), each)
