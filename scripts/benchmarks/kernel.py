"""The benchmark grid has 393,216 points: the mixes `equal` and `explora`, both values of `tau1` and
of `tau2`, `m` and `h` from 1 to 8, 6 values of `alpha` and 128 of `rate` from 0.01 to 10.
"Scattered" is those points shuffled along one dimension. The baseline is the equations in a scalar
Numba loop in double precision, stopped at 1e-6 against single precision and at 1e-9 against double.
A ratio is the baseline's time over that of `lc.solve`, warm, on one thread unless said, best of
five, the two taking turns. Rows that compare loracube with itself are the best of 30. NumPy and
scipy run on a regular sample of the grid.

Two unrelated processes show what the machine's second core gives at that moment, which bounds the
gain of threads and of workers; on a shared host it swings between 1.4x and 2x. On the grid itself,
which takes 25 ms, some 2 ms of checks and labels do not run in parallel.
"""

import functools
import multiprocessing
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import loracube as lc
from benchmarks import baseline
from benchmarks.baseline import GRID, POINTS
from benchmarks.timing import Row, take_turns

single = functools.partial(lc.solve, precision="single", threads=1)


def rate(seconds: float, points: float = POINTS) -> str:
    return f"{points / seconds / 1e6:.3g} million points/s"


def against_the_baseline() -> list[Row]:
    scattered = baseline.scattered()
    cases = [
        ("grid, single precision", "10x, aim 20x", 1e-6, lambda: single(**GRID)),
        ("grid, double precision", "4x, aim 8x", 1e-9, lambda: lc.solve(**GRID, threads=1)),
        ("scattered points, single precision", "4x, aim 8x", 1e-6, lambda: single(**scattered)),
    ]
    # A ratio means something only if both solve the same problem.
    answer = single(**GRID)[["uu", "cu", "cd"]].to_array().values.reshape(3, -1)
    np.testing.assert_allclose(baseline.scalar(1e-9)(), answer, atol=1e-5)
    rows = []
    for case, target, tolerance, job in cases:
        plain, ours = take_turns(baseline.scalar(tolerance), job)
        rows.append((case, target, f"{plain / ours:.1f}x ({rate(ours)})"))
    return rows


def alternatives() -> list[Row]:
    few, fewer = 11, 997  # primes, so that the samples cover every axis
    plain, vectorised, looped = take_turns(
        baseline.scalar(1e-6),
        lambda: baseline.vectorised(few, 1e-6),
        lambda: baseline.one_by_one(fewer, 1e-6),
    )
    cases = {
        "the scalar baseline": plain,
        "vectorised NumPy": vectorised * few,
        "a loop of `scipy.optimize.fixed_point`": looped * fewer,
    }
    return [(case, "", f"{plain / time:.2g}x ({rate(time)})") for case, time in cases.items()]


def ten_times(threads: int) -> None:
    single(**GRID | {"rate": np.geomspace(0.01, 10, 1280)}, threads=threads)


def scaling() -> list[Row]:
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as apart:
        one, two, every, tenfold, tenfold_on_two, side_by_side = take_turns(
            lambda: single(**GRID),
            lambda: single(**GRID, threads=2),
            lambda: single(**GRID, metrics="all"),
            lambda: ten_times(1),
            lambda: ten_times(2),
            lambda: list(apart.map(ten_times, [1, 1])),
            rounds=30,
        )
    return [
        ("two threads against one", "1.8x", f"{one / two:.2f}x"),
        ("the same on ten times the points", "1.8x", f"{tenfold / tenfold_on_two:.2f}x"),
        ("two unrelated processes against one", "", f"{2 * tenfold / side_by_side:.2f}x"),
        ('`metrics="all"` against the default three', "50% of the rate", f"{one / every:.0%}"),
        ("ten times the points", "at most 11x the time", f"{tenfold / one:.1f}x"),
    ]


def latency() -> list[Row]:
    (point,) = take_turns(lambda: lc.solve(rate=1, m=4), rounds=200)
    with tempfile.TemporaryDirectory() as cache:
        command = functools.partial(
            subprocess.run,
            [sys.executable, "-m", "loracube", "solve", "--rate", "1", "--m", "4"],
            env=os.environ | {"NUMBA_CACHE_DIR": cache},
            capture_output=True,
            check=True,
        )
        (cold,) = take_turns(command, rounds=1, warm=False)
        (warm,) = take_turns(command)
    return [
        ("one warm point through `lc.solve`", "2 ms", f"{point * 1e3:.2f} ms"),
        ("`loracube solve`", "2 s", f"{warm:.2f} s"),
        ("the same the first time, when it compiles", "30 s", f"{cold:.1f} s"),
    ]


def measure() -> list[Row]:
    return [*against_the_baseline(), *scaling(), *latency(), *alternatives()]
