"""What the lower panel of an overlay shows."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np

from seleff._errors import InputError, NoExactAnswerError, silenced, warn
from seleff.core.axes import common_axes
from seleff.core.notices import sentences
from seleff.core.quotes import (
    Points,
    Quote,
    of_draws,
    points,
    ratio_cautions,
    scenario_in,
    stretched,
)
from seleff.core.scenario import Result
from seleff.core.summary import has_value
from seleff.display.formulae import typeset
from seleff.scenarios import ScaleFactor
from seleff.write.variations import joint_draws

_DRAWS = 20_000


def over_the_last(results: Sequence[Result], quote: Quote) -> list[Points]:
    """Each result but the last, divided by that."""
    if len(results) < 2:
        raise InputError("a ratio panel needs two results or more, in a dict or a list")
    with silenced():
        found = [_ratio(result, results[-1], quote) for result in results[:-1]]
    if quote.point == "ratio":
        doubts = (sentences(ratio_cautions(one.scenario)) for one in found)
        for sentence in dict.fromkeys(chain.from_iterable(doubts)):
            warn(sentence.replace(" in mc ", " in the last result "))
    return found


def _ratio(above: Result, below: Result, quote: Quote) -> Points:
    one, other = scenario_in(above), scenario_in(below)
    common_axes(one.axes, other.axes, "the results of a ratio panel")
    if quote.interval != quote.credible:
        return _from_the_bars(points(above, quote), points(below, quote))
    if one.quantity == other.quantity == "efficiency":
        one = ScaleFactor(one, other)
        try:
            above.exact(), below.exact()
            return points(one, quote)
        except NoExactAnswerError:
            pass
    rng = np.random.default_rng(0)
    top, bottom = (joint_draws(r, _DRAWS, rng) for r in (above, below))
    count = min(len(top), len(bottom))
    value, low, high = of_draws((top[:count] / bottom[:count]).reshape(count, -1), quote)
    if quote.point == "ratio":
        with np.errstate(all="ignore"):
            value = np.ravel(points(above, quote).value / points(below, quote).value)
    shown = (has_value(one) & has_value(other)).ravel() & np.isfinite(value)
    return Points(one, *(np.where(shown, v, np.nan) for v in stretched(value, low, high)))


def _from_the_bars(top: Points, bottom: Points) -> Points:
    """For intervals that are not the posterior's: each one's effect, added in quadrature."""
    with np.errstate(all="ignore"):
        value = np.where(bottom.low > 0, top.value / bottom.value, np.nan)
        down = np.hypot(value - top.low / bottom.value, value - top.value / bottom.high)
        up = np.hypot(top.high / bottom.value - value, top.value / bottom.low - value)
    return Points(top.scenario, value, np.maximum(value - down, 0), value + up)


def name_panel(panel: Any, labels: Sequence[object], count: int) -> None:
    """`labels` are those of the `count` results, if they all have one."""
    text = "Ratio"
    if len(labels) == count:
        both = f"{typeset(labels[0])} / {typeset(labels[-1])}"
        text = both if count == 2 and len(both) <= 14 else f"Ratio to\n{typeset(labels[-1])}"
    panel.set_ylabel(text, loc="center")
    panel.axhline(1, color="0.5", linewidth=1, zorder=0)
    panel.margins(y=0.15)
    panel.yaxis.set_major_locator(_inner_ticks())


def _inner_ticks() -> Any:
    """A label at either end would run into those of the x axis, or of the panel above."""
    from matplotlib.ticker import MaxNLocator

    class Inner(MaxNLocator):
        def __call__(self) -> Any:
            ticks, (low, high) = np.asarray(super().__call__()), self.axis.get_view_interval()  # type: ignore[union-attr]
            return ticks[np.abs(ticks - (low + high) / 2) < 0.45 * abs(high - low)]

    return Inner(5, steps=[1, 2, 2.5, 5, 10], min_n_ticks=4)
