"""Scenarios from histograms: anything that follows UHI, and NumPy's tuples."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from seleff._errors import InputError, doubt
from seleff._typing import Array
from seleff._validate import as_counts, as_flag, as_numbers, is_whole, refuse
from seleff._wording import library
from seleff.core.axes import Axis, common_axes
from seleff.distributions.priors import PriorLike
from seleff.readers.doubts import keeping_doubts
from seleff.readers.equal_weights import sums_of
from seleff.readers.file_counts import Part, Steps
from seleff.readers.histograms.hist_axes import axes_of, distinct_labels, root_labels
from seleff.readers.histograms.hist_contents import (
    contents,
    fills_of,
    refuse_drift,
    refuse_saturated,
)
from seleff.readers.pair_names import doubt_total
from seleff.scenarios import Scenario

#: So many counts share a factor by chance under 2% of the time.
_ENOUGH_CELLS = 6


@keeping_doubts
def from_hists(
    passed: Any,
    total: Any = None,
    *,
    failed: Any = None,
    unweighted: bool = False,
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
        `np.histogramdd` return for unweighted events. A histogram alone, whose bins are labelled
        steps, gives a `Cutflow`; any other axes are its bins.
    failed
        In place of `total`, the histogram of the events that fail.
    unweighted
        Says that the contents are counts. Histograms that keep no variances cannot show it.
    flow
        Whether to include the underflow and overflow bins.
    prior
        As for `Binomial`.
    infer_split
        For weights of both signs, as for `SignedWeights`. Signs are random unless you fixed their
        numbers beforehand.

    Returns
    -------
    Scenario
        Its class depends on what was read, and its ``origin`` says why.

    Examples
    --------
    >>> from_hists(np.histogram([1, 3], [0, 2, 4]), np.histogram([1, 1, 3], [0, 2, 4])).total
    array([2, 1])
    """
    if total is not None and failed is not None:
        raise InputError("give either total or failed")
    if total is None and failed is None:
        part = of_steps(passed, as_flag("unweighted", unweighted))
    else:
        doubt_total(*(str(getattr(h, "name", None) or "") for h in (passed, total)))
        part = of_pair(passed, total, flow, as_flag("unweighted", unweighted), failed)
    return part.scenario(prior, as_flag("infer_split", infer_split))


def of_pair(
    passed: Any, total: Any = None, flow: bool = False, unweighted: bool = False, failed: Any = None
) -> Part:
    """With `unweighted`, the contents are counts whatever the variances say."""
    given = {"passed": passed} | ({"total": total} if failed is None else {"failed": failed})
    top, bottom = (Histogram.of(name, h, flow, unweighted) for name, h in given.items())
    _doubt_counts(top, bottom)
    if failed is not None and top.unproven != bottom.unproven:  # they share no events
        _doubt_counts(top if top.unproven else bottom)
    bottom = bottom if failed is None else top + bottom
    top = top.with_labels(bottom.axes)
    axes = common_axes(bottom.axes, top.axes, "total and passed")
    if all(np.allclose(h.sumw, h.sumw2, rtol=1e-12, atol=0) for h in (top, bottom)):
        as_counts(top.sumw, bottom.sumw)  # the plainest words for the commonest mistakes
    single = top.single or bottom.single
    sums = sums_of(top.sumw, bottom.sumw, top.sumw2, bottom.sumw2, single, bottom.entries)
    if single and sums.weight is None:  # counts would have been recovered from the squares
        for name, source in given.items():
            refuse_drift(name, source)
    return Part(sums, axes)


