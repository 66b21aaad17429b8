"""Spread the runs of many networks over threads or a cluster, and gather those of each."""

import contextlib
import ctypes
import functools
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from typing import Any

import numpy as np

from loracube.engine.simulator.run import simulate_run
from loracube.engine.simulator.settings import Settings
from loracube.sweeps.evaluate import Arrays
from loracube.sweeps.progress import progress
from loracube.sweeps.schedule import run_tasks
from loracube.sweeps.simulation.options import Options

Job = tuple[Settings, int]  # a network, and the number of a run


def run_networks(
    networks: Sequence[Settings], options: Options, threads: int | None, client: Any
) -> Generator[tuple[Settings, Arrays], None, None]:
    """Yield each of the distinct networks with its metrics, whose first axis is the run."""
    jobs = ((settings, run) for settings in networks for run in range(options.runs))
    task = functools.partial(_run, options.seed)
    gathered: dict[Settings, dict[int, Arrays]] = {}
    with (
        progress(len(networks) * options.runs, "simulating", "runs") as advance,
        _stoppable(task) as local,
        contextlib.closing(
            run_tasks(local if client is None else task, jobs, client, threads)
        ) as finished,
    ):
        for (settings, run), metrics in finished:
            advance(1)
            gathered.setdefault(settings, {})[run] = metrics
            if len(gathered[settings]) == options.runs:
                runs = [metrics for _, metrics in sorted(gathered.pop(settings).items())]
                yield settings, {name: np.array([one[name] for one in runs]) for name in metrics}


def _run(seed: int, job: Job) -> Arrays:
    # The stream depends on the seed and the run alone, so a cell of a grid equals its single point.
    settings, run = job
    return simulate_run(settings, np.random.SeedSequence(seed, spawn_key=(run,))).metrics


class _Abandoned(Exception):
    """Ends a run whose result nobody waits for."""


@contextlib.contextmanager
def _stoppable(task: Callable[[Job], Arrays]) -> Iterator[Callable[[Job], Arrays]]:
    """Yield the task in a form whose calls end when the block does.

    Only the main thread sees Ctrl-C. Without this a long run would go on in its thread, and Python
    would wait for it before it exits. A run returns to Python about twice a second.
    """
    running: set[int] = set()
    lock = threading.Lock()

    def watched(job: Job) -> Arrays:
        with lock:
            running.add(threading.get_ident())
        try:
            return task(job)
        finally:
            with lock:
                running.discard(threading.get_ident())

    try:
        yield watched
    finally:
        with lock:
            for thread in running:
                ctypes.pythonapi.PyThreadState_SetAsyncExc(
                    ctypes.c_ulong(thread), ctypes.py_object(_Abandoned)
                )
