"""A fit's report in words."""

from __future__ import annotations

from collections import Counter
from typing import TypeAlias

import numpy as np

from seleff._typing import Values
from seleff.core.report import Report

#: A label, and a text.
Line: TypeAlias = tuple[str, str]


def with_cautions(count: int) -> str:
    """What a verdict gains from so many cautions."""
    return f", with {count} caution{'s' * (count > 1)}" if count else ""


def is_direct(report: Report) -> bool:
    """Whether the draws were independent ones, which need no sampler."""
    return bool(np.isnan(report.bfmi) and np.isnan(_largest(report.r_hat)))


def has_only_converged(report: Report) -> bool:
    """Whether the check passed with no exact answer to hold the draws against."""
    return report.ok and report.agreement != "agrees" and not is_direct(report)


def headline(report: Report) -> str:
    """The verdict in a few words."""
    if not report.ok:
        verdict = "Check FAILED"
    elif has_only_converged(report):
        verdict = "Sampler converged"
    elif report.agreement == "agrees":
        verdict = "Check passed"
    elif "not tested" in np.ravel(report.approximation):
        verdict = "Drawn directly, with no closed form to check against"
    else:
        verdict = "Drawn from the exact posterior"
    return verdict + with_cautions(len(report.cautions))


def sentence(report: Report, with_beta: bool = True) -> str:
    """The comparison of the three answers, in a line."""
    verdicts = np.ravel(report.approximation)
    unfit = int(np.isin(verdicts, ("poor", "undefined")).sum())
    where = f" in {unfit} of {verdicts.size} bins" * (verdicts.size > 1)
    beta = f"; the Beta {f'is off{where}' if unfit else 'would do'}" * (
        with_beta and "not tested" not in verdicts
    )
    draws = {"agrees": "the draws match the exact answer", "disagrees": "the draws are off"}
    if not report.ok and report.agreement != "disagrees":
        return f"{headline(report)}: see each PROBLEM{beta}."
    if is_direct(report) and report.agreement == "not tested":
        return f"{headline(report)}{beta}."
    return f"{headline(report)}: {draws.get(report.agreement, 'no exact answer exists')}{beta}."


def all_lines(report: Report) -> list[Line]:
    """Everything under the headline."""
    lines = [("sampler", sampler(report)), ("exact answer", _agreement(report))]
    if not np.isnan(report.p_value):
        lines.append(("predictions", f"p = {report.p_value:.3f} for the observed counts"))
    lines += [("approximation", _approximation(report)), *of_the_posterior(report)]
    lines += [("note", note) for note in report.notes if note not in report.cautions]
    lines += [("caution", caution) for caution in report.cautions]
    return lines + [("PROBLEM", problem) for problem in report.problems]


def of_the_posterior(report: Report) -> list[Line]:
    """What truncation removed, and where the variance comes from."""
    lines = []
    if (share := _largest(report.removed)) >= 5e-5:
        most = "up to " if np.size(report.kept) > 1 else ""
        amount = f"{share:.2%}" if share < 0.9999 else f"all but {1 - share:.0e}"
        lines.append(("truncation", f"removed {most}{amount} of the probability"))
    if report.variance_shares:
        lines.append(("variance", _shares(report)))
    return lines


def sampler(report: Report) -> str:
    """The diagnostics of convergence."""
    if is_direct(report):
        return "independent draws"
    ess = -_largest(-np.minimum(report.ess_bulk, report.ess_tail))
    return (
        f"{'converged' if report.converged else 'NOT converged'}: "
        f"R-hat {_largest(report.r_hat):.3f}, ESS {ess:.0f}"
    ) + f", divergences {report.divergences}, BFMI {report.bfmi:.2f}" * (not np.isnan(report.bfmi))


def _agreement(report: Report) -> str:
    if report.agreement == "not tested":
        return report.agreement
    start = "agrees: within" if report.agreement == "agrees" else "DISAGREES: off by"
    return f"{start} {_largest(report.pull):.1f} Monte Carlo errors (limit {report.pull_limit:.1f})"


def _approximation(report: Report) -> str:
    counts = Counter(np.ravel(report.approximation).tolist())
    many = np.size(report.approximation) > 1
    text = ", ".join(f"{n} {word}" if many else word for word, n in sorted(counts.items()))
    distance = _largest(report.distance)
    return text + (f": CDF off by at most {distance:.3f}" if distance > 0 else "")


def _shares(report: Report) -> str:
    means = {
        name: float(np.mean(np.ravel(share)[~np.isnan(np.ravel(share))]))
        for name, share in report.variance_shares.items()
    }
    top = sorted(means, key=lambda name: -means[name])[:5]
    text = ", ".join(f"{name} {means[name]:.1%}" for name in means if name in top)
    text += f", {len(means) - 5} smaller" if len(means) > 5 else ""
    return text + (" (mean over bins)" if np.size(report.kept) > 1 else "")


def _largest(values: Values) -> float:
    return float(np.fmax.reduce(np.ravel(values)))
