"""What the model of a smooth scale factor needs besides the counts."""

from __future__ import annotations

import numpy as np
from scipy import special

from seleff._typing import Array
from seleff.distributions.priors import JEFFREYS
from seleff.sampling.guide import Guide

#: A bin without any event is taken to be like the map's average, as if it had so many.
_EVENTS_OF_AN_EMPTY_BIN = 6


def known_numbers(data: tuple[Array, Array], mc: tuple[Array, Array]) -> dict[str, Array]:
    """Per bin: the prior of the common efficiency, data's share of the events, and the depth.

    The depth is how far the common log odds lie from the map's, beyond what chance explains.
    """
    passed, total = data[0] + mc[0], data[1] + mc[1]
    average, added = (
        (passed.sum() + 0.5) / (total.sum() + 1),
        _EVENTS_OF_AN_EMPTY_BIN * (total == 0),
    )
    a, b = passed + 0.5, total - passed + 0.5
    excess = (np.log(a / b) - special.logit(average)) ** 2 - 2 * (1 / a + 1 / b)
    return {
        "common_a": 0.5 + added * average,
        "common_b": 0.5 + added * (1 - average),
        "data_share": data[1] / np.where(total > 0, total, 1),
        "depth": np.sqrt(excess.clip(0)),
    }


def guide_of_common(data: tuple[Array, Array], mc: tuple[Array, Array]) -> Guide:
    """From both samples; but where they plainly differ, data are an outlier and mc decides."""
    one, other = (JEFFREYS.given_counts(k, n - k) for k, n in (data, mc))
    agree = (one.mean() - other.mean()) ** 2 < 16 * (one.var() + other.var())
    return Guide.of(other.given_counts(data[0] * agree, (data[1] - data[0]) * agree))
