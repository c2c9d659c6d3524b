"""Smooth maps, by us and by plain nutpie. Usage: smoothing.py SIDE"""

import json
import sys
from pathlib import Path

import numpy as np
from workloads import timed

sys.path.insert(0, str(Path(__file__).parent.parent))
import seleff as se
from seleff.core.diagnostics import Diagnostics
from seleff.scenarios.smooth.bins import with_each_bin
from seleff.scenarios.smooth.grid import Grid

import smooth_toys

MAPS = [smooth_toys.toy(kind, 1)[0] for kind in ("smooth", "dead modules", "crack")]
JUDGED = ("efficiency", "level", "amplitude", "scatter", "outlier_share")


def rate(runs):
    """The effective draws a second of the worst variable that the check looks at."""
    rates = []
    for seconds, draws in runs:
        found = [Diagnostics.of(draws.posterior[name]) for name in JUDGED]
        rates.append(min(min(d.ess_bulk.min(), d.ess_tail.min()) for d in found) / seconds)
    return {
        "seconds": np.mean([seconds for seconds, _ in runs]),
        "rate": np.exp(np.log(rates).mean()),
    }


def ours():
    se.Smooth(MAPS[0][:4, :3]).sample(10, seed=1)
    found = rate([timed(lambda m=m: se.Smooth(m).sample(seed=1).trace) for m in MAPS])
    large = smooth_toys.toy("dead modules", 1, (50, 40))[0]
    small, large = (
        timed(lambda m=m: se.Smooth(m).sample(seed=1).check())[0] for m in (MAPS[1], large)
    )
    return found | {"small": small, "large": large}


def plain():
    """The same model as a PyMC user would write it: bins integrated out, and non-centred."""
    import nutpie
    import pymc as pm

    from seleff.sampling.target import Draws

    grid = Grid(MAPS[0].axes)
    with pm.Model() as model:
        passed = pm.Data("passed", 1.0 * MAPS[0].passed)
        length, amplitude = pm.LogNormal("length", 0, 1, shape=2), pm.HalfNormal("amplitude", 1.5)
        spread = amplitude * (1 + ((length * grid.waves) ** 2).sum(axis=1)) ** -1.25
        terms = pm.Normal("z", shape=len(grid.waves)) * pm.math.switch(
            grid.waves.any(axis=1), spread, 3
        )
        pm.Deterministic("level", pm.Deterministic("coefficient", terms)[0])
        scale = pm.HalfNormal("crack_scale", 0.2, shape=2)[grid.axis_of_row]
        shift = pm.Deterministic("shift", scale * pm.StudentT("t", nu=2, shape=30))
        cracks = shift[:20, None] + shift[20:]
        x = grid.first_cosines @ terms.reshape((10, 10)) @ grid.other_cosines.T + cracks
        variance = 0.04**2 + pm.HalfNormal("scatter", 0.5) ** 2 + (cracks / 4) ** 2
        a, b = (1 + pm.math.exp(x)) / variance, (1 + pm.math.exp(-x)) / variance
        share, k = pm.Beta("outlier_share", 1, 19), passed.astype("int64")
        each = (
            pm.logp(pm.BetaBinomial.dist(n=20, alpha=u, beta=v), k) for u, v in ((a, b), (0.5, 0.5))
        )
        pm.Potential(
            "counts",
            pm.math.logaddexp(pm.math.log(1 - share) + next(each), pm.math.log(share) + next(each)),
        )
    compiled = nutpie.compile_pymc_model(model)

    def run(m):
        trace = nutpie.sample(
            compiled.with_data(passed=1.0 * m.passed), chains=4, seed=1, progress_bar=False
        )
        draws = Draws({n: v.values for n, v in trace["posterior"].data_vars.items()}, {}, {})
        return with_each_bin(
            grid, 1.0 * m.passed, 1.0 * m.total, None, draws, np.random.default_rng(1)
        )

    return rate([timed(lambda m=m: run(m)) for m in MAPS])


if __name__ == "__main__":
    print(json.dumps(globals()[sys.argv[1]]()))
