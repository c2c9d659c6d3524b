"""Scenarios from histograms: anything that follows UHI, and NumPy's tuples."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from seleff._axes import Axis, common_axes
from seleff._errors import InputError, warn
from seleff._typing import Array
from seleff._validate import as_counts, as_flag, as_numbers, is_whole, refuse
from seleff.distributions.priors import PriorLike
from seleff.read.hist_axes import axes_of
from seleff.read.weights import sums_of
from seleff.scenarios import Scenario
from seleff.scenarios.choice import scenario_of


def from_hists(
    passed: Any,
    total: Any,
    *,
    flow: bool = False,
    prior: PriorLike = "jeffreys",
    infer_split: bool = True,
) -> Scenario:
    """The scenario of two histograms with the same bins.

    Their variances reveal the weights. Equal weights give `Binomial`, weights of one size and two
    signs `SignedWeights`, and any others `Weighted`; ``origin`` says which.

    Parameters
    ----------
    passed, total
        From hist, boost-histogram, uproot or PyROOT; or what `np.histogram`, `np.histogram2d` or
        `np.histogramdd` return for unweighted events.
    flow
        Whether to include the underflow and overflow bins.
    prior
        As for `Binomial`.
    infer_split
        For weights of both signs, as for `SignedWeights`. Signs are random unless you fixed their
        numbers beforehand.

    Examples
    --------
    >>> from_hists(np.histogram([1, 3], [0, 2, 4]), np.histogram([1, 1, 3], [0, 2, 4])).total
    array([2, 1])
    """
    top, bottom = Histogram.of("passed", passed, flow), Histogram.of("total", total, flow)
    top = top.with_labels_of(bottom)
    axes = common_axes(bottom.axes, top.axes, "total and passed")
    if all(np.allclose(h.sumw, h.sumw2, rtol=1e-12, atol=0) for h in (top, bottom)):
        as_counts(top.sumw, bottom.sumw)  # the plainest words for the commonest mistakes
    single = top.single or bottom.single
    sums = sums_of(top.sumw, bottom.sumw, top.sumw2, bottom.sumw2, single, bottom.entries)
    return scenario_of(sums, prior, axes, as_flag("infer_split", infer_split))


@dataclass(frozen=True, eq=False)
class Histogram:
    sumw: Array
    sumw2: Array
    axes: tuple[Axis, ...]
    single: bool = False  # whether the contents were summed in float32
    entries: float | None = None  # in the bins that were read, if the histogram knows

    @classmethod
    def of(cls, name: str, source: Any, flow: bool) -> Histogram:
        if isinstance(source, tuple):
            return cls._of_tuple(name, source, flow)
        if not all(hasattr(source, part) for part in ("values", "variances", "axes")):
            raise InputError(
                f"{name} must be a histogram (hist, boost-histogram, uproot, PyROOT) or the tuple "
                f"of np.histogram, got {source!r:.60}; for plain arrays use seleff.Binomial"
            )
        if str(getattr(source, "kind", "COUNT")).endswith("MEAN"):
            raise InputError(f"{name} is a profile, which holds means and not counts")
        sumw, sumw2 = _contents(source, flow)
        if sumw2 is None:
            raise InputError(
                f"{name} was filled with weights or scaled, but keeps no variances, and a sum of "
                "weights is no count; fill it with the Weight storage"
            )
        single = np.asarray(sumw).dtype == np.float32
        sumw, sumw2 = as_numbers(name, sumw), as_numbers(f"the variance of {name}", sumw2)
        if np.array_equal(sumw, sumw2):
            _refuse_fractions(name, sumw, "its variances equal its contents, as without Sumw2")
            _warn_of_hidden_weights(name, source)
        axes = axes_of(list(source.axes), sumw.shape)
        return cls(sumw, sumw2, axes, single, _entries(source, sumw2, single))

    def with_labels_of(self, other: Histogram) -> Histogram:
        """Growing category axes list labels as they were filled, and lack those that never were."""
        sums, axes = [self.sumw, self.sumw2], list(self.axes)
        for i, (own, wanted) in enumerate(zip(self.axes, other.axes, strict=False)):
            if own.labels and wanted.labels and set(own.labels) <= set(wanted.labels):
                places = {label: j for j, label in enumerate(own.labels)}
                order = [places.get(label, own.size) for label in wanted.labels]
                sums = [np.insert(v, own.size, 0, axis=i).take(order, axis=i) for v in sums]
                axes[i] = Axis(own.name, labels=wanted.labels, title=own.title)
        return replace(self, sumw=sums[0], sumw2=sums[1], axes=tuple(axes))

    @classmethod
    def _of_tuple(cls, name: str, source: tuple[Any, ...], flow: bool) -> Histogram:
        if flow:
            raise InputError("NumPy's histograms have no flow bins; give them infinite outer edges")
        counts = as_numbers(name, source[0] if source else None)
        edges = (
            source[1]
            if len(source) == 2 and isinstance(source[1], list) and np.ndim(source[1][:1]) == 2
            else source[1 : 1 + counts.ndim]  # Matplotlib's hist also returns what it drew
        )
        axes = tuple(Axis(axis, values) for axis, values in zip("xyz", edges, strict=False))
        if tuple(axis.size for axis in axes) != counts.shape or not axes:
            raise InputError(f"{name} must be (counts, edges), with one more edge than counts")
        _refuse_fractions(name, counts, "NumPy keeps no variances")
        if counts.ndim == 1 and getattr(source[0], "dtype", np.dtype(int)).kind == "f":
            warn(
                f"{name} holds floats, as np.histogram returns for weighted events. They are whole "
                "and taken as counts; if they are sums of weights, use seleff.from_events"
            )
        return cls(counts, counts, axes)


def _refuse_fractions(name: str, values: Array, cause: str) -> None:
    refuse(
        ~is_whole(values),
        lambda i: (
            f"{name} ({values[i]:g}) is a sum of weights, but {cause}; fill a histogram that sums "
            "the squared weights, or use seleff.from_events"
        ),
    )


def _contents(source: Any, flow: bool) -> tuple[Any, Any]:
    if hasattr(source, "GetNcells"):  # PyROOT, whose UHI methods differ between releases
        sizes = [len(axis) + 2 for axis in source.axes]
        cells, squares = range(source.GetNcells()), source.GetSumw2()
        sumw = np.array([source.GetBinContent(i) for i in cells])
        sumw2 = np.array([squares.At(i) for i in cells]) if source.GetSumw2N() else sumw
        sumw = sumw.astype(np.float32) if source.ClassName().endswith("F") else sumw
        inner = (slice(None) if flow else slice(1, -1),) * len(sizes)
        return sumw.reshape(sizes[::-1]).T[inner], sumw2.reshape(sizes[::-1]).T[inner]
    if not flow:
        return source.values(), source.variances()
    try:
        return source.values(flow=True), source.variances(flow=True)
    except TypeError:
        raise InputError("this kind of histogram does not give its flow bins") from None


def _fills(source: Any) -> float | None:
    """How often the histogram was filled, which ROOT counts."""
    if hasattr(source, "member"):
        return float(source.member("fEntries"))
    return float(source.GetEntries()) if hasattr(source, "GetEntries") else None


def _warn_of_hidden_weights(name: str, source: Any) -> None:
    """Without Sumw2, whole weights show only as contents that exceed the number of fills."""
    if (fills := _fills(source)) is None:
        return
    contents = _contents(source, flow=True)[0]
    # SetBinContent counts as a fill too.
    if 2 * contents.size < fills < (total := np.sum(contents, dtype=float)) * (1 - 1e-6):
        warn(
            f"{name} was filled {fills:.0f} times, but its contents sum to {total:.0f}, and it "
            "keeps no variances. They are taken as counts, which is right if SetBinContent put "
            "counts there; sums of weights need Sumw2"
        )


def _entries(source: Any, sumw2: Array, single: bool) -> float | None:
    """If the weights had one size, this many events fell into the bins that were read."""
    if (entries := _fills(source)) is None:
        return None
    sumw, everywhere = _contents(source, flow=True)
    # Writers that never saw the events store a sum of weights, or a count of calls, instead.
    effective = np.sum(sumw, dtype=float) ** 2 / max(np.sum(everywhere), 1e-300)
    too_few = entries < effective * (0.95 if single else 1 - 1e-6)
    if too_few or np.isclose(entries, np.sum(sumw, dtype=float), rtol=1e-6):
        return None
    return float(entries * sumw2.sum() / max(np.sum(everywhere), 1e-300))
