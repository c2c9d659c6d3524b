"""Write the toy files that the manual's recipes read: `python models/sample_files.py`.

They have the layout of real ones, and known efficiencies. This needs the `hep` extra.
"""

import awkward as ak
import numpy as np
import pandas as pd
import uproot
from scipy import stats

rng = np.random.default_rng(1)


def nano_aod(path, events, plateau, midpoint, simulated):
    """Muons, a muon trigger with a turn-on, and an independent trigger on missing energy."""
    muons = rng.integers(0, 3, events)
    pt = ak.sort(ak.unflatten(15 + rng.exponential(22, muons.sum()), muons), ascending=False)
    eta = ak.unflatten(rng.uniform(-2.5, 2.5, muons.sum()), muons)
    leading, place = (ak.to_numpy(ak.fill_none(ak.firsts(v), 0)) for v in (pt, eta))
    chance = plateau * stats.norm(midpoint, 1.8).cdf(leading) * (1 - 0.015 * place**2)
    branches = {
        "Muon": ak.zip({"pt": pt, "eta": eta}),
        "HLT_IsoMu24": rng.random(events) < chance,
        "HLT_PFMET120": rng.random(events) < 0.6,
    }
    if simulated:
        branches["genWeight"] = rng.choice([812.5, -812.5], events, p=[0.88, 0.12])
    with uproot.recreate(path) as file:
        kinds = {n: v.type.content if n == "Muon" else v.dtype for n, v in branches.items()}
        file.mktree("Events", kinds).extend(branches)


def probes(path, signal, background, efficiency):
    """Electron pairs near the Z. A third of the background passes."""
    pt = 20 + rng.exponential(20, signal + background)
    passes = rng.random(signal) < efficiency - 0.1 * np.exp(-(pt[:signal] - 20) / 15)
    mass = [rng.normal(91, np.where(passes, 2.6, 3.2)), 60 + rng.exponential(30, background)]
    tight = np.append(passes, rng.random(background) < 1 / 3)
    pd.DataFrame({"mass": np.concatenate(mass), "pt": pt, "tight": tight}).to_parquet(path)


def cutflow(path):
    steps = ["all", "trigger", "two leptons", "≥ 2 jets", "b tag"]
    samples = {"ttbar": (0.4, [0.85, 0.2, 0.83, 0.9]), "W+jets": (3, [0.6, 0.02, 0.5, 0.2])}
    rows = []
    for sample, (scale, chances) in samples.items():
        weights = scale * rng.lognormal(0, 0.4, 50_000)
        for step, chance in zip(steps, [1, *chances], strict=True):
            weights = weights[rng.random(len(weights)) < chance]
            rows.append((sample, step, weights.sum(), np.sum(weights**2)))
    pd.DataFrame(rows, columns=["sample", "step", "sumw", "sumw2"]).to_csv(path, index=False)


for job in range(3):
    nano_aod(f"data_{job}.root", 6000, plateau=0.9, midpoint=25, simulated=False)
    nano_aod(f"mc_{job}.root", 20_000, plateau=0.94, midpoint=24.5, simulated=True)
probes("probes_data.parquet", 8000, 4000, efficiency=0.9)
probes("probes_mc.parquet", 40_000, 0, efficiency=0.93)
cutflow("cutflow.csv")
print("Wrote data_*.root, mc_*.root, probes_data.parquet, probes_mc.parquet and cutflow.csv.")
