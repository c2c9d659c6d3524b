"""Events of several classes that cannot be told apart: eq. 4.1 of the paper."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from seleff import models
from seleff._errors import InputError
from seleff._typing import Array, Tensor
from seleff._validate import as_positive
from seleff._wording import library
from seleff.core.model_inputs import ModelInputs
from seleff.core.notices import Notice
from seleff.core.scenario import Scenario
from seleff.core.spec import Hints, Input, Known, ModelSpec, Observed, Unknown
from seleff.core.tally import Extras
from seleff.distributions.base import Distribution
from seleff.distributions.priors import PriorLike, as_prior
from seleff.distributions.sums import weighted_mean_of
from seleff.models.joint import Independent
from seleff.sampling.coordinates import Coordinates
from seleff.sampling.guide import Guide
from seleff.scenarios.cautions import is_vague, prior_conflict
from seleff.scenarios.counted import Axes, Counted
from seleff.scenarios.unknown_classes.ridge import ClassPriors, Ridge

MAX_CLASSES = 12


class UnknownClasses(Counted):
    """Only the totals and the class fractions are known, not which event is of which class.

    Summing the paper's multinomial-binomial over all it leaves unseen gives passed ~
    Binomial(total, sum(fractions * e)). So the overall efficiency is measured, and the classes'
    own efficiencies e are not, unless priors pin all but one. A fit holds them as
    ``class_efficiency``, and its report says which are measured.

    Parameters
    ----------
    passed, total, axes
        As for `Binomial`.
    fractions
        Each class's share of the events before the selection; they sum to 1.
    prior
        The prior of the overall efficiency. The classes are then spread widely around it.
    class_priors
        In place of `prior`, an independent prior for each class; None stands for a uniform one.

    Examples
    --------
    >>> UnknownClasses(60, 100, fractions=[0.7, 0.3]).exact()
    Beta(60.5, 40.5)
    """

    fractions: Array
    class_priors: tuple[Distribution, ...] | None

    def __init__(
        self,
        passed: ArrayLike,
        total: ArrayLike,
        fractions: ArrayLike,
        prior: PriorLike = "jeffreys",
        *,
        class_priors: Sequence[PriorLike | None] | None = None,
        axes: Axes = None,
    ) -> None:
        self._set_counts(passed, total, prior, axes)
        shares = as_positive("fractions", fractions, "class")
        if shares.ndim != 1 or not 2 <= len(shares) <= MAX_CLASSES:
            raise InputError(
                f"fractions must list 2 to {MAX_CLASSES} classes, got shape {shares.shape}; for "
                f"one class use {library('Binomial')}"
            )
        if abs(shares.sum() - 1) > 1e-3:
            raise InputError(f"fractions sum to {shares.sum():g}, not 1; divide them by their sum")
        self.fractions = shares
        self.class_priors = None
        if class_priors is not None:
            if self.prior not in ("jeffreys", "reference"):
                raise InputError("class_priors imply the overall prior; leave prior out")
            if not isinstance(class_priors, list | tuple) or len(class_priors) != len(shares):
                raise InputError(f"class_priors must list one prior per class ({len(shares)})")
            priors = tuple(as_prior("uniform" if p is None else p) for p in class_priors)
            if any(p.shape for p in priors):
                raise InputError("each of class_priors must be one prior, alike in all bins")
            self.class_priors = priors

    @cached_property
    def spec(self) -> ModelSpec:
        count, classes = len(self.fractions), self._classes
        ridge = Hints(tune=600, target_accept=0.97, thinning=3, coordinates=self._along_the_ridge)
        return ModelSpec(
            self._write,
            self._inputs,
            coords={"class": np.arange(count), "contrast": np.arange(count - 1)},
            monitored=("class_efficiency",),
            independent_bins=True,
            structure=(count, classes and tuple(classes.free)),
            hints=ridge if classes else Hints(),
        )

    def _write(self, given: ModelInputs) -> Tensor:
        data, classes = (*given.counts(), given["fractions"]), given.dim("class")
        if self._classes is None:
            prior, contrasts = given["efficiency"], given.dim("contrast")
            return models.unknown_classes(*data, prior, classes, contrasts, given.bins)
        each = [given[f"class_{i}"] for i in range(len(self.fractions))]
        prior = given.get("class_efficiency") or Independent(each)
        return models.classes_with_priors(*data, prior, classes, given.bins)

    def _along_the_ridge(self, given: ModelInputs) -> Mapping[str, Coordinates]:
        assert self._classes is not None
        return {"class_efficiency": Ridge(given, self._classes.free, self._classes.pinned)}

    def _inputs(self) -> dict[str, Input]:
        inputs: dict[str, Input] = {
            "": Observed(self.passed, self.total, "efficiency"),
            "fractions": Known(self._shares, ("class",)),
        }
        if self._classes:
            return inputs | self._classes.inputs(self.passed, self._failed)
        return inputs | {"efficiency": Unknown(self._prior, Guide.of(self.exact()))}

    def exact(self) -> Distribution:
        return self._overall_prior.given_counts(self.passed, self._failed)

    @cached_property
    def _overall_prior(self) -> Distribution:
        if self.class_priors:
            return weighted_mean_of(self.class_priors, self._shares)
        return self._prior

    def own_cautions(self) -> list[Notice]:
        if self.class_priors and all(map(is_vague, self.class_priors)):
            return []
        name = "what the class priors imply together" if self.class_priors else "the prior"
        return [prior_conflict(self._overall_prior, self.passed, self._failed, name=name)]

    @property
    def _shares(self) -> Array:
        return np.asarray(self.fractions / self.fractions.sum())

    @cached_property
    def _classes(self) -> ClassPriors | None:
        return ClassPriors(self.class_priors, self._shares) if self.class_priors else None

    @cached_property
    def extras(self) -> Extras:
        return Extras(leading=() if self.axes else self.spec.monitored)

    def with_prior(self, prior: Any) -> Scenario:
        """With class priors, the new prior goes to the classes that are not pinned."""
        if not self._classes:
            return super().with_prior(prior)
        priors, free = self._classes.priors, self._classes.free
        return self.replace(class_priors=[prior if i in free else p for i, p in enumerate(priors)])

    def own_notes(self) -> list[Notice]:
        if self._classes and len(self._classes.free) == 1:
            text = (
                f"the efficiency of class {self._classes.free[0]} is measured, as far as the "
                "priors that pin the other classes hold"
            )
            return [Notice("note", True, text)]
        text = "the classes' own efficiencies are not measured, only their weighted mean"
        return [Notice("note", True, text, "to measure one, pin all the others with class_priors")]
