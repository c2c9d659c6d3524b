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
from seleff.display.tables import Cell, Number, Table, count_text

TITLES = {"yield": "events", "step": "step efficiency", "cumulative": "cumulative efficiency"}


@dataclass(frozen=True)
class Steps:
    names: tuple[str, ...]
    axes: tuple[Axis, ...]
    #: Each shaped (step, sample). The first step has no efficiency.
    columns: dict[str, Array]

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
        return cls(names, measured[0].axes[1:], flat)

    @property
    def samples(self) -> list[str]:
        return [bin_label(self.axes, i) for i in range(self.columns["yield"].shape[1])]

    def frame(self) -> Any:
        index = pd.Index(self.names, name="step")
        frames = [
            pd.DataFrame({name: values[:, i] for name, values in self.columns.items()}, index)
            for i in range(len(self.samples))
        ]
        names = ["sample", "quantity"]
        return pd.concat(frames, axis=1, keys=self.samples, names=names) if self.axes else frames[0]

    def by_sample(self, most: int | None = None) -> list[Table]:
        """A table for each sample, with a column for each quantity."""
        found = []
        for i, sample in enumerate(self.samples[:most]):
            columns = [self._cells(name, i) for name in TITLES]
            marks = ["caution" * bool(flag) for flag in self.columns["caution"][:, i]]
            rows = list(zip(self.names, *columns, marks, strict=True))
            counts = [1] * isinstance(columns[0][0], str)
            listing = Table(["step", *TITLES.values(), ""], rows, sample, counts)
            found.append(listing if any(marks) else listing.without([4]))
        return found

    def by_quantity(self) -> dict[str, Table]:
        """A table for each quantity, with a column for each sample."""
        found, head = {}, ["step", *(sample or "events" for sample in self.samples)]
        for name, title in TITLES.items():
            columns = [self._cells(name, i) for i in range(len(self.samples))]
            rows = list(zip(self.names, *columns, strict=True))[name != "yield" :]
            found[name] = Table(head, rows, title.capitalize())
        return found

    def _cells(self, name: str, i: int) -> list[Cell]:
        column = {key: values[:, i] for key, values in self.columns.items()}
        if name != "yield":
            ends = (column[f"{name}_{end}"] for end in ("efficiency", "low", "high"))
            return [Number.of(*three) for three in zip(*ends, strict=True)]
        sumw, error = column["yield"], column["error"]
        if np.allclose(error**2, sumw, rtol=1e-9, atol=0):
            return [count_text(count) for count in sumw]
        return [Number.of(v, v - e, v + e) if e else "0" for v, e in zip(sumw, error, strict=True)]


def _from_the_second(values: Array, first: Any) -> Array:
    return np.concatenate([np.full_like(values[:1], first), values])
