"""Rewrites that keep a log density's digits, and spare its gradient needless work.

A probability rounds to 1 long before 10^9 of 10^9 events are exhausted, and the sampler then
diverges. Its log odds keep their digits at both ends. So wherever p is the sigmoid of x, the
logarithms of p and 1 - p are taken from x. PyTensor does so only for the plainest expressions.
"""

from __future__ import annotations

from collections.abc import Callable, Collection
from functools import cache
from typing import Any

import numpy as np
import pytensor.scalar as ps
import pytensor.tensor as pt
from pytensor.compile.ops import ViewOp
from pytensor.graph import ancestors, node_rewriter, rewrite_graph
from pytensor.graph.basic import Constant
from pytensor.graph.rewriting.basic import in2out
from pytensor.tensor.basic import Alloc, MakeVector
from pytensor.tensor.elemwise import DimShuffle, Elemwise
from pytensor.tensor.math import Sum
from pytensor.tensor.rewriting.basic import register_canonicalize
from pytensor.tensor.shape import Reshape, SpecifyShape
from pytensor.tensor.subtensor import AdvancedSubtensor, Subtensor

from seleff._typing import Tensor

#: Operations that only move the elements of their first input.
_MOVES = (AdvancedSubtensor, Alloc, DimShuffle, Reshape, SpecifyShape, Subtensor, ViewOp)
Rule = Callable[[Tensor], Tensor | None]


def _inputs(x: Tensor, *kinds: type) -> list[Tensor]:
    """The inputs of the elementwise operation that made `x`, if it is of one of these kinds."""
    op = getattr(x.owner, "op", None)
    return x.owner.inputs if isinstance(op, Elemwise) and isinstance(op.scalar_op, kinds) else []


def _is(x: Tensor, number: float) -> bool:
    while x.owner and isinstance(x.owner.op, DimShuffle):
        x = x.owner.inputs[0]
    return isinstance(x, Constant) and np.size(x.data) == 1 and bool(x.data == number)


def _negated(x: Tensor) -> Tensor | None:
    """y, if x is -y."""
    factors = _inputs(x, ps.Mul)
    if len(factors) == 2 and _is(factors[0], -1):
        return factors[1]
    return next(iter(_inputs(x, ps.Neg)), None)


def _through_moves(rule: Rule, p: Tensor) -> Tensor | None:
    if same := _inputs(p, ps.Identity):
        return rule(same[0])
    if p.owner and isinstance(p.owner.op, _MOVES) and (new := rule(p.owner.inputs[0])) is not None:
        return p.owner.op.make_node(new, *p.owner.inputs[1:]).outputs[0]
    return None


def _complement(p: Tensor) -> Tensor | None:
    """1 - p, if p is a sigmoid."""
    return pt.sigmoid(-x[0]) if (x := _inputs(p, ps.Sigmoid)) else _through_moves(_complement, p)


def _logarithm(p: Tensor, log_sigmoid: Rule) -> Tensor | None:
    """log p, if p is made of sigmoids and exponentials."""
    if x := _inputs(p, ps.Sigmoid):
        return log_sigmoid(x[0])
    if x := _inputs(p, ps.Exp):
        return x[0]
    if factors := _inputs(p, ps.Mul, ps.TrueDiv):
        logs = [_logarithm(factor, log_sigmoid) for factor in factors]
        if any(log is None for log in logs):
            return None
        return pt.add(*logs) if _inputs(p, ps.Mul) else pt.sub(*logs)
    return _through_moves(lambda inner: _logarithm(inner, log_sigmoid), p)


def _stable(out: Tensor, log_sigmoid: Rule) -> Tensor | None:
    if (terms := _inputs(out, ps.Sub)) and _is(terms[0], 1):
        return _complement(terms[1])
    if x := _inputs(out, ps.Log):
        return _logarithm(x[0], log_sigmoid)
    if (x := _inputs(out, ps.Log1p)) and (p := _negated(x[0])) is not None:
        return None if (q := _complement(p)) is None else _logarithm(q, log_sigmoid)
    return None


def _shared_log_sigmoid(x: Tensor) -> Tensor:
    """Written so that log p, log(1 - p) and their slopes all share one exponential."""
    y = _negated(x)
    base = x if y is None else y
    below, above = pt.switch(base < 0, base, 0.0), pt.switch(base < 0, 0.0, base)
    # The minimum changes nothing, but keeps PyTensor from making a softplus of this again.
    rest = pt.log1p(pt.minimum(pt.exp(below - above), 2.0))
    return (below if y is None else -above) - rest


def _quick(out: Tensor) -> Tensor | None:
    """`_stable`, and the tests of bounds that a sigmoid cannot fail."""
    if x := _inputs(out, ps.Softplus):
        return -_shared_log_sigmoid(-x[0] if (y := _negated(x[0])) is None else y)
    if sides := _inputs(out, ps.EQ, ps.GE, ps.GT, ps.LE, ps.LT):
        (p, bound), kind = sides, type(out.owner.op.scalar_op)
        if _is(p, 0) and kind is ps.LE:
            p, bound, kind = bound, p, ps.GE
        if _is(bound, 0) and _logarithm(p, lambda x: x) is not None:
            return pt.full_like(p, np.array(kind in (ps.GE, ps.GT)), dtype=bool)
        if _is(bound, 1) and _complement(p) is not None:
            return pt.full_like(p, np.array(kind in (ps.LE, ps.LT)), dtype=bool)
    return _stable(out, _shared_log_sigmoid)


def _rewriter(rule: Rule) -> Any:
    def seleff_log_odds(graph: Any, node: Any) -> list[Tensor] | None:
        old = node.outputs[0]
        new = rule(old) if len(node.outputs) == 1 else None
        if new is None or new.type.broadcastable != old.type.broadcastable:
            return None
        return [new.astype(old.dtype)]

    return node_rewriter([Elemwise])(seleff_log_odds)


@cache
def register() -> None:
    """Let PyMC's own samplers have the stable logarithms too."""
    register_canonicalize(_rewriter(lambda out: _stable(out, lambda x: -pt.softplus(-x))))


def quickened(outputs: list[Tensor]) -> list[Tensor]:
    """These graphs with all the rewrites above."""
    return list(rewrite_graph(outputs, include=[], custom_rewrite=in2out(_rewriter(_quick))))


def without_constants(term: Tensor, parameters: Collection[Tensor]) -> Tensor:
    """A log density less its terms that depend on the data alone.

    A model compiled for reuse cannot fold them, and would spend most of each gradient on log-gamma
    functions that NUTS has no use for.
    """

    def varies(x: Tensor) -> bool:
        return any(v in parameters for v in ancestors([x]))

    def strip(x: Tensor) -> Tensor:
        if not varies(x):
            return pt.zeros_like(x)
        if x.owner is None:
            return x
        op, inputs = x.owner.op, x.owner.inputs
        if isinstance(op, Alloc | DimShuffle):
            return op(strip(inputs[0]), *inputs[1:])
        if isinstance(op, Sum | MakeVector) or _inputs(x, ps.Add, ps.Identity, ps.Sub, ps.Neg):
            return op(*map(strip, inputs))
        if _inputs(x, ps.Switch):
            impossible = [_is(branch, -np.inf) for branch in inputs[1:]]
            # Where a parameter chooses between two finite branches, their constants do matter.
            if any(impossible) or not varies(inputs[0]):
                pairs = zip(inputs[1:], impossible, strict=True)
                return op(inputs[0], *(v if kept else strip(v) for v, kept in pairs))
        return x

    return strip(term)
