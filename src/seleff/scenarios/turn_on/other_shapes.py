"""Whether a turn-on's result hangs on a choice of shape that its counts cannot settle."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from seleff._typing import Array
from seleff.core.notices import NO_CAUTION, Notice
from seleff.distributions.base import Distribution
from seleff.scenarios.turn_on.curves import BUILT_IN, BuiltIn
from seleff.scenarios.turn_on.guide import CoarsePosterior, Layout

#: A shape fits as well as another if the peak of its log posterior is lower by less than this.
_AS_WELL = 1.0
#: A number that moves by more than so many of its standard deviations draws the caution.
_HARMLESS_SHIFT = 1.5
_QUOTED = ("the 95% point", "the plateau")
_Z = np.sinh(np.linspace(-3, 7, 2000))


@dataclass(frozen=True)
class _Refit:
    """The Laplace approximation at the posterior's peak, with an entry for each of `_QUOTED`."""

    height: float
    values: Array
    errors: Array


def shape_matters(turn_on: Layout, prior: Distribution) -> Notice:
    """Another built-in shape fits as well, and moves a quoted number by more than its error."""
    if not isinstance(turn_on.curve, BuiltIn) or np.count_nonzero(turn_on.counts.total) < 3:
        return NO_CAUTION
    posterior = CoarsePosterior(turn_on, prior)
    start = {name: float(guide.centre) for name, guide in posterior.peak().items()}
    own = _refit(posterior, start)
    others = {
        name: _refit(CoarsePosterior(replace(turn_on, curve=c, parameters=c.normals), prior), start)
        for name, c in BUILT_IN.items()
        if c is not turn_on.curve
    }
    shifts = [
        (shift, name, i)
        for name, other in others.items()
        if other.height > own.height - _AS_WELL
        for i, shift in enumerate(np.abs(other.values - own.values) / own.errors)
        if shift > _HARMLESS_SHIFT
    ]
    if not shifts:
        return NO_CAUTION
    shift, name, i = max(shifts)
    digits = max(0, -int(np.floor(np.log10(own.errors[i]))))
    before, after = (f"{refit.values[i]:.{digits}f}" for refit in (own, others[name]))
    return Notice(
        "caution",
        True,
        f"the shape {name!r} fits the counts no worse than {turn_on.curve.key!r}, and moves "
        f"{_QUOTED[i]} from about {before} to {after}, by {shift:.1f} standard deviations",
        "fit that shape too, and quote the difference as a systematic error",
        topic="turn-on shape",
    )


def _refit(posterior: CoarsePosterior, start: dict[str, float]) -> _Refit:
    from scipy.optimize import minimize

    steps = 1e-5 * np.eye(len(posterior.names))

    def differences(x: Array) -> Array:
        return np.concatenate([x + steps, x - steps])

    def slopes(values: Array) -> Array:
        return np.asarray(np.subtract(*np.split(values, 2)) / 2e-5)

    def cost(x: Array) -> tuple[float, Array]:
        values = -posterior.log_density(np.vstack([x, differences(x)]))
        return values[0], slopes(values[1:])

    first = np.array([start.get(name, 0) for name in posterior.names])
    peak = minimize(cost, first, jac=True, method="BFGS", options={"gtol": 1e-2}).x
    curvature = slopes(np.array([cost(x)[1] for x in differences(peak)]))
    numbers = np.array([_quoted(posterior, x) for x in np.vstack([peak, differences(peak)])])
    with np.errstate(invalid="ignore"):  # NaN, and so no caution, where there is no clear peak
        gradient = slopes(numbers[1:])
        errors = np.sqrt(np.diag(gradient.T @ np.linalg.pinv(curvature) @ gradient))
    return _Refit(-cost(peak)[0], numbers[0], np.where(errors > 0, errors, np.nan))


def _quoted(posterior: CoarsePosterior, pulls: Array) -> tuple[float, float]:
    turn_on, v = posterior.turn_on, dict(zip(posterior.names, pulls, strict=True))
    own = {name: mean + std * v[name] for name, (mean, std) in turn_on.parameters.items()}
    floor, deficit = (special.expit(v.get(name, -np.inf)) for name in ("floor_fraction", "deficit"))
    x = 0.5 + v["midpoint"] / 2 + _Z * np.exp(1.25 * v["width"]) / 20
    rise = turn_on.curve.values(_Z, own) * (1 - deficit * np.clip(1 - x, 0, 1))
    reached = np.interp(0.95, floor + (1 - floor) * rise, x, np.nan, np.nan)
    point = turn_on.sign * (turn_on.edges[0] + np.ptp(turn_on.edges) * reached)
    return point, special.expit(v["plateau"])
