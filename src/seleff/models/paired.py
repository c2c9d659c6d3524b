"""Two selections, a and b, on the same events."""

from __future__ import annotations

from collections.abc import Mapping

from seleff._lazy import pm
from seleff._typing import Array, Tensor
from seleff.models.priors import Names, Source


def paired(
    counts: Mapping[str, tuple[Array, Array]], priors: Mapping[str, Source], bins: Names = ()
) -> Tensor:
    """The multinomial of the four cells, as three binomials with independent probabilities.

    Of all events, the share ``differ`` passes one selection alone. Of those, ``a_alone`` pass a.
    Of the others, ``both_pass`` pass both.
    """
    p = {name: prior.variable(name, dims=bins) for name, prior in priors.items()}
    for name, (passed, total) in counts.items():
        total = pm.Data(f"{name}_total", total, dims=bins).astype("int64")
        pm.Binomial(f"{name}_passed", n=total, p=p[name], observed=passed, dims=bins)

    both = (1 - p["differ"]) * p["both_pass"]
    only_a, only_b = p["differ"] * p["a_alone"], p["differ"] * (1 - p["a_alone"])
    a = pm.Deterministic("a_efficiency", both + only_a, dims=bins)
    b = pm.Deterministic("b_efficiency", both + only_b, dims=bins)
    pm.Deterministic("difference", only_a - only_b, dims=bins)
    return pm.Deterministic("ratio", a / b, dims=bins)
