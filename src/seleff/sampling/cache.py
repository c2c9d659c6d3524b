"""Compiled models, kept in memory and in a folder that is private to its owner."""

from __future__ import annotations

import hashlib
import os
import shutil
import stat
import sys
import threading
import warnings
import zlib
from collections import OrderedDict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path
from types import ModuleType
from typing import Any, Literal, TypeAlias

from seleff import _progress
from seleff._errors import warn
from seleff._files import replacing
from seleff._lazy import pytensor
from seleff.sampling.interpreted import Interpreted
from seleff.sampling.lowering import Graphs, lower
from seleff.sampling.target import Key, Names, Target

#: Models kept; the least recently used one goes first.
IN_MEMORY = 32
ON_DISK = 200
_DIGITS = 24  # of the hash that names a model's folder

#: How a model is compiled: as quickly as may be, and kept on disk; by Numba, for this process
#: alone; or not at all.
Way: TypeAlias = Literal["kept", "numba", "interpreted"]


@dataclass(frozen=True)
class Compiled:
    """Two C callbacks. They hold no data, so any number of threads can share them."""

    logp: Any
    expand: Any
    free: dict[str, Names]
    data: list[str]
    stored: dict[str, Names]


_models: OrderedDict[Key, Compiled] = OrderedDict()
_interpreted: OrderedDict[Key, Interpreted] = OrderedDict()
_models_lock = threading.Lock()
#: Held while a graph is built or compiled: PyTensor is not thread-safe.
graph_lock = threading.RLock()


def compiled(target: Target, progress: bool | None = False, way: Way = "kept") -> Compiled:
    """The compiled model that serves this target."""
    key = target.key if way == "kept" else Key(f"{target.key.digest} {way}", lasting=False)
    if found := _recall(key):
        return found
    path = _path(key) if key.lasting else None
    text = f"Compiling the {target.name} model (only once)"
    with _progress.spinner(text, progress), _building():
        model = _recall(key) or _load_or_compile(target, path, way)
        with _models_lock:
            _models[key] = model
            while len(_models) > IN_MEMORY:
                _models.popitem(last=False)
    return model


def interpreted(target: Target) -> Interpreted:
    """The target's model as PyTensor's interpreter computes it."""
    with _building():
        if target.key not in _interpreted:
            with pytensor.config.change_flags(floatX="float64"):
                _interpreted[target.key] = Interpreted(Graphs.of(target.build()))
        found = _interpreted[target.key]
        _interpreted.move_to_end(target.key)
        while len(_interpreted) > IN_MEMORY:
            _interpreted.popitem(last=False)
    return found


@contextmanager
def _building() -> Iterator[None]:
    with graph_lock, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


def worth_compiling_ahead(key: Key) -> bool:
    """Whether the model is not at hand, and another process could leave it on the disk."""
    path = _path(key) if key.lasting and key not in _models else None
    return path is not None and not path.exists()


def _recall(key: Key) -> Compiled | None:
    with _models_lock:
        if key in _models:
            _models.move_to_end(key)
        return _models.get(key)


def _load_or_compile(target: Target, path: Path | None, way: Way) -> Compiled:
    """The disk only saves time: other processes share it, and no fit may fail because of it."""
    if way == "interpreted":
        graphs = (reference := interpreted(target)).graphs
        logp, expand = reference.callbacks()
        return Compiled(logp, expand, graphs.free, list(graphs.data), graphs.stored)
    if path:
        # A failure need not mean damage: another process may be compiling this model right now.
        with suppress(Exception):
            return _from_disk(path, {})
    with pytensor.config.change_flags(floatX="float64", traceback__limit=0):
        source, functions, can_be_kept = lower(
            Graphs.of(target.build()), may_be_native=way == "kept"
        )
    if path and can_be_kept:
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
    if not _is_private(path.parent.parent) or not _is_private(path.parent):
        raise PermissionError(path)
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
    from seleff.sampling.native.machine import loaded

    about = namespace["FREE"], namespace["DATA"], namespace["STORED"]
    if "OBJECT_FILE" in namespace:  # zlib's checksum finds any damage
        logp, expand = loaded(zlib.decompress(bytes.fromhex(namespace["OBJECT_FILE"])))
        return Compiled(logp, expand, *about)
    import numba

    numbers = "CPointer(float64)"
    logp, expand = (
        numba.cfunc(f"int64({arguments}, {numbers}, {numbers}, {numbers})", cache=on_disk)(function)
        for function, arguments in (
            (namespace["logp"], f"uint64, {numbers}"),
            (namespace["expand"], "uint64, uint64"),
        )
    )
    return Compiled(logp, expand, *about)


def _write(path: Path, source: str) -> None:
    """Store a model's source, and drop the models that were used longest ago."""
    # Numba discards what it has compiled from a file that was written again.
    if path.exists() and path.read_bytes() == source.encode():
        return
    path.parent.parent.mkdir(0o700, parents=True, exist_ok=True)
    path.parent.mkdir(0o700, exist_ok=True)
    with replacing(path) as scratch:
        scratch.write_bytes(source.encode())
    with suppress(OSError):  # another process may be pruning too
        ours = path.parent.parent.glob("seleff_" + "[0-9a-f]" * _DIGITS)
        for old in sorted(ours, key=lambda folder: folder.stat().st_mtime)[:-ON_DISK]:
            shutil.rmtree(old)


def _path(key: Key) -> Path | None:
    """Where the model is kept; None if others could have put code of theirs there."""
    from platformdirs import user_cache_dir

    folder = Path(os.environ.get("SELEFF_CACHE_DIR") or user_cache_dir("seleff")).absolute()
    if os.path.isdir(folder) and not _is_private(folder):  # noqa: PTH112 (this one never raises)
        _refuse(folder)
        return None
    name = "seleff_" + hashlib.sha256(f"{_environment()}{key}".encode()).hexdigest()[:_DIGITS]
    return folder / name / f"{name}.py"


def _is_private(folder: Path) -> bool:
    found = folder.stat()
    others_write = found.st_mode & (stat.S_IWGRP | stat.S_IWOTH)
    return not hasattr(os, "getuid") or (found.st_uid == os.getuid() and not others_write)


@cache
def _refuse(folder: Path) -> None:
    warn(
        f"other users can write to {folder}, and a cached model is code that gets run, so that "
        "cache is ignored and models compile anew; make the folder yours alone (chmod 700), or set "
        "SELEFF_CACHE_DIR to one that is"
    )


@cache
def _environment() -> str:
    """Everything besides its key on which a compiled model depends."""
    from seleff.sampling.native.machine import processor

    # The nodes of a batch farm share a home folder, but not a processor.
    versions = [version(name) for name in ("pymc", "pytensor", "numba", "numpy", "scipy")]
    return f"{sys.version}{processor()}{versions}{source_digest()}"


@cache
def source_digest() -> str:
    """Changes whenever the code of the models or of their sampling does."""
    digest, package = hashlib.sha256(), Path(__file__).parent.parent
    for folder in ("distributions", "models", "sampling", "core", "scenarios"):
        for path in sorted((package / folder).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()
