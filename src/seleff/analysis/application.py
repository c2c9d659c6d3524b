"""`apply`: a map, summed over the events of a sample."""

from __future__ import annotations

import math
import secrets
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal, TypeAlias

import numpy as np

from seleff._errors import InputError, choose, warn
from seleff._lazy import ak
from seleff._typing import Array
from seleff._validate import require_aligned
from seleff._wording import argument, option
from seleff.analysis.applied import Applied, fields_of
from seleff.analysis.factors import factors_of
from seleff.analysis.lookup import Lookup, as_events, bin_numbers, column_named, columns_for
from seleff.analysis.matched_prior import matched_prior
from seleff.analysis.terms import Collector, Rule
from seleff.core.axes import Axis, bin_name
from seleff.core.fit import Fit
from seleff.core.fitting import as_seed
from seleff.core.groups import has_linked_bins
from seleff.core.notices import Notice, announce, unannounced
from seleff.core.provenance import what_was_read
from seleff.core.quotes import scenario_in
from seleff.core.scenario import Result, carrying, noted
from seleff.core.summary import has_value
from seleff.display.document import Document
from seleff.readers.events.binning import axes_for
from seleff.readers.events.columns import is_jagged

Missing: TypeAlias = Literal["error", "clamp", "drop"]

_FORMULAE = {"average": "sum(w e) / sum(w)", "sum": "sum(w e)", "inverse": "sum(w / e)"}
#: A sum of inverses is refused if bins without a pass hold more of the weight, or of the sum.
_MOST_OF_THE_WEIGHT, _MOST_OF_THE_SUM = 0.08, 1 / 3
_CHUNK, _MOST_CELLS = 500_000, 20_000_000


def apply(
    result: Result,
    sample: Any,
    weights: Any = None,
    how: Literal["average", "sum", "inverse"] = "average",
    objects: Literal["all", "any"] = "all",
    by: tuple[Any, Any] | None = None,
    outside: Missing | Mapping[str, Missing] = "error",
    empty: Missing = "error",
    seed: int | None = None,
) -> Fit:
    """Apply an efficiency or a scale factor to a sample, with the uncertainty of the map.

    The sample's own statistical error is not included. Plain and weighted counts get a prior that
    is matched to the sum, unless you chose one: a reference prior in every bin would pile up. Other
    results bring their posterior, with its correlations, and any `systematic` separately.

    Parameters
    ----------
    result
        The map: any scenario or fit. One that has no exact answer and no draws is sampled.
    sample
        The values along each of its axes, by name: a dict, a data frame or a record array. They are
        flat, or jagged with a list of objects for each event. An axis such as ``abs_eta`` takes
        either sign, and the name ``eta`` too.
    weights
        Each event's weight w, or the name of that column of the sample.
    how
        With e for an event's value in the map: the ``"average"`` sum(w e) / sum(w); the ``"sum"``
        sum(w e), such as a yield under scale factors; or the ``"inverse"`` sum(w / e), which
        corrects a yield for the efficiency.
    objects
        Whether ``"all"`` of an event's objects must pass, or ``"any"`` one. For a scale factor, e
        is the event's efficiency in data over that in simulation.
    by
        A value for each event, or its name, and the edges or an `Axis`: the result is a histogram.
    outside, empty
        For an event with an object beyond the map's edges, or in a bin without a measurement: raise
        an ``"error"``, ``"clamp"`` it to the nearest bin, or ``"drop"`` the event. For `outside`, a
        dict chooses for each axis.
    seed
        Makes the draws reproducible.

    Returns
    -------
    Fit
        Its quantity is ``yield``, or for an average the map's own. `Fit.covariance` holds that
        between a histogram's bins, and `variations` hands it to a fit.

    Examples
    --------
    >>> from seleff import Binomial
    >>> efficiency = Binomial([8, 45], [10, 50], axes=Axis("pt", [20, 40, 100]))
    >>> corrected = apply(efficiency, {"pt": [25, 60]}, [10, 30], how="inverse", seed=1)
    >>> print(corrected.summary()[["exact_mean", "exact_std"]].round(2).to_string(index=False))
     exact_mean  exact_std
          46.06        2.6
    """
    if by is not None and not (isinstance(by, tuple | list) and len(by) == 2):
        raise InputError("by must be a pair: a value for each event, and the edges to bin it in")
    if by is not None and getattr(by[1], "labels", None):
        raise InputError("a histogram needs edges; for labels, apply the map to each kind in turn")
    columns = columns_for(scenario_in(result).axes, sample)
    weights = column_named(sample, weights) if isinstance(weights, str) else weights
    name = by and (by[0] if isinstance(by[0], str) else getattr(by[0], "name", None))
    by = (column_named(sample, by[0]), by[1]) if by and isinstance(by[0], str) else by
    require_aligned(
        weights, by and by[0], *(sample.values() if isinstance(sample, Mapping) else [sample])
    )
    axes = [] if by is None else axes_for([name or "x"], [by[1]], False, by[:1])
    application = Application(result, how, objects, axes, outside, empty, seed)
    application.fill(columns, weights, by and by[0])
    return application.fit()


