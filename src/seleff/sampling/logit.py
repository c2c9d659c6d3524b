"""Log probabilities on the scale of the log odds.

The probability itself rounds to 1 long before 10^9 of 10^9 events are exhausted, and the sampler
then diverges. Its log odds keep their digits at both ends.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from seleff._lazy import pm, pt
from seleff._typing import Tensor

_normalised = ContextVar("normalised", default=True)


@contextmanager
def without_constants() -> Iterator[None]:
    """Leave out terms that depend on the data alone.

    A model compiled for reuse cannot fold them, and would spend most of each gradient on
    log-gamma functions that NUTS has no use for.
    """
    token = _normalised.set(False)
    try:
        yield
    finally:
        _normalised.reset(token)


def constant(term: Tensor) -> Tensor:
    """Mark a term of a log density that does not depend on any parameter."""
    return term if _normalised.get() else 0.0


def log_probabilities(logit: Tensor) -> tuple[Tensor, Tensor]:
    """log p and log(1 - p), from a single softplus and without cancellation."""
    below = pt.switch(logit < 0, logit, 0.0)
    above = pt.switch(logit < 0, 0.0, logit)
    rest = pt.softplus(below - above)
    return below - rest, -above - rest


def log_kernel(logit: Tensor, passed: Tensor, failed: Tensor) -> Tensor:
    """log(p^passed (1 - p)^failed)."""
    log_p, log_q = log_probabilities(logit)
    return passed * log_p + failed * log_q


def binomial_logp(passed: Tensor, total: Tensor, logit: Tensor) -> Tensor:
    failed = total - passed
    ways = pt.gammaln(total + 1.0) - pt.gammaln(passed + 1.0) - pt.gammaln(failed + 1.0)
    possible = pt.switch((passed >= 0) & (failed >= 0), ways, -float("inf"))
    return log_kernel(logit, passed, failed) + constant(possible)


def negative_binomial_logp(total: Tensor, passed: Tensor, logit: Tensor) -> Tensor:
    last_one_passes = pt.log(pt.maximum(passed, 1.0) / pt.maximum(total, 1.0))
    return binomial_logp(passed, total, logit) + constant(last_one_passes)


def binomial_draw(total: Tensor, logit: Tensor, size: Tensor) -> Tensor:
    return pm.Binomial.dist(n=total.astype("int64"), logit_p=logit, size=size)


def effective_draw(total: Tensor, logit: Tensor, size: Tensor) -> Tensor:
    """An effective total is no whole number: draw with the nearest one, and scale."""
    events = pt.maximum(pt.round(total), 1.0)
    return binomial_draw(events, logit, size) / events * total


def negative_binomial_draw(passed: Tensor, logit: Tensor, size: Tensor) -> Tensor:
    p = pt.maximum(pt.sigmoid(logit), 1e-17 * (passed + 10))  # the total must fit an int64
    failed = pm.NegativeBinomial.dist(n=pt.maximum(passed, 1.0), p=p, size=size)
    return passed.astype("int64") + failed * (passed > 0)


#: For each kind of observation, its log probability and its random draws.
LIKELIHOODS = {
    "binomial": (binomial_logp, binomial_draw),
    "effective": (binomial_logp, effective_draw),
    "negative binomial": (negative_binomial_logp, negative_binomial_draw),
}
