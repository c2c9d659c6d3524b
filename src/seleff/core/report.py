"""The outcome of `Fit.check`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from seleff._typing import Values
from seleff.core.notices import Notice


@dataclass(frozen=True, eq=False, repr=False)
class Report:
    """Whether a fit can be trusted, and whether the moment-matched Beta would have done.

    Attributes
    ----------
    problems
        Each failed check in words, with the bin and the remedy.
    converged
        Whether R-hat, the effective sample sizes, divergences and BFMI are within their limits.
    agreement
        ``"agrees"`` or ``"disagrees"`` with the exact posterior, or else ``"not tested"``: there
        is none, or the draws came from it.
    pull, pull_limit
        Per bin, the largest difference of mean, spread or a quantile from its exact value, in
        Monte Carlo errors; and the most that is accepted for this many bins.
    r_hat, ess_bulk, ess_tail
        Per bin, ArviZ's diagnostics of the quantity of interest.
    divergences, bfmi
        Divergent draws, and the worst chain's BFMI.
    approximation, distance
        Per bin, ``"good"``, ``"poor"`` or ``"undefined"``, and the largest difference between the
        approximate and the exact CDF. The verdict never fails a fit. Without an exact posterior
        to judge it by, it is ``"not tested"``.
    kept
        Per bin, the posterior mass that survived truncation.
    variance_shares
        Each input's share of the variance, per bin, for a mixture or a trigger.
    p_value
        The posterior predictive p-value of the counts, for models that can misfit; else NaN.
    notes
        What else the reader should know.
    cautions
        The reasons to doubt the answer although it was computed correctly, each in a sentence
        with its remedy. They leave `ok` as it is.
    notices
        The notes, cautions and problems as data, each with its kind and its bins.
    """

    problems: tuple[str, ...]
    converged: bool
    agreement: Literal["agrees", "disagrees", "not tested"]
    pull: Values
    pull_limit: float
    r_hat: Values
    ess_bulk: Values
    ess_tail: Values
    divergences: int
    bfmi: float
    approximation: Values
    distance: Values
    kept: Values
    variance_shares: Mapping[str, Values]
    p_value: float
    notes: tuple[str, ...]
    cautions: tuple[str, ...] = ()
    notices: tuple[Notice, ...] = ()

    @property
    def ok(self) -> bool:
        """Whether the sampler converged and passed every comparison that could be made."""
        return not self.problems

    @property
    def removed(self) -> Values:
        """Per bin, the posterior mass that truncation removed."""
        return 1 - self.kept

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        from seleff.display import text

        return text.of_report(self)

    def _repr_html_(self) -> str:
        from seleff.display import html

        return html.of_report(self)
