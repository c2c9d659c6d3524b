"""A scenario inside a larger model: a cross section from a count, a luminosity and an efficiency.

The efficiency's whole posterior, truncated and skewed as it is, reaches the cross section.
"""

import numpy as np
import pymc as pm

import seleff as se

SELECTED = 152
LUMINOSITY, LUMINOSITY_ERROR = 36.0, 0.8  # inverse femtobarns
simulation = se.SignedWeights(passed=[20, 6], total=[27, 6])

with pm.Model() as model:
    efficiency = simulation.to_pymc("efficiency")
    luminosity = pm.LogNormal("luminosity", np.log(LUMINOSITY), LUMINOSITY_ERROR / LUMINOSITY)
    cross_section = pm.LogNormal("cross_section", np.log(10), 3)  # femtobarns, and very vague
    pm.Poisson("selected", cross_section * luminosity * efficiency, observed=SELECTED)

if __name__ == "__main__":
    trace = pm.sample(model=model, chains=4, random_seed=1, target_accept=0.9, progressbar=False)
    low, median, high = np.quantile(trace.posterior["cross_section"], [0.1587, 0.5, 0.8413])
    print(f"cross section: {median:.2f} +{high - median:.2f} -{median - low:.2f} fb")
