"""A smooth efficiency map in pt and eta, from bins that hold only a few events each.

A regression takes the place of each bin's own prior, so that the bins lend each other their events.
The counts are simulated from a known map, of another form than the regression's.
"""

import matplotlib.pyplot as plt
import numpy as np
import pymc as pm

import seleff as se

axes = [
    se.Axis("pt", np.linspace(20, 100, 13), title="pT [GeV]"),
    se.Axis("eta", np.linspace(-2.4, 2.4, 13)),
]
pt, eta = np.meshgrid(axes[0].values, axes[1].values, indexing="ij")
truth = (0.96 - 0.04 * eta**2) * (1 - 0.5 * np.exp(-(pt - 20) / 15))
rng = np.random.default_rng(1)
total = rng.poisson(25 * (20 / pt) ** 1.3)
counts = se.Binomial(rng.binomial(total, truth), total, axes=axes)

x, y = np.log(pt / 40), (eta / 2.4) ** 2 - 1 / 3
terms = {"1": 1 + 0 * x, "x": x, "x^2": x**2, "y": y, "xy": x * y}

with pm.Model(coords={"term": list(terms)}) as model:
    coefficient = pm.Normal("coefficient", 0, 2, dims="term")
    log_odds = (np.stack(list(terms.values()), axis=-1) * coefficient).sum(axis=-1)
    efficiency = pm.Deterministic("efficiency", pm.math.sigmoid(log_odds))
    counts.to_pymc("counts", efficiency=efficiency)

fit = se.from_pymc(model, axes=axes).sample(seed=1)
smooth = fit.summary()["mean"].to_numpy().reshape(truth.shape)
errors = {
    name: np.sqrt(np.mean((estimate - truth)[total > 0] ** 2))
    for name, estimate in (("bin by bin", counts.exact().mean()), ("smooth", smooth))
}

if __name__ == "__main__":
    print(fit.check())
    _, panels = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
    for ax, result, (name, error) in zip(panels, (counts, fit), errors.items(), strict=True):
        se.plot.efficiency_map(result, ax=ax, vmin=0.3, vmax=1)
        ax.set_title(f"{name}: off the truth by {error:.3f} (RMS)")
    plt.savefig("smooth_map.png", dpi=100)
