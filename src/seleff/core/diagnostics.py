"""Has the sampler converged? R-hat, effective sample sizes, divergences and BFMI, from ArviZ."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import fft, special

from seleff._lazy import az, xr
from seleff._threads import in_threads
from seleff._typing import Array
from seleff.core import arviz_versions

#: Vehtari et al., Bayesian Analysis 16 (2021) 667, recommend these for a single parameter.
MAX_RHAT = 1.01
MIN_ESS = 400
MIN_BFMI = 0.3
MAX_DIVERGENT = 0.001

_BLOCK = 50  # bins that one thread takes at a time


@dataclass(frozen=True)
class Diagnostics:
    """One value for each element of a variable, in flat order; NaN for an undefined one."""

    r_hat: Array
    ess_bulk: Array
    ess_tail: Array
    ess_spread: Array
    defined: Array

    @classmethod
    def of(cls, draws: Array, independent: bool = False) -> Diagnostics:
        """Diagnose draws shaped (chain, draw, ...)."""
        flat = draws.reshape(*draws.shape[:2], -1)
        defined = ~np.isnan(flat[0, 0])
        results = np.full((4, len(defined)), np.nan)
        if independent:
            results[1:, defined] = flat.shape[0] * flat.shape[1]
        elif defined.any():
            chosen = np.flatnonzero(defined)
            blocks = in_threads(
                lambda start: _diagnose(flat[..., chosen[start : start + _BLOCK]]),
                range(0, len(chosen), _BLOCK),
            )
            results[:, defined] = np.concatenate(blocks, axis=1)
        r_hat, bulk, tail, spread = results
        return cls(r_hat, bulk, tail, spread, defined)

    @property
    def ess(self) -> Array:
        """The least effective sample size, which no statistic of the check does worse than."""
        return np.asarray(np.minimum(np.minimum(self.ess_bulk, self.ess_tail), self.ess_spread))


def _diagnose(draws: Array) -> Array:
    """ArviZ's rank R-hat, and its bulk, tail and spread effective sample sizes."""
    x = np.ascontiguousarray(np.moveaxis(draws, -1, 0))
    # ArviZ takes draws that span under 1e-15 for a constant. A power of two loses nothing.
    x = np.ldexp(x, -np.frexp(np.ptp(x, axis=(1, 2), keepdims=True))[1])
    # ArviZ would rank each bin three times over, which is most of its cost. Given the normal
    # scores, its plain estimators are the rank-based ones.
    scores = _normal_scores(x)
    low, median, high = np.quantile(x, [0.05, 0.5, 0.95], axis=(1, 2), keepdims=True)
    folded = _normal_scores(np.abs(x - median))
    r_hat = np.maximum(_split_rhat(scores), _split_rhat(folded))
    squares = (x - x.mean(axis=(1, 2), keepdims=True)) ** 2
    series = np.concatenate([scores, x <= low, x <= high, squares])
    sizes = _arviz("ess", series, "mean") if len(x) < _BLOCK else effective_sizes(series)
    bulk, lower, upper, spread = sizes.reshape(4, -1)
    return np.array([r_hat, bulk, np.minimum(lower, upper), spread])


def effective_sizes(series: Array) -> Array:
    """ArviZ's ESS of the mean, for all series at once; its own loop over them is the check's cost.

    That is Geyer's initial monotone sequence, on half chains shaped (series, chain, draw).
    """
    n = series.shape[2] // 2
    halves = np.concatenate([series[..., :n], series[..., series.shape[2] - n :]], axis=1)
    means, count, length = halves.mean(axis=2), halves.shape[1] * n, fft.next_fast_len(2 * n)
    spectra = fft.rfft(halves - means[..., None], length)
    covariance = fft.irfft((spectra.real**2 + spectra.imag**2).mean(axis=1), length)[:, :n] / n
    variance = covariance[:, :1] + means.var(axis=1, ddof=1, keepdims=True)
    with np.errstate(all="ignore"):
        rho = 1 - (covariance[:, :1] * n / (n - 1) - covariance) / variance
    rho[:, 0], last = 1, max((n - 3) // 2, 0)
    pairs = rho[:, : 2 * last + 1 : 2] + rho[:, 1 : 2 * last + 2 : 2]
    end = np.argmax((pairs <= 0) | (np.arange(last + 1) == last), axis=1)[:, None]
    kept = np.where(np.arange(last + 1) < end, np.minimum.accumulate(pairs, axis=1), 0).sum(axis=1)
    even, pair = np.take_along_axis(rho, 2 * end, 1), np.take_along_axis(pairs, end, 1)
    time = 2 * kept - 1 + np.where((even > 0) | (pair >= 0), even, 0)[:, 0]
    sizes = count / np.maximum(time, 1 / np.log10(count))
    return np.asarray(np.where(variance[:, 0] > 0, sizes, count))


def _normal_scores(x: Array) -> Array:
    """Blom's scores of each bin's ranks; tied draws share their mean rank."""
    rows = x.reshape(len(x), -1)
    count, order = rows.shape[1], np.argsort(rows, axis=1)
    order += count * np.arange(len(rows))[:, None]
    starts = np.flatnonzero(np.diff(rows.take(order), axis=1, prepend=np.nan) != 0)
    lengths = np.diff(starts, append=rows.size)
    table = special.ndtri((np.arange(2, 2 * count + 1) / 2 - 3 / 8) / (count + 1 / 4))
    scores = np.empty(x.shape)
    scores.put(order, np.repeat(table[2 * (starts % count) + lengths - 1], lengths))
    return scores


def _split_rhat(x: Array) -> Array:
    if x.shape[1] == 1:  # R-hat needs two chains; a lone one is held against itself
        x = x[..., : x.shape[2] // 2 * 2].reshape(len(x), 2, -1)
    return _arviz("rhat", x, "split") if x.shape[2] >= 4 else np.full(len(x), np.nan)


def _arviz(name: str, draws: Array, method: str) -> Array:
    """ArviZ's ``rhat`` or ``ess`` of draws shaped (bin, chain, draw)."""
    data = xr.Dataset({"x": (("bin", "chain", "draw"), draws)})
    with np.errstate(all="ignore"):  # a stuck chain has no variance; the NaN is reported
        return np.asarray(getattr(az, name)(data, method=method)["x"].values)


def rhat_limit(parameters: int, chains: int) -> float:
    """The limit that the largest of many R-hats passes as often as one passes `MAX_RHAT`.

    For mixed chains R-hat - 1 is proportional to a chi-square with one degree of freedom less
    than there are half chains.
    """
    one, many = special.chdtri(2 * max(chains, 2) - 1, [1e-3, 1e-3 / max(parameters, 1)])
    return float(1 + (MAX_RHAT - 1) * many / one)


def least_bfmi(statistics: Mapping[str, Array]) -> float:
    """The worst chain's BFMI; NaN for draws that have no energy."""
    return (
        float(arviz_versions.bfmi(statistics["energy"]).min()) if "energy" in statistics else np.nan
    )
