"""`interval`, `estimate` and `expected_loss`: each method by name, for arrays of counts."""

from __future__ import annotations

from collections.abc import Callable
from typing import Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from seleff._errors import InputError, choose
from seleff._threads import in_blocks
from seleff._typing import Array, Values
from seleff._validate import ONE_SIGMA, as_counts, as_level, as_probability, common_shape, refuse
from seleff.distributions.base import Distribution
from seleff.distributions.beta import Beta, any_beta
from seleff.distributions.priors import JEFFREYS, PriorLike, as_prior
from seleff.intervals import gaussian, losses, tails
from seleff.intervals.feldman_cousins import feldman_cousins
from seleff.intervals.log_odds import quantile
from seleff.intervals.shortest import shortest

Method: TypeAlias = Literal[
    "central",
    "shortest",
    "intrinsic",
    "intrinsic-approx",
    "l1",
    "arcsine",
    "wald",
    "wilson",
    "agresti-coull",
    "clopper-pearson",
    "mid-p",
    "feldman-cousins",
]
Side: TypeAlias = Literal["both", "lower", "upper"]
Fixed: TypeAlias = Literal["total", "passed"]
Estimator: TypeAlias = Literal[
    "intrinsic", "intrinsic-approx", "mle", "ratio", "mean", "median", "mode"
]
LossName: TypeAlias = Literal["intrinsic", "intrinsic-approx", "l1"]

METHODS: tuple[str, ...] = get_args(Method)

_GAUSSIAN = {
    "wald": gaussian.wald,
    "wilson": gaussian.wilson,
    "agresti-coull": gaussian.agresti_coull,
    "arcsine": gaussian.arcsine,
}
_TAILS = {"clopper-pearson": tails.clopper_pearson, "mid-p": tails.mid_p}
_ONE_SIDED = ("central", *_GAUSSIAN, *_TAILS)
#: Bins worked on at once, where each needs hundreds of nodes.
_BLOCK = {"intrinsic": 1024, "l1": 128}
#: The L1 loss needs some 30,000 binomial tails per bin, and each slows as the total grows.
MAX_L1_TOTAL = 10**6


def interval(
    passed: ArrayLike,
    total: ArrayLike,
    method: Method = "central",
    level: float = ONE_SIGMA,
    prior: PriorLike = "jeffreys",
    *,
    side: Side = "both",
    fixed: Fixed = "total",
) -> tuple[Values, Values]:
    """The interval ``(low, high)`` for the efficiency of each bin.

    Parameters
    ----------
    passed, total
        Counts: numbers, or arrays with one for each bin.
    method
        Credible: ``"central"``, ``"shortest"``, and those of lowest posterior loss,
        ``"intrinsic"``, ``"intrinsic-approx"`` and ``"l1"``. Approximate: ``"arcsine"``.
        Frequentist, as ROOT's: ``"wald"``, ``"wilson"``, ``"agresti-coull"``,
        ``"clopper-pearson"``, ``"mid-p"`` and ``"feldman-cousins"``; these give [0, 1] for an
        empty bin.
    level
        The probability content or confidence level.
    prior
        Any prior for ``"central"`` and ``"shortest"``; a Beta for ``"intrinsic"`` and ``"l1"``.
    side
        ``"upper"`` gives ``(0, upper limit)`` and ``"lower"`` gives ``(lower limit, 1)``.
    fixed
        The count that was chosen beforehand. ``"passed"`` is the `NegativeBinomial`, with its own
        reference prior and loss; it has ``"central"``, ``"shortest"`` and ``"intrinsic"``.

    Returns
    -------
    low, high
        The ends, each in the shape of the counts.

    Examples
    --------
    >>> low, high = interval(10, 10, "clopper-pearson", level=0.95)
    >>> print(f"{low:.5f} {high:.5f}")
    0.69150 1.00000
    """
    name, level = choose("method", method, METHODS), as_level(level)
    if choose("side", side, get_args(Side)) != "both" and name not in _ONE_SIDED:
        raise InputError(
            f"{name} chooses its own tails and has no one-sided limit; use one of "
            f"{', '.join(_ONE_SIDED)}"
        )
    k, n = as_counts(passed, total)
    posterior = _posterior(k, n, prior, name, fixed)
    tail = (1 - level) / (2 if side == "both" else 1)
    if isinstance(posterior, Beta):

        def ends(k: Array, n: Array, a: Array, b: Array) -> tuple[Array, Array]:
            if name == "intrinsic" and fixed == "passed":
                loss = losses.waiting(losses.Posterior(a, b))
                return tuple(special.expit(losses.lowest_loss_interval(loss, a, b, level)))
            return _ends(name, k, n, a, b, level, tail)

        low, high = in_blocks(ends, k, n, posterior.a, posterior.b, size=_BLOCK.get(name, 16_384))
    elif name == "central":
        low, high = posterior.ppf(tail), posterior.isf(tail)
    else:
        low, high = posterior.interval(level, "shortest")
    return np.where(side == "upper", 0.0, low)[()], np.where(side == "lower", 1.0, high)[()]


