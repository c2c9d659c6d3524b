"""A trigger's turn-on curve."""

from __future__ import annotations

from collections.abc import Callable, Mapping

from seleff._lazy import pm, pt, pytensor
from seleff._typing import Array, Tensor
from seleff.models.priors import Names, Source
from seleff.models.weighted import effective_counts

#: log of the mean of a shape S(z, **parameters) between each pair of neighbouring z.
Shape = Callable[[Tensor, Mapping[str, Tensor]], Tensor]


def turn_on(
    passed: Array,
    total: Array,
    edges: Array,
    log_shares: Array,
    shape: Shape,
    prior: Source,
    floor_prior: Source | None = None,
    parameters: Mapping[str, Array] | None = None,
    log_scale_ratio: Array | None = None,
    edge: str = "edge",
    bins: Names = ("x",),
    deficit_prior: Source | None = None,
    averaged: Callable[..., Tensor] | None = None,
) -> Tensor:
    """efficiency(x) = floor + (plateau - floor) S((x - midpoint) / width), averaged in each bin."""
    x = pm.Data("edges", edges, dims=edge)
    centre, length = (x[0] + x[-1]) / 2, x[-1] - x[0]

    midpoint = pm.Normal("midpoint", centre, length / 2)
    width = pm.LogNormal("width", pt.log(length / 20), 1.25)
    plateau = prior.variable("plateau")
    normals = {name: pm.Data(f"{name}_prior", v) for name, v in (parameters or {}).items()}
    own = {name: pm.Normal(name, normal[0], normal[1]) for name, normal in normals.items()}

    deficit = None if deficit_prior is None else deficit_prior.variable("deficit")
    z, weights = (x - midpoint) / width, pm.Data("log_shares", log_shares)
    rise = (averaged or rise_in_bins)(lambda at: shape(at, own), z, weights, deficit)
    if floor_prior is not None:
        fraction = floor_prior.variable("floor_fraction")
        pm.Deterministic("floor", plateau * fraction)
        rise = fraction + (1 - fraction) * rise
    efficiency = pm.Deterministic("efficiency", plateau * rise, dims=bins)

    if log_scale_ratio is None:
        total = pm.Data("total", total, dims=bins).astype("int64")
        pm.Binomial("passed", n=total, p=efficiency, observed=passed, dims=bins)
    else:
        effective_counts(efficiency, passed, total, log_scale_ratio, bins, prefix="")
    return efficiency


def rise_in_bins(
    shape: Callable[[Tensor], Tensor],
    z: Tensor,
    log_shares: Tensor,
    deficit: Tensor | None,
    falling: bool = False,
    at_points: bool = False,
) -> Tensor:
    """From 0 at the floor to 1 at the plateau, between each pair of neighbouring z.

    A `falling` curve is the mirror image. `at_points`, every other bin is a sliver around a point.
    """
    if falling:
        z, log_shares = -z[::-1], log_shares[::-1, ::-1]
    if deficit is not None:  # the level rises linearly, to the plateau at the axis's end
        log_shares += pt.log1p(-deficit * way_to_go(z, log_shares.shape[1]))
    rise = average(shape, z, log_shares)
    rise = rise[::-1] if falling else rise
    return rise[pt.arange(0, rise.shape[0], 2)] if at_points else rise


def way_to_go(edges: Tensor, parts: Tensor) -> Tensor:
    """From the centre of each part of each bin to the axis's end, as a share of its length."""
    places = ((pt.arange(parts) + 0.5) / parts).astype(edges.dtype)
    centres = edges[:-1, None] + (edges[1:] - edges[:-1])[:, None] * places
    return (edges[-1] - centres) / (edges[-1] - edges[0])


def average(shape: Callable[[Tensor], Tensor], z: Tensor, log_shares: Tensor) -> Tensor:
    """Each bin's mean of S. `log_shares` says how its events divide among equal parts of it."""
    parts = log_shares.shape[1]
    inner = z[:-1, None] + (z[1:] - z[:-1])[:, None] * (pt.arange(parts) / parts).astype(z.dtype)
    terms = shape(pt.concatenate([inner.ravel(), z[-1:]])).reshape(log_shares.shape)
    terms += log_shares
    top = pytensor.gradient.disconnected_grad(terms.max(axis=1))  # it only guards the range
    return pt.exp(pt.minimum(top + pt.log(pt.exp(terms - top[:, None]).sum(axis=1)), 0))
