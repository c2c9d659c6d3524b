"""A map of 1,000 bins applied to many objects. Usage: applying.py LAYOUT OBJECTS"""

import json
import sys
import tempfile
import tracemalloc
from pathlib import Path

import awkward as ak
import correctionlib
import numpy as np
from workloads import timed

import seleff as se


def main(layout, count):
    rng, count = np.random.default_rng(0), int(count)
    axes = [se.Axis("pt", np.geomspace(20, 500, 41)), se.Axis("eta", np.linspace(-2.5, 2.5, 26))]
    maps = (se.Binomial(rng.binomial(n, 0.9, (40, 25)), n, axes=axes) for n in (200, 5000))
    ratio = se.ScaleFactor(*maps)
    flat = {"pt": 20 + rng.exponential(40, count) % 480, "eta": rng.uniform(-2.5, 2.5, count)}
    sample = flat
    if layout == "jagged":  # 2.5 objects an event on average
        lengths = np.bincount(rng.integers(int(0.4 * count), size=count))
        sample = {name: ak.unflatten(values, lengths) for name, values in flat.items()}
    weights = rng.lognormal(size=len(sample["pt"]))
    with tempfile.TemporaryDirectory() as folder:
        se.to_correctionlib(ratio, path := Path(folder, "map.json"), point="ratio")
        correction = correctionlib.CorrectionSet.from_file(str(path))["scale_factor"]

    def ours():
        return se.apply(ratio, sample, weights, "sum", seed=1).summary()

    found = {"peer": timed(lambda: correction.evaluate(*flat.values(), "nominal"), 2)[0]}
    found["seconds"] = timed(ours, 2)[0]
    tracemalloc.start()
    ours()
    return found | {"allocated": tracemalloc.get_traced_memory()[1]}


if __name__ == "__main__":
    print(json.dumps(main(*sys.argv[1:])))
