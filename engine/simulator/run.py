"""One run of the simulator, from settings and a seed to its counts."""

import threading
from concurrent.futures import CancelledError
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from loracube.engine.simulator import loop, records
from loracube.engine.simulator.layout import Layout, lay_out
from loracube.engine.simulator.network import build_network, enlarged
from loracube.engine.simulator.settings import Settings, Site

Seed = int | np.random.SeedSequence

SIGNALS_PER_CALL = 2_000_000  # Python sees Ctrl-C only between two calls of the kernel


class Counts(NamedTuple):
    """What the metrics are made of. The counts of several runs stack on a first axis."""

    tallies: NDArray[Any]  # `records.TALLY` by group, edge, confirmed and SF
    group_tallies: NDArray[Any]
    devices: NDArray[Any]  # by group, confirmed and SF
    covered: NDArray[Any]  # devices that some gateway hears


@dataclass(frozen=True)
class Episode:
    """What one episode found.

    Attributes:
        frames: all uplinks simulated, with those of the warm-up.
        began: the time at which the measurement did.
        device_tallies, gateway_tallies: as in `records`; empty unless `detail` was asked for.
        trace: rows of `records.TRACE`, in the order in which the transmissions ended.
    """

    counts: Counts
    layout: Layout
    frames: int
    began: float
    device_tallies: NDArray[Any]
    gateway_tallies: NDArray[Any]
    trace: NDArray[Any]


def count(settings: Settings, seed: np.random.SeedSequence, stop: threading.Event | None) -> Counts:
    """The counts of one run, over all the episodes of its plan."""
    if settings.plan.episodes == 1:
        return play(settings, seed, stop=stop).counts
    seeds = [seed, *seed.spawn(int(settings.plan.episodes) - 1)]
    each = stacked([play(settings, own, stop=stop).counts for own in seeds])
    tallies = (part.view(float).sum(axis=0).view(part.dtype) for part in each[:2])
    return Counts(*tallies, *(part.mean(axis=0) for part in each[2:]))


def play(
    settings: Settings,
    seed: Seed,
    *,
    layout_seed: Seed | None = None,
    detail: bool = False,
    trace: int = 0,
    seconds: float | None = None,
    stop: threading.Event | None = None,
) -> Episode:
    """Draw one network and play one episode, without the GIL. The result depends on nothing else.

    The packets measured are those first sent within `settings.plan.duration` after the warm-up,
    and the network runs on until the last of them has finished. Places and phases are drawn once a
    run, and periodic devices meet the same neighbours in every period: beyond some ten packets a
    device, more runs narrow the error and more packets hardly do. Runs with one `layout_seed`
    share their places, links and classes.

    `trace` is the most rows to record. `seconds` replaces the plan's duration, and leaves the
    warm-up out of the trace. Once `stop` is set, the run ends within about a second, by raising
    `CancelledError`.
    """
    rng = np.random.default_rng(seed)
    layout = lay_out(settings, rng if layout_seed is None else np.random.default_rng(layout_seed))
    net, first_starts = build_network(settings, layout, rng, detail, trace)
    rules, progress = net.rules[0], net.progress[0]
    if seconds is not None:
        rules["trace_from"] = rules["measure_from"]
        rules["measure_until"] = rules["measure_from"] + seconds
    calendar, events = loop.make_calendar(first_starts), SIGNALS_PER_CALL // rules["headroom"]
    outcome = records.PAUSED if settings.rate > 0 else records.FINISHED
    while outcome != records.FINISHED:
        if stop is not None and stop.is_set():
            raise CancelledError
        net = enlarged(net) if outcome == records.CROWDED else net
        outcome = loop.advance(net, calendar, rng, events)

    classes = (layout.group * 2 + layout.confirmed) * 6 + layout.sf
    census = np.bincount(classes, minlength=12 * len(net.groups)).reshape(-1, 2, 6)
    counts = Counts(net.tallies, net.group_tallies, census, (layout.links.hearers > 0).sum())
    found = net.device_tallies, net.gateway_tallies, net.trace[: progress["traced"]]
    return Episode(counts, layout, int(progress["frames"]), float(rules["measure_from"]), *found)


def load_kernel() -> None:
    """Compile the kernels of periodic traffic and of several gateways, or read them from the cache,
    by a very small run."""
    airtimes = dict.fromkeys(("t_data", "t_ack1", "t_ack2"), (0.1,) * 6)
    settings = Settings.of({**airtimes, "devices": 1, "packets": 1})
    play(replace(settings, sites=(Site(), Site(x=1.0))), 0)


def stacked(runs: list[Counts]) -> Counts:
    return Counts(*(np.stack(parts) for parts in zip(*runs, strict=True)))
