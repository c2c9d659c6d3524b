"""From a `TagAndProbe`'s arguments to its model: the shapes, the numbers and the exact answer."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from seleff import models
from seleff._errors import NoExactAnswerError
from seleff._lazy import pm
from seleff._typing import Array, Tensor
from seleff.core.model_inputs import ModelInputs
from seleff.core.spec import Dims, Hints, Input, Known, ModelSpec, Observed
from seleff.distributions.base import Distribution
from seleff.distributions.beta import any_beta
from seleff.distributions.priors import as_prior
from seleff.distributions.shifted_beta import shifted
from seleff.distributions.templates import template_share
from seleff.models.spectra import signal_template
from seleff.sampling.coordinates import Coordinates
from seleff.sampling.target import Target
from seleff.scenarios.tag_and_probe import shapes
from seleff.scenarios.tag_and_probe.best_fit import Peak, fitted
from seleff.scenarios.tag_and_probe.coordinates import bent, softness
from seleff.scenarios.tag_and_probe.effective_spectra import Spectra
from seleff.scenarios.tag_and_probe.simulation import Templates

if TYPE_CHECKING:
    from seleff.scenarios.tag_and_probe.scenario import TagAndProbe

CELLS: Dims = ("outcome", "mass", ...)
_EACH: Dims = ("outcome", ...)


class PeakModel:
    """The spectra of a scenario as effective counts, with the shapes that are fitted to them."""

    def __init__(self, scenario: TagAndProbe) -> None:
        self._scenario = scenario
        #: The simulation's templates, if there is one.
        self.simulation = None if scenario.simulation is None else Templates.of(scenario.simulation)
        self.is_simulated = self.simulation is not None and not self.simulation.thin.all()
        # A template's shift and smearing say nothing of the formula that stands in for it.
        is_stand_in = self.simulation is not None and not self.is_simulated
        skipped = ("peak", "width") * is_stand_in
        priors = {name: v for name, v in (scenario.priors or {}).items() if name not in skipped}
        self.has_background = self._shapes[1][0] is not None
        sums = scenario.passed, scenario.total, scenario.passed_sumw2, scenario.total_sumw2
        self.events = Spectra.of(*sums, by_mass=self.has_background)
        names = self._shapes[0][1] + self._shapes[1][1]
        #: The median and the spread of each parameter of the shapes.
        self.shape_priors = shapes.priors_of(
            names, scenario.edges, self._is_smeared, scenario.background, priors
        )
        #: The model's free variables, in the order of the sampler's vector.
        self.free = ["events", *["signal_share"] * self.has_background, *self.shape_priors]

    def spec(self, hints: Hints) -> ModelSpec:
        scenario = self._scenario
        centres = (scenario.edges[1:] + scenario.edges[:-1]) / 2
        names = [getattr(shape, "__name__", None) for shape, _ in self._shapes]
        return ModelSpec(
            self._write,
            self._inputs,
            coords={"outcome": np.array(["passing", "failing"]), "mass": centres},
            monitored=("signal", *self.shape_priors),
            independent_bins=True,
            likelihood=self._likelihood,
            structure=(
                *names,
                scenario.total_sumw2 is None,
                shapes.has_even_bins(scenario.edges) and self._is_smeared,
            ),
            has_user_code=callable(scenario.signal) or callable(scenario.background),
            hints=hints,
        )

    def coordinates(self, given: ModelInputs) -> Mapping[str, Coordinates]:
        """nutpie samples all parameters through the linear map that `best_fit` finds."""
        if given.use == "nutpie":
            given.together(
                self.free, partial(bent, given.tensor("soft"), pm.modelcontext(None)["edges"])
            )
        return {}

    def best_fit(self, target: Target) -> Peak:
        """The maximum of the posterior of a single bin."""
        edges = self._scenario.edges
        reach = np.ptp(edges) * 0.05
        places = np.array([-reach, reach]) if self._is_smeared else edges[[0, -1]]
        events = np.sum(self.events.counts / self.events.density, axis=1)
        return fitted(target, events, self.has_background, self.shape_priors, places)

    def dispersion(self, values: Mapping[str, Array]) -> Array:
        """How many times a single bin's counts vary as much as Poisson's, in some draws."""
        expected = values["expected"]
        if self.simulation is None or "radiation" not in values:
            return np.ones(expected.shape)
        peak, width = expected - values["background"], values["width"]
        probes = (peak / self.events.density).sum(axis=-1) / self.simulation.probes
        # Smearing averages each mass bin's fluctuation with those of its neighbours.
        width = np.column_stack([width, width * values["failed_width"]])[..., None]
        left = (1 + 4 * np.pi * (width / np.diff(self._scenario.edges)) ** 2) ** -0.5
        return np.asarray(
            1 + left * probes[..., None] * self.events.density * peak / (expected + 1e-30)
        )

    def exact(self) -> Distribution:
        """The efficiency's posterior, where no shape is fitted."""
        a, scales, counts = self._prior_events, self.events.scales, self.events.counts
        if not self.has_background:
            events, a = counts.sum(axis=1), np.where(self.events.cancel, np.nan, a)
            counted = any_beta(a[0], a[1]).given_counts(events[0], events[1])
            return shifted(counted, np.log(scales[0] / scales[1]))
        if self.shape_priors:
            raise NoExactAnswerError("fitted shapes leave no exact answer")
        signal, background = (v * self.events.density for v in self.templates.values())
        scales, g = scales / signal.sum(axis=1), self._scenario.background_events
        signal, background = (v / v.sum(axis=1, keepdims=True) for v in (signal, background))
        share = template_share(counts, signal, background, a, g, scales)
        return share.keeping(np.where(self.events.cancel, np.nan, 1.0))

    @cached_property
    def templates(self) -> dict[str, Array]:
        """The fixed shapes, as (outcome, mass, *bins), and each with a sum of 1."""
        if not self.has_background:
            own = self.events.counts + 1e-9
            return {"signal": own / own.sum(axis=1, keepdims=True)}
        found = {"signal": self.simulation.shapes} if self.simulation and self.is_simulated else {}
        for name in ("signal", "background"):
            if isinstance(own := getattr(self._scenario, name), np.ndarray):
                failing = getattr(self._scenario, f"failed_{name}")
                both = np.stack([own, own if failing is None else failing])
                found[name] = both / both.sum(axis=1, keepdims=True)
        return found

    @property
    def _is_smeared(self) -> bool:
        return self._scenario.smear or self.is_simulated

    @property
    def _shapes(self) -> list[tuple[Any, tuple[str, ...]]]:
        """Signal and background, with their parameters. Without a background none is fitted."""
        scenario = self._scenario
        signal = shapes.signal_shape(
            scenario.signal, scenario.smear, scenario.edges, self.is_simulated
        )
        background = shapes.background_shape(self._scenario.background)
        return [signal if background[0] else (signal_template, ()), background]

    @property
    def _prior_events(self) -> Array:
        """What the efficiency's prior adds to the passing and to the failing signal."""
        prior: Any = as_prior(self._scenario.prior)
        return np.stack([np.full(self._scenario.bin_shape, v) for v in (prior.a, prior.b)])

    def _write(self, given: ModelInputs) -> Tensor:
        signal, background = (shape for shape, _ in self._shapes)
        return models.tag_and_probe(
            given["counts"],
            {name: given[name] for name in self._data()},
            {name: given[f"{name}_prior"] for name in self.shape_priors},
            signal,
            background,
            self._scenario.total_sumw2 is not None,
            (given.dim("outcome"), given.dim("mass")),
            given.bins,
        )

    def _data(self) -> dict[str, Known]:
        scenario = self._scenario
        data = {
            "edges": Known(scenario.edges, ("edges_dim_0",)),
            "signal_events": Known(self._prior_events, _EACH),
            "background_events": Known(np.array(scenario.background_events), ()),
            "rate": Known(1 / (100 + self.events.counts.sum(axis=(0, 1)))),
            "scale": Known(self.events.scales, _EACH),
            **{f"{name}_template": Known(v, CELLS) for name, v in self.templates.items()},
        }
        if scenario.total_sumw2 is not None:
            data["density"] = Known(self.events.density, CELLS)
        if self.simulation is not None and self.is_simulated and self.has_background:
            data["simulated_events"] = Known(self.simulation.probes, _EACH)
        if scenario.natural_width is not None:
            data["natural_width"] = Known(np.array(scenario.natural_width), ())
        return data

    def _inputs(self) -> dict[str, Input]:
        dims = ("median_and_spread",)
        priors = {
            f"{name}_prior": Known(v, (*dims, *[...] * (v.ndim > 1)))
            for name, v in self.shape_priors.items()
        }
        soft = Known(softness(self.events.counts), _EACH, None)
        counts = Known(self.events.counts, CELLS, "observed_data")
        return {**self._data(), **priors, "counts": counts, "soft": soft}

    def _likelihood(self) -> dict[str, Observed]:
        counts = self.events.counts
        seen = np.broadcast_to(1.0 * ~np.asarray(self._scenario.empty), counts.shape)
        return {"counts": Observed(counts, seen, "expected", CELLS, "poisson")}
