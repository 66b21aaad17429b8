"""How far a cube is: a receipt for each chunk, and a mark once all of them are there.

A receipt is an empty file whose name holds the chunk's number and its count of each status, so one
listing tells everything, and writers never share a file.
"""

import functools
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from loracube.grids.chunks import Plan
from loracube.grids.metrics import STATUS_ATTRS
from loracube.storage.arrays import Corrupt
from loracube.storage.cube import Cube, Damage
from loracube.storage.layout import FINISHED, RECEIPTS, parse, sealed, serialise, unsealed

STATUSES = tuple(str(STATUS_ATTRS["flag_meanings"]).split())
"""The name of each status, by its code. A receipt counts all but the first, "missing"."""
PROBES = 64
"""Chunks that are tried to estimate the progress of a cube that cannot be listed."""

_RECEIPT = re.compile(r"\d+" + r"-\d+" * (len(STATUSES) - 1), re.ASCII)


@dataclass(frozen=True, eq=False)
class Ledger:
    """Which chunks are done, and how many of their points have each status."""

    plan: Plan
    done: NDArray[np.bool_]
    counts: Mapping[str, int]
    finished: bool = False
    estimated: bool = False  # `done` is a guess from a sample, and `counts` is empty
    size: int | None = None  # bytes in the chunks' files, once finished

    @property
    def points(self) -> int:
        """In the chunks that are done."""
        if self.finished:
            return math.prod(self.plan.shape)
        return self.plan.total(np.flatnonzero(self.done))

    @property
    def verdict(self) -> str:
        """How many points are not ok, and why."""
        bad = {name: n for name, n in self.counts.items() if n and name != "ok"}
        causes = ", ".join(f"{n:,} {name}" for name, n in bad.items())
        return f"{sum(bad.values()):,} not ok" + (f" ({causes})" if bad else "")

    def __str__(self) -> str:
        share = 100 * self.points // math.prod(self.plan.shape)
        if self.estimated:
            return f"about {share}% done"
        return f"{share}% done ({self.done.sum():,} of {self.plan.count:,} chunks)"


def receipt_key(number: int, counts: Sequence[int]) -> str:
    """`counts` holds the number of points with each status code."""
    return f"{RECEIPTS}/{'-'.join(map(str, [number, *counts[1:]]))}"


def mark(cube: Cube, ledger: Ledger) -> bytes:
    """The content of the file that says that a cube is finished."""
    facts = {"fingerprint": cube.layout.fingerprint, "points": ledger.counts, "bytes": ledger.size}
    return serialise(sealed({"attributes": facts}))


def read_mark(cube: Cube) -> Ledger | None:
    """The ledger of a finished cube, or None. Raises `Corrupt`."""
    if (file := cube.store.read(FINISHED)) is None:
        return None
    facts, plan = unsealed(parse(file))["attributes"], cube.layout.plan
    if facts.get("fingerprint") != cube.layout.fingerprint:
        raise Corrupt("belongs to another cube")
    return Ledger(plan, np.ones(plan.count, bool), facts["points"], True, size=facts["bytes"])


def read_ledger(cube: Cube) -> Ledger:
    """The state of a cube now, also while sweeps are writing to it."""
    try:
        return read_mark(cube) or read_receipts(cube)
    except Corrupt as problem:
        raise cube.damaged(Damage(FINISHED, str(problem))) from None


def read_receipts(cube: Cube, among: NDArray[np.bool_] | None = None) -> Ledger:
    """The ledger by the receipts alone; only those of the chunks `among`, if that is given."""
    if not cube.store.listable:
        return _sampled(cube)
    plan = cube.layout.plan
    done, counts = np.zeros(plan.count, bool), dict.fromkeys(STATUSES[1:], 0)
    for number, *own in _receipts(cube):
        # Two kinds of CPU may have counted one chunk differently.
        if number < plan.count and not done[number] and (among is None or among[number]):
            done[number] = True
            counts = {name: counts[name] + n for name, n in zip(counts, own, strict=True)}
    return Ledger(plan, done, counts)


def audit(cube: Cube) -> Ledger:
    """The receipts of the chunks whose files are all there, at a size that they can have."""
    whole, size = stocktake(cube)
    ledger = read_receipts(cube, whole)
    return Ledger(ledger.plan, ledger.done, ledger.counts, size=size)


def stocktake(cube: Cube) -> tuple[NDArray[np.bool_], int]:
    """Which chunks have all their files, by a listing, and the bytes that those files take."""
    count = cube.layout.plan.count
    whole, total = np.ones(count, bool), 0
    for name, array in cube.layout.variables.items():
        there, expected = np.zeros(count, bool), array.file_bytes
        for file, size in cube.store.entries(name):
            if (number := array.number(file)) is not None:
                there[number] = size > 0 if array.compressed else size == expected
                total += max(size, 0)
        whole &= there
    return whole, total


def refuse_gaps(cube: Cube) -> None:
    """Raise if a listing shows that a finished cube has lost a file, or part of one."""
    if cube.store.listable:
        for number in np.flatnonzero(~stocktake(cube)[0]).tolist():
            for damage in cube.chunk_damage(number):
                raise cube.damaged(damage)


def has_chunk(cube: Cube, number: int) -> bool:
    """Without a listing: a chunk's status is its last file."""
    return cube.store.exists(cube.layout.arrays["status"].key(number))


def _receipts(cube: Cube) -> Iterator[list[int]]:
    for name, _ in cube.store.entries(RECEIPTS):
        if _RECEIPT.fullmatch(name):
            yield [int(field) for field in name.split("-")]


def _sampled(cube: Cube) -> Ledger:
    plan = cube.layout.plan
    probes = np.random.default_rng(0).choice(plan.count, min(PROBES, plan.count), replace=False)
    found = cube.each(functools.partial(has_chunk, cube), probes.tolist())
    done = np.arange(plan.count) < round(plan.count * sum(found) / len(found))
    return Ledger(plan, done, {}, estimated=True)
