"""What the sampler and the checks need to know of a scenario."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, Literal

import numpy as np

from seleff._errors import warn
from seleff._typing import Array, Shape, Values
from seleff._validate import describe
from seleff.core.axes import Axis
from seleff.core.listing import Listing
from seleff.core.notices import Notice, sentences
from seleff.core.nuts_runner import Runner
from seleff.core.spec import Input, Observed, Unknown
from seleff.distributions.base import Distribution
from seleff.sampling.target import Draws, Target

#: What `Problem._quoted` calls the bins of a fitted curve, each measured without the others.
ALONE = "each bin alone"


class Problem(ABC):
    """A quantity to infer in each bin. `seleff.Scenario` is its public face."""

    #: The name of the quantity of interest in the model and in the fit.
    quantity: str = "efficiency"
    #: The bins' axes.
    axes: tuple[Axis, ...]

    #: Warm-up is short because each parameter is centred and scaled beforehand.
    _tune: int = 300
    _target_accept: float = 0.8
    #: NUTS steps for each draw that is kept.
    _thinning: int = 1
    #: Whether to compare the counts with the fit's predictions.
    _tests_fit: bool = False
    #: Whether each bin is sampled alone, and so has its own divergences and goodness of fit.
    _is_piecewise: bool = False
    #: What a table calls its counts, where they are not simply the passing and all events.
    _tally_tag: str = ""

    @property
    def bin_shape(self) -> Shape:
        """The shape of the bins; ``()`` for a single one."""
        return tuple(axis.size for axis in self.axes)

    @property
    def empty(self) -> Values:
        """Per bin: whether it holds no events, so that its answer is only the prior."""
        return np.zeros(self.bin_shape, dtype=bool)[()]

    @property
    def undefined(self) -> Values:
        """Per bin: whether it has no efficiency, so that its answers are NaN."""
        return np.zeros(self.bin_shape, dtype=bool)[()]

    @abstractmethod
    def exact(self) -> Distribution: ...

    @abstractmethod
    def approx(self) -> Distribution: ...

    @property
    @abstractmethod
    def _inputs(self) -> Mapping[str, Input]:
        """Every number that the model and the sampler's hints use."""

    @abstractmethod
    def _target(self, sampler: Literal["nutpie", "pymc"]) -> Target:
        """The model as that sampler takes it."""

    def _drawn(self, runner: Runner) -> Draws:
        """Run NUTS."""
        return runner.whole(self)

    @property
    def _steps_a_draw(self) -> int:
        """NUTS crosses slowly between the peaks that a prior may have."""
        priors = [entry.prior for entry in self._inputs.values() if isinstance(entry, Unknown)]
        return self._thinning if all(p.has_one_peak for p in priors if p is not None) else 6

    @property
    def _counts(self) -> Mapping[str, Observed]:
        """The likelihood's counts, by the name of the observed variable."""
        return {e.names(n)[0]: e for n, e in self._inputs.items() if isinstance(e, Observed)}

    @property
    def _coords(self) -> Mapping[str, Array]:
        """The dims that are not bins, such as runs, samples and steps, with their labels."""
        return {}

    @property
    def _per_bin(self) -> int:
        """About how many parameters a bin has."""
        return max(map(len, self._coords.values()), default=1)

    @property
    def _bins_are_correlated(self) -> bool:
        """Whether a parameter is shared between bins, which drawing each alone would lose."""
        return False

    @property
    def _fit_type(self) -> type | None:
        """A subclass of `Fit`, if the scenario's fits can do more."""
        return None

    @property
    def _monitored(self) -> tuple[str, ...]:
        """Further variables of the model: checked for convergence, and listed as parameters."""
        return ()

    @property
    def _leading(self) -> tuple[str, ...]:
        """Those of them that are shown with the result."""
        return ()

    def _columns(self) -> dict[str, Array]:
        """Inputs worth a column in the summary."""
        return {}

    @property
    def variance_shares(self) -> dict[str, Values]:
        """Each input's share of the variance, per bin, where the quantity combines several."""
        return {}

    @property
    def cautions(self) -> tuple[str, ...]:
        """Whatever makes a correctly computed answer doubtful, each with its remedy."""
        return sentences(self._cautions)

    @property
    def _cautions(self) -> list[Notice]:
        """The cautions that apply to some bin."""
        return []

    @property
    def _unconstrained(self) -> Array:
        """Per bin: whether the events are there, but only the priors set the quantity."""
        return np.zeros(self.bin_shape, dtype=bool)

    def _quoted(self, variable: str) -> Problem | None:
        """The measurement that tables and plots show for a variable, in place of its draws."""
        return None

    @property
    def _pair(self) -> dict[str, Any] | None:
        """The arguments of `seleff.interval`, if the scenario is one pair of counts."""
        return None

    @property
    def _tally(self) -> dict[str, Array]:
        """The counts that a table shows beside the result."""
        return {n: v for n, v in self._columns().items() if n in ("passed", "total")}

    @property
    def _ratio(self) -> Array | None:
        """The quantity as arithmetic on the counts gives it; None if it takes a fit."""
        counts = self._tally
        return np.asarray(np.divide(counts["passed"], counts["total"]))

    @property
    def _plain(self) -> Array | None:
        """`_ratio`. Negative weights can take that out of [0, 1], where no efficiency lies."""
        ratio = self._ratio
        if ratio is None or self.quantity != "efficiency":
            return ratio
        outside = (np.abs(ratio - 0.5) > 0.5 + 1e-9) & ~np.asarray(self.undefined | self.empty)
        if outside.any():
            text = "the plain ratio is {:.3g}, so the nearer of 0 and 1 is given"
            warn(describe(outside, lambda i: text.format(ratio[i])))
        return np.asarray(np.clip(ratio, 0, 1))

    def _listings(self, quote: Any, most: int | None) -> list[Listing]:
        """Tables of its own, to be shown in place of that of the bins."""
        return []

    def _read(self) -> list[tuple[str, str]]:
        """What was read to get the inputs, in labelled lines."""
        return []

    @property
    def _noted(self) -> list[Notice]:
        return [note.over(self.axes) for note in self._notes() if note.applies]

    def _notes(self) -> list[Notice]:
        """What a reader of the report should know about the inputs."""
        return []
