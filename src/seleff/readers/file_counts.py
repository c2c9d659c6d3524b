"""What one file holds, before it becomes a scenario.

A file alone may be empty, or its weights may cancel. Only the sum of all must make sense.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from seleff._errors import InputError, doubt, warn
from seleff._typing import Array
from seleff._validate import naming_bins
from seleff._wording import option
from seleff.core import provenance
from seleff.core.axes import Axis, common_axes, name_if_fitting
from seleff.core.scenario import noted
from seleff.core.weight_sums import Sums
from seleff.scenarios import Cutflow, Scenario
from seleff.scenarios.weights.choice import scenario_of

_CAUSES = {
    "nan": "have a NaN, a missing value or an infinite weight",
    "outside": "lie outside the bins ({flow} keeps those)",
}


@dataclass(frozen=True, eq=False)
class Steps:
    """A cutflow's names, and along a first axis its counts or sums of weights."""

    names: tuple[str, ...]
    sumw: Array
    sumw2: Array | None

    def __add__(self, other: Steps) -> Steps:
        if self.names != other.names:
            raise InputError(f"its steps are {other.names}, but the other files have {self.names}")
        if self.sumw2 is None and other.sumw2 is None:
            return Steps(self.names, self.sumw + other.sumw, None)
        ours, theirs = (v.sumw if v.sumw2 is None else v.sumw2 for v in (self, other))
        return Steps(self.names, self.sumw + other.sumw, ours + theirs)


@dataclass(frozen=True, eq=False)
class Part:
    #: None for a table without rows, and a scenario for a model file.
    content: Sums | Steps | Scenario | None
    axes: tuple[Axis, ...] | None = None
    record: Mapping[str, Any] = field(default_factory=dict)
    #: What `Scenario.origin` should say besides the choice of scenario.
    remark: str = ""
    #: The prior that the file stores.
    prior: Any = None
    dropped: Mapping[str, int] = field(default_factory=dict)
    #: Whether any event held the word that a column was compared with.
    words: Mapping[tuple[str, str], bool] = field(default_factory=dict)
    #: The values whose absence left it undecided whether some event passed.
    gaps: tuple[str, ...] = ()

    def noting(self, **record: Any) -> Part:
        """The part, with these entries at the start of its record."""
        return replace(self, record={n: v for n, v in record.items() if v} | dict(self.record))

    def __add__(self, other: Part) -> Part:
        record = provenance.joined(self.record, other.record)
        if self.content is None or other.content is None:
            return replace(other if self.content is None else self, record=record)
        if not any(
            all(isinstance(p.content, k) for p in (self, other)) for k in (Sums, Steps, Scenario)
        ):
            raise InputError("it holds another kind of data than the other files")
        if self.prior != other.prior:
            raise InputError(
                f"it stores another prior than the other files; give one with {option('prior')}"
            )
        if (self.record.get("weights") == "none") != (other.record.get("weights") == "none"):
            doubt("some files have weights and others none, whose events then count with weight 1")
        axes = self.axes
        if self.axes is not None and other.axes is not None:
            other = other._in_the_order_of(self.axes)
            axes = common_axes(self.axes, other.axes or (), "the other files and this one")
        elif isinstance(self.content, Sums) and isinstance(other.content, Sums):
            shapes = self.content.sumw.shape[2:], other.content.sumw.shape[2:]
            if shapes[0] != shapes[1]:
                raise InputError(f"its bins have shape {shapes[1]}, the other files' {shapes[0]}")
            axes = self.axes or other.axes
        return replace(
            self,
            content=self.content + other.content,  # type: ignore[operator]
            axes=axes,
            record=record,
            dropped=dict(Counter(self.dropped) + Counter(other.dropped)),
            gaps=tuple(dict.fromkeys(self.gaps + other.gaps)),
            words={
                k: any(p.words.get(k) for p in (self, other)) for k in {**self.words, **other.words}
            },
        )

    def _in_the_order_of(self, axes: tuple[Axis, ...]) -> Part:
        """Files may list the same labels in another order."""
        content, own = self.content, list(self.axes or ())
        for at, (ours, wanted) in enumerate(zip(own[::-1], axes[::-1], strict=False), start=1):
            if (
                isinstance(content, Sums | Steps)
                and ours.labels
                and set(ours.labels) == set(wanted.labels or ())
            ):
                order = list(map(ours.labels.index, wanted.labels or ()))
                sums = {
                    n: v.take(order, -at)
                    for n in ("sumw", "sumw2")
                    if (v := getattr(content, n)) is not None
                }
                content, own[-at] = replace(content, **sums), wanted
        return replace(self, content=content, axes=tuple(own))

    def scenario(self, prior: Any, infer_split: bool) -> Scenario:
        """The scenario that the contents call for. `prior` may be None, for the file's own."""
        if self.content is None:
            raise InputError(self.remark)
        if isinstance(self.content, Scenario):
            skipped = {n: v for n, v in self.record.items() if n == "skipped"}
            return noted(self.content, provenance={**self.content.provenance, **skipped})
        self._warn()
        prior = next(p for p in (prior, self.prior, "jeffreys") if p is not None)
        with naming_bins(partial(name_if_fitting, self.axes)):
            scenario = self._chosen(prior, infer_split)
        origin = f"{scenario.origin}{self.remark}"
        return noted(
            scenario, origin=origin, dropped=dict(self.dropped), provenance=dict(self.record)
        )

    def _chosen(self, prior: Any, infer_split: bool) -> Scenario:
        if isinstance(self.content, Sums):
            return scenario_of(self.content, prior, self.axes, infer_split)
        assert isinstance(self.content, Steps)
        names, sumw, sumw2 = self.content.names, self.content.sumw, self.content.sumw2
        sumw2 = None if sumw2 is None or np.allclose(sumw, sumw2, rtol=1e-9, atol=0) else sumw2
        scenario = Cutflow(sumw, sumw2, steps=names, prior=prior, axes=self.axes)
        return noted(
            scenario, origin=f"chose Cutflow: steps of {'un' * (sumw2 is None)}weighted events"
        )

    @property
    def _remedy(self) -> str:
        if not self.gaps:
            return ""
        cut = " && ".join(
            [*(f"isfinite({gap})" for gap in self.gaps), f"({self.record['passed']})"]
        )
        return f". If a missing value means that one failed, give {option('passed', cut)}"

    def _warn(self) -> None:
        if self.dropped:
            selected = self.record["read"] - self.record["unselected"]
            told = " and ".join(f"{n:,} {_CAUSES[cause]}" for cause, n in self.dropped.items())
            told = told.format(flow=option("flow", True))
            say = doubt if "nan" in self.dropped else warn  # those outside the bins change none
            say(f"of {selected:,} {self.record['unit']}, {told}; they are left out{self._remedy}")
        self.doubt_words()

    def doubt_words(self) -> None:
        """Warn of each word that a column was compared with and never held."""
        for (name, word), met in self.words.items():
            if not met:
                doubt(f"{name} is compared with {word!r}, which it never holds")
