"""The TISTOS efficiency of all bins together."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from seleff._errors import NoExactAnswerError
from seleff._typing import Array
from seleff.core.notices import Notice
from seleff.core.scenario import Scenario
from seleff.core.spec import ModelSpec
from seleff.core.tally import Tally
from seleff.distributions.base import Distribution

#: Bins need so many events in both, but for those that hold this share of all events.
_FEWEST_IN_BOTH, _MOST_SPARSE = 5, 0.2
_BLOCK = 1_000_000


def efficiency_of(of: str, triggered: Array, missed: Array) -> Array:
    """From the events that are TIS only, TOS only and both, and those that are neither."""
    tis_only, tos_only, both = triggered
    fired = both + tis_only * (of != "tos") + tos_only * (of != "tis")
    return np.asarray(fired / (tis_only + tos_only + both + missed))


class IntegratedTisTos(Scenario):
    """What `TisTos.integrated` returns the fit of.

    With s a bin's share of the triggered events, its rates are Gamma variables of shapes A + s/2,
    B + s/2 and C + 2 - 3s/2. The last divides, and those two more events make the inverse unbiased.
    They are taken back where C is only counted.

    Parameters
    ----------
    counts
        Shaped (3, bin): the events that are TIS only (A), TOS only (B) and both (C).
    of
        As for `TisTos`.
    """

    additive = ()

    def __init__(self, counts: Array, of: str) -> None:
        self.counts, self.of, self.axes = counts, of, ()

    @cached_property
    def spec(self) -> ModelSpec:
        return ModelSpec.of_draws(self._draws)

    def exact(self) -> Distribution:
        raise NoExactAnswerError("a sum over bins has no exact distribution")

    @property
    def _shapes(self) -> Array:
        counts = self.counts[:, self.counts.any(axis=0)]
        s = counts.sum(axis=0) / counts.sum()
        return np.asarray(counts + np.array([s / 2, s / 2, 2 - 1.5 * s]))

    def _draws(self, count: int, seed: int) -> dict[str, Array]:
        shapes, rng = self._shapes, np.random.default_rng(seed)
        triggered, missed = np.zeros((3, count)), np.zeros(count)
        for some in np.array_split(shapes, 1 + shapes.size * count // _BLOCK, axis=1):
            rates = rng.standard_gamma(some[..., None], (*some.shape, count))
            triggered += rates.sum(axis=1)
            missed += np.sum(rates[0] * rates[1] / rates[2], axis=0)
        triggered[2] *= (self.counts[2].sum() + 0.5) / shapes[2].sum()
        return {"efficiency": efficiency_of(self.of, triggered, missed), "missed": missed}

    @cached_property
    def tally(self) -> Tally:
        totals = self.counts.sum(axis=1)
        columns = dict(zip(("tis_only", "tos_only", "both"), totals, strict=True))
        return Tally(
            columns, shown=dict(zip(("TIS only", "TOS only", "both"), totals, strict=True))
        )

    def own_cautions(self) -> list[Notice]:
        a, b, c = self.counts
        events, is_sparse = a + b + c + 1.0 * a * b / (c + 1), c < _FEWEST_IN_BOTH
        share = events @ is_sparse / events.sum()
        text = (
            f"bins with fewer than {_FEWEST_IN_BOTH} events in both hold {share:.0%} of all "
            "events, so the integrated efficiency may be off"
        )
        return [Notice("caution", share > _MOST_SPARSE, text, "merge bins")]