def of_steps(source: Any, unweighted: bool = False) -> Part:
    """The cutflow in a histogram."""
    histogram = Histogram.of("the cutflow", source, False, unweighted)
    _doubt_counts(histogram)
    refuse_drift("the cutflow", source)
    in_root = [root_labels(axis) for axis in source.axes]
    labelled = [i for i, axis in enumerate(histogram.axes) if axis.labels or in_root[i]]
    named = [i for i in labelled if re.search("step|cut|stage|sel", histogram.axes[i].name.lower())]
    if len(named or labelled) != 1:
        raise InputError(
            "a histogram alone must be a cutflow, with one axis of labelled steps (of several, "
            "call it 'step'); for an efficiency give the total histogram too"
        )
    (at,) = named or labelled
    sumw, sumw2 = (np.moveaxis(values, at, 0) for values in (histogram.sumw, histogram.sumw2))
    # A histogram is often booked with more bins than there are cuts.
    spare = np.array(in_root[at] or "step") == ""
    used = np.flatnonzero(~spare | sumw2.reshape(len(sumw2), -1).any(axis=1))
    labels = distinct_labels(in_root[at]) or histogram.axes[at].labels or ()
    names = tuple(str(labels[i]) for i in used)
    others = histogram.axes[:at] + histogram.axes[at + 1 :]
    return Part(Steps(names, sumw[used], sumw2[used]), others)


@dataclass(frozen=True, eq=False)
class Histogram:
    sumw: Array
    sumw2: Array
    axes: tuple[Axis, ...]
    single: bool = False  # whether the contents were summed in float32
    entries: float | None = None  # in the bins that were read, if the histogram knows
    unproven: bool = False  # whether whole weights may hide in what are taken as counts

    @classmethod
    def of(cls, name: str, source: Any, flow: bool, unweighted: bool = False) -> Histogram:
        if isinstance(source, tuple):
            return cls._of_tuple(name, source, flow, unweighted)
        if not all(hasattr(source, part) for part in ("values", "variances", "axes")):
            raise InputError(
                f"{name} must be a histogram (hist, boost-histogram, uproot, PyROOT) or the tuple "
                f"of np.histogram, got {source!r:.60}; for plain arrays use {library('Binomial')}"
            )
        if str(getattr(source, "kind", "COUNT")).endswith("MEAN"):
            raise InputError(f"{name} is a profile, which holds means and not counts")
        sumw, sumw2 = contents(source, flow)
        unproven = sumw2 is None and not unweighted
        if unproven:  # boost-histogram forgets them after a weighted fill, but also after a +
            if not np.all(is_whole(as_numbers(name, sumw)) & (np.asarray(sumw) >= 0)):
                raise InputError(
                    f"{name} was filled with weights or scaled, but keeps no variances, and a sum "
                    "of weights is no count; fill it with the Weight storage"
                )
            # NumPy returns floats for weighted events, unlike a storage that was chosen for it.
            unproven = np.asarray(sumw).dtype.kind == "f" or hasattr(source, "storage_type")
        sumw2 = sumw if unweighted or sumw2 is None else sumw2
        single = np.asarray(sumw).dtype == np.float32
        refuse_saturated(name, source, sumw, sumw2)
        sumw, sumw2 = as_numbers(name, sumw), as_numbers(f"the variance of {name}", sumw2)
        if np.array_equal(sumw, sumw2):
            _refuse_fractions(name, sumw, "its variances equal its contents, as without Sumw2")
            if not unweighted:
                _warn_of_hidden_weights(name, source)
        axes = axes_of(list(source.axes), sumw.shape)
        entries = None if unweighted else _entries(source, sumw2, single)
        return cls(sumw, sumw2, axes, single, entries, unproven)

    def __add__(self, other: Histogram) -> Histogram:
        """The events of both, on the labels of either."""
        axes = tuple(
            Axis(a.name, labels=[*dict.fromkeys([*a.labels, *b.labels])], title=a.title)
            if a.labels and b.labels
            else a
            for a, b in zip(self.axes, other.axes, strict=False)
        )
        one, two = self.with_labels(axes), other.with_labels(axes)
        known = None if one.entries is None or two.entries is None else one.entries + two.entries
        axes = common_axes(one.axes, two.axes, "passed and failed")
        single = one.single or two.single
        return Histogram(one.sumw + two.sumw, one.sumw2 + two.sumw2, axes, single, known)

    def with_labels(self, others: tuple[Axis, ...]) -> Histogram:
        """Growing category axes list labels as they were filled, and lack those that never were."""
        sums, axes = [self.sumw, self.sumw2], list(self.axes)
        for i, (own, wanted) in enumerate(zip(self.axes, others, strict=False)):
            if own.labels and wanted.labels and set(own.labels) <= set(wanted.labels):
                places = {label: j for j, label in enumerate(own.labels)}
                order = [places.get(label, own.size) for label in wanted.labels]
                sums = [np.insert(v, own.size, 0, axis=i).take(order, axis=i) for v in sums]
                axes[i] = Axis(own.name, labels=wanted.labels, title=own.title)
        return replace(self, sumw=sums[0], sumw2=sums[1], axes=tuple(axes))

    @classmethod
    def _of_tuple(
        cls, name: str, source: tuple[Any, ...], flow: bool, unweighted: bool
    ) -> Histogram:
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
        is_float = getattr(source[0], "dtype", np.dtype(int)).kind == "f"
        if counts.ndim == 1 and is_float and not unweighted:
            doubt(
                "a histogram holds floats, as np.histogram returns for weighted events. They are "
                f"whole and taken as counts; for sums of weights use {library('from_events')}"
            )
        return cls(counts, counts, axes)


