"""The fair peer: plain PyMC, compiled once and reused through nutpie's `with_data`."""

import json

import numpy as np
import nutpie
import pymc as pm
from workloads import counts, rate, timed


def fits(passed, total, repeats):
    with pm.Model() as model:
        efficiency = pm.Beta("efficiency", 0.5, 0.5, shape=np.shape(passed))
        n, k = (pm.Data(name, 0 * v) for name, v in (("total", total), ("seen", passed)))
        pm.Binomial("passed", n, efficiency, observed=k)
    compiled = nutpie.compile_pymc_model(model)

    def fit():
        bound = compiled.with_data(total=total, seen=passed)
        return nutpie.sample(bound, draws=1000, tune=300, chains=4, seed=1, progress_bar=False)

    return rate(*timed(fit, repeats, np.median))


print(json.dumps({"one": fits(np.array(3), np.array(10), 21), "many": fits(*counts(1000), 1)}))
