"""What stands against a fit's convergence, bin by bin."""

from __future__ import annotations

import math
import zlib
from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING

import numpy as np

from seleff._memo import once, remembered
from seleff._typing import Array, Shape
from seleff._validate import Index
from seleff._wording import argument, either, exact_method
from seleff.core import arviz_versions, goodness_of_fit
from seleff.core.arviz_container import element_names, runs_over_bins
from seleff.core.axes import bin_text
from seleff.core.diagnostics import (
    MAX_DIVERGENT,
    MIN_BFMI,
    MIN_ESS,
    Diagnostics,
    least_bfmi,
    rhat_limit,
)
from seleff.core.notices import Kind, Notice, Words

if TYPE_CHECKING:
    from seleff.core.fit import Fit

#: Of bins that were sampled alone, so many are named for each failure.
_LISTED = 5


def checksum(*arrays: Array) -> tuple[int, ...]:
    """Tells whether draws have been changed since they were judged."""
    return tuple(zlib.crc32(np.ascontiguousarray(values).data) for values in arrays)


def diagnostics_of(fit: Fit, name: str) -> Diagnostics:
    """R-hat and the effective sample sizes of each element of a variable."""
    values = fit.trace.posterior[name]
    if fit.method == "direct":
        return Diagnostics.of(values, independent=True)
    return remembered(fit, (name, checksum(values)), lambda: Diagnostics.of(values))


@once
def columns_by_bin(fit: Fit) -> dict[str, Array]:
    """Where each bin was sampled alone: its divergences, BFMI and goodness of fit.

    After ``method="auto"`` also the way that each was drawn, and the Pareto k of its weights.
    """
    trace = fit.trace

    def of_each_part(ending: str) -> list[Array]:
        found = (v for name, v in trace.statistics.items() if name.endswith(f"bin_{ending}"))
        return [values.reshape(*values.shape[:2], -1) for values in found]

    if not (flags := of_each_part("diverging")):
        return {}
    bfmi = [
        [
            np.nan if np.isnan(one[0, 0]) else arviz_versions.bfmi(one).min()
            for one in np.moveaxis(v, 2, 0)
        ]
        for v in of_each_part("energy")
    ]
    divergences = np.max([v.sum(axis=(0, 1)) for v in flags], axis=0)
    p_values = [values[0, 0] for values in of_each_part("p_value")] + [
        goodness_of_fit.p_values_of_spectra(c, trace.posterior[c.probability]).ravel()
        for c in goodness_of_fit.spectra_in(fit.scenario.spec.counts)
        if c.probability in trace.posterior  # as earlier releases kept it
    ]
    found = {"divergences": divergences, "bfmi": np.fmin.reduce(bfmi)}
    found["p_value"] = np.fmin.reduce([np.nan * divergences, *p_values])
    if shapes := [values[0, 0] for values in of_each_part("pareto_k")]:
        found["pareto_k"] = np.max(shapes, axis=0).astype(float)
        found["sampler"] = np.where(np.isnan(found["pareto_k"]), "nuts", "importance")
    return found


def unconverged(fit: Fit) -> Iterator[Notice]:
    """A notice for each criterion of convergence, whether or not it applies."""
    trace, names = fit.trace, (fit.quantity, *fit.scenario.spec.monitored)
    variables = {name: diagnostics_of(fit, name) for name in names}
    count = sum(int(found.defined.sum()) for found in variables.values())
    limit = rhat_limit(count, len(trace.posterior[fit.quantity]))
    r_hats, sizes = {}, {}
    for name, found in variables.items():
        r_hat = np.nan_to_num(found.r_hat, nan=np.inf, posinf=np.inf)
        size = np.nan_to_num(np.minimum(found.ess_bulk, found.ess_tail))
        r_hats[name] = np.where(found.defined, r_hat, 1)
        sizes[name] = np.where(found.defined, size, np.inf)
    text = f"R-hat is {{:.3f}} for {{}}, above {limit:.3f}"
    yield from _of_the_worst(fit, r_hats, lambda r_hat: r_hat - limit, text, _mix_longer)
    text = f"the effective sample size is {{:.0f}} for {{}}, below {MIN_ESS}"
    yield from _of_the_worst(fit, sizes, lambda size: MIN_ESS - size, text, _draw_more)

    text = "the posterior has several peaks{}, and the chains do not move between them"
    remedy = "narrow a prior to the peak that you mean, or sample each peak in a fit of its own"
    if "missed_peaks" in fit.attrs:
        yield Notice("unconverged", True, text.format(f" ({fit.attrs['missed_peaks']})"), remedy)
    by_bin, statistics = columns_by_bin(fit), trace.statistics
    for flags in (v[0, 0] for name, v in statistics.items() if name.endswith("bin_missed_peaks")):
        yield Notice("unconverged", flags, text.format(""), remedy, fit.axes, listed=_LISTED)
    # Where some bins were sampled alone, another part of the scenario may have been sampled whole.
    runs = (
        [n.removesuffix("energy") for n in statistics if n.endswith("energy")] if by_bin else [""]
    )
    for run in (run for run in runs if not run.endswith("bin_")):
        yield from _of_one_run(
            {n.removeprefix(run): v for n, v in statistics.items() if n.startswith(run)}
        )
    if by_bin:
        divergences, bfmi = by_bin["divergences"], by_bin["bfmi"]
        excess = divergences - MAX_DIVERGENT * statistics["diverging"].size
        remedy = "try another shape, a narrower prior or wider bins"
        yield in_each_bin(fit, "unconverged", divergences, excess, "{:.0f} draws diverged", remedy)
        text = "BFMI is {:.2f}, so the sampler explores the tails poorly"
        remedy = either("raise tune", "try another shape")
        yield in_each_bin(fit, "unconverged", bfmi, MIN_BFMI - bfmi, text, remedy)


