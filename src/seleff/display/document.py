"""What a result says. Every output renders this, and none works anything out for itself."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from seleff._errors import choose, warn
from seleff._lazy import pd
from seleff._typing import Array
from seleff.core import summary
from seleff.core.axes import bin_name
from seleff.core.convergence import columns_by_bin
from seleff.core.notices import Notice, announced_by, by_bin, flagged
from seleff.core.provenance import what_was_read, without_repeats
from seleff.core.quotes import (
    Points,
    Quote,
    fit_in,
    leading_parameters,
    points,
    ratio_cautions,
    scenario_in,
    with_quoted,
)
from seleff.core.report import Report
from seleff.core.scenario import Result
from seleff.core.selection import known_notices
from seleff.core.steps import Steps
from seleff.display import bin_tables, report_lines, step_tables
from seleff.display.report_lines import Line
from seleff.display.tables import Table
from seleff.distributions.beta import beta_like

#: A fit of more bins is printed without its check, which would keep the reader waiting.
_MOST_CHECKED = 200
_MOST_NAMED = 5
_RESULTS = [prefix + part for prefix in bin_tables.ANSWERS.values() for part in summary.PARTS]


class Document:
    """A result's title, tables, notices and provenance. Each is worked out once, on demand.

    Parameters
    ----------
    result, quote
        A fit or a scenario, and the value and interval to show of it.
    title
        By default, the kind of scenario.
    is_glance
        Whether the reader only wants a quick look, as with `print`.
    judges_beta
        Whether to say where the quick Beta is off, though no result uses it.
    """

    def __init__(
        self,
        result: Result,
        quote: Quote | None = None,
        title: str = "",
        is_glance: bool = False,
        judges_beta: bool = True,
    ) -> None:
        self.scenario, self.fit = scenario_in(result), fit_in(result)
        self.result, self.quote = self.fit or result, quote or Quote()
        self.kind = type(self.scenario).__name__
        self.title, self._is_glance = title or self.kind, is_glance
        self._judges_beta = judges_beta

    # The measurement

    @property
    def estimator(self) -> str:
        """What the values are. A fitted result has no plain ratio, and gives its mode."""
        is_fitted = self.quote.estimator == "ratio" and self.scenario.tally.ratio is None
        return "mode" if is_fitted else self.quote.estimator

    @property
    def method(self) -> str:
        """What the values and the intervals are, in words."""
        apart = ", which leaves out the shapes' error" * (self.scenario.systematic is not None)
        apart += f"; {more}" if (more := self.scenario.extras.about_the_error) else ""
        if self.estimator == self.quote.estimator:
            is_extended = self.quote.interval == "central" and (
                self.scenario.tally.reach(self.quote.level) is not None
                if self.steps is None
                else self.steps.is_extended
            )
            extended = ", extended where a net sum is compatible with zero"
            is_grouped = self.scenario.tally.dispersion is not None
            grouped = ", widened as entries of one event vary together"
            return f"{self.quote}{grouped * is_grouped}{extended * is_extended}{apart}"
        alone = " (for each bin alone, the plain ratio)" * bool(self.scenario.extras.each_bin_alone)
        return f"{replace(self.quote, point='mode')}{alone}{apart}"

    @cached_property
    def values(self) -> Points:
        """Each bin's value and interval."""
        return points(self.result, self.quote)

    @cached_property
    def steps(self) -> Steps | None:
        """The rows of a sequence of cuts."""
        return self.scenario.extras.steps(self.quote) if self.scenario.extras.steps else None

    def tables(self, most: int | None = None) -> list[Table]:
        """The tables that lead every display, with the first `most` rows or samples of each."""
        if (steps := self.steps) is not None:
            each = step_tables.by_sample(steps, most)
            more = (len(steps.samples) - len(each)) * len(steps.names)
            return [*each[:-1], replace(each[-1], more=more)]
        found = [bin_tables.of_bins(self.values, self._alone, self._marks, most)]
        if self._leading:  # those of a curve come first
            found.insert(self._alone is None, bin_tables.of_parameters(self._leading, most))
        return found

    def paper_tables(self, only: str | None = None) -> list[Table]:
        """All of `tables`; but with a column for each sample, and if asked `only` one quantity."""
        if self.steps is None or not (self.scenario.axes or only):
            return self.tables()
        each = step_tables.by_quantity(self.steps)
        return [each[name] for name in ([choose("quantity", only, each)] if only else each)]

    @cached_property
    def summary(self) -> pd.DataFrame:
        """The summary, blank where a bin holds no measurement, and ending in the quoted result."""
        plain = Quote(self.quote.level, self.quote.credible)
        # Steps have any interval, and their overall efficiency only a credible one.
        quote = replace(self.quote, interval=plain.interval) if self.steps else self.quote
        table = self.result.summary(plain.level, plain.credible)
        measured = summary.has_value(self.scenario).ravel()
        table.loc[~measured, table.columns.intersection(_RESULTS)] = np.nan
        if self.estimator == "ratio" and self.scenario.tally.ratio_cautions:
            cautions = (notice for notice in self.notices if not notice.is_failure)
            table[table.columns[table.columns.str.fullmatch("caution_*")][-1]] = by_bin(
                cautions, self.scenario.bin_shape
            ).ravel()
        table["approximation"] = table["approximation"].where(measured)
        if self.fit is not None or self.failures:
            failures = by_bin(self.failures, self.scenario.bin_shape).ravel()
            table.insert(table.shape[1] - 3, "problem" + "_" * ("problem" in table), failures)
        if "estimate" in table and quote == plain:
            return table
        return with_quoted(
            table, self.values if quote == self.quote else points(self.result, quote)
        )

    @cached_property
    def parameters(self) -> pd.DataFrame | None:
        """`Fit.parameters` with the names as a column, and a credible interval."""
        if self.fit is None:
            return None
        return self.fit.parameters(self.quote.level, self.quote.credible).reset_index(names="name")

    # Whether to believe it

    @cached_property
    def report(self) -> Report | None:
        """The fit's check. None for a scenario, and for a glance at very many bins."""
        is_slow = self._is_glance and math.prod(self.scenario.bin_shape) > _MOST_CHECKED
        return None if self.fit is None or is_slow else self.fit.check()

    @cached_property
    def notices(self) -> tuple[Notice, ...]:
        """The cautions and the failed checks."""
        of_ratio = ratio_cautions(self.scenario) if self.estimator == "ratio" else ()
        if self.fit is not None and self.report is None:  # what is known without a check
            return (*known_notices(self.fit), *of_ratio)
        return (*self.result.notices, *of_ratio)

    @property
    def failures(self) -> list[Notice]:
        return [notice for notice in self.notices if notice.is_failure]

    @property
    def failed(self) -> Array:
        """Per bin: whether it has a value, and that failed the check."""
        flags = flagged(self.failures, self.scenario.bin_shape)
        return np.asarray(flags & summary.has_value(self.scenario))

    @property
    def failure(self) -> str:
        """The words "check failed", with the first few bins in which it did; or nothing."""
        if not self.failures:
            return ""
        bins = np.argwhere(self.failed)
        if not all(notice.flags.ndim for notice in self.failures) or not len(bins):
            return "check failed" + " for all bins" * bool(self.scenario.axes)
        names = [bin_name(self.scenario.axes, tuple(map(int, i))) for i in bins[:_MOST_NAMED]]
        more = f" and {len(bins) - len(names)} more" * (len(bins) > len(names))
        return f"check failed in {'; '.join(names)}{more}"

    @property
    def marked_bins(self) -> list[str]:
        """Lines for files that cannot mark a bin: the interpolated ones, and all that failed."""
        marked = {"These bins hold no measurement, and are interpolated": self.interpolated}
        if any(
            n.flags.ndim and n.flags.sum() > n.listed for n in self.failures
        ):  # else in `remarks`
            marked["The check failed in these bins"] = self.failed
        return [
            f"{text}: " + "; ".join(bin_name(self.scenario.axes, tuple(map(int, i))) for i in bins)
            for text, flags in marked.items()
            if len(bins := np.argwhere(flags))
        ]

    @property
    def interpolated(self) -> Array:
        """Per bin: whether it holds no events, and has its value from the others."""
        return np.broadcast_to(self.scenario.extras.interpolated, self.scenario.bin_shape)

    def warn_of_failures(self) -> None:
        """One warning, for a result that is about to leave Python as a file or a plot."""
        if self.failures:
            first = self.failures[0].sentences()[0]
            warn(f"the {self.failure}, so do not rely on the result there; {first}")

    @cached_property
    def remarks(self) -> list[Line]:
        """The cautions, warnings and failed checks, each with its label."""
        lines = [("warning", "no bin holds any event")] * bool(np.all(self.scenario.empty))
        return lines + [(n.label, sentence) for n in self.notices for sentence in n.sentences()]

    def add_warnings(self, warnings: Sequence[str]) -> None:
        """Take among the `remarks` what was warned of while the result was read and computed."""
        repeated = announced_by(self.scenario) | {text for _, text in self.remarks}
        new = [("warning", text) for text in warnings if text not in repeated]
        self.remarks = sorted([*self.remarks, *new], key=lambda line: line[0] == "PROBLEM")

    @property
    def captions(self) -> list[str]:
        """`remarks` as sentences that can stand under a table, or in a file's description."""
        return [f"{label[0].upper()}{label[1:]}: {text}" for label, text in self.remarks]

    @property
    def verdict(self) -> str:
        """How the three answers compare, in a sentence."""
        if self.report is not None:
            return report_lines.sentence(self.report, with_beta=self._judges_beta)
        if self.failures:
            return "Check FAILED before: see each PROBLEM."
        if self.fit is not None:
            return "Call check() to compare the three answers."
        return "This is the exact posterior, which needs no sampling."

    @property
    def plain_verdict(self) -> str:
        """`verdict`. The quick Beta is left out where only draws could judge it."""
        if self.report is None or self.report.agreement != "not tested":
            return self.verdict
        return report_lines.sentence(self.report, with_beta=report_lines.is_direct(self.report))

    @property
    def differing(self) -> Array:
        """The rows of the summary in which the three answers are not the same."""
        if self.report is None:
            return np.array([], dtype=int)
        off = np.ravel(self.report.pull) > self.report.pull_limit
        return np.flatnonzero(off | (self.summary["approximation"] == "poor") & self._judges_beta)

    def answers(self, most: int | None = None, rows: Array | None = None) -> Table:
        """The three answers' intervals, in these `rows` of the summary or in all measured ones."""
        rows = np.flatnonzero(summary.has_value(self.scenario)) if rows is None else rows
        return bin_tables.of_answers(self.summary, self.scenario.axes, rows, most)

    @property
    def details(self) -> list[Line]:
        """What the report holds besides the verdict, the sampler's figures and the remarks."""
        if (report := self.report) is None:
            return []
        lines = []
        if report.distance.ndim == 0 and report.distance > 0:
            beta = beta_like(self.result.approx())
            lines.append(("approximation", f"Beta({beta.a:.2f}, {beta.b:.2f})"))
        if not math.isnan(report.p_value):
            lines.append(("goodness of fit", f"p = {report.p_value:.3f}"))
        said = {text for _, text in self.remarks}
        notes = (text for n in report.notices if n.kind == "note" for text in n.sentences())
        lines += report_lines.of_the_posterior(report)
        return lines + [("note", text) for text in notes if text not in said]

    # Where it came from

    @property
    def sampling(self) -> str:
        """How the draws were made; nothing for a scenario."""
        if self.fit is None:
            return ""
        chains, draws = self.fit.trace.posterior[self.fit.quantity].shape[:2]
        how = self.fit.method
        if (samplers := columns_by_bin(self.fit).get("sampler")) is not None:
            weighed = int(np.sum(samplers == "importance"))
            how = f"importance sampling in {weighed} of {samplers.size} bins"
            how += ", NUTS in the rest" * (weighed < samplers.size)
            how = how if self.scenario.axes else ("nuts", "importance sampling")[weighed]
        return f"{chains} chains of {draws} draws, {how}, seed {self.fit.seed}"

    @property
    def provenance(self) -> list[Line]:
        """What was read, and the bins that have settings of their own."""
        lines = what_was_read(self.scenario)
        for name, part in {"": self.scenario, **self.scenario.parts}.items():
            words = np.asarray(part.extras.settings if part.extras.settings is not None else "")
            for index in (tuple(map(int, i)) for i in np.argwhere(words != "")):
                place = bin_name(part.axes, index) if index else ""
                lines.append(
                    (f"{name} settings in {place}".strip().removesuffix(" in"), words[index])
                )
        return lines

    @property
    def reading(self) -> list[Line]:
        """`provenance` for somebody who has just named the file, and what the reader chose."""
        lines = [line for line in without_repeats(self.provenance) if line[0] != "model file"]
        return lines + [("read", self.scenario.origin or "")] * bool(self.scenario.origin)

    @cached_property
    def _alone(self) -> Points | None:
        each = self.scenario.extras.each_bin_alone
        return None if each is None else points(each(), self.quote)

    @cached_property
    def _leading(self) -> dict[str, Array]:
        return {} if self.fit is None else leading_parameters(self.fit, self.quote)

    @property
    def _marks(self) -> Array:
        """Per bin, a word if it is anything but a sound measurement."""
        status, shape = summary.status(self.scenario), self.scenario.bin_shape
        doubts = [self.failed, status != "measured", flagged(self.notices, shape)]
        return np.select(doubts, ["FAILED", status, "caution"], "")
