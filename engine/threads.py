"""Sharing a range of numbers among threads whose work releases the GIL."""

import functools
import os
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass

Spans = Iterator[tuple[int, int]]

SPREAD = 128
"""The longest span over the shortest."""


@dataclass(frozen=True)
class Team:
    """The calling thread and its helpers. The caller also does `chore`, while they work."""

    threads: int = 1
    chore: Callable[[], object] = lambda: None

    def share_out(self, work: Callable[[Spans], None], count: int, longest: int) -> None:
        """Call `work` once a thread. Between them, the calls draw spans that cover 0..count."""
        spans = self._spans(count, longest)
        queue, helpers = iter(spans), min(self.threads, len(spans)) - 1
        if helpers < 1:
            work(queue)
            return

        def own(first: tuple[int, int]) -> Spans:
            yield first  # a short one, during which the helpers get the GIL and set off
            self.chore()
            yield from queue

        spans_here = own(next(queue))
        others = [_helpers(self.threads - 1).submit(work, queue) for _ in range(helpers)]
        try:
            work(spans_here)
        finally:
            deque(queue, maxlen=0)  # after an error, the helpers find nothing more to do
            others = [other for other in others if not other.cancel()]
            wait(others)
        for other in others:
            other.result()

    def _spans(self, count: int, longest: int) -> list[tuple[int, int]]:
        """They shrink toward the end, so that there are few and yet all finish together."""
        spans, start = [], 0
        while start < count:
            fair = (
                count
                if self.threads == 1
                else (count - start) // (self.threads + 1 if start else 32)
            )
            stop = min(start + max(min(fair, longest), longest // SPREAD, 1), count)
            spans.append((start, stop))
            start = stop
        return spans


ALONE = Team()


@functools.lru_cache(maxsize=4)
def _helpers(count: int) -> ThreadPoolExecutor:
    """Kept, because starting a thread takes as long as ten thousand points."""
    return ThreadPoolExecutor(count, "loracube")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_helpers.cache_clear)
