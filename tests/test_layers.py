"""Imports point one way."""

import ast

import pytest

LAYERS = ["engine", "grids", "storage", "sweeps", "analysis", "cli"]


def imported_by(folder):
    for path in folder.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("layer", LAYERS[:-1])
def test_a_layer_imports_none_above_it(layer, root):
    barred = [f"loracube.{name}" for name in LAYERS[LAYERS.index(layer) + 1 :]]
    if layer == "engine":
        barred += ["xarray", "zarr", "dask", "distributed", "pandas"]
    names = set(imported_by(root / layer))
    assert names
    assert not {name for name in names if name.startswith(tuple(barred))}
