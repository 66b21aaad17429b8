"""Cubes whose points the simulator answers."""

import json
import shutil
import signal
import threading
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

import loracube as lc
from helpers.swept import (
    assert_same_bits,
    command,
    contents,
    flip,
    grown,
    receipts,
    slowed,
    stamps,
    tiny_chunks,
    wait_for,
)
from loracube.grids import chunks
from loracube.grids.grid import Setting
from loracube.grids.parameters import PARAMETERS
from loracube.grids.spec import load_spec
from loracube.storage.folder import Folder
from loracube.storage.writing import start_run
from loracube.sweeps.cubes import costs, summary, task
from loracube.sweeps.cubes.costs import point_seconds
from loracube.sweeps.cubes.preflight import plan_cube
from loracube.sweeps.cubes.reuse.defaults import comparable, safe_defaults, spelt_out
from loracube.sweeps.evaluate import evaluate

BRIEF = {"packets": 300, "runs": 2, "seed": 5}
FLEET = {"period": "10min", "payload": 20, "alpha": 0.5}
AXES = {"devices": [50, 200, 400], "model": ["simulator", "paper"], "m": [1, 3]}
SPEC = {"parameters": FLEET | AXES, "simulation": BRIEF, "output": {"metrics": ["uu", "cd_sf"]}}
GROUPS = {
    "parameters": {"model": "simulator", "h": [1, 2]}
    | {
        "groups": {
            "meters": {"devices": 80, "period": "15min", "alpha": 0},
            "alarms": {"devices": 20, "period": "10min"},
        }
    },
    "simulation": BRIEF,
    "output": {"metrics": ["uu_group", "cd"]},
}


def changed(spec, **tables):
    return spec | {name: spec[name] | table for name, table in tables.items()}


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    with tiny_chunks(1):
        lc.sweep(SPEC, path := tmp_path_factory.mktemp("simulated"))
    return path


@pytest.mark.slow
def test_a_cell_is_the_single_simulation_or_the_equations_value(whole):
    cube = lc.open_cube(whole).load()
    assert cube.attrs["loracube_format"] == 2
    assert list(cube) == [n + end for n in ("uu", "cd_sf") for end in ("", "_low", "_high")] + [
        "status"
    ]
    for devices, m in ((50, 3), (400, 1)):
        point = FLEET | {"devices": devices, "m": m, "metrics": ["uu", "cd_sf"]}
        cell, alone = cube.sel(devices=devices, m=m), lc.simulate(**point, **BRIEF)
        for name in cube:
            np.testing.assert_array_equal(cell[name].sel(model="simulator"), alone[name])
        for end in ("", "_low", "_high"):
            np.testing.assert_array_equal(cell["uu" + end].sel(model="paper"), lc.solve(**point).uu)
    assert_same_bits(xr.open_zarr(whole).load(), cube)
    assert (cube.status.sel(model="simulator") == 1).all()


def test_parts_and_a_repair_give_the_same_files(whole, tmp_path):
    with tiny_chunks(1):
        for part in ("3/3", "1/3", "2/3"):
            lc.sweep(SPEC, tmp_path, part=part, threads=1)
    flip(tmp_path / "uu_low/c.1.0.1")
    assert [d.file for d in lc.verify(tmp_path, repair=True).damage] == ["uu_low/c.1.0.1"]
    assert contents(tmp_path) == contents(whole)


@pytest.mark.slow
def test_a_killed_sweep_resumes_bit_for_bit(whole, tmp_path):
    (spec := tmp_path / "spec.json").write_text(json.dumps(SPEC))
    with tiny_chunks(1):
        lc.sweep(SPEC, store := tmp_path / "c", part="12/12")
    with command("sweep", spec, store, "--threads", 1, prelude=slowed(0.05)) as process:
        wait_for(lambda: len(receipts(store)) > 2)
        process.send_signal(signal.SIGKILL)
    assert len(receipts(store)) < 12
    kept = stamps(store, "status/c.0.0.0")
    lc.sweep(spec, store)
    assert contents(store) == contents(whole)
    assert stamps(store).items() >= kept.items()


