"""The spectra of ../shared/reference/tag_and_probe.csv, from CMS open data."""

import numpy as np
import pandas as pd

import seleff as se

from support import quietly, shared

SELECTIONS = {
    "zee": lambda e, i: (
        (e[f"isoTrack{i}"] / e[f"pt{i}"] < 0.05)
        & (e[f"isoEcal{i}"] / e[f"pt{i}"] < 0.08)
        & (e[f"HoverE{i}"] < 0.05)
    ),
    "zmumu": lambda e, i: e[f"iso{i}"] < 3,
}
FILES = {"zee": "Zee_Run2011A", "zmumu": "Zmumu_Run2011A", "psi2s": "peakdata6"}


def spectra(sample, **options):
    """The scenario, and the rows of the reference."""
    reference = pd.read_csv(shared("reference/tag_and_probe.csv")).query("sample == @sample")
    e = pd.read_csv(shared(f"data/{FILES[sample]}.csv"))
    if sample == "psi2s":
        probes, edges = [[e.Type2 == "G", e.M, e.pt2]], np.linspace(3.5, 3.9, 41)
    else:
        e, passes = e[e.Q1 != e.Q2], SELECTIONS[sample]
        mass = np.sqrt(2 * e.pt1 * e.pt2 * (np.cosh(e.eta1 - e.eta2) - np.cos(e.phi1 - e.phi2)))
        tags = {i: passes(e, i) & (e[f"pt{i}"] > (25 if sample == "zee" else 20)) for i in (1, 2)}
        probes = [[v[tags[3 - i]] for v in (passes(e, i), mass, e[f"pt{i}"])] for i in (1, 2)]
        edges = np.linspace(60, 120, 61)
    passed, mass, pt = map(np.concatenate, zip(*probes, strict=True))
    bins = [edges, [*reference.pt_low, reference.pt_high.iloc[-1]]]
    counts = quietly(se.from_events, passed, [mass, pt], bins)
    shapes = {"signal": "crystal-ball", "background": "exponential"}  # those of the reference
    return se.TagAndProbe.from_scenario(counts, **shapes | options), reference
