"""The commands that make a cube and look after it."""

import json
from typing import Annotated

import typer

from loracube.cli.options import Scheduler, Threads, Workers
from loracube.cli.output import say
from loracube.cli.stopping import stoppable
from loracube.errors import SpecError

StoreName = Annotated[
    str, typer.Argument(metavar="STORE", help="A folder, or a URL such as s3://bucket/study.zarr.")
]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Show no progress.")]


def sweep(
    spec: Annotated[str, typer.Argument(metavar="SPEC", help="A TOML file.")],
    store: Annotated[
        str | None,
        typer.Argument(metavar="STORE", help="A folder or a URL. A dry run needs none."),
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Print axes, points, chunks and size; write nothing.")
    ] = False,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace the cube that is there.")
    ] = False,
    part: Annotated[
        str | None, typer.Option(metavar="I/N", help="Compute only part I of N, I from 1.")
    ] = None,
    scheduler: Scheduler = None,
    workers: Workers = None,
    threads: Threads = None,
    quiet: Quiet = False,
) -> None:
    """Solve a spec into a cube. The same command resumes a sweep that was stopped.

    \b
    Examples:
      loracube sweep examples/design-space.toml --dry-run
      loracube sweep examples/design-space.toml study.zarr
      loracube sweep study.toml s3://bucket/study.zarr --scheduler tcp://head:8786
      loracube sweep study.toml study.zarr --part 3/8
    """
    again = ", without --overwrite," if overwrite else ""
    with stoppable(f"Finished chunks are kept: run the same command again{again} to resume"):
        from loracube.storage.locate import locate
        from loracube.sweeps import preflight, summary

        share = preflight.choose_part(part)
        if dry_run:
            where = None if store is None else locate(store)
            say(summary.dry_run(preflight.plan_cube(spec), where, overwrite, share))
            return
        if store is None:
            raise SpecError("say where the cube goes, as in: loracube sweep study.toml study.zarr")
        from loracube.sweeps.crew import hire
        from loracube.sweeps.sweep import Outcome, run_sweep

        seen = preflight.prepare(spec, locate(store), overwrite, share)
        if seen.ledger and seen.ledger.finished:  # no cluster is needed to say so
            say(Outcome(seen.store, seen.ledger, 0, 0.0))
            return
        with hire(scheduler, workers, threads, show=not quiet) as crew:
            say(run_sweep(seen, share, crew))


def info(
    store: StoreName,
    spec: Annotated[
        bool, typer.Option("--spec", help="Print only the spec that makes the cube, as JSON.")
    ] = False,
) -> None:
    """Show what a cube holds and how far it is, also while it is being swept.

    \b
    Example:
      loracube info study.zarr
    """
    from loracube.storage.cube import need_cube
    from loracube.storage.locate import locate
    from loracube.sweeps import summary

    where = locate(store)
    say(json.dumps(need_cube(where).layout.spec_document) if spec else summary.info(where))


def verify(
    store: StoreName,
    repair: Annotated[bool, typer.Option("--repair", help="Recompute what is damaged.")] = False,
    scheduler: Scheduler = None,
    workers: Workers = None,
    threads: Threads = None,
    quiet: Quiet = False,
) -> None:
    """Check every file of a cube. Lists the damage, and exits 1 unless it is finished and sound.

    \b
    Examples:
      loracube verify study.zarr
      loracube verify study.zarr --repair
    """
    with stoppable("Run the same command again to start over; repairs so far are kept"):
        from loracube.sweeps import repair as repairs
        from loracube.sweeps.crew import hire

        with hire(scheduler, workers, threads, show=False if quiet else None) as crew:
            verdict = repairs.verify(
                store, repair=repair, client=crew.client, threads=threads, progress=crew.show
            )
    say(verdict)
    raise typer.Exit(0 if verdict.ok else 1)
