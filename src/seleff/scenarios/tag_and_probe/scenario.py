"""The scenario of passing and failing mass spectra."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from seleff._errors import InputError, NoExactAnswerError, silenced, warn
from seleff._memo import once
from seleff._typing import Array, Values
from seleff._validate import as_flag, as_nonnegative, as_positive, describe, refuse
from seleff._wording import argument
from seleff.core.axes import as_axes, as_edges
from seleff.core.fit import Fit
from seleff.core.model_inputs import plain_target
from seleff.core.notices import Notice, announce
from seleff.core.nuts_runner import Runner, stacked
from seleff.core.rebinning import Change
from seleff.core.scenario import Result, Scenario, carrying, noted
from seleff.core.spec import Hints, ModelSpec
from seleff.core.tally import Extras, MassBins, Tally
from seleff.distributions.base import Distribution
from seleff.distributions.beta import Beta, beta_matching
from seleff.distributions.priors import PriorLike, as_prior
from seleff.sampling.target import Draws
from seleff.scenarios.counted import Axes
from seleff.scenarios.tag_and_probe import shapes
from seleff.scenarios.tag_and_probe.best_fit import Peak
from seleff.scenarios.tag_and_probe.input_checks import as_spectra, in_window, window_edges
from seleff.scenarios.tag_and_probe.mass_axis import mass_axis
from seleff.scenarios.tag_and_probe.peak_model import PeakModel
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
        ``"gaussian"``, ``"crystal-ball"`` (double-sided), ``"voigt"``, a template, or a PyTensor
        function that gives the density at z = (mass - peak) / width.
    background
        ``"exponential"``, ``"bernstein"``, ``"cms"``, ``"none"``, a template, or a PyTensor
        function that gives the density at a place in the window, from 0 to 1. With ``"none"``,
        as for matched simulation, all probes are counted and `signal` is not used.
    failed
        In place of `total`.
    failed_signal, failed_background
        The failing spectrum's templates, if they are not the passing one's.
    smear
        Whether the signal's template is shifted and smeared by a Gaussian, to be fitted.
    natural_width
        For ``"voigt"``, the resonance's full width.
    priors
        By parameter, a ``(median, spread)`` in place of the default.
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
    smear: bool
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
        signal: Any = "crystal-ball",
        background: Any = "exponential",
        *,
        failed: ArrayLike | None = None,
        failed_signal: ArrayLike | None = None,
        failed_background: ArrayLike | None = None,
        smear: bool = False,
        natural_width: float | None = None,
        priors: Mapping[str, tuple[float, float]] | None = None,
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
        pairs = {name: tuple(np.ravel(pair).tolist()) for name, pair in (priors or {}).items()}
        self.priors = pairs or None
        self.systematic = None
        if systematic is not None:
            self.systematic = np.broadcast_to(
                as_nonnegative("systematic", systematic), self.bin_shape
            )
        if not self._model.shape_priors and len(templates := self._model.templates) == 2:
            unexplained = (sum(templates.values()) == 0) & (self._model.events.counts > 0)
            text = "it has events at a mass where both templates are zero"
            refuse(unexplained.any(axis=(0, 1)), lambda _: text)
        if np.any(self.undefined):
            text = "the weights sum to zero or less, so the efficiency is undefined"
            announce(describe(self.undefined, lambda _: text))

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
            return scenario.replace(**{"systematic": None, **cut, **options})
        sums = scenario.tally.independent_sums if isinstance(scenario, Scenario) else None
        at, doubts = mass_axis(scenario.axes, mass) if sums is not None else (0, [])
        if sums is None or not scenario.axes or (edges := scenario.axes[at].edges) is None:
            raise InputError("tag and probe needs counts with the mass as an axis, with edges")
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

    @cached_property
    def spec(self) -> ModelSpec:
        hints = Hints(
            target_accept=0.9,
            coordinates=self._model.coordinates,
            in_pieces=self._sample_each_bin,
            target=lambda: _best_fit(_each_bin(self)[0]).target,
        )
        return self._model.spec(hints)

    def exact(self) -> Distribution:
        return self._model.exact()

    def approx(self) -> Distribution:
        if not self._model.shape_priors:
            return super().approx()
        if self.signal is not_stored or self.background is not_stored:
            raise NoExactAnswerError("a saved fit holds no shapes of your own; give them to load")
        peaks = [(peak.efficiency, peak.variance) for peak in map(_best_fit, _each_bin(self))]
        moments = np.transpose(peaks).reshape(2, *self.bin_shape)
        return beta_matching(*np.where(self.undefined, np.nan, moments))

    def _sample_each_bin(self, runner: Runner) -> Draws:
        draws = stacked(runner.each(_each_bin(self)), self.bin_shape)
        draws.posterior["efficiency"][:, :, self.undefined] = np.nan
        return draws

    @cached_property
    def _model(self) -> PeakModel:
        return PeakModel(self)

    @property
    def empty(self) -> Values:
        return ~(self.total if self.total_sumw2 is None else self.total_sumw2).any(axis=0)

    @property
    def undefined(self) -> Values:
        return self._model.events.cancel[()]

    @property
    def _along_the_mass(self) -> dict[str, Array]:
        arrays = {name: getattr(self, name) for name in (*self.additive, *_TEMPLATES)}
        return {name: v for name, v in arrays.items() if isinstance(v, np.ndarray)}

    def own_cautions(self) -> list[Notice]:
        return [] if self.total_sumw2 is None else self._model.events.cautions()

    @cached_property
    def tally(self) -> Tally:
        passed, total = self.passed.sum(axis=0), self.total.sum(axis=0)
        counted = Tally.of_pair(passed, total, label="probes")
        error = {} if self.systematic is None else {"shape_error": self.systematic}
        ratio = None if self._model.has_background else counted.ratio
        return replace(counted, columns={**counted.columns, **error}, ratio=ratio)

    @cached_property
    def extras(self) -> Extras:
        weights = None if self.total_sumw2 is None else self._model.events.weights
        others = partial(shapes.alternatives, self)
        return Extras(mass_bins=MassBins(self.edges, weights), other_shapes=others)

    def with_bins(self, change: Change) -> Self:
        changed = {name: change.counts(v) for name, v in self._along_the_mass.items()}
        merges, systematic = np.size(changed["total"]) < self.total.size and change.merges, None
        if merges and any(
            np.ptp(v.reshape(*v.shape[:2], -1), axis=2).max() > 1e-9
            for v in self._model.templates.values()
            if self._model.has_background
        ):
            warn("merged bins add their templates as given, so each must be scaled to its yield")
        if self.systematic is not None and merges:
            warn("merged bins have no shape error; find theirs with seleff.studies.shapes")
        elif self.systematic is not None:
            systematic = change.selected(np.asarray(self.systematic))
        return self.replace(**changed, systematic=systematic, axes=change.axes)

    def simulated(self, truth: Mapping[str, Array], rng: np.random.Generator) -> Self:
        events = replace(self._model.events, counts=1.0 * truth["counts"])
        sumw = events.counts * events.weights
        new = {"passed": sumw[0], "total": sumw.sum(axis=0)}
        if self.total_sumw2 is not None:
            sumw2 = sumw * events.weights
            new |= {"passed_sumw2": sumw2[0], "total_sumw2": sumw2.sum(axis=0)}
        simulated = self.replace(**new)
        sums = {"sumw": simulated._model.events.sumw, "sumw2": simulated._model.events.sumw2}
        simulated._model.events = replace(events, **sums)
        return simulated


@once
def _each_bin(scenario: TagAndProbe) -> list[TagAndProbe]:
    """Each bin as a scenario of its own."""
    with silenced():
        return (
            [scenario[i] for i in np.ndindex(scenario.bin_shape)] if scenario.axes else [scenario]
        )


@once
def _best_fit(one_bin: TagAndProbe) -> Peak:
    return one_bin._model.best_fit(plain_target(one_bin, "nutpie"))