def test_groups_are_a_dimension_and_positions_travel_with_the_cube(tmp_path):
    (sites := tmp_path / "sites.csv").write_text("x,y\n-900,0\n900,0\n")
    spec = changed(GROUPS, parameters={"sites": sites})
    cube, expected = lc.sweep(spec, tmp_path / "c"), lc.solve(spec)
    assert cube.uu_group_low.dims == ("h", "group")
    assert cube.group.values.tolist() == ["meters", "alarms"]
    assert (cube.status == 1).all()
    assert_same_bits(cube, expected)
    assert "2 sites, 2 groups" in summary.info(Folder(str(tmp_path / "c")))
    sites.unlink()
    assert lc.sweep(json.loads(cube.attrs["loracube_spec"]), tmp_path / "again").identical(cube)


def test_the_kept_cube_of_format_2_still_opens(root, tmp_path):
    kept = shutil.copytree(root / "tests/fixtures/format-2.zarr", tmp_path / "kept")
    assert lc.verify(kept).ok
    cube = lc.open_cube(kept)
    assert cube.attrs["loracube_format"] == 2
    assert dict(cube.uu_group_high.sizes) == {"h": 2, "group": 2}
    assert ((cube.cd_low < cube.cd) & (cube.cd <= cube.cd_high)).all()
    assert lc.sweep(GROUPS, kept).identical(cube)  # the finished sweep of its spec


def test_another_seed_is_another_spec(whole):
    with pytest.raises(lc.CubeError, match="seed is 5 in the cube and 6 here"):
        lc.sweep(changed(SPEC, simulation={"seed": 6}), whole)


@pytest.mark.parametrize(
    ("parameters", "words"),
    [
        ({"devices": [10, 5_000_000], "period": "1d"}, "devices = 5,000,000 is past"),
        ({name: {"linear": [0.1, 1], "points": 4000} for name in ("rate", "alpha")}, "10,000,000"),
    ],
)
def test_a_point_past_a_limit_is_refused_before_any_work(tmp_path, parameters, words):
    with pytest.raises(lc.SpecError, match=words):
        lc.sweep({"parameters": parameters | {"model": "simulator"}}, tmp_path / "c")
    assert not (tmp_path / "c").exists()


CAMPAIGN = {
    "parameters": {"model": ["paper", "simulator"], "period": "1h", "m": {"range": [1, 8]}}
    | {"devices": {"log": [100, 30_000], "points": 40}, "alpha": {"linear": [0, 1], "points": 500}},
    "simulation": {"runs": 60},
}


@pytest.mark.slow
def test_no_chunk_of_a_long_campaign_costs_over_a_minute():
    plan, seconds = plan_cube(CAMPAIGN).plan, point_seconds(load_spec(CAMPAIGN))
    each = [seconds[plan.box(number)].sum() for number in range(plan.count)]
    assert sum(each) > 1024 * 60
    assert 15 < max(each) <= 60
    assert not seconds[0].any()


def test_a_dry_run_times_what_is_left(whole, tmp_path, monkeypatch):
    monkeypatch.setattr(costs, "seconds", lambda given, shape, *rest: np.full(shape, 100.0))
    monkeypatch.setattr(chunks, "MOST_SECONDS", 100)
    wider = plan_cube(changed(SPEC, parameters={"m": [1, 2, 3, 4]}))

    def time(part=(1, 1), old=None):
        return summary.dry_run(wider, None, False, part, old).partition("\ntime")[2].strip()

    assert time() == "about 20 min 00 s on one core; the longest chunk takes about 1 min 40 s"
    assert time(old=Folder(str(whole))).startswith("about 10 min 00 s")
    assert time(part=(1, wider.plan.count)).startswith("about 1 min 40 s")


def test_a_sweep_that_stops_ends_its_simulation_after_one_run(tmp_path):
    lc.sweep(SPEC, tmp_path, part="2/2")
    answers = iter([False, True])
    stop = type("Stop", (threading.Event,), {"is_set": lambda self: next(answers)})()
    with start_run(Folder(str(tmp_path))) as run, pytest.raises(lc.CubeError, match="stopped"):
        task.ChunkTask(run, stop=stop)([0])
    assert receipts(tmp_path) == []


