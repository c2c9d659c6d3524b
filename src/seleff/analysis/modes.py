"""`variations`: applied histograms as a few independent shifts, for a likelihood fit."""

from __future__ import annotations

import zlib
from collections.abc import Mapping, Sequence
from typing import Any, cast

import numpy as np

from seleff._errors import InputError
from seleff._typing import Array
from seleff._validate import as_probability
from seleff._wording import library
from seleff.analysis.applied import Applied, factor_keys, joint_draws
from seleff.core.fit import Fit
from seleff.display.document import Document

_DRAWS = 10_000
#: However small a sample is beside the others, the modes hold this much of its own variance.
_OF_EACH_SAMPLE = 0.9


class Variations(dict[str, Array]):
    """One sample's ``"nominal"`` histogram, and its ``"up"`` and ``"down"`` with a row a mode.

    Attributes
    ----------
    names
        Those of the modes, which are the same in every sample.
    nominal, shifts
        The histogram, and by how much each mode moves it up.
    """

    def __init__(self, names: Sequence[str], nominal: Array, shifts: Array) -> None:
        ends = (
            np.maximum(nominal + v, np.where(nominal < 0, -np.inf, 0)) for v in (shifts, -shifts)
        )
        super().__init__(nominal=nominal, up=next(ends), down=next(ends))
        self.names, self.nominal, self.shifts = tuple(names), nominal, shifts

    @property
    def modifiers(self) -> list[dict[str, Any]]:
        """The modes as pyhf's ``histosys`` modifiers."""
        rows = zip(self.names, self["up"].tolist(), self["down"].tolist(), strict=True)
        return [
            {"name": name, "type": "histosys", "data": {"hi_data": up, "lo_data": down}}
            for name, up, down in rows
        ]


def variations(
    samples: Mapping[str, Fit], keep: float = 0.99, *, name: str | None = None
) -> dict[str, Variations]:
    """The uncertainty of applied histograms, as a few independent up and down variations.

    They are the leading eigenvectors of the covariance of all the histograms together, each bin
    scaled by the root of its yield. Samples that were given the same map move together. A
    `systematic` of the map is one more variation, the last.

    Parameters
    ----------
    samples
        What `apply` returned for each sample, by name. Give all that are in the fit at once.
    keep
        The share of the variance that the modes must hold.
    name
        The modes are called ``name_0``, ``name_1`` and so on. By default the name is made from
        their values, as pyhf ties modifiers of one name together.

    Returns
    -------
    dict
        By sample, a dict of the ``"nominal"`` histogram, and of ``"up"`` and ``"down"`` with a row
        for each mode. Its attribute ``modifiers`` holds the same for pyhf.
    """
    results = _as_applied(samples)
    if as_probability("keep", keep).ndim or keep == 0:
        raise InputError(f"keep must be one number above 0, got {keep!r:.60}")
    documents = [Document(fit) for fit in samples.values()]
    for document in documents:
        document.warn_of_failures()
    nominal = [np.nan_to_num(np.ravel(document.values.value)) for document in documents]
    draws = np.nan_to_num(np.hstack(joint_draws(results, _DRAWS, documents[0].fit.seed or 0)))  # type: ignore[union-attr]
    starts = np.cumsum([0, *map(len, nominal)])[:-1]
    modes = _leading_modes(draws, _scales(results, nominal), starts, keep)
    shapes = _of_shapes(results)
    stem = name or f"map{zlib.crc32(modes.tobytes()):08x}"
    names = [f"{stem}_{i}" for i in range(len(modes))]
    names += [f"{stem}_shapes" + f"_{i}" * (len(shapes) > 1) for i in range(len(shapes))]
    each = zip(samples, nominal, np.hsplit(np.vstack([modes, *shapes]), starts[1:]), strict=True)
    return {sample: Variations(names, values, shifts) for sample, values, shifts in each}


def _as_applied(samples: Any) -> list[Applied]:
    if not isinstance(samples, Mapping) or not samples:
        raise InputError("give a dict by sample, such as {'signal': seleff.apply(...)}")
    for sample, fit in samples.items():
        if not isinstance(fit, Fit) or not isinstance(fit.scenario, Applied):
            raise InputError(f"the sample {sample!r} must be what {library('apply')} returns")
    return [cast("Applied", fit.scenario) for fit in samples.values()]


def _scales(results: Sequence[Applied], nominal: Sequence[Array]) -> Array:
    """The root of the yield in each bin, summed over the samples that have the same bins."""
    expected: dict[Any, Any] = {}
    for applied, values in zip(results, nominal, strict=True):
        expected[applied.axes] = expected.get(applied.axes, 0) + np.abs(values)
    yields = np.concatenate([expected[applied.axes] for applied in results])
    return np.sqrt(np.where(yields > 0, yields, 1))


def _leading_modes(draws: Array, scales: Array, starts: Array, keep: float) -> Array:
    """Shifts shaped (mode, bin). Each sample's bins begin at one of `starts`."""
    variances, vectors = np.linalg.eigh(np.atleast_2d(np.cov(draws / scales, rowvar=False)))
    modes = (vectors * np.sqrt(variances.clip(0))).T[::-1]
    held = np.cumsum(np.add.reduceat(modes**2, starts, axis=1), axis=0)
    is_enough = held.sum(axis=1) >= (keep - 1e-12) * held[-1].sum()
    is_enough &= np.all(held >= min(keep, _OF_EACH_SAMPLE) * held[-1], axis=1)
    modes = modes[: is_enough.argmax() + 1] * scales
    return np.asarray(modes * np.where(modes.sum(axis=1, keepdims=True) < 0, -1, 1))


def _of_shapes(results: Sequence[Applied]) -> list[Array]:
    """A shift of all the samples' bins for each factor that has a systematic."""
    each = [
        {
            k: v
            for k, v, f in zip(factor_keys(one), one.shifts_by_shapes(), one.map, strict=True)
            if f.systematic is not None
        }
        for one in results
    ]
    sizes = [np.zeros(one.sums.sumw.size) for one in results]
    return [
        np.nan_to_num(
            np.concatenate([own.get(key, none) for own, none in zip(each, sizes, strict=True)])
        )
        for key in dict.fromkeys(key for own in each for key in own)
    ]