def in_each_bin(
    fit: Fit, kind: Kind, values: Array, excess: Array, text: str, remedy: Words
) -> Notice:
    """The failure of the bins with an `excess` over some limit. `text` takes a bin's value."""
    values, excess = values.reshape(fit.bin_shape), excess.reshape(fit.bin_shape)
    return Notice(
        kind, excess > 0, lambda i: text.format(values[i]), remedy, fit.axes, excess, _LISTED
    )


def _mix_longer(_: Index) -> str:
    return f"the chains have not mixed, so raise {either('draws and tune', '--draws', 'draws')}"


def _draw_more(_: Index) -> str:
    return f"raise {argument('draws')}"


def _of_the_worst(
    fit: Fit,
    figures: Mapping[str, Array],
    excess_of: Callable[[Array], Array],
    text: str,
    remedy: Words,
) -> Iterator[Notice]:
    """The failure of each bin's worst element, by these figures of each variable's elements.

    `text` takes that figure and the element's name. A variable that is not one of independent bins
    concerns the fit as a whole.
    """

    def notice(names: list[str], bins: Shape) -> Notice:
        values = np.concatenate([figures[name].reshape(-1, *bins) for name in names])
        excess, rows = excess_of(values), [figures[n].size // math.prod(bins) for n in names]

        def said(i: Index) -> str:
            row = int(np.moveaxis(excess, 0, -1)[i].argmax())
            own = int(np.searchsorted(np.cumsum(rows), row, side="right"))
            name, shape = names[own], (rows[own], *bins)
            flat = int(np.ravel_multi_index((row - sum(rows[:own]), *i), shape))
            if rows[own] > 1 and name == fit.quantity:
                name += f" in {bin_text(fit.axes, flat)}"
            elif rows[own] > 1:
                name += f"[{element_names(fit, name)[flat]}]"
            return text.format(values[row][i], name)

        worst = excess.max(axis=0)
        return Notice("unconverged", worst > 0, said, remedy, fit.axes, worst)

    are_apart = fit.scenario.spec.independent_bins and bool(fit.axes)
    by_bin = [name for name in figures if are_apart and runs_over_bins(fit, name)]
    for names, bins in ((by_bin, fit.bin_shape), ([n for n in figures if n not in by_bin], ())):
        if names:
            yield notice(names, bins)


def _of_one_run(statistics: Mapping[str, Array]) -> Iterator[Notice]:
    if (diverging := statistics.get("diverging")) is not None:
        yield Notice(
            "unconverged",
            diverging.mean() > MAX_DIVERGENT,
            f"{diverging.sum()} of {diverging.size} draws diverged, more than {MAX_DIVERGENT:.1%}",
            lambda _: (
                f"{either('raise target_accept if you set it, and else ', '')}use "
                f"{exact_method()} or a narrower, smoother prior"
            ),
        )
    least = least_bfmi(statistics)
    yield Notice(
        "unconverged",
        least < MIN_BFMI,
        f"BFMI is {least:.2f}, below {MIN_BFMI}, so the sampler explores the tails poorly",
        lambda _: f"{either('raise tune or ', '')}narrow the prior",
    )
