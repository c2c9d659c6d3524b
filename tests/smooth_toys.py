"""Maps with known efficiencies, none of which is drawn from the smoothing model."""

import numpy as np
from scipy import special

import seleff as se

from support import quietly

KINDS = (
    "smooth",
    "dead modules",
    "crack",
    "turn-on",
    "rough",
    "rough, normal",
    "weighted",
    "scale factor",
    "scale factor, sparse mc",
)


def truth_of(kind, shape, rng):
    """Each bin's efficiency, and which bins are odd."""
    pt, eta = np.meshgrid(np.linspace(0, 1, shape[0]), np.linspace(-1, 1, shape[1]), indexing="ij")
    e = (0.93 - rng.uniform(0.05, 0.2) * eta**2) * (1 - rng.uniform(0.1, 0.3) * np.exp(-4 * pt))
    odd = np.zeros(shape, bool)
    if kind in ("dead modules", "scale factor"):
        odd.flat[rng.choice(e.size, e.size // 25, replace=False)] = True
        e[odd] *= rng.uniform(0.05, 0.4, odd.sum())
    elif kind == "crack":
        odd[:, rng.integers(1, shape[1] - 1)] = True
        e[odd] *= rng.uniform(0.5, 0.7)
    elif kind == "turn-on":
        e *= special.ndtr((pt - rng.uniform(0.2, 0.3) - 0.08 * eta**2) / 0.1)
    elif kind == "rough":
        e += rng.uniform(-0.08, 0.06, shape)
    elif kind == "rough, normal":
        e = np.minimum(e + rng.normal(-0.01, 0.04, shape), 0.995)
    return e, odd


def toy(kind, seed, shape=(20, 10), events=20):
    """The measured map, its truth, and the odd bins."""
    rng = np.random.default_rng(seed)
    e, odd = truth_of(kind, shape, rng)
    if kind == "weighted":  # so many effective events, of which the failing ones are heavier
        index = np.repeat(np.indices(shape).reshape(2, -1), 2 * events, axis=1)
        passed = rng.random(index.shape[1]) < (1.5 * e / (1 + 0.5 * e))[*index]
        weights = rng.lognormal(0, 0.8, len(passed)) * np.where(passed, 1, 1.5)
        return (
            quietly(se.from_events, passed, list(index), [range(n + 1) for n in shape], weights),
            e,
            odd,
        )
    if kind == "scale factor, sparse mc":  # near 1, where a prior in each bin would matter most
        data, mc = (se.Binomial(rng.binomial(events, p, shape), events) for p in (0.96, 0.98))
        return se.ScaleFactor(data, mc), np.full(shape, 0.96 / 0.98), odd
    if kind == "scale factor":
        ratio = 0.98 - 0.06 * np.linspace(-1, 1, shape[1]) ** 2 + np.zeros(shape)
        data, mc = (
            se.Binomial(rng.binomial(n, p), n) for n, p in ((events, e * ratio), (10 * events, e))
        )
        return quietly(se.ScaleFactor, data, mc), ratio, odd
    return se.Binomial(rng.binomial(events, e), events), e, odd


def judged(kind, seed, **size):
    """Squared errors bin by bin and smoothed; covered, all and odd; whether the check passed."""
    measured, truth, odd = toy(kind, seed, **size)
    fit = quietly(se.Smooth, measured).sample(seed=seed, progress=False)
    low, median, high = np.quantile(
        fit.trace.posterior[fit.quantity], [0.1587, 0.5, 0.8413], (0, 1)
    )
    covered = (low <= truth) & (truth <= high)
    errors = [np.mean((v - truth) ** 2) for v in (measured.exact().median(), median)]
    return [*errors, covered.mean(), covered[odd].mean() if odd.any() else np.nan, fit.check().ok]
