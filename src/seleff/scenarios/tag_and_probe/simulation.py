"""The spectra of matched simulation as the templates of the signal."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from seleff._errors import InputError
from seleff._typing import Array
from seleff._validate import Index
from seleff._wording import argument
from seleff.core.axes import Axis, common_axes, in_bin
from seleff.core.notices import Notice
from seleff.core.weight_sums import without_deficits

if TYPE_CHECKING:
    from seleff.scenarios.tag_and_probe.scenario import TagAndProbe

#: A spectrum of fewer effective probes is no template.
FEWEST = 50
#: Matched J/psi simulation has this excess at 0.008, and a fifth of fakes among Z probes at 0.018.
_MOST_EXCESS = 0.012


@dataclass(frozen=True, eq=False)
class Templates:
    #: Shaped (outcome, mass, *bins), each with a sum of 1.
    shapes: Array
    #: The effective probes behind each, shaped (outcome, *bins).
    probes: Array

    @classmethod
    def of(cls, mc: TagAndProbe) -> Templates:
        sumw = without_deficits(np.stack([mc.passed, mc.total - mc.passed]))
        squares = sumw
        if mc.passed_sumw2 is not None and mc.total_sumw2 is not None:
            squares = np.stack([mc.passed_sumw2, mc.total_sumw2 - mc.passed_sumw2])
        total = sumw.sum(axis=1)
        probes = total**2 / np.where(total > 0, squares.sum(axis=1), 1)
        return cls(sumw / np.where(total > 0, total, 1)[:, None], probes)

    @property
    def thin(self) -> Array:
        """Per bin: whether either spectrum has too few probes."""
        return np.asarray(self.probes.min(axis=0) < FEWEST)

    def caution(self, applies: Array) -> Notice:
        def text(i: Index) -> str:
            probes = in_bin(self.probes, i)
            side = ("passing", "failing")[int(probes.argmin())]
            held = (
                f"has only {probes.min():.0f} effective {side} probes"
                if probes.any()
                else "is empty"
            )
            return f"the simulation {held}, so a formula is fitted in place of its templates"

        return Notice("caution", self.thin & applies, text, f"merge bins until it has {FEWEST}")


def caution_of_background(mc: TagAndProbe) -> Notice:
    """Counted probes must be true ones, and those do not fail more often above the peak."""
    each = mc.peak_model.events.counts.reshape(2, len(mc.edges) - 1, -1).sum(axis=2)
    probes = each.sum(axis=1).clip(1)
    above = each[:, mc.edges[:-1] >= mc.edges[-1] - np.ptp(mc.edges) / 4].sum(axis=1) / probes
    excess = above[1] - above[0] - 3 * np.sqrt(np.sum((above + 1 / probes) / probes))
    text = (
        f"{above[1]:.1%} of the failing probes and {above[0]:.1%} of the passing ones lie in the "
        "window's top quarter, so they seem to include background, which is counted as signal"
    )
    return Notice("caution", excess > _MOST_EXCESS, text, "match them to true particles")


def window_in(mc: TagAndProbe, edges: Array, axes: tuple[Axis, ...]) -> tuple[float, float]:
    """The data's window, once it is sure that the simulation has the same bins inside it."""
    common_axes(axes, mc.axes, f"the data and {argument('simulation')}")
    first = int(np.abs(mc.edges - edges[0]).argmin())
    own = mc.edges[first : first + len(edges)]
    if own.shape != edges.shape or not np.allclose(own, edges, 0, 1e-4 * np.diff(edges).min()):
        raise InputError(
            f"{argument('simulation')} has {len(mc.edges) - 1} mass bins from {mc.edges[0]:g} to "
            f"{mc.edges[-1]:g}, which do not include the data's {len(edges) - 1} from "
            f"{edges[0]:g} to {edges[-1]:g}; fill both with the same edges"
        )
    return edges[0], edges[-1]
