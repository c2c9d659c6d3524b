"""The baseline: each model as a competent user writes it. Usage: by_hand.py SAMPLER [MODEL ...]"""

import json
import sys

import numpy as np
import pymc as pm
from workloads import counts, rate, timed


def measured(name, passed, total):
    p = pm.Beta(name, 0.5, 0.5, shape=np.shape(passed))
    pm.Binomial(f"{name}_passed", total, p, observed=passed)
    return p


def negative_binomial():
    pm.NegativeBinomial("failed", n=5, p=pm.Beta("efficiency", 1e-3, 0.5, initval=0.1), observed=35)


def runs():
    pm.Binomial("passed", [50, 112, 48], pm.Beta("efficiency", 0.5, 0.5), observed=[41, 88, 37])


def mixture():
    pm.Deterministic("efficiency", (measured("e", [18, 3], [26, 10]) * [0.7, 0.3]).sum())


def signed_weights():  # so far from 0 and 1 that the baseline needs no wall
    e = measured("e", [420, 61], [1000, 150])
    pm.Deterministic("efficiency", (1000 * e[0] - 150 * e[1]) / 850)


def trigger():
    e = measured("e", [120, 300, 170], [400, 1000, 200])
    pm.Deterministic("efficiency", e[0] * e[1] / e[2])


MODELS = {
    "Binomial": lambda: measured("efficiency", 3, 10),
    "NegativeBinomial": negative_binomial,
    "Runs": runs,
    "Mixture": mixture,
    "SignedWeights": signed_weights,
    "Trigger": trigger,
    "many_bins": lambda: measured("efficiency", *counts(1000)),
}


def fit(name, sampler, draws=1000):
    with pm.Model():
        MODELS[name]()
        quiet = {"progressbar": False, "compute_convergence_checks": False}
        return pm.sample(
            draws, tune=draws, chains=4, cores=2, nuts_sampler=sampler, random_seed=1, **quiet
        )


if __name__ == "__main__":
    sampler, *names = sys.argv[1:]
    if not names:  # the whole script of a user who only samples
        fit("Binomial", sampler)
    results = {}
    for name in names:
        fit(name, sampler, draws=5)  # warms the caches
        results[name] = rate(*timed(lambda name=name: fit(name, sampler), 3, np.median))
    print(json.dumps(results))
