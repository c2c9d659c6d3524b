"""Our side of each benchmark. Usage: ours.py FUNCTION [ARGUMENT ...]"""

import json
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
from scipy import special, stats
from workloads import counts, rate, timed

import seleff as se

SCENARIOS = {
    "Binomial": lambda: se.Binomial(3, 10),
    "NegativeBinomial": lambda: se.NegativeBinomial(5, 40),
    "Runs": lambda: se.Runs([41, 88, 37], [50, 112, 48]),
    "Mixture": lambda: se.Mixture([18, 3], [26, 10], cross_sections=[0.7, 0.3]),
    "SignedWeights": lambda: se.SignedWeights([420, 61], [1000, 150]),
    "Trigger": lambda: se.Trigger((120, 400), (300, 1000), (170, 200)),
}
B_GIVEN_A = {"Trigger, truncated": (170.5, 30.5), "Trigger, heavily truncated": (75.5, 25.5)}
ENDS = special.ndtr([-1, 1])


def fits(*names):
    """From the counts to ArviZ's container."""
    return {
        n: rate(*timed(lambda n=n: SCENARIOS[n]().sample(seed=1).idata, 21, np.median))
        for n in names
    }


def many_bins():
    se.Binomial(*counts(1000)).sample(10, tune=10, seed=1).check()

    def fit():
        result = se.Binomial(*counts(1000)).sample(seed=1)
        return result, result.idata

    seconds, (result, idata) = timed(fit, 3, np.median)
    return rate(seconds, idata) | {"check": timed(lambda: (result.check(), result.summary()))[0]}


def checked_bins():
    se.Binomial(*counts(1000)).sample(10, tune=10, seed=1).check()
    return {"seconds": timed(lambda: se.Binomial(*counts(1000)).sample(seed=1).check().ok, 2)[0]}


def new_size(name):
    """The first fit with one more bin, run or sample than any before, and the same fit again."""
    build = {
        "SignedWeights": lambda n: se.SignedWeights(np.full((2, n), [[42], [6]]), [[100], [15]]),
        "TurnOn": lambda n: se.TurnOn([0, 5, 40, 80, *[90] * n], 100, range(n + 5)),
        "Mixture": lambda n: se.Mixture([40] * n, 100, event_weights=range(1, n + 1)),
        "Runs": lambda n: se.Runs([40] * n, 100),
    }[name]
    build(2).sample(seed=1)
    times = [[timed(lambda n=n: build(n).sample(seed=1))[0] for _ in "ab"] for n in (3, 4, 5)]
    return dict(zip(("seconds", "repeat"), np.median(times, axis=0), strict=True))


def direct(side):
    k, n = counts(10_000)
    if side == "bare":
        return {
            "seconds": timed(
                lambda: np.random.default_rng(1).beta(k + 0.5, n - k + 0.5, (4, 1000, 10_000)).size,
                2,
            )[0]
        }
    return {
        "seconds": timed(lambda: se.Binomial(k, n).sample(seed=1, method="direct").idata.attrs, 2)[
            0
        ]
    }


