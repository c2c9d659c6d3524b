"""A scenario from outside the package, with only the members that are required."""

import numpy as np

import seleff as se
from seleff._lazy import pm
from seleff.core.spec import Known, ModelSpec, Observed


class Prescaled(se.Scenario):
    """Of the events that a trigger accepts, only one in `prescale` is recorded."""

    additive = ("passed", "total")

    def __init__(self, passed, total, prescale, *, axes=None):
        self.passed, self.total = np.broadcast_arrays(passed, total)
        self.prescale, self.axes = prescale, axes

    @property
    def spec(self):
        counts = Observed(self.passed, self.total, "recorded_fraction")
        return ModelSpec(prescaled, {"": counts, "prescale": Known(self.prescale, dims=())})


def prescaled(given):
    passed, total = given.counts()
    total = pm.Data("total", total, dims=given.bins).astype("int64")
    efficiency = pm.Beta("efficiency", 1, 1, dims=given.bins)
    recorded = efficiency / pm.Data("prescale", given["prescale"])
    recorded = pm.Deterministic("recorded_fraction", recorded, dims=given.bins)
    pm.Binomial("passed", n=total, p=recorded, observed=passed, dims=given.bins)
    return efficiency
