"""Sums of weights as scaled Poisson counts."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike

from seleff._errors import choose
from seleff._typing import Array
from seleff._validate import as_nonnegative, as_numbers, common_shape, is_whole, refuse
from seleff.core.notices import Notice
from seleff.core.weight_sums import overall_scale
from seleff.scenarios.cautions import FEW_EVENTS, few_events

Scales: TypeAlias = Literal["pooled", "separate"]

_ROUNDING = 1e-12


def as_scales(scales: Any) -> str:
    return choose("scales", scales, get_args(Scales))


def as_sums(
    passed: Any, total: Any, passed_sumw2: Any, total_sumw2: Any, own_axis: str | None = None
) -> list[Array]:
    """The four sums of a weighted selection, checked and broadcast to one shape."""
    given = {
        "passed": as_numbers("passed", passed, own_axis),
        "total": as_numbers("total", total, own_axis),
        "passed_sumw2": as_nonnegative("passed_sumw2", passed_sumw2, own_axis),
        "total_sumw2": as_nonnegative("total_sumw2", total_sumw2, own_axis),
    }
    shape = common_shape(**{name: values.shape for name, values in given.items()})
    sums = [np.broadcast_to(values, shape) for values in given.values()]
    k, n, k2, n2 = sums
    refuse(
        k2 > n2 * (1 + _ROUNDING),
        lambda i: (
            f"passed_sumw2 ({k2[i]:g}) is above total_sumw2 ({n2[i]:g}), so these cannot be sums "
            "of squared weights of the same events; passed comes first, and sumw2 is the "
            "variance, not the error"
        ),
        own_axis,
    )
    sumw, sumw2 = passed_and_failed(k, n, k2, n2)
    for side, name in enumerate(("passing", "failing")):
        refuse(
            (sumw2[side] == 0) & (sumw[side] != 0),
            lambda i, side=side, name=name: (  # type: ignore[misc]
                f"the {name} events' weights sum to {sumw[side][i]:g} but their squares to 0, so "
                "the variances cannot be sums of squared weights"
            ),
            own_axis,
        )
    return sums


def passed_and_failed(k: Array, n: Array, k2: Array, n2: Array) -> tuple[Array, Array]:
    """Sums of weights and of their squares, each with (passing, failing) along a first axis."""
    failed, failed2 = remainder(n, n2, k, k2)
    return np.stack([k, failed]), np.stack([k2, failed2])


def remainder(sumw: Array, sumw2: Array, part: Array, part2: Array) -> tuple[Array, Array]:
    """The sums of the events that are not in `part`, cleared of rounding."""
    rest = np.where(np.abs(sumw - part) <= _ROUNDING * np.abs(sumw), 0, sumw - part)
    rest2 = np.where(sumw2 - part2 <= _ROUNDING * sumw2, 0, sumw2 - part2)
    # The square of a tiny weight drowns in the subtraction; it counts as one event.
    return rest, np.where((rest2 == 0) & (rest**2 <= 1e-9 * sumw2), rest**2, rest2)


def scales_and_counts(sumw: Array, sumw2: Array, fallback: Array) -> tuple[Array, Array]:
    """Each sum's scale sumw2 / sumw and effective count; an empty one takes `fallback`."""
    filled = sumw > 0
    scale = np.where(filled, sumw2 / np.where(filled, sumw, 1), fallback)
    count = sumw / scale
    return scale, np.where(is_whole(count, 1e-10), np.rint(count), count)


def with_prior_events(
    sumw: Array, sumw2: Array, scale: Array, events: ArrayLike = 0.5
) -> tuple[Array, Array]:
    """Scale and count of the Gamma that matches a sum once so many `events` of `scale` join it.

    The count leaves those events out again, as the prior brings them. A few light events then say
    as little about the heavy ones as no events do.
    """
    mean, events = sumw + scale * events, np.asarray(events)
    variance = sumw2 + scale**2 * events
    own, shape = scales_and_counts(mean, variance, scale)
    # A sum that negative weights all but cancel holds the prior's events alone, at its variance.
    own = np.where(shape < events - 1e-9, np.sqrt(variance / np.maximum(events, 1e-300)), own)
    count = np.maximum(shape - events, 0)
    return own, np.where(is_whole(count, 1e-10), np.rint(count), count)


