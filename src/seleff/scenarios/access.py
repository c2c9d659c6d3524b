"""What readers, writers and studies do with a scenario, beyond its public names."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np

from seleff._typing import Array
from seleff.core.scenario import Scenario
from seleff.sampling.target import Target
from seleff.scenarios.turn_on.fit import TurnOnFit

S = TypeVar("S", bound=Scenario)


def arguments_of(scenario: Scenario) -> dict[str, Any]:
    """Those that build it again."""
    return scenario._arguments()


def common_weight(scenario: Scenario) -> float:
    """The size of the weights, where a reader turned their sums into counts."""
    return scenario._weight


def parts_of(scenario: Scenario) -> Mapping[str, Scenario]:
    """The scenarios that it is built from."""
    return scenario._parts


def noted(scenario: S, **fields: Any) -> S:
    """Set the origin, the provenance and so on of a scenario that nobody else has seen yet."""
    return scenario._with(**fields)


def under_prior(scenario: Scenario, prior: Any) -> Scenario:
    return scenario._under(prior)


def simulated_at(scenario: S, truth: Mapping[str, Array], rng: np.random.Generator) -> S:
    """The same experiment with new counts, drawn for these values of the model's variables."""
    return scenario._simulated(truth, rng)


def curves_of(fit: TurnOnFit, x: Array) -> Array:
    """The fitted curve's draws, shaped (draw, x)."""
    return fit._curves(x)


def weights_of_spectra(scenario: Any) -> Array:
    """The weight of an effective event in each mass bin of a `TagAndProbe`."""
    return np.asarray(scenario._events.weights)


def target_of(scenario: Scenario) -> Target:
    """Its model, as nutpie gets it."""
    return scenario._target("nutpie")