def exact(name):
    """Draws are timed on 20 bins, and scaled to 1,000."""
    k, n = counts(2, 1000)
    n[1] = n[0] // 4
    k[1] = np.random.default_rng(1).binomial(n[1], k[0] / n[0])
    c = stats.beta(*B_GIVEN_A.get(name, (100, 1)))
    build = {
        "Mixture": lambda: se.Mixture(k, n, event_weights=[1, 10]),
        "SignedWeights": lambda: se.SignedWeights(k, n),
    }.get(name, lambda: se.Trigger((k[0], n[0]), (800, 1000), se.Beta(*c.args)))
    seconds, ends = timed(lambda: np.array(build().exact().interval()))

    def parts(i):
        own = [stats.beta(k[j, i] + 0.5, n[j, i] - k[j, i] + 0.5) for j in (0, 1)]
        return (
            own if name in ("Mixture", "SignedWeights") else [own[0], stats.beta(800.5, 200.5), c]
        )

    def combined(i, x, y, z=None):
        if z is not None:
            return x * y / z, x * y / z + y - x * y <= 1
        w = n[:, i] * [1, 10 if name == "Mixture" else -1]
        value = (w[0] * x + w[1] * y) / w.sum()
        return value, (value >= 0) & (value <= 1)

    def by_draws(i, rng=np.random.default_rng(2)):  # noqa: B008
        value, allowed = combined(i, *(rng.beta(*part.args, 100_000) for part in parts(i)))
        return np.quantile(value[allowed], ENDS)

    def true_cdf(i, x):
        """The first input analytically, the others on a fine grid of their quantiles."""
        first, *others = parts(i)
        u = (np.arange(points := 200_000 if len(others) == 1 else 3000) + 0.5) / points
        z, weights = 13 * u - 6.5, stats.norm.pdf(13 * u - 6.5)
        if len(others) == 2:
            b, given = (part.ppf(special.ndtr(z)) for part in others)
            b, weights = b[::4, None], weights[::4, None] * weights
            ceiling = given * (1 - b) / (b * np.maximum(1 - given, 1e-300))
            below, whole = np.minimum(x * given / b, ceiling), ceiling
            return np.sum(weights * first.cdf(below)) / np.sum(weights * first.cdf(whole))
        w, y = n[:, i] * [1, 10 if name == "Mixture" else -1], others[0].ppf(special.ndtr(z))
        mass = [weights @ first.cdf((v * w.sum() - w[1] * y) / w[0]) for v in (0, x, 1)]
        return (mass[1] - mass[0]) / (mass[2] - mass[0])

    drawing, drawn = timed(lambda: [by_draws(i) for i in range(20)])
    errors = [
        [true_cdf(i, x) - p for i in range(3) for x, p in zip(found[i], ENDS, strict=True)]
        for found in (drawn, ends.T)
    ]
    accuracy = np.linalg.norm(errors[0]) / np.linalg.norm(errors[1])
    return {"seconds": seconds, "draws": drawing * 50, "accuracy": accuracy}


def inferred_split():
    k, n = counts(2, 1000)
    n[1] = n[0] // 4
    k[1] = np.random.default_rng(1).binomial(n[1], k[0] / n[0])

    def seconds(infer):
        scenarios = [se.SignedWeights(k, n, infer_split=infer) for _ in range(3)]
        return timed(lambda: scenarios.pop().exact().interval(), 3)[0]

    return {"seconds": seconds(True), "fixed": seconds(False)}


def intervals():
    k, n = counts(100_000)
    methods = ("clopper-pearson", "mid-p", "shortest", "feldman-cousins")
    seconds = {m: timed(lambda m=m: se.interval(k, n, m), 2)[0] for m in methods}
    seconds["clopper-pearson, few"] = timed(
        lambda: se.interval(k[:10_000], n[:10_000], methods[0]), 3
    )[0]
    return seconds | {
        "intrinsic": timed(lambda: se.interval(k[:10_000], n[:10_000], "intrinsic"))[0]
    }


def scaled(work, factor):
    """Bins of `interval`, `exact`, direct draws and NUTS; samples of a mixture; events on disk."""
    factor = int(factor)
    if work == "events":
        import uproot

        with tempfile.TemporaryDirectory() as folder:
            rng = np.random.default_rng(0)
            with uproot.recreate(path := Path(folder) / "events.root", compression=None) as file:
                tree = file.mktree("events", {"x": np.float32, "ok": bool})
                for _ in range(10 * factor):
                    tree.extend(
                        {"x": rng.random(100_000, np.float32), "ok": rng.random(100_000) < 0.3}
                    )
            return {
                "seconds": timed(
                    lambda: se.read(path, passed="ok", x="x", bins=np.linspace(0, 1, 101)), 2
                )[0]
            }
    call = {
        "interval": lambda: se.interval(*counts(100_000 * factor)),
        "exact": lambda: (
            se.Mixture(*counts(2, 100 * factor), event_weights=[1, 10]).exact().interval()
        ),
        "samples": lambda: (
            se.Mixture(
                *(v.T for v in counts(3, 5 * factor)), event_weights=np.logspace(0, -3, 5 * factor)
            )
            .exact()
            .interval()
        ),
        "direct": lambda: se.Binomial(*counts(500 * factor)).sample(seed=1, method="direct").seed,
        "nuts": lambda: se.Binomial(*counts(100 * factor)).sample(seed=1).seed,
    }[work]
    return {"seconds": timed(call, 2)[0]}


if __name__ == "__main__":
    warnings.simplefilter("ignore", se.SeleffWarning)
    print(json.dumps(globals()[sys.argv[1]](*sys.argv[2:])))
