"""Compiled models: one for each structure and shape, kept in memory and on disk."""

from __future__ import annotations

import atexit
import hashlib
import importlib.util
import os
import shutil
import sys
import tempfile
import threading
import warnings
from collections import OrderedDict
from collections.abc import Hashable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from seleff import _progress
from seleff._files import replacing
from seleff._typing import Array, Shape
from seleff.inference.inputs import Dims, Observed
from seleff.inference.lowering import lower
from seleff.inference.problem import Problem

#: Models kept; the least recently used one goes first.
IN_MEMORY = 32
ON_DISK = 200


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
    name = "seleff_" + hashlib.sha256(f"{_environment()}{key}".encode()).hexdigest()[:24]
    # Nothing tells when a user's own subclass or curve has changed, so those stay in memory.
    lasting = problem._is_builtin
    path = (_folder() if lasting else _scratch()) / name / f"{name}.py"
    if lasting and path.exists():
        with suppress(Exception):  # whatever is wrong with the stored model, compiling mends it
            os.utime(path.parent)
            return _callbacks(path, {}, lasting)
        shutil.rmtree(path.parent, ignore_errors=True)
    source, functions = lower(problem, arrays)
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as scratch:
        scratch.write_text(source)
    with suppress(OSError):  # another process may be pruning too
        entries = sorted(path.parent.parent.glob("seleff_*"), key=lambda p: p.stat().st_mtime)
        for old in entries[:-ON_DISK]:
            shutil.rmtree(old)
    return _callbacks(path, functions, lasting)


def _callbacks(path: Path, functions: Mapping[str, Any], lasting: bool) -> Compiled:
    """Compile the callbacks in `path`. Found in Numba's cache, they need no `functions`."""
    import numba

    spec = importlib.util.spec_from_file_location(path.stem, path)
    assert spec is not None
    assert spec.loader is not None
    module = sys.modules[path.stem] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    vars(module).update(functions)
    numbers = "CPointer(float64)"
    logp, expand = (
        numba.cfunc(f"int64({arguments}, {numbers}, {numbers}, {numbers})", cache=lasting)(function)
        for function, arguments in (
            (module.logp, f"uint64, {numbers}"),
            (module.expand, "uint64, uint64"),
        )
    )
    for name in functions:
        delattr(module, name)
    return Compiled(logp, expand, module.SIZE, module.STORED)


@cache
def _environment() -> str:
    """Everything besides its key on which a compiled model depends."""
    package = Path(__file__).parent.parent
    digest = hashlib.sha256(sys.version.encode())
    for path in sorted([*package.glob("inference/*.py"), *package.glob("scenarios/*.py")]):
        digest.update(path.read_bytes())
    return digest.hexdigest() + "".join(map(version, ("pymc", "pytensor", "numba", "numpy")))


def _folder() -> Path:
    from platformdirs import user_cache_dir

    folder = Path(os.environ.get("SELEFF_CACHE_DIR") or user_cache_dir("seleff"))
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    return folder if folder.is_dir() and os.access(folder, os.W_OK) else _scratch()


@cache
def _scratch() -> Path:
    folder = tempfile.mkdtemp(prefix="seleff-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)
