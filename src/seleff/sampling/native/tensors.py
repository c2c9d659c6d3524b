"""PyTensor's tensor operations, as loops and views. Every length and index is checked."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from pytensor.graph.basic import Constant
from pytensor.scalar import ScalarOp
from pytensor.tensor.elemwise import CAReduce
from pytensor.tensor.subtensor import indices_from_subtensor

from seleff.sampling.native import scalars
from seleff.sampling.native.code import REAL, WHOLE, Code, Index, Register, UnsupportedError, Value

Map = Callable[[Index], Index]
#: What a reduction over no elements gives.
_NEUTRAL = {"Add": 0, "AND": 1, "Maximum": -math.inf, "Minimum": math.inf, "Mul": 1, "OR": 0}
_UNCHANGED = ("DeepCopyOp", "ScalarFromTensor", "SpecifyShape", "TensorFromScalar", "ViewOp")


class Tensors:
    """Writes a graph's nodes into `code`. Each operation is the method named after its class."""

    def __init__(self, code: Code) -> None:
        self.code, self.b = code, code.builder
        self.known: dict[Any, Any] = {}

    def of(self, graph: Any) -> list[Value]:
        for node in graph.toposort():
            op, name = node.op, type(node.op).__name__
            if not type(op).__module__.startswith("pytensor."):
                raise UnsupportedError(name)
            name = (
                "ViewOp" if name in _UNCHANGED else "Elemwise" if isinstance(op, ScalarOp) else name
            )
            method: Any = getattr(
                self, "_reduce" if isinstance(op, CAReduce) else f"_{name.lower()}", 0
            )
            if not method:
                raise UnsupportedError(name)
            is_summed = name in ("ARange", "CumOp", "Dot") or "IncSubtensor" in name
            if is_summed and node.outputs[0].dtype not in ("float64", "int64"):
                raise UnsupportedError(f"{name} in {node.outputs[0].dtype}")
            results = method(node, *map(self.find, node.inputs))
            results = results if isinstance(results, list) else [results]
            for output, value in zip(node.outputs, results, strict=True):
                self.known[output] = self.typed(output, value)
        return [*map(self.find, graph.outputs)]

    def find(self, variable: Any) -> Any:
        if variable not in self.known:
            data = variable.data
            self.known[variable] = None if data is None else self.code.constant(data)
        return self.known[variable]

    def typed(self, variable: Any, value: Value) -> Value:
        """With the lengths that the variable's type fixes."""
        shape = list(value.shape)
        for axis, fixed in enumerate(variable.type.shape):
            if fixed is not None and getattr(shape[axis], "constant", None) != fixed:
                self.code.require_equal(shape[axis], WHOLE(fixed))
                shape[axis] = WHOLE(fixed)
        return replace(value, shape=shape)

    def number(self, value: Value, *index: int) -> Register:
        return self.code.whole(value.at([WHOLE(i) for i in index]))

    def stretched(self, value: Value, shape: Index) -> Value:
        """Broadcast to `shape`, along axes that are missing or known to have length 1."""
        extra = len(shape) - len(value.shape)
        single = [getattr(length, "constant", None) == 1 for length in value.shape]
        for one, length, wanted in zip(single, value.shape, shape[extra:], strict=True):
            if not one:
                self.code.require_equal(length, wanted)

        def at(index: Index) -> Register:
            pairs = zip(single, index[extra:], strict=True)
            return value.at([WHOLE(0) if one else i for one, i in pairs])

        return Value(shape, at)

    def _viewop(self, node: Any, x: Value, *_: Value) -> Value:
        return x

    def _assert(self, node: Any, x: Value, *conditions: Value) -> Value:
        for condition in conditions:
            self.code.require(self.b.fcmp_ordered("!=", condition.at([]), REAL(0)))
        return x

    def _shape_i(self, node: Any, x: Value) -> Value:
        return Value([], lambda _: self.code.real(x.shape[node.op.i]))

    def _elemwise(self, node: Any, *inputs: Value) -> list[Value]:
        op = getattr(node.op, "scalar_op", node.op)
        shape = [
            next((n for n in lengths if getattr(n, "constant", None) != 1), WHOLE(1))
            for lengths in zip(*(x.shape for x in inputs), strict=True)
        ]
        wide = [self.stretched(x, shape) for x in inputs]
        outputs = [self.code.empty(shape) for _ in node.outputs]
        with self.code.loops(shape) as index:
            given = [x.at(index) for x in wide]
            results = scalars.apply(self.code, op, node.outputs[0].dtype, given)
            for output, result in zip(outputs, results, strict=True):
                self.code.store(output, index, result)
        return outputs

    def _reduce(self, node: Any, x: Value) -> Value:
        op, rank = node.op.scalar_op, len(x.shape)
        gone = sorted(
            axis % rank for axis in (range(rank) if node.op.axis is None else node.op.axis)
        )
        kept = [axis for axis in range(rank) if axis not in gone]
        if (neutral := _NEUTRAL.get(type(op).__name__.removeprefix("Scalar"))) is None:
            raise UnsupportedError(str(node.op))
        out, so_far = self.code.empty([x.shape[axis] for axis in kept]), self.code.empty([])
        with self.code.loops(out.shape) as outer:
            self.code.store(so_far, [], REAL(neutral))
            with self.code.loops([x.shape[axis] for axis in gone]) as inner:
                index = dict(zip(kept + gone, outer + inner, strict=True))
                pair = [so_far.at([]), x.at([index[axis] for axis in range(rank)])]
                self.code.store(so_far, [], *scalars.apply(self.code, op, node.out.dtype, pair))
            self.code.store(out, outer, so_far.at([]))
        return out

    def _cumop(self, node: Any, x: Value) -> Value:
        axis, out = node.op.axis or 0, self.code.filled(x)
        if node.op.axis is None and len(x.shape) != 1:
            raise UnsupportedError(str(node.op))
        join = self.b.fadd if node.op.mode == "add" else self.b.fmul
        with self.code.loops(_with(x.shape, axis, self.b.sub(x.shape[axis], WHOLE(1)))) as index:
            after = _with(index, axis, self.b.add(index[axis], WHOLE(1)))
            self.code.store(out, after, join(out.at(index), out.at(after)))
        return out

    def _dot(self, node: Any, x: Value, y: Value) -> Value:
        if len(x.shape) != 2 or len(y.shape) != 2:
            raise UnsupportedError(str(node.op))
        self.code.require_equal(x.shape[1], y.shape[0])
        out = self.code.filled(Value([x.shape[0], y.shape[1]], lambda _: REAL(0)))
        with self.code.loops([*x.shape, y.shape[1]]) as (i, j, k):
            term = self.b.fmul(x.at([i, j]), y.at([j, k]))
            self.code.store(out, [i, k], self.b.fadd(out.at([i, k]), term))
        return out

    def _dimshuffle(self, node: Any, x: Value) -> Value:
        order, axes = list(node.op.new_order), range(len(x.shape))
        for axis in set(axes) - set(order):
            self.code.require_equal(x.shape[axis], WHOLE(1))
        shape = [WHOLE(1) if axis == "x" else x.shape[axis] for axis in order]
        return Value(
            shape, lambda i: x.at([i[order.index(a)] if a in order else WHOLE(0) for a in axes])
        )

    def _alloc(self, node: Any, x: Value, *lengths: Value) -> Value:
        return self.stretched(x, [self.number(length) for length in lengths])

    def _arange(self, node: Any, *given: Value) -> Value:
        b, (start, stop, step) = self.b, (x.at([]) for x in given)
        length = self.code.whole(self.code.call("llvm.ceil.f64", b.fdiv(b.fsub(stop, start), step)))
        length = self.clamped(length, WHOLE(0), length)
        return Value([length], lambda i: b.fadd(start, b.fmul(step, self.code.real(i[0]))))

    def _makevector(self, node: Any, *entries: Value) -> Value:
        out = self.code.empty([WHOLE(len(entries))])
        for i, entry in enumerate(entries):
            self.code.store(out, [WHOLE(i)], entry.at([]))
        return out

    def _reshape(self, node: Any, x: Value, lengths: Value) -> Value:
        b, size = self.b, self.code.size(x.shape)
        shape = [self.number(lengths, i) for i in range(node.out.ndim)]
        others = b.neg(self.code.size(shape))  # positive if a length is -1
        inferred = b.sdiv(size, self.clamped(others, WHOLE(1), others))
        shape = [b.select(b.icmp_signed("<", n, WHOLE(0)), inferred, n) for n in shape]
        self.code.require_equal(self.code.size(shape), size)
        stored = x if x.place else self.code.filled(x)
        assert stored.place is not None
        return self.code.array(stored.place([WHOLE(0)] * len(x.shape)), shape)

    def _join(self, node: Any, *inputs: Value) -> Value:
        axis, parts = _axis(node, 0), inputs[not hasattr(node.op, "axis") :]
        starts = [WHOLE(0)]
        for part in parts:
            starts.append(self.b.add(starts[-1], part.shape[axis]))
        out = self.code.empty(_with(parts[0].shape, axis, starts[-1]))
        for part, start in zip(parts, starts, strict=False):
            whole = self.stretched(part, _with(out.shape, axis, part.shape[axis]))
            with self.code.loops(whole.shape) as i:
                self.code.store(out, _with(i, axis, self.b.add(i[axis], start)), whole.at(i))
        return out

    def _split(self, node: Any, x: Value, *rest: Value) -> list[Value]:
        axis, start, parts = _axis(node, 1), WHOLE(0), []
        for number in range(len(node.outputs)):

            def at(i: Index, start: Register = start) -> Register:
                return x.at(_with(i, axis, self.b.add(i[axis], start)))

            length = self.number(rest[-1], number)
            self.code.require(self.b.icmp_signed(">=", length, WHOLE(0)))
            parts.append(Value(_with(x.shape, axis, length), at))
            start = self.b.add(start, length)
        self.code.require_equal(start, x.shape[axis])
        return parts

    def _subtensor(self, node: Any, x: Value, *_: Value) -> Value:
        shape, source = self.region(x, indices_from_subtensor(node.inputs[1:], node.op.idx_list))
        return Value(shape, lambda index: x.at(source(index)))

    def _incsubtensor(self, node: Any, x: Value, y: Value, *_: Value) -> Value:
        keys = indices_from_subtensor(node.inputs[2:], node.op.idx_list)
        return self.changed(node, x, y, *self.region(x, keys))

    def _advancedsubtensor(self, node: Any, x: Value, *keys: Value) -> Value:
        shape, source = self.rows(node, x, keys)
        return self.code.filled(Value(shape, lambda index: x.at(source(index))))

    def _advancedincsubtensor(self, node: Any, x: Value, y: Value, *keys: Value) -> Value:
        if getattr(node.op, "ignore_duplicates", False):
            raise UnsupportedError(str(node.op))
        return self.changed(node, x, y, *self.rows(node, x, keys))

    _advancedsubtensor1, _advancedincsubtensor1 = _advancedsubtensor, _advancedincsubtensor

    def _searchsortedop(self, node: Any, knots: Value, x: Value, *sorter: Value) -> Value:
        if sorter:
            raise UnsupportedError(str(node.op))
        b, out, before = self.b, self.code.empty(x.shape), "<" if node.op.side == "left" else "<="
        rounds = self.code.whole(
            self.code.call("log2", self.code.real(b.add(*knots.shape, WHOLE(1))))
        )
        with self.code.loops(x.shape) as index:
            self.code.store(out, index, REAL(0))
            with self.code.loops([b.add(rounds, WHOLE(1))]) as (i,):  # one bit of the answer each
                tried = b.add(self.code.whole(out.at(index)), b.shl(WHOLE(1), b.sub(rounds, i)))
                with b.if_then(b.icmp_signed("<=", tried, *knots.shape)):
                    fits = b.fcmp_ordered(before, knots.at([b.sub(tried, WHOLE(1))]), x.at(index))
                    self.code.store(
                        out, index, b.select(fits, self.code.real(tried), out.at(index))
                    )
        return out

    def changed(self, node: Any, x: Value, y: Value, shape: Index, target: Map) -> Value:
        """A copy of x, with y set or added in a region of it."""
        out, new = self.code.filled(x), self.stretched(y, shape)
        with self.code.loops(shape) as index:
            value, at = new.at(index), target(index)
            value = value if node.op.set_instead_of_inc else self.b.fadd(out.at(at), value)
            self.code.store(out, at, value)
        return out

    def rows(self, node: Any, x: Value, keys: Sequence[Value]) -> tuple[Index, Map]:
        """As `region`, for one array of whole numbers that picks along the first axis."""
        is_plain = len(keys) == len(getattr(node.op, "idx_list", keys)) == 1
        if not is_plain or "int" not in getattr(node.inputs[-1], "dtype", ""):
            raise UnsupportedError(str(node.op))
        rank = len(keys[0].shape)

        def source(index: Index) -> Index:
            row = self.from_end(self.code.whole(keys[0].at(index[:rank])), x.shape[0])
            self.code.require(self.b.icmp_unsigned("<", row, x.shape[0]))
            return [row, *index[rank:]]

        return [*keys[0].shape, *x.shape[1:]], source

    def from_end(self, i: Register, length: Register) -> Register:
        return self.b.select(self.b.icmp_signed("<", i, WHOLE(0)), self.b.add(i, length), i)

    def region(self, x: Value, keys: Sequence[Any]) -> tuple[Index, Map]:
        """The shape of x[keys], and the map from its indices to those of x."""
        b, shape, axes = self.b, [], []

        def place(key: Any, length: Register) -> Register:
            return self.from_end(self.number(self.find(key)), length)

        padded = [*keys, *[slice(None)] * (len(x.shape) - len(keys))]
        for key, length in zip(padded, x.shape, strict=True):
            if not isinstance(key, slice):
                axes.append((place(key, length), 0))
                self.code.require(b.icmp_unsigned("<", axes[-1][0], length))
                continue
            step = 1 if key.step is None else key.step.data if isinstance(key.step, Constant) else 0
            if step not in (1, -1):
                raise UnsupportedError("a slice with a step")
            ends = (WHOLE(0), length) if step == 1 else (WHOLE(-1), b.sub(length, WHOLE(1)))
            start, stop = (
                default if end is None else self.clamped(place(end, length), *ends)
                for end, default in zip((key.start, key.stop), ends[::step], strict=True)
            )
            count = b.mul(b.sub(stop, start), WHOLE(int(step)))
            whole = key.start is None and key.stop is None
            shape.append(length if whole else self.clamped(count, WHOLE(0), length))
            axes.append((start, int(step)))

        def source(index: Index) -> Index:
            own = iter(index)
            return [b.add(at, b.mul(next(own), WHOLE(step))) if step else at for at, step in axes]

        return shape, source

    def clamped(self, n: Register, least: Register, most: Register) -> Register:
        n = self.b.select(self.b.icmp_signed(">", n, most), most, n)
        return self.b.select(self.b.icmp_signed("<", n, least), least, n)


def _with(index: Index, axis: int, value: Register) -> list[Register]:
    changed = list(index)
    changed[axis] = value
    return changed


def _axis(node: Any, place: int) -> int:
    """PyTensor 3 keeps it in the operation, and PyTensor 2 among the inputs."""
    if not hasattr(node.op, "axis") and not isinstance(node.inputs[place], Constant):
        raise UnsupportedError("an axis that varies")
    return int(node.op.axis if hasattr(node.op, "axis") else node.inputs[place].data)
