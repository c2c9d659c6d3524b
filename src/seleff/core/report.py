"""The outcome of `Fit.check`."""

from __future__ import annotations

import html
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from seleff._typing import Values
from seleff.core.notices import Notice, counted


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
        Whatever makes the answer doubtful although it was computed correctly, each in a sentence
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
        lines = [f"  {label:<15}{text}" for label, text in self._lines()]
        return "\n".join([self._headline(), *lines])

    def _repr_html_(self) -> str:
        rows = "".join(
            f"<tr><th style='text-align:left'>{label}</th>"
            f"<td style='text-align:left'>{html.escape(text)}</td></tr>"
            for label, text in self._lines()
        )
        return f"<p><strong>{self._headline()}</strong></p><table>{rows}</table>"

    def _headline(self) -> str:
        return f"{self._verdict()}{counted(len(self.cautions))}"

    def _sentence(self) -> str:
        """The comparison of the three answers, in a line."""
        verdicts = np.ravel(self.approximation)
        unfit, tested = (
            int(np.isin(verdicts, ("poor", "undefined")).sum()),
            "not tested" not in verdicts,
        )
        where = f" in {unfit} of {verdicts.size} bins" * (verdicts.size > 1)
        beta = f"; the Beta {f'is off{where}' if unfit else 'would do'}" * tested
        draws = {"agrees": "the draws match the exact answer", "disagrees": "the draws are off"}
        if not self.ok and self.agreement != "disagrees":
            return f"{self._headline()}: see each PROBLEM{beta}."
        if self._is_direct():
            return f"{self._headline()}{beta}."
        return f"{self._headline()}: {draws.get(self.agreement, 'no exact answer exists')}{beta}."

    def _verdict(self) -> str:
        if not self.ok:
            return "Check FAILED"
        if self.agreement == "agrees":
            return "Check passed"
        return "Drawn from the exact posterior" if self._is_direct() else "Sampler converged"

    def _is_direct(self) -> bool:
        return bool(np.isnan(self.bfmi) and np.isnan(_largest(self.r_hat)))

    def _lines(self) -> list[tuple[str, str]]:
        lines = [("sampler", self._sampler()), ("exact answer", self._agreement())]
        if not np.isnan(self.p_value):
            lines.append(("predictions", f"p = {self.p_value:.3f} for the observed counts"))
        lines.append(("approximation", self._approximation()))
        return [*lines, *self._details()]

    def _details(self) -> list[tuple[str, str]]:
        lines = []
        if _largest(self.removed) >= 5e-5:
            most = "up to " if np.size(self.kept) > 1 else ""
            share = _largest(self.removed)
            amount = f"{share:.2%}" if share < 0.9999 else f"all but {1 - share:.0e}"
            lines.append(("truncation", f"removed {most}{amount} of the probability"))
        if self.variance_shares:
            lines.append(("variance", self._shares()))
        lines += [("note", note) for note in self.notes if note not in self.cautions]
        lines += [("caution", caution) for caution in self.cautions]
        return lines + [("PROBLEM", problem) for problem in self.problems]

    def _sampler(self) -> str:
        if self._is_direct():
            return "independent draws"
        ess = -_largest(-np.minimum(self.ess_bulk, self.ess_tail))
        return (
            f"{'converged' if self.converged else 'NOT converged'}: "
            f"R-hat {_largest(self.r_hat):.3f}, ESS {ess:.0f}, "
            f"divergences {self.divergences}, BFMI {self.bfmi:.2f}"
        )

    def _agreement(self) -> str:
        if self.agreement == "not tested":
            return self.agreement
        return (
            f"{self.agreement}: within {_largest(self.pull):.1f} Monte Carlo errors "
            f"(limit {self.pull_limit:.1f})"
        ).replace("disagrees: within", "DISAGREES: off by")

    def _approximation(self) -> str:
        counts = Counter(np.ravel(self.approximation).tolist())
        many = np.size(self.approximation) > 1
        text = ", ".join(f"{n} {word}" if many else word for word, n in sorted(counts.items()))
        distance = _largest(self.distance)
        return text + (f": CDF off by at most {distance:.3f}" if distance > 0 else "")

    def _shares(self) -> str:
        means = {
            name: float(np.mean(np.ravel(share)[~np.isnan(np.ravel(share))]))
            for name, share in self.variance_shares.items()
        }
        top = sorted(means, key=lambda name: -means[name])[:5]
        text = ", ".join(f"{name} {means[name]:.1%}" for name in means if name in top)
        text += f", {len(means) - 5} smaller" if len(means) > 5 else ""
        return text + (" (mean over bins)" if np.size(self.kept) > 1 else "")


def _largest(values: Values) -> float:
    return float(np.fmax.reduce(np.ravel(values)))
