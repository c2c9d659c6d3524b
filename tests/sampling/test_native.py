"""The machine code computes what PyTensor's own interpreter does."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from seleff._lazy import pt, pytensor
from seleff.core.model_inputs import target_of
from seleff.sampling.bound import Bound
from seleff.sampling.lowering import HEIGHT, Graphs, packed
from seleff.sampling.native.callbacks import object_file
from seleff.sampling.native.code import UnsupportedError
from seleff.sampling.native.machine import Callback, loaded

from catalogue import EXAMPLES
from support import plain_pymc


@pytest.mark.slow
@pytest.mark.parametrize("name", EXAMPLES)
def test_every_model_against_its_unrewritten_graph(name):
    target = target_of(EXAMPLES[name])
    bound, graphs = Bound(target), Graphs.of(target.build())
    assert isinstance(bound.compiled.logp, Callback)
    with plain_pymc():
        inputs = [*graphs.values, *graphs.data.values()]
        plain = pytensor.function(inputs, [graphs.logp, *graphs.outputs], on_unused_input="ignore")

    def expected(point):
        ends = np.cumsum([np.prod(shape, dtype=int) for shape in bound.free.values()])
        pieces = map(np.reshape, np.split(point, ends[:-1]), bound.free.values())
        return plain(*pieces, *(target.numbers[key] for key in graphs.data))

    one, other, direction = np.random.default_rng(1).uniform(-1, 0, (3, bound.size))
    (first, *stored), second = expected(one), expected(other)[0]
    assert_allclose(bound.logp(one)[0] - bound.logp(other)[0], first - second, atol=1e-6)
    slope = (expected(one + 1e-4 * direction)[0] - expected(one - 1e-4 * direction)[0]) / 2e-4
    assert_allclose(bound.logp(one)[1] @ direction, slope, atol=1e-3)
    found = bound.expand(one)
    if HEIGHT in found:  # like the log density itself, it leaves out a constant
        found[HEIGHT] += second - bound.expand(other)[HEIGHT]
    for ours, theirs in zip(found.values(), stored, strict=True):
        assert_allclose(ours.ravel(), theirs.ravel(), rtol=1e-9)


def compiled(outputs, *inputs):
    """A function of arrays that gives the status and the outputs, laid end to end."""
    expand = loaded(object_file([], inputs, [pt.zeros(())], outputs, checked=True))[1]

    def call(size, *arrays):
        out, data = np.full(size + 1, np.nan), packed([], [np.asarray(a, float) for a in arrays])
        pointers = (np.ctypeslib.as_ctypes(a) for a in (np.zeros(1), out, data))
        status = expand.ctypes(0, size, *pointers)
        assert np.isnan(out[-1])
        return status, out[:-1]

    return call


@pytest.fixture(scope="module")
def operations():
    x, ends = pt.dmatrix(), pt.dvector()
    i, j, picks = ends[0].astype(int), ends[1].astype(int), -(ends > 0).astype(int)
    unary = "abs arcsinh arctan ceil cos cosh erf erfc exp expm1 floor gammaln isinf isnan log "
    unary += "log1mexp log1p reciprocal sigmoid sign sin sinh softplus sqr sqrt tanh"
    outputs = [
        *(getattr(pt, name)(x) for name in unary.split()),
        *(f(x, x[0]) for f in (pt.eq, pt.neq, pt.lt, pt.ge, pt.maximum, pt.minimum, pt.sub)),
        *(f(x, axis=a) for f in (pt.sum, pt.prod, pt.max, pt.min) for a in (0, 1, None)),
        pt.switch((x > 0) & ~(x > 1) | (x < -2), x, pt.clip(x, -1, 0.5)),
        pt.all(x > 0, axis=0) + 2 * pt.any(x > 0),
        x.astype(int) // 2,
        *(x[i:j], x[:, j:i:-1], x[-1, i:], x.T[::-1], x[picks]),
        *(pt.inc_subtensor(x[i:j], x[0]), pt.set_subtensor(x[:, -1], 2), x[picks].inc(1)),
        *(pt.cumsum(x, axis=1), pt.cumprod(x, axis=0), x @ x.T, pt.arange(i, j)),
        *(x.T.reshape((-1, x.shape[0])), pt.concatenate([x, 2 * x[:, :1]], axis=1)),
        *pt.split(x, pt.stack([1, x.shape[0] - 1]), n_splits=2),
        *(pt.searchsorted([-2, 0, 0, 0.5, 1], x[0], side) for side in ("left", "right")),
    ]
    with plain_pymc():
        return pytensor.function([x, ends], outputs), compiled(outputs, x, ends)


NUMBERS = st.sampled_from([0, 1, -1, 0.5, 1e-20, -1e-20, 40, -800]) | st.floats(-5, 5, width=32)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(
    st.integers(1, 4).flatmap(
        lambda n: st.lists(st.lists(NUMBERS, min_size=n, max_size=n), min_size=1, max_size=5)
    ),
    st.lists(st.integers(-6, 6), min_size=2, max_size=2),
)
def test_operations_on_any_shape(operations, x, ends):
    with plain_pymc(), np.errstate(all="ignore"):
        expected = operations[0](np.array(x, float), np.array(ends, float))
    expected = np.concatenate([np.ravel(values) for values in expected], dtype=float)
    status, found = operations[1](len(expected), x, ends)
    assert status == 0
    assert_allclose(found, expected, rtol=1e-11, atol=1e-300)


def test_wrong_lengths_and_indices_touch_no_memory():
    x, y = pt.dvector(), pt.dvector()
    add, pick = compiled([x + y], x, y), compiled([x[y.astype(int)]], x, y)
    assert add(2, [1, 2], [3, 4])[1].tolist() == [4, 6]
    assert add(2, [1, 2], [3, 4, 5])[0] == add(1, [1, 2], [3, 4])[0] == -1
    assert pick(1, [1, 2], [2])[0] == pick(1, [1, 2], [-3])[0] == -1


def test_an_unknown_operation_is_declined():
    with pytest.raises(UnsupportedError, match="Psi"):
        compiled([pt.psi(x := pt.dvector())], x)
