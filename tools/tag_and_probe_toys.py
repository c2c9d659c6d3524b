"""The tag-and-probe table of docs/validation.md: `python tools/tag_and_probe_toys.py [COUNT]`.

It needs iminuit, which is the peer.
"""

import re
import sys
import warnings
from pathlib import Path

import numpy as np
from iminuit import Minuit
from scipy import special

import seleff as se

ROOT = Path(__file__).parent.parent
sys.path.insert(0, str(ROOT / "tests"))
from toy_spectra import EDGES, PEAKS, toys  # noqa: E402

WIDER, ABSENT, NARROW = PEAKS
CASES = [(WIDER, events, e) for events in (100, 10**4, 10**6) for e in (0.5, 0.95, 0.995)]
CASES += [(NARROW, 100, 0.95), (NARROW, 10**4, 0.5), (ABSENT, 10**4, 1)]


def peak(mass, width, left, left_power, right, right_power):
    def tail(beyond, alpha, power):
        reach = (1 + power) / alpha
        return (
            reach
            / power
            * np.exp(-(alpha**2) / 2)
            * (1 + (beyond - alpha).clip(0) / reach) ** -power
        )

    z = (EDGES - mass) / width
    core = np.sqrt(np.pi / 2) * special.erf(z.clip(-left, right) / np.sqrt(2))
    shares = np.diff(tail(-z, left, left_power) + core - tail(z, right, right_power)).clip(1e-30)
    return shares / shares.sum()


def minuit(counts):
    """The usual fit: the same shapes, a free failing peak, and a start at the highest bin."""

    def cost(v):
        efficiency, signal, slopes = v[0], v[1], np.exp(np.outer(v[4:6], EDGES[1:] - 90))
        mean = v[2:4, None] * slopes / slopes.sum(axis=1, keepdims=True)
        mean[0] += signal * efficiency * peak(*v[6:8], *v[10:])
        mean[1] += signal * (1 - efficiency) * peak(*v[8:10], *v[10:])
        return 2 * special.kl_div(counts, mean + 1e-30).sum()

    sums, top = counts.sum(axis=1), EDGES[counts[0].argmax()] + 0.5
    start = [
        0.9,
        0.8 * sums.sum(),
        0.1 * sums[0],
        0.5 * sums[1],
        0,
        0,
        top,
        2,
        top,
        2,
        1.5,
        4,
        1.5,
        4,
    ]
    fit = Minuit(cost, start)
    fit.limits = [
        (0, 1),
        *[(0, None)] * 3,
        *[(-0.5, 0.5)] * 2,
        *[(60, 120), (0.3, 10)] * 2,
        *[(0.3, 5), (0.1, 30)] * 2,
    ]
    fit.migrad().hesse()
    return fit.values[0], fit.errors[0], not (fit.valid and fit.accurate)


def row(number, kind, events, efficiency, count):
    counts = toys(kind, events, efficiency, count, seed=number, tails=True)
    scenarios = [se.TagAndProbe(k, edges=EDGES, failed=f) for k, f in np.moveaxis(counts, 2, 0)]
    converged, covered, cautioned = [], [], []
    for seed, scenario in enumerate(scenarios):
        fit = scenario.sample(seed=seed, method="auto")
        low, high = fit.summary().loc[0, ["low", "high"]]
        converged.append(fit.check().converged)
        cautioned.append(bool(fit.cautions))
        covered.append(low <= efficiency <= high)
    value, error, flagged = np.transpose([minuit(one) for one in np.moveaxis(counts, 2, 0)])
    ours, theirs = (
        f"{np.sum(v)}" if efficiency < 1 else ""
        for v in (covered, abs(value - efficiency) <= error)
    )
    cells = (
        kind,
        f"{events:,}",
        efficiency,
        sum(converged),
        ours,
        sum(cautioned),
        int(count - flagged.sum()),
        theirs,
    )
    return f"| {' | '.join(map(str, cells))} |"


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    count = int(sys.argv[1]) if sys.argv[1:] else 100
    lines = [
        f"| Peaks | Signal events | Efficiency | Converged, of {count} | Covered | Cautioned "
        "| iminuit: not flagged | iminuit: covered |",
        "|---|--:|--:|--:|--:|--:|--:|--:|",
    ]
    for number, case in enumerate(CASES):
        lines.append(row(number, *case, count))
        print(lines[-1], flush=True)
    page, table = ROOT / "docs/validation.md", "\n".join(lines)
    marked = re.compile(r"(?<=<!-- tag_and_probe -->\n).*?(?=<!-- end -->)", re.S)
    page.write_text(marked.sub(f"{table}\n", page.read_text(encoding="utf-8")), encoding="utf-8")
