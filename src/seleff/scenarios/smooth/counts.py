"""What each bin of a measurement says, as so many passing and failing events."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np

from seleff._errors import InputError, NoExactAnswerError, silenced
from seleff._typing import Array
from seleff.core.notices import Notice
from seleff.core.scenario import Scenario
from seleff.core.summary import bins_are_correlated, has_value
from seleff.distributions.beta import beta_matching
from seleff.scenarios.cautions import FEW_EVENTS
from seleff.scenarios.weights.weighted import Weighted

#: So large a share of the bins may have a plain ratio beyond 0 or 1, without a caution.
_MOST_BEYOND = 0.1


def as_counts(measured: Scenario, draws: Array | None) -> Scenario:
    """The scenario if it is no more than its events; else counts that have its posterior."""
    if measured.tally.sums is not None:
        return measured
    if measured.quantity != "efficiency" or bins_are_correlated(measured):
        raise InputError(
            f"the bins of this {type(measured).__name__} are no independent efficiencies; smooth "
            "counts, a ScaleFactor, or a tag-and-probe fit"
        )
    moments = None if draws is None else (draws.mean(axis=(0, 1)), draws.var(axis=(0, 1)))
    with suppress(NoExactAnswerError):
        moments = measured.exact().mean(), measured.exact().var()
    if moments is None:
        raise InputError(
            f"this {type(measured).__name__} has no exact answer; call sample(), and give the fit"
        )
    beta, prior = beta_matching(*moments), measured.arguments().get("prior")
    own = 1.0 if prior == "uniform" else 0.5  # the prior's events are taken back
    passed, failed = np.nan_to_num(np.array([beta.a, beta.b]) - own).clip(0) * has_value(measured)
    return as_weighted(passed, passed + failed, measured.axes)


def as_weighted(passed: Array, total: Array, axes: Any) -> Scenario:
    """Counts that need not be whole."""
    with silenced():
        return Weighted(passed, total, passed, total, axes=axes)


def effective_counts(measured: Scenario) -> tuple[Array, Array]:
    """The passing and all effective events, whose ratio is the plain one.

    A sparse bin cannot tell its own variance: one that happens to lack a heavy failing event would
    count the most. So those bins share one factor on the variance that their total suggests.
    """
    sums = measured.tally.independent_sums
    assert sums is not None
    (sumw,), (sumw2,) = sums.net().sumw, sums.net().sumw2
    used = sumw.sum(axis=0) > 0
    total = np.where(used, sumw.sum(axis=0), 1)
    p = np.clip(sumw[0] / total, 0, 1)
    if np.allclose(sumw, sumw2, rtol=1e-12, atol=0):
        return sumw[0], sumw.sum(axis=0)
    events = np.where(used, total**2 / np.where(used, sumw2.sum(axis=0), 1), 0)
    binomial, found = (
        p * (1 - p) * events,
        (sumw2[0] * (1 - p) ** 2 + sumw2[1] * p**2) * (events / total) ** 2,
    )
    is_plenty = np.all(sumw * np.abs(sumw) > FEW_EVENTS * sumw2, axis=0)
    shared = (found[~is_plenty].sum() + 1) / (binomial[~is_plenty].sum() + 1)
    events = events / np.where(is_plenty, found / np.where(is_plenty, binomial, 1), shared)
    return p * events, events


def beyond_the_limits(measured: Scenario) -> Notice:
    """Negative weights take so many bins beyond 0 or 1 that cutting them there biases the map."""
    ratio = np.asarray(measured.tally.ratio)[np.asarray(has_value(measured))]
    share = np.sum(np.abs(ratio - 0.5) > 0.5 + 1e-9) / max(ratio.size, 1)
    text = (
        f"negative weights take {share:.0%} of the bins beyond 0 or 1, which biases the map inwards"
    )
    return Notice(
        "caution", share > _MOST_BEYOND, text, "merge bins first", topic="beyond the limits"
    )
