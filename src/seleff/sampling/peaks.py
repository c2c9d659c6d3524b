"""Looking for a posterior's peaks. Chains that all start at one would agree, and be wrong."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from seleff._typing import Array
from seleff.sampling.laplace import LogDensity, curvature

#: The searches start so far from the origin, on opposite sides.
_DISTANCES = (0.7, 2.0, 6.0, 20.0)
#: And so far in units of the priors' widths, where those are known.
_PULLS = (0.3, 0.8, 2.0)
#: Two peaks are apart if the log density between them falls so far below the lower.
_VALLEY = 2.0
#: A peak with less than this share of the best one's mass does not move an interval.
_NEGLIGIBLE = 0.02
#: Above this many parameters the matrix of curvatures would cost more than sampling does.
_MOST_PARAMETERS = 3000
_MOST_RIVALS = 50


@dataclass(frozen=True, eq=False)
class Peaks:
    """The peak with the most mass and its widths; and each other one, with whether it matters."""

    best: Array
    widths: Array
    others: list[tuple[Array, bool]]


@dataclass(frozen=True, eq=False)
class Rival:
    """The model's variables at the best peak and at another, and whether the other matters."""

    best: Mapping[str, Array]
    other: Mapping[str, Array]
    matters: bool

    def missed_by(self, posterior: Mapping[str, Array]) -> str | None:
        """The two in words, if some chain never came to the best, or to another that matters."""
        with np.errstate(all="ignore"):  # the element that tells them apart most clearly
            gaps = {
                name: np.abs(self.other[name] - values) / posterior[name].std(axis=1).min(axis=0)
                for name, values in self.best.items()
                if name in posterior
            }
        gaps = {name: np.nan_to_num(gap).ravel() for name, gap in gaps.items()}
        name = max(gaps, key=lambda name: gaps[name].max(initial=0))
        flat = int(gaps[name].argmax())
        draws = posterior[name].reshape(*posterior[name].shape[:2], -1)[..., flat]
        best, other = self.best[name].flat[flat], self.other[name].flat[flat]
        at_best = np.abs(draws - best) < np.abs(draws - other)
        if at_best.any(axis=1).all() and not (self.matters and at_best.all(axis=1).any()):
            return None
        element = f"[{flat}]" * (gaps[name].size > 1)
        return f"{name}{element} near {best:.3g} and near {other:.3g}"


def missed(rivals: Iterable[Rival], posterior: Mapping[str, Array]) -> dict[str, str]:
    """The attribute of a fit whose chains have not been to all the peaks that matter."""
    first = next(filter(None, (rival.missed_by(posterior) for rival in rivals)), None)
    return {} if first is None else {"missed_peaks": first}


def searched(logp: LogDensity, spreads: Array) -> Peaks | None:
    """`compared`, of the places that searches from scattered starts end at."""
    from scipy.optimize import minimize

    size = len(spreads)

    def depth(point: Array) -> tuple[float, Array]:
        height, slope = logp(point)
        return (-height, -slope) if np.isfinite(height + slope.sum()) else (1e100, np.zeros(size))

    steps = [np.full(size, distance) for distance in _DISTANCES]
    steps += [pull * spreads for pull in _PULLS if np.any(spreads != 1)]
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (len(steps), size))
    starts = [side * d * row for d, row in zip(steps, signs, strict=True) for side in (1, -1)]
    with np.errstate(all="ignore"):
        how = {"jac": True, "method": "L-BFGS-B", "options": {"maxiter": 200}}
        return compared(logp, [minimize(depth, start, **how).x for start in starts])


def compared(logp: LogDensity, ends: list[Array]) -> Peaks | None:
    """The peaks among these places; None unless there are several.

    Parameters that do not act on each other, such as those of two bins, are compared apart.
    """
    from scipy.sparse.csgraph import connected_components

    ends = sorted((x for x in ends if np.isfinite(logp(x)[0])), key=lambda x: -logp(x)[0])
    if not any(_are_apart(logp, ends[0], x) for x in ends[1:]) or len(ends[0]) > _MOST_PARAMETERS:
        return None
    bends, slopes = [curvature(logp, x) for x in ends], [logp(x)[1] for x in ends]
    count, groups = connected_components(np.any([bend != 0 for bend in bends], axis=0))
    best, widths, rivals = ends[0].copy(), np.ones(len(groups)), []
    for group in (groups == number for number in range(count)):
        found = []
        for end, bend, slope in zip(ends, bends, slopes, strict=True):
            values, vectors = np.linalg.eigh(bend[np.ix_(group, group)])
            # A search may have stopped on a saddle, or on its way down a funnel.
            if values.min() > 0 and np.sum((slope[group] @ vectors) ** 2 / values) < 1:
                point = np.where(group, end, best)
                spreads = np.sqrt((vectors**2 / values).sum(axis=1))
                found.append((logp(point)[0] - np.log(values).sum() / 2, point, spreads))
        found.sort(key=lambda peak: -peak[0])
        if found:
            best, widths[group], kept = found[0][1], found[0][2], [found[0][1]]
        for mass, point, _ in found[1:]:
            if all(_are_apart(logp, point, other) for other in kept):
                kept.append(point)
                rivals.append((group, point, bool(mass - found[0][0] > np.log(_NEGLIGIBLE))))
    others = [(np.where(group, point, best), matters) for group, point, matters in rivals]
    others = sorted(others, key=lambda other: not other[1])[:_MOST_RIVALS]
    return Peaks(best, widths, others) if others else None


def _are_apart(logp: LogDensity, one: Array, other: Array) -> bool:
    heights = [logp(one + share * (other - one))[0] for share in np.linspace(0, 1, 11)]
    return not np.min(heights[1:-1]) > min(heights[0], heights[-1]) - _VALLEY
