"""The chores that every scenario is spared: freezing it, warning, and keeping its answers."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial, reduce, wraps
from typing import TYPE_CHECKING, Any

import numpy as np

from seleff._errors import InputError
from seleff._memo import remembered
from seleff._validate import naming_bins
from seleff.core.axes import as_axes, common_axes, name_if_fitting
from seleff.core.notices import announce, announcement, is_announcing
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
        _settle_bins(self, fields.get("axes"))
        del fields[BEING_BUILT]
        if is_announcing():  # its parts' cautions were given with them
            announce(*announcement(self))
        return None

    return finished


def keeping(answer: Answer) -> Answer:
    """An answer that is worked out once, and whose warnings name the bins."""

    @wraps(answer)
    def kept(self: Scenario) -> Distribution:
        with naming_bins(partial(name_if_fitting, self.axes)):
            return remembered(self, answer, lambda: answer(self))

    return kept


def _settle_bins(scenario: Scenario, given: Any) -> None:
    """Make arrays of the counts, and give the scenario the axes that its counts or parts have."""
    counts = {n: v for n in scenario.additive if (v := getattr(scenario, n)) is not None}
    for name, values in counts.items():
        if not isinstance(values, np.ndarray | np.generic):
            setattr(scenario, name, np.asarray(values))
    shapes = {name: np.shape(values) for name, values in counts.items()}
    if shapes:
        first = next(iter(shapes.values()))
        count = len(first) if given is None else len(given) if isinstance(given, Sequence) else 1
        scenario.axes = as_axes(given, first[max(len(first) - count, 0) :])
    elif given is None:
        each = (part.axes for part in scenario.parts.values())
        scenario.axes = reduce(partial(common_axes, what=" and ".join(scenario.parts)), each)
    for name, shape in shapes.items():
        if not shape and scenario.axes:
            setattr(scenario, name, np.full(scenario.bin_shape, counts[name]))
        elif shape[len(shape) - len(scenario.axes) :] != scenario.bin_shape:
            raise InputError(f"{name} has shape {shape}, but the bins have {scenario.bin_shape}")
