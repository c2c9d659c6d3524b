"""The base of scenarios that are no more than their events, and so add to each other."""

from __future__ import annotations

from seleff._errors import silenced
from seleff.core import adding
from seleff.core.axes import common_axes
from seleff.core.scenario import Scenario, noted
from seleff.scenarios.counted import Counted


class Summable(Counted):
    """A scenario whose tally has sums of weights. Jobs whose weights differ add as those."""

    def __add__(self, other: Scenario) -> Scenario:
        # The sum may be of any of this class's subclasses.
        from seleff.scenarios.weights.choice import scenario_of

        if not isinstance(other, Summable):
            return super().__add__(other)
        ours, theirs = self.arguments(), other.arguments()
        is_alike = type(self) is type(other) and self.common_weight == other.common_weight
        if is_alike and "signed" not in ours:
            return super().__add__(other)
        axes = common_axes(self.axes, other.axes, "the two scenarios")
        adding.require_same("prior", ours["prior"], theirs["prior"])
        infer_split = bool(ours.get("infer_split") or theirs.get("infer_split"))
        assert self.tally.sums is not None
        assert other.tally.sums is not None
        both = scenario_of(self.tally.sums + other.tally.sums, ours["prior"], axes, infer_split)
        scales = {ours.get("scales"), theirs.get("scales")} - {None}
        if len(scales) == 1 and "scales" in both.arguments():
            with silenced():
                both = both.replace(scales=scales.pop())
        origin = both.origin if self.origin or other.origin else None
        return noted(both, origin=origin, **adding.history(self, other))
