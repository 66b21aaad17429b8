"""The vector code of the elementary functions, against NumPy's."""

import numpy as np
import pytest

from loracube.engine import blocks
from loracube.engine.simd import jit
from loracube.engine.simd.lanes import (
    block,
    exp,
    expm1,
    inverse,
    load,
    log,
    rough_inverse,
    sqrt,
    store,
)


def each(records, x, out):
    like = block(records).x
    for at in range(0, len(x), records[0]["x"].size):
        value = load(x, at, like)
        store(out[0], at, exp(-value))
        store(out[1], at, log(value))
        store(out[2], at, rough_inverse(value))
        store(out[3], at, inverse(value))
        store(out[4], at, sqrt(value))
        store(out[5], at, expm1(-value))


@pytest.mark.parametrize(
    ("precision", "top", "error"), [("single", 87, 5e-7), ("double", 708, 1e-13)]
)
@pytest.mark.slow
def test_elementary_functions(precision, top, error):
    real = blocks.REALS[precision]
    x = np.concatenate([np.geomspace(1e-30, top, 4094), [top * 1.25, 1e30]]).astype(real)
    x, out = x.astype(float), np.empty((6, x.size), real)
    _, records = blocks.scratch(blocks.record({"x": ()}, precision), precision)
    jit.kernel(each, precision)(records, x, out)
    # Rounding the exponent, in octaves, costs as much as the argument's own rounding did.
    slack = error + x[:-2] * np.finfo(real).eps
    assert (abs(out[0, :-2] / np.exp(-x[:-2]) - 1) < slack).all()
    assert out[0, [0, -2, -1]].tolist() == [1, 0, 0]
    np.testing.assert_allclose(out[1], np.log(x), error, error)
    np.testing.assert_allclose(out[2], 1 / x, 0.06)
    np.testing.assert_allclose(out[3:5], [1 / x, np.sqrt(x)], error)
    np.testing.assert_allclose(out[5], np.expm1(-x), 3 * error)
