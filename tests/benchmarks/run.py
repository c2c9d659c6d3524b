"""Every speed target as a ratio against its peer, measured in one run.

    python tests/benchmarks/run.py [--python OTHER_STACK] [--root ROOT_PYTHON] [--only WORD ...]

Each side of each row runs in a process of its own, which gives its peak memory. Each row is printed
with its target and its times. `--write` runs only what docs/performance.md shows, and rewrites it.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

HERE = Path(__file__).parent
MODEL = HERE.parent.parent / "models/single_selection.toml"
SCENARIOS = ["Binomial", "NegativeBinomial", "Runs", "Mixture", "SignedWeights", "Trigger"]
RELEASE = "9fb4076"
SAMPLERS = ["pymc", "nutpie"]
#: The rows of the performance page: how each one's work begins, and its words and peer there.
PAGE = {
    "Pairs from 10 million events": ("Tag-and-probe spectra from 10 million events", "RDataFrame"),
    "20 million weighted events from a tree: times": ("20 million weighted events", "RDataFrame"),
    "3 million such events from CSV with True": ("3 million events from CSV", "`pyarrow.csv`"),
    "Tag and probe, 15 real bins: a checked posterior by `": ('15 peaks by `"auto"`', "RooFit"),
    "Tag and probe, 15 real bins: a checked posterior by NUTS": ("The same by NUTS", "RooFit"),
    "`Smooth`, 2,000": ("A smooth map of 2,000 bins", "One of 200"),
    "`apply`, 10 million flat": ("`apply` to 10 million objects", "One correctionlib evaluation"),
    "Fresh process to a checked": ("`seleff run` of one pair of counts", "`pm.sample` in a script"),
    "Second fit of a shape": ("A further fit of counts", "`pm.sample`"),
    "1,000 bins: the worst": ("Sampling 1,000 bins", "`pm.sample`"),
    "clopper-pearson": ("100,000 Clopper-Pearson intervals", "TEfficiency"),
    "feldman-cousins": ("100,000 Feldman-Cousins intervals", "TEfficiency"),
}
#: For each of those, our seconds and the peer's on each stack so far.
SECONDS = {start: [] for start in PAGE}


def process(*command, **environment):
    """Its last line of output, its wall time, and its peak memory in MB."""
    start = time.perf_counter()
    quiet = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "text": True}
    # An installed package has its bytecode, as the peers do.
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""} | environment
    with subprocess.Popen(list(map(str, command)), env=environment, **quiet) as child:
        lines = child.stdout.read().splitlines()
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"failed: {' '.join(map(str, command))}")
    return lines[-1] if lines else "", time.perf_counter() - start, usage.ru_maxrss / 1024


def measure(python, module, *arguments, **environment):
    line, _, memory = process(python, HERE / f"{module}.py", *arguments, **environment)
    return json.loads(line) | {"memory": memory}


def fresh(*command, repeats=2, **environment):
    """The best of several runs; the first also warms the caches."""
    _, seconds, memory = min(
        (process(*command, **environment) for _ in range(repeats)), key=lambda r: r[1]
    )
    return {"seconds": seconds, "memory": memory}


def row(work, ratio, target, ours, peer=None):
    """`target` is a bound such as ">= 20"."""
    sign, bound = target.split()
    met = ratio >= float(bound) if sign == ">=" else ratio <= float(bound)
    sides = [
        f"{side['seconds']:.3g} s" + (f", {side['memory']:.0f} MB" if "memory" in side else "")
        if side
        else ""
        for side in (ours, peer)
    ]
    shown = f"{ratio:.3g}" if ratio < 1000 else f"{ratio:.0f}" if ratio < 1e7 else "over 10⁷"
    for start in (start for start in PAGE if work.startswith(start)):
        SECONDS[start] += [format(float(f"{side['seconds']:.2g}"), "g") for side in (ours, peer)]
    print(
        f"| {work} | {shown} | {target} | {'yes' if met else '**no**'} | {sides[0]} | {sides[1]} |",
        flush=True,
    )


def fits(python, options):
    names = SCENARIOS[:1] if options.write else SCENARIOS
    ours = measure(python, "ours", "fits", *names)
    peers = [measure(python, "by_hand", sampler, *names) for sampler in SAMPLERS]
    for name in names:
        mine = ours[name] | {"memory": ours["memory"]}
        best = max((p[name] | {"memory": p["memory"]} for p in peers), key=lambda r: r["rate"])
        row(
            f"Repeat fit, {name}: effective draws per second, over `pm.sample`",
            mine["rate"] / best["rate"],
            ">= 20",
            mine,
            best,
        )
    mine, best = ours["Binomial"], min((p["Binomial"] for p in peers), key=lambda r: r["seconds"])
    row(
        "Second fit of a shape: times faster",
        best["seconds"] / mine["seconds"],
        ">= 10",
        mine,
        best,
    )


def reuse(python, _):
    peer, one = measure(python, "reused"), measure(python, "ours", "fits", "Binomial")["Binomial"]
    for work, ours, theirs in (
        ("One bin", one, peer["one"]),
        ("1,000 bins", measure(python, "ours", "many_bins"), peer["many"]),
    ):
        work += ": effective draws per second, over PyMC compiled once"
        row(work, ours["rate"] / theirs["rate"], ">= 1", ours, theirs)
    for name in ("SignedWeights", "TurnOn", "Mixture", "Runs"):
        ours = measure(python, "ours", "new_size", name)
        work = f"{name} of a new size, over a repeat fit"
        row(work, ours["seconds"] / ours["repeat"], "<= 2", ours, {"seconds": ours["repeat"]})


def release(python, _):
    """Each side has caches of its own, which are empty at first."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=HERE.parent.parent)
        subprocess.run(["tar", "x", "-C", folder], input=archive, check=True)
        sides = [
            {
                "PYTHONPATH": f"{root}/src",
                "SELEFF_CACHE_DIR": f"{folder}/seleff{i}",
                "PYTENSOR_FLAGS": f"base_compiledir={folder}/pytensor{i}",
            }
            for i, root in enumerate((HERE.parent.parent, folder))
        ]

        def compare(work, target, measured):
            ours, theirs = map(measured, sides)
            for name in SCENARIOS if "Binomial" in ours else [""]:
                one, other = ours.get(name, ours), theirs.get(name, theirs)
                ratio = one["seconds"] / other["seconds"]
                row(f"{work}{name}, over the first release", ratio, target, one, other)

        run = python, "-m", "seleff", "run"
        work = "Its 23 model files, with empty caches"
        compare(work, "<= 0.5", lambda side: fresh(*run, f"{folder}/models", repeats=1, **side))
        compare("Fresh process, warm cache", "<= 1.2", lambda side: fresh(*run, MODEL, **side))
        compare(
            "Repeat fit, ", "<= 1.2", lambda s: measure(python, "ours", "fits", *SCENARIOS, **s)
        )
        work = "1,000 bins, sampled and checked"
        compare(work, "<= 0.667", lambda side: measure(python, "ours", "checked_bins", **side))


