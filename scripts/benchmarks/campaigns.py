"""The simulated sweep has 8 fleets by 4 capture thresholds, at ten runs of 20,000 packets a point.
Worker processes are warm, and take turns with two processes that know nothing of each other and
sweep half of the points each. Each gain is the time on one core over that on two. The machine's
speed drifts, so each figure is the median of five rounds, with their range in brackets.

`--reuse` doubles an axis by putting a value after each: the capture threshold for the simulator,
and `alpha` for the equations. So the new points cost as much as the old ones. Its time is set
against a fresh sweep of the doubled spec, on every core and with every file synced. A copied point
is still read, checked and written, which shows where solving costs little more: a sweep of the
paper's model spends a third of its time on the disk.
"""

import multiprocessing
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np

import loracube as lc
from benchmarks.sweeps import CONFIGURATIONS, timed
from benchmarks.timing import Row
from loracube.grids.spec import load_spec
from loracube.sweeps.cubes.costs import point_seconds
from loracube.sweeps.scheduling.schedule import connect

TITLE = "Simulated sweeps, and cubes that grow"

FLEETS = {
    "model": "simulator",
    "period": "15min",
    "payload": 20,
    "alpha": 0.3,
    "devices": {"linear": [250, 2000], "points": 8},
}


def halves(parameters: dict[str, Any], name: str, values: Any) -> list[dict[str, Any]]:
    """A spec with all the values on one more axis, and one with every second."""
    return [{"parameters": parameters | {name: values[::step].tolist()}} for step in (1, 2)]


def fleets(thresholds: int) -> list[dict[str, Any]]:
    return halves(FLEETS, "capture_threshold", np.linspace(5, 7, thresholds))


def _seconds(spec: dict[str, Any], **options: Any) -> float:
    return timed(spec, **options)[0]


def _rounds(jobs: list[Callable[[], float]], rounds: int) -> np.ndarray:
    """For each job, its time in each round."""
    return np.array([[job() for job in jobs] for _ in range(rounds)]).T


def _spread(values: np.ndarray, form: str) -> str:
    middle, least, most = map(form.format, np.quantile(values, [0.5, 0, 1]))
    return f"{middle} ({least} to {most})"


def workers(thresholds: int, rounds: int) -> list[Row]:
    spec, half = fleets(thresholds)
    with (
        connect(workers=1) as one,
        connect(workers=2) as two,
        ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool,
    ):

        def apart(count: int, own: dict[str, Any] = half) -> float:
            start = time.perf_counter()
            for job in [pool.submit(_seconds, own, threads=1) for _ in range(count)]:
                job.result()
            return time.perf_counter() - start

        _seconds(half, client=one)
        _seconds(half, client=two)
        apart(2)
        jobs = [lambda: _seconds(spec, client=one), lambda: apart(1)]
        jobs += [lambda: _seconds(spec, client=two), lambda: apart(2)]
        alone, single, paired, both = _rounds(jobs, rounds)
    gain, ceiling = alone / paired, 2 * single / both
    guess, taken = point_seconds(load_spec(spec)).sum(), np.median(alone)
    return [
        ("Two worker processes against one, on a simulated sweep", _spread(gain, "{:.2f}x")),
        ("Two unrelated processes against one", _spread(ceiling, "{:.2f}x")),
        ("The workers' share of that gain", _spread(gain / ceiling, "{:.0%}")),
        ("The time that `--dry-run` gives, and one worker's", f"{guess:.1f} s and {taken:.1f} s"),
    ]


def doubling(name: str, spec: dict[str, Any], half: dict[str, Any], rounds: int) -> Row:
    with tempfile.TemporaryDirectory() as old:
        lc.sweep(half, old, progress=False)
        fresh, grown = _rounds([lambda: _seconds(spec), lambda: _seconds(spec, reuse=old)], rounds)
    case = f"Doubling an axis with `--reuse`: {name}, {load_spec(spec).grid.size:,} points"
    return case, f"{_spread(grown / fresh, '{:.0%}')} of a fresh sweep's {np.median(fresh):.1f} s"


def reuse(scale: float, rounds: int) -> list[Row]:
    def loads(model: str, points: int) -> list[dict[str, Any]]:
        rates = {"rate": {"log": [0.01, 10], "points": round(scale * points)}, "model": model}
        return halves(CONFIGURATIONS | rates, "alpha", np.arange(1, 129) / 128)

    return [
        doubling("simulator", *fleets(2 * max(round(2 * scale), 1)), rounds),
        doubling("refined model", *loads("refined", 128), rounds),
        doubling("paper's model", *loads("paper", 512), rounds),
    ]


def measure(scale: float = 1, rounds: int = 5) -> list[Row]:
    return [*workers(2 * max(round(2 * scale), 1), rounds), *reuse(scale, rounds)]
