"""The operators and functions that an expression may use."""

from __future__ import annotations

import ast
from collections.abc import Callable
from typing import Any

import numpy as np

from seleff._errors import InputError
from seleff._lazy import ak
from seleff._typing import Array
from seleff.readers.events.columns import FALSE, TRUE, as_column, decided, each

ARITHMETIC: dict[type, np.ufunc] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Mod: np.fmod,
    ast.Pow: np.power,
}
BITS: dict[type, np.ufunc] = {
    ast.BitAnd: np.bitwise_and,
    ast.BitOr: np.bitwise_or,
    ast.LShift: np.left_shift,
    ast.RShift: np.right_shift,
}
COMPARISONS: dict[type, np.ufunc] = {
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
}
_SAME = "abs fabs sqrt exp log log10 log2 sin cos tan sinh cosh tanh floor ceil sign hypot power"
_INVERSE = ("sin", "cos", "tan", "tan2", "sinh", "cosh", "tanh")
ELEMENTWISE: dict[str, np.ufunc] = {
    **{name: getattr(np, name) for name in _SAME.split()},
    **{prefix + name: getattr(np, f"arc{name}") for name in _INVERSE for prefix in ("a", "arc")},
    "pow": np.power,
    "min": np.minimum,
    "max": np.maximum,
}
REDUCTIONS = ("any", "all", "sum", "count", "length", "min", "max")


def on_bits(operation: Callable[[Array, Array], Array]) -> Callable[[Array, Array], Array]:
    """An operation on whole numbers, which may be stored as floats and may be missing."""

    def apply(*values: Array) -> Array:
        missing = np.isnan(values[0]) | np.isnan(values[1])
        whole = [np.where(np.isnan(v), 0, v) if v.dtype.kind == "f" else v for v in values]
        for v in whole:
            if v.dtype.kind == "f" and np.any((v % 1 != 0) | (np.abs(v) > 2**53)):
                raise InputError("bits can be tested only in whole numbers, as floats up to 2**53")
        result = operation(*(v.astype(np.int64).astype(np.uint64) for v in whole))
        return np.where(missing, np.nan, result) if missing.any() else result

    return apply


def _bit(values: Array, number: Array) -> Array:
    found = on_bits(lambda bits, at: (bits >> at) & np.uint64(1))(values, number)
    return decided(found == 1, np.isnan(found))


TESTS: dict[str, Callable[..., Array]] = {
    "isnan": lambda values: decided(np.isnan(values)),
    "isfinite": lambda values: decided(np.isfinite(values)),
    "bit": _bit,
}
#: The numbers of arguments that each function takes.
FUNCTIONS: dict[str, tuple[int, ...]] = {
    **{name: (function.nin,) for name, function in ELEMENTWISE.items()},
    **dict.fromkeys((*REDUCTIONS, *TESTS), (1,)),
    "min": (1, 2),
    "max": (1, 2),
    "bit": (2,),
}


def of_objects(name: str, values: Any) -> Any:
    """One value for each event from its objects'. The least or greatest of none is missing."""
    if name in ("any", "all"):
        reducer, start = (ak.max, FALSE) if name == "any" else (ak.min, TRUE)
        return as_column(name, reducer(values, axis=-1, initial=start, mask_identity=False))
    if name in ("count", "length"):
        return as_column(name, ak.num(values, axis=-1))
    floats = each(np.float64, values)
    found = as_column(name, getattr(ak, name)(floats, axis=-1))
    # Awkward's min and max pass over a NaN.
    missing = as_column(name, ak.any(each(np.isnan, floats), axis=-1))
    return each(lambda value, gap: np.where(gap, np.nan, value), found, missing)
