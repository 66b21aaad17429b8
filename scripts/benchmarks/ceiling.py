"""The hardware's limit: the peak of one core, and the arithmetic that a point asks of it."""

import multiprocessing
import os
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from unittest import mock

import numpy as np
from llvmlite import ir

import loracube as lc
from benchmarks.baseline import GRID, VARIANTS
from loracube.engine import blocks
from loracube.engine.simd import jit, numba_type
from loracube.engine.simd.lanes import block
from loracube.engine.solver import PASSES

CHAINS, TURNS = 12, 5_000_000  # enough chains to hide the latency, few enough for the registers


def _spin(records, turns):
    scratch = block(records)
    x = scratch.x
    for _ in range(turns):
        x = x * 0.999 + 0.001
    scratch.x = x


def multiply_adds() -> tuple[Callable[[], None], int]:
    """A job of nothing but fused multiply-adds in single precision, and its operations."""
    rows, records = blocks.scratch(blocks.record({"x": (CHAINS,)}, "single"), "single")
    rows[:] = np.linspace(1, 2, rows.size).reshape(rows.shape)
    spin = jit.kernel(_spin)
    return lambda: spin(records, TURNS), 2 * rows.size * TURNS


def operations(cases: list[tuple[str, str]]) -> list[float]:
    """For each model and variant, the mean operations of a point in the first pass."""
    with (
        tempfile.TemporaryDirectory() as cache,  # the counting kernels must not be found again
        mock.patch.dict(os.environ, NUMBA_CACHE_DIR=cache),
        ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as apart,
    ):
        return apart.submit(_count, cases).result()


def _count(cases: list[tuple[str, str]]) -> list[float]:
    counter = np.zeros(1, np.int64)

    def counting(emit):
        def emit_and_count(builder, a, b, *more, **options):
            if isinstance(a.type, ir.VectorType):
                whole = ir.IntType(64)
                at = builder.inttoptr(whole(counter.ctypes.data), whole.as_pointer())
                builder.store(builder.add(builder.load(at), whole(a.type.count)), at)
            return emit(builder, a, b, *more, **options)

        return emit_and_count

    for name in ("fadd", "fsub", "fmul", "fdiv"):
        setattr(ir.IRBuilder, name, counting(getattr(ir.IRBuilder, name)))
    numba_type.interleaved = lambda code, _: code  # which would lose counts
    PASSES["single"] = PASSES["single"][:1]
    # A last axis that changes no ratio fills each block with one point, so that no lane waits.
    equal = {"rate": GRID["rate"][4::8], "voltage": np.linspace(3, 4, blocks.width("single"))}
    means = []
    for model, variant in cases:
        counter[0], grid = 0, VARIANTS.get(variant, GRID) | equal
        points = lc.solve(**grid, model=model, precision="single", threads=1).status.size
        means.append(counter[0] / points)
    return means
