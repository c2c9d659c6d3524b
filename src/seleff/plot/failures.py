"""Marking, in any plot, a result whose check failed."""

from __future__ import annotations

import textwrap
from typing import Any

from seleff._typing import Array
from seleff.core.scenario import Result
from seleff.display.document import Document
from seleff.display.formulae import typeset

RED = "#a40000"
_ID = "failed check"


def flag(ax: Any, result: Result, label: object = None, is_above: bool = False) -> Array:
    """Warn of a failed check, and write it into the plot. Returns the bins that failed."""
    document = Document(result)
    document.warn_of_failures()
    if failure := document.failure:
        earlier = [text for text in ax.texts if text.get_gid() == _ID]
        lines = textwrap.wrap(
            failure if label is None else f"{label}: {failure}", 64 if is_above else 36
        )
        text = "\n".join(map(typeset, lines))
        look = {"color": RED, "size": "small", "gid": _ID, "transform": ax.transAxes}
        if earlier:
            earlier[0].set_text(f"{earlier[0].get_text()}\n{text}")
        elif is_above:
            ax.text(0, 1.01, text, va="bottom", **look)
        else:
            # Above a map's cells, but it hides no point.
            box = {"facecolor": "white", "edgecolor": RED, "alpha": 0.85}
            ax.text(0.025, 0.97, text, va="top", zorder=1.5, bbox=box, **look)
    return document.failed


def circle(ax: Any, x: Array, y: Array) -> None:
    """Ring the points, or the cells, that failed."""
    if len(x):
        ax.scatter(x, y, 220, facecolors="none", edgecolors=RED, linewidths=1.5, zorder=5)


def frame(ax: Any, x: Array, y: Array, widths: Array, heights: Array) -> None:
    """Outline the cells that failed, where a ring would cover their numbers."""
    from matplotlib.patches import Rectangle

    for *corner, width, height in zip(x, y, widths, heights, strict=True):
        ax.add_patch(
            Rectangle((corner[0], corner[1]), width, height, fill=False, color=RED, lw=2.5)
        )
