"""A trigger's turn-on curve, fitted to counts in bins."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cached_property, partial
from os import PathLike
from typing import Any, Literal, Self, cast

import numpy as np
from numpy.typing import ArrayLike

from seleff import models
from seleff._errors import InputError, NoExactAnswerError, choose, silenced
from seleff._typing import Array, Tensor, Values
from seleff._validate import as_flag, as_numbers, is_whole, refuse
from seleff.core.axes import Axis, is_numbered
from seleff.core.fit import Fit
from seleff.core.groups import has_linked_bins
from seleff.core.model_inputs import ModelInputs
from seleff.core.notices import Notice, announce
from seleff.core.rebinning import Change
from seleff.core.scenario import Result, Scenario, noted
from seleff.core.spec import Hints, Input, Known, ModelSpec, Observed, Unknown
from seleff.core.stored_notices import stored
from seleff.core.tally import Extras, Tally
from seleff.distributions.base import Distribution
from seleff.distributions.priors import PriorLike
from seleff.models.turn_on import rise_in_bins
from seleff.scenarios.binomial import Binomial
from seleff.scenarios.cautions import few_events, is_vague, prior_conflict
from seleff.scenarios.counted import Counted
from seleff.scenarios.turn_on.bins import (
    edges_of,
    in_order,
    log_shares,
    pooled_counts,
    unknown_spectrum,
    wrong_way,
)
from seleff.scenarios.turn_on.curves import BUILT_IN, BuiltIn, Custom, not_stored
from seleff.scenarios.turn_on.fit import TurnOnFit, curve_draws
from seleff.scenarios.turn_on.guide import FLOOR_PRIOR, Layout, guides, on_the_plateau
from seleff.scenarios.turn_on.other_shapes import shape_matters
from seleff.scenarios.weights.effective import (
    Effective,
    Scales,
    as_scales,
    as_sums,
    effective_events,
    passed_and_failed,
)
from seleff.scenarios.weights.weighted import Weighted

_OTHER_SHAPES = {
    f"{shape}{', rising' * rising}": {"shape": shape, "rising": rising, "parameters": None}
    for rising in (False, True)
    for shape in BUILT_IN
}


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
        The bins' finite edges, or their `Axis`. For one of points, see `at_points`.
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
    falling
        Whether the curve is mirrored: its plateau is at low x, and it falls through the midpoint.

    Examples
    --------
    >>> TurnOn([1, 30, 88, 95], 100, edges=[20, 25, 30, 35, 40]).shape
    'erf'
    """

    edges: Array
    shape: str | Callable[..., Tensor]
    floor: bool
    rising: bool
    falling: bool
    parameters: dict[str, tuple[float, float]] | None
    passed_sumw2: Array | None
    total_sumw2: Array | None
    spectrum: str
    scales: str
    curve: BuiltIn | Custom
    _effective: Effective

    additive = ("passed", "total", "passed_sumw2", "total_sumw2")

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
        falling: bool = False,
    ) -> None:
        axis = edges if isinstance(edges, Axis) else Axis("x", edges)
        self.axes, self.edges = (axis,), edges_of(axis)
        self.falling = as_flag("falling", falling)
        self.floor = as_flag("floor", floor)
        self.rising = as_flag("rising", rising)
        self.spectrum = choose("spectrum", spectrum, ("sloped", "flat"))
        self.scales = as_scales(scales)
        self._set_events(passed, total, passed_sumw2, total_sumw2, axis)
        self._set_prior(prior, ())
        self._set_curve(shape, parameters)

    @classmethod
    def at_points(
        cls, x: ArrayLike | Axis, passed: ArrayLike, total: ArrayLike, **options: Any
    ) -> Self:
        """The turn-on of a scan, whose events lie at fixed values and not in bins.

        Parameters
        ----------
        x
            The points, such as voltages or magnitudes, or their `Axis`. They are put in order.
        passed, total
            Counts at each, or sums of weights.
        **options
            The other arguments of `TurnOn`.

        Returns
        -------
        TurnOn
            Its curve is evaluated at the points, and not averaged around them.
        """
        axis, order = in_order(x if isinstance(x, Axis) else Axis("x", points=x))
        given = {"passed": passed, "total": total, **options}
        for name in (name for name in cls.additive if given.get(name) is not None):
            if (values := np.asarray(given[name])).shape not in ((), order.shape):
                raise InputError(
                    f"there are {axis.size} points, but {name} has shape {values.shape}"
                )
            given[name] = np.broadcast_to(values, order.shape)[order]
        return cls(edges=axis, **given)

    @classmethod
    def from_scenario(cls, scenario: Result, **options: Any) -> Self:
        """The turn-on of what a reader returned.

        Parameters
        ----------
        scenario
            Counts or weighted events along one axis of edges or points, or their fit.
        **options
            The other arguments of `TurnOn`.

        Returns
        -------
        TurnOn
            The curve of those events.
        """
        scenario = scenario.scenario if isinstance(scenario, Fit) else scenario
        sums = scenario.tally.independent_sums if isinstance(scenario, Scenario) else None
        if sums is None or len(scenario.axes) != 1 or is_numbered(scenario.axes[0]):
            raise InputError(
                "a turn-on needs a Binomial, SignedWeights or Weighted along one axis with edges "
                "or points"
            )
        read: dict[str, Any] = {
            "dropped": dict(scenario.dropped),
            "provenance": dict(scenario.provenance),
            "carried": scenario.carried,
        }
        if has_linked_bins(scenario):
            text = "the bins share events, which the fit ignores, so its errors may be too small"
            caution = Notice("caution", True, text, "keep one entry of each event")
            read["carried"] += (stored(caution),)
            announce(*caution.sentences())
        (axis,), sumw, sumw2 = scenario.axes, sums.net().sumw[0], sums.net().sumw2[0]
        if sums.weight is not None and not sums.sumw[1].any():
            sumw, read["common_weight"] = np.rint(sumw / sums.weight), sums.weight
        else:
            options = {"passed_sumw2": sumw2[0], "total_sumw2": sumw2.sum(axis=0), **options}
        if axis.edges is None:
            return noted(cls.at_points(axis, sumw[0], sumw.sum(axis=0), **options), **read)
        return noted(cls(sumw[0], sumw.sum(axis=0), axis, **options), **read)

    def sample(
        self,
        draws: int = 1000,
        chains: int = 4,
        seed: int | None = None,
        method: Literal["nuts", "auto", "direct"] = "nuts",
        *,
        sampler: Literal["nutpie", "pymc"] = "nutpie",
        tune: int | None = None,
        target_accept: float | None = None,
        progress: bool | None = None,
        executor: Any = None,
        checkpoint: str | PathLike[str] | None = None,
    ) -> TurnOnFit:
        """Fit the curve.

        Parameters
        ----------
        draws, chains, seed, method, sampler, tune, target_accept, progress, executor, checkpoint
            As for `Scenario.sample`.

        Returns
        -------
        TurnOnFit
            A fit that also gives the curve's band and its thresholds.
        """
        fit = super(TurnOn, self._current()).sample(
            draws,
            chains,
            seed,
            method,
            sampler=sampler,
            tune=tune,
            target_accept=target_accept,
            progress=progress,
            executor=executor,
            checkpoint=checkpoint,
        )
        return cast("TurnOnFit", fit)

    @cached_property
    def spec(self) -> ModelSpec:
        optional = ["floor"] * self.floor + ["deficit"] * self.rising
        return ModelSpec(
            self._write,
            self._inputs,
            coords={"edge": np.arange(len(self.edges))},
            monitored=("plateau", "midpoint", "width", *optional, *self._normals),
            structure=(
                self.shape if isinstance(self.shape, str) else None,
                self.falling,
                self._has_points,
            ),
            has_user_code=callable(self.shape),
            hints=Hints(
                tune=1000, target_accept=0.98, thinning=2, parameters_a_bin=1, may_have_peaks=True
            ),
        )

    def _write(self, given: ModelInputs) -> Tensor:
        return models.turn_on(
            *given.counts(),
            given["edges"],
            given["log_shares"],
            (self._current() if given.use == "user" else self).curve.log_means,
            given["plateau"],
            given.get("floor_fraction"),
            {name: given[f"{name}_prior"] for name in self._normals},
            given.get("log_scale_ratio"),
            given.dim("edge"),
            given.bins,
            given.get("deficit"),
            partial(rise_in_bins, falling=self.falling, at_points=self._has_points),
        )

    def _inputs(self) -> dict[str, Input]:
        counts = self._effective
        found = guides(self._layout, self._prior) if self.shape is not not_stored else {}
        inputs: dict[str, Input] = {
            "": Observed(counts.passed, counts.total, "efficiency"),
            "edges": Known(self.edges, ("edge",)),
            "log_shares": Known(self._log_shares, (), group=None),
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
        return self.curve.normals if isinstance(self.curve, BuiltIn) else self.parameters or {}

    @property
    def _layout(self) -> Layout:
        shares = ("floor_fraction",) * self.floor + ("deficit",) * self.rising
        own, order, sign = self._effective, self._towards_plateau, -1 if self.falling else 1
        counts = np.array([own.passed, own.failed, *own.scales])
        if self._has_points:  # nothing lies between them
            counts = np.insert(counts, range(1, len(own.passed)), [[0], [0], [1], [1]], axis=1)
        mirrored = Effective(counts[0, order], counts[1, order], counts[2:, order])
        bins = sign * self.edges[order], self._log_shares[order, order]
        return Layout(*bins, mirrored, self.curve, shares, self._normals, sign)

    @property
    def _towards_plateau(self) -> slice:
        return slice(None, None, -1 if self.falling else 1)

    @property
    def _has_points(self) -> bool:
        return self.axes[0].edges is None

    def exact(self) -> Distribution:
        raise NoExactAnswerError("a turn-on curve has no exact answer")

    @property
    def empty(self) -> Values:
        return self._effective.total == 0

    @cached_property
    def extras(self) -> Extras:
        return Extras(
            leading=self.spec.monitored,
            each_bin_alone=self._each_bin_alone,
            other_shapes=lambda: _OTHER_SHAPES,
            fit_type=TurnOnFit,
            curve=partial(curve_draws, self),
        )

    def _current(self) -> Self:
        """The scenario as the user's own function defines it now."""
        if self.shape is not_stored or isinstance(self.shape, str):
            return self
        with silenced():  # the user's function may read a global that has changed
            fresh = noted(self.replace(), _effective=self._effective)
        return self if fresh.curve.key == self.curve.key else fresh

    @cached_property
    def _log_shares(self) -> Array:
        if self._has_points:
            return np.zeros((len(self.edges) - 1, 1))
        totals = np.asarray(self.total) * (self.spectrum == "sloped")
        return log_shares(self.edges, totals)

    def own_cautions(self) -> list[Notice]:
        counts = self._effective
        passed = counts.total * self.passed / np.where(self.total > 0, self.total, np.inf)
        order = self._towards_plateau
        mistake = wrong_way(passed[order], counts.total[order], self.falling)
        if mistake.applies and isinstance(self.curve, BuiltIn):  # one's own may run either way
            return [mistake]
        found = [shape_matters(self._layout, self._prior)]
        if not self._has_points:
            found.insert(0, unknown_spectrum(self._layout.edges, passed, counts.total, order))
        if self.total_sumw2 is not None:
            sums = (self.passed, self.total, self.passed_sumw2)
            sumw, sumw2 = passed_and_failed(*sums, self.total_sumw2)  # type: ignore[arg-type]
            unequal = ~is_whole(effective_events(sumw, sumw2)).all()
            found.append(few_events(counts.total.sum(), unequal))
        if not is_vague(self._prior) and self.shape is not not_stored:
            passed, failed, shift = on_the_plateau(self._layout)
            found.append(
                prior_conflict(self._prior, passed, failed, shift, name="the plateau's prior")
            )
        return found

    def own_notes(self) -> list[Notice]:
        cancelled = np.asarray(self.empty) & (self.total_sumw2 is not None and self.total_sumw2 > 0)
        text = "negative weights cancel its events, so it does not enter the fit"
        return [Notice("note", cancelled, text)]

    def _each_bin_alone(self) -> Scenario:
        with silenced():
            if self.total_sumw2 is None:
                return Binomial(self.passed, self.total, axes=self.axes)
            sums: Any = (getattr(self, name) for name in self.additive)
            return Weighted(*sums, infer_split=True, axes=self.axes)

    @cached_property
    def tally(self) -> Tally:
        columns = {name: v for name in self.additive if (v := getattr(self, name)) is not None}
        return Tally.of_pair(self.passed, self.total, columns=columns, ratio=None)

    def arguments(self) -> dict[str, Any]:
        return super().arguments() | {"edges": self.axes[0]}

    def with_bins(self, change: Change) -> Self:
        if not change.axes:
            raise InputError("a turn-on needs its axis; slice or rebin it, but keep three bins")
        counts = {n: change.counts(v) for n in self.additive if (v := getattr(self, n)) is not None}
        return self.replace(**counts, edges=change.axes[0])

    def simulated(self, truth: Mapping[str, Array], rng: np.random.Generator) -> Self:
        counts = self._effective.simulated(truth[self.spec.counts["passed"].probability], rng)
        if self.total_sumw2 is None:
            return self.replace(passed=counts.passed)
        return noted(self.replace(), _effective=counts)

    def _set_events(self, passed: Any, total: Any, passed2: Any, total2: Any, axis: Axis) -> None:
        if (passed2 is None) != (total2 is None):
            raise InputError("give both passed_sumw2 and total_sumw2, or neither")
        if max(as_numbers("passed", passed).ndim, as_numbers("total", total).ndim) > 1:
            raise InputError("a turn-on has one axis; fit each slice of the others on its own")
        if total2 is None:
            self._set_counts(passed, total, "uniform", axis)
            counts = Effective(1.0 * self.passed, 1.0 * self._failed, np.ones((2, axis.size)))
            self.passed_sumw2 = None
            self.total_sumw2 = None
            self._effective = counts
            return
        sums = as_sums(passed, total, passed2, total2)
        if sums[0].shape != (axis.size,):
            raise InputError(
                f"the edges make {axis.size} bins, but the sums have shape {sums[0].shape}"
            )
        sumw, sumw2 = passed_and_failed(*sums)
        if self.scales == "pooled":
            order = self._towards_plateau
            own = pooled_counts(sumw[:, order], sumw2[:, order])
            counts = Effective(own.passed[order], own.failed[order], own.scales[:, order])
        else:
            refuse(
                ((sumw <= 0) & (sumw2 > 0)).any(axis=0),
                lambda _: "negative weights cancel one of its sums; leave scales out",
            )
            counts = Effective.of(sumw, sumw2, self.scales)
        self.passed, self.total, self.passed_sumw2, self.total_sumw2 = sums
        self._effective = counts

    def _set_curve(self, shape: Any, parameters: Mapping[str, Any] | None) -> None:
        self.shape = shape
        self.parameters = None
        if not callable(shape):
            if parameters:
                raise InputError("parameters belong to a shape function of your own")
            self.curve = BUILT_IN[choose("shape", shape, BUILT_IN)]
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
        self.parameters = priors or None
        self.curve = Custom(shape, list(priors), nodes)
        if shape is not not_stored:
            at_means = {name: np.array(mean) for name, (mean, _) in priors.items()}
            values = self.curve.values(np.linspace(-20, 20, 81), at_means)
            if not np.all((values >= 0) & (values <= 1)):
                raise InputError(
                    "shape must give values between 0 and 1; the plateau multiplies it"
                )
