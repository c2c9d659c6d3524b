"""What becomes of a value that lies beyond an axis's edges, or has the other sign."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from seleff._errors import choose, warn
from seleff.core.axes import Axis

_SIGNED = r"(?i:(?:sc_?)?eta|y|rap|rapidity|phi|z|[dz]0|dz|dxy|cos_?theta)"
#: Such as abs_eta, probe_abseta, mu_absEta and abs(Muon_eta[0]).
_ABSOLUTE = re.compile(
    rf"(?:\w*_)?(?:[aA]bs(?:_\w+|[A-Z]\w*)|(?i:abs{_SIGNED}|aeta))|\w+(?:_abs|Abs)"
    r"|(?:[\w ]+ |\w+::|np\.)?f?[aA]bs\([^()]*\)"
)
_BETWEEN_BARS = re.compile(r"[^|]*\|[^|]+\|\$?\s*(?:[\[(].*)?")


def flows_of(
    outside: Any, axes: Sequence[Axis], choices: Sequence[str] = ("error", "clamp")
) -> list[str]:
    """What a value beyond each axis gives, from one choice for all or one for each name."""
    names = [axis.name for axis in axes]
    chosen = outside if isinstance(outside, Mapping) else dict.fromkeys(names or [""], outside)
    for name, flow in chosen.items():
        choose("outside", flow, choices)
        if isinstance(outside, Mapping):
            choose("axis", name, names)
    flows = [chosen.get(name, "error") for name in names]
    for axis, flow in zip(axes, flows, strict=True):
        is_half = axis.edges is not None and axis.edges[0] == 0 and not is_absolute(axis)
        if flow == "clamp" and is_half and re.search(r"(?i)(?<!th)(?<![bz])eta", axis.name):
            warn(
                f"the bins of {axis.name!r} begin at 0, so every negative value gets the first; if "
                f"they are those of its absolute value, call the axis 'abs_{axis.name}'"
            )
    return flows


def is_absolute(axis: Axis) -> bool:
    """Whether the axis's name or title says that it is an absolute value, and its edges agree."""
    if axis.edges is None or np.any(axis.edges[np.isfinite(axis.edges)] < 0):
        return False
    return any(p.fullmatch(t) for p in (_ABSOLUTE, _BETWEEN_BARS) for t in (axis.name, axis.title))
