"""This processor, and loading an object file that was compiled for it."""

from __future__ import annotations

import ctypes
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from llvmlite import binding

_NUMBERS = [ctypes.POINTER(ctypes.c_double)] * 3
SIGNATURES = {
    "logp": ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_uint64, _NUMBERS[0], *_NUMBERS),
    "expand": ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_uint64, ctypes.c_uint64, *_NUMBERS),
}


@dataclass(frozen=True)
class Callback:
    """The part of a Numba `cfunc` that we and nutpie use."""

    address: int
    ctypes: Any
    #: Owns the code.
    engine: Any


def processor() -> tuple[str, str]:
    """The name and the features of this machine's processor."""
    with suppress(RuntimeError):
        return binding.get_host_cpu_name(), binding.get_host_cpu_features().flatten()
    return "generic", ""


def target_machine() -> Any:
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    target = binding.Target.from_triple(binding.get_process_triple())
    reloc = "static" if target.name.startswith("x86") else "default"
    return target.create_target_machine(*processor(), 1, reloc, "jitdefault", jit=True)


def loaded(object_file: bytes) -> list[Callback]:
    """The callbacks ``logp`` and ``expand``."""
    engine = binding.create_mcjit_compiler(binding.parse_assembly(""), target_machine())
    engine.add_object_file(binding.ObjectFileRef.from_data(object_file))
    engine.finalize_object()
    addresses = {name: engine.get_function_address(name) for name in SIGNATURES}
    return [Callback(at, SIGNATURES[name](at), engine) for name, at in addresses.items()]
