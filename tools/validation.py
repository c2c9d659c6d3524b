"""Run the full studies and rewrite the tables of docs/validation.md.

    python tools/validation.py [SECTION ...]

All sections together take about half an hour on two cores.
tag_and_probe_toys.py and z_toys.py make those of tag and probe.
"""

import itertools
import multiprocessing
import re
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import stats

import seleff as se

ROOT = Path(__file__).parent.parent
sys.path.insert(0, str(ROOT / "tests"))
import flagged_bins  # noqa: E402

import applied_toys  # noqa: E402
import smooth_toys  # noqa: E402
import tis_tos_toys  # noqa: E402
import weighted_samples  # noqa: E402
from catalogue import EXAMPLES  # noqa: E402
from toy_curves import counts, rising, tailed, threshold  # noqa: E402
from toy_spectra import EDGES, PEAKS, toys  # noqa: E402

EVENTS = [10, 30, 100, 300, 1000, 3000]
EFFICIENCIES = [0.02, 0.1, 0.5, 0.9]
#: Each scenario's own condition: its values on the map, and its range for testing the rule.
MAPS = {
    "Mixture": ("weight_ratio", [2, 10, 100], (1.5, 100)),
    "Weighted": ("weight_ratio", [2, 10, 100], (1.5, 100)),
    "SignedWeights": ("negative_fraction", [0.1, 0.2, 0.3], (0.05, 0.3)),
    "Trigger": ("width", [0.002, 0.01, 0.03], (0.001, 0.03)),
}


def rarer(p):
    """Expected events on the rarer side, passing or failing."""
    return p["events"] * min(p["efficiency"], 1 - p["efficiency"])


def trigger_rule(p):
    failing = p["events"] * (1 - p["efficiency"])
    return failing >= 15 and p["width"] ** 2 <= 0.2 * failing / (p["efficiency"] * p["events"] ** 2)


#: Drawn from the maps: the rule in words, and as a test of a point.
RULES = {
    "Mixture": ("m ≥ 20", lambda p: rarer(p) >= 20),
    "Weighted": ("there are 100 events or more", lambda p: p["events"] >= 100),
    "SignedWeights": (
        "m (1 - 2f)² ≥ 40",
        lambda p: rarer(p) * (1 - 2 * p["negative_fraction"]) ** 2 >= 40,
    ),
    "Trigger": (
        "15 events fail A, and `b_given_a` has under 1/5 of the relative variance of `a_given_b`",
        trigger_rule,
    ),
}


def markdown(table):
    rows = [table.columns, ["---"] * table.shape[1], *table.itertuples(index=False)]
    cell = lambda v: f"{v:.4g}" if isinstance(v, float) else str(v)  # noqa: E731
    return "\n".join(f"| {' | '.join(map(cell, row))} |" for row in rows)


def picture(study, name, size=(6.4, 4.4)):
    figure, ax = plt.subplots(figsize=size, layout="constrained")
    se.plot.study(study, ax=ax)
    figure.savefig(ROOT / f"docs/img/{name}.png", dpi=90)
    plt.close(figure)
    return f"![{name.replace('-', ' ')}](img/{name}.png)"


def alarms(scenario, seeds):
    reports = [scenario.sample(seed=seed, progress=False).check() for seed in seeds]
    return sum(not report.ok for report in reports), sum(report.divergences for report in reports)


def the_check(pool):
    cases = {
        "Binomial, 3 of 10": (se.Binomial(3, 10), 1000),
        "Binomial, 0 of 10": (se.Binomial(0, 10), 1000),
        "Mixture": (EXAMPLES["Mixture"], 400),
        "SignedWeights": (EXAMPLES["SignedWeights"], 400),
        "Trigger": (EXAMPLES["Trigger"], 400),
        "Binomial, 200 bins from 0 to 10 of 10": (se.Binomial(np.arange(200) % 11, 10), 300),
    }
    rows = []
    for name, (scenario, runs) in cases.items():
        scenario.sample(10, seed=0)
        parts = pool.map(alarms, [scenario] * 4, np.array_split(np.arange(runs), 4))
        failed, diverged = np.sum(list(parts), axis=0)
        most = stats.beta.ppf(0.95, failed + 1, runs - failed)
        rows.append((name, runs, failed, f"{most:.2%}", diverged))
    columns = ["Model", "Runs", "Failed", "Rate, 95% upper limit", "Divergent draws in all"]
    return markdown(pd.DataFrame(rows, columns=columns))


def maps(pool):
    parts = []
    for kind, (name, values, _) in MAPS.items():
        replicates = 20 if kind == "Trigger" else 60
        conditions = {"events": EVENTS, "efficiency": EFFICIENCIES, name: values}
        study = se.studies.validity(kind, replicates=replicates, executor=pool, **conditions)
        failed = study.table.failed.sum()
        image = picture(study, f"validity-{kind}", (6.4, 5))
        parts.append(f"### {kind}\n\n{replicates} experiments a point; {failed} failed.\n\n{image}")
    return "\n\n".join(parts)


def good_share(kind, point, seed):
    return se.studies.validity(kind, replicates=20, seed=seed, progress=False, **point).table.good[
        0
    ]


