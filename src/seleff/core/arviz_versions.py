"""Everything that differs between PyMC 5 with ArviZ 0.23 and PyMC 6 with ArviZ 1."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import special

from seleff._lazy import az, xr
from seleff._typing import Array


def _uses_datatree() -> bool:
    return not az.__version__.startswith("0.")


def container(groups: Mapping[str, Any], attrs: Mapping[str, Any]) -> Any:
    """ArviZ's own container around xarray datasets: a `DataTree` or an `InferenceData`."""
    if _uses_datatree():
        return xr.DataTree.from_dict({"/": xr.Dataset(attrs=dict(attrs)), **groups})
    return az.InferenceData(attrs=dict(attrs), **groups)


def groups(idata: Any) -> dict[str, Any]:
    """The datasets of either container, by group."""
    if isinstance(idata, xr.DataTree):
        return {name: child.to_dataset() for name, child in idata.children.items()}
    return {name: idata[name] for name in idata.groups()}


def bfmi(energy: Array) -> Array:
    """Each chain's Bayesian fraction of missing information."""
    with np.errstate(all="ignore"):
        return np.asarray(az.bfmi(energy - energy.mean()))  # ArviZ 0.23 sums raw squares


def plot(kind: str, posterior: Any, width: float) -> Any:
    """The Matplotlib figure of ArviZ's "trace" or "rank" plot of a dataset of scalars."""
    idata, count = container({"posterior": posterior}, {}), len(posterior.data_vars)
    if _uses_datatree():
        size = {"figsize": (width, 0.4 + 2 * -(-count // 2)), "layout": "constrained"}
        # The rank plot's p-value assumes independent draws.
        thin = {"thin": True} if kind == "rank" else {}
        drawn = getattr(az, f"plot_{kind}")(
            idata, backend="matplotlib", col_wrap=2, figure_kwargs=size, **thin
        )
        return drawn.viz["figure"].item()
    rows = count if kind == "trace" else -(-count // 2)
    options = {} if kind == "trace" else {"grid": (rows, min(count, 2))}
    axes = getattr(az, f"plot_{kind}")(
        idata, figsize=(width, 0.4 + 2 * rows), backend_kwargs={"layout": "constrained"}, **options
    )
    return np.ravel(axes)[0].figure


def pointwise_scores(idata: Any) -> Array:
    """Each observation's leave-one-out log predictive density."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a bin on a steep flank always has much influence
        # ArviZ would find reff from every variable, also those that some bins lack.
        scores = az.loo(idata, pointwise=True, reff=1.0)
    return np.ravel(scores.elpd_i if _uses_datatree() else scores.loo_i)


def smoothed_weights(log_weights: Array) -> tuple[Array, float]:
    """Pareto-smoothed importance weights, which sum to 1, and the shape k of their tail."""
    with np.errstate(all="ignore"):
        if _uses_datatree():
            from arviz_stats.base import array_stats

            smoothed, k = array_stats.psislw(-log_weights)  # it takes a log-likelihood
        else:
            smoothed, k = az.psislw(log_weights)
    return special.softmax(smoothed), float(k)
