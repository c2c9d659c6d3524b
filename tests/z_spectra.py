"""Z spectra with a known efficiency, from the generator of ../shared/reference/z_spectra.json."""

import json
from functools import cache

import numpy as np

import seleff as se

from support import quietly, shared

CUTS, BACKGROUNDS = ("isolation", "identification"), ("exponential", "sculpted")


@cache
def _reference():
    return json.loads(shared("reference/z_spectra.json").read_text())


def _signal(cut, kind):
    return np.array([_reference()["signal"][cut][kind][side] for side in ("passed", "failed")])


def truth(cut):
    return _signal(cut, "data")[0].sum()


def _drawn(mean, count, rng, **options):
    passed, failed = rng.poisson(mean[..., None], (*mean.shape, count))
    return quietly(se.TagAndProbe, passed, edges=_reference()["edges"], failed=failed, **options)


def at_efficiency(efficiency, probes, count, seed, simulated):
    """As `toys` of the isolation cut on an exponential, with the two outcomes scaled."""
    rng, signal = np.random.default_rng(seed), _signal("isolation", "data")
    signal = signal / signal.sum(axis=1, keepdims=True) * [[efficiency], [1 - efficiency]]
    rest = np.outer([0.01, 1] * signal.sum(axis=1), _reference()["background"]["exponential"])
    return _drawn(
        probes * (signal + rest), count, rng, simulation=_drawn(simulated * signal, count, rng)
    )


def toys(cut, background, probes, count, seed, simulated=0, kind="simulation", **options):
    """A scenario whose bins are independent experiments, each with a simulation of its own."""
    rng, signal = np.random.default_rng(seed), _signal(cut, "data")
    rest = np.outer([0.01, 1] * signal.sum(axis=1), _reference()["background"][background])
    if simulated:
        options["simulation"] = _drawn(simulated * _signal(cut, kind), count, rng)
    return _drawn(probes * (signal + rest), count, rng, **options)


def weak(count, seed):
    """1,000 probes at 0.1 with the failing shape, the passing ones under 30 times as much."""
    shape = _signal("isolation", "data")[1] / (1 - truth("isolation"))
    rest = np.outer([3000, 900], _reference()["background"]["exponential"])
    mean = np.outer([100, 900], shape) + rest
    return _drawn(mean, count, np.random.default_rng(seed), background="cms")