ATTEMPTS = changed(SPEC, output={"metrics": "ack_at_attempt"})
EQUATIONS = changed(SPEC, parameters={"model": "paper"}, output={"precision": "double"})
GROWTH = {
    "more attempts": (ATTEMPTS, changed(ATTEMPTS, parameters={"m": [3, 5]}), 6),
    "equations gain bounds": (EQUATIONS, SPEC, 6),
    "bounds are dropped": (SPEC, EQUATIONS, 6),
    "another seed": (SPEC, changed(SPEC, simulation={"seed": 6}), 6),
    "fewer metrics, within": (
        changed(SPEC, simulation={"within": 0.1, "most_runs": 6}),
        changed(SPEC, simulation={"within": 0.1, "most_runs": 6}, output={"metrics": "uu"}),
        12,
    ),
    "more gateways": (GROUPS, changed(GROUPS, parameters={"gateways": [1, 2]}), 2),
    "groups are scaled by a rate": (GROUPS, changed(GROUPS, parameters={"rate": [1, 2]}), 0),
}


@pytest.mark.parametrize(("before", "after", "reused"), GROWTH.values(), ids=GROWTH)
def test_a_simulated_cube_grows(tmp_path, before, after, reused):
    assert grown(tmp_path, before, after) == reused


def test_another_seed_is_named_as_the_reason(whole, tmp_path):
    with pytest.warns(lc.LoracubeWarning, match="6 of 12 points.*seed is 5 in the cube and 6 here"):
        lc.sweep(changed(SPEC, simulation={"seed": 6}), tmp_path, reuse=whole)


@pytest.mark.slow
@pytest.mark.parametrize(
    "spec",
    [
        {"parameters": {"model": "simulator", "rate": 2, "alpha": 0.5}}
        | {
            "simulation": BRIEF
            | {"rejection": "croce", "geometry": {"radius": 900, "gateway_power": 20}}
        },
        changed(
            GROUPS, parameters={"h": 1, "environment": "urban", "sf_mix": "adr", "server": "tts"}
        )
        | {"sites": "x,y,height\n-2500,0,60\n2500,0,\n"},
    ],
    ids=["options", "network"],
)
def test_every_default_that_is_spelt_out_changes_no_bit(spec, tmp_path):
    """The simulator reads some parameters by whether they were given."""
    if "sites" in (spec := dict(spec)):
        (tmp_path / "sites.csv").write_text(spec.pop("sites"))
        spec = changed(spec, parameters={"sites": tmp_path / "sites.csv"})
    grid, _ = comparable(*[load_spec(spec).grid] * 2)

    def results(given):
        arrays = evaluate(given, (), ["cd", "uu", "s_ul", "energy"], setup=grid.setup)
        assert arrays["status"] == 1
        return [array.tobytes() for array in arrays.values()]

    expected, spelt = results(grid.given()), 0
    for name in PARAMETERS.keys() - grid.settings.keys():
        other = replace(
            grid,
            settings={
                **grid.settings,
                name: Setting((), np.zeros(6) if PARAMETERS[name].per_sf else np.zeros(())),
            },
        )
        if defaults := safe_defaults(other, grid)[1]:
            assert results(spelt_out(grid, defaults).given()) == expected, name
            spelt += 1
    assert spelt > 35


def test_the_cheap_chunks_come_last_so_that_workers_finish_together():
    seconds = np.array([5.0, 1, 9, 99, 2, 7, 3])
    left = np.array([0, 1, 2, 4, 5, 6])
    assert costs.cheap_ones_last(left, seconds).tolist() == [0, 2, 5, 6, 4, 1]


def test_a_sweep_checks_its_simulated_points_once(tmp_path, monkeypatch):
    spec = changed(SPEC, simulation={"geometry": {"radius": 100_000}})
    checks, check = [], costs.check_points
    monkeypatch.setattr(costs, "check_points", lambda *points: checks.append(check(*points)))
    with pytest.warns(lc.LoracubeWarning, match="does not model range"):
        lc.sweep(spec, tmp_path / "wide.zarr")
    assert len(checks) == 1
