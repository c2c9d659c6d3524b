"""The maximum-posterior fit of one bin. It starts the chains, and gives the approximate answer."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from seleff._typing import Array
from seleff.models.tag_and_probe import BY_OUTCOME, POSITIVE, SHARES
from seleff.sampling.bound import Bound
from seleff.sampling.laplace import laplace
from seleff.sampling.peaks import compared
from seleff.sampling.target import Target

#: A narrow peak traps a search that starts beside it. So many places are tried, and the best few
#: are followed.
_PLACES, _FOLLOWED = 36, 3


@dataclass(frozen=True)
class Peak:
    #: The target, in coordinates in which the fit's Gaussian is a unit one.
    target: Target
    efficiency: float
    variance: float
    #: All the model's variables there.
    values: Mapping[str, Array]


def fitted(
    target: Target, events: Array, has_share: bool, priors: Mapping[str, Array], places: Array
) -> Peak:
    """`events` are the two spectra's sums, and `places` the least and the greatest peak to try."""
    whole = 1 / target.numbers["soft"].ravel()  # the range of each spectrum's shares
    first = [(np.log(n + 1), min(1, 3 / np.sqrt(n + 1))) for n in events]
    first += [(0, 1 + size / 5) for size in whole] * has_share
    at = {}
    for name, (median, spread) in priors.items():
        at[name] = len(first)
        if name in SHARES:
            median, spread = (median - 0.5) * whole[1], 1 + spread * whole[1]
        first += [(np.log(median) if name in POSITIVE else median, spread)] * (
            1 + (name in BY_OUTCOME)
        )
    centre, scale = np.transpose(first)
    bound, starts = (
        Bound(in_coordinates(target, centre, np.diag(scale))),
        np.zeros((1, len(centre))),
    )

    if "peak" in priors:
        tries = np.zeros((_PLACES, 3, len(centre)))
        pulls = (np.linspace(places[0], places[1], _PLACES) - centre[at["peak"]]) / scale[
            at["peak"]
        ]
        tries[..., at["peak"]], tries[..., at["width"]] = pulls[:, None], [-2, -0.7, 0.6]
        heights = np.nan_to_num([[bound.logp(x)[0] for x in row] for row in tries], nan=-np.inf)
        best = np.pad(heights.max(axis=1), 1, constant_values=-np.inf)
        is_top = (best[1:-1] >= best[:-2]) & (best[1:-1] >= best[2:])
        rows = [i for i in np.argsort(-best[1:-1]) if is_top[i]][:_FOLLOWED]
        starts = tries[rows, heights[rows].argmax(axis=1)]
    found = laplace(bound.logp, starts)
    point, root = found[0]
    # A tail that starts beyond the data has no pull back. Such parameters get a second chance.
    details = np.arange(len(point)) > at.get("width", 1 + 2 * has_share)
    if (strayed := details & (np.abs(point) > 1.5)).any():
        point, root = laplace(bound.logp, np.array([point, np.where(strayed, 0, point)]))[0]

    value, *moved = (bound.expand(point + x)["efficiency"].item() for x in [0, *1e-3 * root.T])
    variance = np.sum((np.array(moved) - value) ** 2) / 1e-6
    target = in_coordinates(target, centre + scale * point, scale[:, None] * root)
    if len(found) > 1:  # another bump in the spectrum may do as well
        ends = [np.linalg.solve(root, end - point) for end in (point, *(v for v, _ in found[1:]))]
        target = replace(target, peaks=compared(Bound(target).logp, ends) or False)
    return Peak(target, value, variance, bound.expand(point))


def in_coordinates(target: Target, centre: Array, root: Array) -> Target:
    """The target with the sampler's z standing for centre + root z."""
    numbers = {**target.numbers, "together_centre": centre, "together_root": root}
    return replace(target, numbers=numbers, shapes={"together": centre.shape}, peaks=False)
