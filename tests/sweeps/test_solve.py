import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import loracube as lc
from loracube.engine.fields import OUTPUTS
from loracube.engine.threads import ALONE
from loracube.grids.labels import grid_of
from loracube.grids.metrics import METRICS
from loracube.grids.parameters import MODELS, PARAMETERS
from loracube.sweeps.evaluate import evaluate_grid


def along(values, dim="point", **coords):
    return xr.DataArray(values, dims=dim, coords=coords)


def test_lists_cross_and_everything_is_labelled():
    result = lc.solve(rate=[0.1, 1, 10], m=[1, 8], sf_mix="explora", metrics="all")
    assert result.cd.dims == ("rate", "m")
    assert result.cd_sf.dims == ("rate", "m", "sf")
    assert result.attempt.values.tolist() == [1, 2, 3, 4, 5, 6, 7, 8]
    assert result.sf.values.tolist() == [7, 8, 9, 10, 11, 12]
    assert result.cd.sel(rate=10, m=1) == lc.solve(rate=10, m=1, sf_mix="explora").cd
    assert all({"units", "long_name"} <= set(v.attrs) for v in result.variables.values())
    meanings = dict(
        zip(result.status.flag_values, result.status.flag_meanings.split(), strict=True)
    )
    assert meanings == dict(
        enumerate(["missing", "ok", "outside_range", "not_converged", "impossible"])
    )


def test_the_metric_table_is_what_the_engine_computes():
    solved = {n for n, metric in METRICS.items() if metric.needs not in ("groups", "downlinks")}
    assert {*solved, "status"} == set(OUTPUTS)


def test_a_spec_stands_for_the_keywords():
    spec = {"parameters": {"m": [1, 2]}, "output": {"metrics": ["delay_dl"]}}
    assert lc.solve(spec).identical(lc.solve(m=[1, 2], metrics="delay_dl", precision="single"))
    assert lc.solve(spec, metrics="cd", precision="double").identical(
        lc.solve(m=[1, 2], metrics="cd")
    )
    assert lc.solve(spec, h=2, metrics="uu", precision="double").identical(
        lc.solve(m=[1, 2], h=2, metrics="uu")
    )


def test_precision_sets_the_type():
    assert lc.solve().cd.dtype == np.float64
    assert lc.solve(precision="single").cd.dtype == np.float32


def test_dataarrays_broadcast_by_name():
    rate = along([0.5, 2], "site", site=["north", "south"], height=("site", [9, 30]))
    mixes = [[1, 0, 0, 0, 0, 3], [1, 1, 1, 1, 1, 1]]
    backwards = {"sf": [12, 11, 10, 9, 8, 7]}
    p_c = xr.DataArray(np.array(mixes).T[::-1], dims=("sf", "site"), coords=backwards)
    p_u = xr.DataArray(["sf7", "explora", "equal"], dims="plan")
    result = lc.solve(rate=rate, p_c=p_c, p_u=p_u, m=[1, 2, 3, 4], alpha=0.5)
    assert result.cd.sizes == {"site": 2, "plan": 3, "m": 4}
    assert result.height.values.tolist() == [9, 30]
    alone = lc.solve(rate=0.5, p_c=mixes[0], p_u="explora", m=3, alpha=0.5)
    assert result.cd.sel(site="north", m=3)[1] == alone.cd


@pytest.mark.parametrize(
    ("name", "model"),
    [
        (name, model)
        for name, declared in PARAMETERS.items()
        if declared.kind == "integer"
        for model in MODELS[declared.model :]
    ],
)
def test_whole_numbers_answer_alike_in_any_type(name, model):
    asked = {"region": "AS923", "devices": 40, "period": 300, "alpha": 0.5, "payload": 7}
    asked |= {"sf_mix": "1:1:1:0:0:0", "rx2_sf": 9, "model": model, "metrics": "all"}
    if model == "simulator":
        asked |= {"radius": 900, "environment": "urban", "downlinks": 5}
        asked["simulation"] = {"packets": 60, "runs": 2}
    values = np.array([0, 1]) + int(asked.get(name, PARAMETERS[name].low))
    expected = lc.solve(**asked | {name: along(values.astype(float))})
    assert np.isfinite(expected.uu).all()
    for kind in (np.uint8, np.int64):
        given = values.astype(kind)
        result = lc.solve(**asked | {name: along(given)})
        given[:] = 0  # the result keeps its own record
        xr.testing.assert_identical(result, expected)
        assert result[name].dtype == np.int64


def test_a_whole_number_that_a_case_leaves_open_is_labelled_nan():
    result = lc.solve(cases={"plan": {"a": {"payload": 20}, "b": {"m": 2}}})
    assert_array_equal(result.payload, [20, np.nan])


def test_a_case_keeps_the_default_of_what_it_leaves_out():
    cases = {"plan": {"a": {"m": 2, "p_c": "sf8"}, "b": {"sf_mix": "explora", "region": "US915"}}}
    result = lc.solve(cases=cases, rate=[1, 3])
    for label, case in cases["plan"].items():
        assert_array_equal(result.cd.sel(plan=label), lc.solve(**case, rate=[1, 3]).cd)


@pytest.mark.parametrize("cut", [{}, {"m": 1, "plan": 1}, {"rate": [2, 0], "p_u": 0, "region": 1}])
def test_a_result_remembers_its_parameters_through_slicing(cut):
    result = lc.solve(
        cases={"plan": {"a": {"h": 2}, "b": {"p_c": "explora", "model": "paper"}}},
        rate=xr.DataArray([0.1, 1, 3], coords={"rate": ["low", "mid", "high"]}),
        m=[1, 4],
        p_u=["explora", [1, 2, 0, 0, 0, 0]],
        region=["EU868", "US915"],
        alpha=0.3,
        t_ack2=0.5,
    ).isel(cut)
    again = evaluate_grid(grid_of(result), ["cd"], "double", ALONE)
    assert_allclose(again["cd"], result.cd, 1e-12)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"rate": along([1, 2]), "m": along([1, 2, 3])}, "two lengths"),
        ({"rate": along([1], point=[0]), "m": along([1], point=[1])}, "different labels"),
        ({"rate": along([1, np.nan])}, "rate is NaN"),
        ({"rate": along([1] * 6, "sf")}, "rename it"),
        ({"p_u": along([1] * 6)}, "dimension 'sf'"),
        ({"rate": np.ma.masked_equal([1, 2], 2)}, "masked"),
        ({"rate": 1j}, "not a number"),
        ({"rate": {1, 2}}, "give a list"),
        ({"devices": range(1, 10**30)}, "the limit"),
        ({"metrics": "cdd"}, "did you mean 'cd'"),
        ({"metrics": "cd_edge"}, "refined"),
        ({"threads": 0}, "threads"),
        ({"precission": "single"}, "did you mean 'precision'"),
        ({n: np.linspace(0, 1, 10_000) for n in ("rate", "alpha", "w_gw")}, "use sweep"),
    ],
)
def test_a_fault_is_named_before_any_work(arguments, words):
    with pytest.raises(lc.LoracubeError, match=words):
        lc.solve(**arguments)
