"""Tag and probe on the 15 real bins. Usage: peaks.py SIDE [ARGUMENT]"""

import json
import sys
from pathlib import Path

import numpy as np
from workloads import timed

sys.path.insert(0, str(Path(__file__).parent.parent))


def ours(path):
    """Also writes the spectra to `path`, for RooFit."""
    import seleff as se

    from real_spectra import FILES, spectra

    real = [spectra(sample)[0] for sample in FILES]
    arrays = [(s.passed, s.total, s.edges) for s in real]
    Path(path).write_text(json.dumps([[v.tolist() for v in three] for three in arrays]))
    real[0][0].sample(10, seed=1).check()

    def each():
        return (se.TagAndProbe(*three, "crystal-ball", "exponential") for three in arrays)

    approx = timed(lambda: [one.approx() for one in each()], 3)[0]
    auto = timed(lambda: [one.sample(seed=1, method="auto").check() for one in each()], 3)[0]
    nuts = timed(lambda: [one.sample(seed=1).check() for one in each()])[0]
    return {"approx": approx, "seconds": auto, "nuts": nuts}


def checked(scenario, method="nuts"):
    """The seconds that a checked fit takes, once its model is compiled."""
    scenario.sample(10, seed=1).check()
    return timed(lambda: scenario.replace().sample(seed=1, method=method).check())[0]


def smearing():
    from scipy import stats

    import seleff as se

    edges, rng = np.linspace(70, 110, 81), np.random.default_rng(1)
    peak, rest = np.diff(stats.norm(91, 2.5).cdf(edges)), np.diff(stats.expon(70, 30).cdf(edges))
    passed, failed = rng.poisson([9000 * peak + 500 * rest, 1000 * peak + 2000 * rest])
    templates = {False: peak, True: np.diff(stats.norm(91.2, 2.3).cdf(edges))}
    plain, smeared = (
        checked(
            se.TagAndProbe(
                passed, passed + failed, edges, t, "exponential", failed_signal=t, smear=smear
            )
        )
        for smear, t in templates.items()
    )
    return {"seconds": smeared, "plain": plain}


def weak(folder):
    """Five weak passing peaks, five ordinary bins, and the size of the latter's saved fit."""
    import seleff as se

    import z_spectra

    ordinary = z_spectra.toys("isolation", "exponential", 10**4, 5, 1).replace(background="cms")
    seconds = [checked(one[i]) for one in (z_spectra.weak(5, 1), ordinary) for i in range(5)]
    se.save(fit := ordinary.sample(seed=1, method="auto"), path := Path(folder, "fit.nc"))
    held = sum(
        v.nbytes for group in (fit.trace.posterior, fit.trace.statistics) for v in group.values()
    )
    sizes = {"saved": path.stat().st_size / 5e6, "held": held / 5e6}
    return {"seconds": max(seconds[:5]), "ordinary": np.median(seconds[5:]), **sizes}


def many(count):
    import seleff as se

    from toy_spectra import EDGES, PEAKS, toys

    passed, failed = toys(next(iter(PEAKS)), 10**4, 0.5, int(count), seed=1)
    scenario = se.TagAndProbe(passed, passed + failed, EDGES, "gaussian", "exponential")
    scenario[0].sample(10, seed=1).check()
    return {"seconds": timed(lambda: scenario.sample(seed=1, method="auto").check())[0]}


def roofit(path):
    """Migrad, Hesse and Minos on the efficiency, with the same shapes and a free failing peak."""
    import ROOT

    ROOT.RooMsgService.instance().setGlobalKillBelow(ROOT.RooFit.FATAL)

    def fit(passed, total, edges):
        w, (low, high), events = ROOT.RooWorkspace(), edges[[0, -1]], total.sum()
        window = high - low
        w.factory(f"m[{low},{high}]").setBins(len(passed))
        for text in ("e[0.9,0,1]", f"n[{0.8 * events},0,{2 * events}]"):
            w.factory(text)
        for side in "LR":
            w.factory(f"a{side}[1.5,0.3,5]")
            w.factory(f"n{side}[5,1.1,30]")
        histograms = {}
        for side, share, counts in (("p", "e", passed), ("f", "1-e", total - passed)):
            peak = f"m{side}[{low + window / 2},{low},{high}]"
            width = f"w{side}[{window / 20},{window / 200},{window / 5}]"
            w.factory(f"CrystalBall::S{side}(m,{peak},{width},aL,nL,aR,nR)")
            w.factory(f"Exponential::B{side}(m,c{side}[0,{-20 / window},{20 / window}])")
            w.factory(f"expr::s{side}('n*({share})',n,e)")
            rest = f"b{side}[{0.2 * counts.sum()},0,{2 * events}]"
            w.factory(f"SUM::{side}(s{side}*S{side},{rest}*B{side})")
            histograms[side] = ROOT.RooDataHist.from_numpy(counts, [w["m"]], bins=[edges])
        model = w.factory("SIMUL::model(c[p,f],p=p,f=f)")
        data = ROOT.RooDataHist("data", "", [w["m"]], Index=w["c"], Import=histograms)
        return timed(lambda: model.fitTo(data, Minos={w["e"]}, PrintLevel=-1, PrintEvalErrors=-1))[
            0
        ]

    bins = [
        (k, n, np.array(edges))
        for passed, total, edges in json.loads(Path(path).read_text())
        for k, n in zip(np.transpose(passed), np.transpose(total), strict=True)
    ]
    fit(*bins[0])
    return {"seconds": sum(fit(*one) for one in bins)}


if __name__ == "__main__":
    print(json.dumps(globals()[sys.argv[1]](*sys.argv[2:])))
