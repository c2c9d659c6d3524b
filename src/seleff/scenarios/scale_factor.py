"""The ratio of an efficiency in data to that in simulation."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from contextlib import suppress
from functools import cached_property, partial
from typing import Any, Self

import numpy as np

from seleff import models
from seleff._errors import InputError, NoExactAnswerError, warn
from seleff._typing import Array, Shape, Tensor, Values
from seleff._validate import Index
from seleff._wording import either, library
from seleff.core.access import plain_ratio
from seleff.core.axes import common_axes
from seleff.core.model_inputs import Given
from seleff.core.notices import Notice
from seleff.core.nuts_runner import Runner, prefixed_draws
from seleff.core.rebinning import Change
from seleff.core.scenario import Scenario
from seleff.core.spec import ALL_BINS, Input, Observed, prefixed
from seleff.distributions.base import Distribution
from seleff.distributions.positive import ratio
from seleff.sampling.coordinates import Coordinates
from seleff.sampling.target import Draws

#: The ends of mc's 68.3% interval differ by a factor of 6.2 at most once an event has passed, and
#: by 7.3 to 50 while none has, under the uniform and the reference prior.
_WIDEST = 7


class ScaleFactor(Scenario):
    """scale_factor = efficiency in `data` / efficiency in `mc`, which may exceed 1.

    Where the denominator is compatible with zero the ratio has a very long tail. Its mean or
    variance is then infinite, and reported so. Where nothing passes in `mc`, only the priors set
    the ratio: such a bin draws a caution, and its status is "unconstrained".

    Parameters
    ----------
    data, mc
        Two independent scenarios over the same bins.

    Examples
    --------
    >>> from seleff import Binomial
    >>> print(f"{ScaleFactor(Binomial(90, 100), Binomial(800, 1000)).exact().median():.3f}")
    1.123
    """

    data: Scenario
    mc: Scenario

    quantity = "scale_factor"

    def __init__(self, data: Scenario, mc: Scenario) -> None:
        for name, part in (("data", data), ("mc", mc)):
            if not isinstance(part, Scenario) or part.quantity != "efficiency":
                raise InputError(
                    f"{name} must be a scenario of an efficiency, such as seleff.Binomial(passed, "
                    f"total), got {part!r:.60}"
                )
        self._set(data=data, mc=mc, axes=common_axes(data.axes, mc.axes, "data and mc"))
        if data is mc:
            warn(
                "data and mc are one scenario, but are taken as independent, so the interval is "
                f"too wide; for two selections on the same events use {library('Paired')}"
            )
        if np.all(self.undefined):
            raise InputError("no bin has a defined efficiency in both data and mc; rebin")
        for setting in ("_tune", "_target_accept", "_thinning", "_tests_fit", "_is_piecewise"):
            self._set(**{setting: max(getattr(data, setting), getattr(mc, setting))})
        if data.systematic is not None or mc.systematic is not None:
            means = np.array([_roughly(data), _roughly(mc)])
            errors = [0 * means[0] if p.systematic is None else p.systematic for p in (data, mc)]
            self._set(systematic=np.asarray(means[0] / means[1] * np.hypot(*errors / means)))
        self._announce()

    def _build(self, given: Given) -> Tensor:
        data, mc = (partial(given.part(p).write, part) for p, part in self._prefixed.items())
        return models.scale_factor(data, mc, given.bins)

    def _drawn(self, runner: Runner) -> Draws:
        if not self._is_piecewise:
            return super()._drawn(runner)
        parts = enumerate(self._prefixed.items())
        both = prefixed_draws({p: part._drawn(runner.apart(i)) for i, (p, part) in parts})
        ratio = both.posterior["data_efficiency"] / both.posterior["mc_efficiency"]
        dims = {**both.dims, self.quantity: (ALL_BINS,)}
        return Draws({**both.posterior, self.quantity: ratio}, both.statistics, dims)

    def _coordinates(self, given: Given) -> Mapping[str, Coordinates]:
        return {}  # each part has brought its own

    @cached_property
    def _inputs(self) -> dict[str, Input]:
        return prefixed(self.data._inputs, "data_") | prefixed(self.mc._inputs, "mc_")

    @property
    def _counts(self) -> dict[str, Observed]:
        return prefixed(self.data._counts, "data_") | prefixed(self.mc._counts, "mc_")

    @cached_property
    def _exact(self) -> Distribution:
        return ratio(self.data.exact(), self.mc.exact())

    @property
    def empty(self) -> Values:
        return self.data.empty | self.mc.empty

    @property
    def undefined(self) -> Values:
        return self.data.undefined | self.mc.undefined

    @property
    def _parts(self) -> dict[str, Scenario]:
        return {"data": self.data, "mc": self.mc}

    @property
    def _prefixed(self) -> dict[str, Scenario]:
        return {f"{name}_": part for name, part in self._parts.items()}

    @cached_property
    def _unconstrained(self) -> Array:
        vague = self.mc._columns().get("passed", 1) <= 0
        with suppress(NoExactAnswerError):  # with no passes, a narrow prior is still knowledge
            low, high = self.mc.exact().interval()
            vague = high > np.where(vague, 1.5, _WIDEST) * low
        return np.asarray(vague & ~self.empty & ~self.undefined)

    def _own_cautions(self) -> list[Notice]:
        def remedy(_: Index) -> str:
            how = either("with fill= when you export them", "when you export them from Python")
            return f"merge bins, or give such bins a value of your own {how}"

        text = "next to nothing passes in mc, so only the priors set the ratio"
        return [Notice("unconstrained", self._unconstrained, text, remedy)]

    @property
    def _coords(self) -> Mapping[str, Array]:
        return {p + n: v for p, part in self._prefixed.items() for n, v in part._coords.items()}

    @property
    def _shapes(self) -> Mapping[str, Shape]:
        return {p + n: v for p, part in self._prefixed.items() for n, v in part._shapes.items()}

    @property
    def _per_bin(self) -> int:
        return max(self.data._per_bin, self.mc._per_bin)

    @property
    def _structure(self) -> Hashable:
        return self.data._structure, self.mc._structure

    @property
    def _is_builtin(self) -> bool:
        return super()._is_builtin and self.data._is_builtin and self.mc._is_builtin

    @property
    def _bins_are_correlated(self) -> bool:
        return self.data._bins_are_correlated or self.mc._bins_are_correlated

    @property
    def _monitored(self) -> tuple[str, ...]:
        parts = self._prefixed.items()
        return tuple(p + name for p, part in parts for name in ("efficiency", *part._monitored))

    @property
    def _tally(self) -> dict[str, Array]:
        named = {f"{name} {part._tally_tag}".strip(): part for name, part in self._parts.items()}
        return {f"{name} {n}": v for name, part in named.items() for n, v in part._tally.items()}

    @property
    def _ratio(self) -> Array | None:
        data, mc = plain_ratio(self.data), plain_ratio(self.mc)
        return None if data is None or mc is None else np.asarray(data / mc)

    def _columns(self) -> dict[str, Array]:
        own = {p + n: v for p, part in self._prefixed.items() for n, v in part._columns().items()}
        return own | ({} if self.systematic is None else {"shape_error": self.systematic})

    def _notes(self) -> list[Notice]:
        notes = [note.in_part(n) for n, part in self._parts.items() for note in part._noted]
        try:
            unbounded = np.isinf(self.exact().var()) & ~self.empty
        except NoExactAnswerError:
            return notes
        text = "mc is compatible with zero, so the ratio has no variance"
        return [*notes, Notice("note", unbounded, text, "quote its interval")]

    def _simulated(self, truth: Mapping[str, Array], rng: np.random.Generator) -> Self:
        data, mc = (
            part._simulated(
                {n.removeprefix(p): v for n, v in truth.items() if n.startswith(p)}, rng
            )
            for p, part in self._prefixed.items()
        )
        return self._replace(data=data, mc=mc)

    def _under(self, prior: Any) -> Scenario:
        return self._replace(data=self.data._under(prior), mc=self.mc._under(prior))

    def _rebinned(self, change: Change) -> Self:
        return self._replace(data=self.data._rebinned(change), mc=self.mc._rebinned(change))


def _roughly(part: Scenario) -> Array:
    """Its efficiency, well enough to scale an error by."""
    with suppress(NoExactAnswerError):
        return np.asarray(part.approx().mean())
    if not (counts := part._tally):
        raise InputError("a shape error needs an exact answer, or counts, in the other part")
    return np.asarray((counts["passed"] + 0.5) / (counts["total"] + 1))
