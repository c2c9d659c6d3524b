"""A compiled model together with the data of one fit."""

from __future__ import annotations

import ctypes
import math
from collections.abc import Collection, Mapping
from functools import cached_property
from typing import Any, get_args

import numpy as np

from seleff._errors import InputError
from seleff._typing import Array
from seleff.sampling import cache
from seleff.sampling.guide import Guide
from seleff.sampling.interpreted import Interpreted
from seleff.sampling.lowering import HEIGHT, packed
from seleff.sampling.peaks import Peaks, Rival, searched
from seleff.sampling.search import search
from seleff.sampling.target import Target

#: At so many points a user's compiled model is held against PyTensor's interpreter.
_TRIED = 4
_BLOCK = 2000  # points whose stored variables are in memory at a time


class Bound:
    """The log density and the stored variables, as functions of the sampler's vector."""

    def __init__(self, target: Target, progress: bool | None = False) -> None:
        for way in get_args(cache.Way):
            self.compiled = cache.compiled(target, progress, way)
            self.free = {n: target.free_shape(n, dims) for n, dims in self.compiled.free.items()}
            self.stored = {n: target.shape(n, dims) for n, dims in self.compiled.stored.items()}
            self.size = sum(map(math.prod, self.free.values()))
            self.expanded = sum(map(math.prod, self.stored.values()))
            self._pack(target.numbers)
            if not target.has_user_code or self._agrees_with(cache.interpreted(target)):
                break
        if target.unguided and not np.isfinite(self.logp(np.zeros(self.size))[0]):
            raise InputError(
                "the model's log density is not finite at its initial point, so no chain can "
                "start; model.debug() names the variable, and initval= moves the point"
            )
        spreads = np.ones(self.size)
        for name, places in _places(self.free).items():
            spreads[places.ravel()] = np.ravel(target.spreads.get(name, 1.0))
        peaks = searched(self.logp, spreads) if target.peaks is True else target.peaks or None
        #: Each further peak, beside the best one.
        self.rivals = [self._rival(peaks.best, *other) for other in peaks.others] if peaks else []
        if target.unguided:
            self._pack({**target.numbers, **self._guides(target, peaks)})

    def logp(self, point: Array) -> tuple[float, Array]:
        """The log density, up to a constant, and its gradient."""
        density, gradient = np.full(1, -np.inf), np.full(self.size, np.nan)
        arrays = np.ascontiguousarray(point, dtype=float), gradient, density, self.data
        self.compiled.logp.ctypes(self.size, *map(_pointer, arrays))
        return float(density[0]), gradient

    def expand(self, point: Array) -> dict[str, Array]:
        """The stored variables."""
        out = np.full(self.expanded, np.nan)
        arrays = np.ascontiguousarray(point, dtype=float), out, self.data
        self.compiled.expand.ctypes(self.size, self.expanded, *map(_pointer, arrays))
        return {name: out[places] for name, places in self._stored_places.items()}

    def expand_each(self, points: Array, skipped: Collection[str] = ()) -> dict[str, Array]:
        """The stored variables at each of many points."""
        from seleff.sampling.native.machine import for_each  # imports LLVM

        with cache.graph_lock:  # LLVM is not thread-safe
            loop = for_each()
        places = {name: at for name, at in self._stored_places.items() if name not in skipped}
        found = {name: np.empty((len(points), *at.shape)) for name, at in places.items()}
        for start in range(0, len(points), _BLOCK):
            block = np.ascontiguousarray(points[start : start + _BLOCK], dtype=float)
            out = np.full((len(block), self.expanded), np.nan)
            addresses = (values.ctypes.data for values in (block, out, self.data))
            sizes = len(block), self.size, self.expanded
            loop.ctypes(self.compiled.expand.address, *sizes, *addresses)
            for name, at in places.items():
                found[name][start : start + _BLOCK] = out[:, at]
        return found

    @cached_property
    def _stored_places(self) -> dict[str, Array]:
        return _places(self.stored)

    def _pack(self, numbers: Mapping[str, Array]) -> None:
        self.data = packed(list(self.free.values()), [numbers[k] for k in self.compiled.data])

    def _agrees_with(self, reference: Interpreted) -> bool:
        """Whether a few points have PyTensor's stored variables, and its density up to a scale."""
        gaps, sizes = [], [1.0]
        for point in np.random.default_rng(0).uniform(-1, 1, (_TRIED, self.size)):
            try:
                theirs, stored = reference.values(point, self.data)
            except Exception:  # the model fails an assertion here, and has no value to compare
                continue
            ours, expanded = self.logp(point)[0], self.expand(point).values()
            if np.isfinite(ours) != np.isfinite(theirs):
                return False
            if np.isfinite(ours):
                flat = np.concatenate([values.ravel() for values in expanded])
                if HEIGHT in self.stored:  # which is the same only up to a constant
                    flat, stored = flat[:-1], stored[:-1]
                slack = 1e-12 * np.max(np.abs(stored[np.isfinite(stored)]), initial=0)
                if not np.allclose(flat, stored, rtol=1e-6, atol=min(slack, 1e-9), equal_nan=True):
                    return False
                gaps.append(ours - theirs)
                sizes += [abs(ours), abs(theirs)]
        return not gaps or bool(np.ptp(gaps) < 1e-4 + 1e-9 * max(sizes))

    def _rival(self, best: Array, other: Array, matters: bool) -> Rival:
        here, there = self.expand(best), self.expand(other)
        names = [name for name in self.free if name in here] or [n for n in here if n != HEIGHT]
        return Rival({n: here[n] for n in names}, {n: there[n] for n in names}, matters)

    def _guides(self, target: Target, peaks: Peaks | None) -> dict[str, Array]:
        """So far an unguided variable has unit coordinates around the model's initial point."""
        every = _places(self.free)
        places = {name: every[name] for name in target.unguided}
        if peaks is not None:  # a search could end at any of them
            found: Guide | None = Guide(peaks.best, peaks.widths, np.zeros(self.size))
        else:
            found = search(lambda point: self.logp(point)[1], self.size, list(places.values()))
        if found is None:
            return {}
        numbers: dict[str, Array] = {}
        for name, at in places.items():
            centre = target.numbers[f"{name}.centre"] + found.centre[at]
            numbers |= Guide(centre, found.scale[at], np.asarray(found.skew)[at]).arrays(name)
        return numbers


def _pointer(array: Array) -> Any:
    return ctypes.byref(ctypes.c_double.from_buffer(array.data))


def _places(shapes: Mapping[str, tuple[int, ...]]) -> dict[str, Array]:
    """Where each element lies when arrays of these shapes are laid end to end."""
    places, start = {}, 0
    for name, shape in shapes.items():
        places[name] = start + np.arange(math.prod(shape)).reshape(shape)
        start += math.prod(shape)
    return places