def many_bins(python, _):
    ours = measure(python, "ours", "many_bins")
    peers = [measure(python, "by_hand", sampler, "many_bins") for sampler in SAMPLERS]
    best = max((p["many_bins"] | {"memory": p["memory"]} for p in peers), key=lambda r: r["rate"])
    row(
        "1,000 bins: the worst bin's effective draws per second, over `pm.sample`",
        ours["rate"] / best["rate"],
        ">= 3",
        ours,
        best,
    )
    checked = {"seconds": ours["check"], "memory": ours["memory"]}
    row(
        "`check()` and `summary()` of those, over the sampling",
        ours["check"] / ours["seconds"],
        "<= 1",
        checked,
        ours,
    )


def start(python, _):
    ours = fresh(python, "-m", "seleff", "run", MODEL)
    best = min(
        (fresh(python, HERE / "by_hand.py", sampler) for sampler in SAMPLERS),
        key=lambda r: r["seconds"],
    )
    row(
        "Fresh process to a checked result, over only `pm.sample`",
        ours["seconds"] / best["seconds"],
        "<= 1",
        ours,
        best,
    )
    scipy = fresh(python, "-c", "import scipy.special", repeats=5)
    for work, command in (
        ("`import seleff` and one interval", ["-c", "import seleff; seleff.interval(3, 10)"]),
        ("`seleff interval 3 10`", ["-m", "seleff", "interval", 3, 10]),
        ("`seleff --help`", ["-m", "seleff", "--help"]),
    ):
        ours = fresh(python, *command, repeats=5)
        row(
            f"{work}, over `import scipy.special`",
            ours["seconds"] / scipy["seconds"],
            "<= 2" if "3 10" in work else "<= 1.5",
            ours,
            scipy,
        )
    table = MODEL.with_name("electron_trigger.csv")
    read = fresh(python, "-c", f"import seleff; seleff.read({str(table)!r})", repeats=5)
    ours = fresh(python, "-m", "seleff", "run", table, "--method", "exact", repeats=5)
    work = "`seleff run --method exact` on a table, over only reading it"
    row(work, ours["seconds"] / read["seconds"], "<= 2", ours, read)


