"""Each bin of a smooth map, given the surface: a mixture of two Betas."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import special

from seleff._threads import in_threads
from seleff._typing import Array
from seleff.core.spec import ALL_BINS
from seleff.models.smooth import LEAST_SCATTER, MOST_LOG_ODDS, UNEVEN
from seleff.sampling.target import Draws
from seleff.scenarios.smooth.grid import Grid

_BLOCK = 200_000


def log_evidence(passed: Array, failed: Array) -> Array:
    """The log probability of a bin's sequence of events, under the reference prior."""
    return np.asarray(special.betaln(passed + 0.5, failed + 0.5) - np.log(np.pi))


def given_surface(
    passed: Array, failed: Array, x: Array, variance: Array, share: Array
) -> tuple[Array, Array, Array]:
    """The probability that a bin is an outlier, and the a and b of its posterior if it is not."""

    def log_rising(start: Array, n: Array) -> Array:
        some = np.maximum(n, 1e-9)
        return np.asarray(special.gammaln(some) - special.betaln(start, some))

    odds = np.exp(np.clip(x, -MOST_LOG_ODDS, MOST_LOG_ODDS))
    a, b = (1 + odds) / variance, (1 + 1 / odds) / variance
    usual = log_rising(a, passed) + log_rising(b, failed) - log_rising(a + b, passed + failed)
    apart = special.expit(special.logit(share) + log_evidence(passed, failed) - usual)
    return apart, a + passed, b + failed


def with_each_bin(
    grid: Grid,
    passed: Array,
    total: Array,
    depth: Array | None,
    draws: Draws,
    rng: np.random.Generator,
) -> Draws:
    """The draws with each bin's value, its ``surface`` and its ``outlier_probability``.

    A scale factor has the `depth` of `ratio.known_numbers`, and `passed` and `total` are data's.
    """
    lead, mc = draws.posterior["scatter"].shape, depth is not None
    k, f, count = passed.ravel(), (total - passed).ravel(), lead[0] * lead[1]
    values = np.empty((count, k.size))
    surface, apart = np.empty((2, count, k.size), np.float32)
    step = 1 + _BLOCK // k.size
    streams = rng.spawn(-(-count // step))

    def fill(block: int) -> None:
        part, own = slice(block * step, (block + 1) * step), streams[block]
        v = {name: draws.flat(name)[part] for name in draws.posterior}
        waves, cracks = grid.log_odds(v["coefficient"], v["shift"])
        x, squared_shift = waves + cracks, cracks**2
        if depth is not None:
            squared_shift += (x * depth.ravel()) ** 2
            x += special.logit(v["mc_efficiency"].clip(max=1 - 1e-16))
        variance = LEAST_SCATTER**2 + v["scatter"] ** 2 + UNEVEN**2 * squared_shift
        apart[part], a, b = given_surface(k, f, x, variance, v["outlier_share"])
        is_apart = own.random(x.shape) < apart[part]
        values[part] = own.beta(np.where(is_apart, k + 0.5, a), np.where(is_apart, f + 0.5, b))
        surface[part] = special.expit(x)

    in_threads(fill, range(len(streams)))
    new = {
        "data_efficiency" if mc else "efficiency": values,
        "surface": surface,
        "outlier_probability": apart,
    }
    new |= {"scale_factor": values / draws.flat("mc_efficiency")} if mc else {}
    posterior = {name: v.reshape(*lead, *passed.shape) for name, v in new.items()}
    dims = {**draws.dims, **dict.fromkeys(new, (ALL_BINS,))}
    return replace(draws, posterior={**draws.posterior, **posterior}, dims=dims)
