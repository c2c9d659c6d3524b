"""Expressions over a file's columns: ``HLT_IsoMu24 && any(Muon_pt > 26 & abs(Muon_eta) < 2.4)``.

Their trees are walked here, node by node, so a model file cannot run code.
"""

from __future__ import annotations

import ast
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial, reduce
from itertools import pairwise
from typing import Any, Protocol

import numpy as np

from seleff._errors import InputError, doubt
from seleff._lazy import ak
from seleff._typing import Array
from seleff.readers.events import columns
from seleff.readers.events.columns import FALSE, TRUE, decided, each, is_jagged
from seleff.readers.expressions.functions import (
    ARITHMETIC,
    BITS,
    COMPARISONS,
    ELEMENTWISE,
    FUNCTIONS,
    REDUCTIONS,
    TESTS,
    of_objects,
    on_bits,
)
from seleff.readers.expressions.syntax import parsed, unreadable, written

#: Levels of nesting, those of definitions included.
MOST_LEVELS = 120


class Columns(Protocol):
    """A chunk of events."""

    def numbers(self, name: str) -> Any: ...

    def texts(self, name: str) -> Any: ...


class Expressions:
    """All the expressions of one read, which share their definitions.

    Attributes
    ----------
    names
        The columns that they use.
    words
        For each comparison of a column with a word, whether any event has held that word.
    mixed
        The expressions in which a condition on the event is joined to one on its objects.
    """

    def __init__(self, exists: Callable[[str], bool], define: Mapping[str, str] | None) -> None:
        self._define, self._exists = dict(define or {}), exists
        for name in filter(exists, self._define):
            raise InputError(f"{name} is defined, but is a column too; choose another name")
        self._trees: dict[str, tuple[ast.expr, int] | None] = {}
        self.names: dict[str, None] = {}
        self.words: dict[tuple[str, str], bool] = {}
        self.mixed: set[str] = set()

    def add(self, text: str, level: int = 0) -> int:
        """Parse and check `text`, and return how deep it nests."""
        if text not in self._trees:
            self._trees[text] = None
            tree = parsed(text, lambda n: n in self._define or self._exists(n), FUNCTIONS)
            self._trees[text] = tree, self._depth(tree, text, level)
        if (found := self._trees[text]) is None:
            raise unreadable(text, "it is defined in terms of itself")
        return found[1]

    def _depth(self, node: ast.expr, text: str, level: int) -> int:
        too_deep = unreadable(text, f"it nests deeper than {MOST_LEVELS} levels")
        if level > MOST_LEVELS:
            raise too_deep
        if isinstance(node, ast.Name):
            if node.id in self._define:
                depth = 1 + self.add(self._define[node.id], level + 1)
                if level + depth > MOST_LEVELS:
                    raise too_deep
                return depth
            self.names[node.id] = None
        if problem := _problem(node):
            raise unreadable(text, problem)
        below = node.args if isinstance(node, ast.Call) else ast.iter_child_nodes(node)
        depths = [self._depth(n, text, level + 1) for n in below if isinstance(n, ast.expr)]
        return 1 + max(depths, default=0)

    def on(self, columns: Columns) -> Chunk:
        return Chunk(self, columns)

    def tree(self, text: str) -> ast.expr:
        found = self._trees[text]
        assert found is not None
        return found[0]

    def constant(self, word: str) -> ast.expr | None:
        """The tree of a word that is arithmetic on numbers alone."""
        alone = Expressions(lambda _: False, None)
        alone.add(word)
        return None if alone.names else alone.tree(word)

    def expanded(self, node: ast.expr) -> ast.expr:
        """What a defined name stands for."""
        while isinstance(node, ast.Name) and node.id in self._define:
            node = self.tree(self._define[node.id])
        return node


def _problem(node: ast.expr) -> str | None:
    """What is wrong with a node that Python's grammar allows."""
    if isinstance(node, ast.Tuple | ast.Starred):
        return "a comma stands outside a function's brackets, or a * stands alone"
    if isinstance(node, ast.Call):
        name = getattr(node.func, "id", "")
        if node.keywords or len(node.args) not in FUNCTIONS.get(name, ()):
            return f"{name} takes {' or '.join(map(str, FUNCTIONS.get(name, [0])))} arguments"
    if (
        isinstance(node, ast.Compare)
        and len(node.ops) > 1
        and {ast.Eq, ast.NotEq} & set(map(type, node.ops))
    ):
        return "ROOT and Python differ on a chain of comparisons with == or !=; add brackets"
    constant = [
        isinstance(n, ast.Constant) for n in ast.iter_child_nodes(node) if isinstance(n, ast.expr)
    ]
    is_mask = isinstance(getattr(node, "op", None), ast.BitAnd)
    if (isinstance(node, ast.BoolOp) and any(constant)) or (
        (isinstance(node, ast.Compare) or is_mask) and all(constant)
    ):
        return "a bare number stands where a condition should; test bits as (flags & 4) != 0"
    return None


