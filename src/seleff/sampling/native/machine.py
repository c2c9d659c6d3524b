"""This processor, and loading an object file that was compiled for it."""

from __future__ import annotations

import ctypes
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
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


#: Calls ``expand`` for each row of the points, with a row of the output.
_FOR_EACH = """
define void @for_each(i64 %address, i64 %rows, i64 %size, i64 %expanded, i64 %points, i64 %out,
                      i64 %data) {
start:
  %expand = inttoptr i64 %address to i64 (i64, i64, i64, i64, i64)*
  %across = shl i64 %size, 3
  %along = shl i64 %expanded, 3
  br label %row
row:
  %left = phi i64 [%rows, %start], [%fewer, %row]
  %point = phi i64 [%points, %start], [%next_point, %row]
  %values = phi i64 [%out, %start], [%next_values, %row]
  %status = call i64 %expand(i64 %size, i64 %expanded, i64 %point, i64 %values, i64 %data)
  %fewer = sub i64 %left, 1
  %next_point = add i64 %point, %across
  %next_values = add i64 %values, %along
  %more = icmp sgt i64 %fewer, 0
  br i1 %more, label %row, label %end
end:
  ret void
}
"""


@cache
def for_each() -> Callback:
    """A loop over one or more points that, unlike Python's, lets other threads run meanwhile."""
    machine = target_machine()
    engine = binding.create_mcjit_compiler(binding.parse_assembly(_FOR_EACH), machine)
    engine.finalize_object()
    address = engine.get_function_address("for_each")
    return Callback(address, ctypes.CFUNCTYPE(None, *[ctypes.c_uint64] * 7)(address), engine)
