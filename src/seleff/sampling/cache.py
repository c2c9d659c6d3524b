"""Compiled models: one for each structure and shape, kept in memory and on disk."""

from __future__ import annotations

import hashlib
import os
import shutil
import sys
import threading
import warnings
from collections import OrderedDict
from collections.abc import Hashable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path
from types import ModuleType
from typing import Any

from seleff import _progress
from seleff._files import replacing
from seleff._typing import Array, Shape
from seleff.results.inputs import Dims, Observed
from seleff.results.problem import Problem
from seleff.sampling.lowering import lower

#: Models kept; the least recently used one goes first.
IN_MEMORY = 32
ON_DISK = 200
_DIGITS = 24  # of the hash that names a model's folder


@dataclass(frozen=True)
class Compiled:
    """Two C callbacks. They hold no data, so any number of threads can share them."""

    logp: Any
    expand: Any
    size: int
    stored: dict[str, tuple[Dims, Shape]]


_models: OrderedDict[Hashable, Compiled] = OrderedDict()
_models_lock = threading.Lock()
_compile_lock = threading.Lock()  # PyTensor is not thread-safe


def compiled(problem: Problem, arrays: Mapping[str, Array], progress: bool | None) -> Compiled:
    """The compiled model that can take these arrays."""
    shapes = tuple((key, values.shape) for key, values in arrays.items())
    kinds = tuple(entry.kind for entry in problem._inputs.values() if isinstance(entry, Observed))
    key = (type(problem), problem._structure, problem.bin_shape, shapes, kinds)
    if found := _recall(key):
        return found
    text = f"Compiling the {type(problem).__name__} model (once for each shape)"
    with _compile_lock, _progress.spinner(text, progress), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model = _recall(key) or _load_or_compile(problem, arrays, key)
        with _models_lock:
            _models[key] = model
            while len(_models) > IN_MEMORY:
                _models.popitem(last=False)
    return model


def _recall(key: Hashable) -> Compiled | None:
    with _models_lock:
        if key in _models:
            _models.move_to_end(key)
        return _models.get(key)


def _load_or_compile(problem: Problem, arrays: Mapping[str, Array], key: Hashable) -> Compiled:
    """The disk only saves time: other processes share it, and no fit may fail because of it."""
    # Nothing tells when a user's own subclass or curve has changed, so those stay in memory.
    path = _path(key) if problem._is_builtin else None
    if path:
        # A failure need not mean damage: another process may be compiling this model right now.
        with suppress(Exception):
            return _from_disk(path, {})
    source, functions = lower(problem, arrays)
    if path:
        for _ in range(2):
            with suppress(Exception):
                _write(path, source)
                return _from_disk(path, functions)
            shutil.rmtree(path.parent, ignore_errors=True)  # Numba stumbles on a damaged file
    namespace = dict(functions)
    exec(source, namespace)
    return _callbacks(namespace, on_disk=False)


def _from_disk(path: Path, functions: Mapping[str, Any]) -> Compiled:
    """The callbacks in `path`. Found in Numba's cache beside it, they need no `functions`."""
    module = sys.modules[path.stem] = ModuleType(path.stem)  # Numba looks it up by name
    exec(compile(path.read_bytes(), path, "exec"), vars(module))
    vars(module).update(functions)
    model = _callbacks(vars(module), on_disk=True)
    for name in functions:
        delattr(module, name)
    with suppress(OSError):
        os.utime(path.parent)
    return model


def _callbacks(namespace: Mapping[str, Any], on_disk: bool) -> Compiled:
    import numba

    numbers = "CPointer(float64)"
    logp, expand = (
        numba.cfunc(f"int64({arguments}, {numbers}, {numbers}, {numbers})", cache=on_disk)(function)
        for function, arguments in (
            (namespace["logp"], f"uint64, {numbers}"),
            (namespace["expand"], "uint64, uint64"),
        )
    )
    return Compiled(logp, expand, namespace["SIZE"], namespace["STORED"])


def _write(path: Path, source: str) -> None:
    """Store a model's source, and drop the models that were used longest ago."""
    # Numba discards what it has compiled from a file that was written again.
    if path.exists() and path.read_bytes() == source.encode():
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as scratch:
        scratch.write_bytes(source.encode())
    with suppress(OSError):  # another process may be pruning too
        ours = path.parent.parent.glob("seleff_" + "[0-9a-f]" * _DIGITS)
        for old in sorted(ours, key=lambda folder: folder.stat().st_mtime)[:-ON_DISK]:
            shutil.rmtree(old)


def _path(key: Hashable) -> Path:
    from platformdirs import user_cache_dir

    name = "seleff_" + hashlib.sha256(f"{_environment()}{key}".encode()).hexdigest()[:_DIGITS]
    folder = Path(os.environ.get("SELEFF_CACHE_DIR") or user_cache_dir("seleff"))
    return folder.absolute() / name / f"{name}.py"


@cache
def _environment() -> str:
    """Everything besides its key on which a compiled model depends."""
    from numba.core.registry import cpu_target

    # The nodes of a batch farm share a home folder, but not a processor.
    processor = cpu_target.target_context.codegen().magic_tuple()
    versions = [version(name) for name in ("pymc", "pytensor", "numba", "numpy")]
    digest = hashlib.sha256(f"{sys.version}{processor}{versions}".encode())
    package = Path(__file__).parent.parent
    for path in sorted([*package.glob("inference/*.py"), *package.glob("scenarios/*.py")]):
        digest.update(path.read_bytes())
    return digest.hexdigest()
