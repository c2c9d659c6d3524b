"""Sums of weights as scaled Poisson counts."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from seleff._errors import warn
from seleff._typing import Array
from seleff._validate import as_nonnegative, as_numbers, common_shape, describe, is_whole, refuse

#: With fewer effective events than this, unequal weights are poorly known themselves.
FEW_EVENTS = 10
_ROUNDING = 1e-12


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


def overall_scale(sumw: Array, sumw2: Array) -> Array:
    """sumw2 / sumw, and 1 where there are no events."""
    return np.where(sumw > 0, sumw2 / np.where(sumw > 0, sumw, 1), 1.0)


@dataclass(frozen=True, eq=False)
class Effective:
    """Effective counts, which pass with log odds lower than the efficiency's by `shift`."""

    passed: Array
    failed: Array
    shift: Array

    @classmethod
    def of(cls, sumw: Array, sumw2: Array) -> Effective:
        """From sums that are not negative, with (passing, failing) along the first axis."""
        scale, count = scales_and_counts(sumw, sumw2, overall_scale(sumw.sum(0), sumw2.sum(0)))
        shift = np.log(scale[0] / scale[1])
        return cls(
            np.asarray(count[0]), np.asarray(count[1]), np.where(abs(shift) < 1e-9, 0, shift)
        )

    @property
    def total(self) -> Array:
        return np.asarray(self.passed + self.failed)

    def simulated(self, p: Array, rng: np.random.Generator) -> Effective:
        """New counts at the same scales, for a probability `p` of an effective event to pass."""
        total = np.rint(self.total)
        passed = np.asarray(rng.binomial(total.astype(np.int64), p), dtype=float)
        return Effective(passed, np.asarray(total - passed), self.shift)


def warn_of_few_events(counts: Array, unequal: Array, name: str = "bin") -> None:
    """Name the places where the effective `counts`, summed along the first axis, are few."""
    total, least = counts.sum(axis=0), np.where(counts > 0, counts, np.inf).min(axis=0)
    few = unequal & (total > 0) & ((total < FEW_EVENTS) | (least < 1 - 1e-6))

    def problem(i: tuple[int, ...]) -> str:
        if least[i] < 1 - 1e-6:
            return (
                f"a sum of weights holds under one effective event ({least[i]:.2g}). Positive "
                "weights cannot give that: either negative ones cancel, or the variance is no sum "
                "of squared weights. The interval is only a rough guide"
            )
        return (
            f"only {total[i]:.2g} effective events, too few to know the weights' own spread; the "
            "interval is only a rough guide"
        )

    if few.any():
        warn(describe(few, problem, None if name == "bin" else name))
