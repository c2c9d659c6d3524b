"""PyTensor's scalar operations, by the name of their class."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

import numpy as np
from llvmlite import ir
from pytensor.graph.basic import Constant

from seleff.sampling.native.code import REAL, Code, Register, UnsupportedError

_IN_C = {
    **{name: name.lower() for name in ("Erf", "Erfc", "Exp", "Expm1", "Log", "Pow")},
    **{name: name.lower() for name in ("Cos", "Cosh", "Sin", "Sinh", "Tanh")},
    **{name: f"llvm.{name.lower()}.f64" for name in ("Ceil", "Floor", "Sqrt")},
    "Abs": "llvm.fabs.f64",
    "ArcSinh": "asinh",
    "ArcTan": "atan",
    "GammaLn": "lgamma",
}
_COMPARISONS = {"EQ": "==", "GE": ">=", "GT": ">", "LE": "<=", "LT": "<"}
_FOLDED = {"Add": "fadd", "Mul": "fmul", "Sub": "fsub", "TrueDiv": "fdiv"}


def _narrowed(code: Code, x: Register, dtype: str) -> Register:
    """A result as a narrower type than a double holds it: rounded, or wrapped around."""
    b, kind = code.builder, np.dtype(dtype)
    if kind == np.float32:
        return b.fpext(b.fptrunc(x, ir.FloatType()), REAL)
    if kind.kind in "iu" and kind.itemsize < 8:
        wrapped = b.trunc(code.whole(x), ir.IntType(8 * kind.itemsize))
        return (b.sitofp if kind.kind == "i" else b.uitofp)(wrapped, REAL)
    if dtype not in ("bool", "int64", "float64"):
        raise UnsupportedError(dtype)
    return x


def apply(code: Code, op: Any, dtype: str, inputs: Sequence[Register]) -> list[Register]:
    """The outputs of a scalar operation, of which the first has this `dtype`."""
    name = type(op).__name__
    if not type(op).__module__.startswith("pytensor."):
        raise UnsupportedError(name)
    if name != "Composite":
        result = _Scalars(code).apply(name.removeprefix("Scalar"), dtype, inputs)
        return [_narrowed(code, result, dtype)]
    known = dict(zip(op.fgraph.inputs, inputs, strict=True))

    def find(v: Any) -> Register:
        return REAL(float(v.data)) if isinstance(v, Constant) else known[v]

    for node in op.fgraph.toposort():
        results = apply(code, node.op, node.outputs[0].dtype, [*map(find, node.inputs)])
        known |= dict(zip(node.outputs, results, strict=True))
    return [*map(find, op.fgraph.outputs)]


class _Scalars:
    def __init__(self, code: Code) -> None:
        self.b, self.call = code.builder, code.call

    def apply(self, name: str, dtype: str, x: Sequence[Register]) -> Register:
        b, one = self.b, REAL(1)
        if name in _IN_C:
            return self.call(_IN_C[name], *x)
        if name in _COMPARISONS:
            return self.flag(b.fcmp_ordered(_COMPARISONS[name], *x))
        if name in _FOLDED and dtype != "bool":
            return reduce(getattr(b, _FOLDED[name]), x)
        if dtype == "bool" and name in ("AND", "OR", "Invert", "Cast", "Add", "Mul"):
            truths = [b.fcmp_unordered("!=", v, REAL(0)) for v in x]
            joined = reduce(b.or_ if name in ("OR", "Add") else b.and_, truths)
            return self.flag(b.not_(joined) if name == "Invert" else joined)
        others: dict[str, Callable[[], Register]] = {
            "Cast": lambda: x[0] if "float" in dtype else self.call("llvm.trunc.f64", *x),
            "Clip": lambda: self.below(x[0], x[1], x[1], self.below(x[2], x[0], x[2], x[0])),
            "Identity": lambda: x[0],
            "IntDiv": lambda: self.call("llvm.floor.f64", b.fdiv(*x)),
            "IsInf": lambda: self.apply("EQ", dtype, [self.apply("Abs", "", x), REAL(math.inf)]),
            "IsNan": lambda: self.flag(b.fcmp_unordered("uno", x[0], x[0])),
            "Log1mexp": lambda: self.log1mexp(*x),
            "Log1p": lambda: self.log1p(*x),
            "Maximum": lambda: reduce(lambda u, v: self.extreme(">", u, v), x),
            "Minimum": lambda: reduce(lambda u, v: self.extreme("<", u, v), x),
            "NEQ": lambda: self.flag(b.fcmp_unordered("!=", *x)),
            "Neg": lambda: b.fneg(*x),
            "Reciprocal": lambda: b.fdiv(one, *x),
            "Second": lambda: x[1],
            "Sigmoid": lambda: b.fdiv(one, b.fadd(one, self.call("exp", b.fneg(*x)))),
            "Sign": lambda: self.below(x[0], REAL(0), REAL(-1), self.below(REAL(0), *x, one, *x)),
            "Softplus": lambda: self.softplus(*x),
            "Sqr": lambda: b.fmul(x[0], x[0]),
            "Switch": lambda: b.select(b.fcmp_unordered("!=", x[0], REAL(0)), x[1], x[2]),
        }
        # The floor of a rounded quotient is not NumPy's: 0.3 // 0.1 is 2, and 0.5 // 0.1 is 4.
        if name not in others or (name == "IntDiv" and "float" in dtype):
            raise UnsupportedError(name)
        return others[name]()

    def flag(self, truth: Register) -> Register:
        return self.b.uitofp(truth, REAL)

    def below(self, *x: Register) -> Register:
        """x[2] if x[0] < x[1], else x[3]."""
        return self.b.select(self.b.fcmp_ordered("<", x[0], x[1]), x[2], x[3])

    def extreme(self, comparison: str, x: Register, y: Register) -> Register:
        """NaN wins, as in NumPy."""
        wins = self.b.or_(self.b.fcmp_ordered(comparison, x, y), self.b.fcmp_unordered("uno", x, x))
        return self.b.select(wins, x, y)

    def log1p(self, x: Register) -> Register:
        """log(u), corrected for the rounding of u = 1 + x. That is twice as quick as C's."""
        b = self.b
        u = b.fadd(REAL(1), x)
        lost = b.fdiv(b.fsub(x, b.fsub(u, REAL(1))), u)
        return b.fadd(
            self.call("log", u), b.select(b.fcmp_ordered("ord", lost, lost), lost, REAL(0))
        )

    def softplus(self, x: Register) -> Register:
        small = self.call("exp", self.b.fneg(self.call("llvm.fabs.f64", x)))
        return self.b.fadd(self.extreme(">", x, REAL(0)), self.log1p(small))

    def log1mexp(self, x: Register) -> Register:
        far = self.log1p(self.b.fneg(self.call("exp", x)))
        near = self.call("log", self.b.fneg(self.call("expm1", x)))
        return self.below(x, REAL(-math.log(2)), far, near)