def direct(python, _):
    ours, bare = (measure(python, "ours", "direct", side) for side in ("ours", "bare"))
    row(
        "Direct draws of 10,000 bins, over `Generator.beta`",
        ours["seconds"] / bare["seconds"],
        "<= 1.3",
        ours,
        bare,
    )


def exact(python, _):
    truncated = ("Trigger, truncated", "Trigger, heavily truncated")
    for name in ("Mixture", "SignedWeights", "Trigger", *truncated):
        ours = measure(python, "ours", "exact", name)
        draws = {"seconds": ours["draws"]}
        row(
            f"`exact()`, 1,000 bins of {name}: times faster than draws",
            ours["draws"] / ours["seconds"],
            ">= 1",
            ours,
            draws,
        )
        row(
            f"`exact()` of {name}: times as accurate as those draws",
            ours["accuracy"],
            ">= 100",
            None,
        )
    ours = measure(python, "ours", "inferred_split")
    work = "`exact()`, 1,000 bins with an inferred split, over a fixed one"
    row(work, ours["seconds"] / ours["fixed"], "<= 4", ours, {"seconds": ours["fixed"]})


def scaling(python, _):
    for work, limit in (
        ("interval", 12),
        ("exact", 12),
        ("samples", 12),
        ("events", 12),
        ("direct", 12),
        ("nuts", 20),
    ):
        small, large = (measure(python, "ours", "scaled", work, factor) for factor in (1, 10))
        row(
            f"Ten times the size, {work}: time",
            large["seconds"] / small["seconds"],
            f"<= {limit}",
            large,
            small,
        )
        row(f"Ten times the size, {work}: memory", large["memory"] / small["memory"], "<= 12", None)


def intervals(python, options):
    ours = measure(python, "ours", "intervals")
    slow, quick = ({"seconds": ours[name]} for name in ("intrinsic", "clopper-pearson, few"))
    row(
        "Intrinsic intervals, 10,000 bins, over Clopper-Pearson",
        slow["seconds"] / quick["seconds"],
        "<= 1000",
        slow | {"memory": ours["memory"]},
        quick,
    )
    if options.root is None:
        print("| Intervals against ROOT: not measured, as --root was not given | | | | | |")
        return
    root = measure(options.root, "in_root")
    for name, least in (
        ("clopper-pearson", 1.5),
        ("mid-p", 3),
        ("shortest", 5),
        ("feldman-cousins", 20),
    ):
        mine, theirs = ({"seconds": side[name], "memory": side["memory"]} for side in (ours, root))
        row(
            f"{name}, 100,000 bins: times faster than ROOT",
            theirs["seconds"] / mine["seconds"],
            f">= {least}",
            mine,
            theirs,
        )


def reading(python, options):
    with tempfile.TemporaryDirectory() as folder:
        sides = ("write", "tree", "bare")
        _, tree, bare = (measure(python, "reading", side, folder) for side in sides)
        work = "20 million weighted events from a tree"
        row(
            f"{work}, over uproot's bare read",
            tree["seconds"] / bare["seconds"],
            "<= 2",
            tree,
            bare,
        )
        if options.root:
            root = measure(options.root, "reading", "rdataframe", folder)
            row(
                f"{work}: times faster than RDataFrame",
                root["seconds"] / tree["seconds"],
                ">= 1.5",
                tree,
                root,
            )
        for ending, flags in (("", "0 and 1"), ("_of_words", "True and False")):
            text, arrow = (
                measure(python, "reading", s + ending, folder) for s in ("text", "arrow")
            )
            work = f"3 million such events from CSV with {flags}, over `pyarrow.csv`"
            row(work, text["seconds"] / arrow["seconds"], "<= 4", text, arrow)


def pairing(python, options):
    with tempfile.TemporaryDirectory() as folder:
        sides = ("write", "ours", "on_two_processes")
        _, ours, spread = (measure(python, "pairing", side, folder) for side in sides)
        if options.root:
            root = measure(options.root, "pairing", "rdataframe", folder)
            if not ours["counts"] == spread["counts"] == root["counts"]:
                sys.exit(f"the pairs differ: {ours}, {spread}, {root}")
            work = "Pairs from 10 million events, over RDataFrame on two threads"
            row(work, ours["seconds"] / root["seconds"], "<= 1", ours, root)
        row(
            "Those pairs on two processes, over one",
            spread["seconds"] / ours["seconds"],
            "<= 1.2",
            spread,
            ours,
        )
        few = measure(python, "pairing", "ours", folder, 2)
        row(
            "Pairs, five times the events: memory",
            ours["memory"] / few["memory"],
            "<= 1.2",
            ours,
            few,
        )


