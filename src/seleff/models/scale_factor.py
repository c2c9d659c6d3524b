"""The ratio of two independent efficiencies."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from seleff._lazy import pm
from seleff._typing import Tensor
from seleff.models.priors import Names


def scale_factor(data: Callable[[], Tensor], mc: Callable[[], Tensor], bins: Names = ()) -> Tensor:
    """`data` and `mc` each write a model of an efficiency, and return it."""
    with prefixed("data_"):
        in_data = data()
    with prefixed("mc_"):
        in_mc = mc()
    return pm.Deterministic("scale_factor", in_data / in_mc, dims=bins)


def prefixed(label: str) -> Any:
    """A nested model, as ``pm.Model("data")`` is, whose names read ``data_x`` for ``data::x``."""

    class Prefixed(pm.Model):  # type: ignore[misc]
        def name_for(self, name: str) -> str:
            start = self.parent.name_for(label)
            return name if name.startswith(start) else f"{start}{name}"

    return Prefixed()
