"""Tag-and-probe spectra from the muons of many events. Usage: pairing.py SIDE FOLDER [FILES]"""

import json
import sys
from pathlib import Path

import numpy as np
from workloads import timed

PT, MASS, FILES = np.array([20.0, 30, 40, 50, 200]), np.linspace(60, 120, 61), 10
TAG = "tag.tightId && tag.pt > 26 && tag.charge != probe.charge && 60 < mass < 120"
LOOP = """
struct Probes { ROOT::RVecD mass, pt, passes; };
Probes probes(const ROOT::RVecF& pt, const ROOT::RVecF& eta, const ROOT::RVecF& phi,
              const ROOT::RVecF& m, const ROOT::RVecI& q, const ROOT::RVecB& tight) {
  Probes found;
  for (size_t i = 0; i < pt.size(); ++i)
    for (size_t j = 0; j < pt.size(); ++j) {
      if (i == j || !tight[i] || pt[i] <= 26 || q[i] == q[j]) continue;
      using Momentum = ROOT::Math::PtEtaPhiMVector;
      double mass =
          (Momentum(pt[i], eta[i], phi[i], m[i]) + Momentum(pt[j], eta[j], phi[j], m[j])).M();
      if (mass <= 60 || mass >= 120) continue;
      found.mass.push_back(mass), found.pt.push_back(pt[j]), found.passes.push_back(tight[j]);
    }
  return found;
}
"""


def write(folder, _):
    """A million events a file, with 1.5 muons each, as in a muon-triggered sample."""
    import awkward as ak
    import uproot

    rng = np.random.default_rng(0)
    for number in range(FILES):
        with uproot.recreate(folder / f"muons_{number}.root") as file:
            for part in range(10):
                counts = rng.choice(4, 100_000, p=[0.05, 0.5, 0.35, 0.1])
                n = counts.sum()
                flat = {"pt": 15 + rng.exponential(25, n), "eta": rng.uniform(-2.4, 2.4, n)}
                flat |= {"phi": rng.uniform(-np.pi, np.pi, n), "mass": np.full(n, 0.1057)}
                flat = {name: values.astype(np.float32) for name, values in flat.items()}
                flat |= {"charge": rng.choice(np.int32([1, -1]), n), "tightId": rng.random(n) < 0.9}
                muons = ak.unflatten(ak.zip(flat), counts)
                if not part:
                    tree = file.mktree("Events", {"Muon": muons.type.content})
                tree.extend({"Muon": muons})
    return lambda: None


def ours(folder, files, executor=None):
    import seleff as se

    paths = [f"{folder}/muons_{number}.root" for number in range(files)]
    how = {"passed": "probe.tightId", "selection": TAG, "x": "probe.pt", "bins": PT}

    def read():
        found = se.read(paths, pairs="Muon", mass=("mass", MASS), executor=executor, **how)
        return [found.passed.sum(), found.total.sum()]

    return read


def on_two_processes(folder, files):
    from concurrent.futures import ProcessPoolExecutor

    return ours(folder, files, ProcessPoolExecutor(2))


def rdataframe(folder, _):
    import ROOT

    ROOT.EnableImplicitMT(2)
    ROOT.gInterpreter.Declare("#include <Math/Vector4D.h>\n#pragma cling optimize(3)" + LOOP)
    model = ROOT.RDF.TH2DModel("", "", len(MASS) - 1, MASS, len(PT) - 1, PT)

    def read():
        members = "pt", "eta", "phi", "mass", "charge", "tightId"
        frame = ROOT.RDataFrame("Events", f"{folder}/muons_*.root")
        frame = frame.Define("p", f"probes({', '.join(f'Muon_{name}' for name in members)})")
        for name in ("mass", "pt", "passes"):
            frame = frame.Define(name, f"p.{name}")
        both = [frame.Histo2D(model, "mass", "pt", *weights) for weights in (["passes"], [])]
        return [histogram.Integral() for histogram in both]

    return read


if __name__ == "__main__":
    side, folder, files = [*sys.argv[1:], FILES][:3]
    seconds, counts = timed(globals()[side](Path(folder), int(files)), 2)
    print(json.dumps({"seconds": seconds, "counts": counts}))
