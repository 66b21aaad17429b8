"""Who computes the chunks of a cube: local threads, or the workers of a dask client."""

import contextlib
import threading
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from loracube.errors import SpecError
from loracube.storage.cube import Cube
from loracube.sweeps.cubes.task import ChunkTask, Tally
from loracube.sweeps.evaluate import choose_threads
from loracube.sweeps.scheduling import cluster
from loracube.sweeps.scheduling.progress import progress
from loracube.sweeps.scheduling.schedule import connect, run_tasks
from loracube.sweeps.scheduling.workers import check_workers

MANY_TASKS, MOST_IN_TASK = 1024, 16
"""Past this many tasks each takes several chunks, so that one driver feeds a larger cluster."""

_OWN_THREADS = "threads is for work in one process: a cluster has its own, so leave it out"


@dataclass(frozen=True)
class Executor:
    """`show` is as for `progress`."""

    client: Any = None
    threads: int | None = None
    show: bool | None = None

    def __post_init__(self) -> None:
        choose_threads(self.threads)
        if self.client is not None:
            cluster.check_client(self.client)
            if self.threads is not None:
                raise SpecError(_OWN_THREADS)

    def check(self, task: ChunkTask) -> None:
        """Raise, naming the worker, unless each one can take part."""
        if self.client is not None:
            check_workers(self.client, task.check)

    def compute(
        self, task: ChunkTask, cube: Cube, numbers: NDArray[np.intp], label: str, before: int = 0
    ) -> Iterator[Tally]:
        """Compute and store chunks, yielding each task's tally. `before` were done earlier."""
        if not len(numbers):
            return
        threads, stop, size = None, threading.Event(), chunks_in_task(len(numbers))
        if cube.layout.spec.grid.simulated:
            from loracube.sweeps.cubes import costs  # the simulator is slow to import

            seconds = cube.layout.plan.sums(costs.point_seconds(cube.layout.spec))
            numbers, size = costs.cheap_ones_last(numbers, seconds), 1
        if self.client is None:
            # Spare threads keep the cores solving while others wait for the disk.
            cores = choose_threads(self.threads)
            task, size = replace(task, core=threading.Semaphore(cores), stop=stop), 1
            threads = min(cores + (cores + 1) // 2, 1024)
        batches = (numbers[at : at + size].tolist() for at in range(0, len(numbers), size))
        total = before + cube.layout.plan.total(numbers)
        with contextlib.ExitStack() as stack:
            advance = stack.enter_context(progress(total, label, "points", self.show, before))
            results = run_tasks(task, batches, self.client, threads, task.check)
            stack.enter_context(contextlib.closing(results))
            stack.callback(stop.set)
            for _, tally in results:
                advance(tally.points)
                yield tally


def chunks_in_task(left: int) -> int:
    """On a cluster, with that many chunks to compute."""
    return min(max(left // MANY_TASKS, 1), MOST_IN_TASK)


@contextlib.contextmanager
def executor_for(
    scheduler: str | None, workers: int | None, threads: int | None, show: bool | None
) -> Iterator[Executor]:
    """The executor that the command line's options ask for."""
    if threads is not None and (scheduler, workers) != (None, None):
        raise SpecError(_OWN_THREADS)
    with connect(scheduler, workers) as client:
        yield Executor(client, threads, show)
