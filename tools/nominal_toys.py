"""The table of nominal values in docs/exports.md: `python tools/nominal_toys.py`.

Every toy has a true scale factor of 1. It needs ../shared.
"""

import re
import sys
import warnings
from pathlib import Path

import numpy as np

import seleff as se
from seleff.core.quotes import Quote, points

ROOT = Path(__file__).parent.parent
sys.path.insert(0, str(ROOT / "tests"))
from z_spectra import at_efficiency  # noqa: E402

POINTS = ("median", "mean", "mode", "ratio")


def counted(events, bins, rng):
    parts = (se.Binomial(rng.binomial(n, 0.98, bins), n) for n in (events, 20 * events))
    return se.ScaleFactor(*parts)


def fitted(efficiency, probes, bins):
    data = at_efficiency(efficiency, probes, bins, [probes, int(100 * efficiency)], 3 * 10**4)
    ratio = se.ScaleFactor(data.sample(500, seed=1, method="auto"), data.simulation)
    return line(f"{probes} fitted probes at {efficiency}", [ratio])


def line(name, results, has_ratio=False):
    """Each kind of value's mean over all bins, and the statistical error of those means."""
    values = [
        np.ravel([points(result, Quote(point=point)).value for result in results])
        for point in POINTS[: 3 + has_ratio]
    ]
    # The bins of a smooth map are correlated, so there the maps are the experiments.
    apart = values[-1].reshape(len(results), -1).mean(axis=1) if len(results) > 1 else values[-1]
    cells = [f"{np.mean(v):.3f}" for v in values] + [""] * (not has_ratio)
    text = f"| {name} | {' | '.join(cells)} | {np.std(apart) / np.sqrt(len(apart)):.3f} |"
    print(text, flush=True)
    return text


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    rng = np.random.default_rng(1)
    maps = [se.Smooth(counted(10, (10, 10), rng)).sample(seed=1) for _ in range(12)]
    lines = [
        "| Data in each bin | Median | Mean | Mode | Ratio | Error |\n|---|--:|--:|--:|--:|--:|",
        line("10 counted events at 0.98", [counted(10, 2000, rng)], has_ratio=True),
        line("The same, smoothed over 100 bins", maps),
        *(fitted(e, n, 100) for e in (0.8, 0.95, 0.99) for n in (30, 300)),
    ]
    page, table = ROOT / "docs/exports.md", "\n".join(lines)
    marked = re.compile(r"(?<=<!-- nominal -->\n).*?(?=<!-- end -->)", re.S)
    page.write_text(marked.sub(f"{table}\n", page.read_text(encoding="utf-8")), encoding="utf-8")
