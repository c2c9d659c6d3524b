"""What a scenario tells tables and plots of itself, beyond its posterior."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np

from seleff._typing import Array
from seleff.core.comparison import Moments
from seleff.core.notices import Notice
from seleff.core.weight_sums import Sums
from seleff.sampling.target import Draws

if TYPE_CHECKING:
    from seleff.core.fit import Fit
    from seleff.core.quotes import Quote
    from seleff.core.scenario import Scenario
    from seleff.core.steps import Steps


def _nowhere(level: float) -> None:
    return None


@dataclass(frozen=True, eq=False)
class Tally:
    """A scenario's counts in each bin, and what plain arithmetic makes of them.

    Attributes
    ----------
    columns
        What the summary shows before the results.
    pair, label
        The passing and all events, if the counts come to that, and a word to put before their
        headings, such as "net". Tables show them beside the result.
    shown
        What tables show in place of those, by heading. A pair is printed as ``passed/total``.
    ratio
        The quantity as arithmetic on the counts gives it. None if it takes a fit.
    fixed
        If the scenario is no more than `pair`: which of the two was fixed beforehand. It then has
        the intervals of `seleff.interval`.
    sums
        If the scenario is no more than its events: those, as sums of weights.
    dispersion
        Per bin, how many times the variance is that of independent events.
    reach
        For a level, the values that a central interval's lower and upper end must reach at least,
        shaped (2, *bins); NaN where there are none, and None if there are none at all.
    ratio_cautions
        The reasons to doubt `ratio`, which matter only where that is quoted.
    """

    columns: Mapping[str, Array] = field(default_factory=dict)
    pair: tuple[Array, Array] | None = None
    label: str = ""
    shown: Mapping[str, Array | tuple[Array, Array]] | None = None
    ratio: Array | None = None
    fixed: Literal["total", "passed"] | None = None
    sums: Sums | None = None
    dispersion: Array | None = None
    reach: Callable[[float], Array | None] = _nowhere
    ratio_cautions: tuple[Notice, ...] = ()

    @classmethod
    def of_pair(cls, passed: Array, total: Array, **others: Any) -> Self:
        """The tally whose columns and ratio are those of two counts, unless `others` give them."""
        with np.errstate(divide="ignore", invalid="ignore"):
            own: dict[str, Any] = {
                "columns": {"passed": passed, "total": total},
                "ratio": np.divide(passed, total),
            }
        tally = cls(pair=(passed, total), **own | others)
        spread = {} if tally.dispersion is None else {"dispersion": tally.dispersion}
        return replace(tally, columns={**tally.columns, **spread})

    @property
    def independent_sums(self) -> Sums | None:
        """`sums`, as those of independent events that vary as much."""
        return self.sums and self.sums.dispersed(self.dispersion)


@dataclass(frozen=True, eq=False)
class MassBins:
    """The spectra that a peak was fitted to."""

    edges: Array
    #: The weight of an effective event, shaped (outcome, mass, *bins). None for unweighted events.
    weights: Array | None
    #: False where the probes are only counted.
    is_fitted: bool
    #: The ends of the masses that each bin is measured in, shaped (2, *bins).
    windows: Array


@dataclass(frozen=True, eq=False)
class Extras:
    """What a scenario's result has to show, besides a value in each bin.

    Attributes
    ----------
    leading
        The variables of the model that are printed with the result.
    measured
        Gives, for one of the model's variables, a measurement to quote in place of its draws.
    each_bin_alone, fitted_as
        For a fitted curve or surface: gives its bins, each measured without the others; and the
        heading of the fitted values beside them.
    curve
        For a fitted curve: from a fit's draws and attributes, gives it at some x, shaped (draw, x).
    interpolated
        Per bin, whether it holds no events and has its value from the others.
    steps
        For a sequence of cuts: gives the table with a row for each.
    mass_bins
        For a fitted peak: the bins of its spectra.
    other_shapes
        For a fitted shape: gives the alternatives by name, each as the arguments to change.
    fit_type
        A subclass of `Fit`, if the scenario's fits can do more.
    cautions_of_draws
        Gives the cautions that only the draws can show.
    settings
        Where bins are not all treated alike: in words, how each differs.
    powers
        For a ratio of independent parts: by name, 1 for the numerator and -1 for the denominator.
    moments
        Where only the mean and the spread have a closed form: gives those, to check the draws by.
    maps
        For a result that is worked out from other measurements: a key for each of those.
    about_the_error
        What every output says of the interval, after naming it.
    """

    leading: tuple[str, ...] = ()
    measured: Callable[[str], Scenario | None] = lambda _: None
    each_bin_alone: Callable[[], Scenario] | None = None
    fitted_as: str = "fitted curve"
    curve: Callable[[Draws, Mapping[str, Any], Array], Array] | None = None
    interpolated: Array | bool = False
    steps: Callable[[Quote], Steps] | None = None
    mass_bins: MassBins | None = None
    other_shapes: Callable[[], Mapping[str, Mapping[str, Any]]] | None = None
    fit_type: type[Fit[Any]] | None = None
    cautions_of_draws: Callable[[Draws], list[Notice]] = lambda _: []
    settings: Array | None = None
    powers: Mapping[str, int] = field(default_factory=dict)
    moments: Callable[[], Moments | None] = lambda: None
    maps: frozenset[int] = frozenset()
    about_the_error: str = ""
