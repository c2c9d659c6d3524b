"""Importance sampling of a small posterior, from the Laplace fit on.

Each round draws from a Student-t that is fitted to the weighted draws of the rounds before it,
and all draws are weighed against the mixture of all rounds (Cornuet et al., Scand. J. Stat. 39
(2012) 798). The target's coordinates must be those of `Reusable.together`.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, special

from seleff._typing import Array
from seleff.sampling.bound import Bound
from seleff.sampling.lowering import HEIGHT
from seleff.sampling.peaks import missed
from seleff.sampling.target import Draws, Settings, Target

#: The draws of each round, until they suffice.
ROUNDS = (
    800,
    800,
    1200,
    1600,
    2400,
    3200,
    4000,
    6000,
    8000,
    10_000,
    12_000,
    15_000,
    20_000,
    25_000,
)
#: The proposals' degrees of freedom. Their tails must be no thinner than the posterior's.
_FREEDOM = 20
#: A proposal is fitted to at least so many effective draws a parameter.
_DRAWS_A_PARAMETER = 4


@dataclass(frozen=True, eq=False)
class Weighed:
    """All draws so far, and a root of the last proposal's covariance."""

    points: Array
    #: The model's variables at those points.
    values: Mapping[str, Array]
    log_weights: Array
    root: Array


def rounds(
    bound: Bound, rng: np.random.Generator, scale: float, skipped: Collection[str]
) -> Iterator[Weighed]:
    """The state after each round. `scale` multiplies their sizes."""
    centre, root = np.zeros(bound.size), np.eye(bound.size)
    proposals: list[Callable[[Array], Array]] = []
    points, mixture = np.empty((0, bound.size)), np.empty(0)
    values = bound.expand_each(points, skipped)
    for count in (int(scale * count) for count in ROUNDS):
        stretch = np.sqrt(_FREEDOM / rng.chisquare(_FREEDOM, (count, 1)))
        new = centre + (stretch * rng.standard_normal((count, bound.size))) @ root.T
        proposals.append(_student(centre, root, count))
        mixture = np.r_[
            np.logaddexp(mixture, proposals[-1](points)),
            special.logsumexp([density(new) for density in proposals], axis=0),
        ]
        points = np.r_[points, new]
        values = {n: np.r_[values[n], v] for n, v in bound.expand_each(new, skipped).items()}
        heights = np.where(np.isfinite(values[HEIGHT]), values[HEIGHT], -np.inf)
        log_weights = (
            np.maximum(heights, np.min(heights[np.isfinite(heights)], initial=0)) - mixture
        )
        yield Weighed(points, values, log_weights, root)
        # Squared weights lead later rounds to where the earlier ones have drawn too little.
        centre, root = _matched(points, log_weights * (1 if len(proposals) < 3 else 2), root)


def least_tail_size(target: Target, points: Array, weights: Array) -> float:
    """How many independent draws would give the parameters' 5% and 95% points as well."""
    values = target.numbers["together_root"] @ points.T
    some = np.searchsorted(np.cumsum(weights)[:-1], (np.arange(1000) + 0.5) / 1000)
    low, high = np.quantile(values[:, some], [0.05, 0.95], axis=1, keepdims=True)
    squares = weights**2
    inside = np.r_[values < low, values > high] @ squares
    return float(0.05 * 0.95 / (0.95**2 * inside + 0.05**2 * (squares.sum() - inside)).max())


def resampled(bound: Bound, found: Weighed, weights: Array, settings: Settings) -> Draws:
    """Draws of equal weight, as chains.

    The copies of a point stand side by side, as in a Markov chain that has stayed there. So the
    usual effective sample sizes and R-hat say what the draws are worth.
    """
    rng, count = np.random.default_rng([settings.seed, 1]), settings.chains * settings.draws
    order = rng.permutation(len(weights))
    ends = np.cumsum(weights[order])
    chosen = np.searchsorted(ends[:-1], (rng.random() + np.arange(count)) * ends[-1] / count)
    posterior = {
        name: values[order[chosen]].reshape(settings.chains, settings.draws, *values.shape[1:])
        for name, values in found.values.items()
    }
    shape = settings.chains, settings.draws
    statistics = {"diverging": np.zeros(shape, bool), "energy": np.full(shape, np.nan)}
    return Draws(posterior, statistics, bound.compiled.stored, missed(bound.rivals, posterior))


def moved(target: Target, found: Weighed) -> Target:
    """The target in coordinates in which the draws have the mean 0 and a unit covariance."""
    centre, root = (target.numbers[f"together_{name}"] for name in ("centre", "root"))
    mean, spread = _matched(found.points, found.log_weights, found.root)
    numbers = {"together_centre": centre + root @ mean, "together_root": root @ spread}
    return replace(target, numbers={**target.numbers, **numbers})


def _student(centre: Array, root: Array, count: int) -> Callable[[Array], Array]:
    """The log density of a round's proposal times its `count`, up to a constant."""
    inverse, level = linalg.inv(root).T, np.log(count) - np.log(np.diag(root)).sum()

    def density(points: Array) -> Array:
        squares = np.square((points - centre) @ inverse).sum(axis=1)
        return np.asarray(level - (_FREEDOM + len(centre)) / 2 * np.log1p(squares / _FREEDOM))

    return density


def _matched(points: Array, log_weights: Array, root: Array) -> tuple[Array, Array]:
    """The draws' mean, and a root of their covariance. While few count, weights are flattened."""
    size = points.shape[1]
    for power in 0.8 ** np.arange(100):
        weights = special.softmax(power * log_weights)
        if (effective := 1 / (weights @ weights)) >= _DRAWS_A_PARAMETER * size:
            break
    centre = weights @ points
    found = (points - centre).T * weights @ (points - centre)
    covariance = (effective * found + 2 * size * root @ root.T) / (effective + 2 * size)
    return centre, np.linalg.cholesky(covariance)
