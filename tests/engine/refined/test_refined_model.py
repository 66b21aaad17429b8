"""The refined kernel against its NumPy reference, and the promises that both models make."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import loracube as lc
from helpers import reference_refined
from helpers.reference import scattered
from loracube.engine.status import Status

TOLERANCES = {"double": (1e-9, 1e-6), "single": (1e-5, 1e-3)}  # of ratios; of the rest, relative
both_precisions = pytest.mark.parametrize("precision", TOLERANCES)


def whole_domain(n, seed, airtimes=False):
    rng = np.random.default_rng(seed)

    def pick(*values):
        return rng.choice(values, n)

    def mostly(usual, otherwise):
        return np.where(rng.random(n) < 0.7, usual, otherwise)

    def decades(low, high):
        return 10 ** rng.uniform(low, high, n)

    points = {
        "rate": mostly(decades(-2.5, 1.5), mostly(decades(-6, 6), 0)),
        "alpha": np.clip(rng.uniform(-0.15, 1.15, n), 0, 1),
        "m": mostly(rng.integers(1, 9, n), rng.integers(1, 33, n)),
        "h": mostly(rng.integers(1, 9, n), rng.integers(1, 33, n)),
        "tau1": pick(0, 1),
        "tau2": pick(0, 1),
        "channels": pick(1, 3, 8, 16),
        "demodulators": pick(1, 8, 8, 16, 64),
        "retransmit_timeout": pick(0, 2, 2, 30),
        "rx1_delay": pick(1, 1, 2, 5, 15),
        "ack_in_band": pick(0, 1),
        "path_loss_exponent": rng.uniform(2, 8, n),
        "capture_threshold": pick(0, 1, 6, 6, 20, 100),
    }
    for name in ("delta1", "delta2", "delta_device"):
        points[name] = mostly(pick(0, 0, 9, 99, 999), decades(-1, 3))
    for name in ("p_u", "p_c"):
        points[name] = rng.random((n, 6)) * (rng.random((n, 6)) < 0.7) + 0.1 * np.eye(6)[pick(0, 5)]
    for name in ("t_data", "t_ack1", "t_ack2") if airtimes else ():
        points[name] = 10 ** rng.uniform(-4, 2, (n, 6))
    # From fleets that send as often as they may, to ones that seldom do.
    shortest = (100 if airtimes else 1.318) * (1 + points["delta_device"])
    points["devices"] = np.ceil(np.minimum(points["rate"] * shortest * decades(0, 3), 9e8)) + 1
    exists = points["devices"] >= points["rate"] * shortest
    return {name: values[exists] for name, values in points.items()}


def solve(points, **options):
    return lc.solve(**scattered(points), model="refined", **{"metrics": "all"} | options)


@pytest.mark.slow
@pytest.mark.parametrize(("endless", "airtimes"), [(False, False), (True, False), (False, True)])
def test_matches_the_reference_over_the_whole_domain(endless, airtimes):
    points = whole_domain(200, seed=endless + 2 * airtimes, airtimes=airtimes)
    if endless:
        del points["devices"]
    expected = reference_refined.solve(**points, most_steps=400)
    known, outside = expected.pop("converged"), expected.pop("outside")
    assert known.mean() > 0.96
    for precision, (absolute, relative) in TOLERANCES.items():
        result = solve(points, precision=precision)
        status = np.where(outside, Status.OUTSIDE_RANGE, Status.OK)
        assert_array_equal(result.status[known], status[known])
        for name, values in expected.items():
            # The reference does not take the limit of a delay where success underflows.
            among = known & (expected["cd"] > 1e-20) if name.startswith("delay") else known
            unbounded = name.startswith(("delay", "transmissions"))
            limits = (relative, 0) if unbounded else (0, absolute)
            assert_allclose(result[name][among], values[among], *limits, err_msg=name)


def links_and_servers(n, seed):
    """Values from the ends of their ranges too."""
    rng = np.random.default_rng([seed, 1])
    sites = {
        "path_loss_exponent": [1.5, 2.7, 3.76, 8],
        "capture_threshold": [0, 6, 6, 100],
        "radius": [1, 800, 2000, 5000, 2e4, 1e6],
        "path_loss": [0, 115, 125, 135, 250],
        "shadowing": [0, 0, 1e-6, 4, 8, 30],
        "fading": ["none", "rayleigh"],
        "adr_margin": [-20, 0, 10, 100],
        "gateway_power": [-30, 14, 14, 40],
        "rx2_power": [-30, 27, 27],
        "p_u": ["adr", "equal"],
        "p_c": ["adr", "explora"],
    }
    servers = {
        "duty_rule": ["gap", "hour"],
        "device_duty_rule": ["gap", "hour"],
        "repeat_window": [0, 16, 100, 1e9],
        "repeat_limit": [1, 2, 5, 32],
    }
    site = rng.integers(300, size=n)
    drawn = {name: rng.choice(values, 300)[site] for name, values in sites.items()}
    return drawn | {name: rng.choice(values, n) for name, values in servers.items()}


def sited_domain(n, seed):
    points = whole_domain(n, seed)
    return points | links_and_servers(len(points["rate"]), seed)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [6, 8])
def test_single_precision_keeps_its_promise_with_a_link_and_a_server(seed):
    """Among them: overloads with rare requests, nearly idle gateways, and alpha next to 1."""
    points = sited_domain(6000, seed)
    asked = ["uu", "cu", "cd", "cd_sf", "uu_edge", "s_ul", "s_dl", "loss_range", "coverage"]
    single, double = (solve(points, precision=p, metrics=asked) for p in ("single", "double"))
    assert_allclose(single[asked].to_array(), double[asked].to_array(), rtol=0, atol=1e-5)


@pytest.mark.slow
@both_precisions
@pytest.mark.parametrize("domain", [whole_domain, sited_domain])
def test_results_are_settled_consistent_and_blind_to_neighbours(precision, domain):
    points = domain(3000, seed=3)
    result = solve(points, precision=precision, threads=1)
    assert (result.status > Status.OUTSIDE_RANGE).sum() <= 1
    tolerance = TOLERANCES[precision][0]
    fates = result.phy_success + result.loss_demod + result.loss_gw_tx + result.loss_interference
    fates += result.get("loss_range", 0)
    assert_allclose(fates, 1, atol=tolerance)
    assert_allclose(result.ack_at_attempt.sum("attempt"), result.cd, atol=tolerance)
    assert ((result.cd >= 0) & (result.cd <= result.cu) & (result.cu <= 1)).all()
    assert np.isfinite(result[["delay_ul", "delay_dl_delivered", "fairness"]].to_array()).all()

    order = np.random.default_rng(0).permutation(len(points["rate"]))
    shuffled = solve({k: v[order] for k, v in points.items()}, precision=precision, threads=3)
    xr.testing.assert_identical(result.isel(point=order), shuffled)


def test_model_is_an_axis_and_the_capture_constants_are_unused():
    network = {"rate": [0.1, 3], "devices": 1200, "metrics": ["cu", "cd"]}
    both = lc.solve(model=["paper", "refined"], **network)
    assert_array_equal(both.cu.sel(model="paper"), lc.solve(**network).cu)
    assert_array_equal(both.cu.sel(model="refined"), lc.solve(model="refined", **network).cu)
    assert_array_equal(
        both.cd.sel(model="refined"), lc.solve(model="refined", w_gw=1, w_ed=0, **network).cd
    )


def test_a_vast_fleet_is_an_endless_one():
    network = {"model": "refined", "rate": 2, "alpha": 0.4, "h": 3}
    assert_allclose(lc.solve(**network, devices=10**9).to_array(), lc.solve(**network).to_array())


@pytest.mark.slow
def test_runs_without_the_compiler():
    network = {"model": "refined", "rate": 2, "alpha": 0.5, "tau1": 0, "devices": 600}
    network |= {"radius": 2000, "environment": "urban", "sf_mix": "adr", "server": "tts"}
    network["metrics"] = ["cd", "uu_edge", "delay_dl_delivered", "ack_at_attempt"]
    code = f"import loracube as lc; print(lc.solve(**{network}).sum().to_array().values.tolist())"
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    plain = subprocess.check_output([sys.executable, "-c", code], env=environment)
    assert_allclose(json.loads(plain), lc.solve(**network).sum().to_array(), rtol=1e-8)


@pytest.mark.parametrize(
    "corner",
    [
        {"rate": [0.01, 0.02, 1.7], "alpha": [1e-5, 4e-4], "h": [23, 32], "period": [1300, 1e4]},
        {"rate": np.linspace(40, 200, 321), "tau1": 0, "tau2": 0},
    ],
    ids=["hardly any request", "underflow at SF12"],
)
def test_single_precision_holds_where_terms_cancel_or_underflow(corner):
    asked = {"model": "refined", "m": [4, 31], "channels": [1, 8], "metrics": "s_ul,s_dl,delay_dl"}
    single, double = (lc.solve(**corner, **asked, precision=p) for p in ("single", "double"))
    assert_allclose(single.s_ul, double.s_ul, rtol=0, atol=1e-5)
    assert_allclose(single.s_dl, double.s_dl, rtol=0, atol=1e-5)
    assert_allclose(single.delay_dl, double.delay_dl, rtol=1e-3)


def test_an_ack_needs_an_idle_gateway_however_rare_that_is():
    """With 300 frames at a time on offer, 64 demodulators are all free once in 1e69."""
    busy = {"rate": 300 / 1.318, "sf_mix": "sf12", "demodulators": 64, "channels": 64, "m": 1}
    assert 0 < lc.solve(**busy, tau1=0, tau2=0, model="refined").cd < 1e-60