def effective_events(sumw: Array, sumw2: Array) -> Array:
    """sumw^2 / sumw2: how many unweighted events a sum is worth."""
    return np.asarray(sumw**2 / np.where(sumw2 > 0, sumw2, 1))


def at_least_counted(sumw: Array, sumw2: Array) -> Array:
    """The variances of a passing and a failing yield, raised to what counting events would give.

    A fit reports next to no error for a yield that is stuck at its limit. An event weighs 1, or
    less if the larger yield's error shows that.
    """
    larger = np.argmax(sumw, axis=0)[None]
    event = np.minimum(np.take_along_axis(overall_scale(sumw, sumw2), larger, axis=0), 1)
    return np.where(sumw2 > 0, np.maximum(sumw2, event * np.maximum(sumw, event / 2)), 0)


def weights_in_doubt(sumw: Array, sumw2: Array) -> Notice:
    """The caution about few effective events, for sums along the first axis."""
    sizes = overall_scale(sumw, sumw2, np.nan)
    unequal = np.fmax.reduce(sizes) > np.fmin.reduce(sizes) * (1 + 1e-9)
    unequal |= ~is_whole(effective_events(sumw, sumw2), 1e-10).all(axis=0)
    return few_events(effective_events(sumw.sum(axis=0), sumw2.sum(axis=0)), unequal)


def outweighed(sumw: Array, sumw2: Array) -> Notice:
    """The prior's half event moves a well filled sum, of (passing, failing), beyond the error."""
    half = overall_scale(sumw.sum(axis=0), sumw2.sum(axis=0)) / 2
    events = effective_events(sumw, sumw2)
    error = np.sqrt(np.sum(1 / np.maximum(events, 1), axis=0))  # of the log odds
    moved = (sumw > 0) & (events >= FEW_EVENTS) & (half > sumw * error)
    return Notice(
        "caution",
        np.asarray(moved.any(axis=0)),
        lambda i: (
            f"the {'passing' if moved[0][i] else 'failing'} events are far lighter than the "
            "others, so the allowance for an unseen heavy one moves the result by more than its "
            "error"
        ),
        "if heavy events cannot be among them, treat the samples as a Mixture",
    )


@dataclass(frozen=True, eq=False)
class Effective:
    """Effective counts, and along a first axis the weight of a passing and a failing one."""

    passed: Array
    failed: Array
    scales: Array

    @classmethod
    def of(cls, sumw: Array, sumw2: Array, scales: str, fallback: ArrayLike = 1.0) -> Effective:
        """From sums that are not negative, with (passing, failing) along the first axis."""
        overall = overall_scale(sumw.sum(0), sumw2.sum(0), fallback)
        if scales == "capped":
            overall = np.minimum(overall, overall_scale(sumw, sumw2, np.inf))
        matched = scales_and_counts if scales in ("separate", "yields") else with_prior_events
        scale, count = matched(sumw, sumw2, overall)
        return cls(np.asarray(count[0]), np.asarray(count[1]), scale)

    @property
    def total(self) -> Array:
        return np.asarray(self.passed + self.failed)

    @property
    def shift(self) -> Array:
        """How much lower the log odds of an effective event to pass are than the efficiency's."""
        shift = np.log(self.scales[0] / self.scales[1])
        return np.where(abs(shift) < 1e-9, 0, shift)

    def simulated(
        self, p: Array, rng: np.random.Generator, total: Array | None = None
    ) -> Effective:
        """New counts at the same scales, for a probability `p` of an effective event to pass."""
        total = np.rint(self.total if total is None else total)
        passed = np.asarray(rng.binomial(total.astype(np.int64), p), dtype=float)
        return Effective(passed, np.asarray(total - passed), self.scales)
