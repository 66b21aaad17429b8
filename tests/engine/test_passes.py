"""Which points the quick pass keeps, and that keeping them changes no answer."""

from unittest import mock

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import loracube as lc
from loracube.engine.solver import CAREFUL, PASSES

BUSY = {
    "delta1": 0,
    "delta2": 0,
    "tau1": [0, 1],
    "tau2": [0, 1],
    "m": [1, 4, 8],
    "alpha": [0.2, 1],
    "rate": np.geomspace(0.1, 10, 50),
}


def assert_as_damped(**arguments):
    """Returns what damped iteration alone gives."""
    with mock.patch.dict(PASSES, double=CAREFUL):
        damped = lc.solve(**arguments)
    for precision, error in (("single", 1e-5), ("double", 1e-9)):
        result = lc.solve(**arguments, precision=precision)
        assert_array_equal(result.status, damped.status)
        assert_allclose(result.to_array(), damped.to_array(), rtol=0, atol=error)
    return damped


@pytest.mark.parametrize("model", ["paper", "refined"])
def test_without_duty_cycles_single_precision_settles_nearly_every_point(model):
    assert_as_damped(**BUSY, model=model)
    with mock.patch.dict(PASSES, single=PASSES["single"][:1]):
        left = lc.solve(**BUSY, model=model, precision="single").status == 3
    assert left.mean() < 0.1


def test_a_solution_ends_at_the_same_load_as_under_damping():
    network = {"m": 32, "channels": 1, "sf_mix": "sf12", "delta1": 0, "delta2": 0, "tau1": 0}
    low, high = 0.01, 1
    for _ in range(3):
        cd = assert_as_damped(**network, rate=np.linspace(low, high, 41)).cd
        at = int(abs(cd.diff("rate")).argmax("rate"))
        low, high = cd.rate.values[at : at + 2]
    assert cd[at] - cd[at + 1] > 0.1  # within 1e-4 of the load, so it is a jump


@pytest.mark.parametrize("precision", ["single", "double"])
def test_a_later_pass_writes_only_its_own_points(precision):
    asked = {**BUSY, "metrics": ["cd", "s_ul"], "precision": precision}
    first, *rest = PASSES[precision]
    hasty = first._replace(rule=first.rule._replace(most_steps=6))
    with mock.patch.dict(PASSES, {precision: [hasty]}):
        alone = lc.solve(**asked)
    with mock.patch.dict(PASSES, {precision: [hasty, *rest]}):
        finished = lc.solve(**asked)
    kept = alone.status != 3
    assert 0.05 < kept.mean() < 0.95
    xr.testing.assert_equal(alone.where(kept), finished.where(kept))
    xr.testing.assert_allclose(finished, lc.solve(**asked), rtol=0, atol=1e-5)


def test_delays_hold_where_next_to_nothing_is_delivered():
    jammed = {"rate": 161.6, "alpha": 0.6785, "m": 5, "h": 31, "channels": 1, "demodulators": 31}
    mixes = {"p_u": "0.27:0.39:0.07:0.27:0:0", "p_c": "0.41:0:0.08:0.01:0.33:0.17"}
    asked = {**jammed, **mixes, "delta1": 999, "delta2": np.linspace(50, 200, 40), "w_gw": 0.7252}
    asked |= {"rate": np.linspace(140, 180, 50), "metrics": "delay_dl_delivered"}
    with mock.patch.dict(PASSES, double=CAREFUL):
        damped = lc.solve(**asked)
    assert_allclose(lc.solve(**asked).delay_dl_delivered, damped.delay_dl_delivered, rtol=1e-6)
