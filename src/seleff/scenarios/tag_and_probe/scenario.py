"""The scenario of passing and failing mass spectra."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from seleff import models
from seleff._errors import InputError, NoExactAnswerError, silenced, warn
from seleff._typing import Array, Tensor, Values
from seleff._validate import as_flag, as_nonnegative, as_positive, describe, refuse
from seleff._wording import argument
from seleff.core.axes import as_axes, as_edges
from seleff.core.model_inputs import Given
from seleff.core.notices import Notice
from seleff.core.nuts_runner import Runner, stacked
from seleff.core.rebinning import Change
from seleff.core.scenario import Scenario
from seleff.core.spec import Dims, Input, Known, Observed
from seleff.distributions.base import Distribution
from seleff.distributions.beta import Beta, any_beta, beta_matching
from seleff.distributions.priors import PriorLike, as_prior
from seleff.distributions.shifted_beta import shifted
from seleff.distributions.templates import template_share
from seleff.models.spectra import signal_template
from seleff.sampling.coordinates import Coordinates
from seleff.sampling.target import Draws, Target
from seleff.scenarios.counted import Axes
from seleff.scenarios.tag_and_probe import shapes
from seleff.scenarios.tag_and_probe.best_fit import Peak, fitted
from seleff.scenarios.tag_and_probe.effective_spectra import Spectra
from seleff.scenarios.tag_and_probe.input_checks import as_spectra, in_window, window_edges
from seleff.scenarios.turn_on.curves import not_stored

_CELLS: Dims = ("outcome", "mass", ...)
_EACH: Dims = ("outcome", ...)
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

    _additive = ("passed", "total", "passed_sumw2", "total_sumw2")
    _tune, _target_accept, _is_piecewise = 300, 0.9, True
    _tally_tag = "probes"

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
        self._set(edges=as_edges("mass", edges), failed=None)
        self._set(**as_spectra(passed, total, failed, (passed_sumw2, total_sumw2), self.edges))
        self._set(axes=as_axes(axes, self.passed.shape[1:]), smear=as_flag("smear", smear))
        given = (
            signal,
            "none" if background is None else background,
            failed_signal,
            failed_background,
        )
        for name, value in zip(_TEMPLATES, given, strict=True):
            if value is not None and not isinstance(value, str) and not callable(value):
                value = shapes.as_template(name, value, self.passed.shape, self.empty)
            self._set(**{name: value})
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
        self._set(prior=prior if isinstance(prior, str) else resolved, natural_width=width)
        self._set(background_events=float(as_positive("background_events", background_events)))
        pairs = {name: tuple(np.ravel(pair).tolist()) for name, pair in (priors or {}).items()}
        self._set(priors=pairs or None, systematic=None)
        if systematic is not None:
            self._set(
                systematic=np.broadcast_to(as_nonnegative("systematic", systematic), self.bin_shape)
            )
        if not self._shape_priors and len(templates := self._templates) == 2:
            unexplained = (sum(templates.values()) == 0) & (self._spectra > 0)
            text = "it has events at a mass where both templates are zero"
            refuse(unexplained.any(axis=(0, 1)), lambda _: text)
        if np.any(self.undefined):
            text = "the weights sum to zero or less, so the efficiency is undefined"
            warn(describe(self.undefined, lambda _: text))
        self._announce()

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
        """
        with silenced():
            whole = cls(passed, total, edges, "gaussian", **options)
        cuts = np.unique([0, *window_edges(whole.edges, window), len(whole.edges) - 1])
        if len(cuts) < 3:
            raise InputError("the window leaves no sideband; make it narrower than the edges")
        sums = {n: v for n in cls._additive if (v := getattr(whole, n)) is not None}
        coarse, inside = whole.edges[cuts], cuts[:-1] == window_edges(whole.edges, window)[0]
        merged = {name: np.add.reduceat(values, cuts[:-1]) for name, values in sums.items()}
        return whole._replace(
            **merged, edges=coarse, signal=1.0 * inside, background=np.diff(coarse)
        )

    @classmethod
    def from_scenario(
        cls, scenario: Scenario, window: tuple[float, float] | None = None, **options: Any
    ) -> Self:
        """From what a reader returned, with the mass as its first axis.

        `window` narrows the range of masses, to the nearest edges. `options` are other arguments.
        Given a `TagAndProbe`, it changes those.
        """
        if isinstance(scenario, cls):
            cut = in_window(scenario._along_the_mass, scenario.edges, window)
            return scenario._replace(**{"systematic": None, **cut, **options})
        sums = scenario._sums() if isinstance(scenario, Scenario) else None
        if sums is None or not scenario.axes or (edges := scenario.axes[0].edges) is None:
            raise InputError("tag and probe needs counts whose first axis is the mass, with edges")
        (sumw,), (sumw2,) = sums.net().sumw, sums.net().sumw2
        given = {"passed": sumw[0], "total": sumw.sum(axis=0)}
        if sums.weight != 1 or sums.sumw[1:].any():
            given |= {"passed_sumw2": sumw2[0], "total_sumw2": sumw2.sum(axis=0)}
        own = {"prior": scenario._arguments()["prior"], "axes": scenario.axes[1:]}
        new = cls(**in_window(given, edges, window) | own | options)
        return new._with(dropped=dict(scenario.dropped), provenance=dict(scenario.provenance))

    def _build(self, given: Given) -> Tensor:
        priors = {name: given[f"{name}_prior"] for name in self._shape_priors}
        signal, background = (shape for shape, _ in self._chosen)
        return models.tag_and_probe(
            given["counts"],
            {name: given[name] for name in self._data},
            priors,
            signal,
            background,
            self.total_sumw2 is not None,
            (given.dim("outcome"), given.dim("mass")),
            given.bins,
        )

    def _coordinates(self, given: Given) -> Mapping[str, Coordinates]:
        if given.use == "nutpie":
            given.together(
                ["events", *["signal_share"] * self._has_background, *self._shape_priors]
            )
        return {}

    @cached_property
    def _data(self) -> dict[str, Known]:
        prior: Any = as_prior(self.prior)
        a = np.stack([np.full(self.bin_shape, prior.a), np.full(self.bin_shape, prior.b)])
        data = {
            "edges": Known(self.edges, ("edges_dim_0",)),
            "signal_events": Known(a, _EACH),
            "background_events": Known(np.array(self.background_events), ()),
            "rate": Known(1 / (100 + self._spectra.sum(axis=(0, 1)))),
            "scale": Known(self._events.scales, _EACH),
            **{f"{name}_template": Known(v, _CELLS) for name, v in self._templates.items()},
        }
        if self.total_sumw2 is not None:
            data["density"] = Known(self._events.density, _CELLS)
        if self.natural_width is not None:
            data["natural_width"] = Known(np.array(self.natural_width), ())
        return data

    @cached_property
    def _inputs(self) -> dict[str, Input]:
        priors = {
            f"{n}_prior": Known(v, ("median_and_spread",)) for n, v in self._shape_priors.items()
        }
        return {**self._data, **priors, "counts": Known(self._spectra, _CELLS, "observed_data")}

    @property
    def _counts(self) -> Mapping[str, Observed]:
        seen = np.broadcast_to(1.0 * ~np.asarray(self.empty), self._spectra.shape)
        return {"counts": Observed(self._spectra, seen, "expected", _CELLS, "poisson")}

    @cached_property
    def _exact(self) -> Distribution:
        a, scales = self._data["signal_events"].values, self._events.scales
        if not self._has_background:
            events, a = self._spectra.sum(axis=1), np.where(self.undefined, np.nan, a)
            counted = any_beta(a[0], a[1]).given_counts(events[0], events[1])
            return shifted(counted, np.log(scales[0] / scales[1]))
        if self._shape_priors:
            raise NoExactAnswerError("fitted shapes leave no exact answer")
        signal, background = (
            template * self._events.density for template in self._templates.values()
        )
        scales, g = scales / signal.sum(axis=1), self.background_events
        signal, background = (v / v.sum(axis=1, keepdims=True) for v in (signal, background))
        share = template_share(self._spectra, signal, background, a, g, scales)
        return share.keeping(np.where(self.undefined, np.nan, 1.0))

    @cached_property
    def _approx(self) -> Distribution:
        if not self._shape_priors:
            return super()._approx
        if self.signal is not_stored or self.background is not_stored:
            raise NoExactAnswerError("a saved fit holds no shapes of your own; give them to load")
        peaks = [(piece._peak.efficiency, piece._peak.variance) for piece in self._pieces]
        moments = np.transpose(peaks).reshape(2, *self.bin_shape)
        return beta_matching(*np.where(self.undefined, np.nan, moments))

    @cached_property
    def _pieces(self) -> list[Self]:
        """Each bin as a scenario of its own."""
        with silenced():
            return [self[index] for index in np.ndindex(self.bin_shape)] if self.axes else [self]

    @cached_property
    def _peak(self) -> Peak:
        reach = np.ptp(self.edges) * 0.05
        places = np.array([-reach, reach]) if self.smear else self.edges[[0, -1]]
        target, events = (
            super()._target("nutpie"),
            np.sum(self._spectra / self._events.density, axis=1),
        )
        return fitted(target, events, self._has_background, self._shape_priors, places)

    def _target(self, sampler: Literal["nutpie", "pymc"]) -> Target:
        return self._pieces[0]._peak.target if sampler == "nutpie" else super()._target(sampler)

    def _drawn(self, runner: Runner) -> Draws:
        draws = stacked(runner.each(self._pieces), self.bin_shape)
        draws.posterior["efficiency"][:, :, self.undefined] = np.nan
        return draws

    def __getstate__(self) -> dict[str, Any]:
        return {n: v for n, v in super().__getstate__().items() if n not in ("_peak", "_pieces")}

    @property
    def empty(self) -> Values:
        return ~(self.total if self.total_sumw2 is None else self.total_sumw2).any(axis=0)

    @property
    def undefined(self) -> Values:
        return self._events.cancel[()]

    @property
    def _chosen(self) -> list[tuple[Any, tuple[str, ...]]]:
        """Without a background every probe is signal, and no shape needs fitting."""
        signal = shapes.signal_shape(self.signal, self.smear)
        background = shapes.background_shape(self.background)
        return [signal if background[0] else (signal_template, ()), background]

    @property
    def _has_background(self) -> bool:
        return self._chosen[1][0] is not None

    @cached_property
    def _shape_priors(self) -> dict[str, Array]:
        names = self._chosen[0][1] + self._chosen[1][1]
        return shapes.priors_of(names, self.edges, self.smear, self.priors or {})

    @cached_property
    def _templates(self) -> dict[str, Array]:
        """Shaped (outcome, mass, *bins), and each with a sum of 1."""
        if not self._has_background:
            own = self._spectra + 1e-9
            return {"signal": own / own.sum(axis=1, keepdims=True)}
        found = {}
        for name in _TEMPLATES[:2]:
            if isinstance(own := getattr(self, name), np.ndarray):
                failing = getattr(self, f"failed_{name}")
                both = np.stack([own, own if failing is None else failing])
                found[name] = both / both.sum(axis=1, keepdims=True)
        return found

    @cached_property
    def _events(self) -> Spectra:
        sums = self.passed, self.total, self.passed_sumw2, self.total_sumw2
        return Spectra.of(*sums, by_mass=self._has_background)

    @property
    def _spectra(self) -> Array:
        """The (effective) counts, shaped (outcome, mass, *bins)."""
        return self._events.counts

    @property
    def _along_the_mass(self) -> dict[str, Array]:
        arrays = {name: getattr(self, name) for name in (*self._additive, *_TEMPLATES)}
        return {name: v for name, v in arrays.items() if isinstance(v, np.ndarray)}

    def _own_cautions(self) -> list[Notice]:
        return [] if self.total_sumw2 is None else self._events.cautions()

    @property
    def _coords(self) -> Mapping[str, Array]:
        centres = (self.edges[1:] + self.edges[:-1]) / 2
        return {"outcome": np.array(["passing", "failing"]), "mass": centres}

    @property
    def _structure(self) -> Hashable:
        names = [getattr(shape, "__name__", None) for shape, _ in self._chosen]
        return super()._structure, *names, self.total_sumw2 is None

    @property
    def _is_builtin(self) -> bool:
        return super()._is_builtin and not callable(self.signal) and not callable(self.background)

    @property
    def _monitored(self) -> tuple[str, ...]:
        return ("signal", *self._shape_priors)

    @property
    def _ratio(self) -> Array | None:
        return None if self._has_background else super()._ratio

    def _columns(self) -> dict[str, Array]:
        columns = {"passed": self.passed.sum(axis=0), "total": self.total.sum(axis=0)}
        return columns | ({} if self.systematic is None else {"shape_error": self.systematic})

    def _arguments(self) -> dict[str, Any]:
        return {name: v for name, v in super()._arguments().items() if name != "failed"}

    def _rebinned(self, change: Change) -> Self:
        changed = {name: change.counts(v) for name, v in self._along_the_mass.items()}
        merges, systematic = np.size(changed["total"]) < self.total.size and change.merges, None
        if merges and any(
            np.ptp(v.reshape(*v.shape[:2], -1), axis=2).max() > 1e-9
            for v in self._templates.values()
            if self._has_background
        ):
            warn("merged bins add their templates as given, so each must be scaled to its yield")
        if self.systematic is not None and merges:
            warn("merged bins have no shape error; find theirs with seleff.studies.shapes")
        elif self.systematic is not None:
            systematic = change.selected(np.asarray(self.systematic))
        return self._replace(**changed, systematic=systematic, axes=change.axes)

    def _simulated(self, truth: Mapping[str, Array], rng: np.random.Generator) -> Self:
        events = replace(self._events, counts=1.0 * truth["counts"])
        sumw = events.counts * events.weights
        new = {"passed": sumw[0], "total": sumw.sum(axis=0)}
        if self.total_sumw2 is not None:
            sumw2 = sumw * events.weights
            new |= {"passed_sumw2": sumw2[0], "total_sumw2": sumw2.sum(axis=0)}
        simulated = self._replace(**new)
        sums = {"sumw": simulated._events.sumw, "sumw2": simulated._events.sumw2}
        return simulated._with(_events=replace(events, **sums))
