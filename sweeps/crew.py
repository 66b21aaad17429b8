"""Who computes the chunks of a cube: local threads, or the workers of a dask client."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from loracube.errors import SpecError
from loracube.storage.cube import Cube
from loracube.storage.writing import Run
from loracube.sweeps import cluster
from loracube.sweeps.evaluate import choose_threads
from loracube.sweeps.progress import progress
from loracube.sweeps.schedule import connect, run_tasks
from loracube.sweeps.task import ChunkTask

_OWN_THREADS = "threads is for work in one process: a cluster has its own, so leave it out"


@dataclass(frozen=True)
class Crew:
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

    def check(self, run: Run) -> None:
        """Raise, naming the worker, unless each one can take part."""
        if self.client is not None:
            cluster.check_workers(self.client, ChunkTask(run).check)

    def compute(
        self, run: Run, cube: Cube, numbers: NDArray[np.intp], label: str, before: int = 0
    ) -> Iterator[int]:
        """Compute and store chunks, yielding the points of each. `before` were done earlier."""
        if not len(numbers):
            return
        task, total = ChunkTask(run), before + cube.layout.plan.total(numbers)
        results = run_tasks(task, map(int, numbers), self.client, self.threads, task.check)
        meter = progress(total, label, "points", self.show, before)
        with meter as advance, contextlib.closing(results):
            for _, points in results:
                advance(points)
                yield points


@contextlib.contextmanager
def hire(
    scheduler: str | None, workers: int | None, threads: int | None, show: bool | None
) -> Iterator[Crew]:
    """The crew that the command line's options ask for."""
    if threads is not None and (scheduler, workers) != (None, None):
        raise SpecError(_OWN_THREADS)
    with connect(scheduler, workers) as client:
        yield Crew(client, threads, show)
