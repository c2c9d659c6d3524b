"""Do the counts look like those that the fit predicts?"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import cache

import numpy as np
from scipy import special

from seleff._typing import Array
from seleff.core.arviz_container import aligned
from seleff.core.spec import Observed

#: A fit whose counts are less likely than this does not describe them. Bins that are tested one
#: by one share this chance.
MIN_P_VALUE = 0.005
_REPLICATES = 2000
_DRAWS_OF_SPECTRA = 500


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


def spectra_in(counts: Mapping[str, Observed]) -> list[Observed]:
    """The counts whose shape is tested in each bin. Sidebands say nothing of a shape."""
    return [c for c in counts.values() if c.kind == "poisson" and c.passed.shape[1] > 3]


def tested_spectra(counts: Mapping[str, Observed]) -> int:
    """How many p-values those have, among which the chance of a false alarm is divided."""
    return sum(int(np.count_nonzero(c.total[0].any(axis=0))) for c in spectra_in(counts))


def p_values_of_spectra(
    counts: Observed, expected: Array, dispersion: Array | None = None
) -> Array:
    """`p_value` for each bin alone, from draws shaped (chain, draw, outcome, mass, *bins).

    Simulated counts could not resolve the small limit that many bins need. So for each draw, the
    deviance of new counts is taken to follow the shifted Gamma that has its first three cumulants.
    The counts vary `dispersion` times as much as Poisson's, if that is given for each draw.
    """
    found, (log_means, cumulants) = np.ones(expected.shape[4:]), _deviance_cumulants()
    count = expected.shape[0] * expected.shape[1]
    for index in np.ndindex(found.shape):
        mean, spread = (
            values[..., *index].reshape(count, -1)[:: max(1, count // _DRAWS_OF_SPECTRA)]
            for values in (
                expected,
                np.broadcast_to(1.0 if dispersion is None else dispersion, expected.shape),
            )
        )
        mean = mean / spread + 1e-30
        seen = special.kl_div(counts.passed[..., *index].ravel() / spread, mean).sum(axis=1)
        k1, k2, k3 = (np.interp(np.log(mean), log_means, k).sum(axis=1) for k in cumulants)
        scale = np.maximum(k3 / k2 / 2, 1e-3)
        shape = k2 / scale**2
        found[index] = special.gammaincc(shape, np.maximum(shape + (seen - k1) / scale, 0)).mean()
    return np.where(counts.total[0, 0] > 0, found, np.nan)


@cache
def _deviance_cumulants() -> tuple[Array, Array]:
    """Of half a Poisson count's deviance, on a grid of the logarithm of its mean."""
    log_means, n = np.linspace(-20, 6, 261), np.arange(600.0)[:, None]
    mean = np.exp(log_means)
    chance, deviance = (
        np.exp(n * log_means - mean - special.gammaln(n + 1)),
        special.kl_div(n, mean),
    )
    first = (chance * deviance).sum(axis=0)
    return log_means, np.array(
        [first, *((chance * (deviance - first) ** k).sum(0) for k in (2, 3))]
    )
