"""A point's result depends on nothing but the point: bit for bit."""

import numpy as np
import pytest
import xarray as xr

import loracube as lc
from helpers import reference
from loracube.engine import batch
from loracube.sweeps import evaluate

pytestmark = pytest.mark.parametrize("precision", ["single", "double"])


@pytest.mark.slow
def test_not_on_neighbours_or_threads(precision):
    points = reference.random_points(40_001, seed=4)
    order = np.random.default_rng(0).permutation(40_001)
    shuffled = {name: values[order] for name, values in points.items()}
    options = {"metrics": "all", "precision": precision}
    first = lc.solve(**reference.scattered(points), threads=1, **options)
    second = lc.solve(**reference.scattered(shuffled), threads=3, **options)
    xr.testing.assert_identical(first.isel(point=order), second)


def test_not_on_the_layout_of_the_grid(precision, monkeypatch):
    axes = {
        "sf_mix": ["explora", "sf12"],
        "delta1": [99, 0, 9],
        "rate": np.geomspace(0.01, 30, 37),
        "m": [1, 2, 5, 8, 32],
        "alpha": np.linspace(0, 1, 7),
    }
    options = {"metrics": ["cd", "delay_dl", "s_ul"], "precision": precision}
    whole = lc.solve(**axes, **options)
    monkeypatch.setattr(evaluate, "SLAB_POINTS", 1100)
    turned = lc.solve(**dict(reversed(axes.items())), threads=1, **options)
    xr.testing.assert_equal(whole, turned.transpose(*axes, "sf"))
    rng = np.random.default_rng(1)
    for _ in range(25):
        at = {name: rng.integers(len(values)) for name, values in axes.items()}
        alone = lc.solve(**{name: axes[name][i] for name, i in at.items()}, **options)
        for name in alone:
            np.testing.assert_array_equal(whole[name].isel(at), alone[name])


def test_not_on_the_metrics_that_are_asked_for(precision):
    points = reference.scattered(reference.random_points(2000, seed=5))
    few = lc.solve(**points, metrics=["cd", "uu"], precision=precision)
    every = lc.solve(**points, metrics="all", precision=precision)
    for name in few:
        np.testing.assert_array_equal(few[name], every[name])


def test_not_on_the_sites_that_share_a_call(precision, monkeypatch):
    axes = {
        "model": ["refined", "paper"],
        "rate": np.geomspace(0.01, 10, 40),
        "m": [1, 8],
        "tau1": [0, 1],
        "path_loss_exponent": np.linspace(2, 4, 7),
    }
    options = {"metrics": ["cd", "s_dl"], "precision": precision}
    whole = lc.solve(**axes, **options)
    monkeypatch.setattr(batch, "SITES_AT_ONCE", 3)
    xr.testing.assert_identical(lc.solve(**axes, **options), whole)
    for exponent in axes["path_loss_exponent"][::3]:
        one = lc.solve(**axes | {"model": "refined", "path_loss_exponent": exponent}, **options)
        expected = whole.sel(model="refined", path_loss_exponent=exponent)
        np.testing.assert_array_equal(one.s_dl, expected.s_dl)


@pytest.mark.parametrize("model", ["paper", "refined"])
def test_not_on_the_order_that_grouping_finds(precision, model, monkeypatch):
    axes = {"payload": [10, 30], "tau1": [0, 1], "alpha": np.linspace(0, 1, 131), "m": [8, 1, 3]}
    asked = {**axes, "rate": [0.01, 0.2, 5], "model": model, "precision": precision}
    orders, group = [], batch.like_with_like
    monkeypatch.setattr(batch, "like_with_like", lambda *a: orders.append(group(*a)) or orders[-1])
    grouped = lc.solve(**asked)
    assert (np.diff(orders[0]) != 1).mean() > 0.5
    monkeypatch.setattr(batch, "like_with_like", lambda *_: None)
    xr.testing.assert_identical(grouped, lc.solve(**asked))


def test_not_on_the_pieces_in_which_scattered_points_are_packed(precision, monkeypatch):
    points = reference.scattered(reference.random_points(3001, seed=7))
    asked = {**points, "metrics": "all", "precision": precision, "threads": 1}
    whole = lc.solve(**asked)
    monkeypatch.setattr(batch, "SCATTERED_AT_ONCE", 700)
    xr.testing.assert_identical(lc.solve(**asked), whole)


def test_not_on_how_long_inputs_lie_in_memory(precision):
    """Plain rows are read in place, and any other is copied."""
    rng, count = np.random.default_rng(6), 150_003  # several windows, and a ragged end
    points = {"rate": rng.uniform(0, 3, count), "alpha": rng.random(count)}
    plain = lc.solve(**reference.scattered(points), precision=precision)
    strided = np.repeat(points["rate"], 2)[::2]
    swapped = points["alpha"].astype(">f8")
    frozen = points["rate"].copy()
    frozen.flags.writeable = False
    for other in ({"rate": strided}, {"alpha": swapped}, {"rate": frozen}):
        given = {name: xr.DataArray(x, dims="point") for name, x in (points | other).items()}
        xr.testing.assert_identical(lc.solve(**given, precision=precision), plain)
    last = lc.solve(rate=points["rate"][-1], alpha=points["alpha"][-1], precision=precision)
    assert plain.cd[-1].item() == last.cd.item()
    points["rate"][:] = 0
    assert plain.rate.min() > 0
