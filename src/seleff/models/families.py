"""The few distributions that PyMC lacks. Each is called as PyMC's own are, and has a `dist`."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import Any

from seleff._lazy import pm, pt
from seleff._typing import Tensor


class Family:
    """A `pm.CustomDist` with a name of its own."""

    def __init__(self, title: str, logp: Callable[..., Tensor], **options: Any) -> None:
        self._options = {"class_name": title, "logp": logp, **options}

    def __call__(self, name: str, *parameters: Tensor, **options: Any) -> Tensor:
        if "random" in self._options:  # PyMC 6 draws through Numba, which warns of calling Python
            title = self._options["class_name"]
            warnings.filterwarnings("ignore", f"Numba will use object mode to run {title}")
        return pm.CustomDist(name, *parameters, **self._options, **options)

    def dist(self, *parameters: Tensor) -> Tensor:
        return pm.CustomDist.dist(*parameters, **self._options)


def logit(p: Tensor) -> Tensor:
    return pt.log(p) - pt.log1p(-p)


def _log_kernel(p: Tensor, passed: Tensor, failed: Tensor) -> Tensor:
    """log(p^passed (1 - p)^failed), with 0^0 = 1."""
    passing = pt.switch(pt.eq(passed, 0), 0.0, passed * pt.log(p))
    return passing + pt.switch(pt.eq(failed, 0), 0.0, failed * pt.log1p(-p))


def _binomial_logp(passed: Tensor, total: Tensor, p: Tensor) -> Tensor:
    failed = total - passed
    ways = pt.gammaln(total + 1.0) - pt.gammaln(passed + 1.0) - pt.gammaln(failed + 1.0)
    possible = pt.switch((passed >= 0) & (failed >= 0), ways, -float("inf"))
    return _log_kernel(p, passed, failed) + possible


def _draw_effective(total: Tensor, p: Tensor, size: Tensor) -> Tensor:
    events = pt.maximum(pt.round(total), 1.0)
    return (pm.Binomial.dist(n=events.astype("int64"), p=p, size=size) / events * total).astype(
        total.dtype
    )


#: EffectiveBinomial(total, p) is the binomial for counts that are not whole. A draw takes the
#: nearest whole total, and is scaled back.
EffectiveBinomial = Family("EffectiveBinomial", _binomial_logp, dist=_draw_effective)


def beta_binomial_kernel(passed: Tensor, failed: Tensor, a: Tensor, b: Tensor) -> Tensor:
    """log B(a + passed, b + failed) - log B(a, b), which keeps its digits for huge a and b."""
    return _log_rising(a, passed) + _log_rising(b, failed) - _log_rising(a + b, passed + failed)


def _log_rising(x: Tensor, n: Tensor) -> Tensor:
    """n + log(Gamma(x + n) / Gamma(x)), to 10^-5 or better: Stirling's series, taken at x + 2."""

    def series(inverse: Tensor) -> Tensor:
        return inverse * (1 / 12 - inverse**2 * (1 / 360 - inverse**2 / 1260))

    start, end = 1 / (x + 2), 1 / (x + 2 + n)
    first_two = pt.log(x * (x + 1) / ((x + n) * (x + n + 1)))
    main = (x + 1.5 + n) * pt.log1p(n * start) - n * pt.log(start)
    return main + first_two + series(end) - series(start)


def _trials_logp(total: Tensor, passed: Tensor, p: Tensor) -> Tensor:
    last_one_passes = pt.log(pt.maximum(passed, 1.0) / pt.maximum(total, 1.0))
    return _binomial_logp(passed, total, p) + last_one_passes


def _draw_trials(passed: Tensor, p: Tensor, size: Tensor) -> Tensor:
    p = pt.maximum(p, 1e-17 * (passed + 10))  # the total must fit an int64
    failed = pm.NegativeBinomial.dist(n=pt.maximum(passed, 1.0), p=p, size=size)
    return passed.astype("int64") + failed * (passed > 0)


#: Trials(passed, p) is the number of events that it takes until so many have passed. PyMC's
#: negative binomial counts the failures instead, and turns into a Poisson for large counts.
Trials = Family("Trials", _trials_logp, dist=_draw_trials)


def _improper_logp(value: Tensor, a: Tensor, b: Tensor) -> Tensor:
    return _log_kernel(value, a - 1, b - 1) - pt.switch(a > 0, pt.special.betaln(a, b), 0.0)


def _draw_improper(a: Tensor, b: Tensor, size: Tensor) -> Tensor:
    return pm.Beta.dist(pt.switch(a > 0, a, 0.5), b, size=size)


#: ImproperBeta(a, b) lets a be zero. That has no draws, so for them a = 1/2 stands in.
ImproperBeta = Family("ImproperBeta", _improper_logp, dist=_draw_improper)


def _scaled_logp(value: Tensor, a: Tensor, b: Tensor, log_scale: Tensor) -> Tensor:
    unscaled = pt.sigmoid(logit(value) - log_scale)
    of_log_odds = a * pt.log(unscaled) + b * pt.log1p(-unscaled) - pt.special.betaln(a, b)
    return of_log_odds - pt.log(value) - pt.log1p(-value)


def _draw_scaled(a: Tensor, b: Tensor, log_scale: Tensor, size: Tensor) -> Tensor:
    return pt.sigmoid(logit(pm.Beta.dist(a, b, size=size)) + log_scale)


#: ScaledBeta(a, b, log_scale) is a Beta(a, b) variable whose odds are multiplied by the scale.
ScaledBeta = Family("ScaledBeta", _scaled_logp, dist=_draw_scaled)


def _poisson_logp(count: Tensor, mean: Tensor) -> Tensor:
    return pt.switch(pt.eq(count, 0), 0.0, count * pt.log(mean)) - mean - pt.gammaln(count + 1)


def _draw_poisson(mean: Tensor, size: Tensor) -> Tensor:
    return pm.Poisson.dist(mean, size=size).astype(mean.dtype)


#: EffectivePoisson(mean) is the Poisson distribution for counts that are not whole.
EffectivePoisson = Family("EffectivePoisson", _poisson_logp, dist=_draw_poisson)
