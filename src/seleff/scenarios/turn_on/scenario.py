"""A trigger's turn-on curve, fitted to counts in bins."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from seleff import models
from seleff._errors import InputError, NoExactAnswerError, choose, silenced
from seleff._typing import Array, Tensor, Values
from seleff._validate import as_flag, as_numbers, is_whole, refuse
from seleff.core.axes import Axis, is_numbered
from seleff.core.fit import Fit
from seleff.core.model_inputs import Given
from seleff.core.notices import Notice
from seleff.core.problem import ALONE
from seleff.core.rebinning import Change
from seleff.core.scenario import Scenario
from seleff.core.spec import Input, Known, Observed, Unknown
from seleff.distributions.base import Distribution
from seleff.distributions.priors import PriorLike
from seleff.scenarios.binomial import Binomial
from seleff.scenarios.cautions import few_events, is_vague, prior_conflict
from seleff.scenarios.counted import Counted
from seleff.scenarios.turn_on.bins import log_shares, pooled_counts, unknown_spectrum
from seleff.scenarios.turn_on.curves import BUILT_IN, BuiltIn, Custom, not_stored
from seleff.scenarios.turn_on.fit import TurnOnFit
from seleff.scenarios.turn_on.guide import FLOOR_PRIOR, Layout, guides, on_the_plateau
from seleff.scenarios.weights.effective import (
    Effective,
    Scales,
    as_scales,
    as_sums,
    effective_events,
    passed_and_failed,
)
from seleff.scenarios.weights.weighted import Weighted


class TurnOn(Counted):
    """efficiency(x) = floor + (plateau - floor) S((x - midpoint) / width).

    passed ~ Binomial(total, the curve's average over the bin's events). For an axis of length L
    the priors are midpoint ~ Normal(its centre, L / 2) and width ~ LogNormal(log(L / 20), 1.25),
    so the unit of x does not matter. There is no exact answer; `sample` returns a `TurnOnFit`.

    Parameters
    ----------
    passed, total
        Counts in each bin, or sums of weights.
    edges
        The bins' finite edges, or their `Axis`.
    shape
        S: ``"erf"``, the Gaussian CDF; ``"logistic"``; ``"tailed"``, a Gaussian convolved with an
        exponential whose mean is width exp(log_tail), with log_tail ~ Normal(0, 1); or your own
        PyTensor function ``S(z, **parameters)`` with values in [0, 1].
    floor
        Whether to fit a floor, or hold it at zero.
    parameters
        For your own shape: its further arguments, each with its Normal prior's (mean, std).
    prior
        The plateau's.
    passed_sumw2, total_sumw2
        For weighted events, as in `Weighted`.
    spectrum
        How the events lie within a bin: ``"sloped"``, exponentially with the slope that the totals
        show, or ``"flat"``.
    scales
        As for `Weighted`. ``"separate"`` biases the plateau, and serves old results.
    rising
        Whether the level goes on rising, linearly, and reaches `plateau` only at the axis's upper
        end. At its lower end the level is lower by the share ``deficit`` ~ Beta(1, 4).

    Examples
    --------
    >>> TurnOn([1, 30, 88, 95], 100, edges=[20, 25, 30, 35, 40]).shape
    'erf'
    """

    edges: Array
    shape: str | Callable[..., Tensor]
    floor: bool
    rising: bool
    parameters: dict[str, tuple[float, float]] | None
    passed_sumw2: Array | None
    total_sumw2: Array | None
    spectrum: str
    scales: str
    _curve: BuiltIn | Custom
    _effective: Effective

    _additive = ("passed", "total", "passed_sumw2", "total_sumw2")
    _tune, _target_accept, _thinning, _tests_fit = 1000, 0.98, 2, True

    def __init__(
        self,
        passed: ArrayLike,
        total: ArrayLike,
        edges: ArrayLike | Axis,
        shape: Literal["erf", "logistic", "tailed"] | Callable[..., Tensor] = "erf",
        *,
        floor: bool = False,
        parameters: Mapping[str, tuple[float, float]] | None = None,
        prior: PriorLike = "uniform",
        passed_sumw2: ArrayLike | None = None,
        total_sumw2: ArrayLike | None = None,
        spectrum: Literal["sloped", "flat"] = "sloped",
        scales: Scales = "pooled",
        rising: bool = False,
    ) -> None:
        axis = edges if isinstance(edges, Axis) else Axis("x", edges)
        if axis.edges is None or not np.isfinite(axis.edges).all() or axis.size < 3:
            raise InputError(
                "a turn-on needs three or more bins with finite edges; leave flow bins out"
            )
        self._set(edges=axis.edges, floor=as_flag("floor", floor), rising=as_flag("rising", rising))
        self._set(
            spectrum=choose("spectrum", spectrum, ("sloped", "flat")), scales=as_scales(scales)
        )
        self._set_events(passed, total, passed_sumw2, total_sumw2, axis)
        self._set_prior(prior, ())
        self._set_curve(shape, parameters)
        self._announce()

    @classmethod
    def from_scenario(cls, scenario: Scenario, **options: Any) -> Self:
        """The turn-on of what a reader returned; `options` are the other arguments of `TurnOn`."""
        sums = scenario._sums() if isinstance(scenario, Scenario) else None
        if sums is None or len(scenario.axes) != 1 or is_numbered(scenario.axes[0]):
            raise InputError(
                "a turn-on needs a Binomial, SignedWeights or Weighted along one axis with edges"
            )
        read = {"dropped": dict(scenario.dropped), "provenance": dict(scenario.provenance)}
        if sums.weight is not None and not sums.sumw[1].any():
            counts = np.rint(sums.sumw[0] / sums.weight)
            return cls(counts[0], counts.sum(axis=0), scenario.axes[0], **options)._with(**read)
        sumw, sumw2 = sums.net().sumw[0], sums.net().sumw2[0]
        squares = {"passed_sumw2": sumw2[0], "total_sumw2": sumw2.sum(axis=0)}
        return cls(sumw[0], sumw.sum(axis=0), scenario.axes[0], **squares, **options)._with(**read)

    def _build(self, given: Given) -> Tensor:
        return models.turn_on(
            *given.counts(),
            given["edges"],
            given["log_shares"],
            self._curve.log_means,
            given["plateau"],
            given.get("floor_fraction"),
            {name: given[f"{name}_prior"] for name in self._normals},
            given.get("log_scale_ratio"),
            given.dim("edge"),
            given.bins,
            given.get("deficit"),
        )

    @cached_property
    def _inputs(self) -> dict[str, Input]:
        counts = self._effective
        found = guides(self._layout, self._prior) if self.shape is not not_stored else {}
        inputs: dict[str, Input] = {
            "": Observed(counts.passed, counts.total, "efficiency"),
            "edges": Known(self.edges, ("edge",)),
            "log_shares": Known(self._log_shares, group=None),
            **{name: Unknown(None, guide, ()) for name, guide in found.items()},
            "plateau": Unknown(self._prior, found.get("plateau"), ()),
        }
        if self.total_sumw2 is not None:
            inputs[""] = Observed(
                counts.passed, counts.total, "effective_fraction", kind="effective"
            )
            inputs["log_scale_ratio"] = Known(counts.shift)
        if self.floor:
            inputs["floor_fraction"] = Unknown(FLOOR_PRIOR, found.get("floor_fraction"), ())
        if self.rising:
            inputs["deficit"] = Unknown(FLOOR_PRIOR, found.get("deficit"), ())
        for name, normal in self._normals.items():
            inputs[f"{name}_prior"] = Known(np.array(normal), (f"{name}_prior_dim_0",))
        return inputs

    @property
    def _normals(self) -> Mapping[str, tuple[float, float]]:
        """The priors of the shape's own parameters."""
        return self._curve.normals if isinstance(self._curve, BuiltIn) else self.parameters or {}

    @property
    def _layout(self) -> Layout:
        shares = ("floor_fraction",) * self.floor + ("deficit",) * self.rising
        return Layout(
            self.edges, self._log_shares, self._effective, self._curve, shares, self._normals
        )

    @property
    def _exact(self) -> Distribution:
        raise NoExactAnswerError("a turn-on curve has no exact answer")

    @property
    def empty(self) -> Values:
        return self._effective.total == 0

    @property
    def _fit_type(self) -> type[Fit]:
        return TurnOnFit

    @property
    def _coords(self) -> Mapping[str, Array]:
        return {"edge": np.arange(len(self.edges))}

    @property
    def _per_bin(self) -> int:
        return 1

    @property
    def _structure(self) -> Hashable:
        return super()._structure, self._curve.key

    def _current(self) -> Self:
        if self.shape is not_stored or isinstance(self.shape, str):
            return self
        with silenced():  # the user's function may read a global that has changed
            fresh = self._replace()._with(_effective=self._effective)
        return self if fresh._structure == self._structure else fresh

    @cached_property
    def _log_shares(self) -> Array:
        totals = np.asarray(self.total) * (self.spectrum == "sloped")
        return log_shares(self.edges, totals)

    def _own_cautions(self) -> list[Notice]:
        counts = self._effective
        passed = counts.total * self.passed / np.where(self.total > 0, self.total, np.inf)
        found = [unknown_spectrum(self.edges, passed, counts.total)]
        if self.total_sumw2 is not None:
            sums = (self.passed, self.total, self.passed_sumw2)
            sumw, sumw2 = passed_and_failed(*sums, self.total_sumw2)  # type: ignore[arg-type]
            unequal = ~is_whole(effective_events(sumw, sumw2)).all()
            found.append(few_events(counts.total.sum(), np.array(np.inf), unequal))
        if not is_vague(self._prior) and self.shape is not not_stored:
            passed, failed, shift = on_the_plateau(self._layout)
            found.append(
                prior_conflict(self._prior, passed, failed, shift, name="the plateau's prior")
            )
        return found

    def _notes(self) -> list[Notice]:
        cancelled = np.asarray(self.empty) & (self.total_sumw2 is not None and self.total_sumw2 > 0)
        text = "negative weights cancel its events, so it does not enter the fit"
        return [Notice("note", cancelled, text)]

    @property
    def _is_builtin(self) -> bool:
        return super()._is_builtin and isinstance(self.shape, str)

    @property
    def _bins_are_correlated(self) -> bool:
        return True

    def _quoted(self, variable: str) -> Scenario | None:
        if variable != ALONE:
            return None
        with silenced():
            if self.total_sumw2 is None:
                return Binomial(self.passed, self.total, axes=self.axes)
            sums: Any = (getattr(self, name) for name in self._additive)
            return Weighted(*sums, infer_split=True, axes=self.axes)

    @property
    def _leading(self) -> tuple[str, ...]:
        return self._monitored

    @property
    def _monitored(self) -> tuple[str, ...]:
        optional = ["floor"] * self.floor + ["deficit"] * self.rising
        return ("plateau", "midpoint", "width", *optional, *self._normals)

    @property
    def _ratio(self) -> None:
        return None

    def _columns(self) -> dict[str, Array]:
        return {name: v for name in self._additive if (v := getattr(self, name)) is not None}

    def _arguments(self) -> dict[str, Any]:
        return super()._arguments() | {"edges": self.axes[0]}

    def _rebinned(self, change: Change) -> Self:
        if not change.axes:
            raise InputError("a turn-on needs its axis; slice or rebin it, but keep three bins")
        counts = {
            n: change.counts(v) for n in self._additive if (v := getattr(self, n)) is not None
        }
        return self._replace(**counts, edges=change.axes[0])

    def _simulated(self, truth: Mapping[str, Array], rng: np.random.Generator) -> Self:
        counts = self._effective.simulated(truth[self._counts["passed"].probability], rng)
        if self.total_sumw2 is None:
            return self._replace(passed=counts.passed)
        return self._replace()._with(_effective=counts)

    def _set_events(self, passed: Any, total: Any, passed2: Any, total2: Any, axis: Axis) -> None:
        if (passed2 is None) != (total2 is None):
            raise InputError("give both passed_sumw2 and total_sumw2, or neither")
        if max(as_numbers("passed", passed).ndim, as_numbers("total", total).ndim) > 1:
            raise InputError("a turn-on has one axis; fit each slice of the others on its own")
        if total2 is None:
            self._set_counts(passed, total, "uniform", axis)
            counts = Effective(1.0 * self.passed, 1.0 * self._failed, np.ones((2, axis.size)))
            self._set(passed_sumw2=None, total_sumw2=None, _effective=counts)
            return
        sums = as_sums(passed, total, passed2, total2)
        if sums[0].shape != (axis.size,):
            raise InputError(
                f"the edges make {axis.size} bins, but the sums have shape {sums[0].shape}"
            )
        sumw, sumw2 = passed_and_failed(*sums)
        if self.scales == "pooled":
            counts = pooled_counts(sumw, sumw2)
        else:
            refuse(
                ((sumw <= 0) & (sumw2 > 0)).any(axis=0),
                lambda _: "negative weights cancel one of its sums; leave scales out",
            )
            counts = Effective.of(sumw, sumw2, self.scales)
        self._set(**dict(zip(self._additive, sums, strict=True)), axes=(axis,), _effective=counts)

    def _set_curve(self, shape: Any, parameters: Mapping[str, Any] | None) -> None:
        self._set(shape=shape, parameters=None)
        if not callable(shape):
            if parameters:
                raise InputError("parameters belong to a shape function of your own")
            self._set(_curve=BUILT_IN[choose("shape", shape, BUILT_IN)])
            return
        priors, nodes = {}, 32 if self._log_shares.shape[1] == 1 else 8
        for name, normal in (parameters or {}).items():
            numbers = as_numbers(f"the prior of {name}", normal)
            taken = (
                "plateau",
                "midpoint",
                "width",
                "floor",
                "floor_fraction",
                *["deficit"] * self.rising,
                "log_shares",
                "edges",
                "z",
                "efficiency",
                "passed",
                "total",
            )
            if numbers.shape != (2,) or numbers[1] <= 0 or name in taken or not name.isidentifier():
                raise InputError(f"parameter {name!r} needs a name of its own and (mean, std > 0)")
            priors[name] = (float(numbers[0]), float(numbers[1]))
        self._set(parameters=priors or None, _curve=Custom(shape, list(priors), nodes))
        if shape is not not_stored:
            at_means = {name: np.array(mean) for name, (mean, _) in priors.items()}
            values = self._curve.values(np.linspace(-20, 20, 81), at_means)
            if not np.all((values >= 0) & (values <= 1)):
                raise InputError(
                    "shape must give values between 0 and 1; the plateau multiplies it"
                )
