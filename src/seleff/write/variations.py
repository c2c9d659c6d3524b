"""The shifted copies of a result that a framework needs to propagate its uncertainty."""

from __future__ import annotations

import re
import zlib
from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from seleff._errors import InputError, NoExactAnswerError, choose, warn
from seleff._typing import Array
from seleff.core.quotes import Points, fit_in, scenario_in
from seleff.core.scenario import Result
from seleff.core.summary import bins_are_correlated, unconstrained

#: Each variation holds every bin, so a file with one for each grows as the square.
MOST_BINS_ALONE = 500
MOST_REPLICA_VALUES = 1_000_000
_NAMES = (
    "nominal",
    "up",
    "down",
    "shape_up",
    "shape_down",
    "replica",
    "mode_up",
    "mode_down",
    "interpolated",
)


def names_of(given: Mapping[str, str] | None) -> dict[str, str]:
    """What each kind of variation is called."""
    if not isinstance(given or {}, Mapping):
        raise InputError(
            f"variation_names must be a dict such as {{'up': 'sfup'}}, got {given!r:.60}"
        )
    called = {name: name for name in _NAMES}
    called |= {choose("variation", name, _NAMES): new for name, new in (given or {}).items()}
    for name, new in called.items():
        others = "|".join(re.escape(str(v)) for n, v in called.items() if n != name)
        if not (isinstance(new, str) and new) or re.fullmatch(rf"(?:{others})(?:_\d+)?", new):
            raise InputError(f"each variation needs a name of its own, but {name} gets {new!r:.60}")
    return called


def renamed(key: str, called: Mapping[str, str]) -> str:
    """``sfup_3`` for ``up_3``, if ``up`` is called ``sfup``."""
    stem = re.sub(r"_\d+$", "", key)
    return called[stem] + key.removeprefix(stem)


def coherent(found: Points) -> dict[str, Array]:
    """The variations that move all bins at once."""
    variations = {"nominal": found.value, "up": found.high, "down": found.low}
    if (shapes := found.scenario.systematic) is not None:
        ceiling = 1 if found.scenario.quantity == "efficiency" else np.inf
        variations["shape_up"] = np.minimum(found.value + shapes, ceiling)
        variations["shape_down"] = np.maximum(found.value - shapes, 0)
    return variations


def bin_by_bin(found: Points) -> dict[str, Array]:
    """``up_7`` moves the bin in row 7 of the summary, and leaves the others at their nominal."""
    numbers = np.arange(found.value.size).reshape(found.value.shape)
    if numbers.size > MOST_BINS_ALONE:
        raise InputError(
            f"per_bin on {numbers.size:,} bins is above the limit of {MOST_BINS_ALONE}; use "
            "replicas=100, which serves the same end"
        )
    if bins_are_correlated(found.scenario):
        warn(
            "these bins are correlated, so adding their separate shifts in quadrature gives a "
            "wrong uncertainty; use replicas=, which keeps the correlation"
        )
    return {
        f"{name}_{i}": np.where(numbers == i, end, found.value)
        for i in range(numbers.size)
        for name, end in (("up", found.high), ("down", found.low))
    }


def replicated(
    result: Result, found: Points, count: int, seed: int, name: str, draws: Array | None = None
) -> dict[str, Array]:
    """Draws of all bins together. They are chosen among `draws`, if those are given."""
    # Two corrections with one seed must not fluctuate together, so each has a stream of its own.
    own = zlib.crc32(name.encode() + np.nan_to_num(found.low).astype("<f4").tobytes())
    rng = np.random.default_rng([seed, own])
    if count * found.value.size > MOST_REPLICA_VALUES:
        raise InputError(
            f"{count:,} replicas of {found.value.size:,} bins are above the limit of "
            f"{MOST_REPLICA_VALUES:,} values; ask for fewer"
        )
    draws = joint_draws(result, count, rng) if draws is None else rng.permutation(draws)[:count]
    if len(draws) < count:
        raise InputError(f"the fit has {len(draws):,} draws, too few for {count:,} replicas")
    if (shapes := found.scenario.systematic) is not None:  # which moves all bins together
        moved = draws + np.multiply.outer(rng.standard_normal(count), shapes)
        draws = np.clip(moved, 0, 1 if found.scenario.quantity == "efficiency" else np.inf)
    return {f"replica_{i}": np.where(np.isnan(found.value), np.nan, v) for i, v in enumerate(draws)}


def eigenmodes(
    result: Result, found: Points, count: int, draws: Array | None = None
) -> tuple[dict[str, Array], str]:
    """A few independent shifts that hold the error of broad sums; and in words what they hold.

    The map's own leading eigenvectors would be its noisiest single bins. So these are those of the
    blurred map, and each shift is how all bins move with one of them.
    """
    from scipy.ndimage import gaussian_filter
    from scipy.sparse.linalg import svds

    if (fit := fit_in(result)) is None or not bins_are_correlated(found.scenario):
        raise InputError(
            "modes= needs a fit whose bins are correlated; else use per_bin or replicas"
        )
    draws = (fit.trace.flat(fit.quantity) if draws is None else draws).reshape(
        -1, *found.value.shape
    )
    draws = np.clip(draws, *np.quantile(draws, [0.002, 0.998], axis=0))  # a ratio has long tails
    draws = np.nan_to_num(draws - draws.mean(axis=0) + 0 * found.value) / np.sqrt(len(draws))
    if found.value.shape == found.scenario.bin_shape:  # else these are the knots of a curve
        draws *= ~unconstrained(found.scenario)
    each = zip(found.scenario.axes, found.value.shape, strict=True)
    widths = [size / 10 * (axis.values.dtype.kind != "U") for axis, size in each]
    blurred, draws = (v.reshape(len(v), -1) for v in (gaussian_filter(draws, [0, *widths]), draws))
    if count >= min(draws.shape):
        raise InputError(f"modes ({count}) must be below the number of bins, and that of draws")
    scores, sizes, _ = svds(blurred, count, rng=0)
    shifts = scores.T[np.argsort(-sizes)] @ draws
    shifts *= np.where(shifts.sum(axis=1, keepdims=True) < 0, -1, 1)
    ceiling = 1 if found.scenario.quantity == "efficiency" else np.inf
    variations = {
        f"mode_{side}_{i}": np.clip(
            found.value + sign * shift.reshape(found.value.shape), 0, ceiling
        )
        for i, shift in enumerate(shifts)
        for side, sign in (("up", 1), ("down", -1))
    }
    of_sum = np.sum(shifts.sum(axis=1) ** 2) / np.sum(draws.sum(axis=1) ** 2)
    text = (
        f"The {count} modes are independent. They hold {of_sum:.0%} of the variance of a sum over "
        f"all bins, and {np.sum(shifts**2) / np.sum(draws**2):.0%} of that of single bins, for "
        "which replicas serve better"
    )
    return variations, text


def joint_draws(result: Result, count: int, rng: np.random.Generator) -> Array:
    """Up to `count` draws, shaped (draw, *bins)."""
    scenario = scenario_in(result)
    if not bins_are_correlated(scenario):
        with suppress(NoExactAnswerError):
            return np.asarray(result.exact().rvs((count, *scenario.bin_shape), rng))
    if (fit := fit_in(result)) is None:
        raise InputError("these bins are correlated; call sample(), and give the fit")
    return np.asarray(
        rng.permutation(fit.trace.flat(fit.quantity))[:count].reshape(-1, *scenario.bin_shape)
    )
