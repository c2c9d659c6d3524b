"""Do the counts look like those that the fit predicts?"""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import numpy as np
from scipy import special

from seleff._typing import Array
from seleff.core.arviz_container import aligned
from seleff.core.spec import Observed

#: A fit whose counts are less likely than this does not describe them.
MIN_P_VALUE = 0.005
_REPLICATES = 2000


def p_value(counts: Iterable[Observed], draws: Mapping[str, Array], seed: int) -> float:
    """The share of draws whose simulated counts have a larger deviance than the observed ones."""
    rng = np.random.default_rng(seed)
    excess: Array = np.zeros(())
    for entry in counts:
        if entry.kind in ("negative binomial", "poisson"):
            continue
        p = aligned(draws[entry.probability], entry)
        p = p.reshape(-1, *p.shape[2:])
        p = np.clip(p[:: max(1, len(p) // _REPLICATES)], 1e-300, 1 - 1e-16)
        events = np.maximum(np.rint(entry.total), 1).astype(np.int64)
        simulated = rng.binomial(events, p) / events * entry.total
        difference = _deviance(simulated, entry.total, p) - _deviance(entry.passed, entry.total, p)
        excess = excess + difference.reshape(len(p), -1).sum(axis=1)
    return float(np.mean(excess > -1e-9)) if excess.ndim else np.nan


def _deviance(passed: Array, total: Array, p: Array) -> Array:
    failed = np.maximum(total - passed, 0)
    return np.asarray(special.kl_div(passed, total * p) + special.kl_div(failed, total * (1 - p)))


def p_values_of_spectra(counts: Observed, expected: Array, seed: int) -> Array:
    """`p_value` for each bin alone, from draws shaped (chain, draw, outcome, mass, *bins)."""
    found = np.ones(expected.shape[4:])
    for index in np.ndindex(found.shape):
        mean = expected[..., *index].reshape(-1, expected.shape[2] * expected.shape[3])
        mean = mean[:: max(1, len(mean) // _REPLICATES)].astype(float) + 1e-30
        # A stream for each bin, so that its p-value does not depend on which others there are.
        simulated, seen = (
            np.random.default_rng(seed).poisson(mean),
            counts.passed[..., *index].ravel(),
        )
        excess = (special.kl_div(simulated, mean) - special.kl_div(seen, mean)).sum(axis=1)
        found[index] = np.mean(excess > 0)
    return np.where(counts.total[0, 0] > 0, found, np.nan)
