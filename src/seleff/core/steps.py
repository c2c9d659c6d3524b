"""A cutflow as a table with a row for each step."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from seleff._lazy import pd
from seleff._typing import Array
from seleff.core.axes import Axis, bin_label
from seleff.core.notices import flagged
from seleff.core.quotes import Quote, points
from seleff.core.scenario import Scenario


@dataclass(frozen=True)
class Steps:
    """The yields and efficiencies of a sequence of cuts, for each sample."""

    names: tuple[str, ...]
    axes: tuple[Axis, ...]
    #: Each shaped (step, sample). The first step has no efficiency.
    columns: dict[str, Array]
    #: Whether any interval was extended to 0 or 1.
    is_extended: bool

    @classmethod
    def of(
        cls, names: tuple[str, ...], yields: Array, errors: Array, *measured: Scenario, quote: Quote
    ) -> Steps:
        """`measured` are the step and the cumulative efficiencies, with the cuts as first axis."""
        columns, doubts = {"yield": yields, "error": errors}, []
        for name, own in zip(("step", "cumulative"), measured, strict=True):
            found = points(own, quote)
            ends = {"efficiency": found.value, "low": found.low, "high": found.high}
            columns |= {f"{name}_{end}": _from_the_second(v, np.nan) for end, v in ends.items()}
            doubts.append(_from_the_second(flagged(own.notices, own.bin_shape), False))
        columns["caution"] = np.any(doubts, axis=0)
        flat = {name: values.reshape(len(names), -1) for name, values in columns.items()}
        return cls(
            names,
            measured[0].axes[1:],
            flat,
            any(m.tally.reach(quote.level) is not None for m in measured),
        )

    @property
    def samples(self) -> list[str]:
        return [bin_label(self.axes, i) for i in range(self.columns["yield"].shape[1])]

    def frame(self) -> pd.DataFrame:
        """A row for each step, and a group of columns for each sample."""
        index = pd.Index(self.names, name="step")
        frames = [
            pd.DataFrame({name: values[:, i] for name, values in self.columns.items()}, index)
            for i in range(len(self.samples))
        ]
        names = ["sample", "quantity"]
        return pd.concat(frames, axis=1, keys=self.samples, names=names) if self.axes else frames[0]


def _from_the_second(values: Array, first: Any) -> Array:
    return np.concatenate([np.full_like(values[:1], first), values])
