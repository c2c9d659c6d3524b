"""Choosing the scenario that a set of weights calls for."""

from __future__ import annotations

from typing import Any

import numpy as np

from seleff.core.scenario import Scenario, noted
from seleff.core.weight_sums import Sums
from seleff.distributions.priors import PriorLike
from seleff.scenarios.binomial import Binomial
from seleff.scenarios.counted import Axes
from seleff.scenarios.weights.signed_weights import SignedWeights
from seleff.scenarios.weights.weighted import Weighted


def scenario_of(sums: Sums, prior: PriorLike, axes: Axes, infer_split: bool) -> Scenario:
    """`Binomial`, `SignedWeights` or `Weighted`, whose `origin` says why."""
    signed = len(sums.sumw) == 2 and bool(sums.sumw[1].any())
    signs = slice(None) if signed else 0
    how: dict[str, Any] = {"dispersion": sums.dispersion, "axes": axes}
    grouped = "; entries of one event vary together" * (how["dispersion"] is not None)
    if sums.weight is not None:
        counts = np.rint(sums.sumw / sums.weight)
        given = counts[signs, 0], counts.sum(axis=1)[signs], prior
        scenario: Scenario = (
            SignedWeights(*given, infer_split=infer_split, **how)
            if signed
            else Binomial(*given, **how)
        )
        why = f"every weight is {'+-' * signed}{sums.weight:.8g}"
        why = "the events are unweighted" if sums.weight == 1 and not signed else why
        return noted(
            scenario,
            common_weight=sums.weight,
            origin=f"chose {type(scenario).__name__}: {why}{grouped}",
            pairs=sums.pairs,
        )

    passed, passed2 = sums.sumw[signs, 0], sums.sumw2[signs, 0]
    total, total2 = sums.sumw.sum(axis=1)[signs], sums.sumw2.sum(axis=1)[signs]
    scenario = Weighted(
        passed, total, passed2, total2, prior, signed=signed, infer_split=infer_split, **how
    )
    why = "the weights differ in size"
    if signed:
        why += " and sign, so each sign is summed apart"
    elif len(sums.sumw) == 1:
        why += "; net sums hide their signs, so a positive sum is taken as all positive"
    return noted(scenario, origin=f"chose Weighted: {why}{grouped}", pairs=sums.pairs)
