"""Several runs under the same conditions: section 3.1 of the paper."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from seleff._axes import Axis
from seleff._errors import warn
from seleff._lazy import pt
from seleff._typing import Shape, Tensor, Values
from seleff._validate import describe
from seleff.distributions.base import Distribution
from seleff.distributions.priors import PriorLike
from seleff.inference.graph import Graph
from seleff.inference.inputs import Guide, Input, Observed, Unknown
from seleff.scenarios._homogeneity import homogeneity
from seleff.scenarios.counted import Axes, Counted

#: Compatible runs draw a warning at most this often, however many bins there are.
_FALSE_WARNINGS = 0.01


class Runs(Counted):
    """Runs that share one efficiency. Warns if their counts speak against that.

    efficiency ~ prior and passed[i] ~ Binomial(total[i], efficiency) for each run i. The result
    equals that of updating run by run, and that of one long run.

    Parameters
    ----------
    passed, total
        Counts; the first axis is the run, and any others are bins.
    prior, axes
        As for `Binomial`.

    Examples
    --------
    >>> Runs([8, 45], [10, 60]).exact()
    Beta(53.5, 17.5)
    """

    _first_axis = "run"

    def __init__(
        self,
        passed: ArrayLike,
        total: ArrayLike,
        prior: PriorLike = "jeffreys",
        *,
        axes: Axes = None,
    ) -> None:
        self._set_counts(passed, total, prior, axes)
        for note in self._notes():
            warn(note)

    def _build(self, graph: Graph) -> Tensor:
        logit = graph.logit("efficiency")  # efficiency ~ prior
        graph.observe("", logit[None])  # passed[run] ~ Binomial(total[run], efficiency)
        return pt.sigmoid(logit)

    @cached_property
    def _inputs(self) -> dict[str, Input]:
        guide = Guide.of_counts(self._prior, self.passed.sum(axis=0), self._failed.sum(axis=0))
        return {
            "efficiency": Unknown(self._prior, guide),
            "": Observed(self.passed, self.total, "efficiency", ("run", ...)),
        }

    @cached_property
    def _exact(self) -> Distribution:
        return self._prior._updated(self.passed.sum(axis=0), self._failed.sum(axis=0))

    @cached_property
    def compatibility(self) -> Values:
        """Per bin, the p-value of the hypothesis that all runs share one efficiency."""
        return homogeneity(self.passed, self.total)[()]

    @property
    def _own_axes(self) -> tuple[Axis, ...]:
        return (Axis("run", labels=range(len(self.total))),)

    @property
    def _prior_shape(self) -> Shape:
        return self.shape

    def _notes(self) -> list[str]:
        p = np.asarray(self.compatibility)
        suspect = p < _FALSE_WARNINGS / p.size
        if not suspect.any():
            return []
        return [
            describe(
                suspect,
                lambda i: (
                    f"the runs are not compatible with one efficiency (p = {p[i]:.2g}), so the "
                    "combined interval is too narrow; use pooling='partial'"
                ),
            )
        ]
