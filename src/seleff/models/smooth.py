"""A map whose bins lend each other their events, but for those that are plainly different."""

from __future__ import annotations

from collections.abc import Mapping

from seleff._lazy import pm, pt
from seleff._typing import Array, Tensor
from seleff.models.families import EffectiveBinomial, beta_binomial_kernel, logit
from seleff.models.priors import Names

#: Beyond these log odds no count tells an efficiency from 0 or 1.
MOST_LOG_ODDS = 30.0
#: No detector is smoother than this, in log odds. So a very full bin keeps its own answer.
LEAST_SCATTER = 0.04
#: A shift in log odds carries over to the next bin only to within this share of itself.
UNEVEN = 0.25


def smooth_surface(
    grid: Mapping[str, Array], axis: str, term: str, row: str
) -> tuple[Tensor, Tensor]:
    """The two parts of each bin's log odds: cosines, and the shifts of its row and column."""
    known = {name: pm.Data(name, values) for name, values in grid.items()}

    crack_scale = pm.HalfNormal("crack_scale", 0.2, dims=axis)
    scale = crack_scale[known["axis_of_row"].astype("int64")]
    shift = pm.StudentT("shift", nu=2, mu=0, sigma=scale, dims=row)
    cracks = (shift * known["row_is_shifted"])[known["rows"].astype("int64")].sum(axis=0)

    amplitude = pm.HalfNormal("amplitude", 1.5)
    length = pm.LogNormal("length", 0, 1, dims=axis)
    spread = amplitude * (1 + ((length * known["waves"]) ** 2).sum(axis=1)) ** -1.25
    coefficient = pm.Normal("coefficient", 0, pt.set_subtensor(spread[0], 3), dims=term)
    pm.Deterministic("level", coefficient[0])
    first, others = known["first_cosines"], known["other_cosines"]
    terms = coefficient.reshape((first.shape[1], others.shape[1]))
    waves = pt.dot(pt.dot(first, terms), others.T)
    return waves.reshape(cracks.shape), cracks


def smooth(
    passed: Array,
    total: Array,
    log_odds: Tensor,
    squared_shift: Tensor,
    bins: Names,
    prefix: str = "",
    log_evidence: Array | None = None,
) -> Tensor:
    """Each bin scatters around `log_odds`, but an outlier has the reference prior.

    Given each bin's `log_evidence` under that prior, the efficiencies are integrated out.
    """
    total, x = (
        pm.Data(f"{prefix}total", total, dims=bins),
        log_odds.clip(-MOST_LOG_ODDS, MOST_LOG_ODDS),
    )
    scatter = pm.HalfNormal("scatter", 0.5)
    share = pm.Beta("outlier_share", 1, 19)
    variance = LEAST_SCATTER**2 + scatter**2 + UNEVEN**2 * squared_shift
    a, b = (1 + pt.exp(x)) / variance, (1 + pt.exp(-x)) / variance

    if log_evidence is not None:
        passed = pm.Data(f"{prefix}passed", passed, dims=bins)
        usual = pt.log1p(-share) + beta_binomial_kernel(passed, total - passed, a, b)
        apart = pt.log(share) + pm.Data("log_evidence", log_evidence, dims=bins)
        return pm.Potential("counts", apart + pt.softplus(usual - apart))

    both = [pm.Beta.dist(a, b), pm.Beta.dist(0.5, 0.5)]
    transform = pm.distributions.transforms.logodds
    efficiency = pm.Mixture(
        f"{prefix}efficiency",
        pt.stack([1 - share, share]),
        both,
        dims=bins,
        default_transform=transform,
    )
    EffectiveBinomial(f"{prefix}passed", total, efficiency, observed=passed, dims=bins)
    return efficiency


def smooth_scale_factor(
    data: tuple[Array, Array],
    mc: tuple[Array, Array],
    waves: Tensor,
    cracks: Tensor,
    known: Mapping[str, Array],
    bins: Names,
    log_evidence: Array | None = None,
) -> Tensor:
    """Data and simulation share each bin's log odds, holes and all, but for a smooth difference.

    They lie on either side of the common value, the fuller sample the nearer. The prior of that
    value then pulls both alike, and does not pile up in the difference.
    """
    given = {name: pm.Data(name, values) for name, values in known.items()}
    x = logit(pm.Beta("common", given["common_a"], given["common_b"], dims=bins))
    difference = waves + cracks

    in_mc = pm.math.sigmoid(x - given["data_share"] * difference)
    in_mc = pm.Deterministic("mc_efficiency", in_mc, dims=bins)
    total = pm.Data("mc_total", mc[1], dims=bins)
    EffectiveBinomial("mc_passed", total, in_mc, observed=mc[0], dims=bins)

    # In a hole, the neighbours' difference is an extrapolation.
    squared_shift = cracks**2 + (difference * given["depth"]) ** 2
    expected = x + (1 - given["data_share"]) * difference
    in_data = smooth(*data, expected, squared_shift, bins, "data_", log_evidence)
    if log_evidence is not None:
        return in_data
    return pm.Deterministic("scale_factor", in_data / in_mc, dims=bins)
