"""A fitted curve as a correction: straight pieces, so short that it is smooth."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from seleff._errors import InputError, warn
from seleff._typing import Array
from seleff.core.axes import ends_of
from seleff.core.quotes import of_draws, stretched
from seleff.display.document import Document
from seleff.write.correction_axes import binning

#: A piece from x = [0] to [1], which starts at the height [2] and has the slope [3].
_PIECE = "[2]+[3]*(min(max(x,[0]),[1])-[0])"
#: The pieces keep within this share of the interval's half width, or within `_LEAST` of the curve.
_TOLERANCE, _LEAST, _HALVINGS = 0.02, 1e-5, 8


def curve_in(document: Document) -> tuple[Array, Array] | None:
    """The knots of a fit's curve, and its draws there. None if it has no curve to follow."""
    if document.fit is None or document.scenario.extras.curve is None:
        return None
    curve = partial(document.scenario.extras.curve, document.fit.trace, document.fit.attrs)
    try:
        knots = _knots(curve, np.linspace(*ends_of(document.scenario.axes[0]), 33))
    except InputError as error:
        warn(f"the curve is written as steps: {error}")
        return None
    return knots, curve(knots)


def _knots(curve: Callable[[Array], Array], knots: Array) -> Array:
    for _ in range(_HALVINGS):
        middles = (knots[1:] + knots[:-1]) / 2
        median, between = np.median(curve(knots), axis=0), curve(middles)
        low, there, high = np.quantile(between, [0.16, 0.5, 0.84], axis=0)
        off = np.abs((median[1:] + median[:-1]) / 2 - there)
        if not (is_bent := off > np.maximum(_TOLERANCE * (high - low) / 2, _LEAST)).any():
            break
        knots = np.union1d(knots, middles[is_bent])
    return knots


def quoted(document: Document, draws: Array) -> Array:
    """The value and the ends of the interval at each knot."""
    return stretched(*of_draws(draws, replace(document.quote, point=document.estimator)))  # type: ignore[arg-type]


def formula(variable: str) -> dict[str, Any]:
    """What every piece refers to, as a correction's one generic formula."""
    return {
        "nodetype": "formula",
        "expression": _PIECE,
        "parser": "TFormula",
        "variables": [variable],
    }


def through(knots: Array, variable: str, flow: str, values: Array) -> dict[str, Any]:
    """The node that joins these values. Both ends belong to it."""
    pieces = [
        {"nodetype": "formularef", "index": 0, "parameters": [a, b, low, (high - low) / (b - a)]}
        for (a, b), (low, high) in zip(
            pairwise(knots.tolist()), pairwise(values.tolist()), strict=True
        )
    ]
    slack = 1e-6 * np.abs(knots).max()
    return binning(
        variable, [knots[0] - slack, *knots[1:-1].tolist(), knots[-1] + slack], pieces, flow
    )
