"""One bin's best fit, and how far other shapes would move it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from seleff._errors import silenced
from seleff._memo import once
from seleff._typing import Array
from seleff.core import goodness_of_fit
from seleff.core.model_inputs import plain_target
from seleff.scenarios.tag_and_probe.best_fit import Peak
from seleff.scenarios.tag_and_probe.shapes import DEFAULTS, FEWEST_EDGES

if TYPE_CHECKING:
    from seleff.scenarios.tag_and_probe.scenario import TagAndProbe

#: A deviance that is so much higher is two, and three, standard deviations behind.
_WORSE, _CLEARLY_WORSE = 4, 9


@once
def best_fit(piece: TagAndProbe) -> Peak:
    return piece.peak_model.best_fit(plain_target(piece, "nutpie"))


def p_value(piece: TagAndProbe, values: Mapping[str, Array]) -> float:
    """From some draws of all variables."""
    if not (tested := goodness_of_fit.spectra_in(piece.spec.counts)):
        return np.nan
    dispersion = piece.peak_model.dispersion(values)[None]
    return float(
        goodness_of_fit.p_values_of_spectra(tested[0], values["expected"][None], dispersion)
    )


@once
def largest_shift(piece: TagAndProbe) -> float:
    """How far the best fit moves under any rival shape that describes the spectra about as well."""
    shifts = [
        abs(best_fit(rival).efficiency - best_fit(piece).efficiency)
        for rival in _rivals(piece)
        if _deviance(rival) < _deviance(piece) + _CLEARLY_WORSE
        and p_value(rival, _at_best(rival)) >= goodness_of_fit.MIN_P_VALUE
    ]
    return max(shifts, default=0.0)


def _rivals(piece: TagAndProbe) -> Iterator[TagAndProbe]:
    """Simple shapes are held against the default ones, and those against other backgrounds."""

    def with_shapes(**changes: str) -> TagAndProbe:
        with silenced():
            return piece.from_scenario(piece, None, **changes)

    given = piece.signal, piece.background
    is_fitted = piece.peak_model.shape_priors and len(piece.edges) >= FEWEST_EDGES
    if not is_fitted or any(map(callable, given)) or piece.empty or piece.undefined:
        return
    signal, background = (shape if isinstance(shape, str) else "" for shape in given)
    if signal != DEFAULTS["signal"] and piece.failed_signal is None:
        yield with_shapes(**DEFAULTS)
        # A sculpted background can take a shoulder's place, and so hide it.
        yield with_shapes(signal=DEFAULTS["signal"], background="exponential")
    elif background not in ("sculpted", "cms"):
        yield with_shapes(background=DEFAULTS["background"])
    else:
        yield (plain := with_shapes(background="exponential"))
        # A cubic is too free to be a fair rival, unless the background is seen to be sculpted.
        if _deviance(plain) > _deviance(piece) + _WORSE:
            yield with_shapes(background="bernstein")


def _at_best(piece: TagAndProbe) -> dict[str, Array]:
    return {name: values[None] for name, values in best_fit(piece).values.items()}


def _deviance(piece: TagAndProbe) -> float:
    terms = special.kl_div(piece.peak_model.events.counts, _at_best(piece)["expected"])
    return float(2 * np.sum(terms / piece.peak_model.dispersion(_at_best(piece))))
