"""The table of Z spectra in docs/validation.md: `python tools/z_toys.py [COUNT [COUNT]]`.

The counts are those of the toys with a simulation and without. It needs ../shared.
"""

import itertools
import re
import sys
import warnings
from pathlib import Path

import numpy as np

import seleff as se
from seleff.core.notices import flagged

ROOT = Path(__file__).parent.parent
sys.path.insert(0, str(ROOT / "tests"))
from z_spectra import BACKGROUNDS, CUTS, toys, truth  # noqa: E402

SETTINGS = list(itertools.product(CUTS, BACKGROUNDS, (10**3, 10**4, 10**5)))
HEAD = (
    "| Cut, background, probes | Simulation ×1: covered, passed | ×10: covered, passed "  # noqa: RUF001
    "| Too little radiation: bias | None: bias | Within 2 errors, or cautioned | Passed "
    "| Covered with the systematic |\n|---|--:|--:|--:|--:|--:|--:|--:|"
)


def judged(fit, true):
    table, shape = fit.summary(), fit.bin_shape
    return {
        "covered": ((table["low"] <= true) & (true <= table["high"])).to_numpy(),
        "passed": ~flagged([n for n in fit.notices if n.is_failure], shape),
        "cautioned": flagged([n for n in fit.notices if not n.is_failure], shape),
        "pull": ((table["mean"] - true) / table["std"]).to_numpy(),
    }


def with_simulation(number, count):
    cut, _, probes = setting = SETTINGS[number]
    found = []
    for times in (1, 10):
        scenario = toys(*setting, count, [number, times], max(times * probes, 10**4))
        own = judged(scenario.sample(seed=1, method="auto"), truth(cut))
        found += [own["covered"].mean(), own["passed"].mean()]
    if cut != "isolation":
        return [*found, np.nan]
    kind = "simulation_with_less_radiation"
    scenario = toys(*setting, count // 2, [number, 2], 10 * probes, kind)
    return [*found, judged(scenario.sample(seed=1, method="auto"), truth(cut))["pull"].mean()]


def without(number, count):
    true = truth(SETTINGS[number][0])
    fit = toys(*SETTINGS[number], count, [number, 0]).sample(seed=1, method="auto")
    own, table = judged(fit, true), se.studies.shapes(fit).table
    covered = np.abs(own["pull"]) <= np.hypot(1, table["shape_error"] / table["std"])
    honest = (np.abs(own["pull"]) <= 2) | own["cautioned"]
    return [own["pull"].mean(), honest.mean(), own["passed"].mean(), covered.mean()]


def line(name, v):
    shares = [f"{100 * share:.0f}" for share in v]
    cells = [name, ", ".join(shares[:2]), ", ".join(shares[2:4]), f"{v[4]:+.1f}", f"{v[5]:+.1f}"]
    return f"| {' | '.join([*cells, *shares[6:]])} |".replace("+nan", "")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    counts = [*map(int, sys.argv[1:]), 100, 100]
    rows, lines = [], [HEAD]
    for number, (cut, background, probes) in enumerate(SETTINGS):
        rows.append(with_simulation(number, counts[0]) + without(number, counts[1]))
        lines.append(line(f"{cut}, {background}, {probes:,}", rows[-1]))
        print(lines[-1], flush=True)
    lines.append(line("All", np.nanmean(rows, axis=0)))
    page, table = ROOT / "docs/validation.md", "\n".join(lines)
    marked = re.compile(r"(?<=<!-- z_spectra -->\n).*?(?=<!-- end -->)", re.S)
    page.write_text(marked.sub(f"{table}\n", page.read_text(encoding="utf-8")), encoding="utf-8")
    print(lines[-1])
