"""A trigger that fires independently of the signal (TIS), on the signal (TOS), or both ways."""

from __future__ import annotations

from collections.abc import Mapping

from seleff._lazy import pm
from seleff._typing import Array, Tensor
from seleff.models.priors import Names, Source


def tis_tos(
    counts: Mapping[str, tuple[Array, Array]],
    priors: Mapping[str, Source],
    of: str = "either",
    bins: Names = (),
) -> Tensor:
    """Three Poisson counts, whose sum says nothing of the efficiency. So two binomials remain.

    Of the triggered events, ``both_share`` fired both ways. Of the others, ``tis_share`` are TIS.
    """
    p = {name: prior.variable(name, dims=bins) for name, prior in priors.items()}
    for name, (passed, total) in counts.items():
        total = pm.Data(f"{name}_total", total, dims=bins).astype("int64")
        pm.Binomial(f"{name}_passed", n=total, p=p[name], observed=passed, dims=bins)

    both = p["both_share"]
    tis_only, tos_only = (1 - both) * p["tis_share"], (1 - both) * (1 - p["tis_share"])
    # The two ways are independent, so each is measured among the events that fired the other.
    tos = pm.Deterministic("tos_efficiency", both / (both + tis_only), dims=bins)
    tis = pm.Deterministic("tis_efficiency", both / (both + tos_only), dims=bins)
    either = tos + tis - tos * tis
    return pm.Deterministic("efficiency", {"either": either, "tos": tos, "tis": tis}[of], dims=bins)
