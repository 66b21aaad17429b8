"""Which points the quick pass keeps, and that keeping them changes no answer."""

from unittest import mock

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import loracube as lc
from helpers import reference
from loracube.engine.solver import CAREFUL, PASSES, Course, careful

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


SLOW_AND_FAST = {"alpha": 1, "sf_mix": "1:0:0:0:0:3", "m": 6, "channels": 16, "demodulators": 56}
HOURLY = {"duty_rule": "hour", "device_duty_rule": "hour", "delta_device": 9, "payload": 30}
PITFALLS = {
    "silences in RX1": SLOW_AND_FAST | {"tau2": 0, "delta1": [10, 20, 30], "rate": (3, 40)},
    "silences in RX2": SLOW_AND_FAST
    | {"tau1": 0, "t_ack2": reference.T_ACK1.tolist(), "delta2": [10, 20, 30], "rate": (3, 40)},
    "an overdrawn budget": HOURLY
    | {"alpha": 0.63, "m": 2, "h": 2, "delta1": 16.7, "delta2": 174, "tau2": 0, "rx2_sf": 11}
    | {"p_c": "18:12:8:0:0:0", "p_u": "27:0:0:0:2:49", "channels": 20, "demodulators": 35}
    | {"rx1_delay": 15, "period": 254, "rate": (10, 15)},
    "an SF that only a spent budget lets through": HOURLY
    | {"alpha": 1, "m": 6, "delta1": [2, 4, 6], "delta2": 6, "sf_mix": "11:2:0:6:0:7", "rx2_sf": 7}
    | {"ack_in_band": 0, "channels": 25, "demodulators": 10, "rate": (10, 60)},
    "a stalled Newton step": {"alpha": 0.97, "delta1": 0.38, "delta2": 6.87, "demodulators": 24}
    | {"p_c": "36:755:545:636:0:316", "p_u": "0:0:206:909:0:570", "rx1_delay": 15}
    | {"t_data": [0.0433, 0.14, 0.406, 0.392, 1.008, 1.613], "retransmit_timeout": 0.66}
    | {"t_ack1": [0.0225, 0.0589, 0.094, 0.174, 0.417, 0.608], "ack_in_band": 0}
    | {"t_ack2": [0.0306, 0.108, 0.166, 0.226, 0.529, 1.456], "delta_device": 99}
    | {"period": 1e7, "rate": (45, 52)},
}


@pytest.mark.parametrize("network", PITFALLS.values(), ids=PITFALLS)
def test_the_refined_model_takes_the_damped_branch_in_an_overload(network):
    rates = np.geomspace(*network["rate"], 200)
    assert_as_damped(**network | {"rate": rates}, model="refined", metrics=["cd_sf", "s_dl"])


def test_damping_under_an_hourly_budget_stays_among_the_chances():
    asked = HOURLY | {"model": "refined", "m": 5, "alpha": 1, "delta1": 35.8, "delta2": 963}
    asked |= {"tau2": 0, "channels": 1, "sf_mix": "9:0:0:0:0:24", "payload": 10, "rx2_sf": 8}
    asked |= {"rx1_delay": 15, "retransmit_timeout": 0.128, "delta_device": 0, "ack_in_band": 0}
    damped = assert_as_damped(**asked, rate=np.linspace(0.4, 0.6, 200), metrics="s_ul")
    # SF12 alone offers its channel over 0.4 erlangs of first attempts.
    assert (damped.s_ul.sel(sf=12) < 0.6).all()


def test_a_point_with_an_unknown_that_is_nan_never_settles():
    state, zero = np.full((2, 6, 2), 0.5), np.zeros(2)
    proposal = state.copy()
    proposal[0, 3, 1] = np.nan
    course = Course(state, zero + 1, zero, zero, *[zero > 0] * 4)
    after = getattr(careful, "py_func", careful)(course, proposal, CAREFUL[0].rule, False)
    assert after.settled.tolist() == [True, False]


@pytest.mark.parametrize("model", ["paper", "refined"])
def test_a_few_unconfirmed_devices_keep_their_digits(model):
    asked = {"rate": 100, "h": 32, "m": 8, "p_c": "sf7", "p_u": "sf12", "demodulators": 64}
    alpha = 1 - np.geomspace(1e-5, 1e-2, 100)
    assert_as_damped(**asked, alpha=alpha, model=model, metrics=["s_ul", "cu_sf"])
