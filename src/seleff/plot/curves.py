"""Functions of the efficiency: posterior densities, coverage and expected loss."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import Any, cast

import numpy as np
from matplotlib.axes import Axes

from seleff._errors import InputError, NoExactAnswerError
from seleff._format import percent
from seleff._validate import ONE_SIGMA
from seleff.core import summary
from seleff.core.axes import bin_text
from seleff.core.fit import Fit
from seleff.core.quotes import scenario_in
from seleff.core.scenario import Result
from seleff.display.formulae import typeset
from seleff.intervals import frequency
from seleff.intervals.methods import Method, expected_loss, interval
from seleff.plot import failures, panels, style


def posterior(
    result: Result, index: int | tuple[int, ...] | None = None, *, ax: Any = None
) -> Axes:
    """The three answers for one bin: the draws, the exact density and the moment-matched Beta.

    Parameters
    ----------
    result
        A fit, or a scenario that has an exact answer.
    index
        The bin's number, or one for each axis. A single bin needs none.
    ax
        Matplotlib's axes; by default the current ones, or new ones if those are taken.

    Returns
    -------
    matplotlib.axes.Axes
        Those that were drawn on.
    """
    scenario = scenario_in(result)
    numbers = np.arange(np.prod(scenario.bin_shape, dtype=int)).reshape(scenario.bin_shape)
    try:
        flat = int(numbers[... if index is None else index].item())
    except (IndexError, ValueError):
        raise InputError(f"index must pick one of the bins, of shape {numbers.shape}") from None
    status = summary.status(scenario).flat[flat]
    if status == "undefined":
        raise InputError("this bin has no defined efficiency, so there is nothing to draw")
    answers = {}
    for name, method in (("Exact", result.exact), ("Moment-matched Beta", result.approx)):
        with suppress(NoExactAnswerError):
            answers[name] = method().take(np.array(flat))
    draws = result.trace.flat(result.quantity)[:, flat] if isinstance(result, Fit) else None
    if draws is None and "Exact" not in answers:
        raise InputError("this scenario has no exact answer; call sample(), and give the fit")

    q = [0.001, 0.16, 0.84, 0.999]
    least, low, high, most = answers["Exact"].ppf(q) if draws is None else np.quantile(draws, q)
    most = min(most, high + 4 * (high - low))  # a ratio's tail can be endless
    edges = np.linspace(max(least - 0.2 * (high - low), 0), most + 0.2 * (high - low), 51)
    edges = (
        edges if scenario.quantity != "efficiency" else np.linspace(edges[0], min(edges[-1], 1), 51)
    )
    ax, top = panels.current(ax, "posterior"), 0.0
    if draws is not None:
        heights = np.histogram(draws, edges)[0] / len(draws) / np.diff(edges)
        ax.stairs(heights, edges, fill=True, color=style.GREY, label="Sampled")
        top = heights.max()
    x = np.linspace(edges[0], edges[-1], 601)[1:-1]
    for i, (name, answer) in enumerate(answers.items()):
        exists = not np.isnan(answer.median())
        ax.plot(x, answer.pdf(x), label=name + " (none exists)" * (not exists), **style.line(i))
        if name == "Exact":  # its mean height in each bin, as it may diverge at an end
            top = max(top, np.max(np.diff(answer.cdf(edges)) / np.diff(edges)))
    ax.set(xlabel=style.words(scenario.quantity), ylabel="Posterior density")
    ax.set(xlim=edges[[0, -1]], ylim=(0, 1.35 * top))
    title = bin_text(scenario.axes, flat) + " (empty: the prior)" * (status == "empty")
    ax.legend(title=typeset(title) or None)
    failures.flag(ax, result)
    return cast("Axes", ax)


def coverage(
    total: int,
    method: Method | Sequence[Method] = ("central", "clopper-pearson"),
    level: float = ONE_SIGMA,
    *,
    ax: Any = None,
) -> Axes:
    """The exact coverage of one method, or of several, against the true efficiency.

    Parameters
    ----------
    total
        The number of events.
    method, level
        As for `seleff.interval`; a list of methods gives a curve for each.
    ax
        Matplotlib's axes; by default the current ones, or new ones if those are taken.

    Returns
    -------
    matplotlib.axes.Axes
        Those that were drawn on.
    """
    x, names = np.linspace(0, 1, 2001)[1:-1], [method] if isinstance(method, str) else method
    curves = {name: frequency.coverage(total, x, name, level) for name in names}
    ax = panels.current(ax, "coverage")
    for i, (name, values) in enumerate(curves.items()):
        ax.plot(x, values, label=name, **style.line(i))
    ax.axhline(level, color="0.5", linewidth=1, zorder=0, label=f"nominal, {percent(level)}")
    ax.set(
        xlabel="True efficiency",
        ylabel=f"Coverage with {total} events",
        xlim=(0, 1),
        ylim=(0, 1.02),
    )
    ax.legend(loc="lower center")
    return cast("Axes", ax)


def loss(passed: int, total: int, level: float = ONE_SIGMA, *, ax: Any = None) -> Axes:
    """The intrinsic loss and its approximation, with their minima and the intrinsic interval.

    Parameters
    ----------
    passed, total
        One pair of counts.
    level
        The probability inside the interval.
    ax
        Matplotlib's axes; by default the current ones, or new ones if those are taken.

    Returns
    -------
    matplotlib.axes.Axes
        Those that were drawn on.
    """
    if np.ndim(passed) or np.ndim(total):
        raise InputError("the loss is drawn for one pair of counts")
    low, high = interval(passed, total, "intrinsic", level)
    x = np.linspace(max(2 * low - high, 0), min(2 * high - low, 1), 401)
    ax = panels.current(ax)
    ax.axvspan(low, high, color=style.GREY, label=f"{percent(level)} interval")
    names = {"intrinsic": "Exact", "intrinsic-approx": "Approximate"}
    for i, (method, name) in enumerate(names.items()):
        values = expected_loss(x, passed, total, method)  # type: ignore[arg-type]
        ax.plot(x, values, label=name, **style.line(i))
        ax.plot(x[values.argmin()], values.min(), **style.marker(i))
    ax.set(xlabel="Reported efficiency", ylabel="Expected intrinsic loss", xlim=x[[0, -1]])
    ax.set_ylim(bottom=0)
    ax.locator_params(axis="x", nbins=5)  # near 0 or 1 the numbers are long
    ax.legend(title=f"{passed} of {total}")
    return cast("Axes", ax)
