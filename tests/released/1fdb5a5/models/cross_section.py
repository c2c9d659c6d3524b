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
    fit = se.from_pymc(model, "cross_section").sample(seed=1)
    low, median, high = np.quantile(fit.idata.posterior["cross_section"], [0.1587, 0.5, 0.8413])
    print(f"cross section: {median:.2f} +{high - median:.2f} -{median - low:.2f} fb")
    print(fit.check())
