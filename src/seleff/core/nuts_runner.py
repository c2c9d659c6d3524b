"""Running NUTS on a scenario: as a whole, or on each of its independent pieces."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from seleff import _progress
from seleff._typing import Shape
from seleff.core.diagnostics import MAX_DIVERGENT, MAX_RHAT, MIN_ESS, Diagnostics
from seleff.core.model_inputs import target_of
from seleff.sampling import nuts, plain
from seleff.sampling.bound import Bound
from seleff.sampling.peaks import missed
from seleff.sampling.target import Draws, Settings

if TYPE_CHECKING:
    from seleff.core.scenario import Scenario

#: How often a fit that diverges is run again with smaller steps.
_RETRIES = 2
#: A bin that takes so many steps a draw and still mixes badly fits no shape, and is reported.
_HOPELESS = 200


@dataclasses.dataclass(frozen=True)
class Runner:
    """The user's settings. Those left as None are each scenario's own."""

    settings: Settings
    sampler: Literal["nutpie", "pymc"]
    tune: int | None
    target_accept: float | None
    executor: Executor | None = None

    def run(self, scenario: Scenario) -> Draws:
        """Sample a scenario in the way that its hints ask for."""
        in_pieces = scenario.spec.hints.in_pieces
        return self.whole(scenario) if in_pieces is None else in_pieces(self)

    def whole(self, scenario: Scenario, patience: int = 1) -> Draws:
        """One run over all bins. More `patience` takes so many times the steps for each draw."""
        every, hints = scenario.spec.steps_a_draw * patience, scenario.spec.hints
        run = nuts.run if self.sampler == "nutpie" else plain.run
        target = target_of(scenario, self.sampler)
        settings = dataclasses.replace(
            self.settings,
            draws=self.settings.draws * every,
            tune=self.tune or hints.tune * min(patience, 4),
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

    def each(self, pieces: Sequence[Scenario]) -> list[Draws]:
        """Sample each piece alone. The draws are the same on any executor."""
        quiet = dataclasses.replace(self.settings, progress=False)
        alone = dataclasses.replace(self, settings=quiet, executor=None)
        runners = [alone.apart(number) for number in range(len(pieces))]
        results = (self.executor.map if self.executor else map)(_compact, runners, pieces)
        return list(_progress.track(results, "Fitting bins", len(pieces), self.settings.progress))


def _compact(runner: Runner, piece: Scenario) -> Draws:
    """One bin's draws. A bin that mixes slowly gets more steps, and the others need not."""
    settings, draws = runner.settings, runner.whole(piece)
    is_ours = runner.tune is None and settings.chains * settings.draws >= 5 * MIN_ESS
    for patience in (2, 4, 16) if is_ours else ():
        if _has_mixed(draws, piece) or draws.statistics["n_steps"].mean() > _HOPELESS:
            break
        if patience == 2:  # most near misses need no more than a second run beside the first
            draws = draws.followed_by(runner.apart(0).whole(piece)).thinned(2)
        else:
            draws = runner.whole(piece, patience)
    # Whole spectra are most of a fit's memory, and need no more than single precision.
    posterior = {n: v.astype(np.float32) if v.ndim > 3 else v for n, v in draws.posterior.items()}
    return dataclasses.replace(draws, posterior=posterior)


def _has_mixed(draws: Draws, piece: Scenario) -> bool:
    judged = [draws.posterior[name] for name in (piece.quantity, *piece.spec.monitored)]
    values = np.concatenate([v.reshape(*v.shape[:2], -1) for v in judged], axis=2)
    found = Diagnostics.of(values)
    return bool(
        found.r_hat.max() <= MAX_RHAT
        and np.minimum(found.ess_bulk, found.ess_tail).min() >= MIN_ESS
        and draws.statistics["diverging"].mean() <= MAX_DIVERGENT
    )


def stacked(pieces: Sequence[Draws], bins: Shape) -> Draws:
    """One fit from those of its bins. Each bin keeps its own divergences and energies."""

    def joined(arrays: Sequence[Any]) -> Any:
        return np.stack(arrays, axis=-1).reshape(*arrays[0].shape, *bins)

    first = pieces[0]
    posterior = {name: joined([one.posterior[name] for one in pieces]) for name in first.posterior}
    own = {
        f"bin_{n}": joined([one.statistics[n] for one in pieces]) for n in ("diverging", "energy")
    }
    # Kept with the draws' statistics, which follow the bins wherever those are selected or joined.
    flags = [
        np.full(one.statistics["diverging"].shape, "missed_peaks" in one.attrs) for one in pieces
    ]
    own |= {"bin_missed_peaks": joined(flags)} if np.any(flags) else {}
    diverging = np.any([one.statistics["diverging"] for one in pieces], axis=0)
    return Draws(posterior, {"diverging": diverging, **own}, first.dims)
