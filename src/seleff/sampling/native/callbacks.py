"""nutpie's two callbacks as an object file. Their buffers are those of `lowering.packed`."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from llvmlite import binding, ir
from pytensor import config
from pytensor.graph import FunctionGraph, rewrite_graph

from seleff._typing import Tensor
from seleff.sampling.native.code import POINTER, REAL, WHOLE, Code, Register, Value
from seleff.sampling.native.machine import target_machine
from seleff.sampling.native.tensors import Tensors


def object_file(
    free: Sequence[Tensor],
    data: Sequence[Tensor],
    slopes: list[Tensor],
    stored: list[Tensor],
    checked: bool,
) -> bytes:
    """`slopes` are the log density and then its gradients. Lengths are checked in any case."""
    extra = [] if checked else ["local_remove_all_assert"]
    machine, module = target_machine(), ir.Module()
    module.triple, module.data_layout = machine.triple, str(machine.target_data)

    code = Code(module, "logp", [WHOLE, *[POINTER] * 4], failure=3)
    size, point, gradient, density, buffer = code.arguments
    logp, *gradients = _evaluated(code, free, data, slopes, point, buffer, extra)
    _put(code, [logp], density, WHOLE(1))
    _put(code, gradients, gradient, size)
    for values in (code.array(density, [WHOLE(1)]), code.array(gradient, [size])):
        with code.loops(values.shape) as index:
            magnitude = code.call("llvm.fabs.f64", values.at(index))
            code.require(code.builder.fcmp_ordered("<", magnitude, REAL(math.inf)))
    code.finish()

    code = Code(module, "expand", [WHOLE, WHOLE, *[POINTER] * 3], failure=-1)
    _, expanded, point, out, buffer = code.arguments
    _put(code, _evaluated(code, free, data, stored, point, buffer, extra), out, expanded)
    code.finish()

    parsed = binding.parse_assembly(str(module))
    parsed.verify()
    # Vectorising would take most of the time, and gain little around calls of exp and log.
    options = binding.create_pipeline_tuning_options(speed_level=1)
    passes = binding.create_pass_builder(machine, options)
    passes.getModulePassManager().run(parsed, passes)
    return bytes(machine.emit_object(parsed))


def _evaluated(
    code: Code,
    free: Sequence[Tensor],
    data: Sequence[Tensor],
    outputs: list[Tensor],
    point: Register,
    buffer: Register,
    extra: list[str],
) -> list[Value]:
    graph = FunctionGraph([*free, *data], outputs, copy_inputs=False)
    skipped = ["BlasOpt", "cxx_only", "inplace", "local_careduce_fusion"]
    # No C is compiled, but without a compiler's name PyTensor would fuse only short loops.
    with config.change_flags(cxx=config.cxx or "g++"):
        rewrite_graph(graph, include=["fast_run", *extra], exclude=skipped)
    header, at = code.array(buffer, [WHOLE(0)]), 0
    tensors = Tensors(code)
    for variable in graph.inputs:
        places = range(at, at := at + 1 + variable.ndim)
        start, *shape = (code.whole(header.at([WHOLE(i)])) for i in places)
        pointer = code.builder.gep(point if variable in free else buffer, [start])
        tensors.known[variable] = tensors.typed(variable, code.array(pointer, shape))
    return tensors.of(graph)


def _put(code: Code, values: Sequence[Value], pointer: Any, room: Register) -> None:
    """Lay these end to end, if they fill the room exactly."""
    starts = [WHOLE(0)]
    for value in values:
        starts.append(code.builder.add(starts[-1], code.size(value.shape)))
    code.require_equal(starts[-1], room)
    for value, start in zip(values, starts, strict=False):
        code.filled(value, code.array(code.builder.gep(pointer, [start]), value.shape))
