"""Limits in closed form, from a Gaussian approximation at `z` sigmas; negative for a lower one."""

from __future__ import annotations

import numpy as np

from seleff._typing import Array


def wald(k: Array, n: Array, z: float) -> Array:
    """f + z sqrt(f (1 - f) / n), with f = k / n."""
    return np.asarray((k + z * np.sqrt(k * (n - k) / n)) / n)


def wilson(k: Array, n: Array, z: float) -> Array:
    """The efficiency from which k lies z standard deviations away."""
    far = k + z * z / 2 + abs(z) * np.sqrt(k * (n - k) / n + z * z / 4)
    if z >= 0:
        return np.where(k == n, 1, far / (n + z * z))
    return np.asarray(k * k / n / far)  # the other root of the quadratic, without cancellation


def agresti_coull(k: Array, n: Array, z: float) -> Array:
    """Wald's limit after adding z^2 / 2 passing and as many failing events."""
    return wald(k + z * z / 2, n + z * z, z)


def arcsine(k: Array, n: Array, z: float) -> Array:
    """Eqs. 3.17 and 3.18, in phi = 2 arcsin sqrt(efficiency)."""
    a, b = k + 0.5, n - k + 0.5
    centre = 2 * np.arctan2(np.sqrt(a), np.sqrt(b)) + (a - b) / (4 * (n + 2) * np.sqrt(a * b))
    # Beyond [0, pi] the sine would fold the limit back into the interval.
    return np.asarray(np.sin(np.clip(centre + z / np.sqrt(n + 2), 0, np.pi) / 2) ** 2)
