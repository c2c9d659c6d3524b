"""Write toy NanoAOD with a Z peak into the folders data and mc: `python models/z_files.py`.

A tight muon's efficiency is 0.95 in simulation. In data it is 0.92 in the barrel and 0.88 beyond
|eta| = 1.2, so the scale factors are near 0.968 and 0.926. This needs the `hep` extra.
"""

from pathlib import Path

import awkward as ak
import numpy as np
import uproot
import vector


def decays(mass, rng):
    """The two muons of each boson, shaped (event, 2)."""
    count = len(mass)
    boson = vector.array(
        {
            "rho": rng.gamma(2, 8, count),
            "phi": rng.uniform(-np.pi, np.pi, count),
            "z": mass * np.sinh(rng.normal(0, 1.2, count)),
            "tau": mass,
        }
    )
    theta, phi = np.arccos(rng.uniform(-1, 1, count)), rng.uniform(-np.pi, np.pi, count)
    at_rest = {"rho": mass / 2 * np.sin(theta), "theta": theta, "phi": phi, "tau": 0 * mass}
    one = vector.array(at_rest).boost_p4(boson)
    names = {"pt": "rho", "eta": "eta", "phi": "phi"}
    return {
        n: np.stack([getattr(v, own) for v in (one, boson - one)], 1) for n, own in names.items()
    }


def events(count, simulated, rng):
    """Some muons radiate, and those fail more often. Data are blurred more, and have fakes."""
    fakes = 0 if simulated else count // 12
    peak = 91.19 + 1.25 * np.tan(rng.uniform(-1.545, 1.56, count))
    muons = decays(np.r_[peak, 40 + rng.exponential(35, fakes)], rng)
    shape = muons["pt"].shape
    radiates = rng.random(shape) < 0.1
    muons["pt"] *= np.where(radiates, rng.beta(9, 1.5, shape), 1)
    muons["pt"] *= rng.normal(1, 0.015, shape) if simulated else rng.normal(0.998, 0.022, shape)
    failing = 0.05 if simulated else np.where(np.abs(muons["eta"]) < 1.2, 0.08, 0.12)
    tight = rng.random(shape) > failing * np.where(radiates, 1.9, 0.9)
    tight[count:] = np.c_[np.ones(fakes), rng.random(fakes) < 0.1]
    muons = {name: values.astype(np.float32) for name, values in muons.items()}
    muons |= {"tightId": tight, "charge": rng.choice([1, -1], (len(tight), 1)) * np.int32([1, -1])}
    found = ak.zip({name: ak.from_regular(values) for name, values in muons.items()})
    found = found[abs(found.eta) < 2.4]
    found = found[ak.argsort(found.pt, ascending=False)]
    fires = ak.unflatten(rng.random(ak.count(found.pt)) < 0.9, ak.num(found))
    matched = found[(found.pt > 24) & fires][["eta", "phi"]]
    branches = {"Muon": found, "TrigObj": ak.with_field(matched, 13, "id")}
    if simulated:
        branches["genWeight"] = rng.choice(np.float32([812.5, -812.5]), count, p=[0.92, 0.08])
    return branches


def write(path, branches):
    Path(path).parent.mkdir(exist_ok=True)
    if Path(path).exists():
        raise SystemExit(f"{path} exists already, and is left as it is")
    kinds = {n: v.dtype if n == "genWeight" else v.type.content for n, v in branches.items()}
    with uproot.recreate(path) as file:
        file.mktree("Events", kinds).extend(branches)


if __name__ == "__main__":
    generator = np.random.default_rng(1)
    for job in range(2):
        write(f"data/job{job}.root", events(20_000, False, generator))
        write(f"mc/job{job}.root", events(100_000, True, generator))
    print("Wrote toy NanoAOD into the folders data and mc.")