def _ends(
    name: str, k: Array, n: Array, a: Array, b: Array, level: float, tail: float
) -> tuple[Array, Array]:
    if not len(k):
        return k, k
    if name in _GAUSSIAN:
        z = special.ndtri(tail)
        low, high = (np.clip(_GAUSSIAN[name](k, n, sigmas), 0, 1) for sigmas in (z, -z))
        return np.nan_to_num(low, nan=0), np.nan_to_num(high, nan=1)
    if name in _TAILS:
        low, high = _TAILS[name](k, n, tail), -_TAILS[name](n - k, n, tail)
    elif name == "feldman-cousins":
        low, high = -feldman_cousins(n - k, n, level), feldman_cousins(k, n, level)
    elif name == "central":
        low, high = quantile(a, b, tail), -quantile(b, a, tail)
    elif name == "shortest":
        low, high = shortest(a, b, level)
    else:
        # Solved with the smaller count passing, so that swapping them mirrors it to the last bit.
        swap = a > b
        k, a, b = np.where(swap, n - k, k), np.minimum(a, b), np.maximum(a, b)
        low, high = losses.lowest_loss_interval(_loss(name, k, n, a, b), a, b, level)
        low, high = np.where(swap, -high, low), np.where(swap, -low, high)
    return special.expit(low), special.expit(high)


def estimate(
    passed: ArrayLike,
    total: ArrayLike,
    method: Estimator = "intrinsic",
    prior: PriorLike = "jeffreys",
    *,
    fixed: Fixed = "total",
) -> Values:
    """One value for the efficiency of each bin.

    Parameters
    ----------
    passed, total, prior, fixed
        As for `interval`.
    method
        ``"intrinsic"``: least intrinsic loss, the paper's choice. ``"intrinsic-approx"``:
        (passed + 1/3) / (total + 2/3). ``"mle"`` or ``"ratio"``: passed / total, NaN if empty.
        ``"mean"``, ``"median"``, ``"mode"``: of the posterior; the mode is NaN if it has no peak.

    Returns
    -------
    numpy.ndarray
        The estimates, in the shape of the counts.

    Examples
    --------
    >>> print(f"{estimate(1, 10):.4f}")
    0.1238
    """
    name = choose("method", method, get_args(Estimator)).replace("ratio", "mle")
    k, n = as_counts(passed, total)
    posterior = _posterior(k, n, prior, name, fixed)
    if name == "mle":
        return np.where(n > 0, k / np.maximum(n, 1), np.nan)[()]
    if name == "intrinsic-approx":
        return ((k + 1 / 3) / (n + 2 / 3))[()]
    if name != "intrinsic":
        return getattr(posterior, name)()
    assert isinstance(posterior, Beta)

    def best(a: Array, b: Array) -> list[Array]:
        return [losses.intrinsic_estimate(a, b, fixed == "passed") if len(a) else a]

    return special.expit(in_blocks(best, posterior.a, posterior.b, size=_BLOCK[name])[0])


