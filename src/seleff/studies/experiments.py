"""Simulated experiments over a grid of conditions, for the composite scenarios."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np

from seleff._errors import InputError, choose
from seleff._typing import Array
from seleff._validate import as_count, as_integer, as_positive, as_probability, refuse
from seleff.core.fitting import as_seed
from seleff.distributions.beta import Beta
from seleff.scenarios import Mixture, Scenario, SignedWeights, Trigger, Weighted
from seleff.studies.study import run_all

#: For each scenario, its conditions and their defaults.
CONDITIONS: dict[str, dict[str, Any]] = {
    "Mixture": {"weight_ratio": 10.0, "second_efficiency": "same"},
    "Weighted": {"weight_ratio": 10.0, "second_efficiency": "same"},
    "SignedWeights": {"negative_fraction": 0.2, "second_efficiency": "same", "split": "fixed"},
    "Trigger": {"width": 0.02},
}
_COMMON = {"events": (10, 30, 100, 300, 1000), "efficiency": (0.02, 0.1, 0.5)}
_WORDS = {
    "efficiency": ("prior",),
    "second_efficiency": ("same", "prior"),
    "split": ("fixed", "random"),
}

#: The reference trigger's efficiency, measured with this many times the events.
_TRIGGER_B, _TRIGGER_MORE = 0.8, 10
_BLOCK = 100


@dataclass(frozen=True, eq=False)
class Experiments:
    """Replicates at one grid point. Equal outcomes share a bin, so each is worked out once."""

    kind: str
    point: Mapping[str, Any]
    truth: Array  # per replicate
    bins: Array  # each replicate's bin
    passed: Array  # (2, bins): two samples, signs or weights; for a trigger, A given B and B
    total: Array

    @property
    def weights(self) -> Array:
        return np.array([1, self.point.get("weight_ratio", -1)], dtype=float)

    def sums(self) -> tuple[Array, Array, Array, Array]:
        """Passing and total sums of weights, and of their squares."""
        w = self.weights
        return w @ self.passed, w @ self.total, w**2 @ self.passed, w**2 @ self.total

    def scenario(self, **options: Any) -> Scenario:
        if self.kind == "Mixture":
            return Mixture(self.passed, self.total, event_weights=self.weights)
        if self.kind == "SignedWeights":
            return SignedWeights(self.passed, self.total, **options)
        if self.kind == "Weighted":
            return Weighted(*self.sums())
        pairs = [(self.passed[i], self.total[i]) for i in (0, 1)]
        return Trigger(pairs[0], pairs[1], _b_given_a(self.point["width"]))


def over_grid(
    measure: Callable[..., Mapping[str, Array]],
    extra: tuple[Any, ...],
    scenario: Any,
    conditions: Mapping[str, Any],
    replicates: int,
    seed: int,
    executor: Executor | None,
    progress: bool | None,
) -> tuple[list[tuple[dict[str, Any], dict[str, Array]]], tuple[str, ...]]:
    """For each grid point, what ``measure(experiments, *extra)`` gave for every replicate.

    Replicates that failed hold NaN. Also returns their messages.
    """
    kind = choose("scenario", getattr(scenario, "__name__", scenario), CONDITIONS)
    points, replicates = _grid(kind, conditions), as_integer("replicates", replicates, 1)
    for point in points:
        _require_possible(point)
    sizes = [min(_BLOCK, replicates - start) for start in range(0, replicates, _BLOCK)]
    tasks = [
        (measure, extra, kind, point, size, [as_seed(seed), i, j])
        for i, point in enumerate(points)
        for j, size in enumerate(sizes)
    ]
    results, failures = run_all(_block, tasks, executor, f"Simulating {kind}", progress)
    names = next(result for result in results if result is not None)
    blocks = iter(results)
    gathered = []
    for point in points:
        own = [next(blocks) or dict.fromkeys(names, np.full(size, np.nan)) for size in sizes]
        gathered.append((point, {name: np.concatenate([b[name] for b in own]) for name in names}))
    return gathered, failures


def _block(
    measure: Callable[..., Mapping[str, Array]],
    extra: tuple[Any, ...],
    kind: str,
    point: Mapping[str, Any],
    size: int,
    seed: list[int],
) -> Mapping[str, Array]:
    rng = np.random.default_rng(seed)
    events = point["events"]

    def efficiency(value: Any) -> Array:
        return np.asarray(rng.beta(0.5, 0.5, size) if value == "prior" else np.full(size, value))

    first = efficiency(point["efficiency"])
    if kind == "Trigger":
        doubt = _b_given_a(point["width"])
        # P(B|A) follows its prior, as far as P(A or B) <= 1 allows.
        least = first * _TRIGGER_B / (1 - _TRIGGER_B * (1 - first))
        b_given_a = doubt.isf(doubt.sf(least) * rng.random(size))
        truth, rates = first * _TRIGGER_B / b_given_a, np.stack([first, np.full(size, _TRIGGER_B)])
        total = np.outer([events, events * _TRIGGER_MORE], np.ones(size, dtype=int))
    else:
        same = point["second_efficiency"] == "same"
        rates = np.stack([first, first if same else efficiency(point["second_efficiency"])])
        # Negative events can put the overall efficiency outside [0, 1]; no such world exists.
        while (impossible := ~_is_possible(rates, point.get("negative_fraction", 0))).any():
            again = [efficiency(point[name]) for name in ("efficiency", "second_efficiency")]
            rates = np.where(impossible, again, rates)
        fraction = point.get("negative_fraction", 0.5)
        if kind == "Weighted" or point.get("split") == "random":
            second = rng.binomial(events, fraction, size)
        else:
            second = np.full(size, round(events * fraction))
            fraction = second[0] / events
        shares = np.array([1 - fraction, fraction * point.get("weight_ratio", -1)])
        truth, total = shares @ rates / shares.sum(), np.stack([events - second, second])
    outcomes, bins = np.unique(
        np.r_[rng.binomial(total, rates), total], axis=1, return_inverse=True
    )
    return measure(
        Experiments(kind, point, truth, bins.ravel(), outcomes[:2], outcomes[2:]), *extra
    )


def _is_possible(rates: Array, negative: float) -> Array:
    overall = ((1 - negative) * rates[0] - negative * rates[1]) / (1 - 2 * negative)
    return np.asarray(np.abs(overall - 0.5) <= 0.5 + 1e-12)


def _require_possible(point: Mapping[str, Any]) -> None:
    first, second = point["efficiency"], point.get("second_efficiency", "same")
    if second == "same":
        return
    tried = [np.linspace(0, 1, 101)[1:-1] if v == "prior" else [v] for v in (first, second)]
    if not _is_possible(np.array(np.meshgrid(*tried)), point.get("negative_fraction", 0)).any():
        raise InputError(
            f"efficiency {first} and second_efficiency {second} put the overall efficiency outside "
            "[0, 1]; bring them closer, or lower negative_fraction"
        )


def _b_given_a(width: float) -> Beta:
    return Beta.from_mode_variance(1, width**2)


def _grid(kind: str, given: Mapping[str, Any]) -> list[dict[str, Any]]:
    conditions = _COMMON | CONDITIONS[kind]
    for name in given:
        choose(f"condition of {kind}", name, conditions)
    conditions |= given
    axes = []
    for name, values in conditions.items():
        listed = list(values) if isinstance(values, list | tuple | range | np.ndarray) else [values]
        if not listed:
            raise InputError(f"{name} is empty; give it one value or more")
        axes.append([_checked(name, value) for value in listed])
    return [dict(zip(conditions, values, strict=True)) for values in itertools.product(*axes)]


def _checked(name: str, value: Any) -> Any:
    if name == "split" or (isinstance(value, str) and name in _WORDS):
        return choose(f"word for {name}", value, _WORDS[name])
    if name == "events":
        return as_integer(name, int(as_count(name, value)), 2)
    number = (as_positive if name in ("weight_ratio", "width") else as_probability)(name, value)
    limit = {"negative_fraction": 0.5, "width": 12**-0.5}.get(name, np.inf)
    refuse(number >= limit, lambda _: f"{name} ({number:g}) must be below {limit:.3g}")
    return float(number)
