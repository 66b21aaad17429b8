import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from loracube import SpecError
from loracube.grids.chunks import MOST_BYTES, Plan, chunk_shape, plan_chunks, point_bytes
from loracube.grids.spec import load_spec

NAMES = ["rate", "m", "alpha", "h", "delta1"]


def planned(metrics=None, precision="single", **sizes):
    parameters = {name: {"linear": [0.1, 1], "points": n} for name, n in sizes.items()}
    parameters |= {"m": {"range": [1, 8]}, "h": {"range": [1, 8]}, "tau1": [0, 1], "tau2": [0, 1]}
    output = {"metrics": metrics, "precision": precision}
    spec = load_spec({"parameters": parameters, "output": output})
    return spec, plan_chunks(spec.grid, spec.metrics, spec.precision)


@given(st.lists(st.integers(1, 45), max_size=3), st.integers(20, 3000))
def test_chunks_cover_every_point_once(shape, most):
    plan = Plan(tuple(shape), chunk_shape(NAMES[: len(shape)], shape, most))
    covered = np.zeros(shape, int)
    for number in range(plan.count):
        covered[plan.box(number)] += 1
        assert plan.number(plan.position(number)) == number
    assert (covered == 1).all()
    assert math.prod(plan.chunks) <= most
    assert plan.total(np.arange(plan.count)) == covered.size
    assert plan.total(np.array([plan.count - 1])) == covered[plan.box(plan.count - 1)].size


@given(st.lists(st.integers(1, 100_000), min_size=1, max_size=2))
def test_padding_stays_small(shape):
    plan = Plan(tuple(shape), chunk_shape(NAMES[: len(shape)], shape, 1 << 20))
    for size, length, pieces in zip(shape, plan.chunks, plan.pieces, strict=True):
        assert length * pieces <= 1.05 * size


def test_a_billion_points_serve_their_readers():
    spec, plan = planned(rate=1000, alpha=101, delta1=40)
    pieces = dict(zip(spec.grid.dims, plan.pieces, strict=True))
    assert spec.grid.size > 1e9
    assert 5 * plan.count < 10_000
    assert pieces["rate"] <= 6
    assert pieces["m"] * pieces["h"] * pieces["tau1"] * pieces["tau2"] <= 4
    assert max(pieces.values()) <= 12


@pytest.mark.parametrize("metrics", [None, "all"])
def test_a_chunk_fits_in_memory_however_large_the_grid(metrics):
    spec, plan = planned(metrics, "double", rate=10_000, alpha=1000, delta1=100)
    assert math.prod(plan.chunks) * point_bytes(spec.grid, spec.metrics, "double") <= MOST_BYTES


def test_too_many_chunks_are_refused():
    with pytest.raises(SpecError, match="limit of 10,000,000 chunks"):
        planned(rate=100_000, alpha=100_000, delta1=100_000, delta2=100_000)
