"""Running NUTS on a scenario: as a whole, or on each of its independent pieces."""

from __future__ import annotations

import dataclasses
from concurrent.futures import Executor
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from seleff.core.diagnostics import MAX_DIVERGENT
from seleff.core.model_inputs import target_of
from seleff.core.persistent_nuts import until_mixed
from seleff.sampling import nuts, plain
from seleff.sampling.bound import Bound
from seleff.sampling.peaks import missed
from seleff.sampling.target import Draws, Settings

if TYPE_CHECKING:
    from seleff.core.scenario import Scenario

#: How often a fit that diverges is run again with smaller steps.
_RETRIES = 2


@dataclasses.dataclass(frozen=True)
class Runner:
    """The user's settings. Those left as None are each scenario's own."""

    settings: Settings
    sampler: Literal["nutpie", "pymc"]
    tune: int | None
    target_accept: float | None
    executor: Executor | None = None
    #: With "auto", a bin that is sampled alone may be drawn by importance sampling.
    method: str = "nuts"
    checkpoint: Path | None = None

    def run(self, scenario: Scenario) -> Draws:
        """Sample a scenario in the way that its hints ask for."""
        in_pieces = scenario.spec.hints.in_pieces
        return self.whole(scenario) if in_pieces is None else in_pieces(self)

    def whole(self, scenario: Scenario) -> Draws:
        """One run over all bins."""
        every, hints = scenario.spec.steps_a_draw, scenario.spec.hints
        run = nuts.run if self.sampler == "nutpie" else plain.run
        target = target_of(scenario, self.sampler)
        if hints.completed is not None:
            return until_mixed(partial(run, target), self, scenario)
        settings = dataclasses.replace(
            self.settings,
            draws=self.settings.draws * every,
            tune=self.tune or hints.tune,
            target_accept=self.target_accept or hints.target_accept,
        )
        result = run(target, settings).thinned(every)
        attrs: dict[str, Any] = {}
        # The remedy for divergences is known, so apply it, unless the user has taken over.
        for _ in range(_RETRIES if self.target_accept is None and self.tune is None else 0):
            diverging = result.statistics["diverging"]
            if diverging.mean() <= MAX_DIVERGENT:
                break
            attrs.setdefault("first_divergences", int(diverging.sum()))
            rate, longer = 1 - (1 - settings.target_accept) / 10, max(settings.tune, 1000)
            settings = dataclasses.replace(settings, target_accept=rate, tune=longer)
            result = run(target, settings).thinned(every)
        if self.sampler == "pymc" and (ours := target_of(scenario)).peaks:
            attrs |= missed(Bound(ours).rivals, result.posterior)
        attrs |= {"target_accept": settings.target_accept, **result.attrs}
        return dataclasses.replace(result, attrs=attrs)

    def apart(self, number: int) -> Runner:
        """A runner with a random stream of its own."""
        seed = np.random.SeedSequence([self.settings.seed, number]).generate_state(1).item()
        return dataclasses.replace(self, settings=dataclasses.replace(self.settings, seed=seed))
