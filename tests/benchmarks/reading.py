"""Binning many weighted events from a file. Usage: reading.py SIDE FOLDER"""

import json
import sys
from pathlib import Path

import numpy as np
from workloads import timed

EDGES = np.linspace(20, 200, 37)
HOW = {"passed": "fired", "x": "pt", "bins": EDGES, "weights": "w", "selection": "abs(eta) < 2.4"}


def events(count, seed):
    rng = np.random.default_rng(seed)
    pt = (20 + 180 * rng.random(count) ** 2).astype(np.float32)
    eta, w = rng.uniform(-3, 3, count).astype(np.float32), rng.lognormal(0, 0.5, count)
    return {"pt": pt, "eta": eta, "w": w.astype(np.float32), "fired": rng.random(count) < pt / 200}


def write(folder):
    import pandas as pd
    import pyarrow as pa
    import pyarrow.csv
    import uproot

    with uproot.recreate(folder / "events.root") as file:
        tree = file.mktree("Events", {name: v.dtype for name, v in events(1, 0).items()})
        for seed in range(200):
            tree.extend(events(100_000, seed))
    columns = events(3_000_000, 0)
    pd.DataFrame(columns).to_csv(folder / "words.csv", index=False)
    columns["fired"] = columns["fired"].astype(np.int8)
    pyarrow.csv.write_csv(pa.table(columns), folder / "events.csv")
    return lambda: None


def tree(folder):
    import seleff as se

    return lambda: se.read(folder / "events.root", **HOW)


def bare(folder):
    import uproot

    def read():
        with uproot.open(folder / "events.root") as file:
            return sum(len(chunk["pt"]) for chunk in file["Events"].iterate(library="np"))

    return read


def rdataframe(folder):
    import ROOT

    ROOT.EnableImplicitMT(2)
    model = ROOT.RDF.TH1DModel("", "", len(EDGES) - 1, EDGES)

    def read():
        selected = ROOT.RDataFrame("Events", str(folder / "events.root")).Filter(HOW["selection"])
        both = [part.Histo1D(model, "pt", "w") for part in (selected.Filter("fired"), selected)]
        return [histogram.GetSumOfWeights() for histogram in both]

    return read


def text(folder, name="events.csv"):
    import seleff as se

    return lambda: se.read(folder / name, **HOW)


def arrow(folder, name="events.csv"):
    import pyarrow.csv

    return lambda: len(pyarrow.csv.read_csv(folder / name))


def text_of_words(folder):
    return text(folder, "words.csv")


def arrow_of_words(folder):
    return arrow(folder, "words.csv")


if __name__ == "__main__":
    print(json.dumps({"seconds": timed(globals()[sys.argv[1]](Path(sys.argv[2])), 3)[0]}))