def _doubt_counts(*histograms: Histogram) -> None:
    """If one of a pair is known to hold counts, the other holds the same kind of events."""
    if all(histogram.unproven for histogram in histograms):
        cells = np.concatenate([h.sumw[h.sumw > 0] for h in histograms]).astype(np.int64)
        if len(cells) >= _ENOUGH_CELLS and (factor := np.gcd.reduce(cells)) > 1:
            raise InputError(
                f"every bin holds a multiple of {factor}, as with weights or after scaling, but "
                "the histogram keeps no variances; fill it with the Weight storage, or if these "
                "are counts say unweighted=True"
            )
        doubt(
            "the variances are not kept, as after adding histograms or filling them with weights. "
            "The contents are whole, and are taken as counts; say unweighted=True if they are, and "
            "if not, fill with the Weight storage"
        )
    elif any(h.unproven for h in histograms) and any((h.sumw != h.sumw2).any() for h in histograms):
        raise InputError(
            "one histogram holds weighted events, but the other keeps no variances; fill both with "
            "the Weight storage"
        )


def _refuse_fractions(name: str, values: Array, cause: str) -> None:
    refuse(
        ~is_whole(values),
        lambda i: (
            f"{name} ({values[i]:g}) is a sum of weights, but {cause}; fill a histogram that sums "
            f"the squared weights, or use {library('from_events')}"
        ),
    )


def _warn_of_hidden_weights(name: str, source: Any) -> None:
    """Without Sumw2, whole weights show only as contents that exceed the number of fills."""
    if (fills := fills_of(source)) is None:
        return
    sumw = contents(source, flow=True)[0]
    # SetBinContent counts as a fill too.
    if 2 * sumw.size < fills < (total := np.sum(sumw, dtype=float)) * (1 - 1e-6):
        doubt(
            f"{name} was filled {fills:.0f} times, but its contents sum to {total:.0f}, and it "
            "keeps no variances. They are taken as counts, which is right if SetBinContent put "
            "counts there; sums of weights need Sumw2"
        )


def _entries(source: Any, sumw2: Array, single: bool) -> float | None:
    """If the weights had one size, this many events fell into the bins that were read."""
    if (entries := fills_of(source)) is None:
        return None
    sumw, everywhere = contents(source, flow=True)
    # Writers that never saw the events store a sum of weights, or a count of calls, instead.
    effective = np.sum(sumw, dtype=float) ** 2 / max(np.sum(everywhere), 1e-300)
    too_few = entries < effective * (0.95 if single else 1 - 1e-6)
    if too_few or np.isclose(entries, np.sum(sumw, dtype=float), rtol=1e-6):
        return None
    return float(entries * sumw2.sum() / max(np.sum(everywhere), 1e-300))
