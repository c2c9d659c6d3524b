"""A test that several runs share one efficiency."""

import numpy as np
from scipy import special

from seleff._typing import Array


def homogeneity(passed: Array, total: Array) -> Array:
    """The p-value per bin, for counts whose first axis is the run.

    Pearson's chi-square is the usual test, but one failure in a short run makes it explode. So it
    serves only where every run expects five events of each kind. Each run is also held against
    the rest by Fisher's exact test, which is valid at any count, and elsewhere those p-values are
    combined. Bonferroni's rule joins the overall test and the worst single run.
    """
    from scipy import stats

    k, n = passed.astype(float), total.astype(float)
    all_passed, all_events = k.sum(axis=0), n.sum(axis=0)
    runs = np.maximum((n > 0).sum(axis=0), 1)
    rate = all_passed / np.maximum(all_events, 1)
    variance = n * rate * (1 - rate)
    chi_square = np.sum((k - n * rate) ** 2 / np.where(variance > 0, variance, 1), axis=0)
    plenty = np.all((n == 0) | (n * np.minimum(rate, 1 - rate) >= 5), axis=0)

    # The exact tails take time in proportion to the counts, and are Gaussian for large ones.
    spread = np.sqrt(variance * (1 - n / np.maximum(all_events, 1)))
    tail = special.ndtr(-np.maximum(np.abs(k - n * rate) - 0.5, 0) / np.maximum(spread, 1e-9))
    few = (spread < 10) & (spread > 0)
    rare = np.where(rate > 0.5, n - k, k)[few]
    events, rares = (
        np.broadcast_to(v, k.shape)[few]
        for v in (all_events, np.minimum(all_passed, all_events - all_passed))
    )
    counts = np.maximum(np.rint(rares * n[few] / events) + np.arange(-150, 151)[:, None], -1)
    # A binomial in the smaller margin stands in where SciPy's hypergeometric would overflow.
    small, large = np.minimum(rares, n[few]), np.maximum(rares, n[few])
    mass = np.where(
        events < 1e7,
        np.exp(stats.hypergeom.logpmf(counts, events, rares, n[few])),
        stats.binom.pmf(counts, small, large / events),
    )
    tail[few] = np.minimum((mass * (counts <= rare)).sum(0), (mass * (counts >= rare)).sum(0))
    each = np.clip(2 * tail, 1e-300, 1)

    combined = special.chdtrc(2 * runs, -2 * np.log(each).sum(axis=0))
    overall = np.where(plenty, special.chdtrc(np.maximum(runs - 1, 1), chi_square), combined)
    # Two runs give one and the same test twice.
    both = 2 * np.minimum(overall, runs * each.min(axis=0))
    return np.asarray(np.minimum(np.where(runs <= 2, each.min(axis=0), both), 1))
