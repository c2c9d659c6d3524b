"""Scenarios from ROOT files, through uproot."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from seleff._errors import InputError, SeleffWarning, choose, unknown, warn
from seleff._lazy import ak, uproot
from seleff._validate import describe
from seleff.distributions.beta import Beta
from seleff.read.events import from_chunks
from seleff.read.hist_axes import distinct_labels, root_labels
from seleff.read.hists import Histogram, from_hists
from seleff.read.options import Options
from seleff.scenarios import Cutflow, Scenario

CHUNK = 200_000
_TREES = ("TTree", "TNtuple", "TNtupleD", "ROOT::RNTuple")
# Two of TEfficiency's status bits
_IS_BAYESIAN, _USES_BIN_PRIORS = 1 << 14, 1 << 17


def read_root(path: Path, key: str | None, options: Options) -> Scenario:
    """The scenario of the object at `key`; with no key, of the only one that fits."""
    try:
        with uproot.open(path, array_cache=None, handler=uproot.MultithreadedFileSource) as file:
            return _read(file, key, options)
    except (InputError, ModuleNotFoundError, SeleffWarning, MemoryError):
        raise
    except Exception as error:  # uproot reports damage through many kinds of exception
        reason = " ".join(str(error).split())[:160]
        raise InputError(
            f"the ROOT file is damaged or cut short, or holds what uproot cannot read "
            f"({type(error).__name__}: {reason})"
        ) from None


def _read(file: Any, key: str | None, options: Options) -> Scenario:
    classes = file.classnames(cycle=False)
    if not classes:
        raise InputError(
            "the ROOT file shows no keys, so it is damaged or was never closed; ROOT can often "
            "recover it: hadd recovered.root this.root"
        )
    if key and "," in key and key not in classes:
        passed, _, total = key.partition(",")
        options.allow("a pair of histograms named in the key", "flow", "prior")
        key, options = None, replace(options, passed=passed.strip(), total=total.strip())

    def get(name: str) -> Any:
        choose("key", name.strip("/").partition(";")[0], classes)
        return file[name]

    if options.total is not None:
        options.allow("a pair of histograms", "passed", "total", "flow", "prior")
        if options.passed is None or classes.get(key) in _TREES:
            raise InputError(
                "passed and total name two histograms; a tree's denominator is its selection"
            )
        pair = (get(f"{key}/{name}" if key else name) for name in (options.passed, options.total))
        return from_hists(
            *pair,
            flow=options.flow,
            prior=options.prior_or_default,
            infer_split=options.infer_split,
        )

    found = get(key or _only(classes, options))
    kind = getattr(found, "classname", "TDirectory")
    if kind == "TEfficiency":
        return _efficiency(found, options)
    if kind in _TREES:
        return _tree(found, options)
    if kind.startswith("TH1") and any(root_labels(found.axis())):
        options.allow("a cutflow", "prior")
        return _cutflow(found, options)
    raise InputError(
        f"{key!r} is a {kind}; name a TEfficiency, a tree, a cutflow histogram with labelled "
        "bins, or two histograms as file.root:passed,total"
    )


def _only(classes: dict[str, str], options: Options) -> str:
    wanted = _TREES if options.passed else ("TEfficiency",)
    fitting = [name for name, kind in classes.items() if kind in wanted] or list(classes)
    if len(fitting) > 1:
        listed = ", ".join(f"{name} ({kind})" for name, kind in list(classes.items())[:40])
        raise InputError(f"say which object to read, as file.root:key. The file holds: {listed}")
    return fitting[0]


def _efficiency(efficiency: Any, options: Options) -> Scenario:
    options.allow("a TEfficiency", "flow", "prior")
    passed, total = (efficiency.member(name) for name in ("fPassedHistogram", "fTotalHistogram"))
    stored = _stored_prior(efficiency, options.flow) if options.prior is None else None
    scenario = from_hists(
        passed,
        total,
        flow=options.flow,
        prior=stored or options.prior_or_default,
        infer_split=options.infer_split,
    )
    return (
        scenario._with(origin=f"{scenario.origin}; the prior is the file's") if stored else scenario
    )


def _stored_prior(efficiency: Any, flow: bool) -> Beta | None:
    """Every TEfficiency holds Beta(1, 1) until told otherwise; that default is nobody's choice."""
    bits = int(efficiency.member("@fBits"))
    a, b = (efficiency.member(name) for name in ("fBeta_alpha", "fBeta_beta"))
    if not bits & _USES_BIN_PRIORS:
        return Beta(a, b) if bits & _IS_BAYESIAN or (a, b) != (1, 1) else None
    shape = efficiency.member("fTotalHistogram").values(flow=True).shape
    pairs = np.full((np.prod(shape), 2), [a, b], dtype=float)
    own = [tuple(pair) for pair in efficiency.member("fBeta_bin_params")][: len(pairs)]
    pairs[: len(own)] = np.reshape(own, (-1, 2))
    inner = (slice(None) if flow else slice(1, -1),) * len(shape)
    # ROOT numbers its cells with x running fastest.
    first, second = (values.reshape(shape[::-1]).T[inner] for values in pairs.T)
    bad = ~((first > 0) & (second > 0))
    if bad.any():
        text = "is no valid prior, so the object's global one takes its place"
        warn(describe(bad, lambda i: f"the stored Beta({first[i]:g}, {second[i]:g}) {text}"))
    return Beta(np.where(bad, a, first), np.where(bad, b, second))


def _cutflow(source: Any, options: Options) -> Scenario:
    histogram = Histogram.of("the cutflow", source, flow=False)
    # A histogram is often booked with more bins than there are cuts.
    labels = root_labels(source.axis())
    used = np.flatnonzero((np.array(labels) != "") | (histogram.sumw2 > 0))
    steps = np.array(distinct_labels(labels))[used].tolist()
    sumw, sumw2 = histogram.sumw[used], histogram.sumw2[used]
    weighted = not np.allclose(sumw, sumw2, rtol=1e-9, atol=0)
    cutflow = Cutflow(
        sumw, sumw2 if weighted else None, steps=steps, prior=options.prior_or_default
    )
    return cutflow._with(
        origin=f"chose Cutflow: labelled steps of {'un' * (not weighted)}weighted events"
    )


@dataclass(frozen=True)
class _Branches:
    arrays: Any

    def numbers(self, name: str) -> Any:
        values = self.arrays[name]
        if ak.fields(values) or "string" in str(values.type):
            raise InputError(f"the branch {name!r} holds {values.type.content}, not numbers")
        return (ak.to_numpy(values) if values.ndim == 1 else values) * np.float64(1)

    def texts(self, name: str) -> Any:
        if "string" not in str(self.arrays[name].type):
            raise InputError(f"the branch {name!r} can only be compared with a number")
        return self.arrays[name]


def _tree(tree: Any, options: Options) -> Scenario:
    options.allow("a tree", "passed", "x", "bins", "weights", "selection", "flow", "prior")
    branches = tree.keys(full_paths=False)
    if options.passed is None:
        raise InputError(
            f"this is a tree, so name the branch that says which events passed. Its "
            f"{len(branches)} branches begin with: {', '.join(branches[:40])}"
        )

    def chunks(names: list[str]) -> Iterator[_Branches]:
        for name in names:
            if name not in branches:
                raise unknown("branch", name, branches)
        for start in range(0, tree.num_entries, CHUNK):
            part = {"entry_start": start, "entry_stop": start + CHUNK}
            yield _Branches({name: tree[name].array(**part) for name in names})

    return from_chunks(options, branches.__contains__, chunks)