def rules(pool):
    rng, rows = np.random.default_rng(1), []
    for kind, (name, _, span) in MAPS.items():
        words, holds = RULES[kind]
        inside, outside = [], []
        while min(len(inside), len(outside)) < 30:
            events, small, own = np.exp(
                rng.uniform(*np.log(np.transpose([(10, 5000), (0.01, 0.5), span])))
            )
            point = {"events": int(events), "efficiency": rng.choice([small, 1 - small]), name: own}
            (inside if holds(point) else outside).append(point)
        points = inside[:30] + outside[:30]
        shares = np.array(list(pool.map(good_share, [kind] * 60, points, range(1, 61))))
        rows.append(
            (
                kind,
                words,
                f"{shares[:30].mean():.1%}",
                f"{shares[:30].min():.0%}",
                f"{shares[30:].mean():.0%}",
            )
        )
    columns = [
        "Scenario",
        "The Beta will do if",
        "Good where it holds",
        "At the worst such point",
        "Good elsewhere",
    ]
    return markdown(pd.DataFrame(rows, columns=columns))


def survey(pool):
    rows = []
    for name, events in (
        ("10 to 30", [10, 20, 30]),
        ("33 to 100", [33, 60, 100]),
        ("333 to 1,000", [333, 600, 1000]),
    ):
        grid = {"events": events, "efficiency": "prior", "negative_fraction": [0.1, 0.2, 0.3]}
        table = se.studies.validity("SignedWeights", replicates=200, executor=pool, **grid).table
        rows.append((name, f"{table.tail_off.mean():.0%}", f"{1 - table.good.mean():.0%}"))
    return markdown(
        pd.DataFrame(rows, columns=["Events", "A tail off by 5 points, or no Beta", "Not good"])
    )


def intrinsic(pool):
    study = se.studies.intrinsic_approximations([10, 30, 100, 1000, 10_000], executor=pool)
    table = study.table.groupby("approximation", sort=False)[["worst", "inner"]].max().reset_index()
    table = table.round(3).rename(columns={"inner": "worst with m ≥ 5"})
    return markdown(table.rename(columns=str.capitalize))


def calibration(pool):
    rows, (passed, failed) = [], toys(next(iter(PEAKS)), 300, 0.9, 1, seed=1)[..., 0]
    others = {
        "NegativeBinomial": se.NegativeBinomial(5, 40, "uniform"),
        "TagAndProbe, Gaussian": se.TagAndProbe(passed, passed + failed, EDGES, "gaussian"),
    }
    apart = "TagAndProbe", "TagAndProbe, sidebands", "Prescaled"  # the last is not the library's
    for name, scenario in ({n: v for n, v in EXAMPLES.items() if n not in apart} | others).items():
        scenario.sample(10, seed=0)
        study = se.studies.calibration(scenario, executor=pool)
        rows.append(
            (
                name,
                len(study.table),
                f"{study.details['p_value']:.2f}",
                study.details["diverged"],
                len(study.failures),
            )
        )
        if name == "SignedWeights":
            image = picture(study, "calibration-of-SignedWeights")
    columns = ["Model", "Variables", "p", "Fits with a divergence", "Failed"]
    return f"{markdown(pd.DataFrame(rows, columns=columns))}\n\n{image}"


def coverage(kind, pool, replicates, shown, **conditions):
    table = se.studies.coverage(kind, replicates=replicates, executor=pool, **conditions).table
    table["text"] = [
        f"{100 * row.coverage:.1f} ± {100 * row.error:.1f}" + f" ({lost})" * (lost > 0)
        for row, lost in zip(table.itertuples(), table.no_interval + table.failed, strict=True)
    ]
    wide = table.pivot_table("text", shown, "method", aggfunc="first", sort=False).fillna("")
    return markdown(wide.reset_index().rename(columns=lambda name: name.replace("_", " ")))


def weighted(pool):
    points = list(
        itertools.product(weighted_samples.KINDS, (25, 100, 1000), (0.01, 0.1, 0.5, 0.99))
    )
    results = pool.map(
        weighted_samples.coverage,
        *zip(*points, strict=True),
        [500] * len(points),
        range(len(points)),
    )
    rows = []
    for (kind, *_), (found, _, _) in zip(points, results, strict=True):
        ours, *others = found
        row = {"Weights": kind, ours: found[ours][0], f"{ours}, 95% interval": found[ours][1]}
        rows.append(row | {name: found[name][0] for name in others})
    each = pd.DataFrame(rows).groupby("Weights", sort=False)
    return markdown(each.agg(lambda v: f"{100 * v.min():.0f} to {v.max():.0%}").reset_index())


def cautions(pool):
    def share(flags):
        return f"{np.mean(flags):.0%} of {len(flags)}"

    jobs = {name: pool.submit(toy, seed=1) for name, toy in flagged_bins.TOYS.items()}
    found = {name: job.result() for name, job in jobs.items()}
    rows = [(name, share(ok[marked]), share(ok[~marked])) for name, (marked, ok) in found.items()]
    return markdown(pd.DataFrame(rows, columns=["Caution", "Marked, and covered", "Others"]))