class Application:
    """A map on its way through a sample, which may come in chunks. `apply` has the arguments."""

    def __init__(
        self,
        result: Result,
        how: str,
        objects: str,
        axes: Sequence[Axis],
        outside: Any,
        empty: str,
        seed: int | None,
    ) -> None:
        self._map, self._axes = scenario_in(result), tuple(axes)
        self._how = choose("how", how, _FORMULAE)
        self._is_any = choose("objects", objects, ("all", "any")) == "any"
        if self._is_any and self._map.quantity != "efficiency" and not self._map.extras.powers:
            raise InputError(
                f"{option('objects', 'any')} needs efficiencies, which this {self._map.quantity} "
                "lacks; apply the two efficiencies in turn, and divide"
            )
        rows = math.prod(axis.size for axis in axes)
        if rows * math.prod(self._map.bin_shape) > _MOST_CELLS:
            raise InputError(f"{rows:,} bins of {argument('by')} are too many for a map this large")
        self._seed = secrets.randbits(32) if seed is None else as_seed(seed)
        self._lookup = Lookup(self._map.axes, np.asarray(has_value(self._map)), outside, empty)
        self._factors, made = factors_of(result, -1 if how == "inverse" else 1, self._seed)
        self._notices = [notice for one in (result, *made) for notice in one.notices]
        rule = Rule(tuple(factor.power for factor in self._factors), self._is_any)
        centre = np.array([factor.centre for factor in self._factors])
        self._collector = Collector(rule, centre, rows, np.random.default_rng([self._seed, 1]))
        self._read = self._unbinned = self._without_objects = 0
        self._has_objects = False

    def fill(self, columns: Sequence[Any], weights: Any, by: Any) -> None:
        """Add events: their values along the map's axes, their weights, and what to bin them by."""
        given = {"weights": weights, "by": by}
        given = {name: as_events(name, v) for name, v in given.items() if v is not None}
        for name in (name for name, values in given.items() if is_jagged(values)):
            raise InputError(
                f"{argument(name)} needs one number for each event, not a list; reduce it, or "
                "flatten the sample too, so that each object counts alone"
            )
        names = [axis.name for axis in self._map.axes] or ["the sample"]
        lengths = {n: len(v) for n, v in (*zip(names, columns, strict=False), *given.items())}
        if len(set(lengths.values())) != 1:
            raise InputError(f"give one entry per event in each array; their lengths are {lengths}")
        count = max(lengths.values())
        weights = given.get("weights", np.broadcast_to(1.0, count))
        if not (is_finite := np.isfinite(weights)).all():
            at = int(is_finite.argmin())
            raise InputError(
                f"event {self._read + at} has the weight {weights[at]}; select it away"
            )
        for part in (slice(start, start + _CHUNK) for start in range(0, count, _CHUNK)):
            own = given["by"][part] if self._axes else None
            self._fill([v[part] for v in columns], np.asarray(weights[part], float), own)
        self._read += count

    def _fill(self, columns: Sequence[Any], weights: Array, by: Array | None) -> None:
        rows: Array = np.zeros(len(weights), np.intp)
        if by is not None:
            rows = bin_numbers(self._axes[0], by)
            if not (inside := (rows >= 0) & (rows < self._axes[0].size)).all():
                self._unbinned += int(np.sum(~inside))
                columns, weights, rows = [v[inside] for v in columns], weights[inside], rows[inside]
        values, counts = _flattened(columns)
        bins, is_used = self._lookup.find(values, counts, weights)
        if not is_used.all():
            bins = bins[is_used if counts is None else np.repeat(is_used, counts)]
            counts = None if counts is None else counts[is_used]
            rows, weights = rows[is_used], weights[is_used]
        if counts is not None:
            self._has_objects = True
            self._without_objects += int(np.count_nonzero(weights[counts == 0]))
        self._collector.add(bins, counts, rows, weights)

    def fit(self, record: Mapping[str, Any] | None = None, *doubts: str) -> Fit:
        """The result. `record` and `doubts` are those of the reader of the events."""
        applied = carrying(self.scenario(record), *(Notice("caution", True, d) for d in doubts))
        fit = applied.sample(seed=self._seed)
        announce(*(text for text in fit.cautions if text not in doubts))
        Document(fit).warn_of_failures()
        return fit

    def scenario(self, record: Mapping[str, Any] | None = None) -> Applied:
        """The result before it is drawn."""
        account, terms = self._lookup.account(), self._collector.terms()
        if not terms.events.any():
            raise InputError(
                f"none of the sample's {self._read:,} events is left to apply the map to"
            )
        if self._how == "average" and not np.any(terms.sumw > 0):
            raise InputError("the sample's weights sum to zero or less, so it has no average")
        shares = terms.objects.sum(axis=1) / (terms.objects.sum() or 1)
        self._refuse_unbounded(terms.objects)
        priors = np.array([matched_prior(shares, own) for own in self._collector.curvature])
        quantity = self._map.quantity if self._how == "average" else "yield"
        factors = [fields_of(factor) for factor in self._factors]
        with unannounced():
            applied = Applied(factors, fields_of(terms), priors, quantity, self._is_any, self._axes)
        dropped = self._lookup.dropped
        if self._unbinned:
            beyond = f"in no bin of {self._axes[0].name}"
            warn(f"of {self._read:,} events, {self._unbinned:,} lie {beyond}; they are left out")
            dropped[beyond] = self._unbinned
        seen = {"unit": "events", "read": self._read, "unselected": 0, **(record or {})}
        provenance = self._record() | seen | account | {"kept": int(terms.events.sum())}
        return carrying(
            noted(applied, provenance=provenance, dropped=dropped), *self._carried(shares)
        )

    def _record(self) -> dict[str, str]:
        text = f"{_FORMULAE[self._how]}, with e from a {type(self._map).__name__}"
        text += f" for {'any' if self._is_any else 'all'} of an event's objects" * self._has_objects
        if matched := [factor.name for factor in self._factors if factor.is_matched]:
            text += ", under a prior matched to the sum"
            text += f" in {matched[0]}" * (len(matched) < len(self._factors))
        return {"applied": text} | {f"map {label}": v for label, v in what_was_read(self._map)}

    def _refuse_unbounded(self, objects: Array) -> None:
        if self._without_objects and self._is_any and sum(f.power for f in self._factors) < 0:
            raise InputError(
                f"{self._without_objects:,} events have no object, so they cannot have passed; "
                "select them away"
            )
        for factor in (factor for factor in self._factors if factor.power < 0):
            weights = objects.sum(axis=1) * factor.has_no_pass
            share, each = weights.sum() / (objects.sum() or 1), factor.typical_inverse
            is_large = weights @ each > _MOST_OF_THE_SUM * objects.sum(axis=1) @ each
            if share > _MOST_OF_THE_WEIGHT or is_large:
                worst = np.unravel_index(weights.argmax(), self._map.bin_shape)
                where = (
                    f", such as {bin_name(self._map.axes, tuple(map(int, worst)))}" if worst else ""
                )
                raise InputError(
                    f"{share:.1%} of the sample's weight lies in bins where nothing passes"
                    f"{f' in {factor.name}' * bool(factor.name)}{where}, so dividing by the "
                    "efficiency has no limit; merge bins, or leave those events out"
                )

    def _carried(self, shares: Array) -> list[Notice]:
        """The map's cautions and failures where the sample lies, and what else only we know."""
        found, in_bins = [], shares.reshape(self._map.bin_shape)
        # Bins without a pass matter less in a sum, where the matched prior has its own caution.
        is_judged = any(factor.is_matched and factor.power < 0 for factor in self._factors)
        for notice in (n for n in self._notices if not (is_judged and n.kind == "unconstrained")):
            if (own := replace(notice, bins=notice.flags & (in_bins > 0), listed=1)).applies:
                text = own.sentences()[0] if notice.flags.ndim else notice.words_for(())
                if notice.flags.ndim:
                    text += f" ({100 * np.sum(in_bins * own.flags):.3g}% of the weight is there)"
                kind = notice.kind if notice.is_failure else "caution"
                found.append(Notice(kind, True, text, parts=("the map",)))
        if has_linked_bins(self._map) and np.count_nonzero(shares) > 1:
            text = (
                "entries of one event lay in several bins of the map, so the interval is too narrow"
            )
            found.append(
                Notice("caution", True, text, "measure the map with one entry of each event")
            )
        if (share := np.sum(in_bins * self._map.extras.interpolated)) > 0.1:
            text = f"{share:.0%} of the weight lies in bins of the map that are only interpolated"
            found.append(Notice("caution", True, text, "a hole there would not be known"))
        if (share := self._lookup.share_beyond) > 0.5:
            text = f"{share:.0%} of the weight lies where the map has no value"
            found.append(
                Notice("caution", True, text, "see that its axes and units are the sample's")
            )
        if self._is_any and not self._has_objects:
            text = "the sample is flat, so each entry is an event with one object"
            found.append(Notice("caution", True, text, "give each event's objects as a list"))
        if self._without_objects and not self._is_any and self._map.quantity == "efficiency":
            text = f"{self._without_objects:,} events have no object, and count as passing"
            found.append(Notice("caution", True, text, "select them away if they should not"))
        return found


def _flattened(columns: Sequence[Any]) -> tuple[list[Array], Array | None]:
    """Each object's values, and each event's number of objects; None for that if all are flat."""
    lists = [ak.to_numpy(ak.num(v, axis=1)) for v in columns if is_jagged(v)]
    if not lists:
        return list(columns), None
    if not all(np.array_equal(lists[0], other) for other in lists[1:]):
        raise InputError("the sample's jagged arrays differ in their lists' lengths")
    flat = [ak.to_numpy(ak.flatten(v)) if is_jagged(v) else np.repeat(v, lists[0]) for v in columns]
    return flat, lists[0]