class Chunk:
    """The expressions' values in one chunk of events. Each node is worked out once."""

    def __init__(self, expressions: Expressions, columns: Columns) -> None:
        self._all, self.columns, self._text = expressions, columns, ""
        self._known: dict[Any, Any] = {}

    def numbers(self, texts: Sequence[str]) -> Any:
        """The product of these expressions."""
        factors = [self._whole(text, self._number) for text in texts]
        return reduce(partial(self._each, partial(np.multiply, dtype=float)), factors)

    def condition(self, texts: Sequence[str]) -> Any:
        """Whether all of these hold."""
        parts = [self._whole(text, self._truth) for text in texts]
        return reduce(partial(self._each, np.minimum), parts)

    def missing_in(self, text: str) -> list[str]:
        """The innermost parts of an expression that lack a value for some event."""

        def search(node: ast.expr) -> list[str]:
            node = self._all.expanded(node)
            key = node.id if isinstance(node, ast.Name) else node
            if key not in self._known or not np.any(each(np.isnan, self._number(node))):
                return []
            below = node.args if isinstance(node, ast.Call) else ast.iter_child_nodes(node)
            inner = [found for n in below if isinstance(n, ast.expr) for found in search(n)]
            return inner or [written(node)]

        return search(self._all.tree(text))

    def _whole(self, text: str, kind: Callable[[ast.expr], Any]) -> Any:
        self._text = text
        with np.errstate(all="ignore"):
            return kind(self._all.tree(text))

    def _each(self, function: Callable[..., Any], *values: Any) -> Any:
        try:
            return each(function, *values)
        except InputError:
            raise
        except ValueError:
            raise InputError(
                f"the objects in {self._text!r:.200} belong to different collections, so they "
                "cannot be joined one by one; reduce each with any(), sum() or an index"
            ) from None

    def _value(self, node: ast.expr) -> tuple[Any, bool]:
        """The node's values, and whether they are a condition."""
        node = self._all.expanded(node)
        key = node.id if isinstance(node, ast.Name) else node
        if key not in self._known:
            self._known[key] = self._evaluate(node)
        found: tuple[Any, bool] = self._known[key]
        return found

    def _number(self, node: ast.expr) -> Any:
        values, is_condition = self._value(node)
        return columns.as_numbers(values) if is_condition else values

    def _truth(self, node: ast.expr) -> Any:
        values, is_condition = self._value(node)
        if is_condition:
            return values
        if isinstance(getattr(self._all.expanded(node), "op", None), ast.BitAnd):
            return each(lambda bits: decided(bits != 0, np.isnan(bits)), values)
        return columns.as_truth(ast.unparse(node), values)

    def _evaluate(self, node: ast.expr) -> tuple[Any, bool]:
        match node:
            case ast.Name():
                return columns.as_column(node.id, self.columns.numbers(node.id)), False
            case ast.Constant(value=int() | float() as value):
                return np.array(value if abs(value) < 2**64 else float(str(value)))[()], False
            case ast.BoolOp():
                parts = [self._truth(part) for part in node.values]
                if len({part.ndim for part in parts}) > 1:
                    self._all.mixed.add(self._text)
                join = np.minimum if isinstance(node.op, ast.And) else np.maximum
                return reduce(partial(self._each, join), parts), True
            case ast.Compare():
                return self._comparison(node), True
            case ast.UnaryOp(op=ast.Invert()):
                return each(TRUE.__sub__, self._truth(node.operand)), True
            case ast.UnaryOp():
                sign = -1.0 if isinstance(node.op, ast.USub) else 1.0
                return each(
                    partial(np.multiply, sign, dtype=float), self._number(node.operand)
                ), False
            case ast.BinOp():
                kind, sides = type(node.op), (node.left, node.right)
                if (
                    all(map(self._is_condition, sides))
                    and len({self._value(n)[0].ndim for n in sides}) > 1
                ):
                    self._all.mixed.add(self._text)
                function = (
                    on_bits(BITS[kind]) if kind in BITS else partial(ARITHMETIC[kind], dtype=float)
                )
                return self._each(
                    function, self._number(node.left), self._number(node.right)
                ), False
            case ast.Call(func=ast.Name(id=name)):
                return self._call(name, node.args)
            case ast.Subscript():
                return self._index(node)
            case ast.IfExp():
                return self._choice(node)
        raise unreadable(self._text, "a word can only be compared with a column, by == or !=")

    def _choice(self, node: ast.IfExp) -> tuple[Any, bool]:
        """``a ? b : c``. A value may be missing on the side that is not taken."""

        def pick(truth: Array, one: Array, other: Array) -> Array:
            return np.where(truth == TRUE, one, np.where(truth == FALSE, other, np.nan))

        sides = node.body, node.orelse
        test = each(lambda v: decided(v != 0, np.isnan(v)), self._number(node.test))  # as in C
        values = self._each(pick, test, *map(self._number, sides))
        if all(map(self._is_condition, sides)):
            return columns.as_truth(self._text, values), True
        return values, False

    def _comparison(self, node: ast.Compare) -> Any:
        sides, first = [node.left, *node.comparators], node.left
        # Unless it is in brackets of its own, a leading ! or not denies the whole comparison.
        denied = (
            isinstance(getattr(first, "op", None), ast.Invert)
            and first.col_offset == node.col_offset
        )
        if denied and isinstance(first, ast.UnaryOp):
            sides[0] = first.operand
        steps = [
            self._compare(op, *pair) for op, pair in zip(node.ops, pairwise(sides), strict=True)
        ]
        holds = reduce(partial(self._each, np.minimum), steps)
        return each(TRUE.__sub__, holds) if denied else holds

    def _compare(self, operator: ast.cmpop, left: ast.expr, right: ast.expr) -> Any:
        compare = COMPARISONS[type(operator)]
        for column, word in ((left, right), (right, left)):
            match self._all.expanded(column), word, operator:
                case found, ast.Constant(value=str() as text), ast.Eq() | ast.NotEq():
                    with suppress(InputError):  # to a column of numbers, 2**8 or pi is a number
                        if not text.isdigit() and (number := self._all.constant(text)):
                            return self._compare(operator, column, number)
                    if not isinstance(found, ast.Name):
                        continue
                    name = found.id
                    same = np.asarray((texts := self.columns.texts(name)) == text)
                    if isinstance(operator, ast.Eq) and same.any() and np.any(texts == ""):
                        doubt(
                            f"{name} is blank in some rows, which are not taken as {text!r}; if "
                            "its cells were merged, fill them in"
                        )
                    self._all.words[name, text] = self._all.words.get((name, text)) or bool(
                        same.any()
                    )
                    return decided(compare(same, True))

        def truth(one: Array, other: Array) -> Array:
            missing = [np.isnan(v) for v in (one, other) if v.dtype.kind == "f" and v.ndim]
            return decided(
                compare(one, other), reduce(np.logical_or, missing) if missing else False
            )

        return self._each(truth, self._number(left), self._number(right))

    def _call(self, name: str, arguments: list[ast.expr]) -> tuple[Any, bool]:
        if name in REDUCTIONS and len(arguments) == 1:
            self._require_objects(self._value(arguments[0])[0], arguments[0], f"{name}()")
            if name in ("any", "all"):
                return of_objects(name, self._truth(arguments[0])), True
            name = "sum" if name == "count" and self._is_condition(arguments[0]) else name
            return of_objects(name, self._number(arguments[0])), False
        numbers = [self._number(argument) for argument in arguments]
        if name in TESTS:
            return self._each(TESTS[name], *numbers), True
        return self._each(partial(ELEMENTWISE[name], dtype=float), *numbers), False

    def _index(self, node: ast.Subscript) -> tuple[Any, bool]:
        values, index = self._number(node.value), self._number(node.slice)
        self._require_objects(values, node.value, "an index")
        if index.ndim == 0 and index % 1 == 0 and abs(index) < 2**31:
            rest = values[:, int(index) :] if index >= 0 else values[:, ::-1][:, int(-index) - 1 :]
            return columns.as_column("the object", ak.firsts(rest)), False
        if index.ndim == 0:
            raise unreadable(self._text, "an index is a whole number")
        if is_jagged(index) and self._is_condition(node.slice):
            holds = self._each(lambda _, truth: truth == TRUE, values, self._truth(node.slice))
            return values[holds], False
        # Numbers of objects, such as Muon_jetIdx; -1 says that there is none.
        counts = columns.as_column("the index", ak.num(values))
        at = self._each(
            lambda i, n: np.asarray(np.where((i >= 0) & (i < n), i, n), int), index, counts
        )
        padded = ak.concatenate(
            [each(np.float64, values), np.full((len(counts), 1), np.nan)], axis=1
        )
        picked = padded[at] if is_jagged(at) else padded[np.arange(len(at)), at]
        return columns.as_column("the object", picked), False

    def _is_condition(self, node: ast.expr) -> bool:
        values, is_condition = self._value(node)
        return is_condition or str(getattr(values, "type", None) or values.dtype).endswith("bool")

    def _require_objects(self, values: Any, node: ast.expr, what: str) -> None:
        if not is_jagged(values):
            raise InputError(
                f"{what} needs an event's objects, but {ast.unparse(node)} has one value per event"
            )
