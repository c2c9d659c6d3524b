"""Which axis of a histogram is the mass."""

from __future__ import annotations

import re
from collections.abc import Sequence

from seleff._errors import InputError, choose, warn
from seleff._wording import option
from seleff.core.axes import Axis
from seleff.core.notices import Notice

_PAIR = "ll|ee|mm|uu|mumu|\u03bc\u03bc|ellell|tautau|gg|z|jpsi|inv|pair|dilep|tp|tnp|12"
#: These are matched by one of a name's words, or by all of them run together.
_MASS = re.compile(rf".*mass.*|m|mm|m2l|m(?:{_PAIR})|(?:{_PAIR})m")
_NO_MASS = re.compile(r"(?:abs)?(?:pt|et|eta|phi|rapidity|npv|nvtx|pu|njets?|energy|momentum)")


def mass_axis(axes: Sequence[Axis], chosen: str | int | None) -> tuple[int, list[Notice]]:
    """The axis's number, and a caution if its name says that it is something else."""
    names = [axis.name for axis in axes]
    if isinstance(chosen, int) and 0 <= chosen < len(axes):
        return chosen, []
    if chosen is not None:
        return names.index(choose("mass axis", chosen, names)), []
    found = [i for i, axis in enumerate(axes) if is_named_as_mass(axis)]
    if len(found) > 1 and found[0]:
        raise InputError(
            f"the axes {[names[i] for i in found]} could each be the mass; choose one with "
            f"{option('mass')}"
        )
    if len(found) == 1 or not axes:
        return next(iter(found), 0), []
    says_nothing = names[0] == "x" or not names[0].isidentifier()  # such as a formula
    if not found and not _is_named(axes[0], _NO_MASS) and (says_nothing or len(axes) == 1):
        return 0, []
    text = (
        f"the names do not say which axis is the mass, so the first, {names[0]!r}, is fitted as "
        f"one; choose with {option('mass')}"
    )
    warn(text)
    return 0, [Notice("caution", True, text)]


def is_named_as_mass(axis: Axis) -> bool:
    return _is_named(axis, _MASS)


def is_named_otherwise(axis: Axis) -> bool:
    """Whether its name says that it is no mass."""
    return _is_named(axis, _NO_MASS) and not is_named_as_mass(axis)


def _is_named(axis: Axis, pattern: re.Pattern[str]) -> bool:
    for text in (axis.name, axis.title):
        bare = re.sub(r"\[.*|\s\(.*|\\math\w\w|#(?:it|rm)", "", text)  # without its unit
        words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", bare).lower())
        # The m of m_T is not the mass of a pair.
        if any(
            map(pattern.fullmatch, ["".join(words), *words[-1:], *(w for w in words if w != "m")])
        ):
            return True
    return False
