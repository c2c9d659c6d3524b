"""A map whose bins share what they know."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from seleff import models
from seleff._errors import InputError, NoExactAnswerError, silenced
from seleff._typing import Array, Tensor, Values
from seleff._validate import as_nonnegative
from seleff.core.fit import Fit
from seleff.core.groups import has_linked_bins
from seleff.core.model_inputs import ModelInputs
from seleff.core.notices import Notice, is_announcing
from seleff.core.provenance import what_was_read
from seleff.core.quotes import scenario_in
from seleff.core.rebinning import Change
from seleff.core.scenario import Result, Scenario
from seleff.core.spec import Hints, Input, Known, ModelSpec, Observed, Unknown
from seleff.core.stored_notices import stored
from seleff.core.tally import Extras, Tally
from seleff.distributions.base import Distribution
from seleff.scenarios.smooth import bins, hints, ratio
from seleff.scenarios.smooth.counts import (
    as_counts,
    as_weighted,
    beyond_the_limits,
    effective_counts,
)
from seleff.scenarios.smooth.fit import SmoothFit
from seleff.scenarios.smooth.grid import Grid

_MONITORED = ("level", "amplitude", "scatter", "outlier_share")


class Smooth(Scenario):
    """A map in which sparse bins learn from their neighbours, while dead modules stay dead.

    The log odds are a smooth surface, with a shift for each row and column. Each bin scatters
    around that, but a small share of outliers owe nothing to it. The counts decide how smooth
    the surface is, and how large the rest. `sample` returns a `SmoothFit`.

    Parameters
    ----------
    measured
        Over one to three axes: counts or weighted events; a tag-and-probe fit; or a `ScaleFactor`
        of those, whose difference in log odds is then smoothed. Its prior is not used.
    systematic
        Per bin, the uncertainty from the choice of shapes; by default that of `measured`.

    Examples
    --------
    >>> from seleff import Binomial
    >>> fit = Smooth(Binomial([18, 19, 17, 3, 18, 19], 20)).sample(seed=1)
    >>> print(fit.outliers().round().astype(int))
    [0 0 0 1 0 0]
    """

    additive = ()

    def __init__(self, measured: Result, *, systematic: ArrayLike | None = None) -> None:
        given = scenario_in(measured)
        if len(given.axes) > 3 or (not given.axes and is_announcing()):
            raise InputError(f"a smooth map has one to three axes of bins, not {len(given.axes)}")
        parts = {name: given.parts[name] for name in given.extras.powers}
        plain = {
            n: as_counts(p, _draws_in(measured, n, p)) for n, p in (parts or {"": given}).items()
        }
        with silenced():
            self._measured = given.replace(**plain) if parts else plain[""]
        self._plain = tuple(plain.values())
        self.quantity, self.axes = given.quantity, given.axes
        #: The passing and all effective events; for a scale factor those of data, and then of mc.
        self.counts = tuple(effective_counts(part) for part in self._plain)
        if not np.any(np.all([total > 0 for _, total in self.counts], axis=0)) and is_announcing():
            raise InputError("no bin holds a measurement, so there is nothing to smooth")
        if (systematic := given.systematic if systematic is None else systematic) is not None:
            self.systematic = np.broadcast_to(
                as_nonnegative("systematic", systematic), self.bin_shape
            )
        read = (line for line in what_was_read(given) if line[0].startswith(tuple(given.parts)))
        self.provenance, self.dropped = {**given.provenance, **dict(read)}, dict(given.dropped)
        self.carried = tuple(stored(n) for n in measured.notices if n.kind != "unconstrained")
        self._has_linked_bins = has_linked_bins(given)

    if TYPE_CHECKING:

        def sample(self, *args: Any, **kwargs: Any) -> SmoothFit: ...

    def arguments(self) -> dict[str, Any]:
        return {"measured": self._measured, "systematic": self.systematic}

    @cached_property
    def spec(self) -> ModelSpec:
        how = Hints(
            tune=400,
            target_accept=0.9,
            coordinates=hints.coordinates,
            parameters_a_bin=len(self.counts),
            completed=partial(
                bins.with_each_bin, self._grid, *self.counts[0], self._of_ratio.get("depth")
            ),
        )
        return ModelSpec(
            self._write,
            self._inputs,
            self._grid.coords,
            _MONITORED,
            structure=self.quantity,
            hints=how,
        )

    def _write(self, given: ModelInputs) -> Tensor:
        grid = {name: given[name] for name in self._grid.numbers}
        waves, cracks = models.smooth_surface(grid, *map(given.dim, ("axis", "term", "row")))
        evidence = None if given.use == "user" else given["log_evidence"]
        if self.quantity == "efficiency":
            return models.smooth(
                *given.counts(), waves + cracks, cracks**2, given.bins, "", evidence
            )
        known = {name: given[name] for name in self._of_ratio}
        both = given.counts("data_"), given.counts("mc_")
        return models.smooth_scale_factor(*both, waves, cracks, known, given.bins, evidence)

    def _inputs(self) -> dict[str, Input]:
        passed, total = self.counts[0]
        inputs: dict[str, Input] = {
            prefix: Observed(*counts, f"{prefix}efficiency", kind="effective")
            for prefix, counts in zip(self._prefixes, self.counts, strict=True)
        }
        inputs["log_evidence"] = Known(bins.log_evidence(passed, total - passed), group=None)
        offset = noise = np.zeros(total.size)
        for k, n in self.counts[1:]:
            inputs["common"] = Unknown(None, ratio.guide_of_common(*self.counts))
            inputs |= {name: Known(values, group=None) for name, values in self._of_ratio.items()}
            shapes = np.reshape([k, n - k], (2, -1)) + 0.5
            offset, noise = (
                np.subtract(*special.psi(shapes)),
                special.polygamma(1, shapes).sum(axis=0),
            )
        rough = hints.rough_numbers(self._grid, passed.ravel(), total.ravel(), offset, noise)
        return {**inputs, **self._grid.numbers, **rough}

    def exact(self) -> Distribution:
        raise NoExactAnswerError("a smooth map has no exact answer")

    @property
    def empty(self) -> Values:
        return np.zeros(self.bin_shape, bool)[()]

    @cached_property
    def tally(self) -> Tally:
        own = self._measured.tally
        shapes = {} if self.systematic is None else {"shape_error": self.systematic}
        return Tally({**own.columns, **shapes}, own.pair, own.label, own.shown)

    @cached_property
    def extras(self) -> Extras:
        return Extras(
            each_bin_alone=lambda: self._measured,
            fitted_as="smoothed",
            fit_type=SmoothFit,
            interpolated=np.any([total == 0 for _, total in self.counts], axis=0),
        )

    def own_cautions(self) -> list[Notice]:
        text = "the bins share events, which the smoothing ignores, so its errors may be too small"
        shared = Notice("caution", self._has_linked_bins, text, "keep one entry of each event")
        found = [shared, *map(beyond_the_limits, self._plain)]
        return found + [n for n in self._measured.notices if n.kind == "unconstrained"]

    def with_bins(self, change: Change) -> Self:
        shapes = (
            None if self.systematic is None or change.merges else change.selected(self.systematic)
        )
        return self.replace(measured=change.applied(self._measured), systematic=shapes)

    def simulated(self, truth: Mapping[str, Array], rng: np.random.Generator) -> Self:
        new = {}
        for prefix, (_, total) in zip(self._prefixes, self.counts, strict=True):
            events = np.rint(total).astype(np.int64)
            passed = rng.binomial(events, truth[f"{prefix}efficiency"])
            new[prefix[:-1]] = as_weighted(passed, events, self.axes)
        with silenced():
            return type(self)(new[""] if "" in new else self._measured.replace(**new))

    @property
    def _prefixes(self) -> tuple[str, ...]:
        return ("",) if self.quantity == "efficiency" else ("data_", "mc_")

    @cached_property
    def _of_ratio(self) -> dict[str, Array]:
        return ratio.known_numbers(*self.counts) if len(self.counts) > 1 else {}

    @cached_property
    def _grid(self) -> Grid:
        return Grid(self.axes)


def _draws_in(result: Result, name: str, part: Scenario) -> Array | None:
    """Those of a part's efficiency, or without a name of the result's own, if it has any."""
    if part.fitted is not None:
        return part.fitted.trace.posterior[part.quantity]
    key = f"{name}_" * bool(name) + part.quantity
    return result.trace.posterior.get(key) if isinstance(result, Fit) else None