def expected_loss(
    efficiency: ArrayLike,
    passed: ArrayLike,
    total: ArrayLike,
    method: LossName = "intrinsic",
    prior: PriorLike = "jeffreys",
) -> Values:
    """The posterior expected loss of reporting `efficiency`.

    Parameters
    ----------
    efficiency
        Values in [0, 1]; they broadcast against the counts.
    passed, total, prior
        As for `interval`.
    method
        ``"intrinsic"`` (eq. 3.13), ``"intrinsic-approx"`` (eq. 3.15) or ``"l1"`` (eq. 3.6).

    Returns
    -------
    numpy.ndarray
        In the shape that the efficiency and the counts broadcast to.

    Examples
    --------
    >>> print(f"{expected_loss(0.5, 5, 10):.3f}")
    0.434
    """
    name = choose("method", method, get_args(LossName))
    x, (k, n) = as_probability("efficiency", efficiency), as_counts(passed, total)
    posterior = _posterior(k, n, prior, name)
    assert isinstance(posterior, Beta)
    common_shape(efficiency=x.shape, counts=posterior.shape)
    scaled: dict[str, Callable[[Array, Array], Array]] = {
        "intrinsic": lambda loss, n: n * loss,
        "intrinsic-approx": lambda distance, n: 0.5 + 2 * n * distance**2,
        "l1": lambda loss, n: np.where(n > 0, loss, 0),
    }

    def loss(x: Array, k: Array, n: Array, a: Array, b: Array) -> list[Array]:
        if not len(x):
            return [x]
        return [scaled[name](_loss(name, k, n, a, b)(special.logit(x), np.arange(len(x))), n)]

    size = _BLOCK.get(name, 16_384)
    return in_blocks(loss, x, k, n, posterior.a, posterior.b, size=size)[0][()]


def _loss(name: str, k: Array, n: Array, a: Array, b: Array) -> losses.Loss:
    if name == "intrinsic":
        return losses.intrinsic(losses.Posterior(a, b))
    if name == "l1":
        # It has a kink at each outcome, hence more pieces. An empty bin is treated as one trial.
        return losses.l1(losses.Posterior(a, b, pieces=6), np.maximum(n, 1))
    return losses.arcsine_distance(k, n)


def _posterior(
    k: Array, n: Array, prior: PriorLike, name: str, fixed: str = "total"
) -> Distribution:
    """The posterior, after refusing a prior or a total that the method cannot use."""
    resolved = as_prior(prior)
    any_prior = name in ("central", "shortest", "mean", "median", "mode")
    if choose("fixed count", fixed, get_args(Fixed)) == "passed":
        if not any_prior and name not in ("intrinsic", "mle"):
            raise InputError(f"{name} is for a fixed total; use central, shortest or intrinsic")
        refuse((k == 0) & (n > 0), lambda _: "passed is 0, but counting stops at a passing event")
        if name != "mle":  # the reference prior is improper, so an empty bin takes the binomial's
            resolved = as_prior(prior, any_beta(0.5 * (n == 0), 0.5))
    # Eqs. 3.14 and 3.15 are derived from the reference posterior.
    if not any_prior and name not in ("intrinsic", "l1") and resolved != JEFFREYS:
        raise InputError(f"{name} takes no prior; leave it out, or choose a method that does")
    if not any_prior and not isinstance(resolved, Beta):
        raise InputError(f"{name} needs a Beta prior; 'central' and 'shortest' take any")
    refuse(
        (name == "l1") & (n > MAX_L1_TOTAL),
        lambda i: (
            f"total ({n[i]:.0f}) is above {MAX_L1_TOTAL:,}, the limit of the l1 method; use "
            "'intrinsic', which has none"
        ),
    )
    common_shape(prior=resolved.shape, counts=k.shape)
    return resolved.given_counts(k, n - k)
