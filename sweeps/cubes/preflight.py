"""What a sweep would do, and the checks that it passes before anything is written."""

import re
import shlex
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from loracube import __version__
from loracube.errors import CubeError, SpecError, shown
from loracube.grids.chunks import plan_chunks
from loracube.grids.defaults import resolve
from loracube.grids.limits import refuse_impossible
from loracube.grids.spec import SpecLike, load_spec
from loracube.storage.cube import Cube, find_cube
from loracube.storage.difference import difference
from loracube.storage.layout import Layout, layout_of
from loracube.storage.ledger import Ledger, audit, read_ledger, refuse_gaps, stocktake
from loracube.storage.store import Store, size_in_words
from loracube.storage.writing import refuse_foreign_files, refuse_read_only
from loracube.sweeps.cubes.reuse.source import Reuse, plan_reuse, refuse_same_place

PartLike: TypeAlias = tuple[int, int] | str | None

MOST_PARTS = 1_000_000
SAMPLES = 5
"""Chunks that are solved to estimate the size of a compressed cube, if that is in doubt."""


@dataclass(frozen=True, eq=False)
class Survey:
    """A new layout, and what its store holds now. `ledger` is that of a cube to be resumed."""

    layout: Layout
    store: Store
    found: Cube | None = None
    ledger: Ledger | None = None
    reuse: Reuse | None = None

    @property
    def replaces(self) -> bool:
        return self.found is not None and self.ledger is None

    @property
    def finished(self) -> bool:
        return self.ledger is not None and self.ledger.finished


def prepare(
    spec: SpecLike, store: Store, overwrite: bool, part: tuple[int, int], old: Store | None = None
) -> Survey:
    """Every check that needs neither a worker nor a write. `old` holds a cube to reuse."""
    if overwrite and part[1] > 1:
        raise SpecError(
            "parts that overwrite would erase each other's work: give them a new store, "
            "or remove the old cube first"
        )
    seen = survey(plan_cube(spec), store, overwrite, old)
    if reason := shortage(seen):
        raise CubeError(reason)
    return seen


def resume_hint(overwrite: bool) -> str:
    again = ", without overwrite," if overwrite else ""
    return f"Finished chunks are kept: run the same sweep again{again} to resume"


def plan_cube(spec: SpecLike) -> Layout:
    """Check a spec and lay out its cube. A single point that cannot exist is an error."""
    checked = load_spec(spec)
    grid, seconds = checked.grid, None
    if not grid.axes:
        refuse_impossible(resolve(grid.given(), 0, grid.setup))
    if grid.simulated:
        from loracube.sweeps.cubes import costs  # the simulator is slow to import

        costs.check_simulated(checked)
        seconds = costs.point_seconds(checked)
    return layout_of(checked, plan_chunks(grid, checked.metrics, checked.precision, seconds))


def survey(layout: Layout, store: Store, overwrite: bool, old: Store | None = None) -> Survey:
    """Look at the stores, and raise if the sweep may not use them. Nothing is written."""
    if old:
        refuse_same_place(old, store)
    seen = _look(layout, store, overwrite)
    return replace(seen, reuse=plan_reuse(old, seen.layout)) if old and not seen.finished else seen


def _look(layout: Layout, store: Store, overwrite: bool) -> Survey:
    refuse_read_only(store)
    if (found := find_cube(store)) is None:
        return Survey(layout, store)
    if overwrite:
        refuse_foreign_files(found)
        return Survey(layout, store, found)
    refuse_other_spec(found, layout)
    if not (ledger := read_ledger(found)).finished:
        refuse_other_version(found)
        return Survey(found.layout, store, found, audit(found))
    refuse_gaps(found)
    return Survey(found.layout, store, found, ledger)


def refuse_other_spec(cube: Cube, layout: Layout) -> None:
    if cube.layout.fingerprint != layout.fingerprint:
        grow = (
            f", with --reuse {shlex.quote(str(cube.store))} (reuse=) to copy the points in common"
        )
        raise CubeError(
            f"{cube.store} holds another spec: "
            f"{difference(cube.layout.spec_document, layout.spec_document)}.\n"
            f"Choose another store{grow * (cube.layout.version == layout.version)}, "
            "or replace this one with --overwrite (overwrite=True)"
        )


def refuse_other_version(cube: Cube, task: str = "finish") -> None:
    """Two releases may differ in their numbers, so they never write to one cube."""
    if (version := cube.layout.version) != __version__:
        raise CubeError(
            f"{cube.store} was begun by loracube {version} and this is {__version__}, whose "
            f"numbers may differ: {task} it with {version}, or start afresh with sweep --overwrite."
            f"\nThis prints its spec: loracube info {shlex.quote(str(cube.store))} --spec"
        )


def shortage(seen: Survey, sample: bool = True) -> str:
    """Why what is left of the cube cannot fit on the disk; empty if it can.

    A compressed cube that would not fit at full size is judged by a sample, if `sample` is set.
    """
    layout, free = seen.layout, seen.store.free_bytes()
    left = layout.plan.count - (int(seen.ledger.done.sum()) if seen.ledger else 0)
    needed = float(left * layout.chunk_bytes)
    if free is None or needed <= free:
        return ""
    if seen.replaces and seen.found:
        free += stocktake(seen.found)[1]
    about, sample = "", sample and layout.format == 1  # simulating one would take minutes
    if needed > free and layout.arrays["status"].compressed:
        about = "about " if sample else "up to "
        needed = left * _compressed_chunk_bytes(layout) if sample else needed
    if needed <= free:
        return ""
    return (
        f"{seen.store} needs {about}{size_in_words(needed)} and the disk has {size_in_words(free)} "
        "free: make room, thin the axes or keep fewer metrics"
    )


def choose_part(part: PartLike) -> tuple[int, int]:
    """Check "I/N" or (I, N). None is the whole."""
    text = "/".join(map(str, part)) if isinstance(part, tuple | list) else part
    match = re.fullmatch(r"\s*(\d{1,9})\s*/\s*(\d{1,9})\s*", "1/1" if text is None else str(text))
    if not match or not 1 <= int(match[1]) <= int(match[2]) <= MOST_PARTS:
        raise SpecError(
            f"part = {shown(part)} should be I/N with I from 1 to N, as in 3/8; "
            f"N is at most {MOST_PARTS:,}"
        )
    return int(match[1]), int(match[2])


def chunks_left(ledger: Ledger, part: tuple[int, int]) -> NDArray[np.intp]:
    """Parts take the chunks in turn, which gives each its share of the slow ones."""
    left = np.flatnonzero(~ledger.done)
    return left.compress(left % part[1] == part[0] - 1)


def _compressed_chunk_bytes(layout: Layout) -> float:
    from loracube.sweeps.cubes.task import solve_chunk  # a dry run does not wait for the engine

    numbers = np.random.default_rng(0).integers(layout.plan.count, size=SAMPLES).tolist()
    return sum(len(f) for n in numbers for f in solve_chunk(layout, n).files.values()) / SAMPLES