def peaks(python, options):
    with tempfile.TemporaryDirectory() as folder:
        ours = measure(python, "peaks", "ours", f"{folder}/spectra.json")
        if options.root:
            root = measure(options.root, "peaks", "roofit", f"{folder}/spectra.json")
            for work, limit, side in (
                ("`approx()`", 2, {"seconds": ours["approx"]}),
                ('a checked posterior by `"auto"`', 12, ours),
                ("a checked posterior by NUTS", 60, {"seconds": ours["nuts"]}),
            ):
                work = f"Tag and probe, 15 real bins: {work}, over RooFit"
                row(work, side["seconds"] / root["seconds"], f"<= {limit}", side, root)
        if options.write:
            return
        hard = measure(python, "peaks", "weak", folder)
    ratio = hard["seconds"] / hard["ordinary"]
    row(
        "Tag and probe, the slowest of five weak peaks, over an ordinary bin",
        ratio,
        "<= 10",
        hard,
        {"seconds": hard["ordinary"]},
    )
    for name, key in (("saved", "saved"), ("in memory", "held")):
        row(f"Tag and probe, a bin of 60 mass bins: MB {name}", hard[key], "<= 0.5", None)
    both = measure(python, "peaks", "smearing")
    ratio = both["seconds"] / both["plain"]
    row(
        "Tag and probe, a smeared template of 80 mass bins, over an unsmeared one",
        ratio,
        "<= 2",
        both,
        {"seconds": both["plain"]},
    )
    small, large = (measure(python, "peaks", "many", count) for count in (20, 200))
    ratio = large["seconds"] / small["seconds"]
    row("Tag and probe, 200 bins over 20: time", ratio, "<= 12", large, small)
    row("Tag and probe, 200 bins over 20: memory", large["memory"] / small["memory"], "<= 12", None)


def applying(python, _):
    for layout in ("flat", "jagged"):
        ours = measure(python, "applying", layout, 10**7)
        work = f"`apply`, 10 million {layout} objects, over one correctionlib evaluation"
        row(work, ours["seconds"] / ours["peer"], "<= 5", ours, {"seconds": ours["peer"]})
    ratio = ours["allocated"] / measure(python, "applying", "jagged", 2 * 10**6)["allocated"]
    row("`apply`, five times the jagged objects: memory besides the sample", ratio, "<= 1.5", None)


def smoothing(python, options):
    ours = measure(python, "smoothing", "ours")
    if not options.write:
        peer = measure(python, "smoothing", "plain")
        work = "`Smooth`, 200 bins: effective draws per second, over plain nutpie"
        row(work, ours["rate"] / peer["rate"], ">= 5", ours, peer)
    sides = [{"seconds": ours[size]} for size in ("large", "small")]
    row(
        "`Smooth`, 2,000 bins over 200: time, checked",
        ours["large"] / ours["small"],
        "<= 15",
        *sides,
    )


def main():
    sampling = fits, reuse, release, many_bins, start, direct
    groups = {
        f.__name__: f
        for f in (
            *sampling,
            exact,
            scaling,
            intervals,
            reading,
            pairing,
            peaks,
            applying,
            smoothing,
        )
    }
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument(
        "--python", action="append", default=[sys.executable], help="another stack's interpreter"
    )
    parser.add_argument("--root", help="an interpreter that has ROOT and NumPy")
    parser.add_argument("--only", nargs="+", choices=groups, help="release runs only if named here")
    parser.add_argument("--write", action="store_true", help="rewrite the performance page")
    options = parser.parse_args()
    if options.write and (options.only or not options.root):
        parser.error("the page is one whole run: give --root, and no --only")
    stacks = []
    for python in options.python:
        code = "from importlib.metadata import version; print(version('pymc'))"
        stacks.append(f"PyMC {process(python, '-c', code)[0]}")
        print(f"\n### {stacks[-1]}\n")
        print("| Work | Ratio | Target | Met | Ours | Peer |\n|---|--:|--:|---|---|---|")
        skipped = ["release", *["reuse", "direct", "exact", "scaling"] * options.write]
        for name in options.only or [name for name in groups if name not in skipped]:
            groups[name](python, options)
    if options.write:
        head = [text for stack in stacks for text in (f"Seconds, {stack}", "The peer's")]
        rows = [["Work", "Peer", *head], ["---", "---", *["--:"] * len(head)]]
        rows += [[*PAGE[start], *seconds] for start, seconds in SECONDS.items()]
        page = HERE.parent.parent / "docs/performance.md"
        table = "".join(f"| {' | '.join(cells)} |\n" for cells in rows)
        before, mark, rest = page.read_text("utf-8").partition("<!-- seconds -->\n")
        page.write_text(f"{before}{mark}{table}{rest[rest.index('<!-- end -->') :]}", "utf-8")


if __name__ == "__main__":
    main()
