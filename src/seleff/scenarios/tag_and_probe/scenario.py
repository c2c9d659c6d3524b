"""The scenario of passing and failing mass spectra."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Self, cast

import numpy as np
from numpy.typing import ArrayLike

from seleff._errors import InputError, NoExactAnswerError, silenced, warn
from seleff._typing import Array, Values
from seleff._validate import as_flag, as_nonnegative, as_positive, describe, refuse
from seleff._wording import argument
from seleff.core.axes import as_axes, as_edges
from seleff.core.fit import Fit
from seleff.core.notices import Notice, announce
from seleff.core.rebinning import Change
from seleff.core.scenario import Result, Scenario, carrying, noted
from seleff.core.spec import ModelSpec
from seleff.core.tally import Extras, Tally
from seleff.distributions.base import Distribution
from seleff.distributions.beta import Beta, beta_matching
from seleff.distributions.priors import PriorLike, as_prior
from seleff.scenarios.counted import Axes
from seleff.scenarios.tag_and_probe import bin_fits, shapes, whole_model
from seleff.scenarios.tag_and_probe.effective_spectra import with_repeats
from seleff.scenarios.tag_and_probe.fit import TagAndProbeFit, cautions_of_draws
from seleff.scenarios.tag_and_probe.input_checks import as_spectra, in_window, window_edges
from seleff.scenarios.tag_and_probe.mass_axis import mass_axis
from seleff.scenarios.tag_and_probe.overrides import (
    Overrides,
    as_overrides,
    by_index,
    moved,
    without,
)
from seleff.scenarios.tag_and_probe.peak_model import PeakModel
from seleff.scenarios.tag_and_probe.rivals import best_fit
from seleff.scenarios.tag_and_probe.simulation import window_in
from seleff.scenarios.turn_on.curves import not_stored

_TEMPLATES = ("signal", "background", "failed_signal", "failed_background")


class TagAndProbe(Scenario):
    """The efficiency of the probes in a resonance peak, above a background.

    In the passing and in the failing spectrum, counts ~ Poisson(s S + b B), and the efficiency is
    s_pass / (s_pass + s_fail). Each bin is fitted alone, and needs no start values. With templates
    for both shapes, or with no background, there is an exact answer. Otherwise `approx` is the Beta
    that matches the maximum-posterior fit.

    Parameters
    ----------
    passed, total
        Counts, or sums of weights. The first axis is the mass, and any others are bins.
    edges
        Those of the mass bins. They set the window, and with it the default priors.
    signal
        ``"gaussian"``; ``"crystal-ball"``, which is double-sided; ``"radiative"``, which is that
        with a shoulder below the failing peak; ``"voigt"``; a template; or a PyTensor function that
        gives the density at z = (mass - peak) / width.
    background
        ``"exponential"``; ``"cms"``, which an error function turns on; ``"sculpted"``, where that
        is gradual; ``"bernstein"``; ``"none"``; a template; or a PyTensor function that gives the
        density at a place in the window, from 0 to 1. With ``"none"``,
        as for matched simulation, all probes are counted and `signal` is not used.
    failed
        In place of `total`.
    simulation
        The spectra of simulated probes that are matched to true ones, over the same bins. They take
        the place of `signal`: each outcome gets its own template, shifted and smeared, with its
        finite statistics and an uncertain amount of radiation.
    failed_signal, failed_background
        The failing spectrum's templates, if they are not the passing one's.
    smear
        Whether the signal's template is shifted and smeared by a Gaussian, to be fitted.
    natural_width
        For ``"voigt"``, the resonance's full width.
    priors
        By parameter, a ``(median, spread)`` in place of the default. Each of the two may have a
        value for each bin.
    overrides
        Other settings for some bins, each as ``{"bins": (2, 1), "background": "bernstein"}``. They
        take what `TagAndProbeFit.refit` does.
    prior, background_events
        The efficiency's prior, a Beta(a, b); and g in the backgrounds' prior b^(g - 1).
    passed_sumw2, total_sumw2
        For weighted events, the sums of squared weights.
    systematic
        Per bin, the uncertainty from the choice of shapes, as `studies.shapes` finds it.
    axes
        An `Axis` for each dimension of the bins.

    Examples
    --------
    >>> counted = TagAndProbe.sidebands([30, 480, 30], [85, 575, 85], [0, 1, 2, 3], window=(1, 2))
    >>> print(f"{counted.exact().mean():.4f}")
    0.9205
    """

    passed: Array
    total: Array
    edges: Array
    signal: Any
    background: Any
    failed_signal: Array | None
    failed_background: Array | None
    smear: bool
    simulation: TagAndProbe | None
    overrides: Overrides | None
    natural_width: float | None
    priors: dict[str, Any] | None
    prior: str | Distribution
    background_events: float
    passed_sumw2: Array | None
    total_sumw2: Array | None
    systematic: Values

    additive = ("passed", "total", "passed_sumw2", "total_sumw2")

    def __init__(
        self,
        passed: ArrayLike,
        total: ArrayLike | None = None,
        edges: ArrayLike = (),
        signal: Any = "radiative",
        background: Any = "sculpted",
        *,
        failed: ArrayLike | None = None,
        simulation: Result | None = None,
        failed_signal: ArrayLike | None = None,
        failed_background: ArrayLike | None = None,
        smear: bool = False,
        natural_width: float | None = None,
        priors: Mapping[str, tuple[ArrayLike, ArrayLike]] | None = None,
        overrides: Sequence[Mapping[str, Any]] | None = None,
        prior: PriorLike = "jeffreys",
        background_events: float = 0.5,
        passed_sumw2: ArrayLike | None = None,
        total_sumw2: ArrayLike | None = None,
        systematic: ArrayLike | None = None,
        axes: Axes = None,
    ) -> None:
        self.edges = as_edges("mass", edges)
        self.failed = None
        for name, values in as_spectra(
            passed, total, failed, (passed_sumw2, total_sumw2), self.edges
        ).items():
            setattr(self, name, values)
        self.axes = as_axes(axes, self.passed.shape[1:])
        self.smear = as_flag("smear", smear)
        given = (
            signal,
            "none" if background is None else background,
            failed_signal,
            failed_background,
        )
        for name, value in zip(_TEMPLATES, given, strict=True):
            if value is not None and not isinstance(value, str) and not callable(value):
                value = shapes.as_template(name, value, self.passed.shape, self.empty)
            setattr(self, name, value)
            own = getattr(self, name.removeprefix("failed_"))
            if name.startswith("failed") and value is not None and not isinstance(own, np.ndarray):
                raise InputError(f"{name} needs a template for the passing spectrum too")
        if isinstance(signal, str) and signal == "voigt" and natural_width is None:
            needed = argument("natural_width")
            raise InputError(f"a voigt needs the resonance's {needed}, such as 2.495 for the Z")
        width = (
            None if natural_width is None else float(as_positive("natural_width", natural_width))
        )
        resolved = as_prior(prior)
        if not isinstance(resolved, Beta) or resolved.shape:
            raise InputError("the prior of a tag-and-probe efficiency must be a single Beta")
        self.prior = prior if isinstance(prior, str) else resolved
        self.natural_width = width
        self.background_events = float(as_positive("background_events", background_events))
        self.priors = shapes.as_priors(priors, self.bin_shape)
        self.overrides = as_overrides(overrides, self.axes)
        self.simulation = None if simulation is None else self._as_simulation(simulation)
        self.systematic = None
        if systematic is not None:
            self.systematic = np.broadcast_to(
                as_nonnegative("systematic", systematic), self.bin_shape
            )
        if not self.peak_model.shape_priors and len(templates := self.peak_model.templates) == 2:
            unexplained = (sum(templates.values()) == 0) & (self.peak_model.events.counts > 0)
            text = "it has events at a mass where both templates are zero"
            refuse(unexplained.any(axis=(0, 1)), lambda _: text)
        whole_model.odd_bins(self)  # so that a wrong override shows at once
        if np.any(self.undefined):
            text = "the weights sum to zero or less, so the efficiency is undefined"
            announce(describe(self.undefined, lambda _: text))

    def _as_simulation(self, given: Result) -> TagAndProbe:
        if np.ndim(self.signal) or self.signal != shapes.DEFAULTS["signal"] or self.smear:
            raise InputError(f"{argument('simulation')} gives the signal's shape; name no other")
        if not isinstance(given, Scenario | Fit):
            raise InputError(
                f"simulation must be a TagAndProbe over the same bins, got {given!r:.60}"
            )
        plain: Any = {"signal": "gaussian", "background": "none", "priors": None, "overrides": None}
        with silenced():  # its weights' cautions were given when it was read
            whole = self.from_scenario(given, **plain)
            return self.from_scenario(whole, window_in(whole, self.edges, self.axes))

    @classmethod
    def sidebands(
        cls,
        passed: ArrayLike,
        total: ArrayLike | None = None,
        edges: ArrayLike = (),
        window: ArrayLike = (),
        **options: Any,
    ) -> Self:
        """Count the signal inside `window`, above a flat background that the rest measures.

        A sloping background does no harm if the two sidebands are equally wide.

        Parameters
        ----------
        passed, total, edges
            As for `TagAndProbe`.
        window
            The two of the edges between which the signal lies.
        **options
            The other arguments of `TagAndProbe`.

        Returns
        -------
        TagAndProbe
            One with the window and each sideband as a mass bin. It has an exact answer.
        """
        with silenced():
            whole = cls(passed, total, edges, "gaussian", **options)
        cuts = np.unique([0, *window_edges(whole.edges, window), len(whole.edges) - 1])
        if len(cuts) < 3:
            raise InputError("the window leaves no sideband; make it narrower than the edges")
        sums = {n: v for n in cls.additive if (v := getattr(whole, n)) is not None}
        coarse, inside = whole.edges[cuts], cuts[:-1] == window_edges(whole.edges, window)[0]
        merged = {name: np.add.reduceat(values, cuts[:-1]) for name, values in sums.items()}
        return whole.replace(
            **merged, edges=coarse, signal=1.0 * inside, background=np.diff(coarse)
        )

    @classmethod
    def from_scenario(
        cls,
        scenario: Result,
        window: tuple[float, float] | None = None,
        *,
        mass: str | int | None = None,
        **options: Any,
    ) -> Self:
        """The spectra of what a reader returned.

        Parameters
        ----------
        scenario
            Counts or weighted events with the mass as an axis; or a `TagAndProbe`, whose
            window and options are then changed.
        window
            Narrows the range of masses, to the nearest edges.
        mass
            The name or the number of the mass axis. By default it is the one that is named as a
            mass, such as ``mll`` or ``pair_mass``, and else the first.
        **options
            The other arguments of `TagAndProbe`.

        Returns
        -------
        TagAndProbe
            The spectra, with the remaining axes as bins.
        """
        scenario = scenario.scenario if isinstance(scenario, Fit) else scenario
        if isinstance(scenario, cls):
            cut = in_window(scenario._along_the_mass, scenario.edges, window)
            own = in_window(
                {
                    n: options[n]
                    for n in _TEMPLATES
                    if np.shape(options.get(n, 0))[:1] == scenario.total.shape[:1]
                },
                scenario.edges,
                window,
            )
            changes = shapes.replacing(scenario, options | own)
            kept = without(scenario.overrides, [*changes, *["window"] * (window is not None)])
            return scenario.replace(**{"systematic": None, "overrides": kept, **cut, **changes})
        sums = scenario.tally.sums if isinstance(scenario, Scenario) else None
        at, doubts = mass_axis(scenario.axes, mass) if sums is not None else (0, [])
        if sums is None or not scenario.axes or (edges := scenario.axes[at].edges) is None:
            raise InputError("tag and probe needs counts with the mass as an axis, with edges")
        sums = with_repeats(sums, at)
        sumw, sumw2 = (np.moveaxis(v[0], 1 + at, 1) for v in (sums.net().sumw, sums.net().sumw2))
        given = {"passed": sumw[0], "total": sumw.sum(axis=0)}
        if sums.weight != 1 or sums.sumw[1:].any():
            given |= {"passed_sumw2": sumw2[0], "total_sumw2": sumw2.sum(axis=0)}
        axes = scenario.axes[:at] + scenario.axes[at + 1 :]
        own = {"prior": scenario.arguments()["prior"], "axes": axes}
        new = cls(**in_window(given, edges, window) | own | options)
        noted(
            new,
            dropped=dict(scenario.dropped),
            provenance=dict(scenario.provenance),
            carried=scenario.carried,
        )
        return carrying(new, *doubts)

    if TYPE_CHECKING:

        def sample(self, *args: Any, **kwargs: Any) -> TagAndProbeFit: ...

    @cached_property
    def spec(self) -> ModelSpec:
        return whole_model.spec_of(self)

    def exact(self) -> Distribution:
        if self.overrides:
            raise NoExactAnswerError("bins with settings of their own leave no exact answer")
        return self.peak_model.exact()

    def approx(self) -> Distribution:
        if not self.peak_model.shape_priors and not self.overrides:
            return super().approx()
        pieces = [bin_fits.one_bin(self, i) for i in np.ndindex(self.bin_shape)]
        moments: list[Any] = []
        if any(shape is not_stored for one in pieces for shape in (one.signal, one.background)):
            raise NoExactAnswerError("a saved fit holds no shapes of your own; give them to load")
        for piece in pieces:
            if piece.peak_model.shape_priors:
                moments.append([(peak := best_fit(piece)).efficiency, peak.variance])
            else:
                moments.append([piece.exact().mean(), piece.exact().var()])
        found = np.transpose(moments).reshape(2, *self.bin_shape)
        return beta_matching(*np.where(self.undefined, np.nan, found))

    @cached_property
    def peak_model(self) -> PeakModel:
        """The shapes and the effective counts. It serves the library, and may change."""
        return PeakModel(self)

    @property
    def empty(self) -> Values:
        return ~(self.total if self.total_sumw2 is None else self.total_sumw2).any(axis=0)

    @property
    def undefined(self) -> Values:
        return self.peak_model.events.cancel[()]

    @property
    def _along_the_mass(self) -> dict[str, Array]:
        arrays = {name: getattr(self, name) for name in (*self.additive, *_TEMPLATES)}
        return {name: v for name, v in arrays.items() if isinstance(v, np.ndarray)}

    def own_cautions(self) -> list[Notice]:
        model, own = self.peak_model, by_index(self.overrides)
        found = [] if self.total_sumw2 is None else model.events.cautions()
        has_one, wants_simulation = (np.zeros(self.bin_shape, bool) for _ in range(2))
        each: list[Any] = [(..., self), *((i, bin_fits.one_bin(self, i)) for i in own)]
        for index, one in each:
            is_fitted = one.peak_model.has_background and len(one.edges) > 4  # unlike sidebands
            has_one[index] = is_fitted and np.ndim(one.signal) and one.failed_signal is None
            wants_simulation[index] = is_fitted and one.simulation is not None
        text = "one template serves both outcomes, but failing probes often have another shape"
        remedy = "give simulation=, or failed_signal="
        found.append(Notice("caution", has_one if own else has_one.any(), text, remedy))
        if self.simulation is None or model.simulation is None:
            return found
        text = "the simulation holds the very spectra of the data, background included"
        is_same = Notice("caution", np.array_equal(self.total, self.simulation.total), text)
        return [*found, model.simulation.caution(wants_simulation), is_same]

    @cached_property
    def tally(self) -> Tally:
        passed, total = self.passed.sum(axis=0), self.total.sum(axis=0)
        counted = Tally.of_pair(passed, total, label="probes")
        error = {} if self.systematic is None else {"shape_error": self.systematic}
        ratio = None if self.peak_model.has_background or self.overrides else counted.ratio
        return replace(counted, columns={**counted.columns, **error}, ratio=ratio)

    @cached_property
    def extras(self) -> Extras:
        return Extras(
            mass_bins=whole_model.mass_bins(self),
            other_shapes=partial(shapes.alternatives, self),
            fit_type=TagAndProbeFit,
            cautions_of_draws=partial(cautions_of_draws, self),
            settings=whole_model.settings(self),
        )

    def with_bins(self, change: Change) -> Self:
        changed = {name: change.counts(v) for name, v in self._along_the_mass.items()}
        merges, systematic = np.size(changed["total"]) < self.total.size and change.merges, None
        if merges and any(
            np.ptp(v.reshape(*v.shape[:2], -1), axis=2).max() > 1e-9
            for name, v in self.peak_model.templates.items()
            if self.peak_model.has_background and np.ndim(getattr(self, name))
        ):
            warn("merged bins add their templates as given, so each must be scaled to its yield")
        if self.systematic is not None and merges:
            warn("merged bins have no shape error; find theirs with seleff.studies.shapes")
        elif self.systematic is not None:
            systematic = change.selected(np.asarray(self.systematic))
        priors = dict(self.priors or {})
        for name, pair in priors.items():
            if np.ndim(pair) > 1 and change.merges:
                raise InputError(f"bins with different priors of {name} cannot be merged; give one")
            priors[name] = change.selected(pair) if np.ndim(pair) > 1 else pair
        return self.replace(
            **changed,
            simulation=self.simulation and change.applied(self.simulation),
            priors=priors,
            overrides=moved(self.overrides, change),
            systematic=systematic,
            axes=change.axes,
        )

    def __add__(self, other: Scenario) -> Scenario:
        """Jobs that were given one simulation share it, and else their simulations add too."""
        if not isinstance(other, TagAndProbe) or None in (self.simulation, other.simulation):
            return super().__add__(other)
        ours, theirs = cast("tuple[TagAndProbe, ...]", (self.simulation, other.simulation))
        both = ours if np.array_equal(ours.total, theirs.total) else ours + theirs
        return (self.replace(simulation=None) + other.replace(simulation=None)).replace(
            simulation=both
        )

    def simulated(self, truth: Mapping[str, Array], rng: np.random.Generator) -> Self:
        events = replace(self.peak_model.events, counts=1.0 * truth["counts"])
        sumw = events.counts * events.weights
        new = {"passed": sumw[0], "total": sumw.sum(axis=0)}
        if self.total_sumw2 is not None:
            sumw2 = sumw * events.weights
            new |= {"passed_sumw2": sumw2[0], "total_sumw2": sumw2.sum(axis=0)}
        simulated = self.replace(**new)
        sums = {
            "sumw": simulated.peak_model.events.sumw,
            "sumw2": simulated.peak_model.events.sumw2,
        }
        simulated.peak_model.events = replace(events, **sums)
        return simulated
