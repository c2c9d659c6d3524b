"""The counts that every side of a benchmark works on."""

import time

import numpy as np


def counts(*shape):
    """Totals from 10 to 1,000, and efficiencies spread evenly."""
    rng = np.random.default_rng(0)
    total = rng.integers(10, 1001, shape)
    return rng.binomial(total, rng.random(shape[-1])), total


def timed(work, repeats=1, pick=min):
    """The time of several calls, by default the least, and the last result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return float(pick(times)), result


def rate(seconds, idata):
    import arviz as az

    ess = float(az.ess(idata, var_names=["efficiency"])["efficiency"].min())
    return {"seconds": seconds, "rate": ess / seconds}
