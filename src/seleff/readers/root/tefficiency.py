"""ROOT's TEfficiency."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from seleff._errors import doubt
from seleff._validate import describe, is_whole
from seleff.distributions.beta import Beta
from seleff.readers.file_counts import Part
from seleff.readers.histograms.hists import of_pair
from seleff.readers.options import Options

# Three of its status bits
_IS_BAYESIAN, _USES_BIN_PRIORS, _USES_WEIGHTS = 1 << 14, 1 << 17, 1 << 18


def of_efficiency(efficiency: Any, options: Options) -> Part:
    options.allow("a TEfficiency", "flow", "prior")
    pair = [efficiency.member(name) for name in ("fPassedHistogram", "fTotalHistogram")]
    part = of_pair(*pair, flow=options.flow, unweighted=_holds_counts(efficiency, pair))  # type: ignore[misc]
    stored = _stored_prior(efficiency, options.flow) if options.prior is None else None
    return replace(part, prior=stored, remark="; the prior is the file's") if stored else part


def _holds_counts(efficiency: Any, pair: list[Any]) -> bool:
    """Without weights ROOT ignores the variances, which setting a bin's events leaves stale."""
    sumw, sumw2 = (
        np.array([getattr(h, n)(flow=True) for h in pair], float) for n in ("values", "variances")
    )
    if int(efficiency.member("@fBits")) & _USES_WEIGHTS or not (is_whole(sumw) & (sumw >= 0)).all():
        return False
    if np.any(sumw2 > sumw * (1 + 1e-6)):
        doubt(
            "the TEfficiency says that it is unweighted, but its variances exceed its contents. As "
            "in ROOT, they are taken as counts; if they are sums of weights, give its two "
            "histograms to seleff.from_hists"
        )
    return True


def _stored_prior(efficiency: Any, flow: bool) -> Beta | None:
    """Every TEfficiency holds Beta(1, 1) until told otherwise; that default is nobody's choice."""
    bits = int(efficiency.member("@fBits"))
    a, b = (efficiency.member(name) for name in ("fBeta_alpha", "fBeta_beta"))
    if not bits & _USES_BIN_PRIORS:
        return Beta(a, b) if bits & _IS_BAYESIAN or (a, b) != (1, 1) else None
    shape = efficiency.member("fTotalHistogram").values(flow=True).shape
    pairs = np.full((np.prod(shape), 2), [a, b], dtype=float)
    own = [tuple(pair) for pair in efficiency.member("fBeta_bin_params")][: len(pairs)]
    pairs[: len(own)] = np.reshape(own, (-1, 2))
    inner = (slice(None) if flow else slice(1, -1),) * len(shape)
    # ROOT numbers its cells with x running fastest.
    first, second = (values.reshape(shape[::-1]).T[inner] for values in pairs.T)
    bad = ~((first > 0) & (second > 0))
    if bad.any():
        text = "is no valid prior, so the object's global one takes its place"
        doubt(describe(bad, lambda i: f"the stored Beta({first[i]:g}, {second[i]:g}) {text}"))
    return Beta(np.where(bad, a, first), np.where(bad, b, second))