def mixture(pool):
    grid = {"events": [20, 200], "efficiency": 0.2, "second_efficiency": [0.2, 0.02, 0.9]}
    return coverage("Mixture", pool, 2000, ["events", "second_efficiency"], **grid)


def signed(pool):
    grid = {
        "events": [50, 1000],
        "efficiency": 0.6,
        "second_efficiency": [0.6, 0.1],
        "split": ["fixed", "random"],
    }
    return coverage("SignedWeights", pool, 400, ["events", "second_efficiency", "split"], **grid)


def trigger(pool):
    grid = {"events": [20, 200], "efficiency": [0.1, 0.9], "width": 0.01}
    return coverage("Trigger", pool, 1000, ["events", "efficiency"], **grid)


def threshold_of(curve, options, seed):
    fit = se.TurnOn(*counts(curve, seed), **options).sample(seed=seed, progress=False)
    return *fit.threshold(0.95), fit.check().ok


def turn_ons(pool):
    rows, count = [], 60
    for curve, own in ((tailed, {"shape": "tailed"}), (rising, {"rising": True})):
        for name, options in (("erf", {}), (curve.__name__, own)):
            fits = pool.map(threshold_of, [curve] * count, [options] * count, range(count))
            (value, low, high, ok), truth = np.transpose(list(fits)), threshold(curve)
            found = f"{value.mean():.1f} ± {np.mean(high - low) / 2:.1f}"
            covered = np.sum((low < truth) & (truth < high))
            rows.append((curve.__name__, f"{truth:.1f}", name, found, covered, int(ok.sum())))
    columns = ["True curve", "Its 95% point", "Fitted", "Mean result", f"Covered, of {count}"]
    return markdown(pd.DataFrame(rows, columns=[*columns, "Check passed"]))


def _applied_row(kind):
    cells = [kind]
    for efficiency in (0.2, 0.8, 0.98):
        found = applied_toys.coverage(kind, 20, efficiency, 400, 7, peers=True)
        ours, _, plain, reference = 100 * pd.DataFrame(found).mean()
        refused = np.isnan(found[:, 0]).mean()
        cells.append(
            f"**{ours:.0f}**, {plain:.0f}, {reference:.0f}".replace(", nan", "").replace(
                "**nan**", "-"
            )
            + f" ({refused:.0%} refused)" * bool(refused > 0.05)
        )
    sparse = np.concatenate(
        [applied_toys.coverage(kind, n, e, 40, 7) for n in (5, 10) for e in (0.2, 0.8, 0.98)]
    )
    return [*cells, f"{np.nanmean(sparse[:, 0]):.0%}", f"{np.mean(sparse[:, 1] != 0):.0%}"]


def applied(pool):
    head = [
        "Sum",
        "Near 0.2",
        "Near 0.8",
        "Near 0.98",
        "5 and 10 events: covered",
        "Cautioned or refused",
    ]
    return markdown(pd.DataFrame(pool.map(_applied_row, applied_toys.KINDS), columns=head))


def tis_tos(pool):
    rows = []
    for in_both in (2, 5, 20):
        each = [tis_tos_toys.coverage(in_both, of, 400, 7) for of in ("either", "tos", "tis")]
        rows.append([in_both, *(f"{v[0]:.0%}, {v[1]:+.1%}" for v in each), f"{each[0][2]:.0%}"])
    head = ["Mean events in both", "Either: covered, bias", "TOS", "TIS", "Cautioned"]
    return markdown(pd.DataFrame(rows, columns=head))


def smooth(pool):
    rows = []
    for kind in smooth_toys.KINDS:
        raw, error, covered, odd, passed = np.mean(
            [smooth_toys.judged(kind, 100 + i) for i in range(20)], 0
        )
        shares = [f"{v:.0%}".replace("nan%", "") for v in (covered, odd)]
        rows.append(
            [
                kind,
                f"{raw**0.5:.3f}",
                f"{error**0.5:.3f}",
                f"{(error / raw) ** 0.5:.2f}",
                *shares,
                round(20 * passed),
            ]
        )
    head = [
        "Map",
        "Error, bin by bin",
        "Smoothed",
        "Ratio",
        "Covered",
        "In the odd bins",
        "Passed, of 20",
    ]
    return markdown(pd.DataFrame(rows, columns=head))


def main():
    warnings.simplefilter("ignore", se.SeleffWarning)
    plt.switch_backend("agg")
    page = ROOT / "docs/validation.md"
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        for name in sys.argv[1:] or re.findall(
            r"<!-- (?!end|tag_and|z_spectra)(\w+) -->", page.read_text("utf-8")
        ):
            start = time.perf_counter()
            table = globals()[name](pool)
            print(f"{name} ({time.perf_counter() - start:.0f} s)\n{table}\n", flush=True)
            before, mark, rest = page.read_text("utf-8").partition(f"<!-- {name} -->\n")
            page.write_text(f"{before}{mark}{table}\n{rest[rest.index('<!-- end -->') :]}", "utf-8")


if __name__ == "__main__":
    main()
