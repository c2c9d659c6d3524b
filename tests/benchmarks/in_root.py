"""Seconds that a compiled loop over TEfficiency's static functions takes for 100,000 bins."""

import json

import ROOT
from workloads import counts, timed


def both_ends(function):
    return " + ".join(f"TEfficiency::{function}(n[i], k[i], level, {upper})" for upper in (0, 1))


#: The call for one bin, and the bins timed; ROOT's slow methods are scaled up from fewer.
CALLS = {
    "clopper-pearson": (both_ends("ClopperPearson"), 100_000),
    "mid-p": (both_ends("MidPInterval"), 20_000),
    "shortest": (
        "TEfficiency::BetaShortestInterval(level, k[i] + .5, n[i] - k[i] + .5, low, high)",
        20_000,
    ),
    "feldman-cousins": ("TEfficiency::FeldmanCousinsInterval(n[i], k[i], level, low, high)", 300),
}

passed, total = (values.astype(float) for values in counts(100_000))
seconds = {}
for number, (name, (call, bins)) in enumerate(CALLS.items()):
    ROOT.gInterpreter.Declare(f"""
        #pragma cling optimize(3)
        #include "TEfficiency.h"
        double loop{number}(const double *k, const double *n, int bins, double level) {{
            double sum = 0, low = 0, high = 0;
            for (int i = 0; i < bins; ++i) sum += {call};
            return sum + low + high;
        }}""")
    loop = getattr(ROOT, f"loop{number}")
    best, _ = timed(lambda loop=loop, bins=bins: loop(passed, total, bins, 0.682689492137), 2)
    seconds[name] = best * 100_000 / bins
print(json.dumps(seconds))
