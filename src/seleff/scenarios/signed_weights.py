"""Events of weight +1 and -1, as MC@NLO writes them: section 4.2 of the paper."""

from __future__ import annotations

from functools import cached_property

from numpy.typing import ArrayLike

from seleff._axes import Axis
from seleff._errors import InputError
from seleff._lazy import pt
from seleff._typing import Array, Tensor, Values
from seleff.distributions.base import Distribution
from seleff.distributions.priors import PriorLike
from seleff.inference.graph import Graph
from seleff.inference.inputs import Input, Observed
from seleff.scenarios._signed import SIGN_AXIS, SIGNS, Difference, signed_logits
from seleff.scenarios.counted import Axes, Counted


class SignedWeights(Counted):
    """The efficiency of a sample with positive and negative weights of one size.

    Each sign has its own efficiency, with passed ~ Binomial(total, e) for both. The overall
    efficiency (n+ e+ - n- e-) / (n+ - n-) is restricted to [0, 1]; ``exact().kept`` is the mass
    that survives. A bin with n+ <= n- has no efficiency, and gives NaN.

    Parameters
    ----------
    passed, total
        Counts of events, not sums of weights. The first axis is (positive, negative), and any
        others are bins.
    prior, axes
        As for `Binomial`; the prior is that of each sign's efficiency.

    Examples
    --------
    >>> print(f"{SignedWeights([3, 2], [40, 15]).exact().kept:.3f}")
    0.690
    """

    _first_axis = "sign"
    _tune, _target_accept = 400, 0.9

    def __init__(
        self,
        passed: ArrayLike,
        total: ArrayLike,
        prior: PriorLike = "jeffreys",
        *,
        axes: Axes = None,
    ) -> None:
        self._set_counts(passed, total, prior, axes)
        if len(self.total) != 2:
            raise InputError(
                "the first axis of passed and total must be (positive, negative), of length 2; "
                f"got shape {self.total.shape}"
            )
        self._difference.announce()

    def _build(self, graph: Graph) -> Tensor:
        # (e+, e-) ~ priors, restricted so that the overall efficiency lies in [0, 1]
        overall, logit = signed_logits(graph, self._difference)
        graph.keep("sign_efficiency", pt.sigmoid(logit), SIGNS)
        graph.observe("", logit)  # passed[sign] ~ Binomial(total[sign], e[sign])
        return overall

    @cached_property
    def _inputs(self) -> dict[str, Input]:
        counts = Observed(self.passed, self.total, "sign_efficiency", SIGNS)
        return {"": counts, **self._difference.inputs()}

    @cached_property
    def _exact(self) -> Distribution:
        return self._difference.exact()

    @cached_property
    def _approx(self) -> Distribution:
        return self._difference.approx()

    @cached_property
    def _difference(self) -> Difference:
        posterior = self._prior._updated(self.passed, self._failed)
        return Difference(self._prior._broadcast(self.total.shape), posterior, self.total)

    @property
    def undefined(self) -> Values:
        return self._difference.undefined[()]

    @property
    def _own_axes(self) -> tuple[Axis, ...]:
        return (SIGN_AXIS,)

    @property
    def _monitored(self) -> tuple[str, ...]:
        return ("sign_efficiency",)

    def _columns(self) -> dict[str, Array]:
        return {
            f"{name}_{sign}": counts[i]
            for i, sign in enumerate(("positive", "negative"))
            for name, counts in (("passed", self.passed), ("total", self.total))
        }
