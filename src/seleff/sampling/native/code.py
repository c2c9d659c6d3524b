"""One LLVM function as it is being written. Every element is a double, flags and counts too."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba.core import cgutils

from seleff.sampling.target import is_held_exactly

REAL, WHOLE = ir.DoubleType(), ir.IntType(64)
POINTER = REAL.as_pointer()
#: A value in the function: a double, or a whole number for lengths and places.
Register: TypeAlias = Any
Index: TypeAlias = Sequence[Register]


class UnsupportedError(Exception):
    """The graph has an operation that only PyTensor's own backends know."""


@dataclass(frozen=True)
class Value:
    """A tensor: its lengths, and how to get an element. A view is no more than another `at`."""

    shape: Index
    at: Callable[[Index], Register]
    #: The address of an element, if the tensor has memory of its own.
    place: Callable[[Index], Register] | None = None


class Code:
    """A function that returns 0, or `failure` if a requirement is not met."""

    def __init__(self, module: Any, name: str, arguments: Sequence[Any], failure: int) -> None:
        function = ir.Function(module, ir.FunctionType(WHOLE, arguments), name)
        self.arguments = function.args
        entry, body, self._exit = (function.append_basic_block() for _ in range(3))
        self._entry, self.builder = ir.IRBuilder(entry), ir.IRBuilder(body)
        self._entry.position_before(self._entry.branch(body))
        self._status = self._entry.alloca(WHOLE)
        # Each block of the heap starts with the address of the one before, so a loop frees them.
        self._last = self._entry.alloca(POINTER)
        self._entry.store(WHOLE(failure), self._status)
        self._entry.store(POINTER(None), self._last)

    def finish(self) -> None:
        self.builder.store(WHOLE(0), self._status)
        self.builder.branch(self._exit)
        self.builder.position_at_end(self._exit)
        with self.builder.if_then(
            cgutils.is_not_null(self.builder, last := self.builder.load(self._last))
        ):
            self.builder.store(self.builder.load(self._link(last)), self._last)
            self.call("free", last, returns=ir.VoidType())
            self.builder.branch(self._exit)
        self.builder.ret(self.builder.load(self._status))

    def require(self, condition: Register) -> None:
        onwards = self.builder.append_basic_block()
        self.builder.cbranch(condition, onwards, self._exit)
        self.builder.position_at_end(onwards)

    def require_equal(self, one: Register, other: Register) -> None:
        if one is not other:
            self.require(self.builder.icmp_signed("==", one, other))

    def call(self, name: str, *arguments: Register, returns: Any = REAL) -> Register:
        """A function of the C library."""
        kind = ir.FunctionType(returns, [argument.type for argument in arguments])
        function = cgutils.get_or_insert_function(self.builder.module, kind, name)
        if returns is REAL:
            function.attributes.add("readnone")  # nobody reads errno, so repeats can be merged
        return self.builder.call(function, arguments)

    def whole(self, x: Register) -> Register:
        return self.builder.fptosi(x, WHOLE)

    def real(self, n: Register) -> Register:
        return self.builder.sitofp(n, REAL)

    def size(self, shape: Index) -> Register:
        size = WHOLE(1)
        for length in shape:
            size = self.builder.mul(size, length)
        return size

    @contextmanager
    def loops(self, shape: Index) -> Iterator[list[Register]]:
        """The code written inside runs for each index."""
        with cgutils.loop_nest(self.builder, shape, WHOLE) as index:
            yield list(index)

    def array(self, pointer: Register, shape: Index) -> Value:
        """The tensor that lies at `pointer`, row after row."""

        def place(index: Index) -> Register:
            offset = WHOLE(0)
            for i, length in zip(index, shape, strict=True):
                offset = self.builder.add(self.builder.mul(offset, length), i)
            return self.builder.gep(pointer, [offset])

        return Value(shape, lambda index: self.builder.load(place(index)), place)

    def empty(self, shape: Index) -> Value:
        """A new tensor: on the stack if it is small, and else on the heap until the exit."""
        fixed = math.prod(n.constant if isinstance(n, ir.Constant) else math.inf for n in shape)
        if fixed <= 16:
            return self.array(self._entry.alloca(REAL, max(int(fixed), 1)), shape)
        room = self.builder.mul(self.builder.add(self.size(shape), WHOLE(1)), WHOLE(8))
        pointer = self.call("malloc", room, returns=POINTER)
        self.require(cgutils.is_not_null(self.builder, pointer))
        self.builder.store(self.builder.load(self._last), self._link(pointer))
        self.builder.store(pointer, self._last)
        return self.array(self.builder.gep(pointer, [WHOLE(1)]), shape)

    def store(self, target: Value, index: Index, x: Register) -> None:
        assert target.place is not None
        self.builder.store(x, target.place(index))

    def filled(self, source: Value, target: Value | None = None) -> Value:
        """`source`, written into `target` or into new memory."""
        target = target or self.empty(source.shape)
        with self.loops(source.shape) as index:
            self.store(target, index, source.at(index))
        return target

    def constant(self, values: Any) -> Value:
        if not is_held_exactly(values):
            raise UnsupportedError("a constant that no double holds")
        numbers = np.asarray(values, dtype=float)
        shape = [WHOLE(length) for length in numbers.shape]
        if numbers.size == 1:
            return Value(shape, lambda _: REAL(numbers.item()))
        module, content = self.builder.module, cgutils.make_bytearray(numbers.tobytes())
        stored = cgutils.global_constant(module, module.get_unique_name("constant"), content)
        stored.align = 8
        return self.array(self.builder.bitcast(stored, POINTER), shape)

    def _link(self, block: Register) -> Register:
        return self.builder.bitcast(block, POINTER.as_pointer())
