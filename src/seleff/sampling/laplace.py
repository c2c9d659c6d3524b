"""The highest peak of a small posterior, and the Gaussian that touches it there."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from seleff._typing import Array

#: The log density and its gradient, in coordinates in which no parameter is much wider than 1.
LogDensity = Callable[[Array], tuple[float, Array]]


def laplace(logp: LogDensity, starts: Array) -> list[tuple[Array, Array]]:
    """The peaks that `starts` lead to, the highest first, each with a root of its covariance."""
    return sorted((_climb(logp, start) for start in starts), key=lambda peak: -logp(peak[0])[0])


def curvature(logp: LogDensity, point: Array) -> Array:
    """Minus the matrix of second derivatives, from differences of the gradient."""
    slope = logp(point)[1]
    bends = np.array([(slope - logp(point + step)[1]) for step in 1e-6 * np.eye(len(point))])
    return np.asarray(np.nan_to_num(bends + bends.T) / 2e-6)


def _climb(logp: LogDensity, point: Array) -> tuple[Array, Array]:
    """Newton's method. It takes the curvature's size alone, so that it climbs from anywhere."""
    height, slope = logp(point)
    for _ in range(100):
        values, vectors = np.linalg.eigh(curvature(logp, point))
        root = vectors / np.sqrt(np.maximum(np.abs(values), 0.2))
        step = root @ (root.T @ slope)
        if not slope @ step > 1e-3:
            break
        step /= max(np.abs(step).max() / 1.5, 1)
        for length in 0.5 ** np.arange(20):
            higher, there = logp(point + length * step)
            if higher > height and np.isfinite(there).all():
                point, height, slope = point + length * step, higher, there
                break
        else:
            break
    return point, root
